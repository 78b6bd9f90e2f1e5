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
from typing import Any

import numpy as np
from mpi4py import MPI

from ..runtime.kernels import Array, aligned
from ..runtime.parallel import Comm
from . import packing
from .plans import plan

MAX_FIELDS = 6
_ROW_BLOCK = 4096  # points of one field in a block of rows
_LEAST_ROWS = 16
_COLUMN_BLOCK = 8192  # modes in a block of columns

# work(fields, results, span): both arrays are [field, point], for the `span` of this rank's points.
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


def paired(rows: Array) -> Array:
    """[field, y, x] as the points that `pipe` has."""
    if rows.shape[1] % 2:
        rows = np.concatenate([rows, rows[:, -1:]], axis=1)
    return rows.reshape(len(rows), -1, 2, rows.shape[2]).swapaxes(2, 3).reshape(len(rows), -1)


def unpaired(points: Array, nx: int) -> Array:
    """The inverse of `paired`, but with the doubled row left in."""
    return points.reshape(len(points), -1, nx, 2).swapaxes(2, 3).reshape(len(points), -1, nx)


class Transforms:
    """The buffer is [field, my column, y], then for each other rank [field, its column, my row]."""

    def __init__(self, n: tuple[int, int], columns: int, keep: Array, comm: Comm, reproducible: bool) -> None:
        """`columns` counts the kept kx of all ranks, and `keep` marks this rank's kept modes."""
        self.nx, self.ny = n
        self.comm, self.costs = comm, Costs()
        self._reproducible = reproducible
        self._tops = keep.sum(axis=1, dtype=np.int64) // 2
        self._row_edges, column_edges = split(self.ny, comm.size), split(columns, comm.size)
        heights, widths, me = np.diff(self._row_edges), np.diff(column_edges), comm.rank
        self._height, self._width = height, width = int(heights[me]), int(widths[me])
        self.points = (height + height % 2) * self.nx

        sizes = widths * height * (np.arange(comm.size) != me)
        own = MAX_FIELDS * width * self.ny
        starts = own + MAX_FIELDS * (np.cumsum(sizes) - sizes)
        self._buffer = aligned(own + MAX_FIELDS * int(sizes.sum()), complex)
        self._own = self._buffer[:own].reshape(MAX_FIELDS, width, self.ny)
        self._chunks = np.stack([column_edges[:-1], widths, starts, np.full(comm.size, height)], axis=1)
        self._chunks[me, 2:] = self._row_edges[me], self.ny
        self._sizes, self._starts = sizes, starts
        self._messages: dict[int, tuple[list[Any], list[Any]]] = {}
        self._types: list[MPI.Datatype] = []
        weakref.finalize(self, _free, self._types)

        self._block = min(height + height % 2, max(_LEAST_ROWS, 1 << (_ROW_BLOCK // self.nx or 1).bit_length() - 1))
        self._row_lines = [aligned(MAX_FIELDS * self._block // 2 * self.nx, complex) for _ in range(3)]
        self._column_block = min(width, max(4, _COLUMN_BLOCK // self.ny))
        self._column_lines = [aligned(self._column_block * self.ny, complex) for _ in range(2)]
        self._column_passes: dict[tuple[int, bool], list[tuple[Any, ...]]] = {}
        self._row_passes: dict[tuple[int, int], list[tuple[Any, ...]]] = {}
        self._plans: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def _plan(self, source: Array, target: Array, forward: bool) -> Callable[..., Any]:
        key = source.ctypes.data, target.ctypes.data, source.shape, forward
        if key not in self._plans:
            kept = source.copy(), target.copy()
            self._plans[key] = plan(source, target, forward=forward, reproducible=self._reproducible)
            source[:], target[:] = kept
        return self._plans[key]

    def _column_blocks(self, field: int, forward: bool) -> list[tuple[Any, ...]]:
        """Each block's plan and views, made once: at 256² making them costs a tenth of the work."""
        if (field, forward) not in self._column_passes:
            blocks = self._column_passes[field, forward] = []
            for first, count in _blocks(self._width, self._column_block):
                block = slice(first, first + count)
                lines, own = self._column_lines[forward][: count * self.ny].reshape(count, -1), self._own[field, block]
                execute = self._plan(own, lines, True) if forward else self._plan(lines, own, False)
                blocks.append((block, lines, execute, self._tops[block]))
        return self._column_passes[field, forward]

    def _row_blocks(self, inputs: int, outputs: int) -> list[tuple[Any, ...]]:
        if (inputs, outputs) not in self._row_passes:
            blocks = self._row_passes[inputs, outputs] = []
            for first, rows in _blocks(self._height, self._block):
                pairs = (rows + 1) // 2

                def lines(which: int, fields: int, pairs: int = pairs) -> Array:
                    return self._row_lines[which][: fields * pairs * self.nx].reshape(-1, self.nx)

                # The fields are dead once the results are formed, so the results' modes take their place.
                modes, fields, results, done = lines(0, inputs), lines(1, inputs), lines(2, outputs), lines(1, outputs)
                place, points = (self._buffer, self._chunks, first, rows), 2 * pairs * self.nx
                inverse = inputs and self._plan(modes, fields, False)
                forward = outputs and self._plan(results, done, True)
                views = (a.view(float).reshape(-1, points) for a in (fields, results))
                span = slice(first * self.nx, first * self.nx + points)
                blocks.append(((modes, *place), inverse, *views, span, forward, (done, *place)))
        return self._row_passes[inputs, outputs]

    def _rows(self, inputs: int, work: Work, outputs: int) -> float:
        """Returns the seconds spent in `work`."""
        seconds = 0.0
        for source, inverse, fields, results, span, forward, target in self._row_blocks(inputs, outputs):
            if inputs:
                packing.pair_rows(*source)
                inverse()
            start = perf_counter()
            work(fields, results, span)
            seconds += perf_counter() - start
            if outputs:
                forward()
                packing.part_rows(*target)
        return seconds

    def _exchange(self, fields: int, direction: int) -> float:
        """MPI itself picks each rank's rows out of the columns, and a rank sends nothing to itself."""
        start = perf_counter()
        if fields not in self._messages:
            others, size = (self._sizes > 0).astype(int).tolist(), self._buffer.itemsize
            heights = np.diff(self._row_edges).tolist()
            number = MPI.DOUBLE_COMPLEX
            kinds = {n: number.Create_vector(fields * self._width, n, self.ny).Commit() for n in set(heights)}
            self._types += kinds.values()
            columns = [self._buffer, others, (size * self._row_edges[:-1]).tolist(), [kinds[n] for n in heights]]
            rest = self._buffer[self._own.size :]
            places = (size * (self._starts - self._own.size)).tolist()
            self._messages[fields] = columns, [rest, (fields * self._sizes).tolist(), places, [number] * len(others)]
        self.comm.Alltoallw(*self._messages[fields][::direction])
        return perf_counter() - start

    def pipe(self, inputs: Fields, work: Work, outputs: Fields) -> None:
        """Take `inputs` to the grid, let `work` form results, and filter those into `outputs`.

        Both are [field, kx, ky], with at most MAX_FIELDS fields. One may have none, and they may overlap.
        """
        start, waiting = perf_counter(), 0.0
        for field, modes in enumerate(inputs):
            for block, lines, execute, _ in self._column_blocks(field, False):
                packing.pad_columns(lines, modes[block])
                execute()
        if len(inputs):
            waiting += self._exchange(len(inputs), 1)
        pointwise = self._rows(len(inputs), work, len(outputs))
        if len(outputs):
            waiting += self._exchange(len(outputs), -1)
        for field, modes in enumerate(outputs):
            for block, lines, execute, tops in self._column_blocks(field, True):
                execute()
                packing.trim_columns(modes[block], lines, tops, 0.5 / (self.nx * self.ny))
        self.costs.transforms += len(inputs) + len(outputs)
        self.costs.communication_seconds += waiting
        self.costs.transform_seconds += perf_counter() - start - waiting - pointwise


def _free(types: list[MPI.Datatype]) -> None:
    for kind in types if not MPI.Is_finalized() else ():
        kind.Free()
