"""The step that advection allows."""

import math
from dataclasses import dataclass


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
