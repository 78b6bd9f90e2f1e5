"""Slopes of power laws."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..runtime.kernels import Array


def fitted_slope(x: Array, y: Array) -> float:
    """Of log y against log x, by least squares."""
    usable = np.isfinite(y) & (y > 0)
    return float(np.polyfit(np.log(x[usable]), np.log(y[usable]), 1)[0]) if usable.sum() > 1 else math.nan


def longest_clear(causes: Sequence[set[str]]) -> list[int]:
    """The places of the longest unbroken stretch of points that nothing decides."""
    stretches = itertools.groupby(range(len(causes)), lambda i: not causes[i])
    return max((list(places) for clear, places in stretches if clear), key=len, default=[])
