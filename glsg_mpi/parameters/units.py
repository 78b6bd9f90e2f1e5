"""Units as files and people spell them, read as a factor and powers of metres, seconds and kilograms.

The grammar is that of UDUNITS, which the CF conventions prescribe, with these differences. A name is tried in lower
case first, since files have METERS and CM. ms-1 is a speed. A unit with a shifted zero is no unit here.
"""

import functools
import math
import re
import warnings
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import InputError
from .parsing import shown


class Powers(NamedTuple):
    """A physical dimension."""

    length: int = 0
    time: int = 0
    mass: int = 0

    @property
    def si_units(self) -> str:
        """The SI unit as CF spells it, such as "m s-1". It is "1" for a pure number."""
        powers = {"kg": self.mass, "m": self.length, "s": self.time}
        return " ".join(name if power == 1 else f"{name}{power}" for name, power in powers.items() if power) or "1"


LENGTH = Powers(length=1)
TIME = Powers(time=1)
RATE = Powers(time=-1)
PER_LENGTH_AND_TIME = Powers(length=-1, time=-1)
SPEED = Powers(length=1, time=-1)
ACCELERATION = Powers(length=1, time=-2)
GEOPOTENTIAL = Powers(length=2, time=-2)
PRESSURE = Powers(length=-1, time=-2, mass=1)
TRANSPORT = Powers(length=2, time=-1)
VOLUME_FLUX = Powers(length=3, time=-1)

SECONDS_A_DAY = 86400.0


@dataclass(frozen=True)
class Unit:
    """A physical dimension, and the `factor` that takes a value in this unit to SI."""

    powers: Powers
    factor: float = 1.0

    def __mul__(self, other: "Unit") -> "Unit":
        powers = Powers(*(own + its for own, its in zip(self.powers, other.powers, strict=True)))
        return Unit(powers, self.factor * other.factor)

    def __pow__(self, exponent: int) -> "Unit":
        return Unit(Powers(*(exponent * power for power in self.powers)), self.factor**exponent)


_NO_UNITS = ("", "1", "-", "none", "nondimensional", "dimensionless", "n/a")
_LONGEST = 200  # characters

# Names in lower case. The first spare most users the half second that pint takes to start, and the others it lacks.
_OWN_NAMES = {
    "m": Unit(LENGTH),
    "km": Unit(LENGTH, 1000.0),
    "s": Unit(TIME),
    "h": Unit(TIME, 3600.0),
    "d": Unit(TIME, SECONDS_A_DAY),
    **dict.fromkeys(("gpm", "mgp"), Unit(LENGTH)),
    **dict.fromkeys(("gpdm", "gpdam"), Unit(LENGTH, 10.0)),
}
_WITH_CAPITALS = {"n": "N", "j": "J", "w": "W", "pa": "Pa", "hpa": "hPa", "kpa": "kPa", "dpa": "dPa"}

# Each pattern is replaced, in this order, until a power is ^ and a whole number, and a quotient is /.
_SUPERSCRIPTS = str.maketrans("⁻−⁰¹²³⁴⁵⁶⁷⁸⁹{}", "--0123456789()")
_REWRITINGS = (
    (r"\bgeopotential[\s_-]+", ""),  # a geopotential metre is taken as a metre
    (r"[\s_]+per[\s_]+|^per\s+", "/"),
    (r"\b(?:square|sq) (\w+)", r"\1^2"),
    (r"\bcubic (\w+)", r"\1^3"),
    (r" squared\b", "^2"),
    (r" cubed\b", "^3"),
    (r"\s*(?:\^|\*\*)\s*", "^"),
    (r"\^?\(\s*([+-]\d+)\s*\)|\^\((\d+)\)", r"^\1\2"),  # s^(-1)
    (r"(?<=[^\W\d_])\((\d)\)", r"^\1"),  # m(2)
    (r"\b([kcm]?m)(s\^?-\d)", r"\1 \2"),  # nobody means milliseconds by ms-1
    (r"\b([kcm]?m)(?=\(s\^?-\d)", r"\1 "),
    (r"^/", "1/"),
)
_TOKEN = re.compile(
    r"""(?P<exponent>\^[+-]?\d{1,2} | \s*-\d{1,2} | (?<=[^\W\d]|\))\+?\d{1,2})(?!\d)     # m^2, s-1 or m2
      | (?P<times>\s*[*·×]\s* | (?<=\S)[.-]\s* | \s*[.-](?!\d)\s* | \s+(?![\s/)]))
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)
      | (?P<name>[^\W\d]+)
      | \s*(?P<mark>[/)]) | (?P<opening>\()
      | (?P<stray>.)
    """,
    re.VERBOSE | re.DOTALL,
)


def is_stated(units: str) -> bool:
    """Whether an attribute `units` says more than that there are none."""
    return units.strip().lower() not in _NO_UNITS


@functools.lru_cache(1024)
def parse(units: str) -> Unit | None:
    """The unit that a text spells, or None if it spells none that is made of metres, seconds and kilograms."""
    if len(units) > _LONGEST:
        return None
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", units.strip()).translate(_SUPERSCRIPTS)
    for pattern, replacement in _REWRITINGS:
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    try:
        unit = _Reader(text).whole()
    except (_NoUnit, ArithmeticError):
        return None
    return unit if 0 < unit.factor < math.inf else None


def to_si(name: str, units: str, *, velocity: bool = False) -> float:
    """The factor that takes the variable `name` to m, or with `velocity` to m/s. Without stated units it is 1."""
    if not is_stated(units):
        return 1.0
    unit = parse(units)
    if not unit or unit.powers != (SPEED if velocity else LENGTH):
        wanted = "a speed such as m/s or cm s-1" if velocity else "a length such as m or km"
        raise InputError(f"the units of {name}, {shown(units)}, are not {wanted}.")
    return unit.factor


class _NoUnit(Exception):
    """The text breaks the grammar, or has a name that is no unit of mechanics."""


class _Token(NamedTuple):
    kind: str
    text: str


class _Reader:
    """Reads one text from left to right. A / divides by the next power alone, so m/s kg is m kg/s."""

    def __init__(self, text: str) -> None:
        tokens = [_Token(str(match.lastgroup), match[0].strip()) for match in _TOKEN.finditer(text)]
        self._tokens = deque(token for token in tokens if token.kind != "times")  # neighbours multiply anyway

    def whole(self) -> Unit:
        unit = self._product()
        if self._tokens:
            raise _NoUnit
        return unit

    def _product(self) -> Unit:
        unit = self._power()
        while self._tokens and self._tokens[0].text != ")":
            divides = self._take_if("/")
            unit *= self._power() ** (-1 if divides else 1)
        return unit

    def _power(self) -> Unit:
        base = self._base()
        if self._tokens and self._tokens[0].kind == "exponent":
            return base ** int(self._tokens.popleft().text.lstrip("^"))
        return base

    def _base(self) -> Unit:
        if self._take_if("("):
            unit = self._product()
            if not self._take_if(")"):
                raise _NoUnit
            return unit
        kind, text = self._tokens.popleft() if self._tokens else ("end", "")
        if kind == "number":
            return Unit(Powers(), float(text))
        if kind == "name":
            return _named(text)
        raise _NoUnit

    def _take_if(self, mark: str) -> bool:
        """Whether this `mark` comes next, in which case it is taken."""
        is_next = bool(self._tokens) and self._tokens[0].text == mark
        if is_next:
            self._tokens.popleft()
        return is_next


def _named(name: str) -> Unit:
    lower_case = name.lower()
    unit = _OWN_NAMES.get(lower_case) or _from_pint(_WITH_CAPITALS.get(lower_case, lower_case)) or _from_pint(name)
    if unit is None:
        raise _NoUnit
    return unit


def moment_text(seconds: float) -> str:
    """A time since the start, such as "day 2.5" or "60 s"."""
    return f"day {seconds / SECONDS_A_DAY:.4g}" if seconds > SECONDS_A_DAY else f"{seconds:.4g} s"


def _from_pint(name: str) -> Unit | None:
    """The unit of this one name, or None if pint knows none that is made of metres, seconds and kilograms."""
    import pint

    registry = _registry()  # outside the `try`, so that a broken install is not taken for an unknown unit
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            quantity = registry.Quantity(1.0, registry.get_name(name)).to_base_units()
    except pint.PintError:
        return None
    exponents = dict(quantity.dimensionality)
    powers = [exponents.pop(dimension, 0) for dimension in ("[length]", "[time]", "[mass]")]
    if exponents or any(power % 1 for power in powers):
        return None
    return Unit(Powers(*map(int, powers)), float(quantity.magnitude))


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
