"""The large-scale parts of a run's errors. No file needs to store them, since they follow from the errors' spectra."""

from collections.abc import Container, Hashable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..runtime.kernels import Array
from ..variables.run_file import COMPARED_VARIABLES, RUN
from ..variables.variable import Variable

_LAST_SHELL_OVER_K0 = 2
_ROUND_OFF = 1e-9  # lets a k0 that has come out a little under 6 still take the shell 12


class Derivation(NamedTuple):
    """A large-scale error, and the names of the stored variables from which it gets its values and its units."""

    variable: Variable
    spectrum: str
    whole_error: str

    def label(self, labels_of_whole_error: Mapping[str, str]) -> dict[str, str]:
        """Its long_name and its units. A copy that was saved in SI units has no note of the model's unit."""
        units = labels_of_whole_error.get("units", "1")
        return {"long_name": self.variable.long_name if units == "1" else self.variable.description, "units": units}


def derivations(stored: Container[Hashable]) -> Iterator[Derivation]:
    """Those that the `stored` names allow, and do not have already. Older files lack the spectra of the errors."""
    for subject in COMPARED_VARIABLES:
        whole_error = f"error_{subject.name}"
        derivation = Derivation(RUN[f"large_scale_{whole_error}"], f"spectrum_{whole_error}", whole_error)
        if derivation.spectrum in stored and whole_error in stored and derivation.variable.name not in stored:
            yield derivation


def is_large_scale(shells: Array, k0: float) -> Array:
    """Which of the `shells` count among the large scales."""
    return shells <= _LAST_SHELL_OVER_K0 * k0 * (1 + _ROUND_OFF)


# E = √(Σ S(k)), over the shells k ≤ 2 k0
def large_scale_rms(spectra: Array, shells: Array, k0: float) -> Array:
    """The rms of a field's large scales at each output, from its power spectrum at each output."""
    rms: Array = np.sqrt(spectra[..., is_large_scale(shells, k0)].sum(axis=-1))
    return rms
