"""The parameters whose value is a named shape, such as seamount:0.2:0.5, or else a file.

Such a value is parsed once, into one of three things: a `Shape`, the word `INPUT`, or the name of a file. To add a
shape, give it a row in one of the four tables here, and make its field in `models/shapes.py`.
"""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from . import parsing as p
from .quantities import HEIGHT, LENGTH, bare_or_in_si

MAX_TRACERS = 8
INPUT = "input"  # stands for a field of the data that the flow itself comes from


class Shape(str):
    """A shape with all its numbers. It is also the text that files record of it, such as seamount:0.2:0.5."""

    name: str
    numbers: Mapping[str, float]  # by what they are, such as "height", in the order in which they are typed

    @classmethod
    def of(cls, name: str, numbers: Mapping[str, float]) -> "Shape":
        numbers_as_text = [repr(number) for number in numbers.values()]
        shape = cls(":".join([name, *numbers_as_text]))
        shape.name = name
        shape.numbers = numbers
        return shape


class _Number(NamedTuple):
    """One of the numbers that may follow a shape's name."""

    name: str
    parse: p.Parser
    default: float


_SIZE = _Number("size", p.within(-1e3, 1e3), default=0.2)
_HEIGHT = _Number("height", bare_or_in_si(HEIGHT, _SIZE.parse, p.number), default=0.2)
_RMS_HEIGHT = _Number("height", _HEIGHT.parse, default=0.05)
_RADIUS = _Number("radius", bare_or_in_si(LENGTH, p.within(1e-3, 10), p.positive), default=0.5)
_FLOOR = _Number("floor", p.within(1e-3, 1e3), default=0.25)
_SEED = _Number("seed", p.whole(0, 2**53 - 1), default=1)  # up to the largest whole number that a float holds exactly

# The shapes of one parameter, each with the numbers that it takes.
_Table = dict[str, list[_Number]]

GROUNDS: _Table = {
    "seamount": [_HEIGHT, _RADIUS],
    "ridge": [_HEIGHT, _RADIUS],
    "rough": [_RMS_HEIGHT, _SEED],
    "williamson-5": [_HEIGHT],
}
ROTATIONS: _Table = {"sin": [_SIZE], "floor": [_FLOOR]}
TRACERS: _Table = {"sin-x": [], "sin-y": [], "blob": [], "q": []}
TARGETS: _Table = {"rest": [], "start": [], "random": [], "jet": [], "vortex-pair": []}
_RESERVED_WORDS = {*GROUNDS, *ROTATIONS, *TRACERS, *TARGETS, INPUT}

# What parts a name from its numbers. The space in "100 m" is none of these, so a number keeps its unit.
_SEPARATOR = re.compile(
    r"""\s*[:=]\s*              # a colon or an equals sign, as in seamount:0.2
      | (?<![\d.\s])\s+         # spaces that follow no number, as in seamount 0.2
      | \s+(?![^\W\d]|\s)       # spaces that no letter follows, as in 0.2 0.5
    """,
    re.VERBOSE,
)
_BETA_PLANE = re.compile(r"(beta|β)(.?plane)?([:= ].*)?")  # as beta, β-plane or beta:0.1


def ground(value: Any) -> str:
    """Parse the parameter `topography`."""
    return _shape_or_file(value, GROUNDS)


def rotation(value: Any) -> str:
    """Parse the parameter `coriolis`."""
    if isinstance(value, str) and _BETA_PLANE.fullmatch(value.strip().lower()):
        raise InputError("a beta-plane has a parameter of its own: leave out coriolis, and give --beta.")
    return _shape_or_file(value, ROTATIONS)


def target(value: Any) -> str:
    """Parse the parameter `relax_to`."""
    return _shape_or_file(value, TARGETS)


def tracer_list(value: Any) -> tuple[str, ...]:
    """Parse the parameter `tracers`. It is a list, whose entries may be comma lists themselves."""
    tracers = []
    for entry in p.items(value):
        tracers += p.items(p.text(entry))
    if len(tracers) > MAX_TRACERS:
        raise InputError(f"there can be {MAX_TRACERS} at most, not {len(tracers)}.")
    return tuple(_shape_or_file(tracer, TRACERS) for tracer in tracers)


def _shape_or_file(value: Any, table: _Table) -> str:
    """One of the shapes in the `table`, the word INPUT, or a file's name just as it was given."""
    if isinstance(value, Shape) and value.name in table:  # as after a change of units, which may leave the range
        return _checked_shape(value.name, list(value.numbers.values()), table)

    known = ", ".join(table)
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{p.shown(value)} is not one of {known}, or a file.")
    text = p.text(value)
    name, typed_numbers = _name_and_numbers(text)
    if name in table:
        if "," in text:
            raise p.has_a_comma(text)
        return _checked_shape(name, typed_numbers, table)
    if name == INPUT and not typed_numbers:
        return INPUT

    before_colon, _, _ = text.partition(":")
    if before_colon in _RESERVED_WORDS:  # a shape of another parameter
        raise InputError(f"{p.shown(text)} is not one of {known}. For a file, write ./{before_colon}.")
    return text


def _name_and_numbers(text: str) -> tuple[str, list[str]]:
    """The parts of a `text` that may be a shape. The name is empty if the text begins with a separator."""
    typed_name, *typed_numbers = _SEPARATOR.split(text.strip())
    name = p.word(typed_name) if typed_name else ""
    return name, typed_numbers


def _checked_shape(name: str, given_numbers: Sequence[Any], table: _Table) -> Shape:
    """The shape `name`, with the defaults of those of its numbers that are not given."""
    wanted = table[name]
    if len(given_numbers) > len(wanted):
        raise InputError(f"{name} takes {len(wanted)} numbers at most.")
    numbers = {number.name: number.default for number in wanted}
    for number, given in zip(wanted, given_numbers, strict=False):
        numbers[number.name] = number.parse(given)
    return Shape.of(name, numbers)


def begins_as_shape(typed: str) -> bool:
    """Whether a text that is not yet parsed begins with the name of any shape, or with the word INPUT."""
    name, _numbers = _name_and_numbers(typed)
    return name in _RESERVED_WORDS


def names_data(value: str) -> bool:
    """Whether a parsed value stands for files or for data in memory."""
    return not isinstance(value, Shape) and value != INPUT


def files_of(value: str) -> list[Path]:
    """The files that a parsed value stands for. A shape has none, and nor has data in memory."""
    if not names_data(value) or isinstance(value, p.InMemory):
        return []
    files, _variable = file_and_variable(value)
    return files


def file_and_variable(text: str) -> tuple[list[Path], str | None]:
    """Split FILE:VARIABLE into the paths that FILE stands for and the variable's name, or None for a bare FILE."""
    files, _, variable = text.rpartition(":")
    if not files or os.path.lexists(text):  # a file may have a colon in its name
        return p.named_files(text), None
    return p.named_files(files), variable
