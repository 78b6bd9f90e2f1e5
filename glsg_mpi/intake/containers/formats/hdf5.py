"""Plain HDF5, for which xarray has no back end: the files of Dedalus and fluidsim, and our own.

All access goes through `Hdf5File`, so that any damage gives a plain message. The reader of JLD2 uses it too.
"""

import math
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from xarray.backends import CachingFileManager

from ....errors import InputError
from ....runtime.kernels import Array
from ....storage.safe.hdf5 import open_to_read, plain_attribute
from ..faults import reading, unreadable
from ..variable import Block, Container, FileVariable, constant
from .virtual_datasets import count_whole_records

_AXIS_LABELS = ("x", "y", "t")
_LEAST_FILL = 999  # HDF5 gives every dataset a fill value, by default 0. Only a large one can mean "missing".
_JULIA_TYPES = "_types/"  # the group in which JLD2 describes its types
_BARE_DIMENSION = "This is a netCDF dimension but not"  # how netCDF-4 marks a dimension that has no coordinate


@dataclass(frozen=True)
class DatasetAxis:
    """What HDF5 knows of one axis of a dataset."""

    label: str  # empty if it has none
    scales: list[str]  # the full names of the coordinates that are attached to it


class Hdf5File:
    """A file that can be read until `stack` closes. A name is a full one, as in grid/Nx.

    There may be more files than a process can hold open, so it is closed and opened again at need. Hence keep the
    name of a dataset for later, and not the dataset.
    """

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.path = path
        self._manager = CachingFileManager(open_to_read, path)
        stack.callback(self._manager.close)

    def has(self, name: str) -> bool:
        with reading(self.path):
            return name in self._manager.acquire()

    def item(self, name: str) -> h5py.HLObject:
        """The group or dataset `name`, which must be there."""
        with reading(self.path):
            return self._manager.acquire()[name]

    def get(self, name: str) -> h5py.HLObject | None:
        """The group or dataset `name`, or None."""
        with reading(self.path):
            return self._manager.acquire().get(name)

    def read(self, name: str, block: tuple[slice, ...] = ()) -> Any:
        """A block of the dataset `name`, or by default all of it."""
        with reading(self.path):
            return self._manager.acquire()[name][block]

    def all_names(self) -> list[str]:
        """The names of all groups and datasets at any depth, and of the datasets that it links to in other files."""
        names: list[object] = []
        with reading(self.path):
            file = self._manager.acquire()

            def note_if_external(name: str, link: object) -> None:
                if isinstance(link, h5py.ExternalLink) and isinstance(file.get(name), h5py.Dataset):
                    names.append(name)

            file.visit(names.append)  # which follows no link, and gives one name of an item that has several
            file.visititems_links(note_if_external)
        return [self._as_text(name) for name in names]

    def members(self, group: str) -> list[str]:
        """The short names of what lies directly in `group`."""
        with reading(self.path):
            names = list(self._manager.acquire()[group].keys())
        return [self._as_text(name) for name in names]

    def attributes(self, item: h5py.HLObject) -> dict[str, Any]:
        """The attributes of a group or dataset, as Python numbers and texts where they are single values."""
        with reading(self.path):
            stored = item.attrs
            keys = list(stored)
        attrs = {}
        for key in map(self._as_text, keys):
            if key.endswith("_LIST"):  # HDF5's own links between a dataset and its coordinates
                continue
            with reading(self.path):
                try:
                    value = stored[key]
                except (OSError, TypeError):  # a type that only its writer knows, as Julia's are
                    continue
            attrs[key] = plain_attribute(value)
        return attrs

    def shape(self, item: h5py.HLObject | None) -> tuple[int, ...] | None:
        """The shape of a dataset. None for anything else, and for a dataset that has no values at all."""
        if not isinstance(item, h5py.Dataset):
            return None
        with reading(self.path):
            return item.shape

    def dtype(self, dataset: h5py.Dataset) -> np.dtype[Any]:
        with reading(self.path):
            return dataset.dtype

    def axes(self, dataset: h5py.Dataset) -> list[DatasetAxis]:
        with reading(self.path):
            labels = [axis.label for axis in dataset.dims]
            scales_by_axis = [[scale.name for scale in axis.values()] for axis in dataset.dims]
        axes = []
        for label, scales in zip(labels, scales_by_axis, strict=True):
            names = [self._as_text(scale).lstrip("/") for scale in scales]
            axes.append(DatasetAxis(self._as_text(label), names))
        return axes

    def _as_text(self, name: object) -> str:
        """h5py gives bytes for a name that is not UTF-8, and None for that of a dataset which no group holds."""
        if not isinstance(name, str):
            raise unreadable(self.path, f"something in it has the name {name!r}")
        return name


def is_hdf5(path: Path) -> bool:
    with reading(path):
        return bool(h5py.is_hdf5(path))


def open_hdf5(path: Path, stack: ExitStack) -> Container:
    """Every dataset in every group is a variable, but for the bookkeeping of the library that wrote the file."""
    file = Hdf5File(path, stack)
    variables = {}
    axis_labels: dict[str, str] = {}  # x, y or t, by the name of the coordinate
    for name in file.all_names():
        item = file.item(name)
        if isinstance(item, h5py.Group):
            time = file.attributes(item).get("time")  # as fluidsim has it
            if isinstance(time, int | float):
                variables[f"{name}/time"] = constant(f"{name}/time", str(path), time)
        elif file.shape(item) is not None and not name.startswith(_JULIA_TYPES):
            attrs = file.attributes(item)
            if str(attrs.get("NAME", "")).startswith(_BARE_DIMENSION):
                continue
            axes = file.axes(item)
            variables[name] = _file_variable(file, name, item, axes, attrs)
            axis_labels.update(_labelled_dimensions(axes))

    for name, label in axis_labels.items():
        if name in variables:
            variables[name] = replace(variables[name], attrs={"axis": label, **variables[name].attrs})
    return Container(str(path), variables, file.attributes(file.item("/")))


def _file_variable(
    file: Hdf5File, name: str, dataset: h5py.Dataset, axes: list[DatasetAxis], stored_attrs: dict[str, Any]
) -> FileVariable:
    """The variable of a dataset. What HDF5 or Dedalus say in their own ways is added to its attributes."""
    attrs = dict(stored_attrs)
    if "local_start" in attrs and not any(axis.label for axis in axes):
        raise InputError(
            f"{file.path} is one rank's part of a Dedalus set, without its axes. Name {file.path.parent}.h5."
        )
    if "grid_space" in attrs:  # Dedalus orders a vector's components like the axes
        attrs["components"] = "".join(label for label in _labelled_dimensions(axes).values() if label != "t")

    dtype = file.dtype(dataset)
    if dtype.kind in "fiu":
        with reading(file.path):
            fill = dataset.fillvalue
        if abs(float(fill)) >= _LEAST_FILL:
            attrs.setdefault("_FillValue", fill)

    return FileVariable(
        name=name,
        file=str(file.path),
        shape=file.shape(dataset) or (),
        dtype=dtype,
        dims=tuple(_dimension(axis) for axis in axes),
        attrs=attrs,
        raw=_DatasetReader(file, name).read,
        netcdf="_Netcdf4Dimid" in attrs,
    )


def _dimension(axis: DatasetAxis) -> str | None:
    """The name of an axis: that of its coordinate, or else its label."""
    if not axis.scales:
        return axis.label or None
    # Dedalus attaches several scales to its time axis, of which sim_time is the model's.
    return next((scale for scale in axis.scales if "sim_time" in scale), axis.scales[0])


def _labelled_dimensions(axes: list[DatasetAxis]) -> dict[str, str]:
    """The labels x, y and t that these axes have, by the names of their dimensions."""
    return {str(_dimension(axis)): axis.label for axis in axes if axis.label in _AXIS_LABELS}


class _DatasetReader:
    """Reads blocks of one dataset. It checks the dataset at the first, so that an unused one is never refused."""

    def __init__(self, file: Hdf5File, name: str) -> None:
        self._file = file
        self._name = name
        self._whole_records: float | None = None

    def read(self, block: Block) -> Array:
        """The block as it is stored, or NaN for a record that only some of a model's ranks have written."""
        if self._whole_records is None:
            self._whole_records = self._checked_records()
        values = np.asarray(self._file.read(self._name, block))
        if block and (block[0].start or 0) >= self._whole_records:
            return np.full(values.shape, np.nan)
        return values

    def _checked_records(self) -> float:
        """How many records are whole, which is without limit unless the dataset is virtual."""
        dataset = self._file.item(self._name)
        with reading(self._file.path):
            is_on_grid = np.all(dataset.attrs.get("grid_space", True))
            is_virtual = dataset.is_virtual
        if not is_on_grid:
            raise InputError(f"{self._name} holds spectral coefficients; have it saved on the grid.")
        return count_whole_records(dataset, self._file.path) if is_virtual else math.inf
