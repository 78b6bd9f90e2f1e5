"""The step that advection allows."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Extremes:
    """Over the whole grid."""

    speed: float
    vorticity: float
    least_h: float
    greatest_h: float


# Δt = min(0.7Δx/max|u|, π/(10 max|ζ|))
def advective_step(spacing: float, extremes: Extremes) -> float:
    return 1 / max(extremes.speed / (0.7 * spacing), 10 * extremes.vorticity / math.pi, 1e-300)
