"""Puts together the section on a split of the whole sphere. It draws one map, and reads no field of the others."""

import math
from collections.abc import Callable
from pathlib import Path

from ...analysis.global_splits import GlobalSplit, SplitMap
from ...analysis.global_waves import ByLatitude, WaveEnergies
from ...analysis.methods import INNER_CHOICES
from ...parameters.balancing import FileBalancing
from ...parameters.layers import SCALES_OF_LAYERS
from ...variables.layers import IMBALANCE_BY_MODE
from ..drawing.panels import CaptionedFigure
from ..layers import say_which_are_shown, shown_numbers
from ..notation import percent_text, units_suffix
from ..page import Page, plain_name
from ..places import place_in_words
from ..stratification import SYMBOLS_IN_LAYERS
from ..text_blocks import Summary, Table
from ..vertical_modes import describe_modes_of_split
from . import curves, maps
from .summary import split_summary

_MOST_FAILURES_LISTED = 20
_MOST_MODES_DRAWN = 3
_MOST_MODES_LISTED = 12
_NO_VALUE = "–"
_MEASURES = ("imbalance", "height_imbalance", "iterations", "residual", "seconds")
_MEASURES_NOTE = (
    "The imbalance is a share of the input's rms velocity, and height_imbalance is a share of the rms variation of its "
    "height. The residual is how much one more iteration would have changed the flow."
)
_ENERGY_OF_ONE_LAYER = "An energy is ½ mean(|u|² + gη²/H), for the surface's anomaly η and the mean depth H."
_ENERGY_IN_LAYERS = "An energy is the kinetic and the potential one of a weak flow, divided by the whole depth."
_KINDS_IN_THE_ZONAL_MEAN = (
    "In the zonal mean, the steady flow counts as Rossby waves, and a standing gravity wave counts half as eastward "
    "and half as westward."
)
_WHAT_TO_TRY = (
    "These answers are NaN in the file, and the others are not affected. Unless the map has missing values, split it "
    "again with a lower truncation --n{}, or with --method nnmd-1, which needs no iteration."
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
    if split.stratification:
        say_which_are_shown(page, split.stratification.count)
        by_method = {answer.method: answer.values(IMBALANCE_BY_MODE.name) for answer in answers}
        describe_modes_of_split(page, split.stratification, by_method)
        page.add_footnote(SYMBOLS_IN_LAYERS)
    _add_maps(page, shown, "balanced", f"The balanced flow, by {shown.method}{where}", maps.balanced_flow)
    _add_maps(page, shown, "waves", f"The waves and other imbalance, by {shown.method}{where}", maps.waves)
    page.add_figure("uncertainty", f"How far to trust the split at each latitude{where}", curves.uncertainty(answers))
    if split.has_kinds_of_wave:
        _add_maps(page, shown, "kelvin", f"The Kelvin waves alone{where}", maps.kelvin_waves)
        _describe_energies(page, shown)
    else:
        lack = "the planet's own f" if split.has_height else "a height too"
        page.add_note(f"There are no energies of the kinds of wave, and no Kelvin waves, because those need {lack}.")
    _add_maps(page, shown, "potentials", f"The stream function and the velocity potential{where}", maps.potentials)
    for dim in split.axes:
        if split.data.sizes[dim] > 1:
            name = f"against-{plain_name(str(dim))}"
            page.add_figure(name, f"The imbalance against {dim}", curves.shares_along(shown, dim))


def _add_maps(page: Page, shown: SplitMap, name: str, title: str, draw: Callable[[SplitMap], CaptionedFigure]) -> None:
    """Add the figure that `draw` gives, once for each layer that is shown."""
    stack = shown.split.stratification
    for number in shown_numbers(range(1, stack.count + 1)) if stack else [1]:
        with page.narrowed_to(f"layer {number}" if stack else ""):
            page.add_figure(name, title, draw(shown.in_layer(number - 1)))


def _describe_energies(page: Page, shown: SplitMap) -> None:
    """In layers, the first vertical modes have a figure each, and a table gives all of them together."""
    where = _where(shown)
    stack = shown.split.stratification
    for mode in range(min(stack.count, _MOST_MODES_DRAWN)) if stack else [None]:
        energies = WaveEnergies(shown, mode)
        if energies.has_eddies:
            with page.narrowed_to("" if mode is None else f"vertical mode {mode + 1}"):
                page.add_figure("energies", f"The energy of each kind of wave{where}", curves.energies(energies))
    note = f"{_ENERGY_IN_LAYERS if stack else _ENERGY_OF_ONE_LAYER} {_KINDS_IN_THE_ZONAL_MEAN}"
    page.add_table(_energies_table(WaveEnergies(shown), where, note), "wave-energies")
    if stack and stack.count > 1:
        page.add_table(_table_by_mode(shown, min(stack.count, _MOST_MODES_LISTED)), "wave-energies-by-mode")


def _table_by_mode(shown: SplitMap, modes: int) -> Table:
    rows = []
    for mode in range(modes):
        energies = WaveEnergies(shown, mode)
        rows.append([str(mode + 1), *(f"{energies.of_eddies(kind):.4g}" for kind in curves.NAMES_OF_KINDS)])
    title = f"The energies of the eddies, by vertical mode{units_suffix(WaveEnergies(shown).units)}"
    return Table(title, ["mode", *curves.NAMES_OF_KINDS.values()], rows)


def _where(shown: SplitMap) -> str:
    """The end of a title. It is empty if the file has one map."""
    words = place_in_words(shown.split.data, shown.place)
    return f", for {words}" if words else ""


def _settings(split: GlobalSplit) -> dict[str, object]:
    is_in_si = "g" in split.attrs
    hidden = [*(INNER_CHOICES if is_in_si else ()), *(SCALES_OF_LAYERS if split.stratification else ())]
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
        advice = _WHAT_TO_TRY.format("" if split.stratification else " or a greater --depth")
        page.add_table(Table(title, ["map", "method"], rows, advice))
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


def _energies_table(energies: WaveEnergies, where: str, note: str) -> Table:
    units = units_suffix(energies.units)
    header = ["waves", f"zonal mean, m = 0{units}", f"eddies, m > 0{units}", "share of the eddies"]
    rows = []
    for kind, name in curves.NAMES_OF_KINDS.items():
        share = percent_text(energies.share_of_eddies(kind)) if energies.has_eddies else _NO_VALUE
        rows.append([name, f"{energies.of_zonal_mean(kind):.4g}", f"{energies.of_eddies(kind):.4g}", share])
    return Table(f"The energies in all{where}", header, rows, note)
