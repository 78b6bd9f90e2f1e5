"""Draws the fields of the sphere: each on a global map, and if that is asked for also from above the poles."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage
from matplotlib.patches import Polygon
from matplotlib.patheffects import AbstractPathEffect, withStroke

from ...runtime.kernels import Array
from .globe_pixels import GlobePixels
from .maps import (
    GlobeCoordinates,
    MapCoordinates,
    MapPanels,
    Picture,
    add_colour_bar,
    colour_limit,
    colour_map,
    thinning_of_grid,
)
from .panels import grid_of_panels
from .projections import HEMISPHERES, EqualEarth, PolarView, Projection, graticule
from .style import GUIDE_GREY, HOUSE_STYLE, LAND_GREY, STREAMLINES

_HALO: list[AbstractPathEffect] = [withStroke(linewidth=1.5, foreground="white")]  # to stand out on any colour
_GROUND_NOTE = "The black lines are contours of the ground."
_GROUND_LEVELS = np.array([0.2, 0.6])  # as shares of its greatest height above its mean
_GROUND_LINE: dict[str, Any] = {"colors": "black", "linewidths": 0.6, "path_effects": _HALO}

# In radii of the sphere: the room for the labels of the graticule.
_MARGIN = 0.3
_GAP = 0.7  # before a polar view

# In inches.
_WIDTHS = {1: 6.0, 2: 4.3}  # of a panel, by the number of columns
_LEAST_WIDTH = 3.1
_WIDTH_WITH_POLES = 8.7
_ROOM_BELOW_AND_ABOVE = 0.95  # for the colour bar and the title

# For a label on each side of its place: how far it is moved, in points, and how it is aligned.
_SIDES = {
    "left": ((-6, 0), "right", "center"),
    "right": ((2, 0), "left", "center"),
    "above": ((0, 1), "center", "bottom"),
    "below": ((0, -2), "center", "top"),
    "on": ((0, 0), "center", "center"),
}


@dataclass(frozen=True)
class _View:
    """A `projection`, whose middle lies at x = `middle` in its panel."""

    projection: Projection
    middle: float

    @property
    def extent(self) -> tuple[float, float, float, float]:
        half_width = self.projection.half_width
        half_height = self.projection.half_height
        return self.middle - half_width, self.middle + half_width, -half_height, half_height

    def points(self, x: Array, y: Array) -> Array:
        """Those of a line of the projection, in the panel, as matplotlib takes them."""
        return np.column_stack([self.middle + x, y])


def _views_of(coordinates: MapCoordinates) -> list[_View]:
    """The global map, and the polar views to the right of it."""
    assert isinstance(coordinates, GlobeCoordinates)
    views = [_View(EqualEarth(), middle=0.0)]
    for pole in coordinates.poles:
        projection = PolarView(pole)
        _, right, _, _ = views[-1].extent
        views.append(_View(projection, middle=right + _GAP + projection.half_width))
    return views


def _limits(views: list[_View]) -> tuple[tuple[float, float], tuple[float, float]]:
    """Those of x and of y in a panel that has these views."""
    left, _, _, _ = views[0].extent
    _, right, bottom, top = views[-1].extent
    return (left - _MARGIN, right + _MARGIN), (bottom - _MARGIN, top + _MARGIN / 2)


@functools.lru_cache(3)  # the views of a panel, which the next panel usually shares
def _pixels(
    projection: Projection, longitudes: tuple[float, ...], latitudes: tuple[float, ...], density: float
) -> GlobePixels:
    return GlobePixels(projection, np.array(longitudes), np.array(latitudes), density)


@dataclass(frozen=True)
class _GlobePicture:
    """The `Picture` of a field in all the views of a panel."""

    images: list[tuple[AxesImage, GlobePixels]]

    def set_data(self, values: Array, /) -> None:
        for image, pixels in self.images:
            image.set_data(pixels.of(values))


class GlobePanels(MapPanels):
    """They stand in for the maps of a box. A colour bar lies below its map, which needs all of the panel's width."""

    def __init__(self, coordinates: MapCoordinates, rows: int, columns: int, panel_size: tuple[float, float]) -> None:
        super().__init__(coordinates, rows, columns, panel_size)
        self._views = _views_of(coordinates)
        x_limits, _ = _limits(self._views)
        width, _ = panel_size
        self._pixels_a_radius = HOUSE_STYLE["savefig.dpi"] * width / np.ptp(x_limits)

    @classmethod
    def grid_for(cls, coordinates: MapCoordinates, count: int) -> tuple[int, int]:
        """A panel with polar views takes a row for itself."""
        return (count, 1) if len(_views_of(coordinates)) > 1 else grid_of_panels(count)

    @classmethod
    def fitted_to(cls, coordinates: MapCoordinates, *, rows: int, columns: int) -> "GlobePanels":
        views = _views_of(coordinates)
        width = _WIDTH_WITH_POLES if len(views) > 1 else _WIDTHS.get(columns, _LEAST_WIDTH)
        x_limits, y_limits = _limits(views)
        height = width * np.ptp(y_limits) / np.ptp(x_limits) + _ROOM_BELOW_AND_ABOVE
        return cls(coordinates, rows, columns, panel_size=(width, height))

    def _label_axes(self, row: int, column: int) -> None:
        """The graticule takes the place of the axes."""
        axes = self.axes[row, column]
        axes.set_axis_off()
        self._leave_empty(axes)

    def _leave_empty(self, axes: Axes) -> None:
        x_limits, y_limits = _limits(self._views)
        axes.set(xlim=x_limits, ylim=y_limits, aspect="equal")

    def _draw(
        self, axes: Axes, values: Array, coordinates: MapCoordinates, bar_label: str, limit: float, *, signed: bool
    ) -> Picture | None:
        assert isinstance(coordinates, GlobeCoordinates)
        sizes = np.abs(values[np.isfinite(values)])
        limit = limit or colour_limit(sizes)
        norm = Normalize(-limit if signed else 0, limit)
        images = []
        for view, pixels in self._views_with_pixels(coordinates):
            image = axes.imshow(
                pixels.of(values), origin="lower", extent=view.extent, cmap=colour_map(signed=signed), norm=norm
            )
            image.set_clip_path(_draw_outline(axes, view))
            images.append((image, pixels))
            _draw_graticule(axes, view)
            if coordinates.ground is not None:
                self._outline_ground(axes, view, pixels, coordinates.ground)
        add_colour_bar(axes, image, bar_label, limit, signed=signed, is_exceeded=sizes.max() > limit, is_below=True)
        self._explain_the_views()
        return _GlobePicture(images)

    def draw_flow(self, row: int, column: int, u: Array, v: Array) -> None:
        for view, pixels in self._views_with_pixels(self._coordinates_at[row, column]):
            along_x, along_y = pixels.direction_of(u, v)
            self.axes[row, column].streamplot(view.middle + pixels.x, pixels.y, along_x, along_y, **STREAMLINES)

    def _views_with_pixels(self, coordinates: MapCoordinates) -> Iterator[tuple[_View, GlobePixels]]:
        """For a map on the points of these `coordinates` that are read."""
        rows, columns = thinning_of_grid(len(coordinates.y), len(coordinates.x))
        points = tuple(coordinates.x[columns]), tuple(coordinates.y[rows])
        for view in self._views:
            yield view, _pixels(view.projection, *points, self._pixels_a_radius)

    def _outline_ground(self, axes: Axes, view: _View, pixels: GlobePixels, ground: Array) -> None:
        if ground.max() > 0:
            heights = pixels.only_inside(pixels.of(ground))
            axes.contour(view.middle + pixels.x, pixels.y, heights, _GROUND_LEVELS * ground.max(), **_GROUND_LINE)
            self.add_note(_GROUND_NOTE)

    def _explain_the_views(self) -> None:
        assert isinstance(self.coordinates, GlobeCoordinates)
        discs = " and the ".join(HEMISPHERES[pole] for pole in self.coordinates.poles)
        if discs:
            self.add_note(
                f"On the left is the whole sphere, and beside it the {discs} hemisphere, seen from above the pole. "
                "The projections, Equal Earth and Lambert's, keep areas."
            )


def _draw_outline(axes: Axes, view: _View) -> Polygon:
    """It lies under the image, so that its grey shows where that has no values."""
    points = view.points(*view.projection.outline())
    outline = Polygon(points, facecolor=LAND_GREY, edgecolor="black", linewidth=1.2, zorder=-1)
    axes.add_patch(outline)
    return outline


def _draw_graticule(axes: Axes, view: _View) -> None:
    lines = [view.points(*line) for line in graticule(view.projection)]
    axes.add_collection(LineCollection(lines, colors=GUIDE_GREY, linewidths=0.3, alpha=0.6))
    for label in view.projection.labels():
        offset, horizontal, vertical = _SIDES[label.side]
        axes.annotate(
            label.text,
            xy=(view.middle + label.x, label.y),
            xytext=offset,
            textcoords="offset points",
            horizontalalignment=horizontal,
            verticalalignment=vertical,
            fontsize=6.5,
            path_effects=_HALO if label.side == "on" else [],
        )
