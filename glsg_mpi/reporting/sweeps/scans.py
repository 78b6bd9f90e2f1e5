"""The section of the report that draws a sweep's results against whatever was swept."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...analysis.scans import MOST_CURVES, Curve, Result, Scan, results_of
from ...analysis.studies import model_has_lam
from ...storage.in_si import is_in_si
from ...storage.results import Results
from ...storage.sweeps.axes import Axis
from ...variables.flow import VORTICITY
from ..clocks import timekeeping_of
from ..doubts import trust_sentences
from ..drawing.maps import map_coordinates
from ..drawing.panels import CaptionedFigure, Panels, add_legend, grid_of_panels, use_few_x_ticks, use_short_y_labels
from ..drawing.style import Look, colour, look_of, marker
from ..experiment import what_was_run
from ..labels import dimension_suffix, model_of_side, output_label, place_text, settings_text
from ..layers import name_of_the_top, top_layers
from ..notation import list_text, precise_text, units_suffix, units_text
from ..page import Page
from ..runs.maps import last_maps, own_fields, stored_fields
from ..runs.means import mean_flows, mean_velocity_names
from ..runs.on_the_sphere import compare_last_curves, title_at_the_end
from ..text_blocks import Summary
from .summary import most_typical_first

MOST_MAPS = 6
_MOST_SCANS = 6
_MOST_RESULTS = 12
_MOST_TICKS = 8  # with more values, an axis of numbers has round ticks instead
_SPAN_FOR_A_LOG_AXIS = 9  # the greatest value over the least


def describe_scans(page: Page, scans: list[Scan]) -> None:
    """Add a figure for each scan. Then show the runs of the first one's first curve side by side."""
    results = results_of(_runs_in(scans))[:_MOST_RESULTS]
    drawn = scans[:_MOST_SCANS]
    page.add_summary(_summary(drawn, results[0]))
    for scan in drawn:
        name = scan.axis.name
        page.add_figure(f"against-{name}", f"The results against {name}", _against(scan, results))
    if len(scans) > len(drawn):
        page.add_notice(f"Only the first {_MOST_SCANS} of {len(scans)} swept settings are drawn.")

    runs = _first_curve(scans[0])
    others = _others_text(scans[0], scans[0].curves[0].others)
    which = f" With {others}." if others else ""
    panels, caption = _in_time(evenly_chosen(runs, MOST_CURVES), scans[0].axis.name, results)
    page.add_figure("in-time", "The results in time", CaptionedFigure(panels, caption + which))
    mapped = evenly_chosen(with_one_box(runs), MOST_MAPS)
    maps = dict(_maps(top_layers(mapped)))
    with page.narrowed_to(name_of_the_top(mapped)):
        for name, (title, (panels, caption)) in maps.items():
            page.add_figure(name, title, CaptionedFigure(panels, caption + which))
    on_the_sphere = {title: run for title, run in runs.items() if run.is_on_sphere}
    if maps and len(mapped) < len(runs):
        alike = "geometry" if on_the_sphere else "box"
        page.add_notice(f"The maps show {len(mapped)} of these {len(runs)} runs: up to {MOST_MAPS}, with one {alike}.")
    if on_the_sphere:
        if others:
            page.add_paragraph(f"The next figures are of the runs with {others}.")
        compare_last_curves(page, evenly_chosen(on_the_sphere, MOST_CURVES))


def _summary(scans: list[Scan], main_result: Result) -> Summary:
    runs = list({run.path: run for run in _runs_in(scans)}.values())
    swept = list_text([scan.axis.name for scan in scans])
    by_effect = sorted(scans, key=lambda scan: -max(_spans(scan, main_result).values(), default=0))
    findings = [finding for scan in by_effect for finding in _finding(scan, main_result)]
    finding, *further_findings = findings or [f"Too few runs are finished to show what {swept} does."]
    setup = [*what_was_run(runs), f"The runs differ in {swept}."]
    return Summary(finding, setup, further_findings, list(trust_sentences(most_typical_first(runs))))


def _runs_in(scans: list[Scan]) -> list[Results]:
    return [run for scan in scans for curve in scan.curves for runs in curve.runs.values() for run in runs]


def _first_curve(scan: Scan) -> dict[str, Results]:
    """Its run at each place, by a title. Of several seeds, it is the first."""
    return {settings_text([(scan.axis, place)]): runs[0] for place, runs in scan.curves[0].runs.items()}


def evenly_chosen(runs: dict[str, Results], most: int) -> dict[str, Results]:
    """All the `runs`, or an even choice from the first to the last if they are too many."""
    titles = list(runs)
    places = np.linspace(0, len(titles) - 1, min(len(titles), most)).round().astype(int)
    return {titles[place]: runs[titles[place]] for place in places}


def with_one_box(runs: dict[str, Results]) -> dict[str, Results]:
    """Those whose maps can share their axes with the first one's. All spheres can, and no box with a sphere."""

    def box(run: Results) -> list[float]:
        left, right, bottom, top = map_coordinates(run).extent
        return [right - left, top - bottom]

    first = next(iter(runs.values()))
    alike = {title: run for title, run in runs.items() if run.is_on_sphere == first.is_on_sphere}
    return {title: run for title, run in alike.items() if run.is_on_sphere or np.allclose(box(run), box(first))}


def _others_text(scan: Scan, others: Mapping[str, Any]) -> str:
    return settings_text([(scan.other_axes[name], place) for name, place in others.items()])


def _when(runs: list[Results]) -> str:
    """Which value of a result is drawn."""
    ends = {output_label(run, -1) for run in runs}
    at_the_end = f"at {ends.pop()}" if len(ends) == 1 else "at the end of each run"
    stirred = [bool(run.config.stirring) for run in runs]
    if all(stirred):
        return "as the mean over the later half of each run"
    return f"{at_the_end}, or if it is stirred as the mean over its later half" if any(stirred) else at_the_end


def _means_along(curve: Curve, result: Result) -> dict[Any, float]:
    """At each place where it is finite, the mean of the `result` over the seeds."""
    means = {place: float(np.mean([result.of(run) for run in runs])) for place, runs in curve.runs.items()}
    return {place: mean for place, mean in means.items() if math.isfinite(mean)}


def _spans(scan: Scan, result: Result) -> dict[int, float]:
    """How much the `result` changes along each curve that has two or more values of it, by the curve's index."""
    all_means = [_means_along(curve, result) for curve in scan.curves]
    return {index: float(np.ptp(list(means.values()))) for index, means in enumerate(all_means) if len(means) > 1}


def _finding(scan: Scan, result: Result) -> Iterator[str]:
    """Where the `result` is least and where it is greatest, along the curve on which it changes the most."""
    spans = _spans(scan, result)
    if not spans:
        return
    widest = max(spans, key=lambda index: spans[index])
    curve = scan.curves[widest]
    means = _means_along(curve, result)
    all_runs = [run for runs in curve.runs.values() for run in runs]
    units = f" {units_text(result.dimension.si_units)}" if is_in_si(all_runs[0]) else ""

    def value_at(place: Any) -> str:
        return f"{precise_text(means[place])}{units}"

    def value_and_place(place: Any) -> str:
        return f"{value_at(place)} for {settings_text([(scan.axis, place)])}"

    least, *_, greatest = sorted(means, key=lambda place: means[place])
    finding = f"ranges from {value_and_place(least)} to {value_and_place(greatest)}"
    if value_at(least) == value_at(greatest):
        finding = f"is {value_at(least)} for every {scan.axis.name}"
    others = f", with {_others_text(scan, curve.others)}" if curve.others else ""
    caveat = ", but not all of those values are reliable" if result.causes(all_runs) else ""
    yield f"The {result.label}, {_when(all_runs)}, {finding}{others}{caveat}."


def _panels_for(results: list[Result]) -> Panels:
    panels = Panels(*grid_of_panels(len(results)), panel_size=(3.1 if len(results) > 2 else 4.2, 2.9))
    panels.hide_after(len(results))
    return panels


def _against(scan: Scan, results: list[Result]) -> CaptionedFigure:
    """A panel for each result, and in it a curve for each choice of the other settings."""
    axis = scan.axis
    all_runs = _runs_in([scan])
    x_label = axis.name + units_suffix(axis.units or "")
    panels = _panels_for(results)
    for place, result in zip(panels.places, results, strict=False):
        y_label = result.label + dimension_suffix(result.dimension, all_runs[0])
        is_wide = _spans_decades([result.of(run) for run in all_runs])
        axes = panels.prepare(*place, x=x_label, y=y_label, log="y" if is_wide else "")
        if not is_wide:
            use_short_y_labels(axes)
        for i, curve in enumerate(scan.curves):
            panels.draw_curve(
                axes,
                _others_text(scan, curve.others),
                x=np.array([each if axis.is_numeric else axis.values.index(each) for each in curve.runs]),
                samples=[[result.of(run) for run in runs] for runs in curve.runs.values()],
                causes=[result.causes(runs) for runs in curve.runs.values()],
                x_names=() if axis.is_numeric else list(curve.runs),
                **_look_of_curve(i, curve.others, next(iter(curve.runs.values()))[0]).marked_line,
                linestyle="-" if axis.is_numeric else ":",
            )
        _mark_places(axes, axis)
    add_legend(panels)

    caption = f"Each is taken {_when(all_runs)}."
    if any(len(runs) > 1 for curve in scan.curves for runs in curve.runs.values()):
        caption += " The line is the mean of the seeds, and the band their range."
    if scan.curves_left_out:
        caption += f" {scan.curves_left_out} more choices of the other settings are left out."
    return CaptionedFigure(panels, caption)


def _look_of_curve(index: int, differing: Collection[str], run: Results) -> Look:
    """Curves that differ only in their model have the looks of those models. Any others are told apart by number."""
    distinguishing = {"lam"} if model_has_lam(run.attrs) else set()
    if run.attrs["model"] != "sw" and set(differing) <= {"balance_model", *distinguishing}:
        return look_of(model_of_side(run, "balance"))
    return Look(colour(index), marker(index))


def _spans_decades(values: list[float]) -> bool:
    finite = [value for value in values if math.isfinite(value)]
    return bool(finite) and min(finite) > 0 and max(finite) > _SPAN_FOR_A_LOG_AXIS * min(finite)


def _mark_places(axes: Axes, axis: Axis) -> None:
    """Scale the x axis for the values that were swept, and put a tick at each."""
    values = axis.values
    if not axis.is_numeric:
        axes.set_xticks(range(len(values)), values, rotation=25, horizontalalignment="right", rotation_mode="anchor")
        axes.set_xlim(-0.4, len(values) - 0.6)
        return
    not_zero = [value for value in values if value != 0]
    is_geometric = _spans_decades(not_zero)
    if is_geometric:
        axes.set_xscale("symlog", linthresh=min(not_zero), linscale=0.6)  # which has room for 0 too
    if is_geometric or len(values) <= _MOST_TICKS:
        ticks = values[:: math.ceil(len(values) / _MOST_TICKS)]
        axes.set_xticks(ticks, [place_text(axis, value) for value in ticks], rotation=0 if len(ticks) < 5 else 40)
        axes.tick_params(axis="x", which="minor", bottom=False)


def _in_time(runs: dict[str, Results], swept: str, results: list[Result]) -> CaptionedFigure:
    """A panel for each result, and in it a curve for each of the `runs`, which differ in the setting `swept`."""
    first = next(iter(runs.values()))
    timekeeping = timekeeping_of(list(runs.values()))
    panels = _panels_for(results)
    for place, result in zip(panels.places, results, strict=False):
        y_label = result.label + dimension_suffix(result.dimension, first)
        axes = panels.prepare(*place, x=timekeeping.label, y=y_label)
        use_few_x_ticks(axes)
        use_short_y_labels(axes)
        for i, (title, run) in enumerate(runs.items()):
            values = result.series(run)
            if values is not None:
                panels.draw_curve(axes, title, timekeeping.times(run), values, **_look_of_curve(i, [swept], run).line)
    add_legend(panels)
    return CaptionedFigure(panels, "For all the figures of one run, report its own file.")


def _maps(runs: dict[str, Results]) -> Iterator[tuple[str, tuple[str, CaptionedFigure]]]:
    """The name, the title and the figure of each set of maps that the `runs` allow."""
    with_means = {title: run for title, run in runs.items() if mean_velocity_names(run)}
    if with_means:
        yield "mean-flow", ("The mean flow", mean_flows(with_means))
    first = next(iter(runs.values()))
    of_the_flow = sorted(stored_fields(first), key=lambda field: field.subject is not VORTICITY)  # which was asked for
    names = [field.name for field in of_the_flow[:1]] + own_fields(first)[:MOST_MAPS]
    for number, name in enumerate(names):
        having = {title: run for title, run in runs.items() if name in run.fields}
        is_in_words = first.is_on_sphere and name in first.table
        heading = title_at_the_end(name) if is_in_words else f"{name} at the end"
        yield f"last-maps-{number + 1}", (heading, last_maps(having, name))
