"""Figures of a region with open edges, which may lie on the sphere: fields, and flags."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ...runtime.kernels import Array
from ..notation import percent_text
from .maps import MapPanels, panel_height
from .true_maps import TrueMap

_FLAT_SHAPE = 0.55  # a map whose height over its width is less than this gets the page's whole width


@dataclass(frozen=True)
class Shown:
    """What one panel shows."""

    title: str
    values: Array
    bar_label: str
    signed: bool = True
    highest: float = math.inf  # the colours run no further, whatever the values are
    flow: tuple[Array, Array] | None = None  # eastward and northward, for streamlines


class Shade(NamedTuple):
    """How the points with one flag are shown."""

    bit: int
    label: str
    colour: str


_NO_FLAG = Shade(0, "no flag", "#f3f6fa")


def draw_maps(true_map: TrueMap, maps: list[Shown]) -> MapPanels:
    """A panel for each of the `maps`."""
    panels = _panels_for(true_map, len(maps))
    _rows, columns = panels.axes.shape
    for place, shown in enumerate(maps):
        row, column = divmod(place, columns)
        pixels = true_map.pixels(shown.values)
        limit = shown.highest if (abs(pixels) > shown.highest).any() else 0
        panels.draw_map(
            row, column, pixels, title=shown.title, bar_label=shown.bar_label, limit=limit, signed=shown.signed
        )
        if shown.flow:
            true_map.draw_streamlines(panels.axes[row, column], *shown.flow)
        true_map.finish(panels.axes[row, column])
    return panels


def draw_flags(true_map: TrueMap, flags: Array, shades: Sequence[Shade]) -> MapPanels:
    """Each point in the last of the `shades` whose flag it has. One with none is nearly white."""
    shade_numbers = np.zeros(flags.shape)
    for number, shade in enumerate(shades, start=1):
        shade_numbers[(flags & shade.bit) > 0] = number

    panels = _panels_for(true_map, map_count=1)
    coordinates = panels.coordinates
    axes = panels.axes[0, 0]
    axes.imshow(
        true_map.pixels(shade_numbers),
        cmap=ListedColormap([_NO_FLAG.colour, *(shade.colour for shade in shades)]),
        vmin=-0.5,
        vmax=len(shades) + 0.5,
        origin="lower",
        extent=coordinates.extent,
        interpolation="nearest",
    )
    axes.set(xlabel=coordinates.x_label, ylabel=coordinates.y_label)
    true_map.finish(axes)
    present = [shade for number, shade in enumerate([_NO_FLAG, *shades]) if number in shade_numbers]
    patches = [Patch(facecolor=shade.colour, edgecolor="0.5", linewidth=0.3, label=shade.label) for shade in present]
    panels.figure.legend(handles=patches, loc="outside lower center", ncols=3)
    return panels


def flagged_shares(flags: Array, shades: Sequence[Shade]) -> list[str]:
    """A phrase such as "12 % near a coast", for each of the `shades` whose bit some of the `flags` have."""
    shares = {shade.label: float(np.mean((flags & shade.bit) > 0)) for shade in shades if flags.size}
    return [f"{percent_text(share)} {label}" for label, share in shares.items() if share]


def _panels_for(true_map: TrueMap, map_count: int) -> MapPanels:
    """Panels with about the shape of the region. They are in two columns, unless it is flat or there is one map."""
    coordinates = true_map.coordinates
    shape = true_map.stretch * coordinates.height_over_width
    if shape < _FLAT_SHAPE:
        columns = 1
        widest = 8.4
    elif map_count == 1:
        columns = 1
        widest = 7.0
    else:
        columns = 2
        widest = 4.4
    map_width = 0.88 * widest - 0.8  # in inches. The rest is for the colour bar and the labels
    height = panel_height(map_width * shape, at_most=6.5 if map_count == 1 else 5)
    width = min(widest, max(height / shape + 1.8, 4.4))
    return MapPanels(coordinates, math.ceil(map_count / columns), columns, panel_size=(width, height))
