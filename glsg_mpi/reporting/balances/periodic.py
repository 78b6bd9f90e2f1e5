"""The section on a balance file of a periodic box: its two parts, their spectra, and their history."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...analysis.methods import MethodResult, high_orders_agree, is_in_physical_units
from ...analysis.stratification import Stratification
from ...parameters import units
from ...runtime.kernels import Array
from ...storage.one_layer import layer_count
from ...storage.results import Results
from ...variables.flow import VELOCITY, H, U, V
from ...variables.layers import IMBALANCE_BY_MODE
from ...variables.variable import Variable
from ..commands import balance_command
from ..drawing.field_panels import panels_for
from ..drawing.maps import map_coordinates, read_result_map
from ..drawing.panels import CaptionedFigure, Panels, add_guide_line, add_legend
from ..drawing.spectra import (
    LEAST_RECORDS,
    allow_a_spectrum,
    draw_frequency_spectrum,
    draw_spectrum,
    hide_round_off,
    mark_filter,
)
from ..drawing.style import look_of
from ..fields import describe_terrain
from ..labels import clock_of_balance_file, file_units_suffix, model_of_method
from ..layers import in_each_layer, say_which_are_shown
from ..notation import count_text, list_text, percent_text
from ..page import Page
from ..stratification import imbalance_by_mode_text, split_sentences, subscript
from ..text_blocks import Advice, Summary, Table
from ..vertical_modes import describe_modes_of_split

_TABLE_COLUMNS = ("imbalance", "height_imbalance", "iterations", "residual", "seconds")
_TABLE_NOTE = (
    "The imbalance is a share of the rms velocity, and height_imbalance is a share of the rms variation of the height. "
    "The residual is how much one more iteration would have changed the flow."
)

# The two parts of a flow, as the names of their variables begin.
_PART_LINESTYLES = {"balanced": "-", "imbalance": "--"}

# A frequency spectrum reads about this many points at most, and this many values of one variable.
_MOST_POINTS = 1024
_MOST_VALUES = 2**22


def describe_periodic_box(page: Page, file: Results, results: list[MethodResult], when: str) -> None:
    """Add the two parts of the flow by each method, and for several records their history. `when` names the record."""
    converged = [result for result in results if result.converged]
    if converged:
        page.add_summary(_summary(file, converged, when))
    for remark in (file.attrs["failure"], file.attrs.get("advice")):
        if remark:
            page.add_notice(str(remark))
    describe_terrain(page, file)
    if file.has_layers and converged:
        _describe_layers(page, file, converged)
    if len(file.series.get("time", ())) > 1 and not _is_from_height_alone(file):
        _describe_imbalance_in_time(page, file, results)
    for result in converged:
        in_each_layer(page, file, partial(_describe_parts, result=result, when=when))
    page.add_figure("part-spectra", f"The spectra of both parts{when}", _spectra_of_parts(file, converged))
    rows = [_table_row(result) for result in results]
    table = Table(f"The imbalance that each method finds{when}", ["method", *_TABLE_COLUMNS], rows, _TABLE_NOTE)
    page.add_table(table, "imbalance")


def _describe_layers(page: Page, file: Results, converged: list[MethodResult]) -> None:
    say_which_are_shown(page, layer_count(file))
    if _is_from_height_alone(file):
        describe_modes_of_split(page, Stratification.of(file), by_method={})
        return
    best_first = sorted(converged, key=lambda result: result.value("imbalance"))
    by_method = {result.method: _imbalance_by_mode(result) for result in best_first}
    history = None
    if len(file.series.get("time", ())) > 1:
        history = (clock_of_balance_file(file), best_first[0].history(IMBALANCE_BY_MODE.name))
    describe_modes_of_split(page, Stratification.of(file), by_method, history)


def _imbalance_by_mode(result: MethodResult) -> Array:
    by_mode: Array = result.file.series[IMBALANCE_BY_MODE.name][result.index]
    return by_mode


def _describe_parts(page: Page, layer: Results, result: MethodResult, when: str) -> None:
    figure = _maps_of_parts(replace(result, file=layer))
    page.add_figure("parts", f"The two parts, by {result.method} balance{when}", figure)


def _is_from_height_alone(file: Results) -> bool:
    """Whether the input had no velocity, so that the balanced one can only be set against geostrophy."""
    return "imbalance_u" not in file.fields


def _summary(file: Results, converged: list[MethodResult], when: str) -> Summary:
    source = file.attrs.get("source", "the input")
    of_layers = split_sentences(Stratification.of(file)) if file.has_layers else []
    if _is_from_height_alone(file):
        changes = list_text([f"{percent_text(result.value('correction'))} by {result.method}" for result in converged])
        finding = f"The balanced flow that belongs to this height differs from the geostrophic flow by {changes} (rms)."
        setup = f"From the height in {source}, in a periodic box, the flow was found that is in balance with it."
        trust = "The whole height is taken to be balanced, so any gravity waves or noise in it count as flow."
        return Summary(finding, [setup, *of_layers], [], [trust])

    best = min(converged, key=lambda result: result.value("imbalance"))
    finding = (
        f"Of the flow's rms velocity{when}, {percent_text(best.value('imbalance'))} is gravity waves or other "
        f"imbalance, by the method {best.method}."
    )
    setup = (
        f"The flow in {source}, in a periodic box, was split into a balanced part, which has no gravity waves, and the "
        "rest, which is called the imbalance."
    )
    return Summary(finding, [setup, *of_layers], list(_further_findings(best, converged)), list(_trust(converged)))


def _further_findings(best: MethodResult, converged: list[MethodResult]) -> Iterator[str]:
    yield f"Of the height's variations, the imbalance is {percent_text(best.value('height_imbalance'))}."
    if layer_count(best.file) > 1:
        yield imbalance_by_mode_text(_imbalance_by_mode(best))
    others = [f"{each.method} finds {percent_text(each.value('imbalance'))}" for each in converged if each is not best]
    if others:
        yield f"The other methods leave more of the velocity as imbalance: {list_text(others)}."
    if "time" in best.file.series:
        shares = [share for share in best.history("imbalance") if math.isfinite(share)]
        span = f"{percent_text(min(shares))} and {percent_text(max(shares))}"
        yield f"Over {count_text(len(shares), 'record')}, the share that {best.method} finds lies between {span}."


def _trust(converged: list[MethodResult]) -> Iterator[Advice]:
    if high_orders_agree(converged):
        yield "The nonlinear methods agree to 10 %, so this is the flow's own imbalance, and not their error."
        return
    yield "A method's own error also counts as imbalance, so the true share may be smaller."
    tried = {result.method for result in converged}
    check = "nnmd-4,delta-gamma-3" if "delta-gamma-2" in tried else "delta-gamma,delta-gamma-2"
    yield "If two accurate methods agree, the share is the flow's own."
    command = balance_command(converged[0].file.as_stored, check)
    if command:
        yield "This tries two:"
        yield command
    else:
        yield f"To find out, balance it again with the methods {check}."


def _maps_of_parts(result: MethodResult) -> CaptionedFigure:
    """The balanced h, u and v in the top row, and below them what is not balanced."""
    file = result.file
    panels = panels_for(map_coordinates(file), rows=2, columns=3)
    for column, subject in enumerate((H, U, V)):
        balanced = read_result_map(result, f"balanced_{subject.name}")
        bar_label = subject.symbol + subscript(file) + file_units_suffix(file, f"balanced_{subject.name}")
        if subject is H:
            panels.draw_map(0, column, balanced - balanced.mean(), title="balanced h − mean", bar_label=bar_label)
        else:
            panels.draw_map(0, column, balanced, title=f"balanced {subject.symbol}", bar_label=bar_label)

        if subject in VELOCITY and _is_from_height_alone(file):
            title = f"balanced − geostrophic {subject.symbol}"
            remainder = balanced - read_result_map(result, f"geostrophic_{subject.name}")
        else:
            title = f"imbalanced {subject.symbol}"
            remainder = read_result_map(result, f"imbalance_{subject.name}")
        panels.draw_map(1, column, remainder, title=title, bar_label=bar_label)
    return CaptionedFigure(panels, panels.own_scales)


def _spectra_of_parts(file: Results, converged: list[MethodResult]) -> CaptionedFigure:
    """The spectra of h and u, with a colour for each method and a kind of line for each part."""
    panels = Panels(1, 2, panel_size=(4.0, 3.0))
    for column, subject in enumerate((H, U)):
        axes = panels.prepare(0, column, x="k", y=_part_power_label(file, subject), log="xy")
        for result in converged:
            line = look_of(model_of_method(result)).line
            for part, linestyle in _PART_LINESTYLES.items():
                spectra = file.series.get(f"spectrum_{part}_{subject.name}")
                if spectra is not None:
                    label = f"{result.method}, {part}"
                    draw_spectrum(panels, axes, label, [spectra[result.index]], linestyle=linestyle, **line)
        mark_filter(axes, file)
    add_legend(panels)
    hide_round_off(panels)
    return CaptionedFigure(
        panels, "The wavenumber k counts the waves across the box. Past n/3, every method is geostrophic."
    )


def _table_row(result: MethodResult) -> list[str]:
    cells = [f"{result.value(name):.4g}" if result.converged else "failed" for name in _TABLE_COLUMNS]
    return [result.method, *cells]


def _describe_imbalance_in_time(page: Page, file: Results, results: list[MethodResult]) -> None:
    """Add the history of each method's imbalance, and frequency spectra if the records allow them."""
    page.add_figure("series", "The imbalance in time", _imbalance_in_time(file, results))
    if allow_a_spectrum(file.series["time"]):
        in_each_layer(page, file, partial(_describe_frequencies, results=results))
    else:
        page.add_notice(
            f"There are no frequency spectra, because they need {LEAST_RECORDS} or more evenly spaced records."
        )


def _describe_frequencies(page: Page, layer: Results, results: list[MethodResult]) -> None:
    page.add_figure("frequencies", "The frequency spectra of both parts", _frequency_spectra(layer, results))


def _part_power_label(file: Results, subject: Variable) -> str:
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
        axes = panels.prepare(0, column, x=x_label, y=_part_power_label(file, subject), log="xy")
        for result in results:
            line = look_of(model_of_method(result)).line
            for part, linestyle in _PART_LINESTYLES.items():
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
