"""How the command ends early: on a signal, which becomes a request to stop, or with an error, which it prints."""

import contextlib
import os
import shlex
import signal
import sys
import time
import traceback

from ..errors import GlsgError
from ..runtime.launcher import launched
from .arguments import Arguments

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


_RESUMABLE_COMMANDS = ("run", "resume", "sweep", "converge")
_STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_STDERR = 2


class StopSignals:
    """Remembers whether a scheduler's warning (SIGUSR1), SIGTERM or Ctrl-C has come."""

    def __init__(self, command: str, arguments: Arguments) -> None:
        self._command = command
        self._path = arguments.get("output", arguments.get("path"))
        self._received = False

    def listen(self) -> None:
        """Take over those signals, if the command is one that can go on later."""
        if self._command in _RESUMABLE_COMMANDS:
            for number in _STOP_SIGNALS:
                signal.signal(number, self._receive)

    def were_received(self) -> bool:
        return self._received

    def _receive(self, number: int, frame: object) -> None:
        copies, index = launched()
        # mpirun kills its ranks a second after Ctrl-C or SIGTERM, so the advice cannot wait for the checkpoint.
        may_be_killed = copies > 1 and number != signal.SIGUSR1
        if may_be_killed and index == 0 and not self._received:
            self._say_how_to_go_on()
        self._received = True

    def _say_how_to_go_on(self) -> None:
        if self._path and self._command != "converge":
            way = f"with: glsg resume {shlex.quote(self._path)}"
        else:
            way = "with the same command"
        with contextlib.suppress(OSError):  # not print, which the signal may have interrupted
            os.write(_STDERR, os.fsencode(f"\nstopping; go on {way}\n"))
