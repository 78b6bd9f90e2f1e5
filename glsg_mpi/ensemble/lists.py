"""Which of a sweep's values are lists, and their entries.

Any parameter that takes one value takes a list: a sequence, or a text with commas. But where a comma or a sequence
makes one value, as it does of the tiles of a file, it goes on doing so.
"""

import os
import re
from collections.abc import Iterable
from typing import Any

from ..errors import InputError
from ..models.initial import NAMED_STARTS
from ..parameters import shapes
from ..parameters.config import DATA_PARAMETERS, NEVER_LISTED, RATES, Config
from ..parameters.constants import USUAL_LISTS
from ..parameters.parsing import InMemory, is_none, items, shown, word
from ..parameters.quantities import check_alike
from ..simulation.given_data import is_data

_DECIMAL_COMMA = re.compile(r"(?<![\d.])\d+,0\d")  # as in 0,01, since nobody begins an entry of a list so
_WITH_COLONS = ("layers", "gravities", "stirred_layers", "tracer_layers")
_COMMAS = "Commas part the values of a list; write decimals with a point."


def axis_values(name: str, value: Any) -> list[Any]:
    """The distinct values that `value`, which is one value or a list, gives for the parameter `name`."""
    return list(_entries_by_value(name, value))


def names_of_further_lists(case: dict[str, Any]) -> list[str]:
    """The parameters that have a list in `case`, besides the USUAL_LISTS."""
    return [name for name in Config.names() if name in case and name not in USUAL_LISTS and _is_list(name, case[name])]


def further_lists(case: dict[str, Any]) -> dict[str, list[Any]]:
    """The distinct entries of each of those lists, as they were given."""
    return {name: _checked_entries(name, case[name]) for name in names_of_further_lists(case)}


def _is_list(name: str, value: Any) -> bool:
    if name in NEVER_LISTED or (name in DATA_PARAMETERS and is_data(value)):
        return False
    if name == "initial":
        return _is_list_of_starts(value)
    if name in _WITH_COLONS and not isinstance(value, str):
        return _is_list_of_stacks(value)
    if isinstance(value, str):
        return "," in value and (name not in DATA_PARAMETERS or _is_list_of_shapes(value))
    is_sequence = isinstance(value, Iterable) and getattr(value, "ndim", None) != 0
    return is_sequence and name != "length"  # whose sequence is the two sides of one box


def _is_list_of_stacks(value: Any) -> bool:
    """Numbers alone are the layers of one stack."""
    return any(":" in entry if isinstance(entry, str) else isinstance(entry, Iterable) for entry in items(value))


def _is_list_of_starts(value: Any) -> bool:
    """Files alone are the parts of one start."""
    if isinstance(value, str) and os.path.lexists(value):
        return False
    entries = _entries("initial", value)
    return len(entries) > 1 and any(_is_whole_start(entry) for entry in entries)


def _is_whole_start(entry: Any) -> bool:
    is_named = isinstance(entry, str) and bool(entry) and word(entry) in NAMED_STARTS
    return is_named or isinstance(entry, InMemory) or is_data(entry)


def _is_list_of_shapes(text: str) -> bool:
    """Files alone, with commas between them, are the parts of one field."""
    return not os.path.lexists(text) and any(is_none(entry) or shapes.begins_as_shape(entry) for entry in items(text))


def _entries(name: str, value: Any) -> list[Any]:
    if name != "initial":
        return items(value)
    # Its flag may be repeated, and may have commas each time.
    return [entry for part in items(value) for entry in (items(part) if isinstance(part, str) else [part])]


def can_be_listed(name: str) -> bool:
    """Whether a sweep takes a list of values for this parameter."""
    return name not in NEVER_LISTED and name not in Config.controls()


def _entries_by_value(name: str, value: Any) -> dict[Any, Any]:
    """The entries of a list as they were given, by their parsed values."""
    by_value: dict[Any, Any] = {}
    try:
        for entry in _entries(name, value):
            if name in RATES and is_none(entry):  # so that it has its place on an axis of numbers
                entry = 0.0
            by_value.setdefault(Config.parse(name, entry), entry)
    except InputError as error:
        if isinstance(value, str) and "," in value:
            raise InputError(f"{error} {_COMMAS}") from error
        raise
    return by_value


def _checked_entries(name: str, value: Any) -> list[Any]:
    """The distinct entries of a list. One that may have been meant otherwise is refused."""
    if name in Config.controls():
        raise InputError(f"{name} is for the whole job and changes no result, so give one value, and no list.")
    if isinstance(value, str) and _DECIMAL_COMMA.search(value):
        raise InputError(f"{name}: {shown(value)} seems to have a decimal comma. {_COMMAS}")
    by_value = _entries_by_value(name, value)
    try:
        check_alike([number for number in by_value if isinstance(number, float) and number != 0], value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    return list(by_value.values())
