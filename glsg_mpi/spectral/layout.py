"""The messages by which the owners of columns and the owners of rows swap their data.

They lie in one buffer on each rank. It begins with the rank's own columns, as [field, my column, y]. Then comes a chunk
for each other rank, as [field, its column, my row].
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ..runtime.kernels import Array

MAX_FIELDS = 6  # in one exchange

_NUMBER = MPI.DOUBLE_COMPLEX
_BYTES_A_NUMBER = np.dtype(complex).itemsize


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

    @property
    def ny(self) -> int:
        return int(self.row_edges[-1])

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
        return MAX_FIELDS * self.width * self.ny

    @property
    def size(self) -> int:
        """Of the whole buffer."""
        return self.own_size + MAX_FIELDS * int(self._chunk_sizes.sum())

    @cached_property
    def _chunk_sizes(self) -> Array:
        """For one field. A rank sends nothing to itself."""
        sizes: Array = np.diff(self.column_edges) * self.height
        sizes[self.rank] = 0
        return sizes

    @cached_property
    def _chunk_offsets(self) -> Array:
        """From the start of the first chunk."""
        return MAX_FIELDS * (np.cumsum(self._chunk_sizes) - self._chunk_sizes)

    def chunk_table(self) -> Array:
        """The table by which `packing` finds this rank's rows of each rank's columns. Its own stay in place."""
        starts = self.own_size + self._chunk_offsets
        starts[self.rank] = self.row_edges[self.rank]
        strides = np.full(len(starts), self.height)
        strides[self.rank] = self.ny
        return np.stack([self.column_edges[:-1], np.diff(self.column_edges), starts, strides], axis=1)

    def column_end(self, fields: int) -> ExchangeEnd:
        """The end at this rank's own columns. MPI itself picks each rank's rows out of them, by a strided type."""
        heights = np.diff(self.row_edges).tolist()
        return ExchangeEnd(
            counts=self._one_for_each_other_rank(),
            displacements=(_BYTES_A_NUMBER * self.row_edges[:-1]).tolist(),
            types=[_NUMBER.Create_vector(fields * self.width, height, self.ny).Commit() for height in heights],
        )

    def row_end(self, fields: int) -> ExchangeEnd:
        """The end at the chunks.

        Before MPI 4 a displacement is a C int, which ends at 2 GiB. A type's own offset has no such limit, so it is the
        types that say where the chunks lie.
        """
        types = [
            _NUMBER.Create_hindexed([fields * size], [_BYTES_A_NUMBER * offset]).Commit()
            for size, offset in zip(self._chunk_sizes.tolist(), self._chunk_offsets.tolist(), strict=True)
        ]
        return ExchangeEnd(counts=self._one_for_each_other_rank(), displacements=[0] * len(types), types=types)

    def _one_for_each_other_rank(self) -> list[int]:
        return [1 if size > 0 else 0 for size in self._chunk_sizes]
