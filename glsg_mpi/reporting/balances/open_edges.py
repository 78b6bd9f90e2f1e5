"""The section on a balance file with open edges."""

from collections.abc import Iterator

from ...analysis.methods import MethodResult, last_converged_record, method_results
from ...analysis.tables import Table
from ...storage.results import Results
from ...variables.balance_file import FLAGS
from ..drawing.legends import add_legend
from ..drawing.palette import look_of
from ..drawing.panels import CaptionedFigure, Panels
from ..drawing.regions import flagged_shares
from ..labels import clock_of_balance_file, model_of_method
from ..notation import list_text, percent_text
from ..page import Page
from . import region_maps
from .settings import describe_settings

_LIMITS = "This is the balance of one equivalent layer, with no wind, tides or walls."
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

    sentences: list[str] = []
    for result in results:
        if result.converged:
            _add_maps(page, result, when)
            sentences += _summary(result)
        else:
            page.add_notice(f"{result.method} has no answer{when}. {file.attrs['failure']}")
    if not sentences:
        sentences.append(f"No method converged{when}.")
    page.add_summary([*sentences, _LIMITS])
    describe_settings(page, file)

    if len(file.series.get("time", ())) > 1:
        page.add_figure("series", "The correction to geostrophy in time", _correction_in_time(file, results))
    rows = [[result.method, *(f"{result.value(name):.4g}" for name in _TABLE_COLUMNS)] for result in results]
    page.add_table(Table(f"The figures of each method{when}", ["method", *_TABLE_COLUMNS], rows), "imbalance")


def _has_imbalance(file: Results) -> bool:
    """Whether a velocity was split. A method that keeps the height makes one from that height alone."""
    return file.attrs.get("keep") != "h"


def _add_maps(page: Page, result: MethodResult, when: str) -> None:
    true_map = region_maps.true_map_of(result.file)
    page.add_figure("currents", f"The flow by {result.method}{when}", region_maps.currents(result, true_map))
    if _has_imbalance(result.file):
        page.add_figure("parts", f"The imbalance by {result.method}{when}", region_maps.imbalance(result, true_map))
    page.add_figure("flags", f"Where not to trust {result.method}{when}", region_maps.flags(result, true_map))


def _summary(result: MethodResult) -> Iterator[str]:
    correction = percent_text(result.value("correction"))
    yield f"By {result.method}, the flow differs from the geostrophic one by {correction} rms."
    if _has_imbalance(result.file):
        yield f"{percent_text(result.value('imbalance'))} of the given velocity is not balanced."

    flags = region_maps.read_flags(result)
    flagged = flagged_shares(flags[(flags & FLAGS["land"]) == 0], region_maps.FLAG_SHADES)
    if flagged:
        yield f"Of the points at sea, these are flagged: {list_text(flagged)}."

    if result.value("windows") > 1:
        yield f"{result.value('failed_windows'):g} of {result.value('windows'):g} windows failed."
        yield (
            f"Before they are blended, neighbours differ by {percent_text(result.value('seam'))} where they overlap, "
            f"and by {percent_text(result.value('unflagged_seam'))} at points with no flag."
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
