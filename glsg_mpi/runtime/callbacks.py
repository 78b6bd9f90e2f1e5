"""A user's callbacks, made safe to call: whatever one raises on any rank comes out as a GlsgError on all."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ..errors import GlsgError, InputError
from .feedback import Progress, ProgressBar, Stop, only_in_a_notebook, silent
from .notebook import NotebookBar, in_notebook
from .parallel import Comm, communicator, errors_on_all_ranks, foreign_error


class _Carrier(GlsgError):
    """Carries a callback's error to the caller, past our own handlers, which would take it for a failed run."""

    def __init__(self, error: GlsgError) -> None:
        super().__init__(error)
        self.error = error


class Callbacks(NamedTuple):
    """The two callbacks of a long call."""

    progress: Progress
    stop: Stop | None


@contextlib.contextmanager
def users_callbacks(progress: Progress | bool | None, stop: Stop | None, comm: Comm | None) -> Iterator[Callbacks]:
    """For the whole of a public function: its arguments `progress` and `stop`, as the code below may call them."""
    comm = communicator(comm)
    with errors_on_all_ranks(comm):
        if not (callable(progress) or progress in (True, False, None)):
            raise InputError("progress must be True, for a bar, or a function progress(label, fraction).")
        if stop and not callable(stop):
            raise InputError("stop must be a function stop(), which is true when the work should end.")

    is_unasked = progress in (only_in_a_notebook, None)
    bar = NotebookBar(at_once=not is_unasked) if in_notebook() else ProgressBar()
    if is_unasked:
        progress = in_notebook()
    if not callable(progress):
        progress = bar.show if progress and comm.rank == 0 else silent
    try:
        with callback_errors():
            yield Callbacks(guarded(progress, comm), guarded(stop, comm) if stop else None)
    finally:
        bar.clear()


def guarded(callback: Callable[..., Any], comm: Comm) -> Callable[..., Any]:
    """`callback`, for use within `callback_errors`. The ranks must still agree on whether it has failed."""

    def call(*arguments: Any) -> Any:
        try:
            return callback(*arguments)
        except Exception as error:
            raise _Carrier(_as_ours(error, comm)) from error

    return call


@contextlib.contextmanager
def callback_errors() -> Iterator[None]:
    """Let the error of a `guarded` callback come out of the block."""
    try:
        yield
    except _Carrier as carrier:
        raise carrier.error from carrier.__cause__


def on_all_ranks(progress: Progress, comm: Comm) -> Progress:
    """`progress` for work in which all ranks report together. If it fails on any, it then raises on all."""

    def report(label: str, fraction: float) -> None:
        with errors_on_all_ranks(comm):
            progress(label, fraction)

    return report


def _as_ours(error: Exception, comm: Comm) -> GlsgError:
    """The error to raise for one that a callback raised.

    On one rank it keeps its own type too, since a program may leave a run by raising an error that it then catches.
    """
    if isinstance(error, GlsgError):
        return error
    if comm.size == 1:
        with contextlib.suppress(TypeError):  # not every class can be derived from
            return _of_both_types(error)
    return foreign_error(error, comm)


def _of_both_types(error: Exception) -> GlsgError:
    """A copy of `error` that is a GlsgError as well."""
    kind = type(error)
    members = {
        "__module__": kind.__module__,
        "__str__": lambda _: str(error),
        "__reduce__": lambda _: error.__reduce__(),  # so that it can leave a process of a pool, as the original can
    }
    both: Any = type(kind.__name__, (kind, GlsgError), members)
    copy: GlsgError = both.__new__(both, *error.args)  # not its __init__, whose arguments are unknown
    for name in dir(error):
        if not name.startswith("__") and not callable(getattr(kind, name, None)):
            with contextlib.suppress(AttributeError):  # which one that is unset or read-only raises
                setattr(copy, name, getattr(error, name))
    return copy
