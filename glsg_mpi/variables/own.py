"""The variables of a user's own diagnostics. They are in no table, so a run's file lists their names."""

import re
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..parameters.parsing import shown
from .checkpoint import is_checkpoint
from .reserved_names import RESERVED_IN_A_RUN
from .run_file import FIELD, SERIES
from .variable import Variable

OWN_ATTR = "own_diagnostics"  # the attribute that has those names, with commas between them
_STORABLE_NAME = re.compile(r"[^\W\d_]([\w .-]{0,62}\w)?")


def own_variable(name: str, description: str, *, is_field: bool) -> Variable:
    """Its dimension is unknown, so it is never converted to other units."""
    return Variable(name, FIELD if is_field else SERIES, description, symbol=name)


def own_names(attrs: Mapping[str, Any]) -> list[str]:
    """The names of the diagnostics that a file with these attributes was made with."""
    return [name for name in str(attrs.get(OWN_ATTR, "")).split(",") if name]


def check_own_name(name: Any) -> None:
    """Refuse a name that a file cannot hold, or that is reserved."""
    if not isinstance(name, str) or not _STORABLE_NAME.fullmatch(name):
        raise InputError(
            f"diagnostics: {shown(name)} cannot name a variable. Begin with a letter, and use up to 64 letters, digits "
            "and underscores."
        )
    if name in RESERVED_IN_A_RUN or is_checkpoint(name):
        raise name_in_use(name)


def name_in_use(name: str) -> InputError:
    return InputError(f"diagnostics: the name {name} is in use already. Choose another, such as my_{name}.")
