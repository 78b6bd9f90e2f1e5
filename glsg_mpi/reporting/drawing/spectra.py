"""Draws spectra against the wavenumber or the frequency, and marks the wavenumbers that matter to a run."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.signal import periodogram

from ...analysis.damping import damping_name, e_foldings, filter_wavenumber
from ...analysis.rotation import rotates
from ...models.initial import STARTS
from ...runtime.kernels import Array
from ...storage.in_si import is_in_si
from ...storage.results import Results
from .panels import GUIDE_LINE, Panels, add_guide_line
from .scales import WAVENUMBER, ScaleAxis, scale_axis_of
from .style import GREY_BAND

_LEAST_SHOWN_POWER = 1e-14  # over the peak. Below it, a spectrum shows only the solver's tolerance
_HEADROOM = 0.12  # as a share of the decades that are shown. It leaves room for the names of the guide lines

LEAST_RECORDS = 8  # of a series that gets a frequency spectrum
_EVEN_TO = 1e-3  # how much the intervals between evenly spaced records may vary, relatively


def has_shells_to_draw(file: Results) -> bool:
    """The shells count the waves along x, so a box that is a few points wide has only the two that are left out."""
    return len(file.series["k"]) > 2


def draw_spectrum(
    panels: Panels, axes: Axes, label: str, spectra: list[Array], along: ScaleAxis = WAVENUMBER, **style: Any
) -> None:
    """Draw the mean and the range of the `spectra`, if there are any."""
    if not spectra:
        return
    samples_by_shell = np.array(spectra).T[along.shells]
    k = np.arange(1, len(samples_by_shell) + 1)
    panels.draw_curve(axes, label, k, samples_by_shell, **style)


def hide_round_off(panels: Panels, *, each_alone: bool = False) -> None:
    """Give each row of spectra, or each panel alone, one range of powers, which has no more than its top 14 decades."""
    groups = panels.axes.reshape(-1, 1) if each_alone else panels.axes
    for group in groups:
        curves = [line for axes in group for line in axes.lines if line.get_gid() != GUIDE_LINE]
        if not curves:
            continue
        peak = max(curve.get_ydata().max() for curve in curves)
        lowest_bottom = min(axes.get_ylim()[0] for axes in group)
        bottom = max(lowest_bottom, peak * _LEAST_SHOWN_POWER)
        for axes in group:
            axes.set_ylim(bottom, peak * (peak / bottom) ** _HEADROOM)


def mark_filter(axes: Axes, file: Results) -> None:
    finest = filter_wavenumber(file)
    add_guide_line(axes, finest, f"T{finest}" if file.is_on_sphere else "n/3", linestyle="-")


def finish_spectra(panels: Panels, run: Results) -> None:
    """Choose the range of every panel, and draw the marks for `run` that `wavenumber_marks` explains."""
    hide_round_off(panels, each_alone=is_in_si(run))
    first_damped = _halved_wavenumber(run)
    last_kept = filter_wavenumber(run)
    for axes in panels.axes.flat:
        if _marks_k0(run):
            add_guide_line(axes, run.attrs["k0"], "k0")
        mark_filter(axes, run)
        if first_damped < last_kept:
            axes.axvspan(first_damped, last_kept, **GREY_BAND)


def _marks_k0(run: Results) -> bool:
    """With f = 0 or on the sphere, the k0 of a given flow is a mere choice of units, and may lie far from it."""
    return run.config.usual_f != 0 or run.config.initial in STARTS


def wavenumber_marks(run: Results) -> str:
    """What a caption says of the marks that `finish_spectra` draws."""
    lines = "The dotted line marks k0, and the solid one" if _marks_k0(run) else "The solid line marks"
    of_f = " The power of q itself includes that of f." if run.is_on_sphere and rotates(run) else ""
    return (
        f"{scale_axis_of(run).meaning}{of_f} {lines} the finest scale that the grid keeps. In the grey "
        f"range, the {damping_name(run)} would by itself halve a wave within the run."
    )


# ∫D(k) dt = ln 2, where D goes as k^order
def _halved_wavenumber(run: Results) -> float:
    """The k that the damping alone would have halved by the run's last output. With no damping, it is infinite."""
    at_k_of_one = float(e_foldings(run, 1.0, output=-1))
    if at_k_of_one == 0:
        return math.inf
    return float((math.log(2) / at_k_of_one) ** (1 / run.config.order_of_damping))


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
