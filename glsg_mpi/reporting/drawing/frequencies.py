"""Spectra in time."""

from typing import Any

import numpy as np
from scipy.signal import periodogram

from ...runtime.kernels import Array
from .panels import Sheet

LEAST_RECORDS = 8


def is_even(times: Array) -> bool:
    steps = np.diff(times)
    return len(times) >= LEAST_RECORDS and steps[0] > 0 and bool(np.allclose(steps, steps.mean(), rtol=1e-3, atol=0))


def draw(sheet: Sheet, axes: Any, label: str, values: Array, spacing: float, **style: Any) -> None:
    """The power for each unit of angular frequency, with a Hann window, as the mean over the points of [time, …]."""
    series = values.reshape(len(values), -1)
    if (series := series[:, np.isfinite(series).all(axis=0)]).size:
        omega, power = periodogram(series, 2 * np.pi / spacing, "hann", axis=0)
        sheet.curve(axes, label, omega[1:], power[1:].mean(axis=1), **style)
