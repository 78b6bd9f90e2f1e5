"""Agreement between ranks, so that an error on one of them never leaves the others waiting."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from mpi4py import MPI

from ..errors import GlsgError, InputError
from .launcher import launched

Comm = MPI.Intracomm
T = TypeVar("T")


def check_launcher() -> None:
    copies = launched()[0]
    if copies > 1 and MPI.COMM_WORLD.size == 1:
        raise InputError(
            f"the launcher started {copies} one-rank copies, so it does not belong to the MPI library in use "
            f"({MPI.get_vendor()[0]}). Use that library's mpirun, or srun --mpi=pmix. "
            "In a shell that srun started, unset SLURM_STEP_NUM_TASKS to run on one rank."
        )


def communicator(comm: Comm | None) -> Comm:
    if comm is None:
        check_launcher()
        return MPI.COMM_WORLD
    return comm


@contextmanager
def errors_on_all_ranks(comm: Comm) -> Iterator[None]:
    """If the block fails on any rank, raise on all. The block itself must not communicate."""
    failure: Exception | None = None
    try:
        yield
    except Exception as error:
        failure = error
    if not comm.allreduce(failure is not None, op=MPI.LOR):
        return
    shareable = failure
    if failure is not None and not isinstance(failure, GlsgError):
        shareable = GlsgError(f"{type(failure).__name__} on rank {comm.rank}: {failure}")
    first = next(error for error in comm.allgather(shareable) if error is not None)
    # All ranks must take the same `except` branch, so a foreign error keeps its type only on one rank alone.
    if failure is not None and comm.size == 1:
        raise failure
    raise first from failure


def on_root(comm: Comm, job: Callable[[], T]) -> T:
    """Do `job` on rank 0, and give every rank its result or its error."""
    result = None
    with errors_on_all_ranks(comm):
        if comm.rank == 0:
            result = job()
    shared: T = comm.bcast(result)
    return shared


def any_rank(comm: Comm, question: Callable[[], object]) -> bool:
    """Whether a user's callback answers yes on any rank."""
    with errors_on_all_ranks(comm):
        answer = bool(question())
    return bool(comm.allreduce(answer, op=MPI.LOR))


def rest_until_all_arrive(comm: Comm) -> None:
    """A barrier that sleeps, since MPI's own spins on a core that others could use."""
    request = comm.Ibarrier()
    while not request.Test():
        time.sleep(0.02)
