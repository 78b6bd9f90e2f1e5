"""Values as people type them, or give them from Python.

A parser is a function of one value, which is either text or the Python value itself. It returns the value in the one
form that the rest of the code uses, or raises InputError. `within`, `whole` and `choice` make parsers.
"""

import difflib
import glob
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Protocol

from ..errors import InputError
from .spelling import evaluate, normalised

Parser = Callable[[Any], Any]

_LONGEST = 200  # characters; no number is longer, and the patterns need not scan more
_LONGEST_SHOWN = 60  # characters of a value in a message

_COMMA_BETWEEN_NUMBERS = re.compile(r"\d,\s*[+-]?\d")
_THOUSANDS_POINT = re.compile(r"\s*[1-9]\d{0,2}\.\d{3}\s*")  # 1.024 is 1024 in much of Europe

_TRUE_WORDS = ("true", "yes", "on", "1")
_FALSE_WORDS = ("false", "no", "off", "0")

_SLURM_DURATION = re.compile(r"(?:(?P<d>\d+)-)?(?P<h>\d+):(?P<m>\d\d?):(?P<s>\d\d?)")  # its groups are units
_DURATION_WITH_UNIT = re.compile(r"(?P<amount>[^d]*[\d.]) ?(?P<unit>s|m|min|h|d)")
_DAYS_AND_MORE = re.compile(r"[\d.]+ ?d ?\d.*[a-z]")  # 1d2h, which as Fortran's number would be 100 hours
_SECONDS_IN = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
MOST_SECONDS = 1e9

# An ISO date in lower case. Its time of day may end early, or be left out, and its zone can only be UTC.
_DATE = re.compile(
    r"(?P<year>\d{4})-(?P<month>\d\d?)-(?P<day>\d\d?)"
    r"(?:[t ](?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<decimals>\d{1,6})\d*)?)?)?)?"
    r" ?(?:z|utc|\+00:00)?"
)
# Three numbers with the same mark between them, as in 31.1.2000, were meant as a date, even if it is not one of ours.
_MEANT_AS_DATE = re.compile(r"\s*\d+([-−–/.])\d+\1\d")


class ArrayOrDataset(Protocol):
    """A numpy array, an xarray.DataArray or an xarray.Dataset."""

    def __array__(self) -> Any: ...


class AnyFlow(Protocol):
    """A `Flow`."""

    def to_dataset(self) -> Any: ...


class InMemory(str):
    """A label such as dataset-1, which files and tables record, and which carries the data that it stands for."""

    dataset: Any  # an xarray.Dataset
    digest: str  # a SHA-256 of its content

    @classmethod
    def of(cls, label: str, dataset: Any, digest: str) -> "InMemory":
        value = cls(label)
        value.dataset = dataset
        value.digest = digest
        return value


def shown(value: object) -> str:
    """A user's value, quoted and short enough for a one-line message."""
    quoted = repr(value)
    if len(quoted) <= _LONGEST_SHOWN:
        return quoted
    return quoted[: _LONGEST_SHOWN - len("...")] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence for a message, which offers the `known` word that is nearest to `word`. Empty if none is near."""
    close = difflib.get_close_matches(word[:_LONGEST], list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def named(name: str, parse: Parser, value: Any) -> Any:
    """Parse `value`, and put the parameter's `name` before the message if it is refused."""
    try:
        return parse(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def number(value: Any) -> float:
    """Parse 0.125, 1e-3, 1/8, 2^-3, 2**-3 or 2^(-3/2) as a finite float."""
    result = None
    try:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            result = float(value)
        elif isinstance(value, str) and len(value) <= _LONGEST:
            result = evaluate(value)
    except (ArithmeticError, TypeError) as error:  # as for 1/0 or 9^999, and for numpy's spans of time
        raise _not_a_number(value) from error
    if result is None:
        raise _not_a_number(value)
    if not math.isfinite(result):
        raise InputError(f"{shown(value)} is not a finite number.")
    return result + 0.0  # turns -0.0 into 0.0, so that they are one case


def _not_a_number(value: Any) -> InputError:
    if isinstance(value, str) and _COMMA_BETWEEN_NUMBERS.search(value):
        return has_a_comma(value)
    return InputError(f"{shown(value)} is not a finite number such as 0.125, 1/8 or 2^(-3/2).")


def has_a_comma(value: str) -> InputError:
    """The refusal of a comma in what must be one value."""
    return InputError(f"{shown(value)} has a comma. Write decimals with a point (0.125); only a sweep takes lists.")


def as_power(value: float) -> str:
    """Write a whole or half power of 2 under 1 as 2^-4.5, as the paper has its ε, and other numbers in six digits."""
    halves = 2 * math.log2(value)
    nearest = round(halves)
    if nearest < 0 and abs(halves - nearest) < 1e-9:
        return f"2^{nearest / 2:g}"
    return f"{value:.6g}"


def within(low: float, high: float, *, above: bool = False) -> Parser:
    """A parser of numbers from `low` to `high`. With `above`, `low` itself is refused."""

    def parse(value: Any) -> float:
        result = number(value)
        too_low = result <= low if above else result < low
        if too_low or result > high:
            bound = "greater than" if above else "at least"
            raise InputError(f"must be {bound} {low:g} and at most {high:g}, not {result:g}.")
        return result

    return parse


positive = within(0, 1e30, above=True)


def nonzero(value: Any) -> float:
    """Parse any number but zero."""
    result = number(value)
    if result == 0:
        raise InputError("must not be zero.")
    return result


def whole(low: int, high: int) -> Parser:
    """A parser of whole numbers from `low` to `high`. They may be spelled as any number is, so 2^8 and 1e3 will do."""

    def parse(value: Any) -> int:
        if isinstance(value, str) and _THOUSANDS_POINT.fullmatch(value):
            raise InputError(f"{shown(value)} is ambiguous; write a whole number without a point.")
        result = number(value)
        if result != int(result) or not low <= result <= high:
            raise InputError(f"must be a whole number from {low} to {high}, not {shown(value)}.")
        return int(result)

    return parse


def sides(value: Any) -> list[Any]:
    """Split x by y, as in 256x128, into two values that are still to be parsed. One value is a list of one."""
    if isinstance(value, str):
        parts = re.split("[xX×ｘＸ]", value)  # not in lower case, which would make a millimetre of 1Mm
    elif isinstance(value, list | tuple):
        parts = list(value)
    else:
        parts = [value]
    if len(parts) not in (1, 2):
        raise InputError(f"{shown(value)} is not one value or two, as in 256 or 256x128.")
    return parts


def text(value: Any) -> str:
    """Parse a name or a path, which is kept just as it is spelled."""
    result = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(result, str) or not result.strip() or "\0" in result:
        raise InputError(f"{shown(value)} is not a name.")
    return result


def word(value: Any) -> str:
    """Parse one of our own names, which is put in lower case with hyphens: Delta_Gamma is delta-gamma."""
    return text(value).strip().lower().replace("_", "-")


def is_none(value: Any) -> bool:
    """Whether `value` is the word none, which switches an option off. A flag that may be repeated gives a list."""
    if isinstance(value, list | tuple) and len(value) == 1:
        (value,) = value
    return isinstance(value, str) and value.strip().lower() == "none"


def choice(*options: str) -> Parser:
    """A parser of words that must be among the `options`."""

    def parse(value: Any) -> str:
        result = word(value)
        if result not in options:
            raise InputError(f"{shown(value)} is not one of {', '.join(options)}.{suggestion(result, options)}")
        return result

    return parse


def switch(value: Any) -> bool:
    """Parse true or false, yes or no, on or off, 1 or 0."""
    answer = str(value).strip().lower()
    if answer in _TRUE_WORDS:
        return True
    if answer in _FALSE_WORDS:
        return False
    raise InputError(f"{shown(value)} is not true or false.")


def duration(value: Any) -> float:
    """Parse 90, 90s, 30m, 2h, 1d, or SLURM's HH:MM:SS and D-HH:MM:SS, as a positive number of seconds."""
    if isinstance(value, str) and len(value) <= _LONGEST:
        value = _in_seconds(value)
    return float(within(0, MOST_SECONDS, above=True)(value))


def _in_seconds(typed: str) -> float | str:
    """The seconds in a duration that has a unit or SLURM's form. Any other text comes back, to be read as a number."""
    spelled = normalised(typed)
    clock = _SLURM_DURATION.fullmatch(spelled)
    if clock:
        return sum(int(amount) * _SECONDS_IN[unit] for unit, amount in clock.groupdict(default="0").items())
    with_unit = _DURATION_WITH_UNIT.fullmatch(spelled)
    if with_unit:
        return number(with_unit["amount"]) * _SECONDS_IN[with_unit["unit"]]
    if ":" in spelled or _DAYS_AND_MORE.fullmatch(spelled):
        raise InputError(f"{shown(typed)} is ambiguous; write HH:MM:SS, or 90s, 30m or 2h.")
    return typed


def items(value: Any) -> list[Any]:
    """The entries of a comma list or of a Python sequence, still to be parsed. A single value is a list of one."""
    is_scalar_array = getattr(value, "ndim", None) == 0  # which claims to be iterable, and is not
    if isinstance(value, InMemory):
        parts: list[Any] = [value]
    elif isinstance(value, str):
        parts = [part.strip() for part in value.split(",")]
    elif isinstance(value, Iterable) and not is_scalar_array:
        parts = list(value)
    else:
        parts = [value]
    if not parts:
        raise InputError("the list is empty.")
    return parts


def date_parts(date: str) -> dict[str, Any]:
    """The keywords of a datetime, from `year` to `microsecond`. They are not checked, since the calendar may be any."""
    match = _DATE.fullmatch(normalised(date))
    if not match:
        raise InputError(f"{shown(date)} is not a date such as 2000-01-31 or 2000-01-31T06:00.")
    digits = match.groupdict(default="0")
    digits["microsecond"] = digits.pop("decimals").ljust(6, "0")
    return {name: int(part) for name, part in digits.items()}


def moment(value: Any) -> float | str:
    """Parse a time, which is either a number or a date. A date comes back as text, such as 2000-01-31T06:00:00."""
    if hasattr(value, "isoformat"):
        value = value.isoformat()
    elif type(value).__name__ == "datetime64":  # told by its name, which spares the import of numpy
        value = str(value)
    if not isinstance(value, str) or not _MEANT_AS_DATE.match(value[:_LONGEST]):
        return number(value)
    parts = date_parts(value[:_LONGEST])
    date = "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}".format(**parts)
    if parts["microsecond"]:
        date += f".{parts['microsecond']:06}"
    return date


def named_files(names: str) -> list[Path]:
    """The paths of one file, or of several with commas between them. Each may be a pattern such as tile*.nc.

    A file that exists is taken by its name, even if that has a comma or a star. A pattern that matches nothing stays
    as it is, so that whoever opens it can say that it is missing.
    """
    if os.path.lexists(names):
        return [Path(names)]
    paths = []
    for name in names.split(","):
        matches = [] if os.path.lexists(name) else sorted(glob.glob(name))
        paths += [Path(match) for match in matches or [name]]
    return paths
