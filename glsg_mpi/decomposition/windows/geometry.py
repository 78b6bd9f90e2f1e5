"""The periodic box into which one open window is continued: its size, its grids and the sphere's metric on it."""

import functools
import math
from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from scipy.fft import next_fast_len

from ...runtime.kernels import Array
from ...spectral.factory import make_space
from ...spectral.plane.box import Box
from ...spectral.space import Space
from .chart import Chart
from .continuation import ramp

LEAST_GAP = 32  # cells between the two ends of a window in its box
# On a grid so many times finer, the filter at a third of its size keeps the data's corner modes, at √2 × size/2.
KEEPING_ALL_MODES = 1.5 * math.sqrt(2)


class Grids(NamedTuple):
    coarse: Space  # the data's own
    fine: Space  # on which the products are formed


class WindowGeometry:
    """The window fills the first rows and columns of the box, and the rest is the gap. One rank holds all of it.

    Lengths are in the deformation radius, and f is in its value at the window's middle. A window with f < 0 is
    mirrored in y.
    """

    def __init__(self, chart: Chart, depth: float, refinement: float, transforms: str) -> None:
        """`depth` is that of the layer, in metres. The fine grid has `refinement` times the points along each axis."""
        self.is_f_plane = chart.is_f_plane
        self.is_mirrored = chart.f0 < 0
        self.f0 = abs(chart.f0)
        self.deformation_radius = math.sqrt(chart.g * depth) / self.f0
        self.rows_a_radius = self.deformation_radius / chart.dy
        self.columns_a_radius = self.deformation_radius / chart.dx

        window_rows, window_columns = chart.shape
        rows = _with_gap(window_rows, self.rows_a_radius)
        columns = _with_gap(window_columns, self.columns_a_radius)
        self.shape = (rows, columns)
        self.window_part = np.s_[..., :window_rows, :window_columns]
        k0 = columns * chart.dx / (2 * math.pi * self.deformation_radius)
        aspect = rows * chart.dy / (columns * chart.dx)
        self.coarse, self.fine = _grids(self.shape, k0, aspect, refinement, transforms)
        self.a, self.f = chart.metric(self.shape)

        # This is 0 in the window and beside it, and 1 in the middle of the gap.
        near_in_y = 1 - _far_outside(window_rows, rows)
        near_in_x = 1 - _far_outside(window_columns, columns)
        self.outside = 1 - np.outer(near_in_y, near_in_x)

    # ∇ = ((1/a) ∂_x, ∂_y)
    def gradient(self, values: Array) -> Array:
        """The two components of the gradient of `values`, on the points of the box."""
        along_x, along_y = self.coarse.to_grid(self.coarse.grad(self.coarse.to_spectral(values)))
        return np.stack([along_x / self.a, along_y])

    # u = ∇^⊥η/f
    def geostrophic_velocity(self, eta: Array) -> Array:
        eta_x, eta_y = self.gradient(eta)
        return np.stack([-eta_y, eta_x]) / self.f

    # ζ = (∂_x v − ∂_y(au))/a
    def vorticity(self, velocity: Array) -> Array:
        u, v = velocity
        v_x, _ = self.gradient(v)
        _, au_y = self.gradient(self.a * u)
        return v_x - au_y / self.a

    # δ = (∂_x u + ∂_y(av))/a
    def divergence(self, velocity: Array) -> Array:
        u, v = velocity
        u_x, _ = self.gradient(u)
        _, av_y = self.gradient(self.a * v)
        return u_x + av_y / self.a

    def to_fine_field(self, values: Array) -> Array:
        """The field of the fine grid that has these values on the points of the box, or on each of its rows."""
        return self.fine.resample(self.coarse.to_spectral(np.broadcast_to(values, self.shape)), self.coarse)

    def to_points(self, fine_field: Array) -> Array:
        """The values of a field of the fine grid, on the points of the box."""
        return self.coarse.to_grid(self.coarse.resample(fine_field, self.fine))


def _with_gap(cells: int, cells_a_radius: float) -> int:
    """The size of the box along an axis on which the window has so many `cells`."""
    gap = int(np.clip(4 * cells_a_radius, LEAST_GAP, max(LEAST_GAP, cells)))
    size = cells + gap
    return size if size % 2 else size + 1  # an odd size has no Nyquist mode


@functools.lru_cache(2)
def _grids(shape: tuple[int, int], k0: float, aspect: float, refinement: float, transforms: str) -> Grids:
    """The two grids of a box. Their plans are not measured, since the sizes keep changing."""
    ny, nx = shape
    fine_n = (_even_fast_size(refinement * nx), _even_fast_size(refinement * ny))
    return Grids(
        coarse=make_space(
            Box((nx, ny), k0, aspect), MPI.COMM_SELF, transforms=transforms, dealias=False, reproducible=True
        ),
        fine=make_space(Box(fine_n, k0, aspect), MPI.COMM_SELF, transforms=transforms, reproducible=True),
    )


def _even_fast_size(least: float) -> int:
    return 2 * int(next_fast_len(math.ceil(least / 2), real=True))


def _far_outside(inside: int, size: int) -> Array:
    """Along one axis of `size` cells: 0 in the window's `inside` cells and two beside them, and 1 amid the gap."""
    past_end = np.arange(1, size - inside + 1)
    from_window = np.minimum(past_end, past_end[::-1])
    return np.concatenate([np.zeros(inside), ramp((from_window - 2) / (len(past_end) / 2 - 2))])
