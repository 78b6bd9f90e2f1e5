"""The two ways to see the sphere: all of it, or a hemisphere from above its pole.

Both keep areas, and have one scale, since their unit of length is the sphere's radius. Angles are in degrees.
"""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
import pyproj

from ...runtime.kernels import Array

NORTH = 1
SOUTH = -1
HEMISPHERES = {NORTH: "northern", SOUTH: "southern"}

_MIDDLE_LONGITUDE = 180.0  # so that a map runs from 0° to 360°, as the files do
_ALL_LONGITUDES = np.linspace(0, 360, 181)
_MERIDIANS = range(0, 360, 45)
_NAMED_MERIDIANS = range(0, 360, 90)
_PARALLELS = range(-60, 90, 30)

Line = tuple[Array, Array]  # its x and its y


class Label(NamedTuple):
    """A `text` for the place (x, y). It stands on the `side` of it: "left", "right", "above", "below" or "on"."""

    text: str
    x: float
    y: float
    side: str


class Projection(Hashable, Protocol):
    """Its picture has its middle at x = y = 0."""

    half_width: float
    half_height: float
    latitudes: Array  # evenly spaced ones, from one end of those that it shows to the other

    def project(self, longitude: Array | float, latitude: Array | float) -> Line:
        """Where these points lie in the picture."""

    def unproject(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The longitudes and the latitudes of these places. Those just outside the outline go on smoothly."""

    def outline(self) -> Line:
        """The closed edge of the picture."""

    def labels(self) -> Iterator[Label]:
        """Those of the graticule."""


def graticule(projection: Projection) -> Iterator[Line]:
    """Its meridians and its parallels."""
    for longitude in _MERIDIANS:
        yield projection.project(longitude, projection.latitudes)
    for latitude in _PARALLELS:
        if projection.latitudes.min() < latitude < projection.latitudes.max():
            yield projection.project(_ALL_LONGITUDES, latitude)


def latitude_text(latitude: float) -> str:
    """Such as 30°S."""
    return f"{abs(latitude):g}°{'N' if latitude > 0 else 'S'}" if latitude else "0°"


def _longitude_text(longitude: float) -> str:
    """Always to the east, as the files and the probes count it."""
    return f"{longitude:g}°E" if longitude % 180 else f"{longitude:g}°"


def _label_at(projection: Projection, text: str, longitude: float, latitude: float, side: str) -> Label:
    x, y = projection.project(longitude, latitude)
    return Label(text, float(x), float(y), side)


class EqualEarth:
    """The whole sphere. Its parallels are straight, so a zonal jet is too."""

    latitudes = np.linspace(-90, 90, 91)

    def __init__(self) -> None:
        self._proj = pyproj.Proj(proj="eqearth", R=1)
        self.half_width = float(self.project(360, 0)[0])
        self.half_height = float(self.project(_MIDDLE_LONGITUDE, 90)[1])

    def project(self, longitude: Array | float, latitude: Array | float) -> Line:
        x_a_degree, y = self._proj(np.ones_like(latitude, float), latitude)  # a parallel is divided evenly
        x, y = np.broadcast_arrays(x_a_degree * (longitude - _MIDDLE_LONGITUDE), y)
        return x, y

    def unproject(self, x: Array, y: Array) -> tuple[Array, Array]:
        _, latitude = self._proj(np.zeros_like(y), y, inverse=True)
        x_a_degree, _ = self.project(_MIDDLE_LONGITUDE + 1, latitude)
        longitude, latitude = np.broadcast_arrays(_MIDDLE_LONGITUDE + x / x_a_degree, latitude)
        return longitude, latitude

    def outline(self) -> Line:
        east, y = self.project(360, self.latitudes)
        return np.concatenate([east, -east, east[:1]]), np.concatenate([y, -y, y[:1]])

    def labels(self) -> Iterator[Label]:
        for latitude in _PARALLELS:
            yield _label_at(self, latitude_text(latitude), 0, latitude, "left")
        for longitude in _NAMED_MERIDIANS:
            yield _label_at(self, _longitude_text(longitude), longitude, -90, "below")


class PolarView:
    """Lambert's azimuthal projection of the hemisphere of a `pole`, NORTH or SOUTH. The longitude 0 is on the right."""

    half_width = half_height = math.sqrt(2)

    def __init__(self, pole: int) -> None:
        self._pole = pole
        self.latitudes = pole * np.linspace(0, 90, 46)

    # r = 2 sin(θ/2), with the angle θ from the pole. From above the north pole, the east is anticlockwise.
    def project(self, longitude: Array | float, latitude: Array | float) -> Line:
        radius = 2 * np.sin(np.radians(90 - self._pole * latitude) / 2)
        angle = self._pole * np.radians(longitude)
        return radius * np.cos(angle), radius * np.sin(angle)

    def unproject(self, x: Array, y: Array) -> tuple[Array, Array]:
        from_the_pole = 2 * np.degrees(np.arcsin(np.minimum(np.hypot(x, y) / 2, 1)))
        return self._pole * np.degrees(np.arctan2(y, x)) % 360, self._pole * (90 - from_the_pole)

    def outline(self) -> Line:
        return self.project(_ALL_LONGITUDES, 0)

    def labels(self) -> Iterator[Label]:
        sides = ("right", "above", "left", "below") if self._pole == NORTH else ("right", "below", "left", "above")
        for longitude, side in zip(_NAMED_MERIDIANS, sides, strict=True):
            yield _label_at(self, _longitude_text(longitude), longitude, 0, side)
        lower_right = -45 * self._pole
        for latitude in (30 * self._pole, 60 * self._pole):
            yield _label_at(self, latitude_text(latitude), lower_right, latitude, "on")
