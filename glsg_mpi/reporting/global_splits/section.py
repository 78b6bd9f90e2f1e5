"""Puts together the section on a split of the whole sphere. It draws one map, and reads no field of the others."""

import math
from pathlib import Path

from ...analysis.global_splits import GlobalSplit, SplitMap
from ...analysis.global_waves import ByLatitude, WaveEnergies
from ...analysis.methods import INNER_CHOICES
from ...parameters.balancing import FileBalancing
from ..notation import percent_text, units_suffix
from ..page import Page, plain_name
from ..places import place_in_words
from ..text_blocks import Summary, Table
from . import curves, maps
from .summary import split_summary

_MOST_FAILURES_LISTED = 20
_NO_VALUE = "–"
_MEASURES = ("imbalance", "height_imbalance", "iterations", "residual", "seconds")
_MEASURES_NOTE = (
    "The imbalance is a share of the input's rms velocity, and height_imbalance is a share of the rms variation of its "
    "height. The residual is how much one more iteration would have changed the flow."
)
_ENERGIES_NOTE = (
    "An energy is ½ mean(|u|² + gη²/H), for the surface's anomaly η and the mean depth H. In the zonal mean, the "
    "steady flow counts as Rossby waves, and a standing gravity wave counts half as eastward and half as westward."
)
_WHAT_TO_TRY = (
    "These answers are NaN in the file, and the others are not affected. Unless the map has missing values, split it "
    "again with a lower truncation --n or a greater --depth, or with --method nnmd-1, which needs no iteration."
)


def describe_global_split(page: Page, path: Path) -> None:
    """Add the parts of one of the file's maps, how far to trust them, and how the other maps compare."""
    with GlobalSplit(path) as split:
        place = split.usual_place()
        of_each_method = [SplitMap(split, place, method) for method in split.methods]
        answers = [each for each in of_each_method if each.converged]
        page.add_settings(_settings(split))
        _describe_failures(page, split)
        if not answers:
            page.add_summary(Summary("No method found a balanced flow.", [], [], []))
            return

        # Real data has waves of its own, so the method that leaves the least imbalance need not be the best.
        answers.sort(key=lambda each: ByLatitude.of_velocity(each).everywhere.uncertainty)
        page.add_summary(split_summary(answers))
        _add_figures(page, answers)
        page.add_table(_measures_table(of_each_method), "imbalance")


def _add_figures(page: Page, answers: list[SplitMap]) -> None:
    shown = answers[0]
    split = shown.split
    where = _where(shown)
    page.add_figure("balanced", f"The balanced flow, by {shown.method}{where}", maps.balanced_flow(shown))
    page.add_figure("waves", f"The waves and other imbalance, by {shown.method}{where}", maps.waves(shown))
    page.add_figure("uncertainty", f"How far to trust the split at each latitude{where}", curves.uncertainty(answers))
    if split.has_kinds_of_wave:
        page.add_figure("kelvin", f"The Kelvin waves alone{where}", maps.kelvin_waves(shown))
        energies = WaveEnergies(shown)
        if energies.has_eddies:
            page.add_figure("energies", f"The energy of each kind of wave{where}", curves.energies(energies))
        page.add_table(_energies_table(energies, where), "wave-energies")
    else:
        lack = "the planet's own f" if split.has_height else "a height too"
        page.add_note(f"There are no energies of the kinds of wave, and no Kelvin waves, because those need {lack}.")
    page.add_figure("potentials", f"The stream function and the velocity potential{where}", maps.potentials(shown))
    for dim in split.axes:
        if split.data.sizes[dim] > 1:
            name = f"against-{plain_name(str(dim))}"
            page.add_figure(name, f"The imbalance against {dim}", curves.shares_along(shown, dim))


def _where(shown: SplitMap) -> str:
    """The end of a title. It is empty if the file has one map."""
    words = place_in_words(shown.split.data, shown.place)
    return f", for {words}" if words else ""


def _settings(split: GlobalSplit) -> dict[str, object]:
    is_in_si = "g" in split.attrs
    hidden = INNER_CHOICES if is_in_si else ()
    names = ("source", "truncation", *FileBalancing.names())
    settings = {name: split.attrs[name] for name in names if name in split.attrs and name not in hidden}
    return {**settings, "units": "SI units" if is_in_si else "model units, with h in mean depths and u in U"}


def _describe_failures(page: Page, split: GlobalSplit) -> None:
    failures = split.failures()
    if failures:
        listed = failures[:_MOST_FAILURES_LISTED]
        rows = [[place_in_words(split.data, place) or "the only one", method] for place, method in listed]
        title = "The answers that failed"
        if len(listed) < len(failures):
            title = f"The first {len(listed)} of the {len(failures):,} answers that failed"
        page.add_table(Table(title, ["map", "method"], rows, _WHAT_TO_TRY))
    for remark in (split.attrs.get("failure"), split.attrs.get("advice")):
        if remark:
            page.add_notice(str(remark))


def _measures_table(of_each_method: list[SplitMap]) -> Table:
    rows = [[each.method, *(_measure_cell(each, name) for name in _MEASURES)] for each in of_each_method]
    return Table(f"What each method found{_where(of_each_method[0])}", ["method", *_MEASURES], rows, _MEASURES_NOTE)


def _measure_cell(answer: SplitMap, name: str) -> str:
    if not answer.converged:
        return "failed"
    value = answer.value(name)
    return _NO_VALUE if math.isnan(value) else f"{value:.4g}"


def _energies_table(energies: WaveEnergies, where: str) -> Table:
    units = units_suffix(energies.units)
    header = ["waves", f"zonal mean, m = 0{units}", f"eddies, m > 0{units}", "share of the eddies"]
    rows = []
    for kind, name in curves.NAMES_OF_KINDS.items():
        share = percent_text(energies.share_of_eddies(kind)) if energies.has_eddies else _NO_VALUE
        rows.append([name, f"{energies.of_zonal_mean(kind):.4g}", f"{energies.of_eddies(kind):.4g}", share])
    return Table(f"The energies in all{where}", header, rows, _ENERGIES_NOTE)
