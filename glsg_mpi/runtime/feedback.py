"""How the library speaks without printing: a logger for notices and warnings, and callbacks for progress and stops."""

from collections.abc import Callable, Iterable, Mapping

from .log import log
from .parallel import Comm

# progress(label, fraction done) is called on every rank, often, and must not communicate.
Progress = Callable[[str, float], object]
# stop() is asked on every rank after each step, and must not communicate. If it is true on any, the work ends.
Stop = Callable[[], bool]


def silent(label: str, fraction: float) -> None:
    """The progress callback that shows nothing."""


def only_in_a_notebook(label: str, fraction: float) -> None:
    """The default of a public function's `progress`, which stands for a bar in a notebook and for nothing elsewhere."""


def notice(comm: Comm, message: str) -> None:
    """Log, once for all the ranks, something that a user may like to know."""
    if comm.rank == 0:
        log.info(message)


def warn(comm: Comm, message: str) -> None:
    """Log, once for all the ranks, something that may make a result wrong."""
    if comm.rank == 0:
        log.warning(message)


def warn_of_idle(comm: Comm, given: Iterable[str], reasons: Mapping[str, str]) -> None:
    """Warn of each parameter that was `given`, and that has no effect for one of these `reasons`."""
    for name in given:
        if name in reasons:
            warn(comm, f"{name} has no effect, since {reasons[name]}.")
