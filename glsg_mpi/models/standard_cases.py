"""The standard cases of shallow water on the sphere, in SI units and on any planet. Angles are in radians.

Galewsky, Scott & Polvani (2004) define the first, and Williamson et al. (1992) the others.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..parameters.earth import Planet
from ..parameters.units import SECONDS_A_DAY
from ..runtime.kernels import Array
from ..spectral.space import Space
from ..spectral.sphere.globe import Globe
from ..spectral.sphere.harmonics import gaussian_latitudes

_NODES = 128  # of a Gaussian quadrature across the jet, which is then exact but for rounding
_LONGITUDES_OF_A_MEAN = 1024  # of the grid on which a mean depth is found, so that it is the same at every n


class SurfaceAndWind(NamedTuple):
    """Arrays that broadcast to [latitude, longitude]. The surface is in metres above the foot of any mountain."""

    surface: Array
    u: Array
    v: Array


class StandardCase(NamedTuple):
    start: Callable[[Planet, Array, Array], SurfaceAndWind]  # of the planet, the longitude and the latitude
    days: float  # for which it is usually run
    cone_height: float = 0.0  # of its mountain, in metres


_SOUTH_OF_THE_JET = math.pi / 7
_NORTH_OF_THE_JET = math.pi / 2 - _SOUTH_OF_THE_JET


# u = 80 exp(4/(φ₁ − φ₀)² + 1/((φ − φ₀)(φ − φ₁))) between φ₀ and φ₁
def _jet(lat: Array) -> Array:
    inside = np.maximum((lat - _SOUTH_OF_THE_JET) * (_NORTH_OF_THE_JET - lat), 1e-6)  # outside, the speed underflows
    return 80 * np.exp(4 / (_NORTH_OF_THE_JET - _SOUTH_OF_THE_JET) ** 2 - 1 / inside)


# g h_φ = −u (2Ωa sin φ + u tan φ), with the mean 10 km; and the bump 120 cos φ exp(−(3λ)² − (15(π/4 − φ))²)
def _galewsky(planet: Planet, lon: Array, lat: Array) -> SurfaceAndWind:
    nodes, weights = gaussian_latitudes(_NODES)

    def integral_up_to(end: Array | float, factor: Callable[[Array], Array | float]) -> Array:
        """∫ h_φ times the `factor`, from the south."""
        width = np.clip(end, _SOUTH_OF_THE_JET, _NORTH_OF_THE_JET) - _SOUTH_OF_THE_JET
        at = _SOUTH_OF_THE_JET + np.multiply.outer(width, (1 + nodes) / 2)
        u = _jet(at)
        slope = -u * (2 * planet.omega * planet.radius * np.sin(at) + u * np.tan(at)) / planet.g
        return width * ((slope * factor(at)) @ weights)

    def share_of_area_north_of(at: Array) -> Array:
        return (1 - np.sin(at)) / 2

    rise = integral_up_to(lat, lambda _: 1.0)
    mean_rise = integral_up_to(math.pi / 2, share_of_area_north_of)

    from_greenwich = (lon + np.pi) % (2 * np.pi) - np.pi  # or else half of the bump would be lost
    bump = 120 * np.cos(lat) * np.exp(-((3 * from_greenwich) ** 2) - (15 * (np.pi / 4 - lat)) ** 2)
    return SurfaceAndWind(10e3 + rise - mean_rise + bump, _jet(lat), 0 * lat)


# u = u₀ cos φ,   g s = g h₀ − (aΩu₀ + u₀²/2) sin²φ
def _solid_rotation(planet: Planet, lat: Array, speed: float, height: float) -> SurfaceAndWind:
    drop = (planet.radius * planet.omega * speed + speed**2 / 2) / planet.g
    return SurfaceAndWind(height - drop * np.sin(lat) ** 2, speed * np.cos(lat), 0 * lat)


def _williamson_2(planet: Planet, lon: Array, lat: Array) -> SurfaceAndWind:
    speed = 2 * math.pi * planet.radius / (12 * SECONDS_A_DAY)
    return _solid_rotation(planet, lat, speed, height=2.94e4 / planet.g)


def _williamson_5(planet: Planet, lon: Array, lat: Array) -> SurfaceAndWind:
    return _solid_rotation(planet, lat, speed=20.0, height=5960.0)


# ψ = a²w (cos⁴φ cos 4λ − 1) sin φ. With g h = 8000 g + a²(A + B cos 4λ + C cos 8λ), δ_t is zero.
def _williamson_6(planet: Planet, lon: Array, lat: Array) -> SurfaceAndWind:
    w = 7.848e-6
    a = planet.radius
    c = np.cos(lat)
    s = np.sin(lat)
    u = a * w * (c + c**3 * (4 * s**2 - c**2) * np.cos(4 * lon))
    v = -4 * a * w * c**3 * s * np.sin(4 * lon)

    A = w / 2 * (2 * planet.omega + w) * c**2 + w**2 / 4 * c**6 * (5 * c**4 + 26 * c**2 - 32)
    B = (planet.omega + w) * w / 15 * c**4 * (26 - 25 * c**2)
    C = w**2 / 4 * c**8 * (5 * c**2 - 6)
    return SurfaceAndWind(8000 + a**2 * (A + B * np.cos(4 * lon) + C * np.cos(8 * lon)) / planet.g, u, v)


STANDARD_CASES = {
    "galewsky": StandardCase(_galewsky, days=6),
    "williamson-2": StandardCase(_williamson_2, days=5),
    "williamson-5": StandardCase(_williamson_5, days=15, cone_height=2000.0),
    "williamson-6": StandardCase(_williamson_6, days=14),
}


@functools.lru_cache(64)
def mean_depth(name: str, planet: Planet, cone_height: float) -> float:
    """That of the case `name` in metres, over a cone of this height."""
    globe = Globe(_LONGITUDES_OF_A_MEAN, k0=1.0)
    longitude, latitude = globe.axes()
    x, y = longitude.values, latitude.values[:, None]
    surface = STANDARD_CASES[name].start(planet, np.radians(x), np.radians(y)).surface
    depth = surface - cone_height * globe.pattern("cone", x, y)
    return float(globe.row_weights() @ depth.mean(axis=1))


def standard_fields(name: str, planet: Planet, grid: Space) -> Array:
    """The surface and the velocity of the case `name`, stacked, in the model units of the `grid`'s frame."""
    longitude, latitude = grid.coordinates()
    surface, u, v = STANDARD_CASES[name].start(planet, np.radians(longitude), np.radians(latitude))
    scales = grid.frame.scales
    values = np.empty((3, *grid.shape_of_rows))
    values[0], values[1], values[2] = surface / scales.depth, u / scales.speed, v / scales.speed
    fields = grid.to_spectral(values, vectors=[1])
    grid.set_mean(fields[0], 1)
    return fields
