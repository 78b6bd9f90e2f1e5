"""What the parameters `rebalance` and `probes` show of a run's waves."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ...analysis.studies import MissingData, last_output
from ...parameters.dimensions import RATE
from ...spectral.factory import layers_of
from ...storage.in_si import is_in_si
from ...storage.results import Results
from ...variables.flow import DELTA, H, U
from ...variables.run_file import COMPARED_VARIABLES, MODEL_SIDES
from ...variables.variable import Variable
from ..drawing.panels import CaptionedFigure, Panels, add_guide_line, add_legend, add_legend_beside, use_short_y_labels
from ..drawing.scales import scale_axis_of
from ..drawing.spectra import LEAST_RECORDS, draw_frequency_spectrum, draw_spectrum
from ..drawing.style import colour, look_of, marker
from ..labels import (
    SIDE_NAMES,
    clock_of,
    dimension_suffix,
    file_units_suffix,
    model_of_side,
    output_label,
    power_label,
    symbol_with_units,
)
from ..layers import in_each_layer
from ..page import Page

# An error and its two parts, each with its label. The file has them as error_q, waves_q, drift_q and so on.
ERROR_PARTS = {"error": "whole error", "waves": "waves", "drift": "slow drift"}
_LINESTYLES = {"error": "-", "waves": "--", "drift": ":"}


class _FrequencyAxis(NamedTuple):
    """It counts in `unit`, which like its `marks` is in the inverse of the unit of the run's time."""

    label: str
    unit: float = 1.0
    marks: tuple[tuple[str, float], ...] = ()  # the name and the frequency of each guide line
    note: str = ""  # for the caption


def describe_waves(page: Page, run: Results) -> None:
    """Add a figure for each of the two parameters that the run had."""
    if "imbalance" in run.series:
        page.add_figure("waves", "Waves and slow drift", _waves_and_drift(run))
    if "probe" in run.series:
        in_each_layer(page, run, _describe_probes)


def _describe_probes(page: Page, run: Results) -> None:
    page.add_figure_if_possible("frequencies", "The frequency spectra at the probes", partial(_probe_spectra, run))


def error_parts_note(method: str) -> str:
    """Explain the two parts of an error, for a run that was rebalanced by this method."""
    return (
        f"The waves are shallow water less its balanced part, by {method}. "
        "The slow drift is that part less the balance model. "
        "The two add up to the error as fields, and roughly as squares."
    )


def _waves_and_drift(run: Results) -> CaptionedFigure:
    """The parts of each error in the top row. Below are the imbalanced share of the flow, and its spectra."""
    panels = Panels(2, 3, panel_size=(3.3, 2.4))
    for column, subject in enumerate(COMPARED_VARIABLES):
        _draw_error_parts(panels, column, run, subject)

    clock = clock_of(run)
    axes = panels.prepare(1, 0, x=clock.label, y="imbalanced share", log="y")
    panels.draw_curve(axes, "of u", clock.times, run.series["imbalance"], color=colour(0), marker=marker(0))
    panels.draw_curve(axes, "of h", clock.times, run.series["height_imbalance"], color=colour(1), marker=marker(1))

    for column, subject in enumerate((U, H), start=1):
        _draw_imbalance_spectra(panels, column, run, subject)
    for row, column in ((0, 2), (1, 0), (1, 2)):
        add_legend_beside(panels.axes[row, column], curves_of=panels.axes[row, column])
    return CaptionedFigure(panels, error_parts_note(run.attrs["rebalance"]))


def _draw_error_parts(panels: Panels, column: int, run: Results, subject: Variable) -> None:
    clock = clock_of(run)
    axes = panels.prepare(0, column, x=clock.label, y=f"rms {symbol_with_units(subject, run)}")
    use_short_y_labels(axes)
    for i, (part, label) in enumerate(ERROR_PARTS.items()):
        values = run.series.get(f"{part}_{subject.name}")
        if values is not None:  # shallow water alone has only its waves
            panels.draw_curve(
                axes, label, clock.times, values, color=colour(i), marker=marker(i), linestyle=_LINESTYLES[part]
            )


def _draw_imbalance_spectra(panels: Panels, column: int, run: Results, subject: Variable) -> None:
    units = file_units_suffix(run, f"spectrum_imbalance_{subject.name}")
    along = scale_axis_of(run)
    axes = panels.prepare(1, column, x=along.label, y=f"power of the imbalanced {subject.symbol}{units}", log="xy")
    last = last_output(run)
    first_after_start = min(1, last)
    for i, output in enumerate(sorted({first_after_start, last})):
        power = run.series[f"spectrum_imbalance_{subject.name}"][output]
        draw_spectrum(panels, axes, output_label(run, output), [power], along, color=colour(i))


def _probe_spectra(run: Results) -> CaptionedFigure:
    """The frequency spectra of δ and h, for each model that has taken enough steps."""
    along = _axis_on_the_sphere(run) if run.is_on_sphere else _axis_on_the_plane(run)
    panels = Panels(1, 2, panel_size=(4.2, 3.0))
    for column, subject in enumerate((DELTA, H)):
        axes = panels.prepare(0, column, x=along.label, y=power_label(subject, run), log="xy")
        for side in MODEL_SIDES:
            times = run.series.get(f"probe_{side}_time")
            if times is None or len(times) < LEAST_RECORDS:
                continue
            # The steps vary a little, so the values are taken to even times.
            even_times, interval = np.linspace(times[0], times[-1], len(times), retstep=True)
            values = CubicSpline(times, run.series[f"probe_{side}_{subject.name}"])(even_times)
            line = look_of(model_of_side(run, side)).line
            draw_frequency_spectrum(panels, axes, SIDE_NAMES[side], values, float(interval) * along.unit, **line)
        for name, frequency in along.marks:
            add_guide_line(axes, frequency / along.unit, name)
    if not panels.points:
        raise MissingData(f"they need {LEAST_RECORDS} or more steps")
    add_legend(panels)
    return CaptionedFigure(panels, f"The mean over the probes, with a Hann window. {along.note}".rstrip())


def _axis_on_the_plane(run: Results) -> _FrequencyAxis:
    f = _coriolis_frequency(run)
    if not f:
        return _FrequencyAxis("ω" + dimension_suffix(RATE, run))
    return _FrequencyAxis("ω/f", f, (("f", f),), "Gravity waves have ω ≥ f.")


# In model units 2Ω = 1/ε. With no rotation, a gravity wave has ω² = c² l(l + 1)/(ε k0²).
def _axis_on_the_sphere(run: Results) -> _FrequencyAxis:
    """There f vanishes at the equator, so it is no bound for the waves."""
    rate = run.frame.scales.size_of(RATE)
    least_speed = layers_of(run.config).speeds[-1]
    slowest = ("l = 1", rate * least_speed * math.sqrt(2 / run.config.eps) / run.attrs["k0"])
    formula = "√2 c/radius for the speed c of the last vertical mode" if run.has_layers else "√(2gH)/radius"
    of_the_slowest = f"The line l = 1 marks {formula}, the slowest gravity wave of a sphere that does not rotate."
    if not run.config.sense_of_rotation or run.config.coriolis:
        return _FrequencyAxis("ω" + dimension_suffix(RATE, run), marks=(slowest,), note=of_the_slowest)
    polar_f = rate / run.config.eps
    note = (
        "Ω is the planet's rotation, so f is 2Ω at the poles and 0 at the equator, and gravity waves may be slower "
        f"than 2Ω. In a fluid at rest, Rossby waves have ω ≤ Ω. {of_the_slowest}"
    )
    return _FrequencyAxis("ω/2Ω", polar_f, (("Ω", polar_f / 2), slowest), note)


def _coriolis_frequency(run: Results) -> float:
    """|f| in the inverse of the unit of the run's time."""
    if is_in_si(run):
        return float(abs(run.attrs["f"]))
    return run.config.usual_f / run.config.eps
