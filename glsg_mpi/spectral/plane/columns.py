"""The plane's columns, which are Fourier series in y: their transform, and the way of their modes to it and back.

A field stores ky = 0 … top and −top … −1. FFTW's lines have a place for every ky, and so a gap between those two.
"""

from collections.abc import Sequence
from time import perf_counter
from typing import NamedTuple

from ...runtime.kernels import C2, C3, I1, R1, Z2, Z3, Array, aligned, kept_modes, kernel
from ..engine import Sink, Source, count_fields, visit_all
from ..layout import MAX_FIELDS, blocks_of, power_of_two_up_to
from ..plans import Plan, Plans

_BLOCK_BYTES = 400_000  # of all the fields in a block of columns, which suits a cache of 1 MB a core
_LEAST_COLUMNS = 4  # in a block, however long they are


@kernel
def pad_columns(lines: Z2, first: int, field: C2) -> None:
    """The columns of `field`, from `first` on, into `lines`, whose middle stays zero."""
    stored = field.shape[1]
    for c in range(lines.shape[0]):
        for start, stop, gap in kept_modes(stored // 2, stored, lines.shape[1]):
            for j in range(start, stop):
                lines[c, j + gap] = field[first + c, j]


@kernel
def pad_gradient(lines: Z3, first: int, field: C2, Kx: R1, Ky: R1) -> None:
    """The same for the two components of the gradient of `field`."""
    for c in range(lines.shape[1]):
        kx = Kx[first + c]
        for start, stop, gap in kept_modes(Ky.size // 2, Ky.size, lines.shape[2]):
            for j in range(start, stop):
                i_a = 1j * field[first + c, j]
                lines[0, c, j + gap], lines[1, c, j + gap] = kx * i_a, Ky[j] * i_a


# ∂_x v − ∂_y u
@kernel
def pad_curl(lines: Z2, first: int, x_part: C2, y_part: C2, Kx: R1, Ky: R1) -> None:
    """The same for the curl of the vector that has these two parts."""
    for c in range(lines.shape[0]):
        kx = Kx[first + c]
        for start, stop, gap in kept_modes(Ky.size // 2, Ky.size, lines.shape[1]):
            for j in range(start, stop):
                u = x_part[first + c, j]
                v = y_part[first + c, j]
                lines[c, j + gap] = complex(Ky[j] * u.imag - kx * v.imag, kx * v.real - Ky[j] * u.real)


@kernel
def add_to_lines(lines: Z3, first: int, fields: C3) -> None:
    """Add the columns of `fields`, from `first` on, to `lines` that have been formed."""
    stored = fields.shape[2]
    for f in range(lines.shape[0]):
        for c in range(lines.shape[1]):
            for start, stop, gap in kept_modes(stored // 2, stored, lines.shape[2]):
                for j in range(start, stop):
                    lines[f, c, j + gap] += fields[f, first + c, j]


@kernel
def trim_columns(lines: Z2, columns: C2, tops: I1) -> None:
    """`lines` into as many `columns` of a field. The filter keeps |ky| ≤ `tops` of each."""
    stored = columns.shape[1]
    for c in range(lines.shape[0]):
        top = tops[c]
        for start, stop, gap in kept_modes(top, stored, lines.shape[1]):
            for j in range(start, stop):
                columns[c, j] = lines[c, j + gap]
        columns[c, top + 1 : stored - top] = 0


# ∂_x u + ∂_y v
@kernel
def trim_divergence(u: Z2, v: Z2, columns: C2, Kx: R1, Ky: R1, tops: I1) -> None:
    """The same for the divergence of a vector, whose components are in the lines `u` and `v`."""
    for c in range(u.shape[0]):
        top = tops[c]
        for start, stop, gap in kept_modes(top, Ky.size, u.shape[1]):
            for j in range(start, stop):
                u_mode = u[c, j + gap]
                v_mode = v[c, j + gap]
                real = Kx[c] * u_mode.real + Ky[j] * v_mode.real
                imaginary = Kx[c] * u_mode.imag + Ky[j] * v_mode.imag
                columns[c, j] = complex(-imaginary, real)  # which is i times that number
        columns[c, top + 1 : Ky.size - top] = 0


class _Block(NamedTuple):
    """All that the transforms of a few columns need."""

    first: int  # among this rank's columns
    in_buffer: Array  # [field, column, y]
    values: Array  # a copy of those in the cache. FFTW jumps about, and is slow in memory that is not there
    lines: Array  # their modes, [field, column, ky] with every ky
    transform: Plan  # between the last two


class FourierColumns:
    """The plane's `ColumnTransform`, for the `buffer` [field, column, y]."""

    def __init__(self, buffer: Array, plans: Plans) -> None:
        self._buffer = buffer
        self._plans = plans
        _, self._width, self._ny = buffer.shape
        self.scale = 1 / self._ny  # since FFTW does not scale

        # FFTW's lines for one block. The padded ones serve nothing else, so that their gaps stay zero.
        size = max(fields * self._columns_in_a_block(fields) for fields in range(1, MAX_FIELDS + 1)) * self._ny
        self._padded_lines = aligned(size, buffer.dtype)
        self._value_lines = aligned(size, buffer.dtype)
        self._result_lines = aligned(size, buffer.dtype)
        self._passes: dict[tuple[int, bool], list[_Block]] = {}

    def to_values(self, sources: Sequence[Source]) -> float:
        seconds = 0.0
        for block in self._blocks(count_fields(sources), forward=False):
            start = perf_counter()
            visit_all(sources, block.lines, block.first)
            seconds += perf_counter() - start
            block.transform()
            block.in_buffer[...] = block.values
        return seconds

    def to_modes(self, sinks: Sequence[Sink]) -> float:
        seconds = 0.0
        for block in self._blocks(count_fields(sinks), forward=True):
            block.values[...] = block.in_buffer
            block.transform()
            start = perf_counter()
            visit_all(sinks, block.lines, block.first)
            seconds += perf_counter() - start
        return seconds

    def _columns_in_a_block(self, fields: int) -> int:
        that_fit = _BLOCK_BYTES // (fields * self._ny * self._buffer.itemsize)
        return min(self._width, max(_LEAST_COLUMNS, power_of_two_up_to(that_fit)))

    def _blocks(self, fields: int, *, forward: bool) -> list[_Block]:
        """The blocks that transform so many fields. They are made at their first use, and kept."""
        if fields == 0:
            return []
        if (fields, forward) not in self._passes:
            self._passes[fields, forward] = [
                self._make_block(columns, fields, forward=forward)
                for columns in blocks_of(self._width, self._columns_in_a_block(fields))
            ]
        return self._passes[fields, forward]

    def _make_block(self, columns: slice, fields: int, *, forward: bool) -> _Block:
        in_buffer = self._buffer[:fields, columns]
        storage = self._result_lines if forward else self._padded_lines
        lines = storage[: in_buffer.size].reshape(-1, self._ny)
        values = self._value_lines[: in_buffer.size].reshape(-1, self._ny)
        source, target = (values, lines) if forward else (lines, values)
        transform = self._plans.between(source, target, forward=forward)
        shape = in_buffer.shape
        return _Block(columns.start, in_buffer, values.reshape(shape), lines.reshape(shape), transform)
