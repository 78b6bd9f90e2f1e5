"""Groups of 1, 2, 4, … of a job's ranks. One group works at a time, while all the other ranks sleep."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar, cast

from mpi4py import MPI

from ..errors import GlsgError
from ..runtime.parallel import Comm, errors_on_all_ranks, rest_until_all_arrive

T = TypeVar("T")


class Seat(NamedTuple):
    """Where a `rank` runs. Its `node` goes by the least rank on it, and `cores` are those that the rank may use."""

    node: int
    rank: int
    cores: frozenset[int]


class Placement(NamedTuple):
    """So many `ranks` on so many `nodes`. They share cores if any node has fewer cores for them than it has ranks."""

    ranks: int
    nodes: int
    shares_cores: bool


def all_seats(comm: Comm) -> list[Seat]:
    """The seat of each rank. It is collective."""
    neighbours = cast(Comm, comm.Split_type(MPI.COMM_TYPE_SHARED))
    node = neighbours.allreduce(comm.rank, op=MPI.MIN)
    neighbours.Free()
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    return comm.allgather(Seat(node, comm.rank, frozenset(cores)))


def seats_of_groups(seats: Sequence[Seat]) -> list[list[Seat]]:
    """The groups to try, from the largest down: all the `seats`, the powers of two, and the whole of the first node.

    A group fills one node before it begins the next, as a job of its size would. So rank 0 is the first of each.
    """
    by_node = sorted(seats)
    powers_of_two = [2**power for power in range(len(seats).bit_length())]
    on_first_node = sum(seat.node == by_node[0].node for seat in seats)
    sizes = {len(seats), *powers_of_two, on_first_node}
    return [by_node[:size] for size in sorted(sizes, reverse=True)]


def placement_of(seats: Sequence[Seat]) -> Placement:
    ranks_by_node = Counter(seat.node for seat in seats)
    cores_by_node: dict[int, set[int]] = defaultdict(set)
    for seat in seats:
        cores_by_node[seat.node] |= seat.cores
    shares_cores = any(ranks > len(cores_by_node[node]) for node, ranks in ranks_by_node.items())
    return Placement(len(seats), len(ranks_by_node), shares_cores)


class RankGroup:
    """Those ranks of `world` that have the `seats`. All the ranks of `world` must call its methods."""

    def __init__(self, world: Comm, seats: Sequence[Seat]) -> None:
        self._world = world
        members = [seat.rank for seat in seats]
        self._is_member = world.rank in members
        if self._is_member:
            self._comm = cast(Comm, world.Split(color=0, key=members.index(world.rank)))
        else:
            self._comm = cast(Comm, world.Split(color=MPI.UNDEFINED))

    def work(self, job: Callable[[Comm], T]) -> T:
        """Have the members do `job` on their own communicator, and give every rank the result or the error."""
        result = None
        failure = None
        if self._is_member:
            try:
                result = job(self._comm)
            except GlsgError as error:  # which all the members raise. Any other error ends the whole job
                failure = error
        rest_until_all_arrive(self._world)
        with errors_on_all_ranks(self._world):
            if failure:
                raise failure
        shared: T = self._world.bcast(result)
        return shared

    def free(self) -> None:
        """Give back the communicator, and with it the memory that its grids have shared."""
        if self._is_member:
            self._comm.Free()
