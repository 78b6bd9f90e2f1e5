"""The units of users' files, as powers of metres, seconds and kilograms."""

import functools
import math
import re
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...errors import InputError
from ...parameters.parsing import shown


class Powers(NamedTuple):
    """A physical dimension."""

    length: int = 0
    time: int = 0
    mass: int = 0


LENGTH = Powers(length=1)
SPEED = Powers(length=1, time=-1)
GEOPOTENTIAL = Powers(length=2, time=-2)
PRESSURE = Powers(length=-1, time=-2, mass=1)
TRANSPORT = Powers(length=2, time=-1)
VOLUME_FLUX = Powers(length=3, time=-1)

_NO_UNITS = ("", "1", "-", "none", "nondimensional", "dimensionless", "n/a")
_USUAL = {"m": LENGTH, "m/s": SPEED, "m s-1": SPEED}  # these spare most files the half second that pint takes to start
_SUPERSCRIPTS = str.maketrans("⁻−¹²³", "--123")
# One to five words, each with an exponent of one digit at the most. So no text can make pint work for long.
_PRODUCT_OF_POWERS = re.compile(r"[a-z]{1,20}(-?\d)?([ /] *[a-z]{1,20}(-?\d)?){0,4}")


@dataclass(frozen=True)
class Unit:
    """A physical dimension, and the `factor` that takes a value in this unit to SI."""

    powers: Powers
    factor: float


def is_stated(units: str) -> bool:
    """Whether an attribute `units` says more than that there are none."""
    return units.strip().lower() not in _NO_UNITS


@functools.cache
def parse(units: str) -> Unit | None:
    """The unit that a text spells, or None if it spells none that is made of metres, seconds and kilograms."""
    if units in _USUAL:
        return Unit(_USUAL[units], 1.0)
    text = _in_pints_spelling(units)
    quantity = _in_base_units(text) if text else None
    if quantity is None:
        return None
    exponents = dict(quantity.dimensionality)
    powers = Powers(
        length=int(exponents.pop("[length]", 0)),
        time=int(exponents.pop("[time]", 0)),
        mass=int(exponents.pop("[mass]", 0)),
    )
    factor = float(quantity.magnitude)
    if exponents or not 0 < abs(factor) < math.inf:  # pint reads the words inf and nan as numbers
        return None
    return Unit(powers, factor)


def to_si(name: str, units: str, *, velocity: bool = False) -> float:
    """The factor that takes the variable `name` to m, or with `velocity` to m/s. Without stated units it is 1."""
    if not is_stated(units):
        return 1.0
    unit = parse(units)
    if not unit or unit.powers != (SPEED if velocity else LENGTH):
        wanted = "a speed such as m/s or cm s-1" if velocity else "a length such as m or km"
        raise InputError(f"the units of {name}, {shown(units)}, are not {wanted}.")
    return unit.factor


def _in_pints_spelling(units: str) -> str | None:
    """UDUNITS' spellings, such as m2.s-1, as pint wants them. None for a text that is no product of powers."""
    text = units.lower().translate(_SUPERSCRIPTS)
    text = re.sub(r"\*\*|[\^(){}]", "", text)  # m**2, m^2 and m^{2} become m2
    text = re.sub(r"[.*·]", " ", text)  # a product is written with a space
    text = re.sub(r"\s*[ _]per[ _]\s*|\s*/\s*", "/", text).strip()
    text = re.sub(r"\b([kcm]?m)(s-\d)", r"\1 \2", text)  # nobody means milliseconds by ms-1
    if not _PRODUCT_OF_POWERS.fullmatch(text):
        return None
    text = re.sub(r"(-?\d)", r"**\1", text)
    text = re.sub(r"\bn\b", "N", text)  # the newton and the pascal need their capitals back
    return re.sub(r"\b(h?|k|d)pa\b", r"\1Pa", text)


def _in_base_units(text: str) -> Any:
    """pint's quantity for `text` in SI base units, or None if pint does not understand it."""
    import pint

    registry = _registry()  # outside the `try`, so that a broken install is not taken for an unknown unit
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return registry(text).to_base_units()
    except (pint.PintError, AttributeError, TypeError, ValueError, ArithmeticError):  # its parser has no error type
        return None


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
