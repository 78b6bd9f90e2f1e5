"""Which axes of a variable are x, y and time. An axis is given by its place in the variable's shape."""

import re
from dataclasses import replace

from cf_xarray.criteria import coordinate_criteria

from ...variables.axes import axis_named
from ..containers.variable import Container, FileVariable
from . import known_names

_CF_AXES = {"X": "x", "Y": "y", "T": "t", "Z": "z", "longitude": "x", "latitude": "y"}  # cf_xarray's names, and ours
_DEFAULT_DIMENSION = r"dim_?\d"  # in the name that a library gives an axis which the user did not name


def cf_axis(coordinate: FileVariable) -> str | None:
    """x, y, z or t, if a coordinate's attributes say that it is that, by the CF conventions."""
    for cf_name, role in _CF_AXES.items():
        for attribute, telling_values in coordinate_criteria[cf_name].items():
            if coordinate.text(attribute).lower() in [value.lower() for value in telling_values]:
                return role
    return "t" if " since " in coordinate.text("units") else None


def role_of(container: Container, dim: str | None) -> str | None:
    """x, y, z or t, if the attributes of the dimension's coordinate tell, or else the dimension's name."""
    if dim is None:
        return None
    by_attributes = cf_axis(container.variables[dim]) if dim in container.variables else None
    short_name = dim.rsplit("/", 1)[-1]
    return by_attributes or axis_named(short_name)


def time_axis(container: Container, field: FileVariable) -> int | None:
    """The axis that is time by its role. Failing that, one of three long axes may be, unless it is named otherwise."""
    if field.axis_of_steps is not None:
        return field.axis_of_steps
    roles = [role_of(container, dim) for dim in field.dims]
    named_time = [axis for axis, role in enumerate(roles) if role == "t"]
    if named_time:  # a forecast has two, and the one that tells its records apart is the first that is long
        return next((axis for axis in named_time if field.shape[axis] > 1), named_time[0])
    long_axes = [axis for axis, size in enumerate(field.shape) if size != 1]
    if len(long_axes) != 3:
        return None

    times = container.near(field, *known_names.TIMES)
    for axis in long_axes:
        if field.dims[axis] and any(time.dims == (field.dims[axis],) for time in times):
            return axis

    # Time comes first, unless only the last axis is as long as the file's list of times.
    first, _, last = long_axes
    fits_last = bool(times) and times[0].shape == (field.shape[last],)
    guess = last if fits_last and field.shape[last] != field.shape[first] else first
    dim = field.dims[guess]
    return guess if dim is None or re.search(_DEFAULT_DIMENSION, dim) else None


def with_named_layers(container: Container, field: FileVariable, count: int) -> FileVariable:
    """The `field`, with the name layer for an axis that has none, and that suits so many layers or their interfaces.

    That axis would otherwise pass for time. It is the one before the map, or else the last. Any before it is time.
    """
    long_axes = [axis for axis, size in enumerate(field.shape) if size != 1]
    unnamed = [axis for axis in long_axes if re.search(_DEFAULT_DIMENSION, field.dim_name(axis))]
    if len(long_axes) not in (3, 4) or any(role_of(container, dim) == "z" for dim in field.dims):
        return field
    places = [long_axes[-3], long_axes[-1]] if unnamed == long_axes else [long_axes[-3]]
    layer = next((axis for axis in places if axis in unnamed and field.shape[axis] in (count, count + 1)), None)
    if layer is None:
        return field
    times = container.near(field, *known_names.TIMES)
    if len(long_axes) == 3 and any(time.shape == (field.shape[layer],) for time in times):
        return field

    dims = list(field.dims)
    dims[layer] = "layer"
    if len(long_axes) == 4 and long_axes[0] in unnamed:
        dims[long_axes[0]] = "time"
    return replace(field, dims=tuple(dims))


def space_axes(container: Container, field: FileVariable) -> list[int]:
    """The axes that are not time and not of length one."""
    time = time_axis(container, field)
    return [axis for axis, size in enumerate(field.shape) if size != 1 and axis != time]


def other_axes(container: Container, field: FileVariable) -> list[int]:
    """The space axes past the two of the plane, as far as names and places tell: vertical ones, then leading ones."""
    axes = space_axes(container, field)
    roles = {axis: role_of(container, field.dims[axis]) for axis in axes}
    vertical = [axis for axis in axes if roles[axis] == "z"]
    unknown = [axis for axis in axes if roles[axis] not in ("x", "y", "z")]
    surplus = max(0, len(axes) - 2)
    return (vertical + unknown)[:surplus]


def mesh_axis(mesh: FileVariable) -> int:
    """The axis along which a two-dimensional coordinate changes most."""
    corner = mesh.read_coordinates((slice(0, 2), slice(0, 2)))
    change_along_first = abs(corner[1, 0] - corner[0, 0])
    change_along_second = abs(corner[0, 1] - corner[0, 0])
    return 1 if change_along_second >= change_along_first else 0


def x_comes_first(container: Container, field: FileVariable, first: int, second: int) -> bool:
    """Whether x is the first of the two axes of a field's plane. If nothing in the file tells, it is not."""
    first_role = role_of(container, field.dims[first])
    second_role = role_of(container, field.dims[second])
    if first_role in ("x", "y") or second_role in ("x", "y"):
        return first_role == "x" or second_role == "y"

    # The dimensions tell nothing, so go by a variable that is called x.
    called_x = container.near(field, "x")
    if not called_x:
        return False
    x = called_x[0]
    if len(x.dims) == 1 and x.dims[0] and x.dims[0] in (field.dims[first], field.dims[second]):
        return x.dims[0] == field.dims[first]
    first_size = field.shape[first]
    second_size = field.shape[second]
    if x.shape == (first_size, second_size):
        return mesh_axis(x) == 0
    if x.shape == (first_size, 1):  # a column
        return True
    if x.shape != (first_size,) or first_size == second_size:
        return False
    if abs(first_size - second_size) > 1:
        return True
    # One point more may be an end point, so y must fit the second axis too.
    called_y = container.near(field, "y")
    return bool(called_y) and called_y[0].shape == (second_size,)
