"""A variable together with which of its axes are y, x and time, so that it can be read as [y, x]."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...parameters.balancing import FileBalancing
from ...parameters.constants import MAX_N
from ...parameters.reading import Reading
from ...parameters.sphere import SphereParameters
from ...runtime.kernels import Array
from ..containers.variable import Block, Container, FileVariable
from . import known_names
from .axes import other_axes, role_of, space_axes, time_axis, x_comes_first
from .coordinates import Coordinate, CoordinateSearch, find_times

_TAKE_ALL_LAYERS = " If they are layers that lie on one another, --gravities takes them all, in a box or on the sphere."


@dataclass(frozen=True, eq=False)
class OrientedVariable:
    """A `variable` of one file. `order` has the place in its shape of "y", of "x" and, if it has one, of "t"."""

    container: Container
    variable: FileVariable
    order: dict[str, int]
    origin: "OrientedVariable | None" = None  # what it was narrowed from

    def size(self, axis: str) -> int:
        """The number of points along x, y or t. A variable without time has one record."""
        return self.variable.shape[self.order[axis]] if axis in self.order else 1

    def dim(self, axis: str) -> str | None:
        """The file's dimension for x, y or t."""
        return self.variable.dims[self.order[axis]]

    def coordinate(self, axis: str, role: str) -> Coordinate | None:
        """The coordinate along x or y, if the file has one. `role` says whether the variable is h, u or v."""
        return CoordinateSearch(self.container, self.variable, role, axis, self.dim(axis), self.size(axis)).find()

    @cached_property
    def times(self) -> Coordinate | None:
        """The times of its records, if the file gives them."""
        return self._find_times(of_starts=False)

    @cached_property
    def starts(self) -> Coordinate | None:
        """When the forecast of each record began, if each is a forecast of its own."""
        return self._find_times(of_starts=True)

    def _find_times(self, *, of_starts: bool) -> Coordinate | None:
        dim = self.dim("t") if "t" in self.order else None
        return find_times(self.container, self.variable, dim, self.size("t"), of_starts=of_starts)

    def labels(self, axis: str) -> Coordinate | None:
        """The values of the dimension x or y itself, which on a curvilinear grid only tell its lines apart."""
        own = self.container.variables.get(self.dim(axis) or "")
        is_usable = own and own.is_real and own.shape == (self.size(axis),)
        return Coordinate(own.read_coordinates(), own) if own and is_usable else None

    @property
    def further_axes(self) -> list[int]:
        """The axes that are not x, y or time, and have several points: levels, members and the like."""
        return [axis for axis, size in enumerate(self.variable.shape) if size > 1 and axis not in self.order.values()]

    def narrowed(self, further: tuple[int, ...]) -> "OrientedVariable":
        """The same variable, at these indices on its `further_axes`."""
        variable = self.variable
        for axis, index in zip(self.further_axes, further, strict=False):
            variable = variable.narrowed(axis, index)
        return OrientedVariable(self.container, variable, self.order, origin=self) if further else self

    @property
    def whole(self) -> "OrientedVariable":
        """The variable with all its levels and members."""
        return self.origin or self

    def block(self, record: int, rows: slice, columns: slice) -> Block:
        """The part of the stored variable that holds these points of one record."""
        block = [slice(0, 1)] * len(self.variable.shape)
        for axis, index in self.variable.picks.items():
            block[axis] = slice(index, index + 1)
        block[self.order["y"]] = rows
        block[self.order["x"]] = columns
        if "t" in self.order:
            block[self.order["t"]] = slice(record, record + 1)
        return tuple(block)

    def read(self, record: int, rows: slice, columns: slice) -> Array:
        """A block [y, x] of one record. Each axis runs the way that it does in the file."""
        stored = self.variable.read(self.block(record, rows, columns))
        values = np.moveaxis(stored, (self.order["y"], self.order["x"]), (-2, -1))
        return values.reshape(values.shape[-2:])


def find_axes(
    container: Container, field: FileVariable, options: Reading, like: OrientedVariable | None = None
) -> OrientedVariable:
    """Orient a field. If its dimensions do not tell x from y, it is oriented as `like` is."""
    first, second = _plane(container, field, options)
    is_told = any(role_of(container, field.dims[axis]) in ("x", "y") for axis in (first, second))
    if like and not is_told:
        x_is_first = _x_comes_first_as_in(like, field.dims[first])
    elif options.axes:
        x_is_first = options.axes == "xy"
    else:
        x_is_first = x_comes_first(container, field, first, second)

    return oriented(container, field, [first, second], x_is_first=x_is_first)


def oriented(container: Container, field: FileVariable, plane: list[int], *, x_is_first: bool) -> OrientedVariable:
    """A field whose two horizontal axes are the `plane`, in the file's order."""
    y, x = reversed(plane) if x_is_first else plane
    order = {"y": y, "x": x}
    time = time_axis(container, field)
    if time is not None and time not in plane:
        order["t"] = time
    return OrientedVariable(container, field, order)


def _plane(container: Container, field: FileVariable, options: Reading) -> list[int]:
    """The two horizontal axes of a field, in the file's order. Most jobs refuse anything but one layer."""
    further = other_axes(container, field)
    if options.layer_count and len(further) > 1:
        raise InputError(
            f"{field.name} has {_extents(field, further)}, and only one of those can be its layers. Choose on the "
            f"other by its index, as in --select {field.dim_name(further[-1])}=0."
        )
    if further and not (options.takes_every_level or options.layer_count):
        has_degrees = any(re.match(known_names.ANGLE_PATTERN, dim.lower()) for dim in field.dims if dim)
        may_be_a_globe = has_degrees and isinstance(options, FileBalancing)
        raise InputError(
            f"{field.name} has {_extents(field, further)}, and must be one layer on x and y, with or without time. "
            f"Choose one by its index, as in --select {field.dim_name(further[-1])}=0."
            + (_TAKE_ALL_LAYERS if isinstance(options, SphereParameters) else "")
            + (" If it is global and has no land, --geometry sphere splits them all." if may_be_a_globe else "")
        )
    plane = [axis for axis in space_axes(container, field) if axis not in further]
    for axis in plane:
        if role_of(container, field.dims[axis]) == "z" and not options.axes:
            raise InputError(
                f"{field.name} lies along {field.dim_name(axis)}, which seems vertical. If it is not, give --axes."
            )
    if len(plane) != 2 or 0 in field.shape:
        raise InputError(f"{field.name} has the shape {field.shape}. It must be one layer on x and y.")
    if max(field.shape[axis] for axis in plane) > 2 * MAX_N:  # twice, to leave room for halos
        raise InputError(f"{field.name} has the shape {field.shape}; x and y need 4 to {MAX_N} points.")
    return plane


def _extents(field: FileVariable, axes: list[int]) -> str:
    return " and ".join(f"{field.shape[axis]} along {field.dim_name(axis)}" for axis in axes)


def _x_comes_first_as_in(like: OrientedVariable, first_dim: str | None) -> bool:
    """Whether x comes first in a field whose plane begins with `first_dim`, if it has the axes of `like`."""
    x_is_first_in_like = like.order["x"] < like.order["y"]
    second_dim_of_like = like.dim("y" if x_is_first_in_like else "x")
    is_transposed = bool(first_dim) and first_dim == second_dim_of_like
    return not x_is_first_in_like if is_transposed else x_is_first_in_like
