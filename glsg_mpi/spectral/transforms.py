"""Slab-decomposed real FFTs of several fields at once, with pointwise work between them.

On the grid a rank owns whole rows. In spectral space it owns whole columns, [kx, ky], and only the kept modes are
stored, transformed in y, or sent. Rows go through inverse transform, pointwise work and forward transform a block at a
time, while they are in cache. Two rows share one complex transform, so their points alternate: pointwise work need not
know, and `paired` and `unpaired` convert.
"""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from ..runtime.kernels import Array, aligned
from ..runtime.parallel import Comm
from . import packing
from .exchange import MAX_FIELDS, BufferLayout
from .plans import plan

_ROW_BLOCK = 4096  # points of one field in a block of rows
_LEAST_ROWS = 16  # in a block, however long they are
_COLUMN_BLOCK = 8192  # modes in a block of columns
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


def _rows_in_a_block(nx: int) -> int:
    """The power of two that makes a block of about `_ROW_BLOCK` points."""
    rows_that_fit = max(1, _ROW_BLOCK // nx)
    return max(_LEAST_ROWS, 2 ** (rows_that_fit.bit_length() - 1))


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
    """All that the transform in y of a few columns of one field needs."""

    columns: slice  # among this rank's
    lines: Array  # [column, ky], with every ky: the input of an inverse transform, or the output of a forward one
    transform: Plan
    tops: Array  # the greatest kept ky of each column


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


class _Messages(NamedTuple):
    """The two ends of an exchange, each as Alltoallw takes it: [buffer, counts, displacements in bytes, types]."""

    columns: list[Any]
    rows: list[Any]


class Transforms:
    """The plans and buffers of one grid on this rank. `pipe` is its one public method.

    Between the transforms in y and in x, the data lie in one buffer, which `exchange.py` lays out.
    """

    def __init__(self, n: tuple[int, int], columns: int, keep: Array, comm: Comm, *, reproducible: bool) -> None:
        """`columns` counts the kept kx of all ranks, and `keep` marks this rank's kept modes."""
        self.nx, self.ny = n
        self.comm = comm
        self.costs = Costs()
        self._reproducible = reproducible
        self._tops = keep.sum(axis=1, dtype=np.int64) // 2  # the greatest kept ky of each column

        self._layout = BufferLayout(split(self.ny, comm.size), split(columns, comm.size), comm.rank)
        self._height = self._layout.height
        self._width = self._layout.width
        self.points = _rounded_up_to_even(self._height) * self.nx
        self._buffer = aligned(self._layout.size, complex)
        self._own = self._buffer[: self._layout.own_size].reshape(MAX_FIELDS, self._width, self.ny)
        self._chunks = self._layout.chunk_table()

        # FFTW's lines for one block. The padded ones serve nothing else, so that their middles stay zero.
        self._block_rows = min(_rounded_up_to_even(self._height), _rows_in_a_block(self.nx))
        row_lines_size = MAX_FIELDS * self._block_rows // 2 * self.nx
        self._padded_rows = aligned(row_lines_size, complex)
        self._field_rows = aligned(row_lines_size, complex)
        self._result_rows = aligned(row_lines_size, complex)
        self._block_columns = min(self._width, max(_LEAST_COLUMNS, _COLUMN_BLOCK // self.ny))
        self._padded_columns = aligned(self._block_columns * self.ny, complex)
        self._result_columns = aligned(self._block_columns * self.ny, complex)

        # These are made at their first use, and kept: at 256², making the blocks would cost a tenth of the work.
        self._column_passes: dict[tuple[int, bool], list[_ColumnBlock]] = {}
        self._row_passes: dict[tuple[int, int], list[_RowBlock]] = {}
        self._plans: dict[tuple[Any, ...], Plan] = {}
        self._messages: dict[int, _Messages] = {}
        self._types: list[MPI.Datatype] = []
        weakref.finalize(self, _free, self._types)

    def pipe(self, inputs: Fields, work: Work, outputs: Fields) -> None:
        """Take `inputs` to the grid, let `work` form results, and filter those into `outputs`.

        Both are [field, kx, ky], with at most MAX_FIELDS fields. One may have none, and they may overlap.
        """
        start = perf_counter()
        waiting = 0.0
        for field, modes in enumerate(inputs):
            for block in self._column_blocks(field, forward=False):
                packing.pad_columns(block.lines, modes[block.columns])
                block.transform()
        if len(inputs):
            waiting += self._exchange(len(inputs), to_rows=True)
        pointwise = self._work_on_rows(len(inputs), work, len(outputs))
        if len(outputs):
            waiting += self._exchange(len(outputs), to_rows=False)
        scale = 0.5 / (self.nx * self.ny)  # FFTW does not scale, and `move_rows` doubles
        for field, modes in enumerate(outputs):
            for block in self._column_blocks(field, forward=True):
                block.transform()
                packing.trim_columns(modes[block.columns], block.lines, block.tops, scale)
        self.costs.transforms += len(inputs) + len(outputs)
        self.costs.communication_seconds += waiting
        self.costs.transform_seconds += perf_counter() - start - waiting - pointwise

    def _work_on_rows(self, inputs: int, work: Work, outputs: int) -> float:
        """Take each block of rows out of the buffer, through `work`, and back. Returns the seconds spent in `work`."""
        seconds = 0.0
        for block in self._row_blocks(inputs, outputs):
            if block.inverse is not None:
                packing.move_rows(block.input_lines, self._buffer, self._chunks, block.first, block.rows, True)
                block.inverse()
            start = perf_counter()
            work(block.fields, block.results, block.span)
            seconds += perf_counter() - start
            if block.forward is not None:
                block.forward()
                packing.move_rows(block.output_lines, self._buffer, self._chunks, block.first, block.rows, False)
        return seconds

    def _exchange(self, fields: int, *, to_rows: bool) -> float:
        """Send so many `fields` from the columns' owners to the rows' owners, or back. Returns the seconds it took."""
        start = perf_counter()
        if fields not in self._messages:
            self._messages[fields] = self._make_messages(fields)
        columns, rows = self._messages[fields]
        if to_rows:
            self.comm.Alltoallw(columns, rows)
        else:
            self.comm.Alltoallw(rows, columns)
        return perf_counter() - start

    def _make_messages(self, fields: int) -> _Messages:
        columns = self._layout.column_end(fields)
        rows = self._layout.row_end(fields)
        self._types += columns.types + rows.types
        return _Messages(columns=[self._buffer, *columns], rows=[self._buffer[self._own.size :], *rows])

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

    def _column_blocks(self, field: int, *, forward: bool) -> list[_ColumnBlock]:
        """The blocks that transform the field at this place of the buffer."""
        if (field, forward) not in self._column_passes:
            self._column_passes[field, forward] = [
                self._make_column_block(field, columns, forward=forward)
                for columns in _blocks(self._width, self._block_columns)
            ]
        return self._column_passes[field, forward]

    def _make_column_block(self, field: int, columns: slice, *, forward: bool) -> _ColumnBlock:
        in_buffer = self._own[field, columns]
        if forward:
            lines = self._result_columns[: in_buffer.size].reshape(in_buffer.shape)
            transform = self._plan(in_buffer, lines, forward=True)
        else:
            lines = self._padded_columns[: in_buffer.size].reshape(in_buffer.shape)
            transform = self._plan(lines, in_buffer, forward=False)
        return _ColumnBlock(columns, lines, transform, self._tops[columns])

    def _row_blocks(self, inputs: int, outputs: int) -> list[_RowBlock]:
        """The blocks of a pass with so many fields in and out."""
        if (inputs, outputs) not in self._row_passes:
            self._row_passes[inputs, outputs] = [
                self._make_row_block(rows, inputs, outputs) for rows in _blocks(self._height, self._block_rows)
            ]
        return self._row_passes[inputs, outputs]

    def _make_row_block(self, rows: slice, inputs: int, outputs: int) -> _RowBlock:
        count = rows.stop - rows.start
        points = _rounded_up_to_even(count) * self.nx  # of one field, two to a complex number

        def lines(storage: Array, fields: int) -> Array:
            return storage[: fields * points // 2].reshape(-1, self.nx)

        input_lines = lines(self._padded_rows, inputs)
        field_lines = lines(self._field_rows, inputs)
        result_lines = lines(self._result_rows, outputs)
        # The fields are dead once the results are formed, so the results' modes take their place.
        output_lines = lines(self._field_rows, outputs)
        return _RowBlock(
            first=rows.start,
            rows=count,
            span=slice(rows.start * self.nx, rows.start * self.nx + points),
            input_lines=input_lines,
            inverse=self._plan(input_lines, field_lines, forward=False) if inputs else None,
            fields=field_lines.view(float).reshape(-1, points),
            results=result_lines.view(float).reshape(-1, points),
            forward=self._plan(result_lines, output_lines, forward=True) if outputs else None,
            output_lines=output_lines,
        )


def _free(types: list[MPI.Datatype]) -> None:
    """Give the `types` back to MPI, unless it has ended."""
    if not MPI.Is_finalized():
        for datatype in types:
            datatype.Free()
