"""Values that name a shape, with its numbers, or else a file. `models/shapes.py` makes the fields of the shapes."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from . import parsing as p
from .quantities import LENGTH, bare_or_in_si

MAX_TRACERS = 8


class _Number(NamedTuple):
    """One of the numbers that may follow a shape's name."""

    parse: p.Parser
    default: float


# The name of each shape, and the numbers that it takes, in their order.
_Shapes = dict[str, tuple[_Number, ...]]

_SIZE = _Number(p.within(-1e3, 1e3), default=0.2)
_HEIGHT = _Number(bare_or_in_si(LENGTH, _SIZE.parse, p.number), default=0.2)
_RMS_HEIGHT = _Number(_HEIGHT.parse, default=0.05)
_RADIUS = _Number(bare_or_in_si(LENGTH, p.within(1e-3, 10), p.positive), default=0.5)
_SEED = _Number(p.whole(0, 2**53 - 1), default=1)  # up to the largest whole number that a float holds exactly

GROUNDS: _Shapes = {"seamount": (_HEIGHT, _RADIUS), "ridge": (_HEIGHT, _RADIUS), "rough": (_RMS_HEIGHT, _SEED)}
ROTATIONS: _Shapes = {"sin": (_SIZE,)}
TRACERS: _Shapes = {"sin-x": (), "sin-y": (), "blob": (), "q": ()}
TARGETS: _Shapes = {"rest": (), "start": (), "random": (), "jet": (), "vortex-pair": ()}
_RESERVED_WORDS = {*GROUNDS, *ROTATIONS, *TRACERS, *TARGETS, "input"}

# What stands between a name and its numbers. The spaces between a number and its unit do not count.
_SEPARATOR = re.compile(
    r"""\s*[:=]\s*              # a colon or an equals sign
      | (?<![\d.\s])\s+         # spaces that follow no number
      | \s+(?![^\W\d]|\s)       # spaces that no letter follows
    """,
    re.VERBOSE,
)
_BETA_PLANE = re.compile(r"(beta|β)(.?plane)?([:= ].*)?")  # as beta, β-plane or beta:0.1


def shape_or_file(shapes: _Shapes) -> Callable[[Any], str]:
    """A parser of one of the `shapes`, of a file's name, or of the word `input`, for a field of the data itself.

    A shape comes back with all its numbers, as seamount:0.2:0.5, and a file's name as it was given.
    """
    known = ", ".join(shapes)

    def parse(value: Any) -> str:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"{p.shown(value)} is not one of {known}, or a file.")
        text = p.text(value)
        typed_name, *typed_numbers = _SEPARATOR.split(text.strip())
        name = p.word(typed_name or text)  # there is no name if the text begins with a separator
        if name == "input" and not typed_numbers:
            return "input"
        if name in shapes and "," in text:
            raise p.has_a_comma(text)
        if name in shapes:
            return _spelled_in_full(name, typed_numbers, shapes[name])
        if is_shape(text):  # one that belongs to another parameter
            raise InputError(f"{p.shown(text)} is not one of {known}. For a file, write ./{typed_name}.")
        return text

    return parse


def _spelled_in_full(name: str, typed_numbers: list[str], numbers: tuple[_Number, ...]) -> str:
    """The shape as name:number:number, with the defaults of those `numbers` that were not typed."""
    if len(typed_numbers) > len(numbers):
        raise InputError(f"{name} takes {len(numbers)} numbers at most.")
    values = [number.default for number in numbers]
    for position, typed in enumerate(typed_numbers):
        values[position] = numbers[position].parse(typed)
    return ":".join([name, *map(repr, values)])


def ground(value: Any) -> str:
    """Parse the parameter `topography`."""
    return shape_or_file(GROUNDS)(value)


def sizes_of_ground(text: str) -> list[float]:
    """The height of a parsed `topography`, and its radius if it has one. A file has neither."""
    name, *typed_numbers = text.split(":")
    numbers = zip(GROUNDS.get(name, ()), typed_numbers, strict=False)
    return [number.parse(typed) for number, typed in numbers if number is not _SEED]


def with_sizes(text: str, sizes: list[float]) -> str:
    """The same ground with other `sizes_of_ground`."""
    name, *numbers = text.split(":")
    return ":".join([name, *map(repr, sizes), *numbers[len(sizes) :]])


def rotation(value: Any) -> str:
    """Parse the parameter `coriolis`."""
    if isinstance(value, str) and _BETA_PLANE.fullmatch(value.strip().lower()):
        raise InputError(
            "a beta-plane breaks across the edge of a periodic box. The periodic shape is sin, as sin:0.2."
        )
    return shape_or_file(ROTATIONS)(value)


def tracer_list(value: Any) -> tuple[str, ...]:
    """Parse the parameter `tracers`. It is a list, whose entries may be comma lists themselves."""
    tracers = []
    for entry in p.items(value):
        tracers += p.items(p.text(entry))
    if len(tracers) > MAX_TRACERS:
        raise InputError(f"there can be {MAX_TRACERS} at most, not {len(tracers)}.")
    parse = shape_or_file(TRACERS)
    return tuple(parse(tracer) for tracer in tracers)


def is_shape(text: str) -> bool:
    """Whether a parsed value is a shape or the word `input`, and so is not the name of a file."""
    name, _, _ = text.partition(":")
    return name in _RESERVED_WORDS


def begins_as_shape(typed: str) -> bool:
    """The same for a value that is not yet parsed."""
    name, *_numbers = _SEPARATOR.split(typed.strip())
    return bool(name) and p.word(name) in _RESERVED_WORDS


def file_and_variable(text: str) -> tuple[list[Path], str | None]:
    """Split FILE:VARIABLE into the paths that FILE stands for and the variable's name, or None for a bare FILE."""
    files, _, variable = text.rpartition(":")
    if not files or os.path.lexists(text):  # a file may have a colon in its name
        return p.named_files(text), None
    return p.named_files(files), variable
