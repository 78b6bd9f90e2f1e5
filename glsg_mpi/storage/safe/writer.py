"""Writes to one HDF5 file from all ranks.

Rank 0 alone makes the structure and allocates the space, so no rank can disagree with another about metadata. Then a
few ranks write the slabs, each its own and its neighbours', through parallel HDF5. How many depends on the size of an
output and not on the number of ranks, so a larger job makes no more opens and reads.
"""

import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from mpi4py.util import pkl5

from ...errors import StorageError
from ...runtime.kernels import Array
from ...runtime.parallel import Comm, errors_on_all_ranks
from . import hdf5
from .hdf5 import Entry, Index, Pieces, as_storage_error, cannot_write
from .openfile import OpenFile
from .seal import add_seal

MOST_WRITERS = 32
_BYTES_A_WRITER = 4 * 2**20  # one more rank writes for each so many bytes of a change
_MOST_BYTES_KEPT = 2**16  # of one variable's slabs; up to this, keeping them is cheaper than reading them back


class WrittenSlab(NamedTuple):
    """A block of a variable that this rank wrote."""

    place: Index
    checksum: int  # its CRC-32, or 0 if a single rank writes, since then nothing is verified


class WrittenEntry(NamedTuple):
    """What is needed to verify an entry that was written, or to write it again to another copy of the file."""

    entry: Entry  # one in slabs has None for its values, since its function would keep whole fields alive
    slabs: list[WrittenSlab]


class Writer:
    """Writes changes to the file `path`. All public methods are collective.

    The ranks fall into `count` groups of neighbours. The first of a group writes, and the others send it their slabs.
    """

    def __init__(self, path: Path, comm: Comm, size: int) -> None:
        """Choose the ranks that write, for changes of about `size` bytes."""
        self._path = path
        self._comm = comm
        self._post = pkl5.Intracomm(comm)  # whose messages may be larger than 2 GiB
        self.count = _count_writers(path, comm.size, size)
        self._group = _group_of(comm.rank, comm.size, self.count)
        self._is_writer = comm.rank == self._group.start
        self._kept_slabs: dict[str, Pieces] = {}  # the latest of each variable, as far as they are small

    def write(
        self, entries: list[Entry], attrs: dict[str, Any], repeats: list[WrittenEntry], source: Path
    ) -> list[WrittenEntry]:
        """Add the `entries` and `attrs` to the file, or make it, and return what was written of the `entries`.

        First come the `repeats`, which this writer wrote earlier to what is now the file `source`.
        """
        with ExitStack() as stack:
            file = self._lay_out([repeat.entry for repeat in repeats] + entries, attrs, stack)
            handle = None
            if self.count > 1:
                handle = self._open_plainly(stack)
                file = self._open_in_parallel(stack)
            try:
                with errors_on_all_ranks(self._comm):
                    if file:
                        self._repeat_slabs(file, repeats, source)
                written = [self._write_entry(file, entry) for entry in entries]
            except StorageError:
                self._close(file)
                raise
            # Not in a `finally`: closing is collective, and an error of one rank alone must reach MPI's Abort.
            self._close(file)
            with errors_on_all_ranks(self._comm):
                if handle:
                    self._verify(handle, repeats + written)
        return written

    def _lay_out(self, entries: list[Entry], attrs: dict[str, Any], stack: ExitStack) -> OpenFile | None:
        """Let rank 0 write everything but the slabs. If it is the only writer, it gets the file back still open."""
        file = None
        with errors_on_all_ranks(self._comm):
            if self._comm.rank == 0:
                file = stack.enter_context(OpenFile(self._path, "a"))
                file.lay_out(entries, attrs)
                if self.count > 1:
                    file.close()
                    file = None
                    with as_storage_error(self._path):
                        add_seal(self._path, whole=False)
        return file

    def _open_plainly(self, stack: ExitStack) -> IO[bytes] | None:
        """Open the file as bytes on each rank that writes. The others get None.

        MPI-IO would hang if only some ranks could open the file, as with a folder that is local to one node.
        """
        handle = None
        with errors_on_all_ranks(self._comm):
            if self._is_writer:
                with as_storage_error(self._path):
                    handle = stack.enter_context(self._path.open("r+b"))
        return handle

    def _open_in_parallel(self, stack: ExitStack) -> OpenFile | None:
        """Open the file through MPI-IO on the ranks that write. The others get None."""
        writers = self._comm.Split(color=int(self._is_writer))
        stack.callback(writers.Free)
        file = None
        with errors_on_all_ranks(self._comm):
            if self._is_writer:
                file = OpenFile(self._path, "r+", driver="mpio", comm=writers)
        return file

    def _repeat_slabs(self, file: OpenFile, repeats: list[WrittenEntry], source: Path) -> None:
        """Write this rank's slabs of the `repeats` again: from memory if all were kept, or else from `source`."""
        if not any(repeat.slabs for repeat in repeats):
            return
        with ExitStack() as stack:
            source_file = None  # it is opened only if it is needed
            for entry, slabs in repeats:
                kept = self._kept_slabs.pop(entry.name, [])
                if len(kept) == len(slabs):
                    for index, values in kept:
                        file.write(entry.name, index, values)
                    continue
                for slab in slabs:
                    if source_file is None:
                        source_file = stack.enter_context(OpenFile(source, "r", output=self._path))
                    file.write(entry.name, slab.place, source_file.read(entry.name, slab.place))

    def _write_entry(self, file: OpenFile | None, entry: Entry) -> WrittenEntry:
        """Write the slabs of `entry`, if it has any. All ranks call this, and those that write have a `file`."""
        if not callable(entry.values):
            return WrittenEntry(entry, slabs=[])
        pieces: Pieces = [(index, np.ascontiguousarray(values, float)) for index, values in entry.values()]
        slabs: list[WrittenSlab] = []
        failure = None
        if file:
            slabs, failure = self._write_for_group(file, entry.name, pieces)
        else:
            # A synchronous send: the writer takes one rank's at a time, so that no rank holds the whole field.
            self._post.ssend(pieces, dest=self._group.start)
        with errors_on_all_ranks(self._comm):
            if failure:
                raise failure
        return WrittenEntry(replace(entry, values=None), slabs)

    def _write_for_group(
        self, file: OpenFile, name: str, own_pieces: Pieces
    ) -> tuple[list[WrittenSlab], StorageError | None]:
        """Write the whole group's pieces of the variable `name`. Returns those written, and the last failure if any.

        A failure is not raised at once, because the other neighbours still wait to be heard.
        """
        slabs = []
        failure = None
        self._kept_slabs[name] = []
        bytes_written = 0
        for index, values in self._pieces_of_group(own_pieces):
            try:
                file.write(name, index, values)
            except StorageError as error:
                failure = error
                continue
            slabs.append(WrittenSlab(index, _checksum(values) if self.count > 1 else 0))
            bytes_written += values.nbytes
            if bytes_written <= _MOST_BYTES_KEPT:
                self._kept_slabs[name].append((index, values.copy()))
        return slabs, failure

    def _pieces_of_group(self, own_pieces: Pieces) -> Iterator[tuple[Index, Array]]:
        """This rank's pieces and then each neighbour's, which are received only when their turn comes."""
        yield from own_pieces
        for neighbour in self._group[1:]:
            yield from self._post.recv(source=neighbour)

    def _close(self, file: OpenFile | None) -> None:
        with errors_on_all_ranks(self._comm):
            if file:
                file.close()

    def _verify(self, handle: IO[bytes], written: list[WrittenEntry]) -> None:
        """Sync the file by its plain `handle`, and read this rank's slabs back.

        MPI-IO can lose a write to a full disk without raising, and the hole would read as zeros.
        """
        with as_storage_error(self._path):
            os.fsync(handle.fileno())
        with OpenFile(self._path, "r") as file:
            for entry, slabs in written:
                for slab in slabs:
                    if _checksum(file.read(entry.name, slab.place)) != slab.checksum:
                        raise cannot_write(self._path, "what was written does not read back; the disk may be full")


def _count_writers(path: Path, ranks: int, size: int) -> int:
    """How many of the `ranks` should write changes of `size` bytes to `path`."""
    # ROMIO takes what stands before a colon for the name of a file system.
    if not hdf5.is_parallel() or ":" in str(path):
        return 1
    return min(ranks, MOST_WRITERS, 1 + size // _BYTES_A_WRITER)


def _group_of(rank: int, ranks: int, groups: int) -> range:
    """The neighbours of `rank`, itself included, when all `ranks` are divided into nearly equal `groups`."""
    edges = [group * ranks // groups for group in range(groups + 1)]
    first = max(edge for edge in edges if edge <= rank)
    stop = min(edge for edge in edges if edge > rank)
    return range(first, stop)


def _checksum(values: Array) -> int:
    return zlib.crc32(values.data)
