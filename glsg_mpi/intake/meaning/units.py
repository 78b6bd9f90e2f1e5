"""The units of users' files, as powers of metres, seconds and kilograms."""

import functools
import re
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...parameters.parsing import shown

LENGTH, SPEED = (1, 0, 0), (1, -1, 0)
GEOPOTENTIAL, PRESSURE = (2, -2, 0), (-1, -2, 1)
TRANSPORT, VOLUME_FLUX = (2, -1, 0), (3, -1, 0)
_NONE = ("", "1", "-", "none", "nondimensional", "dimensionless", "n/a")
_USUAL = {"m": LENGTH, "m/s": SPEED, "m s-1": SPEED}  # these spare most files the half second that pint takes to start
_SUPERSCRIPTS = str.maketrans("⁻−¹²³", "--123")


@dataclass(frozen=True)
class Unit:
    powers: tuple[int, ...]
    factor: float  # to SI


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def is_stated(units: str) -> bool:
    return units.strip().lower() not in _NONE


@functools.cache
def parse(units: str) -> Unit | None:
    """None for a text that is no unit."""
    if units in _USUAL:
        return Unit(_USUAL[units], 1.0)
    # UDUNITS' spellings, as in m2.s-1, into pint's. Exponents have one digit, so no text can make it work for long.
    text = re.sub(r"\*\*|[\^(){}]", "", units.lower().translate(_SUPERSCRIPTS))
    text = re.sub(r"\s*[ _]per[ _]\s*|\s*/\s*", "/", re.sub(r"[.*·]", " ", text)).strip()
    text = re.sub(r"\b([kcm]?m)(s-\d)", r"\1 \2", text)  # nobody means milliseconds by ms-1
    if not re.fullmatch(r"[a-z]{1,20}(-?\d)?([ /] *[a-z]{1,20}(-?\d)?){0,4}", text):
        return None
    text = re.sub(r"\b(h?|k|d)pa\b", r"\1Pa", re.sub(r"\bn\b", "N", re.sub(r"(-?\d)", r"**\1", text)))
    registry = _registry()  # outside, so that a broken install is not taken for an unknown unit
    try:
        quantity = registry(text).to_base_units()
    except Exception:  # pint raises many kinds
        return None
    powers = dict(quantity.dimensionality)
    known = tuple(int(powers.pop(f"[{name}]", 0)) for name in ("length", "time", "mass"))
    return None if powers else Unit(known, float(quantity.magnitude))


def to_si(name: str, units: str, *, velocity: bool = False) -> float:
    """Without stated units, a variable is taken to be in metres and seconds."""
    if not is_stated(units):
        return 1.0
    if not (unit := parse(units)) or unit.powers != (SPEED if velocity else LENGTH):
        wanted = "a speed such as m/s or cm s-1" if velocity else "a length such as m or km"
        raise InputError(f"the units of {name}, {shown(units)}, are not {wanted}.")
    return unit.factor
