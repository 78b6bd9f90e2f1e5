"""Makes, extends and writes the variables of one HDF5 file, in a form that netCDF readers can open."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5a, h5d, h5p, h5s, h5t

from ...runtime.kernels import Array
from .hdf5 import Entry, Index, cannot_write

Shape = tuple[int, ...]

# HDF5 stores a variable that can grow in chunks. These are their sizes, in values.
_FIELD_CHUNK = 2**20  # about the most, for whole rows of one record of a field
_SERIES_CHUNK = 256  # for whole records of a series or a spectrum, though never less than one record

_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable."  # netCDF-4's own mark


class _Block(NamedTuple):
    """A rectangular part of a variable, as HDF5's reads and writes take it."""

    in_memory: h5s.SpaceID
    in_file: h5s.SpaceID
    size: int


class OpenFile:
    """An open file, whose values go through h5py's lowest layer, which takes a tenth of the time of its usual one.

    Whatever goes wrong inside h5py is raised as a StorageError, on this rank alone.
    """

    def __init__(self, path: Path, mode: str, *, output: Path | None = None, **options: Any) -> None:
        """`mode` and `options` are h5py's. If the file is read in order to write another, errors name that `output`."""
        self._output = output or path
        self._datasets: dict[str, h5d.DatasetID] = {}
        self._extended_shapes: dict[str, Shape] = {}  # saves asking HDF5 for those that `lay_out` has just set
        with self._h5py_errors():
            self._file = h5py.File(
                path,
                mode,
                rdcc_nbytes=0,  # with a chunk cache, HDF5 2.0 rewrites a whole chunk for each slab
                track_order=True,  # netCDF edits only files that track order
                libver=("earliest", "latest"),
                **options,
            )
        self._id = self._file.id

    def __enter__(self) -> "OpenFile":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file, unless it is closed. This is collective if it was opened through MPI-IO."""
        self._datasets.clear()
        with self._h5py_errors():
            self._file.close()

    def write(self, name: str, index: Index, values: Array) -> None:
        """Write the contiguous array `values` at `index` of the variable `name`."""
        block = self._block(name, index)
        if values.size != block.size:
            raise cannot_write(self._output, f"its {name} has the wrong shape")
        dataset = self._dataset(name)
        memory_type = h5t.NATIVE_DOUBLE if values.dtype == float else None  # given None, h5py works it out
        with self._h5py_errors():
            dataset.write(block.in_memory, block.in_file, values, memory_type)

    def read(self, name: str, index: Index) -> Array:
        """The values at `index` of the variable `name`, as doubles."""
        block = self._block(name, index)
        dataset = self._dataset(name)
        values = np.empty(block.in_memory.shape)
        with self._h5py_errors():
            dataset.read(block.in_memory, block.in_file, values)
        return values

    def lay_out(self, entries: list[Entry], attrs: dict[str, Any]) -> None:
        """Make or extend the variable of each entry, write all values but the slabs, and set the file's `attrs`.

        An axis must come before the variables that lie along it. A variable may have several entries.
        """
        lengths = {entry.name: _axis_length(entry) for entry in entries if entry.is_axis}
        shaped: set[str] = set()
        extended: set[str] = set()
        for entry in entries:
            if entry.name not in shaped:
                for axis in entry.dims:
                    if axis not in lengths:
                        lengths[axis] = self._stored_shape(axis)[0]
                shape = tuple(lengths[axis] for axis in entry.dims)
                if not self._has(entry.name):
                    self._create(entry, shape, joins_late=entry.grows and entry.dims[0] in extended)
                elif entry.grows:
                    self._extend(entry.name, shape)
                    extended.add(entry.name)
                shaped.add(entry.name)
            if not entry.is_in_slabs:
                self._write_entry(entry)
        with self._h5py_errors():
            root = self._file["/"]
        self._set_attributes(root, attrs)

    @contextmanager
    def _h5py_errors(self) -> Iterator[None]:
        """Goes around calls into h5py alone, since a KeyError or a RuntimeError of our own is a bug."""
        try:
            yield
        except (OSError, RuntimeError, KeyError) as error:  # h5py raises the last two for faults inside a file
            raise cannot_write(self._output, error) from error

    def _has(self, name: str) -> bool:
        with self._h5py_errors():
            return bool(self._id.links.exists(name.encode()))

    def _dataset(self, name: str) -> h5d.DatasetID:
        """The variable `name`, which is opened once and then kept open."""
        if name not in self._datasets:
            with self._h5py_errors():
                self._datasets[name] = h5d.open(self._id, name.encode())
        return self._datasets[name]

    def _stored_shape(self, name: str) -> Shape:
        dataset = self._dataset(name)
        with self._h5py_errors():
            return dataset.shape

    def _block(self, name: str, index: Index) -> _Block:
        """The block of the variable `name` that has `index` along the leading axes, and the whole of the others."""
        shape = self._extended_shapes.get(name) or self._stored_shape(name)
        ranges = [_as_range(part) for part in index] + [range(length) for length in shape[len(index) :]]
        corner = tuple(along.start for along in ranges)
        sides = tuple(len(along) for along in ranges)
        with self._h5py_errors():
            return _select_block(shape, corner, sides)

    def _create(self, entry: Entry, shape: Shape, *, joins_late: bool) -> None:
        """Make the variable of `entry`, and tie it to its axes as netCDF needs."""
        options = _creation_options(entry, shape, joins_late=joins_late)
        with self._h5py_errors():
            dataset = self._file.create_dataset(entry.name, shape, **options)
        missing = {"_FillValue": np.array([options["fillvalue"]])} if "fillvalue" in options else {}
        self._set_attributes(dataset, {**missing, "long_name": entry.long_name, "units": "1", **entry.attrs})
        with self._h5py_errors():
            if entry.is_axis:
                dataset.make_scale(f"{_NO_VARIABLE}{shape[0]:10}" if entry.is_bare_dimension else entry.name)
            else:
                for dimension, axis in zip(dataset.dims, entry.dims, strict=True):
                    dimension.attach_scale(self._file[axis])

    def _extend(self, name: str, shape: Shape) -> None:
        dataset = self._dataset(name)
        try:
            with self._h5py_errors():
                dataset.set_extent(shape)
        except TypeError as error:  # h5py's answer to another number of dimensions
            raise cannot_write(self._output, f"its {name} has the wrong shape") from error
        self._extended_shapes[name] = shape

    def _write_entry(self, entry: Entry) -> None:
        """Write the values of an entry that is not in slabs."""
        values = np.asarray(entry.values, order="C")
        if values.dtype == object:  # text, which h5py's usual layer converts
            with self._h5py_errors():
                self._file[entry.name][entry.index] = values[()]
        else:
            self.write(entry.name, entry.index, values)

    def _set_attributes(self, target: h5py.HLObject, attrs: dict[str, Any]) -> None:
        storable = {name: _as_attribute(value) for name, value in attrs.items() if value is not None}
        with self._h5py_errors():
            for name, value in storable.items():
                _set_attribute(target, name, value)


def _axis_length(axis: Entry) -> int:
    """The length that an axis has once this entry of it is written."""
    if axis.index:
        return _as_range(axis.index[0]).stop
    return len(axis.values)


def _as_range(part: int | slice) -> range:
    """The positions that one part of an `Index` covers."""
    if isinstance(part, slice):
        return range(part.start or 0, part.stop)
    return range(part, part + 1)


@functools.lru_cache(64)  # most variables of an output have the same block
def _select_block(shape: Shape, corner: Shape, sides: Shape) -> _Block:
    """The block with these `sides` that starts at `corner`, in a variable of this `shape`."""
    if not shape:
        return _Block(h5s.ALL, h5s.ALL, size=1)
    in_file = h5s.create_simple(shape)
    in_file.select_hyperslab(corner, sides)
    return _Block(h5s.create_simple(sides), in_file, size=math.prod(sides))


def _creation_options(entry: Entry, shape: Shape, *, joins_late: bool) -> dict[str, Any]:
    """The keywords of h5py's `create_dataset` for `entry`.

    A variable `joins_late` if its time axis already has records. It then has NaN in those.
    """
    options: dict[str, Any] = {"dtype": _stored_type(entry), "track_order": True}
    if entry.is_in_slabs:
        # MPI-IO cannot allocate from one rank, and filling would write everything twice.
        properties = h5p.create(h5p.DATASET_CREATE)
        properties.set_alloc_time(h5d.ALLOC_TIME_EARLY)
        options.update(dcpl=properties, fill_time="never")
    if options["dtype"] is float and not entry.is_axis:  # CF lets no axis have missing values
        options.update(fillvalue=np.nan)
    if joins_late:
        options.update(fill_time="alloc")
    if entry.grows:
        chunk = _field_chunk(shape) if entry.is_in_slabs else _series_chunk(shape)
        options.update(chunks=chunk, maxshape=(None, *shape[1:]))
    return options


def _stored_type(entry: Entry) -> Any:
    """Text and integers are stored as such, and all else in the entry's `dtype`."""
    if not entry.is_in_slabs:
        kind = np.asarray(entry.values).dtype.kind
        if kind == "O":
            return h5py.string_dtype()
        if kind == "i":
            return np.int64
    return entry.dtype


def _field_chunk(shape: Shape) -> Shape:
    """The chunk of a variable [..., y, x]: one field, or an equal share of its rows if it is large."""
    *leading, rows, columns = shape
    chunks_a_field = math.ceil(rows * columns / _FIELD_CHUNK)
    return (1,) * len(leading) + (math.ceil(rows / chunks_a_field), columns)


def _series_chunk(shape: Shape) -> Shape:
    """The chunk of a variable [time, ...] whose records are small: several whole records."""
    record = shape[1:]
    return (max(1, _SERIES_CHUNK // math.prod(record)), *record)


def _as_attribute(value: Any) -> Any:
    """`value` in a form that both HDF5 and netCDF can hold."""
    if isinstance(value, str):  # a path may hold bytes that are not UTF-8
        return value.encode("utf-8", "backslashreplace").decode()
    if isinstance(value, bool):  # netCDF has no booleans
        return int(value)
    return value


def _set_attribute(target: h5py.HLObject, name: str, value: Any) -> None:
    """Set an attribute, in place if it is there with the same type and shape.

    That is quicker than replacing it, and HDF5 counts no more than 65535 new attributes on an object.
    """
    if h5a.exists(target.id, name.encode()):
        stored = h5a.open(target.id, name.encode())
        new = np.asarray(value)
        if stored.dtype == new.dtype and stored.shape == new.shape:
            stored.write(new)
            return
        stored.close()
        if isinstance(value, str):
            stored_text = target.attrs[name]
            if isinstance(stored_text, str):
                if stored_text != value:
                    target.attrs.modify(name, value)
                return
    target.attrs[name] = value
