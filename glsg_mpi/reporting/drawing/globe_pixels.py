"""Takes the values on a grid of longitudes and latitudes to the even pixels of a projection's picture."""

import numpy as np
from scipy import ndimage

from ...runtime.kernels import Array
from .projections import Projection

_SMALL_STEP = 1e-4  # in degrees


class GlobePixels:
    """`x` and `y` are the centres of the pixels. The grid's `longitudes` rise once round, and its `latitudes` rise."""

    def __init__(self, projection: Projection, longitudes: Array, latitudes: Array, pixels_a_radius: float) -> None:
        self._projection = projection
        self.x = _centres(projection.half_width, pixels_a_radius)
        self.y = _centres(projection.half_height, pixels_a_radius)
        self._longitude, self._latitude = projection.unproject(self.x, self.y[:, np.newaxis])

        # Where each pixel lies among the rows and the columns of the grid, once that is `_closed`.
        rows = _fractional_index(self._latitude, [-90, *latitudes, 90])
        from_the_first = longitudes - longitudes[0]
        columns = _fractional_index((self._longitude - longitudes[0]) % 360, [*from_the_first, 360])
        self._places = np.stack([rows, columns])

    def of(self, values: Array) -> Array:
        """The picture of a map, by linear interpolation. It goes on past the outline, where it is to be cut off."""
        picture: Array = ndimage.map_coordinates(_closed(values), self._places, order=1, mode="nearest")
        return picture

    def only_inside(self, picture: Array) -> Array:
        """With NaN outside the outline, for lines that must end there."""
        shown = self._projection.latitudes
        is_inside = (abs(self._longitude - 180) <= 180) & (abs(self._latitude - shown.mean()) <= np.ptp(shown) / 2)
        return np.where(is_inside, picture, np.nan)

    def direction_of(self, u: Array, v: Array) -> Array:
        """Along x and y, where a flow with these eastward and northward components takes the fluid at each pixel."""
        longitude = self._longitude
        latitude = np.clip(self._latitude, -90 + _SMALL_STEP, 90 - _SMALL_STEP)
        here = np.stack(self._projection.project(longitude, latitude))
        east = np.stack(self._projection.project(longitude + _SMALL_STEP, latitude)) - here
        north = np.stack(self._projection.project(longitude, latitude + _SMALL_STEP)) - here
        step = self.of(u) * east / np.cos(np.radians(latitude)) + self.of(v) * north
        return self.only_inside(step / np.radians(_SMALL_STEP))


def _centres(half_side: float, pixels_a_radius: float) -> Array:
    count = round(2 * half_side * pixels_a_radius)
    return half_side * ((2 * np.arange(count) + 1) / count - 1)


def _fractional_index(wanted: Array, rising: list[float]) -> Array:
    return np.interp(wanted, rising, np.arange(len(rising)))


def _closed(values: Array) -> Array:
    """With the first column again after the last, so that there is no seam; and a row at each pole, which few have."""
    south, north = (np.full_like(row, row.mean()) for row in values[[0, -1]])
    with_poles = np.vstack([south, values, north])
    return np.hstack([with_poles, with_poles[:, :1]])
