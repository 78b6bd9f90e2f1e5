"""How the library speaks without printing: a logger for notices and warnings, and callbacks for progress and stops."""

from collections.abc import Callable

from .log import log
from .parallel import Comm

# progress(label, fraction done) is called on every rank, often, and must not communicate.
Progress = Callable[[str, float], object]
# stop() is asked on every rank after each step, and must not communicate. If it is true on any, the work ends.
Stop = Callable[[], bool]


def silent(label: str, fraction: float) -> None:
    """The progress callback that shows nothing."""


def notice(comm: Comm, message: str) -> None:
    """Log, once for all the ranks, something that a user may like to know."""
    if comm.rank == 0:
        log.info(message)


def warn(comm: Comm, message: str) -> None:
    """Log, once for all the ranks, something that may make a result wrong."""
    if comm.rank == 0:
        log.warning(message)
