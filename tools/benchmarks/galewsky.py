"""The jet of Galewsky, Scott & Polvani (2004), as all the peers on the sphere get it. The units are SI.

Arrays are [latitude from the south, longitude from 0], on the Gaussian grid of the truncation T.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

RADIUS = 6.37122e6  # a
ROTATION = 7.292e-5  # Ω
GRAVITY = 9.80616  # g
MEAN_DEPTH = 1e4  # H, before the bump is added
HOUR = 3600
DAY = 24 * HOUR
DAYS = 6  # the length of a run
DAMPING_HOURS = 3
TOP_SPEED = 80

_SOUTH_EDGE = np.pi / 7  # φ₀
_NORTH_EDGE = np.pi / 2 - _SOUTH_EDGE  # φ₁
_BUMP_HEIGHT = 120
_NODES = 200  # of an integral across the jet, which is then exact to round-off


def grid_shape(truncation: int) -> tuple[int, int]:
    """The latitudes and longitudes of the least grid of 2ⁿ points on which products have no aliases."""
    longitudes = 1 << (3 * truncation).bit_length()
    return longitudes // 2, longitudes


# (l/T)⁸ / (3 hours)
def damping_rate(degree: np.ndarray, truncation: int) -> np.ndarray:
    return (degree / truncation) ** 8 / (DAMPING_HOURS * HOUR)


# u = 80 exp(4/(φ₁ − φ₀)² + 1/((φ − φ₀)(φ − φ₁))) between φ₀ and φ₁
def _jet(latitude: np.ndarray, top_speed: float) -> np.ndarray:
    parabola = (latitude - _SOUTH_EDGE) * (latitude - _NORTH_EDGE)
    inside = parabola < 0
    u = np.zeros_like(latitude)
    u[inside] = top_speed * np.exp(4 / (_NORTH_EDGE - _SOUTH_EDGE) ** 2 + 1 / parabola[inside])
    return u


# h_φ = −u (2Ωa sin φ + u tan φ) / g
def _balanced_slope(latitude: np.ndarray, top_speed: float) -> np.ndarray:
    u = _jet(latitude, top_speed)
    return -u * (2 * ROTATION * RADIUS * np.sin(latitude) + u * np.tan(latitude)) / GRAVITY


def _integral_across_jet(function: Callable[[np.ndarray], np.ndarray], up_to: np.ndarray | float) -> np.ndarray:
    """From the jet's south edge to each latitude `up_to`, by Gauss's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    half_width = (np.clip(up_to, _SOUTH_EDGE, _NORTH_EDGE) - _SOUTH_EDGE) / 2
    latitudes = _SOUTH_EDGE + np.multiply.outer(half_width, 1 + nodes)
    return half_width * (function(latitudes) @ weights)


# η = ∫ h_φ dφ less its mean. By parts, that mean is ½ ∫ (1 − sin φ) h_φ dφ
def _balanced_height(latitude: np.ndarray, top_speed: float) -> np.ndarray:
    slope = partial(_balanced_slope, top_speed=top_speed)
    its_mean = _integral_across_jet(lambda phi: (1 - np.sin(phi)) * slope(phi) / 2, _NORTH_EDGE)
    return _integral_across_jet(slope, latitude) - its_mean


def _latitude_and_longitude(truncation: int) -> tuple[np.ndarray, np.ndarray]:
    """A column and a row."""
    rows, columns = grid_shape(truncation)
    sines, _ = np.polynomial.legendre.leggauss(rows)
    return np.arcsin(sines)[:, None], 2 * np.pi * np.arange(columns) / columns


def balanced_jet(truncation: int, top_speed: float) -> tuple[np.ndarray, np.ndarray]:
    """The eastward speed u of a jet of any strength, and the height anomaly that balances it."""
    latitude, longitude = _latitude_and_longitude(truncation)
    all_round = np.ones_like(longitude)
    return _jet(latitude, top_speed) * all_round, _balanced_height(latitude, top_speed) * all_round


# 120 cos φ exp(−(3λ)² − (15(π/4 − φ))²), with −π < λ ≤ π. With λ from 0, half of it would be missing
def bump(truncation: int) -> np.ndarray:
    latitude, longitude = _latitude_and_longitude(truncation)
    centred = np.where(longitude > np.pi, longitude - 2 * np.pi, longitude)
    return _BUMP_HEIGHT * np.cos(latitude) * np.exp(-((3 * centred) ** 2) - (15 * (np.pi / 4 - latitude)) ** 2)


def start(truncation: int) -> tuple[np.ndarray, np.ndarray]:
    """The eastward speed u and the height anomaly η = h − H. Each code truncates them itself."""
    u, height = balanced_jet(truncation, TOP_SPEED)
    return u, height + bump(truncation)


def mean(field: np.ndarray) -> np.ndarray:
    """Over the sphere, for each layer if it has layers."""
    _, areas = np.polynomial.legendre.leggauss(field.shape[-2])
    return field.mean(axis=-1) @ areas / areas.sum()


# √(∫(ζ − ζ_ref)² dA / ∫ζ_ref² dA)
def relative_error(field: np.ndarray, reference: np.ndarray) -> float:
    """In layers, that of the worst one."""
    return float(np.sqrt(mean((field - reference) ** 2) / mean(reference**2)).max())


class EqualSteps:
    """The clock of a peer. Its step `dt` is the one nearest to the wanted `seconds` that ends on the last day."""

    def __init__(self, seconds: float) -> None:
        self.dt = DAYS * DAY / round(DAYS * DAY / seconds)
        self.steps = 0  # so far

    @property
    def t(self) -> float:
        """In days."""
        return self.steps * self.dt / DAY
