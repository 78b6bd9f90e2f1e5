"""What the command prints when something goes wrong."""

import sys
import time
import traceback

from ..errors import GlsgError
from ..runtime.launcher import launched

_INTERRUPTED = 130  # the exit status by which shells know Ctrl-C
_SECONDS_TO_SPEAK = 5  # left to the first process by others that cannot reach it through MPI


def report_error(error: GlsgError, rank: int, *, with_traceback: bool) -> None:
    """Print one of the package's errors. All ranks have raised it, so rank 0 speaks for them.

    If it arose on another rank, that rank's traceback is among its causes.
    """
    if rank != 0:
        return
    if with_traceback:
        traceback.print_exception(error)
    print(f"glsg: error: {error}", file=sys.stderr, flush=True)


def report_crash(error: BaseException, *, with_traceback: bool) -> int:
    """Print an error that this rank may be alone in having, and return the exit status.

    Ctrl-C and a closed pipe need no words. Any other but a lack of memory is a bug, and always shows its traceback.
    """
    if isinstance(error, MemoryError):
        if with_traceback:
            traceback.print_exception(error)
        print("glsg: error: out of memory. Use more nodes or a smaller grid.", file=sys.stderr)
    elif not isinstance(error, KeyboardInterrupt | BrokenPipeError):
        traceback.print_exception(error)
    sys.stderr.flush()
    return _INTERRUPTED if isinstance(error, KeyboardInterrupt) else 1


def wait_for_the_message() -> None:
    """Hold every rank until rank 0 has spoken, since a launcher kills all ranks when the first one fails."""
    copies, index = launched()
    if copies > 1:
        from mpi4py import MPI

        MPI.COMM_WORLD.Barrier()
        if MPI.COMM_WORLD.size == 1 and index > 0:  # the launcher is another MPI's, so the barrier held nobody
            time.sleep(_SECONDS_TO_SPEAK)
