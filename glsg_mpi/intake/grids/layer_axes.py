"""The dimension along which a user's variables have their layers or their interfaces, and which end of it is the top.

Files count from the top, unless they say otherwise. They may say so in these ways, of which the first counts most:

1. a density along the dimension, or a coordinate that is described as counting "from the top" or "from the bottom";
2. the heights of the interfaces;
3. the dimension's own coordinate, as a height, a depth, a pressure, a temperature, a number or a word.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...parameters import units
from ...runtime.kernels import Array
from ..containers.variable import FileVariable
from ..meaning import known_names
from ..meaning.field_index import Part, VariableInFiles
from ..meaning.layers import Ends, is_called_interface, upward_sense
from ..meaning.oriented import OrientedVariable
from ..meaning.quantities import is_described_as, powers_of
from ..meaning.velocities import TEXT_KINDS, labels_in
from .mosaic import Mosaic

Level = tuple[int, ...]  # the index of a layer or an interface. It is empty for a variable that has just one

_DENSITY = units.Powers(length=-3, mass=1)
_DENSITY_WORDS = r"density|sigma.?([0-4]|theta)\b"
_DENSITIES_OF_WATER = (990, 1100)  # kg/m³
_HIGHEST = "top|upper|surface"
_LOWEST = "bottom|lower|deep"


class Order(NamedTuple):
    """Which way a file counts its layers, and what in it says so."""

    from_the_top: bool
    evidence: str  # the name of a variable. It is empty if nothing says


_USUAL_ORDER = Order(from_the_top=True, evidence="")


class LayerAxes:
    """Those of the `fields`, by their roles. Making it does not communicate.

    Attributes
    ----------
    count : how many layers there are.
    interfaces : the ends of any variables that tell them.
    order : that of the first field.
    """

    def __init__(self, fields: Mapping[str, Mosaic], count: int, others: Iterable[VariableInFiles]) -> None:
        """Among the `others` may be the interfaces, which then tell the order."""
        self.count = count
        self._pieces = {role: field.first for role, field in fields.items()}
        for field in fields.values():
            if len({_size_of(piece) for piece in field.pieces}) > 1:
                raise InputError(f"{field.variable.name} has more layers in some of the files than in others.")

        interfaces = [field.parts[0] for field in others if is_called_interface(field.variable)]
        if "h" in fields and self.size("h") == count + 1:
            interfaces.insert(0, Part(self._pieces["h"].container, self._pieces["h"].variable))
        self.interfaces = [ends for ends in map(Ends.of, interfaces) if ends]
        by_interfaces = next(filter(None, map(_order_of_interfaces, self.interfaces)), None)
        own = {
            role: _order_by_density(piece) or by_interfaces or _order_by_labels(piece) or _order_by_words(piece)
            for role, piece in self._pieces.items()
        }
        common = next(filter(None, own.values()), _USUAL_ORDER)
        self._orders = {role: order or common for role, order in own.items()}
        self.order, *_ = self._orders.values()

    def size(self, role: str) -> int:
        """How many layers or interfaces the variable in this role has."""
        return _size_of(self._pieces[role])

    def axis(self, role: str) -> int | None:
        """The place of those in its shape. None if it has just one."""
        return next(iter(self._pieces[role].further_axes), None)

    def is_from_the_top(self, role: str) -> bool:
        return self._orders[role].from_the_top

    def levels(self, role: str) -> list[Level]:
        """Where its file has each of them, from the top."""
        if self.axis(role) is None:
            return [()]
        in_file: list[Level] = [(index,) for index in range(self.size(role))]
        return in_file if self.is_from_the_top(role) else in_file[::-1]

    def in_words(self, role: str, level: Level) -> str:
        """What a message calls one level of the variable, as in "layer 2 of u"."""
        noun = "layer" if self.size(role) == self.count else "interface"
        return f"{noun} {self.levels(role).index(level) + 1} of {self._pieces[role].variable.name}"

    def objection_to_count(self, role: str, *, may_be_interfaces: bool) -> str | None:
        """What is wrong, unless the variable has a level for each layer, or if it may for each interface."""
        piece = self._pieces[role]
        name = piece.variable.name
        size = self.size(role)
        if size == self.count or (may_be_interfaces and size == self.count + 1):
            return None
        axis = self.axis(role)
        extent = "is one layer" if axis is None else f"has {size} along {piece.variable.dim_name(axis)}"
        lack = f"layer {size + 1} is not in the file" if size < self.count else f"layer {self.count + 1} has no gravity"
        return f"{name} {extent}, and gravities is for {self.count}, so {lack}"


def _size_of(piece: OrientedVariable) -> int:
    return piece.variable.shape[piece.further_axes[0]] if piece.further_axes else 1


def _variables_along(piece: OrientedVariable) -> Iterator[FileVariable]:
    """Those whose first dimension is that of the levels of the `piece`."""
    for axis in piece.further_axes:
        dim = piece.variable.dims[axis]
        for variable in piece.container.variables.values():
            if dim and dim in (variable.name, *variable.dims[:1]) and variable.shape[:1] == (_size_of(piece),):
                yield variable


def _lines_along(piece: OrientedVariable) -> Iterator[FileVariable]:
    """Those of them that have one number for each level."""
    return (variable for variable in _variables_along(piece) if variable.is_real and len(variable.shape) == 1)


def _order_of(line: FileVariable, downward: Array) -> Order | None:
    """That of a `line`, for which these numbers grow `downward`. None unless they rise or fall throughout."""
    steps = np.diff(downward)
    if (steps > 0).all() or (steps < 0).all():
        return Order(from_the_top=bool(steps[0] > 0), evidence=line.name)
    return None


def _order_by_density(piece: OrientedVariable) -> Order | None:
    """By a density, or by a coordinate that says in words which way it counts."""
    for line in _lines_along(piece):
        values = line.read_coordinates()
        if is_described_as(line, "from.the.bottom"):
            return _order_of(line, -values)
        if is_described_as(line, "from.the.top") and line.short_name.lower() in known_names.LAYER_NUMBERS:
            return _order_of(line, values)
        if _is_density(line, values, is_dimension=line.name in piece.variable.dims):
            return _order_of(line, values)
    return None


def _is_density(line: FileVariable, values: Array, *, is_dimension: bool) -> bool:
    if is_described_as(line, "jump|difference|step"):
        return False
    lightest, heaviest = _DENSITIES_OF_WATER
    looks_like_one = is_dimension and bool(((lightest < values) & (values < heaviest)).all())
    is_in_sigma_units = line.text("units").lower() == "sigma" and values.min() > 1  # a density less 1000 kg/m³
    is_said_to_be = powers_of(line) == _DENSITY or is_described_as(line, _DENSITY_WORDS) or is_in_sigma_units
    return is_said_to_be or line.short_name.lower() in known_names.DENSITIES or looks_like_one


def _order_by_labels(piece: OrientedVariable) -> Order | None:
    """By the dimension's own coordinate."""
    line = next((line for line in _lines_along(piece) if line.name in piece.variable.dims), None)
    if line is None:
        return None
    values = line.read_coordinates()
    powers = powers_of(line)
    if powers == units.PRESSURE:
        return _order_of(line, values)
    if line.text("units").lower() in ("k", "kelvin"):  # a potential temperature
        return _order_of(line, -values)
    if (values <= 0).all():  # which are heights under the surface, whatever they are called
        return _order_of(line, -values)

    sense = upward_sense(line)
    if powers != units.LENGTH and line.short_name.lower() in known_names.DIMENSIONS_OF_MOM:
        sense = None  # it says positive = up of layers that it counts from the top
    if sense:
        return _order_of(line, -sense * values)
    counts_backward = (np.diff(values) == -1).all()
    return _order_of(line, values) if counts_backward else None


def _order_by_words(piece: OrientedVariable) -> Order | None:
    """By labels such as "lower" and "upper"."""
    for line in _variables_along(piece):
        if line.dtype.kind in TEXT_KINDS:
            first, *_, last = labels_in(line)
            if re.search(_LOWEST, first) and re.search(_HIGHEST, last):
                return Order(from_the_top=False, evidence=line.name)
    return None


def _order_of_interfaces(ends: Ends) -> Order | None:
    """None if they are displacements, or may count either way."""
    return Order(ends.last_is_lowest, ends.first.name) if ends.are_apart and ends.sense else None
