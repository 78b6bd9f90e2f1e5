"""The vertical modes of a run in layers: their shapes, their speeds and radii, and what each holds of the flow."""

import numpy as np

from ..runtime.kernels import Array
from ..storage.in_si import is_in_si
from ..storage.one_layer import layer_count
from ..storage.results import Results
from ..variables.layers import DEFORMATION_RADIUS, IMBALANCE_BY_MODE, LAYER_DEPTH, MODE_SHAPE, MODE_SPEED
from ..variables.run_file import main_side
from .drawing.panels import GUIDE_LINE, CaptionedFigure, Panels, add_legend, use_few_x_ticks
from .drawing.style import GUIDE_GREY, colour, linestyle
from .labels import clock_of, file_units_suffix
from .notation import percent_text, precise_text
from .page import Page
from .text_blocks import Table

_MOST_DRAWN = 4
_MOST_LISTED = 12
_NO_VALUE = "–"


def describe_vertical_modes(page: Page, run: Results) -> None:
    """Add a figure and a table, unless there is only one mode."""
    if layer_count(run) > 1:
        page.add_figure("vertical-modes", "The vertical modes", _figure(run))
        page.add_table(_table(run), "vertical-modes-table")


def _energies(run: Results) -> str:
    """The name of the main model's energy by mode."""
    return f"{main_side(run.config.model)}_mode_energy"


def _figure(run: Results) -> CaptionedFigure:
    in_time = {_energies(run): f"energy{file_units_suffix(run, _energies(run))}"}
    caption = (
        "A mode's shape is its velocity in each layer, with an rms of 1 over the depth. Its energy is that of a weak "
        "flow, so the modes add up to the whole energy only roughly."
    )
    if IMBALANCE_BY_MODE.name in run.series:
        in_time[IMBALANCE_BY_MODE.name] = "imbalanced share of u"
        caption += " Its imbalance is the rms of its imbalanced velocity, over that of the whole velocity."

    panels = Panels(1, 1 + len(in_time), panel_size=(2.9 if len(in_time) > 1 else 3.8, 2.9))
    _draw_shapes(panels, run)
    clock = clock_of(run)
    for column, (name, label) in enumerate(in_time.items(), start=1):
        draw_by_mode(panels, column, clock.times, _without_round_off(run.series[name]), x=clock.label, y=label)
    add_legend(panels)
    return CaptionedFigure(panels, caption)


def _without_round_off(by_mode: Array) -> Array:
    """A mode that a start leaves empty would stretch a logarithmic axis over thirty decades."""
    return np.where(by_mode > 1e-12 * np.nan_to_num(by_mode).max(), by_mode, np.nan)


def draw_by_mode(panels: Panels, column: int, times: Array, by_mode: Array, *, x: str, y: str) -> None:
    """In this `column`, draw the first modes of a variable that is [time, mode]."""
    axes = panels.prepare(0, column, x=x, y=y, log="y")
    use_few_x_ticks(axes)
    for mode, values in enumerate(by_mode.T[:_MOST_DRAWN]):
        panels.draw_curve(axes, f"mode {mode + 1}", times, values, color=colour(mode), linestyle=linestyle(mode))
    if by_mode.shape[1] > _MOST_DRAWN:
        panels.add_note(f"Only the first {_MOST_DRAWN} of the {by_mode.shape[1]} modes are drawn.")


def _draw_shapes(panels: Panels, run: Results) -> None:
    """Each is constant within a layer, and jumps at an interface."""
    interfaces = np.cumsum([0, *run.series[LAYER_DEPTH.name]])
    depths = np.repeat(interfaces, 2)[1:-1]  # of each layer's top and bottom
    axes = panels.prepare(0, 0, x="shape", y=f"depth at rest{file_units_suffix(run, LAYER_DEPTH.name)}")
    axes.axvline(0, color=GUIDE_GREY, linewidth=0.6, gid=GUIDE_LINE)
    for mode, shape in enumerate(run.series[MODE_SHAPE.name].T[:_MOST_DRAWN]):
        in_layers = np.repeat(shape, 2)
        panels.draw_curve(axes, f"mode {mode + 1}", in_layers, depths, color=colour(mode), linestyle=linestyle(mode))
    axes.set_ylim(interfaces[-1], 0)


def _table(run: Results) -> Table:
    speed_unit, length_unit, length = ("m/s", "km", 1e3) if is_in_si(run) else ("U", "L", 1.0)
    energies = run.series[_energies(run)][-1]
    columns = {
        "mode": [str(mode + 1) for mode in range(len(energies))],
        f"wave speed [{speed_unit}]": [precise_text(speed) for speed in run.series[MODE_SPEED.name]],
        f"deformation radius [{length_unit}]": [
            precise_text(radius / length) if np.isfinite(radius) else _NO_VALUE
            for radius in run.series[DEFORMATION_RADIUS.name]
        ],
        "share of the last energy": [percent_text(each / energies.sum()) if each else _NO_VALUE for each in energies],
    }
    rows = [list(cells) for cells in zip(*columns.values(), strict=True)]
    note = "The deformation radius is the speed over f. Where f has no usual value, as on the sphere, its rms is used."
    if len(rows) > _MOST_LISTED:
        note += f" These are the first {_MOST_LISTED} of the {len(rows)} modes."
    return Table("The speeds and the deformation radii", list(columns), rows[:_MOST_LISTED], note)
