"""Reads fields from our files, and draws them as maps."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...analysis.methods import MethodResult
from ...runtime.kernels import Array
from ...storage.results import Results
from ...variables.flow import TOPOGRAPHY
from ..notation import power_of_ten_text, units_suffix, with_true_minus
from .panels import Panels, grid_of_panels
from .rims import ShadedRim, rim_of
from .style import LAND_GREY, STREAMLINES

OWN_SCALES = "Each map has its own colour scale, so read the bars to compare sizes."

FEW_POINTS = 8  # a box that is no more points across is too narrow for a map, if it is also long

MOST_PIXELS = 1024  # along a side of a map; larger fields are read with a stride
_METRES = re.compile("m|met(er|re)s?")
_WIDEST_IN_METRES = 5e3  # a wider box is shown in km
_COLOURED_QUANTILE = 0.999  # the colour scale ends there, so that a few extreme points do not stretch it
_LEAST_PLAIN_LIMIT = 0.1  # a colour bar that ends outside this range takes a power of ten out of its labels
_GREATEST_PLAIN_LIMIT = 1000

# Sizes in inches.
_LEAST_MAP_HEIGHT = 1.2
_TITLE_HEIGHT = 0.35


@dataclass(frozen=True)
class MapCoordinates:
    """The evenly spaced centres of a field's cells, the labels of the two axes, and the rim on them."""

    x: Array
    y: Array
    x_label: str
    y_label: str
    rim: ShadedRim = field(default_factory=ShadedRim)

    @property
    def height_over_width(self) -> float:
        return float(np.ptp(self.y) / np.ptp(self.x))

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The outer edges of the first and the last cell along x, and then along y, as `imshow` wants them."""
        return (*_outer_edges(self.x), *_outer_edges(self.y))

    def spread_over(self, values: Array) -> tuple[Array, Array]:
        """An x for each column and a y for each row of a map, which may be thinned, or be of another grid."""
        rows, columns = values.shape
        return np.linspace(self.x[0], self.x[-1], columns), np.linspace(self.y[0], self.y[-1], rows)

    def set_limits(self, axes: Axes) -> None:
        """Show all the cells, with x and y rising even if the file has them falling."""
        axes.set(xlim=sorted(_outer_edges(self.x)), ylim=sorted(_outer_edges(self.y)))


@dataclass(frozen=True)
class GlobeCoordinates(MapCoordinates):
    """Those of the sphere. x is the longitude and y the latitude, which is not quite evenly spaced."""

    ground: Array | None = None  # its map, which every other map outlines
    poles: tuple[int, ...] = ()  # those from above which a field is shown too


def _outer_edges(centres: Array) -> tuple[float, float]:
    half_cell = (centres[1] - centres[0]) / 2
    return centres[0] - half_cell, centres[-1] + half_cell


def is_shown_in_km(x: Array, units: str) -> bool:
    """Whether a plane's coordinate is in metres, and so wide that kilometres read better."""
    return bool(_METRES.fullmatch(units) and np.nanmax(x) - np.nanmin(x) > _WIDEST_IN_METRES)


def map_coordinates(file: Results) -> MapCoordinates:
    """The file's x and y, in its own units, or in km if those are metres and the box is wide."""
    if file.is_on_sphere:
        return _globe_coordinates(file)
    x = file.series["x"]
    y = file.series["y"]
    units = file.labels["x"]["units"]
    if is_shown_in_km(x, units):
        x = x / 1e3
        y = y / 1e3
        units = "km"
    suffix = units_suffix(units)
    return MapCoordinates(x, y, x_label=f"x{suffix}", y_label=f"y{suffix}", rim=rim_of(file, x, y))


def _globe_coordinates(file: Results) -> GlobeCoordinates:
    ground = read_map(file, TOPOGRAPHY.name) if TOPOGRAPHY.name in file.fields else None
    longitude = file.series["longitude"]
    latitude = file.series["latitude"]
    return GlobeCoordinates(longitude, latitude, "longitude [°E]", "latitude [°N]", ground=ground)


def thinning(file: Results) -> tuple[slice, slice]:
    """The rows and the columns that are drawn, which are no more than a picture can show."""
    nx, ny = file.n
    return thinning_of_grid(ny, nx)


def thinning_of_grid(ny: int, nx: int) -> tuple[slice, slice]:
    """Both axes have one stride, unless that would leave less than a few points of the shorter."""
    stride = math.ceil(max(ny, nx) / MOST_PIXELS)
    rows, columns = (np.s_[:: min(stride, max(1, points // FEW_POINTS))] for points in (ny, nx))
    return rows, columns


def read_map(file: Results, name: str, *index: int) -> Array:
    """Those points of the field `name`, at the `index` of its leading axes."""
    return file.field(name, *index, *thinning(file))


def area_mean(file: Results, maps: Array) -> float:
    """The mean of the finite values of a map that `read_map` gave, or of a stack of them."""
    is_finite = np.isfinite(maps)
    if not is_finite.any():
        return math.nan
    if not file.is_on_sphere:
        return float(maps[is_finite].mean())
    rows, _ = thinning(file)
    weights = np.broadcast_to(file.series["area_weight"][rows, np.newaxis], maps.shape)
    return float(np.average(maps[is_finite], weights=weights[is_finite]))


def read_result_map(result: MethodResult, name: str) -> Array:
    """The same for a field of a balance file, as one method found it for one record."""
    return read_map(result.file, name, *result.index)


def evenly_chosen_outputs(outputs: int, most: int) -> list[int]:
    """All of so many outputs, or an even choice from the first to the last if they are too many."""
    places = np.linspace(0, outputs - 1, min(outputs, most))
    return [round(place) for place in places.tolist()]


def panel_height(map_height: float, *, at_most: float) -> float:
    """The height of a panel in inches, for a map that its shape would make `map_height` tall, and its title."""
    return min(max(map_height, _LEAST_MAP_HEIGHT), at_most) + _TITLE_HEIGHT


class Picture(Protocol):
    """A field in a panel. A film gives it new values for each frame."""

    def set_data(self, values: Array, /) -> None: ...


class MapPanels(Panels):
    """A figure whose panels are maps with the same `coordinates`."""

    # What a caption says of the scales.
    own_scales = OWN_SCALES
    one_scale = "The maps have one colour scale."
    scale_name = "colour scale"

    _shares_y = True

    def __init__(self, coordinates: MapCoordinates, rows: int, columns: int, panel_size: tuple[float, float]) -> None:
        super().__init__(rows, columns, panel_size=panel_size, sharex=True, sharey=self._shares_y)
        self.figure.set_layout_engine("compressed")  # with maps of a fixed shape, the usual one cuts off labels
        self.coordinates = coordinates
        self._coordinates_at = dict.fromkeys(self.places, coordinates)

    @classmethod
    def grid_for(cls, coordinates: MapCoordinates, count: int) -> tuple[int, int]:
        """The rows and the columns for so many maps."""
        return grid_of_panels(count)

    @classmethod
    def fitted_to(cls, coordinates: MapCoordinates, *, rows: int, columns: int) -> "MapPanels":
        """Panels that fit the page's width, and have about the shape of the box."""
        width = 3.1 if columns > 2 else 4.3
        map_width = width - 0.9  # the rest is for the colour bar
        height = panel_height(map_width * coordinates.height_over_width, at_most=4.5)
        return cls(coordinates, rows, columns, panel_size=(width, height))

    def use_coordinates(self, of_each: Iterable[MapCoordinates]) -> None:
        """Give the first of the `places` their own. The runs of a sweep may differ in their rim, grid or ground."""
        self._coordinates_at.update(zip(self.places, of_each, strict=False))

    def draw_map(
        self,
        row: int,
        column: int,
        values: Array | None,
        *,
        title: str,
        bar_label: str,
        limit: float = 0,
        signed: bool = True,
        round_off: float = 0,
    ) -> Picture | None:
        """Draw a map with a colour bar of its own, and return its image. With no values, the panel says so instead.

        The colours run up to `limit`, which 0 leaves to the values. They start at −limit if `signed`, and else at 0.
        If it is left to values that are no larger than `round_off`, the panel says that they are zero.
        """
        axes = self.axes[row, column]
        axes.set_title(title)
        self._label_axes(row, column)
        if values is None or not np.isfinite(values).any():
            self._say(axes, "not stored" if values is None else "no values")
            return None
        sizes = np.abs(values[np.isfinite(values)])
        if not limit and sizes.max() <= round_off:
            within = f"\nto within {power_of_ten_text(sizes.max())}" if sizes.any() else ""
            self._say(axes, f"{bar_label}\nis zero{within}")
            return None

        coordinates = self._coordinates_at[row, column]
        self.add_note(coordinates.rim.note)
        return self._draw(axes, values, coordinates, bar_label, limit, signed=signed)

    def draw_flow(self, row: int, column: int, u: Array, v: Array) -> None:
        """Add the streamlines of a velocity to a map that is drawn."""
        x, y = self.coordinates.spread_over(u)
        self.axes[row, column].streamplot(x, y, u, v, **STREAMLINES)
        self.coordinates.set_limits(self.axes[row, column])

    def _label_axes(self, row: int, column: int) -> None:
        is_bottom_row = row == len(self.axes) - 1
        self.axes[row, column].set(
            xlabel=self.coordinates.x_label if is_bottom_row else "",
            ylabel=self.coordinates.y_label if column == 0 else "",
        )

    def _draw(
        self, axes: Axes, values: Array, coordinates: MapCoordinates, bar_label: str, limit: float, *, signed: bool
    ) -> Picture | None:
        sizes = np.abs(values[np.isfinite(values)])
        limit = limit or colour_limit(sizes)
        image: AxesImage = axes.imshow(
            values,
            origin="lower",
            extent=self.coordinates.extent,
            cmap=colour_map(signed=signed),
            norm=Normalize(-limit if signed else 0, limit),
        )
        axes.set_facecolor(LAND_GREY)
        self.coordinates.set_limits(axes)
        coordinates.rim.shade_map(axes)
        add_colour_bar(axes, image, bar_label, limit, signed=signed, is_exceeded=sizes.max() > limit)
        return image

    def _say(self, axes: Axes, text: str) -> None:
        """Put words in the place of a map."""
        axes.text(0.5, 0.5, text, horizontalalignment="center", verticalalignment="center", transform=axes.transAxes)
        self._leave_empty(axes)

    def _leave_empty(self, axes: Axes) -> None:
        axes.set_aspect("equal")
        self.coordinates.set_limits(axes)


def colour_map(*, signed: bool) -> str:
    return "RdBu_r" if signed else "viridis"


def add_colour_bar(
    axes: Axes,
    image: ScalarMappable,
    label: str,
    limit: float,
    *,
    signed: bool,
    is_exceeded: bool,
    width: float = 0.05,
    is_below: bool = False,
) -> None:
    """The bar ends in arrows if some values exceed the `limit`. Its `width` is a share of the panel's side."""
    factor = 1.0
    if not _LEAST_PLAIN_LIMIT <= limit < _GREATEST_PLAIN_LIMIT:
        factor = 10.0 ** math.floor(math.log10(limit))
        label += f", ×{power_of_ten_text(factor)}"
    arrows = "neither"
    if is_exceeded:
        arrows = "both" if signed else "max"
    beside = (1.04, 0, width, 1)  # as tall as the map, whatever its shape
    below = (0.2, -0.02 - width, 0.6, width)
    axes.figure.colorbar(
        image,
        cax=axes.inset_axes(below if is_below else beside),
        orientation="horizontal" if is_below else "vertical",
        label=label,
        ticks=MaxNLocator(5, symmetric=signed, steps=[1, 2, 5, 10]),
        format=FuncFormatter(lambda value, _position: with_true_minus(f"{value / factor:.3g}")),
        extend=arrows,
    )


def colour_limit(sizes: Array) -> float:
    """Where the colour scale ends, for these absolute values. It is positive even if nearly all, or all, are 0."""
    for limit in (np.quantile(sizes, _COLOURED_QUANTILE), sizes.max()):
        if limit > 0:
            return float(limit)
    return 1.0
