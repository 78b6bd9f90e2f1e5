"""Draws spectra against the frequency."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.signal import periodogram

from ...runtime.kernels import Array
from .panels import Panels

LEAST_RECORDS = 8  # of a series that gets a frequency spectrum
_EVEN_TO = 1e-3  # how much the intervals between evenly spaced records may vary, relatively


def allow_a_spectrum(times: Array) -> bool:
    """Whether these times are enough, and rise evenly."""
    if len(times) < LEAST_RECORDS:
        return False
    intervals = np.diff(times)
    return bool(intervals[0] > 0 and np.allclose(intervals, intervals.mean(), rtol=_EVEN_TO, atol=0))


def draw_frequency_spectrum(
    panels: Panels, axes: Axes, label: str, values: Array, interval: float, **style: Any
) -> None:
    """Draw the power for each unit of angular frequency, with a Hann window, as the mean over some points.

    The first axis of `values` is the time, in steps of `interval`, and the others count the points. A point with a
    gap in its series is left out.
    """
    by_point = values.reshape(len(values), -1)
    has_no_gap = np.isfinite(by_point).all(axis=0)
    if not has_no_gap.any():
        return
    omega, power = periodogram(by_point[:, has_no_gap], fs=2 * np.pi / interval, window="hann", axis=0)
    panels.draw_curve(axes, label, omega[1:], power[1:].mean(axis=1), **style)  # ω = 0 is the mean
