"""Shell power spectra."""

from collections.abc import Iterator

from ..equations.flow import Flow
from ..models.balance import BalanceModel
from ..parameters.constants import COMPARED
from ..runtime.kernels import Array
from ..spectral.space import Space
from ..variables.flow import U
from ..variables.run_file import RUN, SPECTRA_OF, SPECTRUM
from ..variables.variable import Variable
from . import Measurement


# S(k) = Σ |â|² over the shell k, and over the components of a vector, so that Σ S(k) = mean(|a|²)
def spectrum(grid: Space, a: Array) -> Array:
    """The power of the field or vector `a` in each shell."""
    power = a.real**2 + a.imag**2
    over_components = power.reshape(-1, *grid.shape).sum(axis=0)
    return grid.shell_sums(over_components)


def spectra(side: str, flow: Flow) -> Iterator[Measurement]:
    """The spectra that a run stores for the flow on this side. That of u is of both components."""
    for subject in SPECTRA_OF[side]:
        field = flow.u if subject is U else flow.field(subject.name)
        yield Measurement(RUN[f"spectrum_{side}_{subject.name}"], spectrum(flow.grid, field))


def error_spectra(sw: Flow, transformed: Flow) -> Iterator[Measurement]:
    """The spectra of a_sw − T[a]."""
    for name in COMPARED:
        difference = sw.field(name) - transformed.field(name)
        yield Measurement(RUN[f"spectrum_error_{name}"], spectrum(sw.grid, difference))


def term_spectra(model: BalanceModel) -> Iterator[Measurement]:
    """The spectra of the terms of a model's balance relation, each described by its formula."""
    for term_name, formula, term in model.terms():
        name = f"spectrum_{term_name}"
        variable = RUN.get(name) or Variable(name, SPECTRUM, formula)  # a user's model may have terms of its own
        yield Measurement(variable.described_as(formula), spectrum(model.grid, term))
