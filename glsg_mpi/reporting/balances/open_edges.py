"""The section on a balance file with open edges."""

from collections.abc import Iterator

from ...analysis.methods import MethodResult, last_converged_record, method_results
from ...analysis.tables import Table
from ...storage.results import Results
from ...variables.balance_file import FLAGS
from ..drawing.panels import CaptionedFigure, Panels, add_legend
from ..drawing.regions import flagged_shares
from ..drawing.style import look_of
from ..labels import clock_of_balance_file, model_of_method
from ..notation import list_text, percent_text
from ..page import Page
from ..summary import Summary
from . import region_maps
from .settings import NO_ANSWER, WHAT_TO_TRY, describe_settings

_LIMITS = "This is the balance of a single layer of fluid, which knows nothing of the wind, tides or walls."
_TOO_NARROW = (
    "Do not trust these numbers. The narrowest piece in which the region was balanced is only {width:.2g} deformation "
    "radii wide, so a balanced flow may count as waves, and waves as balanced."
)
_TABLE_NOTE = (
    "The first four numbers are shares of the rms speed. The correction is the difference from geostrophy, and a seam "
    "is the difference between two windows, which are the overlapping pieces in which a large region is balanced."
)
_TABLE_COLUMNS = (
    "correction",
    "imbalance",
    "seam",
    "unflagged_seam",
    "windows",
    "failed_windows",
    "iterations",
    "seconds",
)


def describe_open_edges(page: Page, file: Results) -> None:
    """Add each method's currents and flags, at the last record that has an answer."""
    record = last_converged_record(file)
    when = "" if record is None else f" in record {record}"
    results = method_results(file, record)

    for result in results:
        if result.converged:
            _add_maps(page, result, when)
        else:
            page.add_notice(f"{result.method} has no answer{when}. {file.attrs['failure']}")
    page.add_summary(_summary(file, [result for result in results if result.converged], when))
    describe_settings(page, file)

    if len(file.series.get("time", ())) > 1:
        page.add_figure("series", "The correction to geostrophy in time", _correction_in_time(file, results))
    rows = [[result.method, *(f"{result.value(name):.4g}" for name in _TABLE_COLUMNS)] for result in results]
    table = Table(f"What each method found{when}", ["method", *_TABLE_COLUMNS], rows, _TABLE_NOTE)
    page.add_table(table, "imbalance")


def _has_imbalance(file: Results) -> bool:
    """Whether a velocity was split. A method that keeps the height makes one from that height alone."""
    return file.attrs.get("keep") != "h"


def _add_maps(page: Page, result: MethodResult, when: str) -> None:
    true_map = region_maps.true_map_of(result.file)
    page.add_figure("currents", f"The flow by {result.method}{when}", region_maps.currents(result, true_map))
    if _has_imbalance(result.file):
        page.add_figure("parts", f"The imbalance by {result.method}{when}", region_maps.imbalance(result, true_map))
    page.add_figure("flags", f"Where not to trust {result.method}{when}", region_maps.flags(result, true_map))


def _summary(file: Results, converged: list[MethodResult], when: str) -> Summary:
    if not converged:
        return Summary(NO_ANSWER.format(when=when), [], [], [WHAT_TO_TRY])
    finding, *further_findings = [_finding(result) for result in converged]
    source = file.attrs.get("source", "the input")
    setup = f"From the height in {source}, the flow was found that is in balance with it."
    if _has_imbalance(file):
        setup = f"The flow in {source} was split into a balanced part, which has no gravity waves, and the rest."
    trust = [sentence for result in converged for sentence in _doubts(result)]
    if "narrowest_window" in file.attrs:
        trust.insert(0, _TOO_NARROW.format(width=file.attrs["narrowest_window"]))
    return Summary(finding, [setup, "The region has open edges."], further_findings, [_LIMITS, *trust])


def _finding(result: MethodResult) -> str:
    correction = percent_text(result.value("correction"))
    finding = (
        f"By the method {result.method}, the balanced flow differs from the geostrophic flow by {correction} (rms)"
    )
    if _has_imbalance(result.file):
        finding += f", and {percent_text(result.value('imbalance'))} of the given velocity is not balanced"
    return finding + "."


def _doubts(result: MethodResult) -> Iterator[str]:
    flags = region_maps.read_flags(result)
    flagged = flagged_shares(flags[(flags & FLAGS["land"]) == 0], region_maps.FLAG_SHADES)
    if flagged:
        yield f"Some points at sea are less certain by {result.method}, and a map shows where: {list_text(flagged)}."
    if result.value("windows") > 1:
        yield (
            f"The region was balanced in {result.value('windows'):g} overlapping pieces, of which "
            f"{result.value('failed_windows'):g} failed. Before they are blended, the pieces differ by "
            f"{percent_text(result.value('seam'))} where they overlap, and by "
            f"{percent_text(result.value('unflagged_seam'))} at the points that are not in doubt."
        )


def _correction_in_time(file: Results, results: list[MethodResult]) -> CaptionedFigure:
    panels = Panels(1, 1, panel_size=(6.0, 2.8))
    clock = clock_of_balance_file(file)
    axes = panels.prepare(0, 0, x=clock.label, y="rms(u − u_g)/rms(u_g)")
    for result in results:
        line = look_of(model_of_method(result)).line
        panels.draw_curve(axes, result.method, clock.times, result.history("correction"), **line)
    add_legend(panels)
    return CaptionedFigure(
        panels, "The rms difference between the balanced and the geostrophic flow, over the rms of the latter."
    )
