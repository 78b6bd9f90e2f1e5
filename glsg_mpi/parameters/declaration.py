"""How a parameter is declared, and what its declaration gives: parsing, defaults and other spellings of its name."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from ..errors import InputError
from .parsing import Parser, is_none, named, shown, suggestion
from .quantities import spelled

_ALIASES = {"epsilon": "eps", "ε": "eps", "ϵ": "eps", "lambda": "lam", "λ": "lam", "τ_end": "tau_end"}
_ENDS = {"tau_end", "t_end"}
# What a Python user may give for a parameter of each plain type. A number may be typed as a text, such as "2^-3".
_USUALLY_ACCEPTED = {float: float | str, int: int | str, str: str, bool: bool}

ALWAYS_ON = object()  # for a parameter such as eps, which cannot be switched off
# A start's own file may hand these down, so their none must still be there when that file is read.
_HANDED_DOWN = ("topography", "coriolis")
# Parameters that mean nothing unless the rate on the right is given.
RATES_NEEDED = {"relax_to": "relaxation", "stirring_k": "stirring", "stirring_width": "stirring", "stir": "stirring"}

S = TypeVar("S", bound="Settings")


@dataclass(frozen=True)
class Parameter:
    """One parameter. It is the same as a flag, a key of a TOML file and a Python keyword."""

    name: str
    default: Any
    parse: Parser
    doc: str
    accepts: Any  # the type of what a Python user may give
    spell: Callable[[Any], Any]  # turns a parsed value into a number or a text that `parse` reads back
    off: Any  # the value that the word none gives it, or ALWAYS_ON
    is_control: bool  # whether it only steers how a job runs, and so may differ between its sittings

    @property
    def spelled_default(self) -> Any:
        """The default as a user would give it, or None if it has none or depends on other parameters."""
        return None if self.default is None else self.spell(self.default)


def _as_typed(value: Any) -> Any:
    if isinstance(value, str):
        return str(value)  # of a shape its text alone, and of data in memory its label
    return ",".join(map(str, value)) if isinstance(value, tuple) else spelled(value)


def declare(
    default: Any,
    parse: Parser,
    doc: str,
    *,
    accepts: Any = None,
    spell: Callable[[Any], Any] = _as_typed,
    off: Any = ALWAYS_ON,
    is_control: bool = False,
) -> Any:
    """Declare a field of a subclass of `Settings` as a `Parameter`.

    A plain type needs no `accepts`. A parameter whose default is None needs no `off`, since it is off by default.
    """
    if default is None and off is ALWAYS_ON:
        off = None
    metadata = {"parse": parse, "doc": doc, "accepts": accepts, "spell": spell, "off": off, "is_control": is_control}
    return field(default=default, metadata=metadata)


def _usually_accepted(declared_type: Any) -> Any:
    for plain_type, accepted in _USUALLY_ACCEPTED.items():
        if declared_type in (plain_type, plain_type | None):
            return accepted
    raise TypeError(f"a parameter of the type {declared_type} must say what it accepts")


@dataclass(frozen=True)
class Settings:
    """A set of declared parameters, with their parsed values."""

    switched_off: frozenset[str] = field(default=frozenset(), compare=False)  # those that were given as none

    @classmethod
    @functools.cache
    def _by_name(cls) -> dict[str, Parameter]:
        parameters = {}
        for declared in fields(cls):
            if declared.metadata:  # or else it is an ordinary field
                accepts = declared.metadata["accepts"] or _usually_accepted(declared.type)
                if declared.metadata["off"] is not ALWAYS_ON:
                    accepts |= str  # for the word none
                details = {**declared.metadata, "accepts": accepts}
                parameters[declared.name] = Parameter(name=declared.name, default=declared.default, **details)
        return parameters

    @classmethod
    def parameters(cls) -> list[Parameter]:
        return list(cls._by_name().values())

    @classmethod
    def controls(cls) -> list[str]:
        """The names of the parameters that only steer how a job runs, and change no result."""
        return [parameter.name for parameter in cls.parameters() if parameter.is_control]

    @classmethod
    def names(cls) -> list[str]:
        return list(cls._by_name())

    @classmethod
    def parse(cls, name: str, value: Any) -> Any:
        """The value of the parameter `name`, parsed and checked."""
        parameter = cls._by_name()[name]
        if is_none(value) and parameter.off is not ALWAYS_ON:
            return parameter.off
        return named(name, parameter.parse, value)

    @classmethod
    def switched_on(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """`given`, as if what the word none switches off had never been given, nor what only goes with that."""
        optional = {parameter.name for parameter in cls.parameters() if parameter.off is None}
        off = {name for name, value in given.items() if name in optional and is_none(value)}
        dependent = {name for name, rate in RATES_NEEDED.items() if rate in off}
        left_out = (off | dependent).difference(_HANDED_DOWN)
        return {name: value for name, value in given.items() if name not in left_out}

    @classmethod
    def build(cls: type[S], given: Mapping[str, Any]) -> S:
        """The settings that have the values `given`, which may be typed or be Python's, and else their defaults."""
        raw_values = canonical_keys(given, cls.names())
        values = {name: cls.parse(name, raw) for name, raw in raw_values.items()}
        return cls(switched_off=frozenset(name for name, raw in raw_values.items() if is_none(raw)), **values)

    def changed_values(self) -> dict[str, Any]:
        """Those of the `values` that are not the defaults."""
        defaults = type(self)().values()
        return {name: value for name, value in self.values().items() if value != defaults.get(name)}

    def values(self) -> dict[str, Any]:
        """The parameters that are set, in a form that `build` reads back. The controls are left out."""
        values = {}
        for parameter in self.parameters():
            value = getattr(self, parameter.name)
            if value is not None and not parameter.is_control:
                values[parameter.name] = parameter.spell(value)
        return values


def flag_of(parameter: str) -> str:
    """The flag of a parameter, as --tau-end for tau_end."""
    return "--" + parameter.replace("_", "-")


def canonical(key: object) -> str:
    """The declared name for a key as it was typed, such as tau_end for "Tau-End" and eps for "epsilon"."""
    words = str(key).lower().replace("-", " ").split()
    name = "_".join(words)
    return _ALIASES.get(name, name)


def canonical_keys(given: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """`given` under the declared names, which must be among the `known`. A value of None counts as not given."""
    known = list(known)
    result = {}
    for key, value in given.items():
        name = canonical(key)
        if name not in known:
            raise InputError(f"unknown parameter {shown(key)}.{suggestion(name, [*known, *_ALIASES])}")
        if name in result:
            raise InputError(f"{name} is given twice, the second time as {shown(key)}.")
        if value is not None:
            result[name] = value
    return result


def overridden(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `top` laid over it. tau_end and t_end are one setting, so either one in `top` hides both."""
    has_an_end = any(name in top and not is_none(top[name]) for name in _ENDS)
    hidden = _ENDS if has_an_end else set()
    visible = {key: value for key, value in base.items() if key not in hidden}
    return {**visible, **top}
