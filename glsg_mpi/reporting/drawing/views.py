"""How a map is seen: a plane as it is, and the Earth from the side or from above a pole."""

import math
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import AbstractPathEffect, withStroke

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
