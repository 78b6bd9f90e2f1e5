"""The `glsg` command. Nothing heavy is imported until the arguments are known to be good."""

import contextlib
import os
import shlex
import signal
import sys
import time
import traceback
from collections.abc import Sequence
from typing import Any

from ..errors import GlsgError
from ..runtime.launcher import launched
from .arguments import parse

_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def _complain(error: GlsgError, rank: int) -> int:
    if rank == 0:
        print(f"glsg: error: {error}", file=sys.stderr, flush=True)
    return error.exit_status


def _say_how_to_go_on(command: str, arguments: dict[str, Any]) -> None:
    """At once, since mpirun kills its ranks a second after Ctrl-C."""
    path = arguments.get("output", arguments.get("path"))
    way = f"with: glsg resume {shlex.quote(path)}" if path and command != "converge" else "with the same command"
    with contextlib.suppress(OSError):
        os.write(2, os.fsencode(f"\nstopping; go on {way}\n"))


def main(argv: Sequence[str] | None = None) -> int:
    # One thread a rank unless the user asks for more, so that libraries do not oversubscribe a node.
    threads = os.environ.setdefault("OMP_NUM_THREADS", "1").split(",")[0]
    for name in _THREADS:
        os.environ.setdefault(name, threads if threads.isdigit() else "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        command, arguments = parse(sys.argv[1:] if argv is None else argv)
    except GlsgError as error:
        status = _complain(error, launched()[1])
        _wait_for_the_message()
        return status

    signals: list[int] = []
    if command in ("run", "resume", "sweep", "converge"):

        def note(number: int, _: object) -> None:
            if not signals and number != signal.SIGUSR1 and launched()[0] > 1 and launched()[1] == 0:
                _say_how_to_go_on(command, arguments)
            signals.append(number)

        for number in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT):
            signal.signal(number, note)

    from mpi4py import MPI

    try:
        from .commands import execute

        status = execute(command, arguments, lambda: bool(signals))
    except GlsgError as error:
        status = _complain(error, MPI.COMM_WORLD.rank or launched()[1])
    except BaseException as error:
        # This rank may be the only one to know, so the others must not be left waiting for it.
        status = 130 if isinstance(error, KeyboardInterrupt) else 1
        if isinstance(error, MemoryError):
            print("glsg: error: out of memory. Use more nodes or a smaller grid.", file=sys.stderr)
        elif not isinstance(error, KeyboardInterrupt | BrokenPipeError):
            traceback.print_exc()
        sys.stderr.flush()
        if MPI.COMM_WORLD.size > 1:
            MPI.COMM_WORLD.Abort(status)
    with contextlib.suppress(BrokenPipeError):
        sys.stdout.flush()
    if status:
        _wait_for_the_message()
    return status


def _wait_for_the_message() -> None:
    """A launcher kills all ranks when the first one fails, which could cut rank 0 off before it has spoken."""
    copies, index = launched()
    if copies > 1:
        from mpi4py import MPI

        MPI.COMM_WORLD.Barrier()
        if MPI.COMM_WORLD.size == 1 and index:
            time.sleep(5)
