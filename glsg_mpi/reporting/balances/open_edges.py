"""The section on a balance file with open edges: maps of its currents, its imbalance and its flags."""

from collections.abc import Iterator

import numpy as np

from ...analysis.methods import MethodResult
from ...runtime.kernels import Array
from ...storage.results import Results
from ...variables.axes import ON_PLANE, ON_SPHERE
from ...variables.balance_file import BALANCE, FLAGS
from ...variables.flow import VELOCITY
from ..drawing.maps import read_map, read_result_map, thinning
from ..drawing.panels import CaptionedFigure, Panels, add_legend
from ..drawing.regions import Shade, Shown, draw_flags, draw_maps, flagged_shares
from ..drawing.style import GREEN, LAND_GREY, ORANGE, SKY_BLUE, VERMILION, look_of
from ..drawing.true_maps import TrueMap
from ..labels import clock_of_balance_file, file_units_suffix, model_of_method
from ..notation import list_text, percent_text
from ..page import Page
from ..text_blocks import Summary, Table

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

_FLAGS_CAPTION = (
    "Near an edge or a coast, the flow had to be continued past it. Where the flow is too strong for a full balance, "
    "its nonlinear terms were weakened. All of those points keep their values."
)
# Later ones are drawn over earlier ones.
_FLAG_SHADES = (
    Shade(FLAGS["near_edge"], "near an edge", SKY_BLUE),
    Shade(FLAGS["near_coast"], "near a coast", GREEN),
    Shade(FLAGS["limiter"], "too strong for a full balance", ORANGE),
    Shade(FLAGS["not_converged"], "without an answer", VERMILION),
    Shade(FLAGS["no_slope"], "with no slope to take", "black"),
    Shade(FLAGS["near_equator_or_pole"], "near the equator or a pole", "0.35"),
    Shade(FLAGS["land"], "land", LAND_GREY),
)


def describe_open_edges(page: Page, file: Results, results: list[MethodResult], when: str) -> None:
    """Add each method's currents and flags, and for several records their history. `when` names the record."""
    converged = [result for result in results if result.converged]
    if converged:
        page.add_summary(_summary(file, converged))
    for result in results:
        if result.converged:
            _add_maps(page, result, when)
        else:
            page.add_notice(f"{result.method} has no answer{when}. {file.attrs['failure']}")

    if len(file.series.get("time", ())) > 1:
        page.add_figure("series", "The correction to geostrophy in time", _correction_in_time(file, results))
    rows = [[result.method, *(f"{result.value(name):.4g}" for name in _TABLE_COLUMNS)] for result in results]
    table = Table(f"What each method found{when}", ["method", *_TABLE_COLUMNS], rows, _TABLE_NOTE)
    page.add_table(table, "imbalance")


def _has_imbalance(file: Results) -> bool:
    """Whether a velocity was split. A method that keeps the height makes one from that height alone."""
    return file.attrs.get("keep") != "h"


def _add_maps(page: Page, result: MethodResult, when: str) -> None:
    true_map = _true_map_of(result.file)
    page.add_figure("currents", f"The flow by {result.method}{when}", _currents_maps(result, true_map))
    if _has_imbalance(result.file):
        page.add_figure("parts", f"The imbalance by {result.method}{when}", _imbalance_maps(result, true_map))
    page.add_figure("flags", f"Where not to trust {result.method}{when}", _flags_map(result, true_map))


def _summary(file: Results, converged: list[MethodResult]) -> Summary:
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
    flags = _read_flags(result)
    flagged = flagged_shares(flags[(flags & FLAGS["land"]) == 0], _FLAG_SHADES)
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


def _true_map_of(file: Results) -> TrueMap:
    """Where the points lie that `read_map` gives. A grid that was resampled has the place of each."""
    for names, units in ((ON_SPHERE, None), (ON_PLANE, "m")):
        if set(names) <= set(file.fields):
            x, y = (read_map(file, name) for name in names)
            return TrueMap(x, y, units)
    rows, columns = thinning(file)
    x, y = np.meshgrid(file.series["x"][columns], file.series["y"][rows])
    return TrueMap(x, y, None if "latitude" in file.series else file.labels["x"]["units"])


def _currents_maps(result: MethodResult, true_map: TrueMap) -> CaptionedFigure:
    """The balanced flow: its speed, how far it is from geostrophy, its vorticity and its divergence."""
    file = result.file
    u = read_result_map(result, "balanced_u")
    v = read_result_map(result, "balanced_v")
    correction = np.hypot(u - read_result_map(result, "geostrophic_u"), v - read_result_map(result, "geostrophic_v"))
    speed_units = file_units_suffix(file, "balanced_u")
    divergence_label = BALANCE["divergence"].symbol + file_units_suffix(file, "divergence")
    maps = [
        Shown("speed", np.hypot(u, v), f"|u|{speed_units}", signed=False),
        Shown("correction to geostrophy", correction, f"|u − u_g|{speed_units}", signed=False),
        Shown("Rossby number", read_result_map(result, "rossby_number"), "ζ/f"),
        Shown("divergence", read_result_map(result, "divergence"), divergence_label),
    ]
    return CaptionedFigure(draw_maps(true_map, maps), "Grey is land, or has no answer.")


def _imbalance_maps(result: MethodResult, true_map: TrueMap) -> CaptionedFigure:
    """The two components of the velocity that is not balanced."""
    speed_units = file_units_suffix(result.file, "balanced_u")
    maps = [
        Shown(subject.symbol, read_result_map(result, f"imbalance_{subject.name}"), subject.symbol + speed_units)
        for subject in VELOCITY
    ]
    return CaptionedFigure(draw_maps(true_map, maps), "The given flow less the balanced one.")


def _read_flags(result: MethodResult) -> Array:
    """The map of the flags, with the bits that FLAGS names."""
    return read_result_map(result, "flags").astype(int)


def _flags_map(result: MethodResult, true_map: TrueMap) -> CaptionedFigure:
    """Each point in the shade of its gravest flag."""
    panels = draw_flags(true_map, _read_flags(result), _FLAG_SHADES)
    return CaptionedFigure(panels, _FLAGS_CAPTION)
