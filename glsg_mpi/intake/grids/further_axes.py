"""The dimensions of a flow besides its map and its time, such as levels and members.

The height and the velocities must have the same ones. Each may have them in its own order, and under its own names.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...parameters import units
from ...runtime.kernels import Array
from ..meaning.axes import role_of
from ..meaning.oriented import OrientedVariable
from .mosaic import Mosaic

Indices = tuple[int, ...]  # one on each further axis


class _Axis(NamedTuple):
    """One further axis of one variable."""

    name: str
    size: int
    labels: Array | None  # the numbers of its coordinate
    units: str
    is_vertical: bool

    def has_points_of(self, other: "_Axis") -> bool:
        if self.labels is None or other.labels is None:
            return self.size == other.size
        return np.array_equal(self.labels.astype(np.float32), other.labels.astype(np.float32))

    def in_words(self, index: int) -> str:
        if self.labels is None:
            return f"{self.name} {index}"
        return f"{self.name} {self.labels[index]:g} {self.units}".rstrip()


class FurtherAxes:
    """Those of the `fields`, in the order in which the first of them has them. Making it does not communicate."""

    def __init__(self, fields: Mapping[str, Mosaic]) -> None:
        self._axes: list[_Axis] = []
        self._places: dict[str, list[int]] = {}  # by role: for each of its own axes, the first field's
        if not fields:  # as in layers, which are the only such axis
            return
        first, *_ = fields.values()
        self._axes = _axes_of(first.first)
        for role, field in fields.items():
            self._places[role] = self._matched(field, first)

    def _matched(self, field: Mosaic, first: Mosaic) -> list[int]:
        own = _axes_of(field.first)
        if any(_sizes(_axes_of(piece)) != _sizes(own) for piece in field.pieces):
            raise InputError(f"{field.variable.name} has other levels or members in some of the files than in others.")
        names = [axis.name for axis in self._axes]
        has_same_names = sorted(axis.name for axis in own) == sorted(names)
        places = [names.index(axis.name) for axis in own] if has_same_names else list(range(len(own)))
        if len(own) == len(names) and all(map(_Axis.has_points_of, own, (self._axes[place] for place in places))):
            return places
        example = (own or self._axes)[-1].name
        raise InputError(
            f"{first.variable.name} and {field.variable.name} are not on the same levels or members: the one has "
            f"{_extents(self._axes)}, and the other {_extents(own)}. Save them on the same ones, in the same order, or "
            f"choose one by its index, as in --select {example}=0."
        )

    @property
    def count(self) -> int:
        """How many maps one record has."""
        return math.prod(_sizes(self._axes))

    @property
    def has_vertical(self) -> bool:
        """Whether some of those maps lie above others."""
        return any(axis.is_vertical for axis in self._axes)

    def __iter__(self) -> Iterator[Indices]:
        return itertools.product(*map(range, _sizes(self._axes)))

    def of_role(self, role: str, indices: Indices) -> Indices:
        """The same `indices`, in the order in which the variable in this role has its axes."""
        return tuple(indices[place] for place in self._places[role]) if indices else ()

    def in_words(self, indices: Indices) -> str:
        """Where one map lies, as in "level 500 hPa". It is empty if there are no further axes."""
        return ", ".join(map(_Axis.in_words, self._axes, indices))


def _axes_of(piece: OrientedVariable) -> list[_Axis]:
    axes = []
    for axis in piece.further_axes:
        name = piece.variable.dim_name(axis)
        size = piece.variable.shape[axis]
        coordinate = piece.container.variables.get(piece.variable.dims[axis] or "")
        labels = None
        stated = ""
        if coordinate and coordinate.is_real and coordinate.shape == (size,):
            labels = coordinate.read_coordinates()
            stated = coordinate.text("units")
        is_vertical = role_of(piece.container, piece.variable.dims[axis]) == "z"
        axes.append(_Axis(name, size, labels, stated if units.is_stated(stated) else "", is_vertical))
    return axes


def _sizes(axes: list[_Axis]) -> list[int]:
    return [axis.size for axis in axes]


def _extents(axes: list[_Axis]) -> str:
    spans = [f"{axis.in_words(0)} to {axis.in_words(axis.size - 1)}" for axis in axes]
    return " and ".join(spans) or "none"
