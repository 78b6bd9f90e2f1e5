"""From any grid of longitudes and latitudes that covers the globe to a Gaussian one, by its own series.

Along a latitude the values are a Fourier series. The coefficient of each order m is in turn a series in the colatitude
θ, since a meridian goes on past the pole as the opposite one. For a scalar it is one of cosines if m is even, and of
sines if m is odd. For a vector's component, which changes sign at the pole, it is the other way round. Both series
pass through the given values, so a field whose degrees the grid resolves comes over exactly.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.kernels import Array
from ..space import Space
from .harmonics import gaussian_latitudes

_ON_THE_POLE = 1e-12  # in sin θ


class GlobalPoints(NamedTuple):
    """A grid of equally spaced longitudes, and of latitudes that are about equally spaced, in degrees."""

    first_longitude: float
    latitudes: Array  # in any order


def _interpolation(latitudes: Array, targets: Array, *, by_sines: bool) -> Array:
    """The matrix that takes the values of a series at the `latitudes` to those at the `targets`."""
    given = np.radians(90 - latitudes)
    wanted = np.radians(90 - targets)
    counts = np.sin(given) > _ON_THE_POLE if by_sines else np.ones(len(given), bool)  # all sines vanish at a pole
    waves = np.arange(counts.sum()) + by_sines
    wave = np.sin if by_sines else np.cos
    matrix = np.zeros((len(wanted), len(given)))
    matrix[:, counts] = np.linalg.solve(wave(np.outer(waves, given[counts])), wave(np.outer(waves, wanted))).T
    return matrix


def values_on(grid: Space, points: GlobalPoints, own_rows: Array, *, is_component: bool) -> Array:
    """This rank's rows on `grid` of a field of which the ranks have, in their order, the `own_rows` on the `points`."""
    comm = grid.comm
    nx = own_rows.shape[1]
    orders = np.arange((min(nx, grid.nx) + 1) // 2)
    to_greenwich = np.exp(-1j * orders * np.radians(points.first_longitude))
    own_modes = np.fft.rfft(own_rows, norm="forward")[:, : len(orders)] * to_greenwich

    _, targets = grid.coordinates()
    matrices = [
        _interpolation(points.latitudes, targets.ravel(), by_sines=odd != is_component) for odd in (False, True)
    ]
    modes = np.zeros((len(targets), len(orders)), complex)
    first_row = 0
    for rank in range(comm.size):  # one rank's rows at a time, so that none holds them all
        block = comm.bcast(own_modes, root=rank)
        rows = slice(first_row, first_row + len(block))
        for parity, matrix in enumerate(matrices):
            modes[:, parity::2] += matrix[:, rows] @ block[:, parity::2]
        first_row = rows.stop
    return np.fft.irfft(modes, grid.nx, norm="forward")


def mean_over_latitudes(latitudes: Array, zonal_means: Array) -> float:
    """The mean over the sphere of a scalar that has these means along the `latitudes`."""
    gaussian = gaussian_latitudes(len(latitudes))
    return float(gaussian.weights @ _interpolation(latitudes, gaussian.degrees, by_sines=False) @ zonal_means)
