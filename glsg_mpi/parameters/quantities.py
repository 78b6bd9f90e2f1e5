"""Numbers that are given with a unit, such as 10d, 1e-6/s or 200km."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from ..errors import InputError
from . import dimensions, units
from . import parsing as p
from .spelling import evaluate

_LONGEST = 200  # characters
# A unit begins with a name, or divides by a name or a bracket. So 86 400 s is not read as 86 times 400 s.
_LETTER = r"[^\W\d]"
_DIVISION = r"(?:1\s*)?/\s*"  # the / of 1e-6/s, or the 1/ of 1e-6 1/s
_START_OF_A_UNIT = re.compile(rf"\s*(?:{_LETTER}|{_DIVISION}(?:{_LETTER}|\())")
# 1d2h would be Fortran's 100 hours, and since units are read in any letter case, 1Mm would be a millimetre.
_AMBIGUOUS = re.compile(r"[\d.][dD][+-]?\d|M[ms]\b")
# The numbers that a unit may hold. Any other would multiply it unasked, and make 2 d 12 into 24 days.
_NUMBER_OF_A_UNIT = re.compile(
    rf"""(?:\^|\*\*) [\s({{]* [+−-]?\d+                                     # s^-1
       | (?<={_LETTER}|\)) [\s(]* [−-]\d\d?                                 # s-1
       | (?<={_LETTER}|\)) [(+]? (?!1\W*$)\d\d?                             # m2, but not the 1 of 2h1
       | (?:[/*×]|\bper\b) [\s(]* (?:\d+\.?\d*|\.\d+)(?:[eE][+−-]?\d+)?     # 1/(10d), or 1d/2
       | 1\s* (?=/\s*(?:{_LETTER}|\())                                      # 1/s
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class Kind:
    """What a number measures."""

    noun: str
    dimension: dimensions.Dimension  # which takes a number to model units
    si_unit: str  # as it is written after a number, with no space
    examples: str


TIME = Kind("a time", dimensions.TIME, "s", "10d, 12h, 30min or 86400s")
RATE = Kind("a rate", dimensions.RATE, "/s", "1e-6/s, 0.1/d or 1/(10d)")
LENGTH = Kind("a length", dimensions.POSITION, "m", "100m or 200km")
HEIGHT = replace(LENGTH, dimension=dimensions.DEPTH)
ACCELERATION = Kind("an acceleration", dimensions.GRAVITY, "m/s2", "0.02m/s2")
GRADIENT_OF_F = Kind("a gradient of f", dimensions.GRADIENT_OF_F, "/m/s", "2e-11/m/s")
DIFFUSIVITY = Kind("an area for each unit of time", dimensions.DIFFUSIVITY, "m2/s", "100m2/s")
POWER_BY_MASS = Kind("a power for each unit of mass", dimensions.POWER_BY_MASS, "m2/s3", "1e-9m2/s3 or 1e-9W/kg")


class InSI(float):
    """The SI value of a number that had a unit. It stays so until the run's scales can take it to model units."""

    kind: Kind

    @classmethod
    def of(cls, value: float, kind: Kind) -> "InSI":
        number = cls(value)
        number.kind = kind
        return number

    def __repr__(self) -> str:
        return f"{float(self)!r}{self.kind.si_unit}"


def spelled(value: Any) -> Any:
    """A number that had a unit as a text which says so, and any other value as it is."""
    return repr(value) if isinstance(value, InSI) else value


def bare_or_in_si(kind: Kind, bare: p.Parser, in_si: p.Parser) -> p.Parser:
    """A parser for a parameter in model units, whose range `bare` checks. With a unit, it gives an `InSI`."""

    def parse(value: Any) -> float:
        with_unit = _in_si(value, kind)
        return float(bare(value)) if with_unit is None else InSI.of(in_si(with_unit), kind)

    return parse


def always_in_si(kind: Kind, check: p.Parser) -> p.Parser:
    """A parser for a parameter whose bare numbers are in SI units too. `check` is the parser of those."""

    def parse(value: Any) -> float:
        with_unit = _in_si(value, kind)
        return float(check(value if with_unit is None else with_unit))

    return parse


def check_alike(numbers: list[float], typed: Any) -> None:
    """Refuse numbers of which only some had a unit, since it may have been meant for all, as in 700x600km."""
    if len({isinstance(number, InSI) for number in numbers}) > 1:
        raise InputError(f"{p.shown(typed)} has a unit on only some of its numbers. Write it after each.")


def no_scales(name: str) -> InputError:
    """The refusal of a unit on the parameter `name`, where all is in model units."""
    return InputError(
        f"{name} is given with a unit, but there are no physical scales to convert it with. "
        "Give a bare number in model units, or use physical units: a file with --f and --g, or a named start "
        "with --depth and --length too."
    )


def _in_si(value: Any, kind: Kind) -> float | None:
    """The SI value of a number that has a unit. It is None for anything else, which may still be a bare number."""
    text = _as_text(value)
    if text is None or "," in text:  # the parser of bare numbers explains a comma
        return None
    number, unit_text = _number_and_rest(text)
    if number is not None and not unit_text:
        return None
    is_plain = _START_OF_A_UNIT.match(unit_text) and not _AMBIGUOUS.search(text)
    unit = units.parse(unit_text) if is_plain else None
    if number is None or unit is None or unit.powers != kind.dimension.powers:
        raise InputError(f"{p.shown(text)} is not a finite number, nor {kind.noun} such as {kind.examples}.")
    if re.search(r"\d", _NUMBER_OF_A_UNIT.sub("", unit_text)):
        raise InputError(
            f"{p.shown(text)} is ambiguous, since a number follows its unit or another number. Write one number and "
            f"one unit, such as {kind.examples}."
        )
    return number * unit.factor


def _as_text(value: Any) -> str | None:
    """A text, or one of Python's ways to hold a number with its unit, as text. Anything else is None."""
    if isinstance(value, str):
        return value
    if isinstance(value, InSI):
        return repr(value)
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if type(value).__name__ == "timedelta64":  # which passes for a bare number, and writes itself as "10 days"
        return str(value)
    if hasattr(value, "magnitude") and hasattr(value, "units"):  # as pint's quantities have
        return f"{value.magnitude} {value.units}"
    return None


def _number_and_rest(text: str) -> tuple[float | None, str]:
    """The longest number that `text` begins with, or None if there is none; and what follows it."""
    for end in range(min(len(text), _LONGEST), 0, -1):
        try:
            number = evaluate(text[:end])
        except ArithmeticError:
            break
        if number is not None:
            return number, text[end:]
    return None, text
