"""The default engine: slab-decomposed transforms of several fields at once, fused with the work between them.

On the grid a rank owns whole rows. In spectral space it owns whole columns, and only the kept ones are stored,
transformed or exchanged. All the work is done on blocks that fit in the cache: a block of columns is formed and
transformed, or transformed and used, and a block of rows goes through inverse transform, pointwise work and forward
transform. Two rows share one complex transform, so their points alternate, which pointwise work need not know.

The rows are Fourier series on every geometry. What the columns are is up to a `ColumnTransform`.
"""

from collections.abc import Sequence
from time import perf_counter
from typing import NamedTuple, Protocol

import numpy as np

from ..runtime.kernels import Array, aligned
from . import packing
from .engine import Costs, Sink, Source, Work, count_fields
from .exchange import Exchange
from .layout import MAX_FIELDS, blocks_of, power_of_two_up_to
from .plans import Plan, Plans

# The size of a block was tuned for a cache of 1 MB a core. Smaller ones spend more time in the interpreter.
_BLOCK_BYTES = 200_000  # of all the fields in a block of rows
_LEAST_ROWS = 8  # in a block, however long they are


class ColumnTransform(Protocol):
    """Takes this rank's columns from their modes to their values on all the rows, and back.

    The values lie in the buffer that it was made for, as [field, column, y]. Both methods return the seconds that were
    spent in the sources or the sinks.
    """

    scale: float  # what the values must be multiplied by before `to_modes`, which the rows do for nothing

    def to_values(self, sources: Sequence[Source]) -> float:
        """Have the `sources` form their modes, and write the values to the buffer."""

    def to_modes(self, sinks: Sequence[Sink]) -> float:
        """Read the values from the buffer, and give their modes to the `sinks`."""


def _rounded_up_to_even(rows: int) -> int:
    return rows + rows % 2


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


class Fused:
    """The `Engine`. Between the columns and the rows, the data lie in the buffer of the `exchange`."""

    def __init__(self, nx: int, columns: ColumnTransform, exchange: Exchange, plans: Plans, costs: Costs) -> None:
        self._number = exchange.buffer.dtype
        self._nx = nx
        self._height = exchange.layout.height
        self._columns = columns
        self._exchange = exchange
        self._plans = plans
        self._costs = costs
        self.points = _rounded_up_to_even(self._height) * nx

        # FFTW's lines for one block, before and after a transform in either direction.
        lines_size = max(fields * self._rows_in_a_block(fields) for fields in range(1, MAX_FIELDS + 1)) // 2 * nx
        self._rows_before = aligned(lines_size, self._number)
        self._rows_after = aligned(lines_size, self._number)
        # These are made at their first use, and kept: at 256², making the blocks would cost a tenth of the work.
        self._passes: dict[tuple[int, int], list[_RowBlock]] = {}

    def pipe(self, sources: Sequence[Source], work: Work, sinks: Sequence[Sink]) -> None:
        start = perf_counter()
        fields_in = count_fields(sources)
        fields_out = count_fields(sinks)

        self._exchange.check_open()
        callers_seconds = self._columns.to_values(sources)
        waiting = self._exchange.to_rows(fields_in)
        callers_seconds += self._work_on_rows(fields_in, work, fields_out)
        waiting += self._exchange.to_columns(fields_out)
        callers_seconds += self._columns.to_modes(sinks)

        self._costs.add_pass(fields_in + fields_out, perf_counter() - start - callers_seconds, waiting)

    def as_rows(self, points: Array) -> Array:
        pairs = points.reshape(len(points), -1, self._nx, 2)
        return pairs.swapaxes(2, 3).reshape(len(points), -1, self._nx)

    def as_points(self, rows: Array) -> Array:
        fields, count, nx = rows.shape
        if count % 2:  # an odd last row is paired with itself
            rows = np.concatenate([rows, rows[:, -1:]], axis=1)
        return rows.reshape(fields, -1, 2, nx).swapaxes(2, 3).reshape(fields, -1)

    def _work_on_rows(self, inputs: int, work: Work, outputs: int) -> float:
        """Take each block of rows out of the buffer, through `work`, and back. Returns the seconds spent in `work`."""
        buffer = self._exchange.buffer
        chunks = self._exchange.chunks
        scale = 0.5 / self._nx * self._columns.scale  # FFTW does not scale, and parting the rows doubles them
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

    def _rows_in_a_block(self, fields: int) -> int:
        that_fit = 2 * _BLOCK_BYTES // (fields * self._nx * self._number.itemsize)  # two rows to a line
        return min(_rounded_up_to_even(self._height), max(_LEAST_ROWS, power_of_two_up_to(that_fit)))

    def _row_blocks(self, inputs: int, outputs: int) -> list[_RowBlock]:
        """The blocks of a pass with so many fields in and out."""
        if (inputs, outputs) not in self._passes:
            self._passes[inputs, outputs] = [
                self._make_row_block(rows, inputs, outputs)
                for rows in blocks_of(self._height, self._rows_in_a_block(max(inputs, outputs)))
            ]
        return self._passes[inputs, outputs]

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
            inverse=self._plans.between(input_lines, field_lines, forward=False) if inputs else None,
            fields=field_lines.view(real).reshape(-1, points),
            results=result_lines.view(real).reshape(-1, points),
            forward=self._plans.between(result_lines, output_lines, forward=True) if outputs else None,
            output_lines=output_lines,
        )
