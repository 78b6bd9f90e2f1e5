"""The sphere's columns, which are series of Legendre functions: their transform, by stored tables.

A rank has the tables of its own orders alone. They are for the northern latitudes, since P_l^m is even or odd about the
equator as l − m is, and they leave out the latitudes near the pole at which the order m has died away.

A vector is stored as (E, B), and is transformed as the two scalars u cos φ and v cos φ, of one degree more. With
e = E/√(l(l + 1)) and b = B/√(l(l + 1)):

    u cos φ = im e − D b        v cos φ = im b + D e        (D a)_l = (l + 2) ε_{l+1} a_{l+1} − (l − 1) ε_l a_{l−1}

The way back is the adjoint of that, on u/cos φ and v/cos φ.
"""

import math
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ...runtime.kernels import I1, I2, LINE_BYTES, P1, P2, Z2, Z3, Array, aligned, kernel, times, times_i
from ...runtime.simd import PRODUCT_ROWS, PRODUCT_WIDTH, multiply_tile
from ..engine import Sink, Source, count_fields, visit_all
from ..layout import MAX_FIELDS, blocks_of
from .harmonics import Latitudes, coupling, legendre_functions
from .triangle import Order

_BLOCK_BYTES = 320_000  # of all the fields in a block of columns, which suits a cache of 1 MB a core
_NEGLIGIBLE = 0.1  # of the precision's rounding; a smaller value of a Legendre function counts as zero

# What each field of a pass is.
_SCALAR, _EASTWARD, _NORTHWARD = range(3)
# The entries of the kernels' table of orders.
_M, _COLUMN, _FIRST_PLACE, _IN_BUFFER, _TABLE, _LATITUDES, _FACTORS = range(7)
# What each mode of a vector gives to the series of its own degree, of the degree below and of the one above.
_ACROSS, _DOWN, _UP = range(3)

_Flat = Array  # [degree or latitude, field] with rows of PRODUCT_WIDTH numbers, as one line


@register_jitable(inline="always")
def _whole_tiles(count: int) -> int:
    return -(-count // PRODUCT_ROWS) * PRODUCT_ROWS


@register_jitable(inline="always")
def _place(above_m: int, field: int) -> tuple[np.uint64, np.uint64]:
    """Where the degree l = m + `above_m` of a field lies in the series. Unsigned indices need no test for a sign."""
    return np.uint64(above_m & 1), np.uint64((above_m >> 1) * PRODUCT_WIDTH + field)


@register_jitable(inline="always")
def _multiply(
    out: _Flat, rows: int, table: Array, start: int, strides: tuple[int, int], terms: _Flat, count: int, fields: int
) -> None:
    """out[row, field] = Σ_k table[row, k] terms[k, field]. The table begins at `start`, and has these `strides`."""
    row_stride, term_stride = strides
    next_table = start + _whole_tiles(rows) * _whole_tiles(count)  # each tile fetches its share of that
    for row in range(0, rows, PRODUCT_ROWS):
        corner = start + row * row_stride
        ahead = next_table + row * count
        for field in range(0, fields, LINE_BYTES // terms.itemsize):
            multiply_tile(out, row, field, table, corner, row_stride, term_stride, terms, count, ahead)


@register_jitable(inline="always")
def _vector_to_series(series: Array, field: int, E: Array, B: Array, factors: Array) -> None:
    """Write the series of u cos φ to the `field`, and that of v cos φ to the next."""
    u_from_below = v_from_below = series.dtype.type(0)
    for i in range(E.size):
        u = u_from_below + times_i(factors[i, _ACROSS], E[i])
        v = v_from_below + times_i(factors[i, _ACROSS], B[i])
        if i + 1 < E.size:
            u -= times(factors[i + 1, _DOWN], B[i + 1])
            v += times(factors[i + 1, _DOWN], E[i + 1])
        series[_place(i, field)] = u
        series[_place(i, field + 1)] = v
        u_from_below = -times(factors[i, _UP], B[i])
        v_from_below = times(factors[i, _UP], E[i])
    series[_place(E.size, field)] = u_from_below
    series[_place(E.size, field + 1)] = v_from_below


@register_jitable(inline="always")
def _series_to_vector(series: Array, field: int, E: Array, B: Array, factors: Array) -> None:
    """The adjoint of that."""
    u_below = v_below = series.dtype.type(0)
    u, v = series[_place(0, field)], series[_place(0, field + 1)]
    for i in range(E.size):
        across, down, up = factors[i, _ACROSS], factors[i, _DOWN], factors[i, _UP]
        u_above, v_above = series[_place(i + 1, field)], series[_place(i + 1, field + 1)]
        E[i] = times(down, v_below) + times(up, v_above) - times_i(across, u)
        B[i] = -times(down, u_below) - times(up, u_above) - times_i(across, v)
        u_below, u, v_below, v = u, u_above, v, v_above


# Both kernels go order by order, between the modes, their `series`, the even and the odd part of the values in the
# northern half, and the buffer. `series` and `halves` have a row for each parity of l − m.
# `scales` is [kind, northern latitude].
@kernel
def _to_values(
    buffer: Z3, lines: Z3, kinds: I1, orders: I2, table: P1, factors: P2, scales: P2, series: Z2, halves: Z2, ny: int
) -> None:
    for order in orders:
        degrees = lines.shape[2] - order[_M]
        own = slice(order[_FIRST_PLACE], order[_FIRST_PLACE] + degrees)
        for field in range(kinds.size):
            modes = lines[field, order[_COLUMN], own]
            if kinds[field] == _SCALAR:
                for i in range(degrees):
                    series[_place(i, field)] = modes[i]
                series[_place(degrees, field)] = 0
            elif kinds[field] == _EASTWARD:
                B = lines[field + 1, order[_COLUMN], own]
                _vector_to_series(series, field, modes, B, factors[order[_FACTORS] :])

        latitudes = order[_LATITUDES]
        start = order[_TABLE]
        for parity in range(2):
            count = (degrees + 2 - parity) // 2
            _multiply(halves[parity], latitudes, table, start, (1, latitudes), series[parity], count, kinds.size)
            start += _whole_tiles(count) * latitudes

        northern = scales.shape[1]
        reached = min(latitudes, northern)
        for field in range(kinds.size):
            column = buffer[field, order[_IN_BUFFER]]
            scale = scales[kinds[field]]
            for j in range(reached):
                even = halves[0, np.uint64(j * PRODUCT_WIDTH + field)]
                odd = halves[1, np.uint64(j * PRODUCT_WIDTH + field)]
                column[np.uint64(ny - northern + j)] = times(scale[j], even + odd)
                column[np.uint64(northern - 1 - j)] = times(scale[j], even - odd)
            column[: northern - reached] = 0
            column[ny - northern + reached : ny] = 0


@kernel
def _to_modes(
    buffer: Z3, lines: Z3, kinds: I1, orders: I2, table: P1, factors: P2, scales: P2, series: Z2, halves: Z2, ny: int
) -> None:
    for order in orders:
        latitudes = order[_LATITUDES]
        northern = scales.shape[1]
        reached = min(latitudes, northern)
        for field in range(kinds.size):
            column = buffer[field, order[_IN_BUFFER]]
            scale = scales[kinds[field]]
            for j in range(reached):
                north = column[np.uint64(ny - northern + j)]
                south = column[np.uint64(northern - 1 - j)]
                halves[0, np.uint64(j * PRODUCT_WIDTH + field)] = times(scale[j], north + south)
                halves[1, np.uint64(j * PRODUCT_WIDTH + field)] = times(scale[j], north - south)

        degrees = lines.shape[2] - order[_M]
        start = order[_TABLE]
        for parity in range(2):
            count = (degrees + 2 - parity) // 2
            _multiply(series[parity], count, table, start, (latitudes, 1), halves[parity], reached, kinds.size)
            start += _whole_tiles(count) * latitudes

        own = slice(order[_FIRST_PLACE], order[_FIRST_PLACE] + degrees)
        for field in range(kinds.size):
            modes = lines[field, order[_COLUMN], own]
            if kinds[field] == _SCALAR:
                for i in range(degrees):
                    modes[i] = series[_place(i, field)]
            elif kinds[field] == _EASTWARD:
                B = lines[field + 1, order[_COLUMN], own]
                _series_to_vector(series, field, modes, B, factors[order[_FACTORS] :])


def _kinds_of(parts: Sequence[Source] | Sequence[Sink]) -> Array:
    kinds: list[int] = []
    for part in parts:
        of_part = [_SCALAR] * part.fields
        for first in part.vectors:
            of_part[first : first + 2] = _EASTWARD, _NORTHWARD
        kinds += of_part
    return np.array(kinds, np.int64)


def _vector_factors(m: int, top: int) -> Array:
    """For l = m … `top`: m, (l + 1) ε_l and −l ε_{l+1}, each over √(l(l + 1)). No vector has the degree 0."""
    degree = np.arange(m, top + 1)
    factors = np.stack(
        [np.full(degree.shape, m), (degree + 1) * coupling(degree, m), -degree * coupling(degree + 1, m)], axis=1
    )
    return factors / np.sqrt(np.maximum(degree * (degree + 1), 1))[:, None]


class _Block(NamedTuple):
    """All that the transforms of a few columns need."""

    first: int  # among this rank's columns
    lines: Array  # their modes, [field, column, mode]
    orders: Array  # the rows of the table of orders that lie in them, with the columns counted from `first`


class LegendreColumns:
    """The sphere's `ColumnTransform`. The `buffer` [field, order, y] has this rank's `orders`, and gaps after each."""

    scale = 1.0

    def __init__(self, buffer: Array, orders: list[Order], top: int, latitudes: Latitudes) -> None:
        self._buffer = buffer
        self._top = top
        self._ny = len(latitudes.sines)
        self._width = 1 + max(order.column for order in orders)
        real = buffer.real.dtype
        northern = latitudes.northern()
        self._make_tables(orders, northern, real)

        secants = 1 / northern.cosines
        by_kind = np.stack([np.ones_like(secants), secants, secants])
        self._scales_of_values = by_kind.astype(real)
        self._scales_of_modes = (by_kind * northern.weights).astype(real)

        self._series = aligned(2 * _whole_tiles(top // 2 + 2) * PRODUCT_WIDTH, buffer.dtype).reshape(2, -1)
        self._halves = aligned(2 * _whole_tiles(len(secants)) * PRODUCT_WIDTH, buffer.dtype).reshape(2, -1)
        most_columns = max(fields * self._columns_in_a_block(fields) for fields in range(1, MAX_FIELDS + 1))
        self._lines = aligned(most_columns * (top + 1), buffer.dtype)
        self._passes: dict[int, list[_Block]] = {}

    def _make_tables(self, orders: list[Order], northern: Latitudes, real: np.dtype[Any]) -> None:
        """An order's table is [degree, latitude] for the even l − m and then for the odd, in whole tiles."""
        negligible = _NEGLIGIBLE * np.finfo(real).eps
        most_latitudes = _whole_tiles(len(northern.sines))
        most_size = sum(2 * _whole_tiles((self._top + 3 - order.m) // 2) * most_latitudes for order in orders)
        self._table = aligned(most_size, real)  # the pages past its true end are never touched, and take no memory
        self._orders = np.empty((len(orders), _FACTORS + 1), np.int64)
        start = 0
        first_factor = 0
        for index, (m, column, first_place) in enumerate(orders):
            functions = legendre_functions(m, self._top + 1, northern.sines, northern.cosines)
            functions[abs(functions) < negligible] = 0  # or the products might be subnormal, which is very slow
            reached = 1 + int(np.flatnonzero(functions.any(axis=0))[-1])
            latitudes = _whole_tiles(reached)
            self._orders[index] = m, column, first_place, index, start, latitudes, first_factor
            for of_parity in (functions[0::2], functions[1::2]):
                size = _whole_tiles(len(of_parity)) * latitudes
                tiles = self._table[start : start + size].reshape(-1, latitudes)
                tiles[: len(of_parity), :reached] = of_parity[:, :reached]
                start += size
            first_factor += self._top + 1 - m
        self._factors = np.concatenate([_vector_factors(order.m, self._top) for order in orders]).astype(real)

    def to_values(self, sources: Sequence[Source]) -> float:
        seconds = 0.0
        kinds = _kinds_of(sources)
        for block in self._blocks(count_fields(sources)):
            start = perf_counter()
            visit_all(sources, block.lines, block.first)
            seconds += perf_counter() - start
            self._transform(_to_values, block, kinds, self._scales_of_values)
        return seconds

    def to_modes(self, sinks: Sequence[Sink]) -> float:
        seconds = 0.0
        kinds = _kinds_of(sinks)
        for block in self._blocks(count_fields(sinks)):
            self._transform(_to_modes, block, kinds, self._scales_of_modes)
            start = perf_counter()
            visit_all(sinks, block.lines, block.first)
            seconds += perf_counter() - start
        return seconds

    def _transform(self, direction: Callable[..., None], block: _Block, kinds: Array, scales: Array) -> None:
        tables = (self._table, self._factors, scales)
        direction(self._buffer, block.lines, kinds, block.orders, *tables, self._series, self._halves, self._ny)

    def _columns_in_a_block(self, fields: int) -> int:
        that_fit = _BLOCK_BYTES // (fields * (self._top + 1) * self._buffer.itemsize)
        return min(self._width, max(1, that_fit))

    def _blocks(self, fields: int) -> list[_Block]:
        """The blocks that transform so many fields. They are made at their first use, and kept."""
        if fields == 0:
            return []
        if fields not in self._passes:
            blocks = blocks_of(self._width, self._columns_in_a_block(fields))
            self._passes[fields] = [self._make_block(columns, fields) for columns in blocks]
        return self._passes[fields]

    def _make_block(self, columns: slice, fields: int) -> _Block:
        shape = (fields, columns.stop - columns.start, self._top + 1)
        column_of_order = self._orders[:, _COLUMN]
        orders = self._orders[(columns.start <= column_of_order) & (column_of_order < columns.stop)]
        orders[:, _COLUMN] -= columns.start
        return _Block(columns.start, self._lines[: math.prod(shape)].reshape(shape), orders)
