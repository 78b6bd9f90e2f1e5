"""The space of the doubly periodic plane: its Fourier modes, and the operators on them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

import numpy as np

from ...runtime.kernels import C3, R1, Array, kernel, times_i
from ...runtime.parallel import Comm
from ...variables.checkpoint import MODE_X, MODE_Y
from ...variables.frame import Frame
from ...variables.variable import Variable
from ..engine import Engine, Sink, Source
from ..exchange import Exchange, shared_buffer
from ..fused import Fused
from ..layout import BufferLayout, move_columns, slab, split
from ..node_memory import Neighbours, NodeMemory
from ..phases import random_shares
from ..plans import Plans
from ..space import Modes, Space
from .box import Box
from .columns import FourierColumns, pad_columns, pad_curl, pad_gradient, trim_columns, trim_divergence
from .pfft import Pfft


# ∇a = (∂_x a, ∂_y a)
@kernel
def _gradient(out_x: C3, out_y: C3, a: C3, Kx: R1, Ky: R1) -> None:
    for f, i in np.ndindex(a.shape[:2]):
        for j in range(Ky.size):
            out_x[f, i, j] = times_i(Kx[i], a[f, i, j])
            out_y[f, i, j] = times_i(Ky[j], a[f, i, j])


# ∇^⊥a = (−∂_y a, ∂_x a)
@kernel
def _perp_gradient(out_x: C3, out_y: C3, a: C3, Kx: R1, Ky: R1) -> None:
    for f, i in np.ndindex(a.shape[:2]):
        for j in range(Ky.size):
            out_x[f, i, j] = times_i(-Ky[j], a[f, i, j])
            out_y[f, i, j] = times_i(Kx[i], a[f, i, j])


# ∇·u = ∂_x u + ∂_y v
@kernel
def _divergence(out: C3, u: C3, v: C3, Kx: R1, Ky: R1) -> None:
    for f, i in np.ndindex(u.shape[:2]):
        for j in range(Ky.size):
            out[f, i, j] = times_i(Kx[i], u[f, i, j]) + times_i(Ky[j], v[f, i, j])


# ∇^⊥·u = ∂_x v − ∂_y u
@kernel
def _curl(out: C3, u: C3, v: C3, Kx: R1, Ky: R1) -> None:
    for f, i in np.ndindex(u.shape[:2]):
        for j in range(Ky.size):
            out[f, i, j] = times_i(Kx[i], v[f, i, j]) - times_i(Ky[j], u[f, i, j])


class Grid(Space):
    """A field is this rank's Fourier coefficients, [kx, ky], and a vector is those of its two components."""

    def __init__(
        self,
        box: Box,
        comm: Comm,
        *,
        dealias: bool = True,
        reproducible: bool = False,
        transforms: str = "fused",
        frame: Frame | None = None,
    ) -> None:
        """With `dealias`, keep the modes in the ellipse k ≤ n/3. Without, keep all below the Nyquist ones."""
        box.check_ranks(comm.size)
        nx, ny = box.n
        self.aspect = box.aspect
        self.x, self.y = (axis.values for axis in box.axes())
        self.transforms = transforms
        self._reproducible = reproducible

        # The mode numbers that are stored: 0 … top_x, shared among the ranks, and 0 … top_y, −top_y … −1.
        top_x = nx // 3 if dealias else (nx - 1) // 2
        top_y = ny // 3 if dealias else (ny - 1) // 2
        self.global_shape = (top_x + 1, 2 * top_y + 1)
        columns = slab(top_x + 1, comm)
        self.mode_x = np.arange(columns.start, columns.stop)[:, None]
        self.mode_y = np.r_[0 : top_y + 1, -top_y:0][None, :]
        # In integers, so that rounding never decides about a mode on the edge.
        inside = (3 * self.mode_x * ny) ** 2 + (3 * self.mode_y * nx) ** 2 <= (nx * ny) ** 2
        keep = inside if dealias else np.ones_like(inside)
        self.tops = keep.sum(axis=1, dtype=np.int64) // 2  # the greatest kept ky of each column

        self.Kx = self.mode_x.ravel() / box.k0
        self.Ky = self.mode_y.ravel() / (box.k0 * box.aspect)
        K2 = self.Kx[:, None] ** 2 + self.Ky**2
        multiplicity = np.where(self.mode_x.ravel() == 0, 1.0, 2.0)  # kx > 0 stands for −kx too
        super().__init__(box, Modes(columns, keep, K2, multiplicity), comm, frame)

    def _layout(self, neighbours: Neighbours) -> BufferLayout:
        ranks = self.comm.size
        return BufferLayout(split(self.ny, ranks), split(self.global_shape[0], ranks), self.comm.rank, neighbours)

    @cached_property
    def _memory(self) -> NodeMemory:
        return shared_buffer(self._layout, self.comm)

    def _make_engine(self, number: np.dtype[Any]) -> Engine:
        if self.transforms == "pfft":
            columns, _ = self.global_shape
            mode_y = self.mode_y.ravel()
            return Pfft(self.n, columns, mode_y, number, self.comm, self.costs, reproducible=self._reproducible)
        exchange = Exchange(self._layout(self._memory.neighbours), self._memory, number, self.comm)
        plans = Plans(reproducible=self._reproducible)
        return Fused(self.nx, FourierColumns(exchange.own_columns, plans), exchange, plans, self.costs)

    def _to_lines(self, fields: Array, lines: Array, first: int) -> None:
        for place in range(len(fields)):
            pad_columns(lines[place], first, fields[place])

    def _trim_lines(self, columns: Array, lines: Array, first: int) -> None:
        tops = self.tops[first:]
        for place in range(len(columns)):
            trim_columns(lines[place], columns[place], tops)

    def source_of_grad(self, a: Array) -> Source:
        return Source(2, lambda lines, first: pad_gradient(lines, first, a, self.Kx, self.Ky), vectors=(0,))

    def source_of_curl(self, u: Array) -> Source:
        u_x, u_y = u
        return Source(1, lambda lines, first: pad_curl(lines[0], first, u_x, u_y, self.Kx, self.Ky))

    def sink_of_div(self, result: Array) -> Sink:
        def use(lines: Array, first: int) -> None:
            trim_divergence(lines[0], lines[1], result[first:], self.Kx[first:], self.Ky, self.tops[first:])

        return Sink(2, use, vectors=(0,))

    def sink_of_curl(self, result: Array) -> Sink:
        minus_Ky = -self.Ky  # the curl is ∂_x v + (−∂_y) u

        def use(lines: Array, first: int) -> None:
            trim_divergence(lines[1], lines[0], result[first:], self.Kx[first:], minus_Ky, self.tops[first:])

        return Sink(2, use, vectors=(0,))

    def grad(self, a: Array) -> Array:
        return self._vector_of(_gradient, a)

    def perp_grad(self, a: Array) -> Array:
        return self._vector_of(_perp_gradient, a)

    def div(self, u: Array) -> Array:
        return self._field_of(_divergence, u)

    def curl(self, u: Array) -> Array:
        return self._field_of(_curl, u)

    def _vector_of(self, derivative: Callable[..., None], a: Array) -> Array:
        """Apply a kernel that makes a vector of a field, or of each in a stack."""
        result = np.empty((2, *a.shape), complex)
        x_part, y_part = result
        derivative(self._stacked(x_part), self._stacked(y_part), self._stacked(a), self.Kx, self.Ky)
        return result

    def _field_of(self, derivative: Callable[..., None], u: Array) -> Array:
        """Apply a kernel that makes a field of a vector."""
        u_x, u_y = u if isinstance(u, np.ndarray) else np.broadcast_arrays(*u)
        result = np.empty(u_x.shape, complex)
        derivative(self._stacked(result), self._stacked(u_x), self._stacked(u_y), self.Kx, self.Ky)
        return result

    def bracket(self, u: Array, v: Array) -> Array:
        result = self.empty(2)
        for axis in range(2):
            result[axis] = self.dot(u, self.grad(v[axis])) - self.dot(v, self.grad(u[axis]))
        return result

    def hessian(self, a: Array | float) -> tuple[Array, Array, Array]:
        """The second derivatives a_xx, a_xy and a_yy, which are scalar fields only on the plane."""
        Kx = self.Kx[:, None]
        Ky = self.Ky
        return -Kx * Kx * a, -Kx * Ky * a, -Ky * Ky * a

    # On kx = 0, a(k) ← ½(a(k) + conj a(−k))
    def make_hermitian(self, a: Array) -> None:
        if self.has_mean:
            line = a[..., 0, :]
            line[...] = 0.5 * (line + line[..., -self.mode_y.ravel()].conj())

    def wavenumbers(self) -> Array:
        return self.k0 * np.sqrt(self.K2)

    # (k/(n/2))², with k/n taken axis by axis
    def relative_wavenumber2(self) -> Array:
        relative2: Array = (2 * self.mode_x / self.nx) ** 2 + (2 * self.mode_y / self.ny) ** 2
        return relative2

    def random_phases(self, seed: int, modes: Any = ...) -> Array:
        """Each is a hash of (seed, kx, ky). It is odd in k, as the phases of a real field are."""
        mode_x = np.broadcast_to(self.mode_x, self.shape)[modes]
        mode_y = np.broadcast_to(self.mode_y, self.shape)[modes]
        mirrored = (mode_x == 0) & (mode_y < 0)  # the only modes whose opposites are stored too
        shares = random_shares(seed, mode_x, np.where(mirrored, -mode_y, mode_y))
        return np.where(mirrored, -2 * np.pi, 2 * np.pi) * shares

    def shift(self, x_cells: float, y_cells: float) -> Array:
        along_x = np.exp(2j * np.pi * x_cells * self.mode_x / self.nx)
        along_y = np.exp(2j * np.pi * y_cells * self.mode_y / self.ny)
        return along_x * along_y

    def sampler(self, points: Array) -> Callable[[Array], Array]:
        """It sums the Fourier series."""
        # e^{ikx} and e^{iky}, as [mode, point]
        ix, iy = 1j * self.k0 * points.T
        waves_in_x = self.multiplicity[:, None] * np.exp(np.outer(self.Kx, ix))
        waves_in_y = np.exp(np.outer(self.Ky, iy))

        def sample(fields: Array) -> Array:
            summed_in_y = fields @ waves_in_y
            values: Array = (summed_in_y * waves_in_x).real.sum(axis=1)
            return values

        return sample

    def resample(self, a: Array, source: Space) -> Array:
        top_y = min(self.shape[1], source.shape[1]) // 2
        common_ky = np.r_[0 : top_y + 1, -top_y:0]
        source_edges = split(as_plane(source).global_shape[0], self.comm.size)
        own_edges = split(self.global_shape[0], self.comm.size)
        arrived = move_columns(a[:, common_ky], source_edges, own_edges, self.comm)
        result = self.zeros()
        result[: len(arrived), common_ky] = arrived
        return result * self.keep

    def checkpoint_axes(self) -> dict[Variable, Array]:
        return {MODE_X: np.arange(self.global_shape[0]), MODE_Y: self.mode_y[0] % self.ny}


def as_plane(space: Space) -> Grid:
    """The same `space`, for code that only the plane can run. Such code says so by calling this."""
    assert isinstance(space.geometry, Box), "this is for the plane alone"
    assert not space.layers.are_given, "this is for one layer alone"
    return cast(Grid, space)
