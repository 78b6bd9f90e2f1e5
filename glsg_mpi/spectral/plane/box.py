"""The doubly periodic box, and the named patterns in it."""

import math
from collections.abc import Callable

import numpy as np

from ...errors import InputError
from ...runtime.kernels import Array
from ..geometry import Axis, Geometry, golden_points

_ROUNDED_TWO_PI = 6.2832  # a point typed with five digits may lie on the edge of the box
_ROUNDING = 1e-9  # of a count, so that 10.0000000001 is 10
_LEAST_ROWS = 8  # of `with_row_of`


class Box(Geometry):
    """The box [0, 2π) × [0, 2π·aspect), on which ∇ is (1/k0) ∂/∂x. Without an `aspect`, its cells are square."""

    name = "plane"
    is_flat = True
    edge_of_the_filter = 2 / 3

    def __init__(self, n: tuple[int, int], k0: float, aspect: float | None = None) -> None:
        super().__init__(n, k0)
        nx, ny = n
        self.aspect = aspect or ny / nx
        self.spacing = 2 * math.pi * k0 * min(1 / nx, self.aspect / ny)
        self.most_ranks = min(ny, nx // 3 + 1)  # each needs a row, and a kept column of modes
        self.resolved_wavenumber = min(nx, ny / self.aspect) / 3

    def axes(self) -> tuple[Axis, Axis]:
        nx, ny = self.n
        width = 2 * np.pi
        height = width * self.aspect
        return Axis("x", width * np.arange(nx) / nx, width), Axis("y", height * np.arange(ny) / ny, height)

    def parameters(self) -> dict[str, float | str]:
        return {"k0": self.k0, "aspect": self.aspect}

    def with_points(self, n: tuple[int, int]) -> "Box":
        return Box(n, self.k0, self.aspect)

    def with_row_of(self, nx: int) -> "Box":
        return self.with_points((nx, max(_LEAST_ROWS, round(nx * self.aspect))))

    def points_to_resolve(self, wavenumber: float) -> tuple[int, int]:
        return math.ceil(3 * wavenumber), math.ceil(3 * wavenumber * self.aspect - _ROUNDING)

    def wavenumbers_up_to(self, greatest: int) -> Array:
        top_y = int(greatest * self.aspect + _ROUNDING)
        kx = np.arange(-greatest, greatest + 1)[:, None]
        ky = np.arange(-top_y, top_y + 1) / self.aspect
        wavenumbers: Array = np.hypot(kx, ky)
        return wavenumbers

    def shell_K2(self, wavenumber: Array) -> Array:
        return (wavenumber / self.k0) ** 2

    def shell_size(self, wavenumber: Array) -> Array:
        return wavenumber

    def spread_points(self, count: int) -> Array:
        share_of_width, share_of_height = golden_points(count)
        return 2 * np.pi * np.stack([share_of_width, self.aspect * share_of_height], axis=1)

    def check_inside(self, point: Array, name: str) -> None:
        x, y = point
        if min(x, y) < 0 or max(x, y / self.aspect) > _ROUNDED_TWO_PI:
            raise InputError(f"{name} is outside the box, which is 2 pi by {2 * np.pi * self.aspect:.6g}.")

    def pattern(self, name: str, x: Array, y: Array, *numbers: float) -> Array:
        return _PATTERNS[name](self, x, y, *numbers)


def _bump(box: Box, x: Array, y: Array, width: float) -> Array:
    """A periodic exp(−r²/(2 width²)) in the middle of the box."""
    exponent = np.cos(x - np.pi) - 1 + box.aspect**2 * (np.cos(y / box.aspect - np.pi) - 1)
    return np.exp(exponent / width**2)


def _ridge(box: Box, x: Array, y: Array, width: float) -> Array:
    """The same, but constant along y."""
    return np.exp((np.cos(x - np.pi) - 1) / width**2)


def _vortex_pair(box: Box, x: Array, y: Array) -> Array:
    """A cyclone and an anticyclone: periodic Gaussians of radius L, 3L apart."""
    k0 = box.k0
    offset = min(1.5 / k0, np.pi / 2)
    high = np.exp(k0**2 * (np.cos(x - np.pi + offset) - 1))
    low = np.exp(k0**2 * (np.cos(x - np.pi - offset) - 1))
    return (high - low) * np.exp((k0 * box.aspect) ** 2 * (np.cos(y / box.aspect - np.pi) - 1))


def _jet(box: Box, x: Array, y: Array) -> Array:
    """Two opposite Bickley jets of half-width L/2, with a slight meander that grows."""
    k0 = box.k0
    waves = max(1, round(k0))
    meander = 0.02 / k0 * (np.cos(waves * x) + np.cos((waves + 1) * x + 1))
    return np.tanh(2 * k0 * box.aspect * np.sin((y - meander) / box.aspect))


_PATTERNS: dict[str, Callable[..., Array]] = {
    "bump": _bump,
    "ridge": _ridge,
    "sin-x": lambda box, x, y: np.sin(x),
    "sin-y": lambda box, x, y: np.sin(y / box.aspect),
    "vortex-pair": _vortex_pair,
    "jet": _jet,
}
