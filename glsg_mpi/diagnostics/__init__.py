"""What is measured of a flow: norms, invariants, spectra and budgets. `variables/` says what each result is."""

from dataclasses import dataclass

from ..runtime.kernels import Array
from ..variables.variable import Variable


@dataclass(frozen=True)
class Measurement:
    """The value of a variable at one time: a number, or a spectrum over the shells. It is the same on every rank."""

    variable: Variable
    value: float | Array
