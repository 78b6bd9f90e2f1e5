"""The parsers of the numbers that several sets of parameters have, each with its range."""

import math

from . import parsing as p

EPS = p.within(0, 1e6, above=True)
LAM = p.within(-0.5, 1e3, above=True)
GREATEST_K0 = 1e5
K0 = p.within(1e-3, GREATEST_K0)
RADIUS = p.within(1e-3, 1e12)
ASPECT = p.within(1e-4, 1e4)  # which has room for square cells on any grid
TOLERANCE = p.within(1e-15, 1e-2)
STRENGTH = p.within(0, 1e6)
RAMP = p.within(0.1, 1e3)
SLOW_RAMP = p.within(1e-3, 1e3)


def rate_of_rotation(value: object) -> float:
    """Parse a rate of either sign."""
    rate = p.nonzero(value)
    return math.copysign(p.within(1e-12, 1e3)(abs(rate)), rate)


def rotation_or_zero(value: object) -> float:
    """The same, or 0."""
    return rate_of_rotation(value) if p.number(value) else 0.0
