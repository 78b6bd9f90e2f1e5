"""Memory that the ranks of one node share, or else memory of one rank's own.

Shared memory is an MPI window, which all its ranks must free together. A grid has no moment at which they could, so
the windows are kept in a pool, which belongs to the communicator and is freed with it. Grids use a window only during
one pass of their transforms, so any number of them can have the same one.
"""

import functools
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import cast

import numpy as np
from mpi4py import MPI

from ..errors import InputError
from ..runtime.feedback import warn
from ..runtime.kernels import Array, aligned
from ..runtime.parallel import Comm, key_that_frees

_FOLDER = "/dev/shm"  # where Linux keeps shared memory
_MOST_OF_THE_ROOM = 0.5  # the rest is left for MPI's own messages, and for other jobs
_GROWTH = 1.5  # from one window of the pool to the next, at least, so that all together are at most thrice the last
_PAGE = 4096  # bytes

Neighbours = tuple[int, ...]  # the ranks that share memory with this one, itself included, in rising order


def freed_error() -> InputError:
    return InputError("the communicator of this flow or model has been freed. Free it only when you are done.")


@dataclass(frozen=True)
class NodeMemory:
    """`segments` has a row of bytes for each of the `neighbours`. Without a `window`, this rank is the only one."""

    neighbours: Neighbours
    segments: Array
    window: MPI.Win | None = None

    def wait_for_neighbours(self) -> None:
        """Return when all the neighbours have come here, and all that they have written can be seen."""
        if self.window is not None:
            self.window.Fence()

    def check_open(self) -> None:
        """Raise InputError if the memory is gone. To touch it then would crash the process."""
        if self.window is not None and self.window == MPI.WIN_NULL:
            raise freed_error()


@dataclass
class _Pool:
    """The windows of one communicator on this node, from the smallest to the largest."""

    node: Comm
    neighbours: Neighbours
    memories: list[NodeMemory] = field(default_factory=list)

    def take(self, segment_bytes: int) -> NodeMemory | None:
        """Memory with segments of at least this size, or None if it cannot be had. It is collective on the node."""
        for memory in self.memories:
            if memory.segments.shape[1] >= segment_bytes:
                return memory
        if self.memories:
            segment_bytes = max(segment_bytes, int(_GROWTH * self.memories[-1].segments.shape[1]))
        new_memory = self._allocate(-(-segment_bytes // _PAGE) * _PAGE)
        if new_memory is not None:
            self.memories.append(new_memory)
        return new_memory

    def _allocate(self, segment_bytes: int) -> NodeMemory | None:
        node = self.node
        size = node.size * segment_bytes
        # Asked first, since Open MPI hangs if only the rank that makes the window's file fails.
        if not node.allreduce(_has_room(size), op=MPI.LAND):
            return None
        whole = None
        with suppress(MPI.Exception):  # an MPI may be built or set up without shared windows
            window = MPI.Win.Allocate_shared(size + _PAGE if node.rank == 0 else 0, comm=node)
            whole, _ = window.Shared_query(0)
        if not node.allreduce(whole is not None, op=MPI.LAND):
            return None
        raw = np.asarray(whole, np.uint8)
        start = -raw.ctypes.data % _PAGE  # it is the same on all the ranks, since memory is shared in whole pages
        segments = raw[start : start + size].reshape(node.size, segment_bytes)
        if not node.allreduce(_claim(segments[node.rank]), op=MPI.LAND):
            window.Free()
            return None
        return NodeMemory(self.neighbours, segments, window)

    def free(self) -> None:
        for memory in self.memories:
            assert memory.window is not None
            memory.window.Free()
        self.node.Free()


def _has_room(size: int) -> bool:
    return not os.path.isdir(_FOLDER) or size <= _MOST_OF_THE_ROOM * shutil.disk_usage(_FOLDER).free


def _claim(segment: Array) -> bool:
    """Fill the `segment` with zeros, and return whether there was room for it.

    Its pages are only found when they are first written. If another job has taken them meanwhile, a write of our own
    would end in a bus error, whereas the system's own write just fails.
    """
    unfilled = segment
    try:
        with open("/dev/zero", "rb", buffering=0) as zeros:
            while unfilled.size:
                unfilled = unfilled[zeros.readinto(unfilled.data) :]
    except OSError:
        return False
    return True


def _node_of(comm: Comm) -> Comm:
    """The ranks of `comm` that can share memory with this one."""
    return cast(Comm, comm.Split_type(MPI.COMM_TYPE_SHARED, key=comm.rank))


@functools.cache
def _pool_key() -> int:
    """The key under which MPI keeps the pool of a communicator."""
    return key_that_frees(_Pool.free)


def _pool_of(comm: Comm) -> _Pool:
    pool = cast("_Pool | None", comm.Get_attr(_pool_key()))
    if pool is None:
        node = _node_of(comm)
        pool = _Pool(node, tuple(node.allgather(comm.rank)))
        comm.Set_attr(_pool_key(), pool)
    return pool


_has_warned = False


def _warn_once(comm: Comm) -> None:
    global _has_warned
    if not _has_warned:
        warn(
            comm,
            "the ranks of a node cannot share memory, so they exchange messages, which is a little slower. The results "
            f"are the same. The usual cause is too little room in {_FOLDER}: give Docker --shm-size=1g, for instance.",
        )
    _has_warned = True


def node_memory(comm: Comm, bytes_needed: Callable[[Neighbours], int]) -> NodeMemory:
    """Memory for the buffer of a grid, shared where it can be. It is collective.

    `bytes_needed(neighbours)` is the size of this rank's segment, if it shares memory with those ranks.
    """
    shared = None
    if comm.size > 1:
        pool = _pool_of(comm)
        could_share = pool.node.size > 1
        if could_share:
            shared = pool.take(pool.node.allreduce(bytes_needed(pool.neighbours), op=MPI.MAX))
        if comm.allreduce(could_share and shared is None, op=MPI.LOR):
            _warn_once(comm)
    alone = (comm.rank,)
    return shared or NodeMemory(alone, aligned(bytes_needed(alone), np.uint8)[None])
