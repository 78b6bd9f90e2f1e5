"""What a notebook shows: a short summary of an object, and the progress of a long call."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from .feedback import Progress, silent

_SECONDS_BEFORE_A_BAR = 1.0  # a shorter call shows none unless it is asked to
_SECONDS_BETWEEN_UPDATES = 0.25


class Summarised:
    """The base of what has a summary, as its `repr` and as a table in a notebook."""

    def _summary(self) -> dict[str, str]:
        """A few facts, by what they are of. One rank alone may ask, so this must not communicate."""
        raise NotImplementedError

    def __repr__(self) -> str:
        facts = [f"  {name}: {text}" for name, text in self._summary().items()]
        return "\n".join([f"<glsg_mpi.{self._kind()}>", *facts])

    def _repr_html_(self) -> str:
        rows = [
            f'<tr><th style="text-align: left">{escape(name)}</th><td style="text-align: left">{escape(text)}</td></tr>'
            for name, text in self._summary().items()
        ]
        return f"<b>glsg_mpi.{self._kind()}</b><table>{''.join(rows)}</table>"

    def _kind(self) -> str:
        """The public class that it is of."""
        return next(kind.__name__ for kind in type(self).__mro__ if Summarised in kind.__bases__)


def in_notebook() -> bool:
    """Whether this process is the kernel of one. IPython is never imported for the sake of asking."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class NotebookBar:
    """A bar under the cell, in plain HTML, so that it needs no widgets. Unless `at_once`, a short call has none."""

    def __init__(self, *, at_once: bool) -> None:
        self._began = time.monotonic()
        self._next_update = self._began + (0 if at_once else _SECONDS_BEFORE_A_BAR)
        self._display: Any = None
        self._fraction = 0.0

    def show(self, label: str, fraction: float) -> None:
        self._fraction = min(fraction, 1)
        if time.monotonic() >= self._next_update:
            self._draw(f"{self._fraction:.0%} after {self._seconds()}: {label}")

    def clear(self) -> None:
        """Leave the bar as it ended, with the time that the call took."""
        if self._display is not None:
            self._draw(f"took {self._seconds()}")

    def _seconds(self) -> str:
        return f"{time.monotonic() - self._began:.0f} s"

    def _draw(self, text: str) -> None:
        from IPython.display import display

        html = f'<progress value="{self._fraction:.3f}"></progress> {escape(text)}'
        bundle = {"text/html": html, "text/plain": text}
        if self._display is None:
            self._display = display(bundle, raw=True, display_id=True)
        else:
            self._display.update(bundle, raw=True)
        self._next_update = time.monotonic() + _SECONDS_BETWEEN_UPDATES


@contextmanager
def progress_in_notebook() -> Iterator[Progress]:
    """For a call that has no argument `progress`. Outside a notebook it shows nothing."""
    if not in_notebook():
        yield silent
        return
    bar = NotebookBar(at_once=False)
    try:
        yield bar.show
    finally:
        bar.clear()
