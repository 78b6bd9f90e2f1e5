"""The `glsg` command. Nothing heavy is imported until the arguments are known to be good."""

import atexit
import contextlib
import gc
import os
import sys
from collections.abc import Callable, Iterator, Sequence

from ..errors import GlsgError
from ..runtime.launcher import launched
from .arguments import Arguments, asks_for_traceback, parse
from .endings import StopSignals, report_crash, report_error, wait_for_the_message

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def main(argv: Sequence[str] | None = None) -> int:
    """Do what the words `argv` ask, by default those of the command line, and return the exit status."""
    _limit_threads()
    _escape_unprintable_text()
    words = sys.argv[1:] if argv is None else argv
    try:
        command, arguments = parse(words)
    except GlsgError as error:
        _, rank = launched()
        report_error(error, rank, with_traceback=asks_for_traceback(words))
        wait_for_the_message()
        return error.exit_status

    signals = StopSignals(command, arguments)
    signals.listen()
    with_traceback = arguments.pop("traceback", False)
    status = _execute(
        command, arguments, signals.were_received, with_traceback=with_traceback, owns_process=argv is None
    )
    with contextlib.suppress(BrokenPipeError):
        sys.stdout.flush()
    if status:
        wait_for_the_message()
    return status


def _limit_threads() -> None:
    """Take one thread a rank unless the user asks for more, so that libraries do not oversubscribe a node."""
    counts = os.environ.setdefault("OMP_NUM_THREADS", "1")
    outermost = counts.split(",")[0]  # OpenMP takes a count for each level of nesting
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, outermost if outermost.isdigit() else "1")


def _escape_unprintable_text() -> None:
    """Let no Greek letter or odd file name end the command in an encoding error."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def _loading_for_good() -> Iterator[None]:
    """For imports that last as long as the process. To search their objects for garbage would take a second in all."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        atexit.register(gc.freeze)  # for those that come later, which Python would search once more as it ends


def _execute(
    command: str, arguments: Arguments, stop: Callable[[], bool], *, with_traceback: bool, owns_process: bool
) -> int:
    """Start MPI and run the command. Whatever goes wrong is reported here, and becomes an exit status."""
    from mpi4py import MPI

    try:
        with _loading_for_good() if owns_process else contextlib.nullcontext():
            from .commands import execute

        return execute(command, arguments, stop)
    except GlsgError as error:
        _, launched_rank = launched()  # under the launcher of another MPI, every process is MPI's rank 0
        report_error(error, MPI.COMM_WORLD.rank or launched_rank, with_traceback=with_traceback)
        return error.exit_status
    except BaseException as error:
        status = report_crash(error, with_traceback=with_traceback)
        if MPI.COMM_WORLD.size > 1:  # this rank may be the only one to know, and the others must not wait for it
            MPI.COMM_WORLD.Abort(status)
        return status
