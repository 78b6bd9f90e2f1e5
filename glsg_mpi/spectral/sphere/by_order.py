"""Linear operators whose coefficients depend on the latitude alone.

Such an operator does not mix the orders m, so it is one real matrix for each of them. A rank has the matrices of its
own orders, and applies them with no message. In them a vector is (−iE, B), which is what makes them real.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...runtime.kernels import C1, I1, I2, R1, Array, kernel
from ..space import Space
from .grid import as_sphere
from .harmonics import coupling, gaussian_latitudes, legendre_functions

_ROUNDING = 1e-13  # of an eigenvector, over its greatest entry
_VALUES_A_CALL = 50_000  # small blocks are joined up to so many, beside which a call of a kernel costs nothing

# The entries of the kernels' table of rows.
_PLACE, _FIRST_COLUMN, _FIRST_VALUE, _LENGTH = range(4)


class Block(NamedTuple):
    """The `matrix` of one order, with the places of its `rows` and of its `columns` in flattened stacks of fields."""

    matrix: Array
    rows: Array
    columns: Array


class Harmonics:
    """The spherical harmonics of one order `m` on a `grid`, by rising degree.

    In layers they are those of one `vertical_mode`, whose c is their `speed`.
    """

    def __init__(self, grid: Space, m: int, vertical_mode: int = 0) -> None:
        sphere = as_sphere(grid.horizontal)
        self.m = m
        self.speed = float(grid.layers.speeds[vertical_mode])
        in_a_layer = np.flatnonzero((sphere.order == m) & sphere.keep)
        self._places = vertical_mode * sphere.keep.size + in_a_layer
        self._size_of_a_field = grid.keep.size
        self.degrees = sphere.degree.ravel()[in_a_layer]
        self.K = np.sqrt(sphere.K2.ravel()[in_a_layer])
        self._latitudes = latitudes = gaussian_latitudes(grid.ny)
        self._legendre = legendre_functions(m, self.degrees[-1] + 1, latitudes.sines, latitudes.cosines)

    def places(self, fields: int = 1) -> Array:
        """Where they lie in a flattened stack of so many `fields`, as [field, degree]."""
        return self._size_of_a_field * np.arange(fields)[:, None] + self._places

    def block(self, matrix: Array) -> Block:
        """A square `matrix` for a field, or for several one after the other, with its columns sorted by degree."""
        places = self.places(len(matrix) // len(self.degrees))
        by_degree = np.arange(places.size).reshape(places.shape).T.ravel()
        return Block(matrix[:, by_degree], places.ravel(), places.T.ravel())

    def _mean(self, a: Array, g: Array, b: Array) -> Array:
        """mean(a_l g b_l′) over the latitudes, as [l, l′]."""
        means: Array = (a * (self._latitudes.weights * g)) @ b.T
        return means

    def times_scalar(self, g: Array) -> Array:
        """The matrix of the filtered product of a field with `g`, which is given on the latitudes."""
        P = self._legendre[:-1]
        return self._mean(P, g, P)

    # cos φ dP_l/dφ = (l + 1) ε_l P_{l−1} − l ε_{l+1} P_{l+1}
    @cached_property
    def _gradients(self) -> tuple[Array, Array]:
        """The eastward part, over i, and the northward part of the gradient of each harmonic, scaled to an rms of 1."""
        degree = self.degrees[:, None]
        P = self._legendre[:-1]
        above = self._legendre[1:]
        below = np.vstack([np.zeros_like(P[0]), P[:-1]])
        slope = (degree + 1) * coupling(degree, self.m) * below - degree * coupling(degree + 1, self.m) * above
        size = np.sqrt(np.maximum(degree * (degree + 1), 1)) * self._latitudes.cosines
        return self.m * P / size, slope / size

    # For g = sin φ:   C[l, l−1] = √((l² − 1)(l² − m²)/(4l² − 1))/l        R = diag(−m/(l(l + 1)))
    def times_vector(self, g: Array) -> tuple[Array, Array]:
        """The same for a vector. It is [[C, R], [R, C]], and this gives C and R."""
        east, north = self._gradients
        across = self._mean(east, g, north)
        return self._mean(east, g, east) + self._mean(north, g, north), across + across.T


def own_harmonics(grid: Space) -> Iterator[Harmonics]:
    """Those of each of this rank's orders, in each vertical mode."""
    for vertical_mode in range(grid.layers.count):
        for m in np.unique(orders_of(grid)[grid.keep]).tolist():
            yield Harmonics(grid, m, vertical_mode)


def orders_of(grid: Space) -> Array:
    """The order m of each place in a field."""
    return grid.layers.repeated(as_sphere(grid.horizontal).order)


def real_form_of_vectors(grid: Space) -> Array:
    """The factors that take (E, B) to (−iE, B). The order 0 is real as it is, and is left so."""
    has_phase = orders_of(grid) > 0
    return np.stack([np.where(has_phase, -1j, 1), np.ones(grid.shape)])


def zonal_mean(grid: Space, a: Array) -> Array:
    """That of the field `a` on each of the latitudes, on every rank. Of layers it takes the top one."""
    rows = grid.horizontal.with_precision("double").to_grid(grid.layers.split(a)[0])
    return np.concatenate(grid.comm.allgather(rows.mean(axis=1)))


def without_zonal_mean(grid: Space, a: Array) -> Array:
    """What the field `a` varies by along the latitudes."""
    return np.where(orders_of(grid) == 0, 0, a)


@kernel
def _multiply(out: C1, x: C1, rows: I2, columns: I1, values: R1) -> None:
    real, imaginary = np.empty(columns.size), np.empty(columns.size)
    for j in range(columns.size):
        real[j], imaginary[j] = x[columns[j]].real, x[columns[j]].imag
    for i in range(len(rows)):
        first_column = np.uint64(rows[i, _FIRST_COLUMN])  # unsigned indices need no test for a sign
        first_value = np.uint64(rows[i, _FIRST_VALUE])
        real_sum = imaginary_sum = 0.0
        for j in range(np.uint64(rows[i, _LENGTH])):
            real_sum += values[first_value + j] * real[first_column + j]
            imaginary_sum += values[first_value + j] * imaginary[first_column + j]
        out[rows[i, _PLACE]] = complex(real_sum, imaginary_sum)


@kernel
def _multiply_transposed(out: C1, x: C1, rows: I2, columns: I1, values: R1) -> None:
    real, imaginary = np.zeros(columns.size), np.zeros(columns.size)
    for i in range(len(rows)):
        first_column = np.uint64(rows[i, _FIRST_COLUMN])
        first_value = np.uint64(rows[i, _FIRST_VALUE])
        factor = x[rows[i, _PLACE]]
        for j in range(np.uint64(rows[i, _LENGTH])):
            value = values[first_value + j]
            real[first_column + j] += value * factor.real
            imaginary[first_column + j] += value * factor.imag
    for j in range(columns.size):
        out[columns[j]] = complex(real[j], imaginary[j])


def _trimmed(matrix: Array, negligible: float) -> tuple[Array, Array, Array]:
    """Without the negligible ends of the rows: the first column of each row, its length, and all the values."""
    sizes = abs(matrix)
    counts = sizes > negligible * sizes.max(axis=1, keepdims=True)
    has_begun = np.logical_or.accumulate(counts, axis=1)
    has_more = np.logical_or.accumulate(counts[:, ::-1], axis=1)[:, ::-1]
    is_kept = has_begun & has_more
    return counts.argmax(axis=1), is_kept.sum(axis=1), matrix[is_kept]


class _Rows(NamedTuple):
    """Some rows of an operator, as the kernels take them."""

    table: Array  # [row, entry]
    columns: Array  # the place of each column
    values: Array  # of the rows, one after the other


def _joined(first: _Rows, second: _Rows) -> _Rows:
    moved = second.table.copy()
    moved[:, _FIRST_COLUMN] += len(first.columns)
    moved[:, _FIRST_VALUE] += len(first.values)
    pairs = zip(first, second._replace(table=moved), strict=True)
    return _Rows(*(np.concatenate(pair) for pair in pairs))


class ByOrder:
    """An operator that is one `Block` for each order. Add those, and then call it with a field or a stack.

    It stores each row from its first entry that counts to its last. So list a block's columns in an order that keeps
    those together: a band then takes the time and the memory of a band.
    """

    def __init__(self, negligible: float = _ROUNDING) -> None:
        """An entry does not count if it is such a `negligible` share of the greatest in its row."""
        self._negligible = negligible
        self._parts: list[_Rows] = []

    def add(self, block: Block) -> None:
        first_columns, lengths, values = _trimmed(block.matrix, self._negligible)
        first_values = np.cumsum(lengths) - lengths
        rows = _Rows(np.stack([block.rows, first_columns, first_values, lengths], axis=1), block.columns, values)
        if self._parts and len(self._parts[-1].values) < _VALUES_A_CALL:
            rows = _joined(self._parts.pop(), rows)
        self._parts.append(rows)

    def __call__(self, x: Array) -> Array:
        return self._apply(_multiply, x)

    def transposed(self, x: Array) -> Array:
        """The transposed matrices times `x`."""
        return self._apply(_multiply_transposed, x)

    def _apply(self, multiply: Callable[..., None], x: Array) -> Array:
        result = np.zeros(x.shape, complex)
        flat_x = np.ascontiguousarray(x, complex).reshape(-1)
        for part in self._parts:
            multiply(result.reshape(-1), flat_x, *part)
        return result
