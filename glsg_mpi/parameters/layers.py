"""The parameters of layers, which a run and a split both take, and their parsers.

As with those of the sphere, each class calls a declaration at the place where it wants the field.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ..errors import InputError
from . import parsing as p
from .constants import MAX_LAYERS
from .declaration import Role, Topic, declare
from .quantities import ACCELERATION, HEIGHT, InSI, Kind, bare_or_in_si, check_alike

FORMAT_OF_LAYERS = 10
SCALES_OF_LAYERS = ("g", "depth")  # in layers these follow from the lists, and are those of no one layer

_ONE_FOR_EACH_LAYER = str | float | Sequence[float | str]


def _entries(value: Any) -> list[Any]:
    """Those of a text with colons, or of a Python sequence. They are still to be parsed."""
    if isinstance(value, str) and "," in value:
        raise InputError(f"{p.shown(value)} has a comma. Put colons between the layers, and write decimals as 0.02.")
    entries = value.split(":") if isinstance(value, str) else p.items(value)
    if len(entries) > MAX_LAYERS:
        raise InputError(f"there can be {MAX_LAYERS} layers at most, not {len(entries)}.")
    return entries


def _positive_in_each_layer(kind: Kind, noun: str, value: Any) -> tuple[float, ...]:
    """A positive number for each layer, from the top. Either all have a unit, or none has."""
    parse = bare_or_in_si(kind, bare=p.number, in_si=p.number)
    numbers = []
    for layer, entry in enumerate(_entries(value), start=1):
        number = p.named(f"layer {layer}", parse, entry)
        if not 1e-12 <= number <= 1e12:
            raise InputError(f"the {noun} of layer {layer} must be positive, from 1e-12 to 1e12, and is {number:g}.")
        numbers.append(number)
    check_alike(numbers, value)
    return tuple(numbers)


def layer_numbers(value: Any) -> tuple[int, ...]:
    """Some of the layers, each once. The top one is 1."""
    return tuple(sorted({p.whole(1, MAX_LAYERS)(entry) for entry in _entries(value)}))


def switch_or_none(value: Any) -> bool | None:
    """True, or else None, so that false asks nothing of a file's format."""
    return p.switch(value) or None


def with_colons(numbers: tuple[float, ...]) -> str:
    """The opposite of these parsers."""
    return ":".join(map(repr, numbers))


def has_units(numbers: tuple[float, ...] | None) -> bool:
    """Whether these depths or gravities are known to be in SI units."""
    return any(isinstance(number, InSI) for number in numbers or ())


_declare = partial(declare, accepts=_ONE_FOR_EACH_LAYER, spell=with_colons, since_format=FORMAT_OF_LAYERS)

declare_layers = partial(
    _declare,
    Role.START,
    None,
    partial(_positive_in_each_layer, HEIGHT, "depth"),
    "the depths of several layers at rest, from the top, as 500m:3500m. In model units they add up to 1",
    topic=Topic.LAYERS,
)
declare_gravities = partial(
    _declare,
    Role.START,
    None,
    partial(_positive_in_each_layer, ACCELERATION, "gravity"),
    "the gravity across the top of each layer, as 9.81:0.02: first the full one, and then the reduced ones",
    topic=Topic.LAYERS,
)
declare_abyss = partial(
    declare,
    Role.START,
    None,
    switch_or_none,
    "the layers lie on an abyss at rest, and each gravity is that across the bottom of its layer",
    topic=Topic.LAYERS,
    since_format=FORMAT_OF_LAYERS,
)
declare_some_layers = partial(_declare, default=None, parse=layer_numbers, topic=Topic.LAYERS)
