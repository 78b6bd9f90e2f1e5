"""How the owners of columns and the owners of rows get at each other's data.

Ranks that share memory read and write each other's columns in place, and need only wait for each other. The other
ranks exchange messages.
"""

import weakref
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI
from numpy.typing import DTypeLike

from ..runtime.parallel import Comm
from .layout import MAX_FIELDS, BufferLayout
from .node_memory import Neighbours, NodeMemory, node_memory


def shared_buffer(layout_for: Callable[[Neighbours], BufferLayout], comm: Comm) -> NodeMemory:
    """The memory for the exchanges of one space, which both precisions share. It is collective."""
    return node_memory(comm, lambda neighbours: layout_for(neighbours).size * np.complex128().nbytes)


class _Messages(NamedTuple):
    """The two ends of an exchange, each as Alltoallw takes it: [buffer, counts, displacements in bytes, types]."""

    columns: list[Any]
    rows: list[Any]


class Exchange:
    """The `memory` as a `buffer` of complex numbers of one precision, and the two exchanges in it.

    `own_columns` is this rank's part of it, as [field, column, y], which is contiguous only as `columns_and_gaps`. The
    table `chunks` finds its rows.
    """

    def __init__(self, layout: BufferLayout, memory: NodeMemory, number: DTypeLike, comm: Comm) -> None:
        self.layout = layout
        self._memory = memory
        self._comm = comm
        self.buffer = memory.segments.view(number).reshape(-1)
        segment_size = self.buffer.size // len(layout.neighbours)
        self.chunks = layout.chunk_table(segment_size)
        self._segment = self.buffer[segment_size * layout.neighbours.index(layout.rank) :][:segment_size]
        self.columns_and_gaps = self._segment[: layout.own_size].reshape(MAX_FIELDS, layout.width, layout.stride)
        self.own_columns = self.columns_and_gaps[..., : layout.ny]
        self._has_messages = len(layout.neighbours) < comm.size
        self._messages: dict[int, _Messages] = {}
        self._types: list[MPI.Datatype] = []
        weakref.finalize(self, _free, self._types)

    def check_open(self) -> None:
        """Raise unless the buffer still exists."""
        self._memory.check_open()

    def to_rows(self, fields: int) -> float:
        """Make so many `fields` of all columns ready for the rows' owners. Returns the seconds it took."""
        start = perf_counter()
        if fields and self._has_messages:
            columns, rows = self._messages_of(fields)
            self._comm.Alltoallw(columns, rows)
        self._memory.wait_for_neighbours()  # even with no fields: they may still be reading their last results
        return perf_counter() - start

    def to_columns(self, fields: int) -> float:
        """Make so many `fields` of all rows ready for the columns' owners. Returns the seconds it took."""
        start = perf_counter()
        if fields and self._has_messages:
            columns, rows = self._messages_of(fields)
            self._comm.Alltoallw(rows, columns)
        self._memory.wait_for_neighbours()  # even with no fields: they may still be reading this rank's columns
        return perf_counter() - start

    def _messages_of(self, fields: int) -> _Messages:
        if fields not in self._messages:
            number = MPI.C_DOUBLE_COMPLEX if self.buffer.dtype == np.complex128 else MPI.C_FLOAT_COMPLEX
            columns = self.layout.column_end(fields, number)
            rows = self.layout.row_end(fields, number)
            self._types += columns.types + rows.types
            chunks = self._segment[self.layout.own_size :]
            self._messages[fields] = _Messages(columns=[self._segment, *columns], rows=[chunks, *rows])
        return self._messages[fields]


def _free(types: list[MPI.Datatype]) -> None:
    """Give the `types` back to MPI, unless it has ended."""
    if not MPI.Is_finalized():
        for datatype in types:
            datatype.Free()
