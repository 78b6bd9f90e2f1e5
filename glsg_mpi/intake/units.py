"""The units of users' files, as factors to metres and seconds."""

import re

from ..errors import InputError
from ..parameters.parsing import shown

_LENGTH = r"(k|kilo|c|centi|m|milli)?(?:m|met(?:er|re)s?)"
_TIME = r"(s|secs?|seconds?|h|hr|hours?|d|days?)"
_PREFIXES = {None: 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3}
_SECONDS = {"s": 1.0, "h": 3600.0, "d": 86400.0}
_NONE = ("", "1", "-", "none", "nondimensional", "dimensionless")


def is_stated(units: str) -> bool:
    return units.strip().lower() not in _NONE


def to_si(name: str, units: str, *, velocity: bool = False) -> float:
    """Without stated units, a variable is taken to be in metres and seconds."""
    if not is_stated(units):
        return 1.0
    spelling = units.strip().lower().replace("⁻¹", "-1").replace("−", "-")
    per_time = rf"(?:\s*(?:/|[ _]per[ _])\s*{_TIME}|[ .*·]*{_TIME}(?:\^|\*\*)?[({{]?-1[)}}]?)"
    match = re.fullmatch(_LENGTH + (per_time if velocity else ""), spelling)
    if not match:
        wanted = "a speed such as m/s or cm s-1" if velocity else "a length such as m or km"
        raise InputError(f"the units of {name}, {shown(units)}, are not {wanted}.")
    factor = _PREFIXES[match[1] and match[1][0]]
    return factor / _SECONDS[(match[2] or match[3])[0]] if velocity else factor
