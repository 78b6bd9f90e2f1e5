"""How a parameter is declared, and what its declaration gives: parsing, defaults and other spellings of its name."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from typing import Any, TypeVar

from ..errors import InputError
from .parsing import Parser, is_none, named, shown, suggestion
from .quantities import Kind, always_in_si, bare_or_in_si, spelled

_ALIASES = {"epsilon": "eps", "ε": "eps", "ϵ": "eps", "lambda": "lam", "λ": "lam", "τ_end": "tau_end"}
ENDS = ("tau_end", "t_end")  # two ways to say one thing
# What a Python user may give for a parameter of each plain type. A number may be typed as a text, such as "2^-3".
_USUALLY_ACCEPTED = {float: float | str, int: int | str, str: str, bool: bool}

ALWAYS_ON = object()  # for a parameter such as eps, which cannot be switched off

S = TypeVar("S", bound="Settings")


class Role(Enum):
    """What a parameter decides. The code that takes, refuses or compares parameters goes by this."""

    READING = auto()  # how a user's file is read, so a named start refuses it
    START = auto()  # what a `Flow` has of its own: its values, its box, ε and its terrain
    GRID = auto()  # how a flow is held and transformed, which a `Flow` has settled too
    PHYSICS = auto()  # the equations that a model steps. `make_model` takes it beside a flow
    NUMERICS = auto()  # how it steps them. `make_model` takes this too
    TRACERS = auto()  # what the flow carries along, and does not feel
    OUTPUT = auto()  # what a run's file stores, and up to when
    CONTROL = auto()  # when to save and to stop. It changes no result, so a resume may give it anew
    ENGINE = auto()  # which code does the work. It changes only the rounding, so a resume may give this anew too


class Topic(Enum):
    """The headings under which --help sorts the flags, in their order."""

    FLOW = "the flow and its box"
    PHYSICS = "more physics"
    LAYERS = "layers"
    PLANET = "another planet"
    STORED = "what is stored"
    ACCURACY = "accuracy and speed"
    LONG_JOBS = "long jobs"
    READING = "reading a file of your own"
    OTHER = "other flags"


_USUAL_TOPICS = {
    Role.READING: Topic.READING,
    Role.START: Topic.FLOW,
    Role.GRID: Topic.ACCURACY,
    Role.PHYSICS: Topic.PHYSICS,
    Role.NUMERICS: Topic.ACCURACY,
    Role.TRACERS: Topic.PHYSICS,
    Role.OUTPUT: Topic.STORED,
    Role.CONTROL: Topic.LONG_JOBS,
    Role.ENGINE: Topic.ACCURACY,
}


def _as_typed(value: Any) -> Any:
    if isinstance(value, str):
        return str(value)  # of a shape its text alone, and of data in memory its label
    return ",".join(map(str, value)) if isinstance(value, tuple) else spelled(value)


@dataclass(frozen=True)
class Parameter:
    """All that is known of one parameter. It is the same as a flag, a key of a TOML file and a Python keyword."""

    role: Role
    default: Any
    parse: Parser
    doc: str
    topic: Topic
    name: str = ""  # which is that of its field

    # Its values.
    accepts: Any = None  # the type of what a Python user may give. A plain type needs none
    spell: Callable[[Any], Any] = _as_typed  # turns a parsed value into a number or a text that `parse` reads back
    off: Any = ALWAYS_ON  # the value that the word none gives it. With the default None, that is None
    zero_is_none: bool = False  # whether a sweep may take one for the other
    is_list: bool = False  # whether its one value is a list, so that a sweep takes no list of it
    is_repeatable: bool = False  # whether its flag may be given several times
    names_files: bool = False  # whether it may name files, or in Python be data in memory

    # Its units. A parameter that is one number needs no parser of its own for them.
    quantity: Kind | None = None  # what it measures, which has its physical dimension
    bare_in_si: bool = False  # whether a number with no unit is in SI units, and not in the model's

    # Its part in a run.
    needs: str | None = None  # the rate without which it means nothing
    is_forcing: bool = False  # whether it forces the flow, which only shallow water can feel
    is_inherited: bool = False  # whether a start's own file may hand it down
    in_report: str | None = None  # how a report names it, after "The physics includes"

    # The oldest format of a run file that may have it at another value than its default. A release refuses a newer
    # format than its own, and so never resumes a run without a parameter that it does not know.
    since_format: int = 1
    words_since_format: Mapping[str, int] = field(default_factory=dict)  # the same for later words in its value

    @property
    def spelled_default(self) -> Any:
        """The default as a user would give it, or None if it has none or depends on other parameters."""
        return None if self.default is None else self.spell(self.default)

    @property
    def newest_format(self) -> int:
        """The newest format that any of its values needs."""
        return max([self.since_format, *self.words_since_format.values()])

    def format_for(self, stored: Any) -> int:
        """The oldest format that will do for a file with this `stored` value. None stands for no value."""
        if stored is None or stored == self.spelled_default:
            return 1
        of_its_words = [version for word, version in self.words_since_format.items() if word in str(stored)]
        return max([self.since_format, *of_its_words])


def declare(role: Role, default: Any, parse: Parser, doc: str, *, topic: Topic | None = None, **details: Any) -> Any:
    """Declare a field of a subclass of `Settings` as a `Parameter`, which describes the `details`.

    Its `topic` is the usual one of its `role`, unless that is given.
    """
    parameter = Parameter(role, default, parse, doc, topic or _USUAL_TOPICS[role], **details)
    return field(default=default, metadata={"parameter": parameter})


def _completed(declared: Parameter, name: str, field_type: Any) -> Parameter:
    """The `declared` parameter, with what follows from the name and the type of its field."""
    off = None if declared.default is None and declared.off is ALWAYS_ON else declared.off
    accepts = declared.accepts or _usually_accepted(field_type)
    if off is not ALWAYS_ON:
        accepts |= str  # for the word none

    parse = declared.parse
    is_one_number = field_type in (float, float | None)
    if declared.quantity and is_one_number and declared.bare_in_si:
        parse = always_in_si(declared.quantity, parse)
    elif declared.quantity and is_one_number:
        parse = bare_or_in_si(declared.quantity, bare=parse, in_si=parse)
    return replace(declared, name=name, off=off, accepts=accepts, parse=parse)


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
        declared = [each for each in fields(cls) if each.metadata]  # the others are ordinary fields
        return {each.name: _completed(each.metadata["parameter"], each.name, each.type) for each in declared}

    @classmethod
    def parameters(cls) -> list[Parameter]:
        return list(cls._by_name().values())

    @classmethod
    def names_for(cls, *roles: Role) -> list[str]:
        """The names of the parameters that have one of these `roles`."""
        return [parameter.name for parameter in cls.parameters() if parameter.role in roles]

    @classmethod
    def controls(cls) -> list[str]:
        """The names of the parameters that only steer how a job runs, and change no result."""
        return cls.names_for(Role.CONTROL, Role.ENGINE)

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
        dependent = {parameter.name for parameter in cls.parameters() if parameter.needs in off}
        # A start's own file may hand these down, so their none must still be there when that file is read.
        inherited = {parameter.name for parameter in cls.parameters() if parameter.is_inherited}
        left_out = (off | dependent) - inherited
        return {name: value for name, value in given.items() if name not in left_out}

    @classmethod
    def build(cls: type[S], given: Mapping[str, Any]) -> S:
        """The settings that have the values `given`, which may be typed or be Python's, and else their defaults."""
        raw_values = canonical_keys(given, cls.names())
        values = {name: cls.parse(name, raw) for name, raw in raw_values.items()}
        return cls(switched_off=frozenset(name for name, raw in raw_values.items() if is_none(raw)), **values)

    def changed_values(self) -> dict[str, Any]:
        """What a user would type to repeat the job: its `values` and its engine, without the defaults."""
        defaults = type(self)().recorded()
        return {name: value for name, value in self.recorded().items() if value != defaults.get(name)}

    def recorded(self) -> dict[str, Any]:
        """The `values` and the engine, which together say how a result was made."""
        return self.values() | {name: getattr(self, name) for name in self.names_for(Role.ENGINE)}

    def values(self) -> dict[str, Any]:
        """The parameters that are set, in a form that `build` reads back. The controls are left out."""
        controls = self.controls()
        values = {}
        for parameter in self.parameters():
            value = getattr(self, parameter.name)
            if value is not None and parameter.name not in controls:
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
    has_an_end = any(name in top and not is_none(top[name]) for name in ENDS)
    hidden = ENDS if has_an_end else ()
    visible = {key: value for key, value in base.items() if key not in hidden}
    return {**visible, **top}
