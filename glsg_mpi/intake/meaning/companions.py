"""A companion is a variable that goes with the points of a field: a longitude, a mask, a depth or f.

It may lie in another file, such as a model's grid file, and may lack some of the field's dimensions.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...runtime.kernels import Array
from ..containers.variable import Container, FileVariable
from .oriented import OrientedVariable


@dataclass(frozen=True, eq=False)
class Companion:
    """`along` has, for each axis of the `variable` that the field shares, the field's own axis."""

    variable: FileVariable
    along: dict[int, int]
    is_coordinate: bool = False  # then its valid range and its fill value may be stale

    def spans(self, field: OrientedVariable, axis: str) -> bool:
        """Whether it changes along the field's "x", "y" or "t"."""
        return axis in field.order and field.order[axis] in self.along.values()

    def is_mesh(self, field: OrientedVariable) -> bool:
        """Whether it has a value for each point of the plane."""
        return self.spans(field, "x") and self.spans(field, "y")

    def read(self, field: OrientedVariable, record: int, rows: slice, columns: slice) -> Array:
        """Its values at the points that `field.read` gives. On an axis of its own, such as depth, the first."""
        of_field = field.block(record, rows, columns)
        block = [slice(0, 1)] * len(self.variable.shape)
        for own_axis, field_axis in self.along.items():
            block[own_axis] = of_field[field_axis]
        read = self.variable.read_coordinates if self.is_coordinate else self.variable.read
        values = read(tuple(block))

        shape = (len(range(field.size("y"))[rows]), len(range(field.size("x"))[columns]))
        own_axis_of = {field_axis: own_axis for own_axis, field_axis in self.along.items()}
        y_axis, x_axis = (own_axis_of.get(field.order[axis]) for axis in ("y", "x"))
        if y_axis is not None and x_axis is not None and x_axis < y_axis:
            return values.reshape(shape[::-1]).T
        rows_and_columns = (1 if y_axis is None else shape[0], 1 if x_axis is None else shape[1])
        return np.broadcast_to(values.reshape(rows_and_columns), shape)

    def as_in_each_file(self, first: OrientedVariable) -> Callable[[OrientedVariable, int, slice, slice], Array]:
        """Like `read`, for a companion of the `first` tile of a field. Each other tile gives its own of that name."""

        def read(field: OrientedVariable, record: int, rows: slice, columns: slice) -> Array:
            is_beside_field = first.container.variables.get(self.variable.name) is self.variable
            own = field.container.variables.get(self.variable.name) if is_beside_field else None
            return replace(self, variable=own or self.variable).read(field, record, rows, columns)

        return read

    def sample(self, field: OrientedVariable) -> Array:
        """Its values on three rows of the first record."""
        rows = [field.size("y") * quarter // 4 for quarter in (1, 2, 3)]
        return np.concatenate([self.read(field, 0, slice(row, row + 1), slice(None)) for row in rows])


def companions(
    field: OrientedVariable, containers: list[Container], is_wanted: Callable[[FileVariable], object]
) -> Iterator[Companion]:
    """The wanted variables that fit the points of `field`. Those of its own file come first.

    Other files that hold the field are passed over, since they are other tiles or other times of it.
    """
    others = [container for container in containers if field.variable.name not in container.variables]
    for container in (field.container, *others):
        for variable in container.variables.values():
            is_the_field = container is field.container and variable.name == field.variable.name
            if variable.is_real and not is_the_field and is_wanted(variable):
                along = shared_axes(variable, field, in_same_file=container is field.container)
                if {field.order["x"], field.order["y"]} & set(along.values()):
                    yield Companion(variable, along)


def shared_axes(variable: FileVariable, field: OrientedVariable, *, in_same_file: bool) -> dict[int, int]:
    """For each axis of `variable` that `field` has too, the field's. It is empty for a variable of other points."""
    stored = field.variable
    if variable.name in stored.dims and variable.shape and not any(variable.dims):  # HDF5's own kind of coordinate
        variable = replace(variable, dims=(variable.name, *variable.dims[1:]))
    plane = sorted((field.order["y"], field.order["x"]))
    field_axis_of = {stored.dim_name(axis): axis for axis, dim in enumerate(stored.dims) if dim}
    along = {}
    for axis, dim in enumerate(variable.dims):
        field_axis = field_axis_of.get(variable.dim_name(axis)) if dim else None
        if field_axis is None:
            continue
        has_chosen_index = field_axis in stored.picks and stored.picks[field_axis] < variable.shape[axis]
        if has_chosen_index or variable.shape[axis] == stored.shape[field_axis]:
            along[axis] = field_axis
        elif field_axis in plane:
            return {}

    long_axes = [axis for axis, size in enumerate(variable.shape) if size > 1 and axis not in along]
    shared_in_plane = [axis for axis in plane if axis in along.values()]
    if len(shared_in_plane) == 2:
        return along
    if shared_in_plane:  # with another long axis, it lies on the faces of the cells, or holds their bounds
        return {} if long_axes else along

    # No name ties it to the plane. Its shape may, unless its own file gives its axes other names.
    has_other_names = in_same_file and all(variable.dims) and all(stored.dims)
    last_two = long_axes[-2:]
    if not has_other_names and [variable.shape[axis] for axis in last_two] == [stored.shape[axis] for axis in plane]:
        return along | dict(zip(last_two, plane, strict=True))
    return along
