"""Progress, notices and tables, for a terminal and for a batch log."""

import logging
import os
import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any

import psutil
from tqdm import tqdm


def _on_terminal() -> bool:
    """mpirun gives its ranks a pseudo-terminal even in a batch job, so ask where its own output goes."""
    if sys.stderr.isatty() or not sys.stdout.isatty():
        return sys.stderr.isatty()
    try:
        launcher = psutil.Process().parent()
        return "OMPI_COMM_WORLD_SIZE" in os.environ and os.readlink(f"/proc/{launcher.pid}/fd/2").startswith(
            ("/dev/pts", "/dev/tty")
        )
    except (OSError, psutil.Error):
        return False


def duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s"


class Display(logging.Handler):
    """A progress callback, and the handler that prints the library's notices around its bar."""

    def __init__(self, shows_progress: bool) -> None:
        super().__init__()
        self._shows, self._terminal = shows_progress, shows_progress and _on_terminal()
        self._bar: Any = None
        self._began = time.monotonic()
        self._due = self._began + 10
        self._first: tuple[float, float] | None = None
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        warning, message = record.levelno >= logging.WARNING, record.getMessage()
        if message not in self._said:
            self._said.add(message)
            self.end_bar()
            print("glsg: warning: " * warning + message, file=sys.stderr if warning else sys.stdout, flush=True)

    def progress(self, label: str, fraction: float) -> None:
        if self._terminal:
            if self._bar is None or fraction < self._bar.n - 0.5:
                self.end_bar()
                shape = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
                width = None if sys.stderr.isatty() else 110
                self._bar = tqdm(total=1, initial=fraction, bar_format=shape, leave=False, ncols=width, miniters=0)
            self._bar.set_description_str(label, refresh=False)
            self._bar.update(min(fraction, 1) - self._bar.n)
        elif self._shows:
            now = time.monotonic()
            if not self._first or fraction < self._first[1]:  # what an earlier sitting did says nothing of the pace
                self._first = now, fraction
            if now > self._due:
                self._due, gain = now + min(max(10, (now - self._began) / 4), 600), fraction - self._first[1]
                left = f", about {duration((now - self._first[0]) * (1 - fraction) / gain)} left" if gain > 0 else ""
                print(f"{label}, {fraction:.0%} done after {duration(now - self._began)}{left}", flush=True)

    def end_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
