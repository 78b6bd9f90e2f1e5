"""Slab-decomposed real FFTs of several fields at once, with pointwise work between them.

On the grid a rank owns whole rows, [y, x]. In spectral space it owns whole columns, [kx, ky], and only the
kept modes are stored, transformed in y, or sent. Rows go through inverse transform, pointwise work and forward
transform a block at a time, while they are in cache.
"""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from ..runtime.kernels import Array, aligned
from ..runtime.parallel import Comm
from . import packing
from .plans import plan

MAX_FIELDS = 6
_ROW_BLOCK = 12 * 1024  # grid values in a block of rows, over all fields
_COLUMN_BLOCK = 24 * 1024  # modes in a block of columns

# work(fields, results, span): both arrays are [field, point], for the points `span` of the rank's flat slab.
Work = Callable[[Array, Array, slice], Any]
Fields = Array | list[Array]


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


def _blocks(size: int, most: int) -> list[tuple[int, int]]:
    return [(first, min(most, size - first)) for first in range(0, size, most)]


class Transforms:
    def __init__(self, n: tuple[int, int], columns: int, keep: Array, comm: Comm, reproducible: bool) -> None:
        """`columns` counts the kept kx of all ranks, and `keep` marks this rank's kept modes."""
        self.nx, self.ny = n
        self.comm, self.costs = comm, Costs()
        self._reproducible = reproducible
        self._weight = np.repeat(keep / (self.nx * self.ny), 2, axis=1)
        self._row_edges, self._column_edges = split(self.ny, comm.size), split(columns, comm.size)
        heights, widths = np.diff(self._row_edges), np.diff(self._column_edges)
        self._height, self._width = int(heights[comm.rank]), int(widths[comm.rank])
        self._lay_out_buffer(heights * self._width, widths * self._height)

        size = max(_ROW_BLOCK, 2 * MAX_FIELDS * self.nx)
        self._fields, self._results = aligned(size, float), aligned(size, float)
        self._halves = aligned(size // self.nx * (self.nx // 2 + 1), complex)
        self._column_block = min(self._width, max(8, _COLUMN_BLOCK // self.ny))
        self._lines = [aligned(self._column_block * self.ny, complex) for _ in range(2)]
        self._plans: dict[tuple[str, int, bool], tuple[Array, Array, Callable[[], Any]]] = {}
        self._passes: dict[tuple[int, int], list[tuple[Any, ...]]] = {}

    def _lay_out_buffer(self, column_side: Array, row_side: Array) -> None:
        """[others' rows of my columns | my rows of my columns | my rows of others' columns].

        The middle part serves both sides, so a rank sends nothing to itself.
        """
        me = self.comm.rank
        own = MAX_FIELDS * int(column_side[me])
        column_side[me] = row_side[me] = 0
        starts = [MAX_FIELDS * (np.cumsum(side) - side) for side in (column_side, row_side)]
        left = MAX_FIELDS * int(column_side.sum())
        self._buffer = aligned(left + own + MAX_FIELDS * int(row_side.sum()), complex)
        self._column_offsets, self._row_offsets = starts[0].copy(), starts[1] + left + own
        self._column_offsets[me] = self._row_offsets[me] = left
        self._messages = [
            (
                [self._buffer[:left], ((count * column_side).tolist(), starts[0].tolist())],
                [self._buffer[left + own :], ((count * row_side).tolist(), starts[1].tolist())],
            )
            for count in range(MAX_FIELDS + 1)
        ]

    def _plan(self, axis: str, count: int, forward: bool) -> tuple[Array, Array, Callable[[], Any]]:
        """The source, target and plan for `count` lines."""
        key = (axis, count, forward)
        if key not in self._plans:
            if axis == "y":
                source, target = (lines[: count * self.ny].reshape(count, -1) for lines in self._lines)
            else:
                halves = self._halves[: count * (self.nx // 2 + 1)].reshape(count, -1)
                values = (self._results if forward else self._fields)[: count * self.nx].reshape(count, -1)
                source, target = (values, halves) if forward else (halves, values)
            execute = plan(source, target, forward=forward, reproducible=self._reproducible)
            self._plans[key] = source, target, execute
        return self._plans[key]

    def _columns(self, modes: Fields, *, forward: bool) -> None:
        layout = self._buffer, self._column_offsets, self._row_edges
        for first, count in _blocks(self._width, self._column_block):
            source, target, execute = self._plan("y", count, forward)
            block = slice(first, first + count)
            for field in range(len(modes)):
                if forward:
                    packing.turn_columns(source, *layout, field, first, self._width, 0)
                    execute()
                    packing.trim_columns(modes[field][block], target, self._weight[block])
                else:
                    packing.pad_columns(source, modes[field][block])
                    execute()
                    packing.turn_columns(target, *layout, field, first, self._width, 1)

    def _row_blocks(self, inputs: int, outputs: int) -> list[tuple[Any, ...]]:
        """Each block's plans and views, made once: at 256² making them costs a tenth of the work."""
        if (inputs, outputs) not in self._passes:
            most, blocks = self._fields.size // self.nx // max(inputs, outputs), []
            # A power of two mostly divides the slab, which saves a plan for the remainder.
            for first, count in _blocks(self._height, 1 << most.bit_length() - 1):
                place = self._buffer, self._row_offsets, self._column_edges, count, first, self._height
                steps: list[Any] = [None] * 4
                if inputs:
                    halves, _, inverse = self._plan("x", inputs * count, False)
                    steps[:2] = (halves, *place, 0), inverse
                if outputs:
                    _, halves, forward = self._plan("x", outputs * count, True)
                    steps[2:] = (halves, *place, 1), forward
                points = count * self.nx
                fields = self._fields[: inputs * points].reshape(inputs, points)
                results = self._results[: outputs * points].reshape(outputs, points)
                blocks.append((*steps, fields, results, slice(first * self.nx, first * self.nx + points)))
            self._passes[inputs, outputs] = blocks
        return self._passes[inputs, outputs]

    def _rows(self, inputs: int, work: Work, outputs: int) -> float:
        """Returns the seconds spent in `work`."""
        seconds = 0.0
        for unpack, inverse, pack, forward, fields, results, span in self._row_blocks(inputs, outputs):
            if inputs:
                packing.move_rows(*unpack)
                inverse()
            start = perf_counter()
            work(fields, results, span)
            seconds += perf_counter() - start
            if outputs:
                forward()
                packing.move_rows(*pack)
        return seconds

    def _exchange(self, send: list[Any], receive: list[Any]) -> float:
        start = perf_counter()
        self.comm.Alltoallv(send, receive)
        return perf_counter() - start

    def pipe(self, inputs: Fields, work: Work, outputs: Fields) -> None:
        """Take `inputs` to the grid, let `work` form results, and filter those into `outputs`.

        Both are [field, kx, ky], with at most MAX_FIELDS fields. One may have none, and they may overlap.
        """
        start, waiting = perf_counter(), 0.0
        if len(inputs):
            self._columns(inputs, forward=False)
            waiting += self._exchange(*self._messages[len(inputs)])
        pointwise = self._rows(len(inputs), work, len(outputs))
        if len(outputs):
            waiting += self._exchange(*self._messages[len(outputs)][::-1])
            self._columns(outputs, forward=True)
        self.costs.transforms += len(inputs) + len(outputs)
        self.costs.communication_seconds += waiting
        self.costs.transform_seconds += perf_counter() - start - waiting - pointwise
