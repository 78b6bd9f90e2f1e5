"""The step that advection allows, and the extremes of the flow that set it."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import ComputationError
from ..runtime.kernels import P1, P2, Array, kernel
from ..runtime.simd import larger
from ..spectral.space import Space

_ROUNDING = 1e-6  # of a rung, so that a value that lies on one is not moved by round-off
_BELOW_ALL = -1e30  # where a running maximum starts; the kernels' fast arithmetic may not be given infinities


class DriedOut(ComputationError):
    """The depth of a model's own state is no longer positive."""


@dataclass(frozen=True)
class Extremes:
    """The greatest |u| and |ζ|, and the range of h, over the whole grid."""

    speed: float
    vorticity: float
    least_h: float
    greatest_h: float


# Δt = min(0.7Δx/max|u|, π/(10 max|ζ|))
def advective_step(spacing: float, extremes: Extremes) -> float:
    """The longest step in which no parcel moves too far or turns too much. For a fluid at rest it is huge."""
    moving = extremes.speed / (0.7 * spacing)
    turning = 10 * extremes.vorticity / math.pi
    return 1 / max(moving, turning, 1e-300)


def rounded_up(value: float, rungs: int) -> float:
    """The next rung at or above `value`, on a ladder that has 1 and so many `rungs` to each doubling. 0 stays 0."""
    return 2 ** (math.ceil(rungs * math.log2(value) - _ROUNDING) / rungs) if value else 0.0


def rounded_down(value: float, rungs: int) -> float:
    """The same at or below a positive `value`."""
    return 1 / rounded_up(1 / value, rungs)


# Raises the four running maxima in `found`, of |u|², |ζ|, −η and η, by one block of points.
@kernel
def _raise_maxima(fields: P2, eta: P1, found: P1) -> None:
    u, v, zeta = fields[0], fields[1], fields[2]
    speed2, vorticity, minus_eta, plus_eta = found[0], found[1], found[2], found[3]
    for i in range(eta.size):
        speed2, vorticity = larger(speed2, u[i] * u[i] + v[i] * v[i]), larger(vorticity, abs(zeta[i]))
        minus_eta, plus_eta = larger(minus_eta, -eta[i]), larger(plus_eta, eta[i])
    found[0], found[1], found[2], found[3] = speed2, vorticity, minus_eta, plus_eta


class ExtremesFinder:
    """Finds them while the flow is on the `grid` anyway: show it each block of a pass, and ask for the `extremes`."""

    def __init__(self, grid: Space) -> None:
        self._grid = grid
        self._maxima = np.full(4, _BELOW_ALL, grid.real)

    def see(self, fields: Array, eta: Array) -> None:
        """The `fields` begin with (u, v, ζ), and `eta` is h − 1 at the same points."""
        _raise_maxima(fields, eta, self._maxima)

    def extremes(self) -> Extremes:
        """Over all the ranks. Raises ComputationError if the flow has broken down."""
        speed2, vorticity, minus_eta, greatest_eta = self._grid.maxima(self._maxima).tolist()
        least_h = 1 - minus_eta
        if not 0 <= speed2 < math.inf:
            raise ComputationError("the flow blew up")
        if least_h <= 0:
            raise DriedOut(f"the layer dried out (least h = {least_h:.3g})")
        return Extremes(math.sqrt(speed2), vorticity, least_h, 1 + greatest_eta)
