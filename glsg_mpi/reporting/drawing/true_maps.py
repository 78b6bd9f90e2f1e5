"""Lays the points of any grid out as they lie on the Earth or on their plane, on even pixels.

A `View` says how the map is seen: a plane as it is, and the Earth from the side or from above a pole.
"""

import math
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import AbstractPathEffect, withStroke
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from scipy import ndimage, spatial

from ...intake.meaning.positions import with_holes_as_nan
from ...parameters import earth
from ...runtime.kernels import Array
from ..notation import units_suffix
from .maps import MapCoordinates, is_shown_in_km
from .style import GUIDE_GREY

_POLAR_LATITUDE = 78.0  # a map that reaches so far, and stays in one hemisphere, is seen from above its pole
_KM_A_DEGREE = earth.METRES_A_DEGREE / 1e3
_COARSEST_STEP = 15.0  # degrees; a wider gap between longitudes is no step of a grid
_EASTERNMOST_MIDDLE = 200.0  # a map whose middle lies further east has negative longitudes
_HALO: list[AbstractPathEffect] = [withStroke(linewidth=2.5, foreground="white")]

_PIXELS = 640  # along the longer side
_SCALE_SHARE = 0.22  # of a map's width, which its scale is at most


class View(Protocol):
    """From a grid's coordinates to the two axes of a picture."""

    labels: tuple[str, str]
    stretch: float  # how many times longer a unit of the picture's y is than one of its x
    km_a_unit: float | None  # along the picture's x, at its middle. None if the axes are the scale

    def project(self, x: Array, y: Array) -> Array:
        """The picture's two coordinates, stacked."""

    def direction(self, x: Array, y: Array, u: Array, v: Array) -> Array:
        """Which way a flow with these components points, in the picture's coordinates."""

    def decorate(self, axes: Axes, coordinates: MapCoordinates) -> None:
        """Add what the axes themselves do not tell."""


class _PlaneView:
    stretch = 1.0
    km_a_unit: float | None = None

    def __init__(self, x: Array, units: str) -> None:
        is_wide = is_shown_in_km(x, units)
        self._factor = 1e-3 if is_wide else 1.0
        suffix = units_suffix("km" if is_wide else units)
        self.labels = (f"x{suffix}", f"y{suffix}")

    def project(self, x: Array, y: Array) -> Array:
        return self._factor * np.stack([x, y])

    def direction(self, x: Array, y: Array, u: Array, v: Array) -> Array:
        return np.stack([u, v])

    def decorate(self, axes: Axes, coordinates: MapCoordinates) -> None:
        """Its axes tell all."""


class _SideView:
    """Longitude against latitude, with shapes that are true at the middle latitude."""

    labels = ("longitude [°E]", "latitude [°N]")

    def __init__(self, longitude: Array, latitude: Array) -> None:
        middle = math.radians(np.nanmin(latitude) + np.nanmax(latitude)) / 2
        self.stretch = 1 / math.cos(middle)
        self.km_a_unit: float | None = _KM_A_DEGREE * math.cos(middle)
        self._west = _western_edge(longitude)

    def project(self, x: Array, y: Array) -> Array:
        return np.stack([self._west + (x - self._west + 1e-6) % 360, y])

    def direction(self, x: Array, y: Array, u: Array, v: Array) -> Array:
        return np.stack([u / np.maximum(np.cos(np.radians(y)), 0.01), v])

    def decorate(self, axes: Axes, coordinates: MapCoordinates) -> None:
        axes.locator_params(nbins=6, steps=[1, 2, 3, 5, 6, 10])  # steps of 30° and 60° are round too


def _western_edge(longitude: Array) -> float:
    """A map begins after the widest stretch of longitudes that it lacks. One of the whole world keeps its seam."""
    present = np.unique(longitude[np.isfinite(longitude)] % 360)
    gaps = np.diff(present, append=present[0] + 360)
    widest_gap = gaps.max()
    third_widest_gap = np.sort(gaps)[-3:].min()
    is_whole_circle = widest_gap < min(2 * third_widest_gap, _COARSEST_STEP)
    if is_whole_circle:
        return float(np.nanmin(longitude))
    west = float(present[(gaps.argmax() + 1) % len(present)])
    middle = west + (360 - widest_gap) / 2
    return west - 360 if middle > _EASTERNMOST_MIDDLE else west


class _PolarView:
    """From above a pole, with true distances from it. The map's own middle longitude points to the viewer."""

    labels = ("", "")
    stretch = 1.0
    km_a_unit: float | None = _KM_A_DEGREE

    def __init__(self, longitude: Array, latitude: Array) -> None:
        self._sign = 1 if np.nanmean(latitude) > 0 else -1
        mean = np.nanmean(np.exp(1j * np.radians(longitude)))
        self._middle = float(np.angle(mean, deg=True)) if abs(mean) > 0.3 else 0.0

    def _outward(self, longitude: Array) -> Array:
        """The direction away from the pole, as x + iy."""
        return -1j * self._sign * np.exp(1j * self._sign * np.radians(longitude - self._middle))

    def project(self, x: Array, y: Array) -> Array:
        place = (90 - self._sign * y) * self._outward(x)
        return np.stack([place.real, place.imag])

    def direction(self, x: Array, y: Array, u: Array, v: Array) -> Array:
        flow = self._sign * self._outward(x) * (1j * u - v)
        return np.stack([flow.real, flow.imag])

    def decorate(self, axes: Axes, coordinates: MapCoordinates) -> None:
        """Parallels and meridians, with their values."""
        axes.set(xticks=[], yticks=[])
        place = coordinates.x + 1j * coordinates.y[:, np.newaxis]
        latitude = self._sign * (90 - abs(place))
        turn = self._sign * np.angle(place / (-1j * self._sign), deg=True)
        style: dict[str, Any] = {"colors": GUIDE_GREY, "linewidths": 0.4, "linestyles": "solid"}
        parallels = axes.contour(coordinates.x, coordinates.y, latitude, levels=4, **style)
        longitude = np.ma.masked_where((abs(turn) > 172) | (abs(place) < 2), self._middle + turn)
        meridians = axes.contour(coordinates.x, coordinates.y, longitude, levels=np.arange(-360, 361, 30), **style)
        labels = parallels.clabel(fmt=lambda value: f"{abs(value):g}°{'N' if value > 0 else 'S'}", fontsize=7)
        labels += meridians.clabel(fmt=lambda value: f"{(value + 180) % 360 - 180:g}°E", fontsize=7)
        for label in labels:
            label.set_path_effects(_HALO)


def view_for(x: Array, y: Array, units: str | None) -> View:
    """The view for points at these coordinates, which are longitudes and latitudes if `units` is None."""
    if units is not None:
        return _PlaneView(x, units)
    is_in_one_hemisphere = np.nanmin(y) * np.nanmax(y) > 0
    return _PolarView(x, y) if is_in_one_hemisphere and np.nanmax(abs(y)) > _POLAR_LATITUDE else _SideView(x, y)


class TrueMap:
    """The picture of a grid whose points have the coordinates `x` and `y`, each [row, column].

    They are longitudes and latitudes if `units` is None.
    """

    def __init__(self, x: Array, y: Array, units: str | None) -> None:
        x, y = with_holes_as_nan(x, y) if units is None else (x, y)
        self._view = view_for(x, y, units)
        self._x = x
        self._y = y
        self.stretch = self._view.stretch
        to_square = np.reshape([1, self.stretch], (2, 1, 1))
        places = self._view.project(x, y) * to_square
        reach = _reach(places)
        is_known = np.isfinite(places[0] + places[1] + reach)
        known_places = places[:, is_known]

        margin = np.median(reach[is_known]) / 2
        lows = known_places.min(axis=1) - margin
        highs = known_places.max(axis=1) + margin
        pixel = (highs - lows).max() / _PIXELS
        centres_x, centres_y = (_centres(low, high, pixel) for low, high in zip(lows, highs, strict=True))
        self.coordinates = MapCoordinates(centres_x, centres_y / self.stretch, *self._view.labels)
        self._pixels_a_cell = 2 * margin / pixel

        # Each pixel shows the nearest point, if it lies in that point's cell or in a chink between cells.
        pixels = np.stack(np.meshgrid(centres_x, centres_y), axis=-1)
        distance, nearest = spatial.KDTree(known_places.T).query(pixels, distance_upper_bound=reach[is_known].max())
        self._point_of_pixel = np.flatnonzero(is_known).take(nearest, mode="clip")
        is_in_a_cell = distance <= reach.ravel()[self._point_of_pixel]
        self._is_covered = is_in_a_cell | (ndimage.binary_fill_holes(is_in_a_cell) & np.isfinite(distance))

    def pixels(self, values: Array) -> Array:
        """A field of the grid, on the pixels. Those that the grid does not cover are NaN."""
        return np.where(self._is_covered, values.ravel()[self._point_of_pixel], np.nan)

    def finish(self, axes: Axes) -> None:
        """Give a panel its shape and its scale, and make it white where there is no grid."""
        outside = np.ma.masked_array(np.zeros(self._is_covered.shape), self._is_covered)
        axes.imshow(
            outside,
            cmap=ListedColormap(["white"]),
            origin="lower",
            extent=self.coordinates.extent,
            interpolation="nearest",
        )
        self._view.decorate(axes, self.coordinates)
        self._add_scale(axes)
        self.coordinates.set_limits(axes)
        axes.set_aspect(self.stretch)

    def _add_scale(self, axes: Axes) -> None:
        km_a_unit = self._view.km_a_unit
        if km_a_unit is None:
            return
        longest = _SCALE_SHARE * km_a_unit * np.ptp(self.coordinates.x)
        decade = 10 ** math.floor(math.log10(longest))
        km = max(factor * decade for factor in (1, 2, 5) if factor * decade <= longest)
        scale = AnchoredSizeBar(
            axes.transData,
            km / km_a_unit,
            f"{km:g} km",
            "lower left",
            pad=0.25,
            sep=2,
            label_top=True,
            fontproperties=FontProperties(size=7.5),
        )
        scale.patch.set(alpha=0.8, linewidth=0)
        axes.add_artist(scale)

    def direction_on_pixels(self, u: Array, v: Array) -> Array:
        """Which way a flow with these eastward and northward components points, in the picture's coordinates."""
        return np.stack([self.pixels(part) for part in self._view.direction(self._x, self._y, u, v)])

    def draw_streamlines(self, axes: Axes, u: Array, v: Array) -> None:
        """For a flow with these eastward and northward components."""
        flow = self.direction_on_pixels(u, v)
        is_known = np.isfinite(flow[0])
        if not np.nan_to_num(flow).any():
            return
        sigma = (0, self._pixels_a_cell / 2, self._pixels_a_cell / 2)  # or they would kink at the edges of cells
        along_x, along_y = np.where(is_known, ndimage.gaussian_filter(np.nan_to_num(flow), sigma), np.nan)
        shape = self.stretch * self.coordinates.height_over_width
        density = (2.6 * min(1, 1 / shape) + 0.2, 2.6 * min(1, shape) + 0.2)
        x, y = self.coordinates.x, self.coordinates.y
        axes.streamplot(x, y, along_x, along_y, density=density, color="white", linewidth=0.4, arrowsize=0.5)


def _centres(low: float, high: float, pixel: float) -> Array:
    """Of the pixels along one axis, of which there are two at least."""
    return low + pixel * (np.arange(max(round((high - low) / pixel), 2)) + 0.5)


def _reach(places: Array) -> Array:
    """For each point, how far the corners of its cell are. The shorter of two steps counts: one may be a gap."""
    sides = []
    for axis in (1, 2):
        steps = np.hypot(*np.diff(places, axis=axis))
        before = np.insert(steps, 0, np.nan, axis - 1)
        after = np.insert(steps, steps.shape[axis - 1], np.nan, axis - 1)
        side = np.fmin(before, after)
        sides.append(np.minimum(side, 3 * np.nanpercentile(side, 90)))
    return 0.55 * np.hypot(*sides)
