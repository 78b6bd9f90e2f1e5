"""Turns a signal into a request to stop, so that a run ends in a checkpoint."""

import contextlib
import os
import shlex
import signal

from ..runtime.launcher import launched
from .arguments import Arguments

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
