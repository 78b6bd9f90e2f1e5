"""The whole sphere with its Gaussian grid, and the named patterns on it."""

import math
from collections.abc import Callable

import numpy as np

from ...errors import InputError
from ...parameters.truncations import longitudes_for, truncation_of
from ...runtime.kernels import Array
from ..geometry import Axis, Geometry, golden_points
from .harmonics import gaussian_latitudes
from .triangle import Triangle

_LATITUDE_OF_A_BUMP = math.radians(30)


class Globe(Geometry):
    """The sphere of the radius k0, on nx longitudes from 0 and nx/2 Gaussian latitudes from the south, in degrees.

    Its wavenumber is the degree l. It keeps those up to the `truncation`, by default all that have no aliases.
    """

    name = "sphere"
    is_flat = False

    def __init__(self, nx: int, k0: float, truncation: int | None = None) -> None:
        super().__init__((nx, nx // 2), k0)
        self.truncation = truncation or truncation_of(nx)
        self.spacing = 2 * math.pi * k0 / nx
        self.most_ranks = min(nx // 2, Triangle(self.truncation).column_count)
        self.resolved_wavenumber = self.truncation
        self.edge_of_the_filter = 2 * self.truncation / nx

    def axes(self) -> tuple[Axis, Axis]:
        nx, ny = self.n
        latitudes = gaussian_latitudes(ny).degrees
        return Axis("longitude", 360 * np.arange(nx) / nx, 360.0), Axis("latitude", latitudes, 180.0)

    def row_weights(self) -> Array:
        _, ny = self.n
        return gaussian_latitudes(ny).weights.copy()

    def parameters(self) -> dict[str, float | str]:
        return {"geometry": self.name, "k0": self.k0}

    def with_points(self, n: tuple[int, int]) -> "Globe":
        nx, _ = n
        return self.with_row_of(nx)

    def with_row_of(self, nx: int) -> "Globe":
        return Globe(nx + nx % 2, self.k0)

    def points_to_resolve(self, wavenumber: float) -> tuple[int, int]:
        nx = longitudes_for(math.ceil(wavenumber))
        return nx, nx // 2

    def wavenumbers_up_to(self, greatest: int) -> Array:
        degrees = np.arange(greatest + 1)
        return np.repeat(degrees, 2 * degrees + 1)

    # K² = l(l + 1)/k0²
    def shell_K2(self, wavenumber: Array) -> Array:
        return wavenumber * (wavenumber + 1) / self.k0**2

    def shell_size(self, wavenumber: Array) -> Array:
        return wavenumber + 0.5

    def spread_points(self, count: int) -> Array:
        share_of_area, share_of_circle = golden_points(count)
        return np.stack([360 * share_of_circle, np.degrees(np.arcsin(2 * share_of_area - 1))], axis=1)

    def check_inside(self, point: Array, name: str) -> None:
        longitude, latitude = point
        if abs(longitude) > 360 or abs(latitude) > 90:
            raise InputError(f"{name} is not on the sphere. Give longitude:latitude in degrees, as in 285:40.")

    def pattern(self, name: str, x: Array, y: Array, *numbers: float) -> Array:
        return _PATTERNS[name](np.radians(x), np.radians(y), *numbers)


def _bump(lon: Array, lat: Array, width: float) -> Array:
    """exp(−r²/(2 width²)), with the chord r from 180°E, 30°N in radii."""
    centre = _LATITUDE_OF_A_BUMP
    cosine_of_distance = np.sin(lat) * math.sin(centre) - np.cos(lat) * np.cos(lon) * math.cos(centre)
    return np.exp((cosine_of_distance - 1) / width**2)


def _ridge(lon: Array, lat: Array, width: float) -> Array:
    """The same with the distance from the plane of the meridians 0° and 180°, so it runs through both poles."""
    return np.exp(-((np.cos(lat) * np.sin(lon) / width) ** 2) / 2)


def _belt(lon: Array, lat: Array, degrees: float, width: float) -> Array:
    """The same with the chord from a latitude. It also counts from across the pole, which keeps it smooth there."""
    middle = math.radians(degrees)
    return np.exp((np.cos(lat - middle) - 1) / width**2) + np.exp((-np.cos(lat + middle) - 1) / width**2)


# 1 − 9r/π, with r² = (λ − 3π/2)² + (φ − π/6)²
def _cone(lon: Array, lat: Array) -> Array:
    """The mountain of Williamson's case 5."""
    return np.maximum(1 - 9 / np.pi * np.hypot(lon - 3 * np.pi / 2, lat - np.pi / 6), 0)


# f = √((sin²φ + F²)/(1 + F²))
def _floored_sine(lon: Array, lat: Array, floor: float) -> Array:
    """A Coriolis parameter that is 1 at both poles, and nowhere vanishes."""
    return np.sqrt((np.sin(lat) ** 2 + floor**2) / (1 + floor**2))


_PATTERNS: dict[str, Callable[..., Array]] = {
    "bump": _bump,
    "ridge": _ridge,
    "belt": _belt,
    "cone": _cone,
    "floor": _floored_sine,
    "sin-x": lambda lon, lat: np.cos(lat) * np.sin(lon),
    "sin-y": lambda lon, lat: np.sin(lat),
}
