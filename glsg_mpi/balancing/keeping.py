"""What a method keeps as given: q, the linear PV, h or the vorticity.

A method finds a correction of the waves. A keeper then adds the slow state that restores the kept field.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..equations.operators import Operators
from ..runtime.kernels import Array


class Keeper(Protocol):
    """Completes a correction of the waves, so that one field stays as it was given."""

    def __call__(self, z: Array, step: Array, lifted: Array | None = None) -> Array:
        """The correction of z that has the waves of `step`, and the slow part that keeps the field.

        If z is on the grid already, give that as `lifted`, to save the transforms.
        """


class Keeping(NamedTuple):
    """A keeper, and the geostrophic state that has the kept field as given, to first order at least."""

    keep: Keeper
    first_guess: Array


def potential_vorticity(operators: Operators, q: Array, *, weigh_by_depth: bool = False) -> Keeper:
    """A keeper that holds the potential vorticity at `q`, up to a constant, by `Operators.slow_step_to_q`."""

    def keep(z: Array, step: Array, lifted: Array | None = None) -> Array:
        lifted = operators.lift(z) if lifted is None else lifted
        step = operators.W(step)
        step += operators.slow_step_to_q(q, z, lifted, weigh_by_depth=weigh_by_depth)
        return step

    return keep


def _linear_field(operators: Operators, name: str, given: Array) -> Keeper:
    """A keeper of the field `name`, which is linear in the state. It holds it at that of the state `given`."""

    def keep(z: Array, step: Array, lifted: Array | None = None) -> Array:
        waves = operators.W(step)
        missing = operators.linear_field(name, given - z - waves)
        return waves + operators.slow_state(name, missing)

    return keep


def keeper(name: str, operators: Operators, given: Array) -> Keeping:
    """How to keep the field `name` as it is in the state `given`."""
    geostrophic = operators.P(given)
    if name == "linear-pv":  # which waves do not have, so there is nothing to restore
        return Keeping(lambda z, step, lifted=None: operators.W(step), geostrophic)
    if name == "q":
        q = operators.potential_vorticity(given, operators.lift(given))
        return Keeping(potential_vorticity(operators, q), geostrophic)
    keep = _linear_field(operators, name, given)
    return Keeping(keep, geostrophic + keep(geostrophic, np.zeros_like(geostrophic)))
