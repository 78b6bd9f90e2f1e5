"""From any grid of longitudes and latitudes that covers the globe to any other, by its own series.

Along a latitude the values are a Fourier series. The coefficient of each order m is in turn a series in the colatitude
θ, since a meridian goes on past the pole as the opposite one. For a scalar it is one of cosines if m is even, and of
sines if m is odd. For a vector's component, which changes sign at the pole, it is the other way round. Both series
pass through the given values, so a field whose degrees the grid resolves comes over exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from ...runtime.kernels import Array
from ...runtime.parallel import Comm
from ..space import Space
from .harmonics import gaussian_latitudes

_ON_THE_POLE = 1e-12  # in sin θ


class GlobalPoints(NamedTuple):
    """A grid of equally spaced longitudes, and of latitudes that are about equally spaced, in degrees."""

    first_longitude: float
    longitudes: int  # how many go once round
    latitudes: Array  # in any order


def points_of(grid: Space) -> GlobalPoints:
    """All the points of a Gaussian `grid`."""
    return GlobalPoints(0.0, grid.nx, gaussian_latitudes(grid.ny).degrees)


def own_points_of(grid: Space) -> GlobalPoints:
    """Those on this rank's rows."""
    points = points_of(grid)
    return points._replace(latitudes=points.latitudes[grid.rows])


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


class Regridding:
    """Takes a field from the `source`, whose rows the ranks hold in their order, to this rank's own `target`.

    It keeps so many `orders` at most, from m = 0. The target may be too coarse for them, and still gets their values.
    """

    def __init__(
        self, source: GlobalPoints, target: GlobalPoints, comm: Comm, orders: int, *, is_component: bool
    ) -> None:
        self._comm = comm
        self._target = target
        self._orders = min(orders, (source.longitudes + 1) // 2)
        turn = np.radians(target.first_longitude - source.first_longitude)
        self._to_first_longitude = np.exp(1j * np.arange(self._orders) * turn)
        self._matrices = [
            _interpolation(source.latitudes, target.latitudes, by_sines=is_odd != is_component)
            for is_odd in (False, True)
        ]

    def __call__(self, own_rows: Array) -> Array:
        """The values on the target, from this rank's rows of the source. It is collective."""
        own_modes = np.fft.rfft(own_rows, norm="forward")[:, : self._orders] * self._to_first_longitude
        modes = np.zeros((len(self._target.latitudes), self._orders), complex)
        first_row = 0
        for rank in range(self._comm.size):  # one rank's rows at a time, so that none holds them all
            block = self._comm.bcast(own_modes, root=rank)
            rows = slice(first_row, first_row + len(block))
            for parity, matrix in enumerate(self._matrices):
                modes[:, parity::2] += _real_times_complex(matrix[:, rows], block[:, parity::2])
            first_row = rows.stop
        return self._along_rows(modes)

    def _along_rows(self, modes: Array) -> Array:
        """The series are summed on enough longitudes to hold every order, and the target's are taken from those."""
        stride = math.ceil((2 * self._orders - 1) / self._target.longitudes)
        return np.fft.irfft(modes, stride * self._target.longitudes, norm="forward")[:, ::stride]


def _real_times_complex(real: Array, values: Array) -> Array:
    """The product of two matrices. numpy would first make the real one complex, which doubles the work."""
    return (real @ np.ascontiguousarray(values).view(float)).view(complex)


def weights_of(latitudes: Array) -> Array:
    """The weights with which a scalar's means along these `latitudes` add up to its mean over the sphere."""
    gaussian = gaussian_latitudes(len(latitudes))
    return gaussian.weights @ _interpolation(latitudes, gaussian.degrees, by_sines=False)
