"""Makes a container of xarray Datasets: a user's own, or the groups of a file that xarray has opened."""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import cftime
import numpy as np
import xarray as xr

from ...runtime.kernels import Array
from ...storage.netcdf_rules import RANGE_ATTRIBUTES, is_packed
from ...storage.safe.hdf5 import plain_attribute
from .faults import reading
from .variable import Block, Container, Dims, FileVariable, constant

# Decoding is by block, in `FileVariable.read`. open_groups ignores decode_cf=False, so each step is named.
UNDECODED: dict[str, Any] = {
    "mask_and_scale": False,
    "decode_times": False,
    "decode_timedelta": False,
    "decode_coords": False,
    "concat_characters": False,
    "cache": False,
}
_MADE_UP_DIMENSION = re.compile(r"phony_dim_\d+")  # what h5netcdf calls an axis that has no name


def open_groups(path: Path, store: Any, stack: ExitStack, **options: Any) -> dict[str, xr.Dataset]:
    """The undecoded groups of the file at `path`, until `stack` closes. `store` and `options` go to xarray."""
    with reading(path):
        groups = xr.open_groups(store, **options, **UNDECODED)
    for group in groups.values():
        stack.enter_context(group)
    return groups


def from_groups(name: str, groups: Mapping[str, xr.Dataset], *, netcdf: bool, decoded: bool = False) -> Container:
    """The container called `name`, of Datasets by the paths of their groups. The first is the root, "/".

    With `netcdf`, netCDF's default fill counts as missing. `decoded` says that xarray may have unpacked the values
    and turned the times into dates, as in a Dataset that a user passes.
    """
    full_names = {_prefix(path) + str(key) for path, group in groups.items() for key in group.variables}
    variables = {}
    for path, group in groups.items():
        prefix = _prefix(path)
        for key, variable in group.variables.items():
            full_name = prefix + str(key)
            dims = tuple(_full_dimension(str(dim), prefix, full_names) for dim in variable.dims)
            if _holds_times(variable, name):
                variables[full_name] = _times_as_numbers(full_name, name, variable, dims)
            else:
                variables[full_name] = _file_variable(full_name, name, variable, dims, netcdf=netcdf, decoded=decoded)
                if decoded and key in group.data_vars:
                    _list_labels(variables[full_name], group[key])

        time = plain_attribute(group.attrs.get("time"))  # a snapshot may have its time as an attribute
        if isinstance(time, int | float) and "glsg_file" not in group.attrs:
            variables.setdefault(prefix + "time", constant(prefix + "time", name, time))
    root = next(iter(groups.values()))
    return Container(name, variables, _plain_attributes(root.attrs))


def _prefix(group_path: str) -> str:
    """What stands before the names of a group's variables: "a/b/" for the group "/a/b", and nothing for the root."""
    inner = group_path.strip("/")
    return f"{inner}/" if inner else ""


def _full_dimension(dim: str, prefix: str, full_names: set[str]) -> str | None:
    """The full name of a dimension's coordinate, which may be in a group further up than `prefix`."""
    if _MADE_UP_DIMENSION.fullmatch(dim):
        return None
    groups = prefix.split("/")[:-1]
    while groups:
        candidate = "/".join([*groups, dim])
        if candidate in full_names:
            return candidate
        groups.pop()
    return dim


def _plain_attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key): plain_attribute(value) for key, value in attrs.items()}


def _file_variable(
    name: str, file: str, variable: xr.Variable, dims: Dims, *, netcdf: bool, decoded: bool
) -> FileVariable:
    variable = with_plain_values(variable)
    attrs = _plain_attributes(variable.attrs)
    for key in _stale_limits(variable):
        del attrs[key]
    is_unpacked = decoded and "scale_factor" not in attrs
    for key in ("coordinates", "grid_mapping"):  # decoding moves these attributes
        if variable.encoding.get(key):
            attrs[key] = variable.encoding[key]
    came_from_file = not decoded or "source" in variable.encoding
    return FileVariable(
        name=name,
        file=file,
        shape=variable.shape,
        dtype=variable.dtype,
        dims=dims,
        attrs=attrs,
        raw=partial(_read_block, variable, file),
        netcdf=netcdf and came_from_file,
        encoding=variable.encoding if is_unpacked else None,
    )


def _list_labels(variable: FileVariable, array: xr.DataArray) -> None:
    """List the `array`'s times, levels and the like as its coordinates, as a file would."""
    plane = set(array.dims[-2:])
    labels = [str(name) for name, label in array.coords.items() if plane.isdisjoint(label.dims)]
    variable.attrs["coordinates"] = " ".join(dict.fromkeys([*variable.text("coordinates").split(), *labels]))


def with_plain_values(variable: xr.Variable) -> xr.Variable:
    """The same variable, with its unit as an attribute if its values are a Quantity of pint, as MetPy's are."""
    if not hasattr(variable._data, "magnitude"):  # not .data, which would load a variable that is still in its file
        return variable
    attrs = {**variable.attrs, "units": f"{variable.data.units:D}"}
    return xr.Variable(variable.dims, variable.data.magnitude, attrs, variable.encoding)


def _stale_limits(variable: xr.Variable) -> list[str]:
    """The attributes that give the valid range of packed numbers, on floats that are no longer packed.

    Most operations of xarray drop the packing and keep the attributes.
    """
    if variable.dtype.kind != "f" or is_packed({*variable.attrs, *variable.encoding}):
        return []
    types = {key: np.asarray(variable.attrs[key]).dtype for key in RANGE_ATTRIBUTES if key in variable.attrs}
    was_stored_as = np.dtype(variable.encoding.get("dtype", variable.dtype))
    return [key for key, kind in types.items() if kind.kind in "iu" and kind.itemsize <= 2 and kind != was_stored_as]


def _read_block(variable: xr.Variable, file: str, block: Block) -> Array:
    with reading(file):
        return variable[block].values


def _holds_times(variable: xr.Variable, file: str) -> bool:
    """Whether xarray has decoded the variable into dates or durations, numpy's or cftime's."""
    if variable.dtype.kind in "Mm":
        return True
    if variable.dtype.kind != "O" or not variable.size:
        return False
    with reading(file):
        first = variable.values.flat[0]
    return isinstance(first, cftime.datetime)


def _times_as_numbers(name: str, file: str, variable: xr.Variable, dims: Dims) -> FileVariable:
    """Decoded times as numbers again: in the file's own units, where they came from a file."""
    encoding = {key: variable.encoding[key] for key in ("units", "calendar") if key in variable.encoding}
    encoding["dtype"] = float
    with reading(file):
        encoded = xr.conventions.encode_cf_variable(xr.Variable(variable.dims, variable.values, encoding=encoding))
        numbers = encoded.values
    kind_of_time = {key: variable.attrs[key] for key in ("standard_name",) if key in variable.attrs}
    return constant(name, file, numbers, dims, {**encoded.attrs, **kind_of_time})
