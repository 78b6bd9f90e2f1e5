"""The axes of a sweep: the settings that tell its members apart, and each member's place along each."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...parameters.config import PARAMETER_DIMENSIONS, PARAMETER_UNITS, RATES, Config, round_off
from ...parameters.dimensions import Scales
from ...parameters.quantities import InSI
from .manifest import Values

_ALWAYS_AXES = ("eps", "lam", "seed")
_PREFERRED_AXES = ("balance_model", "n", "dt_factor", "initial", "precision")  # the last brings its own tolerance
_NUMBER = re.compile(r"(\d+\.?\d*(?:e[+-]\d+)?)")


@dataclass(frozen=True)
class Axis:
    """One setting. `places` has the place on the axis for each value that members record, with None for no value."""

    name: str
    places: dict[Any, Any]  # in the order of the axis
    units: str | None = None  # None if the places are not all numbers, or if nothing is known of their unit

    @property
    def values(self) -> list[Any]:
        return list(dict.fromkeys(self.places.values()))

    @property
    def is_numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.values)

    def place(self, member: Values) -> Any:
        return self.places[member.get(self.name)]


def axis_names(members: Sequence[Values], swept: Sequence[str]) -> list[str]:
    """ε, λ and the seed, what was `swept`, and every further setting that is needed to tell the members apart."""

    def combinations(names: list[str]) -> int:
        return len({tuple(settings.get(name) for name in names) for settings in members})

    names = [*_ALWAYS_AXES, *swept]
    for name in (*_PREFERRED_AXES, *Config.names()):
        if name != "fields" and combinations([*names, name]) > combinations(names):
            names.append(name)
    return names


def plain_axis(name: str, members: Sequence[Values]) -> Axis:
    """An axis whose places are the values as they are recorded, with numbers before texts."""
    places = {member.get(name): member.get(name, "") for member in members}
    return Axis(name, dict(sorted(places.items(), key=lambda item: (isinstance(item[1], str), item[1]))))


def swept_axis(name: str, members: Sequence[Values], scales: Sequence[Scales] = ()) -> Axis:
    """An axis of numbers wherever the values are any, even with a unit, and otherwise of texts such as none.

    Numbers in model units are taken to SI units if the runs' `scales` are given, and make them the same in every run.
    """
    recorded = {member.get(name) for member in members}
    if name in PARAMETER_DIMENSIONS and (name in RATES or None not in recorded):
        with_units = _axis_with_units(name, recorded, scales)
        if with_units:
            return with_units
    if all(isinstance(value, int | float) for value in recorded):
        return Axis(
            name, {value: value for value in sorted(recorded, key=_in_natural_order)}, PARAMETER_UNITS.get(name)
        )
    in_order = sorted(recorded, key=_in_natural_order)
    return Axis(name, {value: "none" if value is None else str(value) for value in in_order})


def _axis_with_units(name: str, recorded: set[Any], scales: Sequence[Scales]) -> Axis | None:
    """It is None if some numbers had a unit and others had not, and the scales do not settle that."""
    dimension = PARAMETER_DIMENSIONS[name]
    numbers = {value: Config.parse(name, value or 0) for value in recorded}
    bare = [number for number in numbers.values() if number != 0 and not isinstance(number, InSI)]
    has_unit = any(isinstance(number, InSI) for number in numbers.values())
    is_si_if_physical = name == "beta"  # even as a bare number
    sizes = [1.0 if is_si_if_physical else each.size_of(dimension) for each in scales]
    can_convert = bool(sizes) and math.isclose(min(sizes), max(sizes))

    units: str | None
    if can_convert or (has_unit and not bare):
        units = dimension.si_units
        places = {
            value: round_off(number * sizes[0]) if number in bare else float(number)
            for value, number in numbers.items()
        }
    elif not has_unit:
        units = None if is_si_if_physical else "1"
        places = numbers
    else:
        return None
    return Axis(name, dict(sorted(places.items(), key=lambda item: item[1])), units)


def _in_natural_order(value: Any) -> tuple[int, Any]:
    """The key that puts none first, then numbers, and then texts, with seamount:50m before seamount:100m."""
    if value is None:
        return 0, 0
    if not isinstance(value, str):
        return 1, value
    parts = _NUMBER.split(value)  # in which every second is a number
    return 2, [float(part) if index % 2 else part for index, part in enumerate(parts)]
