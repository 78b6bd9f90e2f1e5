"""Which rank holds what, and where the data lie between the transforms of the columns and those of the rows.

Each rank has one segment of a buffer, which it shares with its neighbours on the node. The segment begins with the
rank's own columns, as [field, my column, y]. Then comes a chunk for each rank that is no neighbour, as
[field, its column, my row]. The chunks are filled and emptied by messages.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ..runtime.kernels import Array
from ..runtime.parallel import Comm

MAX_FIELDS = 6  # in one exchange
_GAP = 8  # numbers after each column. Columns that lay a power of two apart would compete for one place in the cache


def split(size: int, parts: int) -> Array:
    """The edges of `parts` nearly equal pieces. The longer ones come first, as they do in mpi4py-fft."""
    length, longer_pieces = divmod(size, parts)
    pieces_before = np.arange(parts + 1, dtype=np.int64)
    edges: Array = pieces_before * length + np.minimum(pieces_before, longer_pieces)
    return edges


def slab(ny: int, comm: Comm) -> slice:
    """This rank's share of `ny` rows, or of so many columns."""
    edges = split(ny, comm.size).tolist()
    return slice(edges[comm.rank], edges[comm.rank + 1])


def move_columns(columns: Array, edges: Array, new_edges: Array, comm: Comm) -> Array:
    """Share out anew the `columns` [column, ...] that the ranks hold between `edges`. It is collective.

    It returns this rank's between the `new_edges`, as far as there are any. Those past the last new edge are dropped.
    """
    own = slice(comm.rank, comm.rank + 2)
    to_send = np.diff(np.clip(new_edges, *edges[own]))  # to each rank
    to_receive = np.diff(np.clip(edges, *new_edges[own]))
    length = math.prod(columns.shape[1:])
    leaving = np.ascontiguousarray(columns[: to_send.sum()])
    arrived = np.empty((to_receive.sum(), *columns.shape[1:]), columns.dtype)
    comm.Alltoallv([leaving, to_send * length], [arrived, to_receive * length])
    return arrived


def blocks_of(size: int, most: int) -> list[slice]:
    """range(size) in pieces of the length `most`, of which the last may be shorter."""
    return [slice(first, min(first + most, size)) for first in range(0, size, most)]


def power_of_two_up_to(count: int) -> int:
    return int(2 ** (max(1, count).bit_length() - 1))


class ExchangeEnd(NamedTuple):
    """What one side of an exchange tells Alltoallw, for each rank."""

    counts: list[int]
    displacements: list[int]  # in bytes, from the start of this side's part of the buffer
    types: list[MPI.Datatype]  # which are new, and must be freed


@dataclass(frozen=True)
class BufferLayout:
    """Where everything lies in the buffer of the rank `rank`. Sizes count complex numbers."""

    row_edges: Array  # the first row of each rank, and then the number of all rows
    column_edges: Array  # and the same for the columns
    rank: int
    neighbours: tuple[int, ...]  # the ranks whose segments are in the buffer, in their order; this one is among them
    # The wavenumbers of each rank's columns, as one or more runs. By default a column's number is its wavenumber.
    runs: Sequence[Sequence[range]] | None = None

    @property
    def ny(self) -> int:
        return int(self.row_edges[-1])

    @property
    def stride(self) -> int:
        """From one of a rank's own columns to the next."""
        return self.ny + _GAP

    @property
    def height(self) -> int:
        """The number of this rank's rows."""
        return int(np.diff(self.row_edges)[self.rank])

    @property
    def width(self) -> int:
        """The number of this rank's columns."""
        return int(np.diff(self.column_edges)[self.rank])

    @property
    def own_size(self) -> int:
        """Of this rank's own columns, for all fields."""
        return MAX_FIELDS * self.width * self.stride

    @property
    def size(self) -> int:
        """Of this rank's segment."""
        return self.own_size + MAX_FIELDS * int(self._chunk_sizes.sum())

    @cached_property
    def _chunk_sizes(self) -> Array:
        """For one field. Nothing is sent to a neighbour."""
        sizes: Array = np.diff(self.column_edges) * self.height
        sizes[list(self.neighbours)] = 0
        return sizes

    @cached_property
    def _chunk_offsets(self) -> Array:
        """From the start of the first chunk."""
        return MAX_FIELDS * (np.cumsum(self._chunk_sizes) - self._chunk_sizes)

    def chunk_table(self, segment_size: int) -> Array:
        """The table by which `packing` finds this rank's rows of each rank's columns. The neighbours' stay in place."""
        segment_starts = segment_size * np.arange(len(self.neighbours))
        own_start = segment_starts[self.neighbours.index(self.rank)]
        starts = own_start + self.own_size + self._chunk_offsets
        starts[list(self.neighbours)] = segment_starts + self.row_edges[self.rank]
        strides = np.full(len(starts), self.height)
        strides[list(self.neighbours)] = self.stride
        runs = self.runs or [[range(*edges)] for edges in itertools.pairwise(self.column_edges)]
        table = []
        for own_runs, width, start, stride in zip(runs, np.diff(self.column_edges), starts, strides, strict=True):
            for run in own_runs:
                table.append((run.start, len(run), start, stride, width * stride))
                start += len(run) * stride
        return np.array(table, np.int64)

    def column_end(self, fields: int, number: MPI.Datatype) -> ExchangeEnd:
        """The end at this rank's own columns. MPI itself picks each rank's rows out of them, by a strided type."""
        heights = np.diff(self.row_edges).tolist()
        return ExchangeEnd(
            counts=self._one_for_each_message(),
            displacements=(number.size * self.row_edges[:-1]).tolist(),
            types=[number.Create_vector(fields * self.width, height, self.stride).Commit() for height in heights],
        )

    def row_end(self, fields: int, number: MPI.Datatype) -> ExchangeEnd:
        """The end at the chunks.

        Before MPI 4 a displacement is a C int, which ends at 2 GiB. A type's own offset has no such limit, so it is the
        types that say where the chunks lie.
        """
        types = [
            number.Create_hindexed([fields * size], [number.size * offset]).Commit()
            for size, offset in zip(self._chunk_sizes.tolist(), self._chunk_offsets.tolist(), strict=True)
        ]
        return ExchangeEnd(counts=self._one_for_each_message(), displacements=[0] * len(types), types=types)

    def _one_for_each_message(self) -> list[int]:
        return [1 if size > 0 else 0 for size in self._chunk_sizes]
