"""Slopes of power laws, fitted to spectra and to errors against ε."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.kernels import Array
from .trust import Causes

LEAST_POINTS_OF_A_SLOPE = 3  # two points always lie on a line, so they do not show a power law


@dataclass(frozen=True)
class SlopeInEps:
    """The p in error ∝ ε^p, and the range of ε that it was fitted over."""

    slope: float
    least_eps: float
    greatest_eps: float
    is_partial: bool  # whether some values of ε were left out


def fitted_slope(x: Array, y: Array) -> float:
    """The slope of log y against log x, by least squares. It is NaN unless two or more y are finite and positive."""
    usable = np.isfinite(y) & (y > 0)
    if usable.sum() < 2:
        return math.nan
    slope, _intercept = np.polyfit(np.log(x[usable]), np.log(y[usable]), deg=1)
    return float(slope)


def slope_in_eps(
    eps: Array, errors: Array, causes: Sequence[Causes], least_points: int = LEAST_POINTS_OF_A_SLOPE
) -> SlopeInEps | None:
    """Fit the `errors` over the longest unbroken stretch of the rising `eps` where no error has numerical `causes`.

    The result is None if that stretch has fewer than `least_points`.
    """
    stretch = _longest_trusted_stretch(causes)
    if not stretch or len(stretch) < least_points:
        return None
    return SlopeInEps(
        slope=fitted_slope(eps[stretch], errors[stretch]),
        least_eps=eps[stretch[0]],
        greatest_eps=eps[stretch[-1]],
        is_partial=len(stretch) < len(eps),
    )


def _longest_trusted_stretch(causes: Sequence[Causes]) -> list[int]:
    """The indices of the longest unbroken stretch of points with no causes. Of equal ones, the first is taken."""
    longest: list[int] = []
    current: list[int] = []
    for index, causes_of_point in enumerate(causes):
        current = [] if causes_of_point else [*current, index]
        if len(current) > len(longest):
            longest = current
    return longest
