"""Lays the points of any grid out as they lie on the Earth or on their plane, on even pixels."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.font_manager import FontProperties
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from scipy import ndimage, spatial

from ...intake.meaning.positions import with_holes_as_nan
from ...runtime.kernels import Array
from .maps import MapCoordinates
from .views import view_for

_PIXELS = 640  # along the longer side
_SCALE_SHARE = 0.22  # of a map's width, which its scale is at most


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
