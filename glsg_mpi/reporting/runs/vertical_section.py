"""A vertical section through a run in layers: its interfaces, any ground, and the velocity across it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ...analysis.studies import MissingData, last_output
from ...runtime.kernels import Array
from ...storage.one_layer import one_layer
from ...storage.results import Results
from ...variables.flow import TOPOGRAPHY, U, V
from ...variables.layers import LAYER_DEPTH
from ...variables.run_file import SIDES, main_side
from ...variables.variable import Variable
from ..drawing.lines import is_narrow
from ..drawing.maps import add_colour_bar, colour_map, map_coordinates, read_map, thinning
from ..drawing.panels import CaptionedFigure, Panels, add_legend, use_short_y_labels
from ..drawing.style import BLACK, LAND_GREY, colour, linestyle
from ..labels import file_units_suffix, output_label, symbol_with_units
from ..layers import shown_layers
from ..notation import precise_text
from .zonal_mean import edges_between

_ROOM_BELOW = 0.06  # for the ground or the abyss, as a share of the whole depth
_ROOM_ABOVE = 0.02
_MANY_INTERFACES = 12  # whose lines would hide the colours, unless they are thin
_BAR_WIDTH = 0.02  # as a share of a panel's


@dataclass(frozen=True)
class _Line:
    """Where the section stands. `index` takes its `points` from a map, and `across` is the velocity through it."""

    index: tuple[int | slice, int | slice]
    points: Array
    label: str  # of the axis along it
    place: str  # on the other axis, in words
    across: Variable


def vertical_sections(run: Results) -> CaptionedFigure:
    """One section at the start and at the end, of shallow water or else of the balance model."""
    side = main_side(run.config.model)
    if f"{side}_h" not in run.fields:
        raise MissingData(f"it needs the field {side}_h")
    if TOPOGRAPHY.name in run.fields:
        guide, why = read_map(run, TOPOGRAPHY.name), "the ground varies most"
    else:
        guide = read_map(one_layer(run, 0), f"{side}_h", last_output(run))
        why = "the depth of the top layer varies most at the end"
    line = _liveliest_line(run, guide)
    velocity = f"{side}_{line.across.name}"
    if velocity not in run.fields:
        raise MissingData(f"it needs the field {velocity}")

    outputs = sorted({0, last_output(run)})
    panels = Panels(len(outputs) + 1, 1, panel_size=(7.4, 2.3), sharex=True)
    for axes, output in zip(panels.axes.flat, outputs, strict=False):
        depths, speeds = (run.field(name, output, np.s_[:], *line.index) for name in (f"{side}_h", velocity))
        interfaces = _interfaces(run, line, depths)
        _draw_velocity(axes, line.points, interfaces, speeds, symbol_with_units(line.across, run))
        _draw_interfaces(axes, line.points, interfaces, is_on_abyss=bool(run.config.abyss))
        axes.set(title=output_label(run, output), ylabel=f"height{file_units_suffix(run, LAYER_DEPTH.name)}")
    _draw_displacements(panels, run, line, interfaces)
    rim = map_coordinates(run).rim
    rim.shade_line_plot(panels.axes[-1, 0], along="y" if line.across is U else "x")
    panels.add_note(rim.note)

    below = "The hatched abyss is at rest, under a level surface." if run.config.abyss else "The ground is grey."
    caption = (
        f"At {line.place}, where {why}. The lines are the {SIDES[side]} interfaces, and the colours the velocity "
        f"across the section, each panel with its own scale. {below} The last panel magnifies how far the interfaces "
        "have moved."
    )
    return CaptionedFigure(panels, caption)


def _liveliest_line(run: Results, guide: Array) -> _Line:
    """That along which the map `guide` varies most.

    It goes from south to north, and so across any jet, unless the box is too narrow for that.
    """
    coordinates = map_coordinates(run)
    rows, columns = thinning(run)
    if is_narrow(coordinates) and len(coordinates.x) > len(coordinates.y):
        row = int(np.ptp(guide, axis=1).argmax()) * rows.step
        place = _place_text(coordinates.y_label, coordinates.y[row])
        return _Line((row, columns), coordinates.x[columns], coordinates.x_label, place, V)
    column = int(np.ptp(guide, axis=0).argmax()) * columns.step
    place = _place_text(coordinates.x_label, coordinates.x[column])
    return _Line((rows, column), coordinates.y[rows], coordinates.y_label, place, U)


def _place_text(label: str, value: float) -> str:
    """Such as "x = 300 km", for the label "x [km]"."""
    name, _, units = label.removesuffix("]").partition(" [")
    return f"{name} = {precise_text(value)} {units}".rstrip()


def _interfaces(run: Results, line: _Line, depths: Array) -> Array:
    """The heights of each layer's top and of the lowest one's bottom, over the surface at rest, as [interface, point].

    On an abyss the surface hardly moves, so they hang from it. Otherwise they are piled up from the ground.
    """
    below_the_surface = np.cumsum([np.zeros_like(depths[0]), *depths], axis=0)
    if run.config.abyss:
        return -below_the_surface
    ground = run.field(TOPOGRAPHY.name, *line.index) if TOPOGRAPHY.name in run.fields else 0.0
    surface = ground + below_the_surface[-1] - run.series[LAYER_DEPTH.name].sum()
    heights: Array = surface - below_the_surface
    return heights


def _draw_velocity(axes: Axes, points: Array, interfaces: Array, speeds: Array, label: str) -> None:
    """Fill each layer with its colours, in a cell for each point."""
    limit = float(np.abs(speeds).max()) or 1.0
    norm = Normalize(-limit, limit)
    colours = ScalarMappable(norm, colour_map(signed=True))
    # A cell has a corner at its own point too, so that it follows the interfaces' lines.
    corners = np.sort(np.concatenate([points, edges_between(points)[1:-1]]))
    rising = np.argsort(points)
    at_corners = [np.interp(corners, points[rising], heights[rising]) for heights in interfaces]
    for (top, bottom), in_layer in zip(pairwise(at_corners), speeds, strict=True):
        in_half_cells = np.repeat(in_layer[rising], 2)[np.newaxis, 1:-1]
        mesh = ([corners, corners], [bottom, top], in_half_cells)
        axes.pcolormesh(*mesh, cmap=colours.get_cmap(), norm=norm, shading="flat", rasterized=True)
    add_colour_bar(axes, colours, label, limit, signed=True, is_exceeded=False, width=_BAR_WIDTH)


def _draw_interfaces(axes: Axes, points: Array, interfaces: Array, *, is_on_abyss: bool) -> None:
    whole_depth = np.ptp(interfaces)
    lowest = interfaces.min() - _ROOM_BELOW * whole_depth
    axes.plot(points, interfaces.T, color=BLACK, linewidth=0.7 if len(interfaces) < _MANY_INTERFACES else 0.3)
    if is_on_abyss:
        axes.fill_between(points, lowest, interfaces[-1], facecolor="none", edgecolor=LAND_GREY, hatch="//")
    else:
        axes.fill_between(points, lowest, interfaces[-1], color=LAND_GREY, linewidth=0)
    axes.set(xlim=(points.min(), points.max()), ylim=(lowest, interfaces.max() + _ROOM_ABOVE * whole_depth))


def _draw_displacements(panels: Panels, run: Results, line: _Line, interfaces: Array) -> None:
    """In the last panel, for the last output. Beside the whole depth they may be too small to see."""
    y_label = f"height over that at rest{file_units_suffix(run, LAYER_DEPTH.name)}"
    axes = panels.prepare(len(panels.axes) - 1, 0, x=line.label, y=y_label, title=output_label(run, -1))
    use_short_y_labels(axes)
    at_rest = -np.cumsum([0, *run.series[LAYER_DEPTH.name]])
    displacements = interfaces - at_rest[:, np.newaxis]
    face, moving = ("bottom", displacements[1:]) if run.config.abyss else ("top", displacements[:-1])
    for i, (name, layer) in enumerate(shown_layers(run).items()):
        heights = moving[layer.layer_index]
        panels.draw_curve(axes, f"{face} of {name}", line.points, heights, color=colour(i), linestyle=linestyle(i))
    add_legend(panels)
