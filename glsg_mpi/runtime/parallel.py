"""Agreement between ranks, so that an error on one of them never leaves the others waiting."""

import functools
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, NoReturn, TypeVar, cast

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from ..errors import GlsgError, InputError
from .launcher import launched

Comm = MPI.Intracomm
T = TypeVar("T")

_REST_SECONDS = 0.02  # between two looks at whether the other ranks have arrived


class RemoteTraceback(Exception):
    """Stands as the cause of an error that arose on another rank. Its text is that rank's traceback."""


class _SharedFailure(NamedTuple):
    """What a rank that failed sends to the others. A traceback cannot be sent as it is, so it goes as text."""

    error: GlsgError
    traceback_text: str


def check_launcher() -> None:
    """Refuse a launcher of another MPI, whose processes would each do the whole job and write the same file."""
    copies, _ = launched()
    if copies > 1 and MPI.COMM_WORLD.size == 1:
        library, _ = MPI.get_vendor()
        raise InputError(
            f"the launcher started {copies} one-rank copies, so it does not belong to the MPI library in use "
            f"({library}). Use that library's mpirun, or srun --mpi=pmix. "
            "In a shell that srun started, unset SLURM_STEP_NUM_TASKS to run on one rank."
        )


def communicator(comm: Comm | None) -> Comm:
    """Our own duplicate of the caller's communicator, or of all the ranks if there is none. It is collective.

    On a duplicate, our messages and the caller's can never be taken for each other. MPI allows only so many, so the one
    duplicate is kept as an attribute of its original, and is freed with it.
    """
    if comm is None:
        check_launcher()
        comm = MPI.COMM_WORLD
    if not isinstance(comm, Comm) or comm == MPI.COMM_NULL:
        raise InputError(f"comm must be a communicator of mpi4py that this rank is in, not {comm!r}.")
    duplicate = comm.Get_attr(_duplicate_key())
    if duplicate is None:
        duplicate = comm.Dup()
        comm.Set_attr(_duplicate_key(), duplicate)
    return cast(Comm, duplicate)


@functools.cache
def _duplicate_key() -> int:
    """The key under which MPI keeps our duplicate of a communicator."""
    return key_that_frees(Comm.Free)


def key_that_frees(free: Callable[[Any], None]) -> int:
    """A key for an attribute of a communicator, which is given to `free` when that communicator is freed."""

    def delete(_comm: Any, _key: int, attribute: Any) -> None:
        if not MPI.Is_finalized():  # MPI.Finalize() comes here too. It frees all itself, and a call now would crash
            free(attribute)

    return Comm.Create_keyval(delete_fn=delete)


@contextmanager
def errors_on_all_ranks(comm: Comm) -> Iterator[None]:
    """If the block fails on any rank, raise on all. The block itself must not communicate.

    All raise the error of the lowest rank that failed. On a rank that did not fail, its cause is a RemoteTraceback.
    """
    failure: Exception | None = None
    try:
        yield
    except Exception as error:
        failure = error
    no_rank = comm.size
    first_failed = comm.allreduce(no_rank if failure is None else comm.rank, op=MPI.MIN)
    if first_failed == no_rank:
        return
    if failure is not None and comm.rank == first_failed:
        _share_and_raise(failure, comm)
    shared: _SharedFailure = comm.bcast(None, root=first_failed)
    cause = RemoteTraceback(shared.traceback_text) if failure is None else failure
    raise shared.error from cause


def _share_and_raise(failure: Exception, comm: Comm) -> NoReturn:
    """Send this rank's failure to the others, and raise here what they will raise.

    All ranks must take the same `except` branch, and a foreign error may not survive the sending. So it keeps its
    type only if this is the only rank.
    """
    if comm.size == 1:
        raise failure
    lines = traceback.format_exception(failure)
    text = f'on rank {MPI.COMM_WORLD.rank}\n"""\n{"".join(lines)}"""'
    if isinstance(failure, GlsgError):
        comm.bcast(_SharedFailure(failure, text), root=comm.rank)
        raise failure
    stand_in = foreign_error(failure, comm)
    comm.bcast(_SharedFailure(stand_in, text), root=comm.rank)
    raise stand_in from failure


def foreign_error(error: Exception, comm: Comm) -> GlsgError:
    """What all ranks raise for an `error` on this rank that is none of ours."""
    return GlsgError(f"{type(error).__name__} on rank {comm.rank}: {error}")


def on_root(comm: Comm, job: Callable[[], T]) -> T:
    """Do `job` on rank 0, and give every rank its result or its error."""
    result = None
    with errors_on_all_ranks(comm):
        if comm.rank == 0:
            result = job()
    shared: T = comm.bcast(result)
    return shared


def all_rows(own_rows: NDArray[Any], comm: Comm) -> NDArray[np.float64]:
    """The whole field [..., y, x] of which each rank has some rows, on every rank.

    It counts in numbers, since a pickled message counts in bytes and so ends at 2 GiB.
    """
    rows = np.ascontiguousarray(np.moveaxis(own_rows, -2, 0), float)
    counts = comm.allgather(rows.size)
    whole = np.empty(sum(counts))
    comm.Allgatherv(rows, [whole, counts])
    return np.moveaxis(whole.reshape(-1, *rows.shape[1:]), 0, -2)


def any_rank(comm: Comm, question: Callable[[], object]) -> bool:
    """Whether a user's callback answers yes on any rank."""
    with errors_on_all_ranks(comm):
        answer = bool(question())
    return bool(comm.allreduce(answer, op=MPI.LOR))


def rest_until_all_arrive(comm: Comm) -> None:
    """Wait for all ranks, asleep, since MPI's own barrier spins on a core that others could use."""
    request = comm.Ibarrier()
    while not request.Test():
        time.sleep(_REST_SECONDS)
