"""What a method keeps. It finds the waves that are slaved, and then adds the geostrophic state that restores this."""

from typing import Protocol

import numpy as np

from ..equations.operators import Operators
from ..runtime.kernels import Array


class Keeper(Protocol):
    def __call__(self, z: Array, step: Array, lifted: Array | None = None) -> Array:
        """`step`, a correction of the waves of z, with its σ set. `lifted` is z's, if that is at hand."""


def linear_pv(z: Array, step: Array, lifted: Array | None = None) -> Array:
    step[0] = 0
    return step


# σ ← σ + q_given − q, up to a constant
def potential_vorticity(operators: Operators, q: Array) -> Keeper:
    def keep(z: Array, step: Array, lifted: Array | None = None) -> Array:
        now = operators.potential_vorticity(z, operators.lift(z) if lifted is None else lifted)
        step[0] = operators.pv_step(q - now) * (operators.grid.K2 > 0)
        return step

    return keep


# ψ = η_given − η,   or   Δψ = ζ_given − ζ
def _linear(operators: Operators, given: Array, which: int) -> Keeper:
    grid = operators.grid
    response = operators.height_and_vorticity(operators.P(grid.zeros(3) + 1))[which].real  # to σ = 1
    inverse = np.divide(1, response, out=np.zeros(grid.shape), where=grid.K2 > 0)

    def keep(z: Array, step: Array, lifted: Array | None = None) -> Array:
        step[0] = 0
        step[0] = inverse * operators.height_and_vorticity(given - z - step)[which]
        return step

    return keep


def keeper(name: str, operators: Operators, given: Array) -> tuple[Keeper, Array]:
    """For the state `given`; and the geostrophic state that keeps the same, to first order at least."""
    start = operators.P(given)
    if name == "linear-pv":
        return linear_pv, start
    if name == "q":
        return potential_vorticity(operators, operators.potential_vorticity(given, operators.lift(given))), start
    keep = _linear(operators, given, ("h", "vorticity").index(name))
    return keep, start + keep(start, np.zeros_like(start))
