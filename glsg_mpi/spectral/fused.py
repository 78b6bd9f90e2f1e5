"""Slab-decomposed real FFTs of several fields at once, with pointwise work between them.

On the grid a rank owns whole rows. In spectral space it owns whole columns, [kx, ky], and only the kept modes are
stored, transformed in y, or exchanged. All the work is done on blocks that fit in the cache: a block of columns is
formed and transformed, or transformed and used, and a block of rows goes through inverse transform, pointwise work and
forward transform. Two rows share one complex transform, so their points alternate: pointwise work need not know, and
`paired` and `unpaired` convert.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..runtime.kernels import Array, aligned, enable_single_precision
from . import packing
from .engine import Inputs, Outputs, Sink, Source, from_field, into_field, visit_all
from .exchange import Exchange
from .layout import MAX_FIELDS
from .plans import check_library, plan

# The sizes of the blocks were tuned for a cache of 1 MB a core. Smaller ones spend more time in the interpreter.
_ROW_BLOCK_BYTES = 200_000  # of all the fields in a block of rows
_LEAST_ROWS = 8  # in a block, however long they are
_COLUMN_BLOCK_BYTES = 400_000  # of all the fields in a block of columns
_LEAST_COLUMNS = 4

# work(fields, results, span): both arrays are [field, point], for the `span` of this rank's points.
Work = Callable[[Array, Array, slice], Any]
Fields = Array | list[Array]
Plan = Callable[..., Any]  # when it is called, it transforms the arrays that it was made for


@dataclass
class Costs:
    """What the work on one grid has cost this rank."""

    transforms: int = 0
    transform_seconds: float = 0.0
    communication_seconds: float = 0.0
    solver_seconds: float = 0.0


def split(size: int, parts: int) -> Array:
    """The edges of `parts` nearly equal pieces."""
    return np.arange(parts + 1, dtype=np.int64) * size // parts


def _blocks(size: int, most: int) -> list[slice]:
    """range(size) in pieces of the length `most`, of which the last may be shorter."""
    return [slice(first, min(first + most, size)) for first in range(0, size, most)]


def _rounded_up_to_even(rows: int) -> int:
    return rows + rows % 2


def _power_of_two_up_to(count: int) -> int:
    return int(2 ** (max(1, count).bit_length() - 1))


def paired(rows: Array) -> Array:
    """Values [field, y, x] as the [field, point] that `pipe` has. An odd last row is doubled."""
    fields, count, nx = rows.shape
    if count % 2:
        rows = np.concatenate([rows, rows[:, -1:]], axis=1)
    return rows.reshape(fields, -1, 2, nx).swapaxes(2, 3).reshape(fields, -1)


def unpaired(points: Array, nx: int) -> Array:
    """The inverse of `paired`, but with the doubled row left in."""
    return points.reshape(len(points), -1, nx, 2).swapaxes(2, 3).reshape(len(points), -1, nx)


class _ColumnBlock(NamedTuple):
    """All that the transforms in y of a few columns need."""

    first: int  # among this rank's columns
    in_buffer: Array  # [field, column, y]
    values: Array  # a copy of those in the cache. FFTW jumps about, and is slow in memory that is not there
    lines: Array  # their modes, [field, column, ky] with every ky
    transform: Plan  # between the last two


class _RowBlock(NamedTuple):
    """All that the transforms in x of a few rows need, and the pointwise work between them."""

    first: int  # among this rank's rows
    rows: int
    span: slice  # the same rows, as points
    input_lines: Array  # the modes of the inputs, with two rows to a line
    inverse: Plan | None  # from those to `fields`; None if there are no inputs
    fields: Array  # [field, point]
    results: Array  # [field, point]
    forward: Plan | None  # from those to `output_lines`; None if there are no outputs
    output_lines: Array


class Transforms:
    """The plans of one grid on this rank, in one precision. `pipe` is its one public method.

    Between the transforms in y and in x, the data lie in the buffer of the `exchange`, which sets the precision.
    """

    def __init__(self, nx: int, tops: Array, exchange: Exchange, costs: Costs, *, reproducible: bool) -> None:
        """`tops` has the greatest kept ky of each of this rank's columns."""
        self._number = exchange.buffer.dtype
        check_library(self._number)
        if self._number == np.complex64:
            enable_single_precision()
        self._nx = nx
        _, self._width, self._ny = exchange.own_columns.shape
        self._height = exchange.layout.height
        self._tops = tops
        self._exchange = exchange
        self._costs = costs
        self._reproducible = reproducible
        self.points = _rounded_up_to_even(self._height) * nx

        # FFTW's lines for one block. The padded columns serve nothing else, so that their middles stay zero.
        counts = range(1, MAX_FIELDS + 1)
        row_lines_size = max(fields * self._rows_in_a_block(fields) for fields in counts) // 2 * nx
        self._rows_before = aligned(row_lines_size, self._number)  # a transform in x, either way
        self._rows_after = aligned(row_lines_size, self._number)
        column_lines_size = max(fields * self._columns_in_a_block(fields) for fields in counts) * self._ny
        self._padded_columns = aligned(column_lines_size, self._number)
        self._value_columns = aligned(column_lines_size, self._number)
        self._result_columns = aligned(column_lines_size, self._number)

        # These are made at their first use, and kept: at 256², making the blocks would cost a tenth of the work.
        self._column_passes: dict[tuple[int, bool], list[_ColumnBlock]] = {}
        self._row_passes: dict[tuple[int, int], list[_RowBlock]] = {}
        self._plans: dict[tuple[Any, ...], Plan] = {}

    def pipe(self, inputs: Inputs, work: Work, outputs: Outputs) -> None:
        """Take `inputs` to the grid, let `work` form results, and filter those into `outputs`.

        Both are stacks of fields, or lists of the parts that `parts.py` describes, with at most MAX_FIELDS fields. One
        may have none, and they may overlap.
        """
        start = perf_counter()
        sources = [part if isinstance(part, Source) else from_field(part) for part in inputs]
        sinks = [part if isinstance(part, Sink) else into_field(part, self._tops) for part in outputs]
        fields_in = sum(source.fields for source in sources)
        fields_out = sum(sink.fields for sink in sinks)

        self._exchange.check_open()
        callers_seconds = self._form_columns(sources, fields_in)
        waiting = self._exchange.to_rows(fields_in)
        callers_seconds += self._work_on_rows(fields_in, work, fields_out)
        waiting += self._exchange.to_columns(fields_out)
        callers_seconds += self._use_columns(sinks, fields_out)

        self._costs.transforms += fields_in + fields_out
        self._costs.communication_seconds += waiting
        self._costs.transform_seconds += perf_counter() - start - waiting - callers_seconds

    def _form_columns(self, sources: Sequence[Source], fields: int) -> float:
        """Form each block of columns, and transform it into the buffer. Returns the seconds spent in the `sources`."""
        seconds = 0.0
        for block in self._column_blocks(fields, forward=False):
            start = perf_counter()
            visit_all(sources, block.lines, block.first)
            seconds += perf_counter() - start
            block.transform()
            block.in_buffer[...] = block.values
        return seconds

    def _work_on_rows(self, inputs: int, work: Work, outputs: int) -> float:
        """Take each block of rows out of the buffer, through `work`, and back. Returns the seconds spent in `work`."""
        buffer = self._exchange.buffer
        chunks = self._exchange.chunks
        scale = 0.5 / (self._nx * self._ny)  # FFTW does not scale, and parting the rows doubles them
        seconds = 0.0
        for block in self._row_blocks(inputs, outputs):
            if block.inverse is not None:
                packing.move_rows(block.input_lines, buffer, chunks, block.first, block.rows, True, scale)
                block.inverse()
            start = perf_counter()
            work(block.fields, block.results, block.span)
            seconds += perf_counter() - start
            if block.forward is not None:
                block.forward()
                packing.move_rows(block.output_lines, buffer, chunks, block.first, block.rows, False, scale)
        return seconds

    def _use_columns(self, sinks: Sequence[Sink], fields: int) -> float:
        """Transform each block of columns out of the buffer, and use it. Returns the seconds spent in the `sinks`."""
        seconds = 0.0
        for block in self._column_blocks(fields, forward=True):
            block.values[...] = block.in_buffer
            block.transform()
            start = perf_counter()
            visit_all(sinks, block.lines, block.first)
            seconds += perf_counter() - start
        return seconds

    def _plan(self, source: Array, target: Array, *, forward: bool) -> Plan:
        """The plan from `source` to `target`. Making it leaves both arrays as they were."""
        key = (source.ctypes.data, target.ctypes.data, source.shape, forward)
        if key not in self._plans:
            saved_source = source.copy()
            saved_target = target.copy()
            self._plans[key] = plan(source, target, forward=forward, reproducible=self._reproducible)
            source[:] = saved_source
            target[:] = saved_target
        return self._plans[key]

    def _columns_in_a_block(self, fields: int) -> int:
        that_fit = _COLUMN_BLOCK_BYTES // (fields * self._ny * self._number.itemsize)
        return min(self._width, max(_LEAST_COLUMNS, _power_of_two_up_to(that_fit)))

    def _column_blocks(self, fields: int, *, forward: bool) -> list[_ColumnBlock]:
        """The blocks that transform so many fields."""
        if fields == 0:
            return []
        if (fields, forward) not in self._column_passes:
            self._column_passes[fields, forward] = [
                self._make_column_block(columns, fields, forward=forward)
                for columns in _blocks(self._width, self._columns_in_a_block(fields))
            ]
        return self._column_passes[fields, forward]

    def _make_column_block(self, columns: slice, fields: int, *, forward: bool) -> _ColumnBlock:
        in_buffer = self._exchange.own_columns[:fields, columns]
        storage = self._result_columns if forward else self._padded_columns
        lines = storage[: in_buffer.size].reshape(-1, self._ny)
        values = self._value_columns[: in_buffer.size].reshape(-1, self._ny)
        transform = self._plan(values, lines, forward=True) if forward else self._plan(lines, values, forward=False)
        shape = in_buffer.shape
        return _ColumnBlock(columns.start, in_buffer, values.reshape(shape), lines.reshape(shape), transform)

    def _rows_in_a_block(self, fields: int) -> int:
        that_fit = 2 * _ROW_BLOCK_BYTES // (fields * self._nx * self._number.itemsize)  # two rows to a line
        return min(_rounded_up_to_even(self._height), max(_LEAST_ROWS, _power_of_two_up_to(that_fit)))

    def _row_blocks(self, inputs: int, outputs: int) -> list[_RowBlock]:
        """The blocks of a pass with so many fields in and out."""
        if (inputs, outputs) not in self._row_passes:
            self._row_passes[inputs, outputs] = [
                self._make_row_block(rows, inputs, outputs)
                for rows in _blocks(self._height, self._rows_in_a_block(max(inputs, outputs)))
            ]
        return self._row_passes[inputs, outputs]

    def _make_row_block(self, rows: slice, inputs: int, outputs: int) -> _RowBlock:
        count = rows.stop - rows.start
        points = _rounded_up_to_even(count) * self._nx  # of one field, two to a complex number
        real = self._rows_before.real.dtype

        def lines(storage: Array, fields: int) -> Array:
            return storage[: fields * points // 2].reshape(-1, self._nx)

        input_lines = lines(self._rows_before, inputs)
        field_lines = lines(self._rows_after, inputs)
        result_lines = lines(self._rows_before, outputs)
        output_lines = lines(self._rows_after, outputs)
        return _RowBlock(
            first=rows.start,
            rows=count,
            span=slice(rows.start * self._nx, rows.start * self._nx + points),
            input_lines=input_lines,
            inverse=self._plan(input_lines, field_lines, forward=False) if inputs else None,
            fields=field_lines.view(real).reshape(-1, points),
            results=result_lines.view(real).reshape(-1, points),
            forward=self._plan(result_lines, output_lines, forward=True) if outputs else None,
            output_lines=output_lines,
        )
