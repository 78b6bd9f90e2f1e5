"""The blocks of text that both the page and the terminal show: a summary, a command and a table."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass


class Command(str):
    """A command that the reader can paste into a shell."""

    @classmethod
    def of(cls, words: Sequence[str]) -> "Command":
        return cls(shlex.join(words))


Advice = str | Command  # a sentence, or the command that the sentence before it announces


@dataclass(frozen=True)
class Summary:
    """What a reader who knows the physics, and not this package, needs to know of one input.

    The `finding` is one sentence that can stand alone, as it does in the terminal. So it must carry its own caveat.
    """

    finding: str
    what_was_run: Sequence[str]
    further_findings: Sequence[str]
    how_far_to_trust: Sequence[Advice]


@dataclass(frozen=True)
class Table:
    """A table of text. Each of the `rows` has a cell for each column of the `header`."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""  # says how to read it
