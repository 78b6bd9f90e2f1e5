"""The doubly periodic grid: its modes, operators, filtered products and global sums."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..runtime.kernels import Array
from ..runtime.parallel import Comm
from .transforms import MAX_FIELDS, Fields, Transforms, paired, split, unpaired


def most_ranks(n: tuple[int, int]) -> int:
    """Each rank needs a row of the grid and a kept column of modes."""
    return min(n[1], n[0] // 3 + 1)


def check_ranks(n: tuple[int, int], ranks: int) -> None:
    if ranks > most_ranks(n):
        raise InputError(f"too many ranks: a {n[0]}x{n[1]} grid can use at most {most_ranks(n)}, not {ranks}.")


def slab(ny: int, comm: Comm) -> slice:
    """The rows of the grid that this rank owns."""
    return slice(*split(ny, comm.size)[comm.rank : comm.rank + 2].tolist())


class Grid:
    """The box [0, 2π) × [0, 2π·aspect), on which ∇ is (1/k0) ∂/∂x.

    A field is the array of this rank's Fourier coefficients, and a vector is two of them stacked.
    Methods that transform or sum are collective.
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
    ) -> None:
        """With `dealias`, keep the modes in the ellipse k ≤ n/3. Without, keep all below the Nyquist ones."""
        check_ranks(n, comm.size)
        self.n, self.k0, self.comm = n, k0, comm
        self.nx, self.ny = nx, ny = n
        self.aspect = aspect or ny / nx
        self.spacing = 2 * math.pi * k0 * min(1 / nx, self.aspect / ny)
        self.x = 2 * np.pi * np.arange(nx) / nx
        self.y = 2 * np.pi * self.aspect * np.arange(ny) / ny
        self.rows = slab(ny, comm)

        top_x, top_y = (size // 3 if dealias else (size - 1) // 2 for size in n)
        self.global_shape = (top_x + 1, 2 * top_y + 1)
        self.columns = slab(top_x + 1, comm)
        self.has_mean = self.columns.start == 0
        self.mode_x = np.arange(self.columns.start, self.columns.stop)[:, None]
        self.mode_y = np.r_[0 : top_y + 1, -top_y:0][None, :]
        # In integers, so that rounding never decides about a mode on the edge.
        inside = (3 * self.mode_x * ny) ** 2 + (3 * self.mode_y * nx) ** 2 <= (nx * ny) ** 2
        self.keep = inside | (not dealias)
        self.shape = self.keep.shape

        self.Kx, self.Ky = self.mode_x[:, 0] / k0, self.mode_y[0] / (k0 * self.aspect)
        self.K2 = self.Kx[:, None] ** 2 + self.Ky**2
        self.inverse_K2 = np.divide(1, self.K2, out=np.zeros(self.shape), where=self.K2 > 0)
        self.multiplicity = np.where(self.mode_x[:, 0] == 0, 1.0, 2.0)  # kx > 0 stands for −kx too
        self._transforms = Transforms(n, top_x + 1, self.keep, comm, reproducible)
        self.pipe, self.costs, self.points = self._transforms.pipe, self._transforms.costs, self._transforms.points
        self.largest_K2 = float(self.maxima(self.K2[self.keep].max(initial=0))[0])

    def zeros(self, *leading: int) -> Array:
        return np.zeros((*leading, *self.shape), complex)

    def _stacked(self, a: Array) -> Array:
        return np.ascontiguousarray(a, complex).reshape(-1, *self.shape)

    def _to_points(self, stack: Array, store: Callable[[slice, Array, slice], object]) -> None:
        for first in range(0, len(stack), MAX_FIELDS):
            part = slice(first, first + MAX_FIELDS)
            self.pipe(stack[part], lambda values, _, span, part=part: store(part, values, span), [])  # type: ignore[misc]

    def to_grid(self, a: Array) -> Array:
        """The values on this rank's rows, [..., y, x]."""
        stack, nx = self._stacked(a), self.nx
        rows = np.empty((len(stack), self.rows.stop - self.rows.start, nx))

        def store(part: slice, values: Array, span: slice) -> None:
            block = rows[part, span.start // nx : span.stop // nx]
            block[:] = unpaired(values, nx)[:, : block.shape[1]]

        self._to_points(stack, store)
        return rows.reshape(*a.shape[:-2], -1, nx)

    def lift(self, a: Array) -> Array:
        """The values as `pipe` has them, [field, point]."""
        stack = self._stacked(a)
        points = np.empty((len(stack), self.points))
        self._to_points(stack, lambda part, values, span: np.copyto(points[part, span], values))
        return points

    def to_spectral(self, values: Array) -> Array:
        """The filtered field that has `values` on this rank's rows."""
        rows = values.reshape(-1, self.rows.stop - self.rows.start, self.nx)
        stack = self.zeros(len(rows))
        for first in range(0, len(stack), MAX_FIELDS):

            def load(_: Array, results: Array, span: slice, part: Array = rows[first : first + MAX_FIELDS]) -> None:
                results[:] = paired(part[:, span.start // self.nx : span.stop // self.nx])

            self.pipe([], load, stack[first : first + MAX_FIELDS])
        return stack.reshape(*values.shape[:-2], *self.shape)

    def gather(self, a: Array) -> Array:
        """The whole of one field, [y, x], on every rank."""
        whole = np.empty((self.ny, self.nx))
        counts = np.diff(split(self.ny, self.comm.size)) * self.nx
        self.comm.Allgatherv(self.to_grid(a), [whole, counts])
        return whole

    def resample(self, a: Array, source: "Grid") -> Array:
        """One field of the grid `source` on this one: the modes that both keep."""
        half = min(self.shape[1], source.shape[1]) // 2
        common = np.r_[0 : half + 1, -half:0]
        theirs, ours = (split(grid.global_shape[0], self.comm.size) for grid in (source, self))
        send = np.diff(np.clip(ours, source.columns.start, source.columns.stop))
        receive = np.diff(np.clip(theirs, self.columns.start, self.columns.stop))
        arrived = np.empty((receive.sum(), common.size), complex)
        leaving = np.ascontiguousarray(a[: send.sum(), common])
        self.comm.Alltoallv([leaving, send * common.size], [arrived, receive * common.size])
        result = self.zeros()
        result[: len(arrived), common] = arrived
        return result * self.keep

    def _vector(self, a: Array, along_x: Array, along_y: Array) -> Array:
        result = np.empty((2, *a.shape), complex)
        np.multiply(along_x, a, out=result[0])
        np.multiply(along_y, a, out=result[1])
        return result

    def grad(self, a: Array) -> Array:
        return self._vector(a, 1j * self.Kx[:, None], 1j * self.Ky)

    # ∇^⊥ = (−∂_y, ∂_x)
    def perp_grad(self, a: Array) -> Array:
        return self._vector(a, -1j * self.Ky, 1j * self.Kx[:, None])

    def div(self, u: Array) -> Array:
        return 1j * self.Kx[:, None] * u[0] + 1j * self.Ky * u[1]

    # ∇^⊥·u
    def curl(self, u: Array) -> Array:
        return 1j * self.Kx[:, None] * u[1] - 1j * self.Ky * u[0]

    def laplacian(self, a: Array) -> Array:
        return -self.K2 * a

    def inverse_laplacian(self, a: Array) -> Array:
        return -self.inverse_K2 * a

    def shift(self, x_cells: float, y_cells: float) -> Array:
        """The factor that gives a field its values at points so many cells further on."""
        return np.exp(2j * np.pi * x_cells * self.mode_x / self.nx) * np.exp(
            2j * np.pi * y_cells * self.mode_y / self.ny
        )

    def _combine(self, operation: Any, b: Array, a: Array) -> Array:
        inputs = [*self._stacked(a), *self._stacked(b)]
        result = np.empty(b.shape, complex)
        self.pipe(inputs, lambda f, out, _: operation(f[1:], f[0], out=out), self._stacked(result))
        return result

    def product(self, a: Array, b: Array) -> Array:
        """The filtered product of the field `a` and the field or vector `b`."""
        return self._combine(np.multiply, b, a)

    def quotient(self, b: Array, a: Array) -> Array:
        """The filtered quotient of the field or vector `b` by the field `a`."""
        return self._combine(np.divide, b, a)

    def dot(self, a: Fields, b: Fields) -> Array:
        """The filtered Σ a_i b_i, for up to three components."""
        result, count = self.zeros(1), len(a)
        inputs = [self._stacked(field)[0] for field in (*a, *b)]
        self.pipe(inputs, lambda f, out, _: np.einsum("ip,ip->p", f[:count], f[count:], out=out[0]), result)
        return result[0]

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
            line[...] = 0.5 * (line + line[..., -self.mode_y[0]].conj())

    def _reduce(self, values: Any, operation: MPI.Op) -> Array:
        start = perf_counter()
        result = np.array(values, float, ndmin=1)
        self.comm.Allreduce(MPI.IN_PLACE, result, operation)
        self.costs.communication_seconds += perf_counter() - start
        return result

    def sums(self, values: Any) -> Array:
        return self._reduce(values, MPI.SUM)

    def maxima(self, values: Any) -> Array:
        """Over the ranks. NaN counts as infinite, since MPI's maximum of it may differ from rank to rank."""
        return self._reduce(np.where(np.isnan(values), np.inf, values), MPI.MAX)

    def mean(self, a: Array) -> Any:
        """The mean over the box of a field, or of each component."""
        means = self.sums(a[..., 0, 0].real * self.has_mean)
        return means if a.ndim > 2 else float(means[0])

    def local_inner(self, a: Array, b: Array) -> float:
        """This rank's part of `inner`."""
        a, b = self._stacked(a).view(float), self._stacked(b).view(float)
        return float(np.einsum("fij,fij->i", a, b) @ self.multiplicity)

    def inner(self, a: Array, b: Array) -> float:
        """mean(a·b), by Parseval's identity."""
        return float(self.sums(self.local_inner(a, b))[0])

    def rms(self, a: Array) -> float:
        """√mean(|a|²), with the mean of `a` left in."""
        return math.sqrt(self.inner(a, a))

    def extremes(self, a: Array) -> tuple[float, float]:
        """The least and the greatest value on the grid."""
        values = self.lift(a)
        least, greatest = self.maxima([-values.min(), values.max()])
        return -float(least), float(greatest)

    def largest(self, a: Array) -> float:
        """The greatest |a| of a field or vector on the grid."""
        return math.sqrt(self.maxima((self.lift(a) ** 2).sum(axis=0).max())[0])

    def shell_sums(self, density: Array) -> Array:
        """The sum of `density` over each shell k − ½ < |k| ≤ k + ½ of the true wavenumber, k = 0, 1, …"""
        shell = np.ceil(self.k0 * np.sqrt(self.K2[self.keep]) - 0.5 - 1e-9).astype(int)
        count = math.ceil(self.k0 * math.sqrt(self.largest_K2) - 0.5 - 1e-9) + 1
        return self.sums(np.bincount(shell, (self.multiplicity[:, None] * density)[self.keep], count))


# a^⊥ = (−a_y, a_x)
def perp(a: Array) -> Array:
    return np.stack([-a[1], a[0]])
