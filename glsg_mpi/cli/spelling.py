"""Rewrites a command's words, as people type them, into words that argparse understands."""

import argparse
import re
from collections import deque
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from ..errors import InputError
from ..parameters.constants import STAGGERINGS
from ..parameters.declaration import canonical, flag_of
from ..parameters.parsing import suggestion

# Two hyphens, or the dash that a word processor makes of them; a name that begins with a letter; perhaps "=value".
_LONG_FLAG = re.compile(r"(?:--|[–—])(?P<name>[^\W\d][^=]*)(?:=(?P<value>.*))?", re.DOTALL)
# The name of a data file that is no flag, perhaps with a tile's number (a.nc.0001) or a folder's slash (a.zarr/).
_DATA_FILE = re.compile(r"(?!-).*\.(nc\d?|cdf|h5|hdf5?|npz|zarr|zip|jld2)(\.\d+)?/?", re.IGNORECASE)

# What may follow the flag of a switch, as in --budgets none. A sweep may have several.
_ANSWERS = re.compile(r"((none|true|false|yes|no|on|off)(,|$))+", re.IGNORECASE)

END_OF_FLAGS = "--"


class LongFlag(NamedTuple):
    """A word such as --Lambda=1. It is `typed` as "Lambda", `declared` as "--lam", and has the `value` "1"."""

    typed: str
    declared: str
    value: str | None


def long_flag(word: str) -> LongFlag | None:
    """The parts of a word that is a long flag, or None for any other word."""
    match = _LONG_FLAG.fullmatch(word)
    if match is None:
        return None
    return LongFlag(match["name"], flag_of(canonical(match["name"])), match["value"])


def tidy(words: Sequence[str], parser: argparse.ArgumentParser) -> list[str]:
    """Spell flags as they are declared, and tie each to its value, since argparse takes -1e-4 for a flag."""
    remaining = deque(words)
    tidied: list[str] = []
    while remaining:
        word = remaining.popleft()
        flag = long_flag(word)
        if word == END_OF_FLAGS:
            return [*tidied, word, *remaining]
        if flag is not None:
            tidied += _tied_to_values(flag, remaining, parser)
        elif word == "-o" and remaining:
            tidied.append(f"-o={remaining.popleft()}")
        else:
            tidied.append(word)
    # Files may stand among the flags, but argparse wants them together.
    files = [word for word in tidied if not word.startswith("-")]
    flags = [word for word in tidied if word.startswith("-")]
    return [*files, *flags]


def _tied_to_values(flag: LongFlag, remaining: deque[str], parser: argparse.ArgumentParser) -> list[str]:
    """The flag as --name=value, once for each of its values. Those are taken off the `remaining` words."""
    actions = parser._option_string_actions
    if flag.declared not in actions:
        advice = suggestion(flag.declared, actions)
        raise InputError(f"unknown flag --{flag.typed}.{advice} See {parser.prog} --help.")
    value = flag.value
    takes_value = actions[flag.declared].nargs is None
    if value is None and takes_value:
        value = _take_value(flag.declared, remaining)
    elif value is None and remaining and _is_parameter(actions[flag.declared]) and _ANSWERS.fullmatch(remaining[0]):
        value = remaining.popleft()
    tied = [flag.declared if value is None else f"{flag.declared}={value}"]
    while flag.declared == "--initial" and remaining and _DATA_FILE.fullmatch(remaining[0]):
        tied.append(f"--initial={remaining.popleft()}")  # as a shell expands tile*.nc
    return tied


def _is_parameter(action: argparse.Action) -> bool:
    """Whether a flag with no value is a parameter's, which is None until it is given. A command's own is False."""
    return action.const is True and action.default is None


def take_answers(words: list[str], parser: argparse.ArgumentParser) -> dict[str, str]:
    """Take the switches that have a value, as --budgets=none, out of the tidied `words`. argparse allows them none."""
    answers = {}
    for word in list(takewhile(lambda word: word != END_OF_FLAGS, words)):
        flag = long_flag(word)
        if flag and flag.value is not None and _is_parameter(action := parser._option_string_actions[flag.declared]):
            answers[action.dest] = flag.value
            words.remove(word)
    return answers


def _take_value(flag: str, remaining: deque[str]) -> str | None:
    """Take a flag's value off the `remaining` words. It is None if they end, or go on with another flag."""
    if flag == "--c-grid" and not (remaining and remaining[0].lower() in (*STAGGERINGS, "none")):
        return "auto"  # this flag may stand alone
    if remaining and not remaining[0].startswith(("--", "-o")):
        return remaining.popleft()
    return None
