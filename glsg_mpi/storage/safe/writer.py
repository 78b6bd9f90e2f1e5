"""Writes to one HDF5 file from all ranks.

Rank 0 alone makes the structure and allocates the space, so no rank can disagree with another about metadata. Then a
few ranks write the slabs, each its own and its neighbours', through parallel HDF5. How many depends on the size of an
output and not on the number of ranks, so a larger job makes no more opens and reads.
"""

import os
import zlib
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import StorageError
from ...runtime.parallel import Comm, errors_on_all_ranks
from . import hdf5
from .hdf5 import Entry, Index, OpenFile, Pieces, as_storage_error
from .seal import add_seal

_BYTES_A_WRITER = 4 * 2**20
_SMALL = 2**16  # bytes of a variable
MOST_WRITERS = 32

# Entries that were written. One of slabs has None for its values, and comes with the places that this rank wrote.
Written = list[tuple[Entry, list[tuple[Index, int]]]]


class Writer:
    """All methods are collective."""

    def __init__(self, path: Path, comm: Comm, size: int) -> None:
        """For changes of about `size` bytes."""
        # ROMIO takes what stands before a colon for the name of a file system.
        possible = hdf5.is_parallel() and ":" not in str(path)
        self.count = min(comm.size, MOST_WRITERS, 1 + size // _BYTES_A_WRITER) if possible else 1
        self._path, self._comm = path, comm
        firsts = [i * comm.size // self.count for i in range(self.count + 1)]
        self._writer = max(first for first in firsts if first <= comm.rank)
        self._neighbours = range(self._writer + 1, firsts[firsts.index(self._writer) + 1])
        self._writes = comm.rank == self._writer
        self._small: dict[str, Pieces] = {}  # the latest slabs, where keeping them is cheaper than reading them back

    def _slabs(self, file: OpenFile | None, entry: Entry) -> list[tuple[Index, int]]:
        pieces: Pieces = [(index, np.ascontiguousarray(values, float)) for index, values in entry.values()]
        places, failure, room = [], None, _SMALL
        small = self._small[entry.name] = []
        if not self._writes:
            self._comm.ssend(pieces, dest=self._writer)  # one at a time, so that no rank holds the whole field
        for source in (self._writer, *self._neighbours) if file else ():
            for index, values in pieces if source == self._writer else self._comm.recv(source=source):
                try:
                    assert file
                    file.write(entry.name, index, values)
                    places.append((index, zlib.crc32(values.data) if self.count > 1 else 0))
                    if (room := room - values.nbytes) >= 0:
                        small.append((index, values.copy()))
                except (OSError, RuntimeError) as error:  # the other neighbours still wait to be heard
                    failure = error
        with errors_on_all_ranks(self._comm), as_storage_error(self._path):
            if failure:
                raise failure
        return places

    def _open_for_slabs(self, stack: ExitStack) -> OpenFile | None:
        comm, path = self._comm, self._path
        # MPI-IO would hang if only some ranks could open the file, as with a folder that is local to one node.
        with errors_on_all_ranks(comm), as_storage_error(path):
            if self._writes:
                self._handle = stack.enter_context(path.open("r+b"))
        writers = comm.Split(int(self._writes))
        stack.callback(writers.Free)
        with errors_on_all_ranks(comm), as_storage_error(path):
            file = OpenFile(path, "r+", driver="mpio", comm=writers) if self._writes else None
        return file

    def _verify(self, written: Written) -> None:
        """MPI-IO can lose a write to a full disk without raising, and the hole would read as zeros."""
        os.fsync(self._handle.fileno())
        with OpenFile(self._path, "r") as file:
            for entry, places in written:
                if any(zlib.crc32(file.read(entry.name, index).data) != crc for index, crc in places):
                    raise OSError("what was written does not read back; the disk may be full")

    def _repeat(self, file: OpenFile, repeats: Written, source: Path) -> None:
        with ExitStack() as stack:
            earlier = None
            for entry, places in repeats:
                if (small := self._small.pop(entry.name, None)) and len(small) == len(places):
                    for index, values in small:
                        file.write(entry.name, index, values)
                    continue
                for index, _ in places:
                    earlier = earlier or stack.enter_context(OpenFile(source, "r"))
                    file.write(entry.name, index, earlier.read(entry.name, index))

    def write(self, entries: list[Entry], attrs: dict[str, Any], repeats: Written, source: Path) -> Written:
        """Add to the file, or make it. First come the `repeats`, which this writer wrote to `source`."""
        comm, path, file = self._comm, self._path, None
        with ExitStack() as stack:
            with errors_on_all_ranks(comm), as_storage_error(path):
                if comm.rank == 0:
                    file = stack.enter_context(OpenFile(path, "a"))
                    file.lay_out([entry for entry, _ in repeats] + entries, attrs)
                    if self.count > 1:
                        file.close()
                        add_seal(path, whole=False)
            if self.count > 1:
                file = self._open_for_slabs(stack)
            written: Written = []
            try:
                with errors_on_all_ranks(comm), as_storage_error(path):
                    if file and any(places for _, places in repeats):
                        self._repeat(file, repeats, source)
                for entry in entries:  # a function would keep whole fields alive
                    slabs = callable(entry.values)
                    written.append((replace(entry, values=None), self._slabs(file, entry)) if slabs else (entry, []))
            except StorageError:
                self._close(file)
                raise
            # Not in a `finally`: closing is collective, and an error of one rank alone must reach MPI's Abort.
            self._close(file)
            with errors_on_all_ranks(comm), as_storage_error(path):
                if file and self.count > 1:
                    self._verify(repeats + written)
        return written

    def _close(self, file: OpenFile | None) -> None:
        with errors_on_all_ranks(self._comm), as_storage_error(self._path):
            if file:
                file.close()
