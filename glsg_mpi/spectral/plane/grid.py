"""The doubly periodic grid: its modes, operators, filtered products and global sums."""

import copy
import math
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from ...errors import TooManyRanksError
from ...runtime.kernels import R1, R3, Array, enable_single_precision, kernel
from ...runtime.parallel import Comm, all_rows
from ...variables.frame import Frame
from ..engine import Costs, Engine, Inputs, Outputs, Sink, Source, Work
from ..exchange import Exchange
from ..fused import Fused
from ..layout import MAX_FIELDS, BufferLayout, slab, split
from ..node_memory import Neighbours, node_memory
from ..plans import Plans, check_library
from .columns import FourierColumns, pad_columns, pad_gradient, trim_columns

Fields = Array | list[Array]
_NUMBERS = {"double": np.complex128, "mixed": np.complex64}  # what the transforms work in, for each `precision`
_ROUNDING = 1e-9  # of a wavenumber, so that a mode on the outer edge of a shell is in it


class Range(NamedTuple):
    """The two ends of a range of values."""

    least: float
    greatest: float


def most_ranks(n: tuple[int, int]) -> int:
    """How many ranks a grid of n = (nx, ny) points can use. Each needs a row of it and a kept column of modes."""
    nx, ny = n
    return min(ny, nx // 3 + 1)


def check_ranks(n: tuple[int, int], ranks: int) -> None:
    nx, ny = n
    if ranks > most_ranks(n):
        raise TooManyRanksError(
            f"too many ranks: a {nx}x{ny} grid can use at most {most_ranks(n)}, not {ranks}. Start it on fewer ranks."
        )


# Σ weight_i a_fij b_fij
@kernel
def _inner(a: R3, b: R3, weight: R1) -> float:
    total = 0.0
    for f in range(a.shape[0]):
        for i in range(a.shape[1]):
            column = 0.0
            for j in range(a.shape[2]):
                column += a[f, i, j] * b[f, i, j]
            total += weight[i] * column
    return total


class Grid:
    """The box [0, 2π) × [0, 2π·aspect), on which ∇ is (1/k0) ∂/∂x.

    A field is the array of this rank's Fourier coefficients, [kx, ky], and a vector is two of them stacked. The mean
    is at [0, 0] on the one rank that `has_mean`. Methods that transform or sum are collective.
    """

    def __init__(
        self,
        n: tuple[int, int],
        k0: float,
        aspect: float | None,
        comm: Comm,
        *,
        dealias: bool = True,
        reproducible: bool = False,
        frame: Frame | None = None,
    ) -> None:
        """With `dealias`, keep the modes in the ellipse k ≤ n/3. Without, keep all below the Nyquist ones.

        The `frame` says where the box lies in SI units, if it goes back to data that had any.
        """
        check_ranks(n, comm.size)
        nx, ny = n
        self.n = n
        self.nx = nx
        self.ny = ny
        self.k0 = k0
        self.comm = comm
        self.frame = frame or Frame()
        self.aspect = aspect or ny / nx
        self.spacing = 2 * math.pi * k0 * min(1 / nx, self.aspect / ny)  # the lesser, in the model's unit of length
        self.x = 2 * np.pi * np.arange(nx) / nx
        self.y = 2 * np.pi * self.aspect * np.arange(ny) / ny
        self.rows = slab(ny, comm)
        self.shape_of_rows = (self.rows.stop - self.rows.start, nx)  # of this rank's values of a field
        self.costs = Costs()

        # The mode numbers that are stored: 0 … top_x, shared among the ranks, and 0 … top_y, −top_y … −1.
        top_x = nx // 3 if dealias else (nx - 1) // 2
        top_y = ny // 3 if dealias else (ny - 1) // 2
        self.global_shape = (top_x + 1, 2 * top_y + 1)
        self.columns = slab(top_x + 1, comm)
        self.has_mean = self.columns.start == 0
        self.mode_x = np.arange(self.columns.start, self.columns.stop)[:, None]
        self.mode_y = np.r_[0 : top_y + 1, -top_y:0][None, :]
        # In integers, so that rounding never decides about a mode on the edge.
        inside = (3 * self.mode_x * ny) ** 2 + (3 * self.mode_y * nx) ** 2 <= (nx * ny) ** 2
        self.keep = inside if dealias else np.ones_like(inside)
        self.shape = self.keep.shape
        self.tops = self.keep.sum(axis=1, dtype=np.int64) // 2  # the greatest kept ky of each column

        self.Kx = self.mode_x.ravel() / k0
        self.Ky = self.mode_y.ravel() / (k0 * self.aspect)
        self.K2 = self.Kx[:, None] ** 2 + self.Ky**2
        self.inverse_K2 = np.divide(1, self.K2, out=np.zeros(self.shape), where=self.K2 > 0)
        self.multiplicity = np.where(self.mode_x.ravel() == 0, 1.0, 2.0)  # kx > 0 stands for −kx too

        self.largest_K2 = self._maximum(self.K2[self.keep].max(initial=0))

        self._reproducible = reproducible
        self._memory = node_memory(comm, lambda neighbours: self._layout(neighbours).size * np.complex128().nbytes)
        self._transforms: dict[str, Engine] = {}  # by precision; they share the memory
        self._set_precision("double")

    def _layout(self, neighbours: Neighbours) -> BufferLayout:
        ranks = self.comm.size
        return BufferLayout(split(self.ny, ranks), split(self.global_shape[0], ranks), self.comm.rank, neighbours)

    def _set_precision(self, precision: str) -> None:
        number = _NUMBERS[precision]
        if precision not in self._transforms:
            check_library(np.dtype(number))
            if precision == "mixed":
                enable_single_precision()
            exchange = Exchange(self._layout(self._memory.neighbours), self._memory, number, self.comm)
            plans = Plans(reproducible=self._reproducible)
            columns = FourierColumns(exchange.own_columns, plans)
            self._transforms[precision] = Fused(self.nx, columns, exchange, plans, self.costs)
        self.precision = precision
        self.real = np.finfo(number).dtype  # the type of the values in `pipe` and from `lift`
        self._engine = self._transforms[precision]
        self.points = self._engine.points  # of one field on this rank, as those two have them

    def pipe(self, inputs: Inputs, work: Work, outputs: Outputs) -> None:
        """Take `inputs` to the grid, let `work` form results, and filter those into `outputs`."""
        sources = [part if isinstance(part, Source) else self._source_of(part) for part in inputs]
        sinks = [part if isinstance(part, Sink) else self._sink_into(part) for part in outputs]
        self._engine.pipe(sources, work, sinks)

    def _source_of(self, field: Array) -> Source:
        return Source(1, lambda lines, first: pad_columns(lines[0], first, field))

    def _sink_into(self, field: Array) -> Sink:
        return Sink(1, lambda lines, first: trim_columns(lines[0], field[first:], self.tops[first:]))

    def with_precision(self, precision: str) -> "Grid":
        """The same grid, whose transforms work in double or, for "mixed", in single precision. Fields stay in double.

        Single precision rounds to 1e-7 of what is transformed. So give it only small deviations, and add the linear
        terms to the modes afterwards.
        """
        if precision == self.precision:
            return self
        other = copy.copy(self)
        other._set_precision(precision)
        return other

    def announcing(self, announce: Callable[[], None]) -> "Grid":
        """The same grid, which calls `announce()` each time that it is about to transform or to sum."""

        def announced(method: Callable[..., Any]) -> Callable[..., Any]:
            def call(*arguments: Any, **keywords: Any) -> Any:
                announce()
                return method(*arguments, **keywords)

            return call

        other = copy.copy(self)
        vars(other).update(pipe=announced(self.pipe), _reduce=announced(self._reduce))
        return other

    def coordinates(self) -> tuple[Array, Array]:
        """x and y of this rank's rows, in shapes that broadcast to [y, x]."""
        return self.x, self.y[self.rows, None]

    def zeros(self, *leading: int) -> Array:
        """A field of zeros, or with `leading` sizes a stack of them."""
        return np.zeros((*leading, *self.shape), complex)

    def _stacked(self, a: Array) -> Array:
        """A field, a vector or any stack of them as [field, kx, ky]. It is a view where that can be."""
        stack = np.ascontiguousarray(a, complex).reshape(-1, *self.shape)
        return stack if stack.flags.writeable else stack.copy()  # the kernels take no other

    def to_grid(self, a: Array) -> Array:
        """The values of a field, or of a stack of them, on this rank's rows: [..., y, x]."""
        stack = self._stacked(a)
        rows = np.empty((len(stack), *self.shape_of_rows))
        for batch in _batches(len(stack)):
            self.pipe(stack[batch], partial(_store_rows, self._engine, rows[batch]), [])
        return rows.reshape(*a.shape[:-2], -1, self.nx)

    def lift(self, a: Array) -> Array:
        """The values of a field, or of a stack of them, in the order that `pipe` has: [field, point]."""
        stack = self._stacked(a)
        points = np.empty((len(stack), self.points), self.real)
        for batch in _batches(len(stack)):
            self.pipe(stack[batch], partial(_store_points, points[batch]), [])
        return points

    def to_spectral(self, values: Array) -> Array:
        """The filtered field, or stack of fields, that has `values` on this rank's rows."""
        rows = values.reshape(-1, *self.shape_of_rows)
        stack = self.zeros(len(rows))
        for batch in _batches(len(stack)):
            self.pipe([], partial(_load_rows, self._engine, rows[batch]), stack[batch])
        return stack.reshape(*values.shape[:-2], *self.shape)

    def gather(self, a: Array) -> Array:
        """The whole of one field, [y, x], on every rank."""
        return all_rows(self.to_grid(a), self.comm)

    def resample(self, a: Array, source: "Grid") -> Array:
        """One field of the grid `source` on this one: the modes that both keep."""
        top_y = min(self.shape[1], source.shape[1]) // 2
        common_ky = np.r_[0 : top_y + 1, -top_y:0]
        # The two grids share their columns among the ranks in different ways. These count the columns for each rank.
        source_edges = split(source.global_shape[0], self.comm.size)
        own_edges = split(self.global_shape[0], self.comm.size)
        to_send = np.diff(np.clip(own_edges, source.columns.start, source.columns.stop))
        to_receive = np.diff(np.clip(source_edges, self.columns.start, self.columns.stop))
        arrived = np.empty((to_receive.sum(), common_ky.size), complex)
        leaving = np.ascontiguousarray(a[: to_send.sum(), common_ky])
        self.comm.Alltoallv([leaving, to_send * common_ky.size], [arrived, to_receive * common_ky.size])
        result = self.zeros()
        result[: len(arrived), common_ky] = arrived
        return result * self.keep

    def resample_each(self, fields: Array, source: "Grid") -> Array:
        """A stack of fields of the grid `source`, on this one."""
        return np.stack([self.resample(field, source) for field in fields])

    def _vector(self, a: Array, along_x: Array, along_y: Array) -> Array:
        """The vector (along_x·a, along_y·a)."""
        result = np.empty((2, *a.shape), complex)
        x_part, y_part = result
        np.multiply(along_x, a, out=x_part)
        np.multiply(along_y, a, out=y_part)
        return result

    def grad(self, a: Array) -> Array:
        return self._vector(a, 1j * self.Kx[:, None], 1j * self.Ky)

    def source_of_grad(self, a: Array) -> Source:
        """The gradient of the field `a`, as an input of `pipe`."""
        return Source(2, lambda lines, first: pad_gradient(lines, first, a, self.Kx, self.Ky))

    def source_of_deviation(self, a: Array, usual: float) -> Source:
        """The field `a` less the constant `usual`, as an input of `pipe`."""

        def form(lines: Array, first: int) -> None:
            pad_columns(lines[0], first, a)
            if first == 0 and self.has_mean:
                lines[0, 0, 0] = a[0, 0] - usual

        return Source(1, form)

    # ∇^⊥ = (−∂_y, ∂_x)
    def perp_grad(self, a: Array) -> Array:
        return self._vector(a, -1j * self.Ky, 1j * self.Kx[:, None])

    def div(self, u: Array) -> Array:
        u_x, u_y = u
        return 1j * self.Kx[:, None] * u_x + 1j * self.Ky * u_y

    # ∇^⊥·u
    def curl(self, u: Array) -> Array:
        u_x, u_y = u
        return 1j * self.Kx[:, None] * u_y - 1j * self.Ky * u_x

    def laplacian(self, a: Array) -> Array:
        return -self.K2 * a

    def inverse_laplacian(self, a: Array) -> Array:
        """The field of mean zero whose Laplacian is `a`, less its mean."""
        return -self.inverse_K2 * a

    def shift(self, x_cells: float, y_cells: float) -> Array:
        """The factor that gives a field its values at points so many cells further on."""
        along_x = np.exp(2j * np.pi * x_cells * self.mode_x / self.nx)
        along_y = np.exp(2j * np.pi * y_cells * self.mode_y / self.ny)
        return along_x * along_y

    def _combine(self, operation: np.ufunc, b: Array, a: Array) -> Array:
        """The filtered operation(b, a), point by point, of the field or vector `b` and the field `a`."""

        def work(values: Array, out: Array, _: slice) -> None:
            a_values = values[0]
            b_values = values[1:]
            operation(b_values, a_values, out=out)

        result = np.empty(b.shape, complex)
        self.pipe([*self._stacked(a), *self._stacked(b)], work, self._stacked(result))
        return result

    def product(self, a: Array, b: Array) -> Array:
        """The filtered product of the field `a` and the field or vector `b`."""
        return self._combine(np.multiply, b, a)

    def quotient(self, b: Array, a: Array) -> Array:
        """The filtered quotient of the field or vector `b` by the field `a`."""
        return self._combine(np.divide, b, a)

    def dot(self, a: Fields, b: Fields) -> Array:
        """The filtered Σ a_i b_i, for up to three components."""
        components = len(a)

        def work(values: Array, out: Array, _: slice) -> None:
            (total,) = out
            np.einsum("ip,ip->p", values[:components], values[components:], out=total)

        result = self.zeros()
        self.pipe([self._stacked(field)[0] for field in (*a, *b)], work, [result])
        return result

    def plus(self, a: Array, constant: Any) -> Array:
        """The field `a` plus a constant, or the vector `a` plus two."""
        result = a.copy()
        if self.has_mean:
            result[..., 0, 0] += constant
        return result

    def without_mean(self, a: Array) -> Array:
        """A copy of the field or vector `a` whose mean over the box is zero."""
        return a * (self.K2 > 0)

    def make_hermitian(self, a: Array) -> None:
        """On kx = 0, a(k) ← ½(a(k) + conj a(−k)). Transforms do not see the rest, so it could grow unseen."""
        if self.has_mean:
            line = a[..., 0, :]
            line[...] = 0.5 * (line + line[..., -self.mode_y.ravel()].conj())

    def _reduce(self, values: Any, operation: MPI.Op) -> Array:
        start = perf_counter()
        result = np.array(values, float, ndmin=1)
        self.comm.Allreduce(MPI.IN_PLACE, result, operation)
        self.costs.communication_seconds += perf_counter() - start
        return result

    def sums(self, values: Any) -> Array:
        """The sums over the ranks of a number or of several, always as an array."""
        return self._reduce(values, MPI.SUM)

    def maxima(self, values: Any) -> Array:
        """The maxima over the ranks of a number or of several, always as an array.

        NaN counts as infinite, since MPI's maximum of it may differ from rank to rank.
        """
        return self._reduce(np.where(np.isnan(values), np.inf, values), MPI.MAX)

    def _maximum(self, value: float) -> float:
        return self.maxima(value).item()

    def mean(self, a: Array) -> Any:
        """The mean over the box of a field, or of each component."""
        own_part = a[..., 0, 0].real if self.has_mean else np.zeros(a.shape[:-2])
        means = self.sums(own_part)
        return means if a.ndim > 2 else means.item()

    def local_inner(self, a: Array, b: Array) -> float:
        """This rank's part of `inner`."""
        if np.shape(a) != np.shape(b):  # a vector and a field. The kernel checks no index
            a, b = (np.array(each) for each in np.broadcast_arrays(a, b))
        return _inner(self._stacked(a).view(float), self._stacked(b).view(float), self.multiplicity)

    def inner(self, a: Array, b: Array) -> float:
        """mean(a·b), by Parseval's identity."""
        return self.sums(self.local_inner(a, b)).item()

    def rms(self, a: Array) -> float:
        """√mean(|a|²), with the mean of `a` left in."""
        return math.sqrt(self.inner(a, a))

    def extremes(self, a: Array) -> Range:
        """The least and the greatest value on the grid."""
        values = self.lift(a)
        minus_least, greatest = self.maxima([-values.min(), values.max()]).tolist()
        return Range(-minus_least, greatest)

    def largest(self, a: Array) -> float:
        """The greatest |a| of a field or vector on the grid."""
        of_blocks = []
        self.pipe(self._stacked(a), lambda values, *_: of_blocks.append((values**2).sum(axis=0).max()), [])
        return math.sqrt(self._maximum(np.max(of_blocks)))

    def shell_sums(self, density: Array) -> Array:
        """The sum of `density` over each shell k − ½ < |k| ≤ k + ½ of the true wavenumber, k = 0, 1, …"""
        shell = np.ceil(self.k0 * np.sqrt(self.K2[self.keep]) - 0.5 - _ROUNDING).astype(int)
        count = math.ceil(self.k0 * math.sqrt(self.largest_K2) - 0.5 - _ROUNDING) + 1
        return self.sums(np.bincount(shell, (self.multiplicity[:, None] * density)[self.keep], count))


# a^⊥ = (−a_y, a_x)
def perp(a: Array) -> Array:
    a_x, a_y = a
    return np.stack([-a_y, a_x])


def flat(a: Array) -> Array:
    """A view of contiguous fields as one line of reals, for kernels that treat all modes alike."""
    return a.reshape(-1).view(float)


def _batches(fields: int) -> Iterator[slice]:
    """So many `fields`, in groups that `pipe` can take at once."""
    for first in range(0, fields, MAX_FIELDS):
        yield slice(first, first + MAX_FIELDS)


# With their first argument filled in, these three are work for `pipe`.
def _store_points(points: Array, values: Array, _: Array, span: slice) -> None:
    points[:, span] = values


def _store_rows(engine: Engine, rows: Array, values: Array, _: Array, span: slice) -> None:
    nx = rows.shape[-1]
    block = rows[:, span.start // nx : span.stop // nx]
    block[:] = engine.as_rows(values)[:, : block.shape[1]]  # without the double of an odd last row


def _load_rows(engine: Engine, rows: Array, _: Array, results: Array, span: slice) -> None:
    nx = rows.shape[-1]
    results[:] = engine.as_points(rows[:, span.start // nx : span.stop // nx])
