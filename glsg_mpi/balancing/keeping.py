"""What a method keeps as given: q, the linear PV, h or the vorticity.

A method finds a correction of the waves, δ and γ. A keeper then adds the geostrophic state, which is a change of σ,
that restores the kept field.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..equations.operators import Operators
from ..equations.rows import ModeRow
from ..runtime.kernels import Array


class Keeper(Protocol):
    """Completes a correction of the waves, so that one field stays as it was given."""

    def __call__(self, z: Array, step: Array, lifted: Array | None = None) -> Array:
        """Set the σ of `step`, which is a correction of the waves of z, and return `step`.

        If z is on the grid already, give that as `lifted`, to save the transforms.
        """


class Keeping(NamedTuple):
    """A keeper, and the geostrophic state that has the kept field as given, to first order at least."""

    keep: Keeper
    first_guess: Array


def linear_pv(z: Array, step: Array, lifted: Array | None = None) -> Array:
    """The keeper of σ itself."""
    step[ModeRow.SIGMA] = 0
    return step


# σ ← σ + q_given − q, up to a constant
def potential_vorticity(operators: Operators, q: Array) -> Keeper:
    """A keeper that holds the potential vorticity at `q`."""

    def keep(z: Array, step: Array, lifted: Array | None = None) -> Array:
        q_now = operators.potential_vorticity(z, operators.lift(z) if lifted is None else lifted)
        step[ModeRow.SIGMA] = operators.grid.without_mean(operators.pv_step(q - q_now))
        return step

    return keep


# ψ = η_given − η,   or   Δψ = ζ_given − ζ
def _linear_field(operators: Operators, given: Array, field_of: Callable[[Array], Array]) -> Keeper:
    """A keeper of a field that is linear in the state, which it holds at that of the state `given`."""
    grid = operators.grid
    response = field_of(operators.P(grid.zeros(ModeRow.COUNT) + 1)).real  # of each mode, to σ = 1
    inverse = np.divide(1, response, out=np.zeros(grid.shape), where=grid.K2 > 0)

    def keep(z: Array, step: Array, lifted: Array | None = None) -> Array:
        step[ModeRow.SIGMA] = 0  # so that the next line finds what the waves alone leave to be restored
        step[ModeRow.SIGMA] = inverse * field_of(given - z - step)
        return step

    return keep


def keeper(name: str, operators: Operators, given: Array) -> Keeping:
    """How to keep the field `name` as it is in the state `given`."""
    geostrophic = operators.P(given)
    if name == "linear-pv":
        return Keeping(linear_pv, geostrophic)
    if name == "q":
        q = operators.potential_vorticity(given, operators.lift(given))
        return Keeping(potential_vorticity(operators, q), geostrophic)
    field_of = {
        "h": lambda z: operators.height_and_vorticity(z).eta,
        "vorticity": lambda z: operators.height_and_vorticity(z).zeta,
    }[name]
    keep = _linear_field(operators, given, field_of)
    return Keeping(keep, geostrophic + keep(geostrophic, np.zeros_like(geostrophic)))
