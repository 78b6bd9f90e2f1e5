"""Progress, notices and tables, for a terminal and for a batch log."""

import logging
import os
import sys
import textwrap
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import psutil

from ..runtime.feedback import ProgressBar, verdict_log

_SECONDS_IN = {"d": 86400, "h": 3600, "min": 60}

_TEXT_WIDTH = 110  # characters
_BAR_WIDTH_UNDER_MPIRUN = 110  # characters; a rank cannot ask the terminal

# The pause between two lines of a batch log is a share of the time so far, within these limits in seconds.
_PAUSE_SHARE = 0.25
_SHORTEST_PAUSE = 10
_LONGEST_PAUSE = 600


def duration(seconds: float) -> str:
    """A time as text, in the largest unit of which it has at least two."""
    for unit, size in _SECONDS_IN.items():
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The header and the rows as lines of text, in columns that are aligned on the left."""
    all_rows = [header, *rows]
    widths = [max(len(cell) for cell in column) for column in zip(*all_rows, strict=True)]
    lines = []
    for row in all_rows:
        cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def wrapped(text: str) -> str:
    """A paragraph, in lines that fit a usual terminal."""
    return textwrap.fill(text, _TEXT_WIDTH, break_long_words=False, break_on_hyphens=False)


def _on_terminal() -> bool:
    """Whether the output goes to a person's terminal, and not to a batch log."""
    if sys.stderr.isatty():
        return True
    if not sys.stdout.isatty() or "OMPI_COMM_WORLD_SIZE" not in os.environ:
        return False
    # mpirun gives its ranks a pseudo-terminal even in a batch job, so ask where its own output goes.
    try:
        launcher = psutil.Process().parent()
        destination = os.readlink(f"/proc/{launcher.pid}/fd/2")
    except (OSError, psutil.Error):
        return False
    return destination.startswith(("/dev/pts", "/dev/tty"))


class _Milestone(NamedTuple):
    """The fraction of the work that was done at some time."""

    time: float
    fraction: float


class _ProgressLines:
    """Progress in a batch log, as lines that come ever more seldom."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._next_line_due = self._began + _SHORTEST_PAUSE
        self._first: _Milestone | None = None

    def show(self, label: str, fraction: float) -> None:
        now = time.monotonic()
        if self._first is None or fraction < self._first.fraction:
            self._first = _Milestone(now, fraction)  # the work before a resume says nothing of the pace
        if now <= self._next_line_due:
            return
        elapsed = now - self._began
        self._next_line_due = now + min(max(_SHORTEST_PAUSE, _PAUSE_SHARE * elapsed), _LONGEST_PAUSE)
        line = f"{label}, {fraction:.0%} done after {duration(elapsed)}"
        gain = fraction - self._first.fraction
        if gain > 0:
            seconds_left = (now - self._first.time) * (1 - fraction) / gain
            line += f", about {duration(seconds_left)} left"
        print(line, flush=True)


class Display(logging.Handler):
    """A progress callback, and the handler that prints the library's notices around its bar."""

    def __init__(self, shows_progress: bool) -> None:
        super().__init__()
        self._shows_progress = shows_progress
        self._on_terminal = shows_progress and _on_terminal()
        self._bar = ProgressBar(width=None if sys.stderr.isatty() else _BAR_WIDTH_UNDER_MPIRUN)
        self._lines = _ProgressLines()
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        """Print a notice or a warning, unless the same one has been printed before."""
        message = record.getMessage()
        if message in self._printed or record.name == verdict_log.name:
            return
        self._printed.add(message)
        self.end_bar()
        if record.levelno >= logging.WARNING:
            print(f"glsg: warning: {message}", file=sys.stderr, flush=True)
        else:
            print(message, flush=True)

    def progress(self, label: str, fraction: float) -> None:
        if self._on_terminal:
            self._bar.show(label, fraction)
        elif self._shows_progress:
            self._lines.show(label, fraction)

    def end_bar(self) -> None:
        self._bar.clear()
