"""The maps of a region with open edges, which may lie on the sphere: its currents, its imbalance and its flags."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ...analysis.methods import MethodResult
from ...runtime.kernels import Array
from ...storage.results import Results
from ...variables.balance_file import BALANCE, FLAGS
from ...variables.flow import VELOCITY
from ..drawing.maps import MapCoordinates, MapPanels, map_coordinates, panel_height, read_result_map
from ..drawing.panels import CaptionedFigure
from ..drawing.style import GREEN, LAND_GREY, ORANGE, SKY_BLUE, VERMILION
from ..labels import file_units_suffix

_FLAT_SHAPE = 0.55  # a map whose height over its width is less than this gets the page's whole width


class Shade(NamedTuple):
    """How the points with one flag are shown."""

    label: str
    colour: str


# By the flag's name. Later ones are drawn over earlier ones.
FLAG_SHADES = {
    "near_edge": Shade("near an edge", SKY_BLUE),
    "near_coast": Shade("near a coast", GREEN),
    "limiter": Shade("limited", ORANGE),
    "not_converged": Shade("not converged", VERMILION),
    "near_equator_or_pole": Shade("near the equator or a pole", "0.35"),
    "land": Shade("land", LAND_GREY),
}


@dataclass(frozen=True)
class _Map:
    """What one panel shows."""

    title: str
    values: Array
    bar_label: str
    signed: bool = True


def currents(result: MethodResult) -> CaptionedFigure:
    """The balanced flow: its speed, how far it is from geostrophy, its vorticity and its divergence."""
    file = result.file
    u = read_result_map(result, "balanced_u")
    v = read_result_map(result, "balanced_v")
    correction = np.hypot(u - read_result_map(result, "geostrophic_u"), v - read_result_map(result, "geostrophic_v"))
    speed_units = file_units_suffix(file, "balanced_u")
    divergence_label = BALANCE["divergence"].symbol + file_units_suffix(file, "divergence")
    maps = [
        _Map("speed", np.hypot(u, v), f"|u|{speed_units}", signed=False),
        _Map("correction to geostrophy", correction, f"|u − u_g|{speed_units}", signed=False),
        _Map("Rossby number", read_result_map(result, "rossby_number"), "ζ/f"),
        _Map("divergence", read_result_map(result, "divergence"), divergence_label),
    ]
    return CaptionedFigure(_draw_maps(file, maps), "Grey is land, or has no answer.")


def imbalance(result: MethodResult) -> CaptionedFigure:
    """The two components of the velocity that is not balanced."""
    speed_units = file_units_suffix(result.file, "balanced_u")
    maps = [
        _Map(subject.symbol, read_result_map(result, f"imbalance_{subject.name}"), subject.symbol + speed_units)
        for subject in VELOCITY
    ]
    return CaptionedFigure(_draw_maps(result.file, maps), "The given flow less the balanced one.")


def read_flags(result: MethodResult) -> Array:
    """The map of the flags, with the bits that FLAGS names."""
    return read_result_map(result, "flags").astype(int)


def flags(result: MethodResult) -> CaptionedFigure:
    """Each point in the shade of its gravest flag."""
    bits = read_flags(result)
    shade_numbers = np.zeros(bits.shape, int)  # 0 is white, and the FLAG_SHADES count from 1
    for number, name in enumerate(FLAG_SHADES, start=1):
        shade_numbers[(bits & FLAGS[name]) > 0] = number

    panels = _panels_for(result.file, map_count=1)
    coordinates = panels.coordinates
    axes = panels.axes[0, 0]
    axes.imshow(
        shade_numbers,
        cmap=ListedColormap(["white", *(shade.colour for shade in FLAG_SHADES.values())]),
        vmin=-0.5,
        vmax=len(FLAG_SHADES) + 0.5,
        origin="lower",
        extent=coordinates.extent,
        interpolation="nearest",
    )
    coordinates.set_limits(axes)
    axes.set(xlabel=coordinates.x_label, ylabel=coordinates.y_label, aspect=_stretch(result.file))

    patches = [
        Patch(color=shade.colour, label=shade.label)
        for number, shade in enumerate(FLAG_SHADES.values(), start=1)
        if number in shade_numbers
    ]
    panels.figure.legend(handles=patches, loc="outside lower center", ncols=3)
    return CaptionedFigure(panels, "White points have no flag. The first three kinds keep their values.")


def _draw_maps(file: Results, maps: list[_Map]) -> MapPanels:
    panels = _panels_for(file, len(maps))
    _rows, columns = panels.axes.shape
    for place, shown in enumerate(maps):
        row, column = divmod(place, columns)
        panels.draw_map(row, column, shown.values, title=shown.title, bar_label=shown.bar_label, signed=shown.signed)
        panels.axes[row, column].set_aspect(_stretch(file))
    return panels


def _panels_for(file: Results, map_count: int) -> MapPanels:
    """Panels with about the shape of the region. They are in two columns, unless it is flat or there is one map."""
    coordinates = _coordinates(file)
    shape = _stretch(file) * coordinates.height_over_width
    if shape < _FLAT_SHAPE:
        columns = 1
        width = 8.4
    elif map_count == 1:
        columns = 1
        width = 5.5
    else:
        columns = 2
        width = 4.4
    map_width = 0.88 * width - 0.8  # in inches. The rest is for the colour bar and the labels
    height = panel_height(map_width * shape, at_most=5)
    panels = MapPanels(coordinates, math.ceil(map_count / columns), columns, panel_size=(width, height))
    panels.axes[0, 0].locator_params(nbins=7, steps=[1, 2, 3, 5, 6, 10])  # steps of 30° and 60° are round too
    return panels


def _is_on_sphere(file: Results) -> bool:
    return "latitude" in file.series


def _coordinates(file: Results) -> MapCoordinates:
    coordinates = map_coordinates(file)
    if _is_on_sphere(file):
        return replace(coordinates, x_label="longitude [°E]", y_label="latitude [°N]")
    return coordinates


def _stretch(file: Results) -> float:
    """How many times longer a unit of y is than one of x. On the sphere, it is taken at the mean latitude."""
    if not _is_on_sphere(file):
        return 1.0
    mean_latitude = file.series["y"].mean()
    return 1 / math.cos(math.radians(mean_latitude))
