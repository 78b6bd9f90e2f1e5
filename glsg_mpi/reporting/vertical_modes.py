"""The vertical modes of a file in layers: their shapes, their speeds and radii, and what each holds of the flow."""

from collections.abc import Mapping

import numpy as np

from ..analysis.stratification import Stratification
from ..runtime.kernels import Array
from ..storage.results import Results
from ..variables.layers import IMBALANCE_BY_MODE
from ..variables.run_file import main_side
from .drawing.panels import GUIDE_LINE, CaptionedFigure, Panels, add_legend, use_few_x_ticks
from .drawing.style import GUIDE_GREY, colour, linestyle
from .labels import Clock, clock_of, file_units_suffix
from .notation import percent_text, precise_text
from .page import Page
from .stratification import ModeUnits
from .text_blocks import Table

_MOST_DRAWN = 4
_MOST_LISTED = 12
_ROUND_OFF = 1e-12  # of the greatest value
_NO_VALUE = "–"
_IMBALANCE_LABEL = "imbalanced share of u"
_WHAT_A_SHAPE_IS = "A mode's shape is its velocity in each layer, with an rms of 1 over the depth."
_WHAT_AN_ENERGY_IS = "Its energy is that of a weak flow, so the modes add up to the whole energy only roughly."
_WHAT_AN_IMBALANCE_IS = "A mode's imbalance is the rms of its imbalanced velocity, over that of the whole velocity."
_WHAT_A_RADIUS_IS = "The deformation radius is the speed over f, or where f has no usual value over its rms."


def describe_modes_of_run(page: Page, run: Results) -> None:
    """Add the modes with the energy of the main model, and with any imbalance."""
    name = f"{main_side(run.config.model)}_mode_energy"
    in_time = {f"energy{file_units_suffix(run, name)}": run.series[name]}
    notes = [_WHAT_AN_ENERGY_IS]
    if IMBALANCE_BY_MODE.name in run.series:
        in_time[_IMBALANCE_LABEL] = run.series[IMBALANCE_BY_MODE.name]
        notes.append(_WHAT_AN_IMBALANCE_IS)
    stack = Stratification.of(run)
    last = run.series[name][-1]
    if stack.count > 1:
        page.add_figure("vertical-modes", "The vertical modes", _figure(stack, clock_of(run), in_time, notes))
        shares = {"share of the last energy": last / last.sum()} if last.any() else {}
        page.add_table(_table(stack, shares, notes=[]), "vertical-modes-table")


def describe_modes_of_split(
    page: Page, stack: Stratification, by_method: Mapping[str, Array], history: tuple[Clock, Array] | None = None
) -> None:
    """Add the modes with the imbalance that each method finds in them.

    A `history` has that of the first method at several times, as [time, mode].
    """
    if stack.count == 1:
        return
    if history:
        clock, in_time = history
        notes = [_WHAT_AN_IMBALANCE_IS, f"The method is {next(iter(by_method))}."]
        figure = _figure(stack, clock, {_IMBALANCE_LABEL: in_time}, notes)
    else:
        figure = _figure(stack, Clock("", np.empty(0)), in_time={}, notes=[])
    page.add_figure("vertical-modes", "The vertical modes", figure)
    shares = {f"imbalance by {method}": by_mode for method, by_mode in by_method.items()}
    page.add_table(_table(stack, shares, [_WHAT_AN_IMBALANCE_IS]), "vertical-modes-table")


def _figure(stack: Stratification, clock: Clock, in_time: dict[str, Array], notes: list[str]) -> CaptionedFigure:
    """The shapes, and a panel for each variable `in_time` by its label, which is [time, mode]."""
    drawn = {label: by_mode for label, by_mode in in_time.items() if (by_mode > 0).any()}
    panels = Panels(1, 1 + len(drawn), panel_size=(2.9 if len(drawn) > 1 else 3.8, 2.9))
    _draw_shapes(panels, stack)
    for column, (label, by_mode) in enumerate(drawn.items(), start=1):
        axes = panels.prepare(0, column, x=clock.label, y=label, log="y")
        use_few_x_ticks(axes)
        # A mode that the start leaves empty would stretch the axis over thirty decades.
        shown = np.where(by_mode > _ROUND_OFF * np.nanmax(by_mode), by_mode, np.nan)
        for mode, values in enumerate(shown.T[:_MOST_DRAWN]):
            panels.draw_curve(axes, _name(mode), clock.times, values, color=colour(mode), linestyle=linestyle(mode))
    add_legend(panels)
    if stack.count > _MOST_DRAWN:
        panels.add_note(f"Only the first {_MOST_DRAWN} of the {stack.count} modes are drawn.")
    return CaptionedFigure(panels, " ".join([_WHAT_A_SHAPE_IS, *notes]))


def _name(mode: int) -> str:
    return f"mode {mode + 1}"


def _draw_shapes(panels: Panels, stack: Stratification) -> None:
    """Each is constant within a layer, and jumps at an interface."""
    interfaces = np.cumsum([0, *stack.depths])
    depths = np.repeat(interfaces, 2)[1:-1]  # of each layer's top and bottom
    axes = panels.prepare(0, 0, x="shape", y="depth at rest [m]" if stack.is_in_si else "depth at rest")
    axes.axvline(0, color=GUIDE_GREY, linewidth=0.6, gid=GUIDE_LINE)
    for mode, shape in enumerate(stack.shapes.T[:_MOST_DRAWN]):
        panels.draw_curve(axes, _name(mode), np.repeat(shape, 2), depths, color=colour(mode), linestyle=linestyle(mode))
    axes.set_ylim(interfaces[-1], 0)


def _table(stack: Stratification, shares: Mapping[str, Array], notes: list[str]) -> Table:
    """It has a row for each mode. Each of the `shares` adds a column, by its heading."""
    units = ModeUnits.of(stack)
    header = ["mode", f"wave speed [{units.speed}]", f"deformation radius [{units.radius}]", *shares]
    rows = []
    for mode in range(min(stack.count, _MOST_LISTED)):
        radius = stack.radii[mode] / units.radius_size
        radius_cell = precise_text(radius) if np.isfinite(radius) else _NO_VALUE
        share_cells = [percent_text(by_mode[mode]) for by_mode in shares.values()]
        rows.append([str(mode + 1), precise_text(stack.speeds[mode]), radius_cell, *share_cells])
    sentences = [_WHAT_A_RADIUS_IS, *notes]
    if len(rows) < stack.count:
        sentences.append(f"These are the first {len(rows)} of the {stack.count} modes.")
    return Table("The speeds and the radii of the vertical modes", header, rows, " ".join(sentences))
