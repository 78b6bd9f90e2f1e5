"""How the library speaks without printing: a logger for notices and warnings, and callbacks for progress and stops.

It starts no MPI, so that code which only reads results can use it too.
"""

import logging
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .parallel import Comm

# It has no handler, not even a NullHandler. So logging's last resort shows warnings to a user who has set up none.
log = logging.getLogger("glsg_mpi")
# For the warnings with which a run ends. The command prints those itself, under its table.
verdict_log = log.getChild("verdict")

# progress(label, fraction done) is called on every rank, often, and must not communicate.
Progress = Callable[[str, float], object]
# stop() is asked on every rank after each step, and must not communicate. If it is true on any, the work ends.
Stop = Callable[[], bool]


_BAR_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
_FALL_THAT_RESTARTS_A_BAR = 0.5  # progress that falls back so far is that of the next task


def silent(label: str, fraction: float) -> None:
    """The progress callback that shows nothing."""


def only_in_a_notebook(label: str, fraction: float) -> None:
    """The default of a public function's `progress`, which stands for a bar in a notebook and for nothing elsewhere."""


def notice(comm: "Comm", message: str) -> None:
    """Log, once for all the ranks, something that a user may like to know."""
    if comm.rank == 0:
        log.info(message)


def warn(comm: "Comm", message: str) -> None:
    """Log, once for all the ranks, something that may make a result wrong."""
    if comm.rank == 0:
        log.warning(message)


def warn_of_idle(comm: "Comm", given: Iterable[str], reasons: Mapping[str, str]) -> None:
    """Warn of each parameter that was `given`, and that has no effect for one of these `reasons`."""
    for name in given:
        if name in reasons:
            warn(comm, f"{name} has no effect, since {reasons[name]}.")


class ProgressBar:
    """A bar on stderr, for the command and for `progress=True`. Without a `width`, it takes the terminal's."""

    def __init__(self, width: int | None = None) -> None:
        self._width = width
        self._bar: Any = None

    def show(self, label: str, fraction: float) -> None:
        from tqdm import tqdm  # only now, so that a call without a bar does not wait for it

        if self._bar is None or fraction < self._bar.n - _FALL_THAT_RESTARTS_A_BAR:
            self.clear()
            look = {"bar_format": _BAR_FORMAT, "leave": False, "ncols": self._width}
            self._bar = tqdm(desc=label, total=1, initial=fraction, miniters=0, **look)
        self._bar.set_description_str(label, refresh=False)
        self._bar.update(min(fraction, 1) - self._bar.n)

    def clear(self) -> None:
        """Take the bar off the screen, until there is more progress to show."""
        if self._bar is not None:
            self._bar.close()
            self._bar = None
