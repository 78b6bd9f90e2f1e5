"""The figures of a periodic box with several records: its imbalance in time, and frequency spectra."""

import math

import numpy as np

from ...analysis.methods import MethodResult, is_in_physical_units
from ...parameters import units
from ...storage.results import Results
from ...variables.flow import H, U
from ...variables.variable import Variable
from ..drawing.panels import CaptionedFigure, Panels, add_guide_line, add_legend
from ..drawing.spectra import LEAST_RECORDS, allow_a_spectrum, draw_frequency_spectrum
from ..drawing.style import look_of
from ..labels import clock_of_balance_file, file_units_suffix, model_of_method
from ..page import Page

# The two parts of a flow, as the names of their variables begin.
PART_LINESTYLES = {"balanced": "-", "imbalance": "--"}

# A frequency spectrum reads about this many points at most, and this many values of one variable.
_MOST_POINTS = 1024
_MOST_VALUES = 2**22


def describe_imbalance_in_time(page: Page, file: Results, results: list[MethodResult]) -> None:
    """Add the history of each method's imbalance, and frequency spectra if the records allow them."""
    page.add_figure("series", "The imbalance in time", _imbalance_in_time(file, results))
    if allow_a_spectrum(file.series["time"]):
        page.add_figure("frequencies", "The frequency spectra of both parts", _frequency_spectra(file, results))
    else:
        page.add_notice(
            f"There are no frequency spectra, because they need {LEAST_RECORDS} or more evenly spaced records."
        )


def part_power_label(file: Results, subject: Variable) -> str:
    """The label of the power of either part of h or u, in the file's own units."""
    return f"power of {subject.symbol}{file_units_suffix(file, f'spectrum_balanced_{subject.name}')}"


def _imbalance_in_time(file: Results, results: list[MethodResult]) -> CaptionedFigure:
    x_label, times = clock_of_balance_file(file)
    panels = Panels(1, 2, panel_size=(4.2, 2.8))
    for column, (name, subject) in enumerate({"imbalance": U, "height_imbalance": H}.items()):
        axes = panels.prepare(0, column, x=x_label, y=f"imbalanced share of {subject.symbol}", log="y")
        for result in results:
            style = look_of(model_of_method(result)).line_through(len(times))
            panels.draw_curve(axes, result.method, times, result.history(name), **style)
    add_legend(panels)
    return CaptionedFigure(panels, "The rms of the imbalance over that of the flow.")


def _frequency_spectra(file: Results, results: list[MethodResult]) -> CaptionedFigure:
    """The spectra of both parts of h and u, against ω/f if f is known in the unit of the file's time."""
    f = _coriolis_per_unit_of_time(file)
    interval = float(np.diff(file.series["time"]).mean())
    if f:
        interval *= f
    x_label = "ω/f" if f else "ω, per unit of time"
    thinned = slice(None, None, _stride(file))

    panels = Panels(1, 2, panel_size=(4.2, 3.0))
    for column, subject in enumerate((H, U)):
        axes = panels.prepare(0, column, x=x_label, y=part_power_label(file, subject), log="xy")
        for result in results:
            line = look_of(model_of_method(result)).line
            for part, linestyle in PART_LINESTYLES.items():
                values = file.field(f"{part}_{subject.name}", *result.index_of_all_records, thinned, thinned)
                label = f"{result.method}, {part}"
                draw_frequency_spectrum(panels, axes, label, values, interval, linestyle=linestyle, **line)
        if f:
            add_guide_line(axes, 1, "f")
    add_legend(panels)

    caption = "Gravity waves have ω ≥ f."
    if f and interval > math.pi:  # the highest frequency that the records show, π/interval, is under f
        caption += " The records are too far apart to show waves, which appear at false, lower frequencies."
    return CaptionedFigure(panels, caption)


def _coriolis_per_unit_of_time(file: Results) -> float | None:
    """|f| in the inverse of the unit of the file's time, or None if that unit is not known."""
    time_labels = file.labels["time"]
    if not is_in_physical_units(file):
        is_model_time = time_labels["long_name"] == "time"  # and no mere count of the records
        return 1 / file.attrs["eps"] if is_model_time else None
    unit_name, _, _origin = time_labels["units"].partition(" since ")
    unit = units.parse(unit_name)
    if unit is None or unit.powers != units.Powers(time=1):
        return None
    return float(abs(file.attrs["f"]) * unit.factor)


def _stride(file: Results) -> int:
    """Every how many points along x and y a frequency spectrum reads."""
    points = len(file.series["x"]) * len(file.series["y"])
    values = points * len(file.series["time"])
    excess = max(points / _MOST_POINTS, values / _MOST_VALUES)
    return math.ceil(math.sqrt(excess))
