"""Makes, extends and writes the variables of one HDF5 file, in a form that netCDF readers can open."""

import functools
import math
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, TypeAlias

import h5py
import numpy as np
from h5py import h5a, h5d, h5ds, h5g, h5p, h5s, h5t

from ...runtime.kernels import Array
from .hdf5 import Entry, Index, cannot_write

Shape = tuple[int, ...]
_Object: TypeAlias = h5d.DatasetID | h5g.GroupID  # what can have attributes

# HDF5 stores a variable that can grow in chunks. These are their sizes, in values.
_FIELD_CHUNK = 2**20  # about the most, for whole rows of one record of a field
_SERIES_CHUNK = 256  # for whole records of a series or a spectrum, though never less than one record

_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable."  # netCDF-4's own mark

# How a text is stored, and how h5py is to read it from a Python object. To work these out costs more than a write.
_TEXT = h5py.string_dtype()
_TEXT_IN_FILE = h5t.py_create(_TEXT, logical=True)
_TEXT_IN_MEMORY = h5t.py_create(_TEXT)
_ONE_VALUE = h5s.create(h5s.SCALAR)


class _Block(NamedTuple):
    """A rectangular part of a variable, as HDF5's reads and writes take it."""

    in_memory: h5s.SpaceID
    in_file: h5s.SpaceID
    size: int


class _Storage(NamedTuple):
    """How HDF5 is to store a variable. Most variables of a file are stored like many others."""

    dtype: Any
    shape: Shape
    chunk: Shape | None  # only a variable that can grow has chunks
    is_in_slabs: bool
    has_missing_values: bool  # which are NaN
    joins_late: bool  # its time axis already has records, in which it gets missing values


class _H5pyErrors:
    """Goes around calls into h5py alone, since a KeyError or a RuntimeError of our own is a bug.

    It is a class, and no generator, because that is quicker and one file enters it thousands of times.
    """

    def __init__(self, output: Path) -> None:
        self._output = output

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if isinstance(error, OSError | RuntimeError | KeyError):  # h5py raises the last two for faults inside a file
            raise cannot_write(self._output, error) from error


class OpenFile:
    """An open file. It uses h5py's lowest layer, which for small variables is several times as fast as the usual one.

    Whatever goes wrong inside h5py is raised as a StorageError, on this rank alone.
    """

    def __init__(self, path: Path, mode: str, *, output: Path | None = None, **options: Any) -> None:
        """`mode` and `options` are h5py's. If the file is read in order to write another, errors name that `output`."""
        self._output = output or path
        self._h5py_errors = _H5pyErrors(self._output)
        self._datasets: dict[str, h5d.DatasetID] = {}
        self._known_shapes: dict[str, Shape] = {}  # saves asking HDF5 for those that `lay_out` has just set
        with self._h5py_errors:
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
        with self._h5py_errors:
            self._file.close()

    def write(self, name: str, index: Index, values: Array) -> None:
        """Write the contiguous array `values` at `index` of the variable `name`."""
        block = self._block(name, index)
        if values.size != block.size:
            raise cannot_write(self._output, f"its {name} has the wrong shape")
        dataset = self._dataset(name)
        memory_type = h5t.NATIVE_DOUBLE if values.dtype == float else None  # given None, h5py works it out
        with self._h5py_errors:
            dataset.write(block.in_memory, block.in_file, values, memory_type)

    def read(self, name: str, index: Index) -> Array:
        """The values at `index` of the variable `name`, as doubles."""
        block = self._block(name, index)
        dataset = self._dataset(name)
        values = np.empty(block.in_memory.shape)
        with self._h5py_errors:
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
        with self._h5py_errors:
            root = h5g.open(self._id, b"/")
        self._set_attributes(root, attrs)

    def _has(self, name: str) -> bool:
        with self._h5py_errors:
            return bool(self._id.links.exists(name.encode()))

    def _dataset(self, name: str) -> h5d.DatasetID:
        """The variable `name`, which is opened once and then kept open."""
        if name not in self._datasets:
            with self._h5py_errors:
                self._datasets[name] = h5d.open(self._id, name.encode())
        return self._datasets[name]

    def _stored_shape(self, name: str) -> Shape:
        dataset = self._dataset(name)
        with self._h5py_errors:
            return dataset.shape

    def _block(self, name: str, index: Index) -> _Block:
        """The block of the variable `name` that has `index` along the leading axes, and the whole of the others."""
        shape = self._known_shapes.get(name) or self._stored_shape(name)
        ranges = [_as_range(part) for part in index] + [range(length) for length in shape[len(index) :]]
        corner = tuple(along.start for along in ranges)
        sides = tuple(len(along) for along in ranges)
        with self._h5py_errors:
            return _select_block(shape, corner, sides)

    def _create(self, entry: Entry, shape: Shape, *, joins_late: bool) -> None:
        """Make the variable of `entry`, and tie it to its axes as netCDF needs."""
        storage = _storage_of(entry, shape, joins_late=joins_late)
        with self._h5py_errors:
            dataset = h5d.create(self._id, entry.name.encode(), *_creation_arguments(storage))
        self._datasets[entry.name] = dataset
        self._known_shapes[entry.name] = shape

        missing = {"_FillValue": np.array([np.nan])} if storage.has_missing_values else {}
        self._set_attributes(dataset, {**missing, "long_name": entry.long_name, "units": "1", **entry.attrs})
        if entry.is_axis:
            scale_name = f"{_NO_VARIABLE}{shape[0]:10}" if entry.is_bare_dimension else entry.name
            with self._h5py_errors:
                h5ds.set_scale(dataset, scale_name.encode())
            return
        for position, axis in enumerate(entry.dims):
            scale = self._dataset(axis)
            with self._h5py_errors:
                h5ds.attach_scale(dataset, scale, position)

    def _extend(self, name: str, shape: Shape) -> None:
        dataset = self._dataset(name)
        try:
            with self._h5py_errors:
                dataset.set_extent(shape)
        except TypeError as error:  # h5py's answer to another number of dimensions
            raise cannot_write(self._output, f"its {name} has the wrong shape") from error
        self._known_shapes[name] = shape

    def _write_entry(self, entry: Entry) -> None:
        """Write the values of an entry that is not in slabs."""
        values = np.asarray(entry.values, order="C")
        if values.dtype == object:  # text, which h5py's usual layer converts
            with self._h5py_errors:
                self._file[entry.name][entry.index] = values[()]
        else:
            self.write(entry.name, entry.index, values)

    def _set_attributes(self, target: _Object, attrs: dict[str, Any]) -> None:
        storable = {name: _as_attribute(value) for name, value in attrs.items() if value is not None}
        with self._h5py_errors:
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


def _storage_of(entry: Entry, shape: Shape, *, joins_late: bool) -> _Storage:
    """How to store the variable of `entry`."""
    dtype = _stored_type(entry)
    chunk = None
    if entry.grows:
        chunk = _field_chunk(shape) if entry.is_in_slabs else _series_chunk(shape)
    has_missing_values = dtype is float and not entry.is_axis  # CF lets no axis have any
    return _Storage(dtype, shape, chunk, entry.is_in_slabs, has_missing_values, joins_late)


@functools.lru_cache(64)
def _creation_arguments(storage: _Storage) -> tuple[h5t.TypeID, h5s.SpaceID, h5p.PropDCID]:
    """The type, the extent and the properties with which HDF5 makes such a variable."""
    properties = h5p.create(h5p.DATASET_CREATE)
    properties.set_obj_track_times(False)
    properties.set_attr_creation_order(h5p.CRT_ORDER_TRACKED | h5p.CRT_ORDER_INDEXED)  # as netCDF needs
    if storage.is_in_slabs:
        # MPI-IO cannot allocate from one rank, and filling would write everything twice.
        properties.set_alloc_time(h5d.ALLOC_TIME_EARLY)
        properties.set_fill_time(h5d.FILL_TIME_NEVER)
    if storage.has_missing_values:
        properties.set_fill_value(np.array(np.nan))
    if storage.joins_late:
        properties.set_fill_time(h5d.FILL_TIME_ALLOC)
    largest_shape = storage.shape
    if storage.chunk:
        properties.set_chunk(storage.chunk)
        largest_shape = (h5s.UNLIMITED, *storage.shape[1:])
    stored_type = h5t.py_create(np.dtype(storage.dtype), logical=True)
    return stored_type, h5s.create_simple(storage.shape, largest_shape), properties


def _stored_type(entry: Entry) -> Any:
    """Text and integers are stored as such, and all else in the entry's `dtype`."""
    if not entry.is_in_slabs:
        kind = np.asarray(entry.values).dtype.kind
        if kind == "O":
            return _TEXT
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


def _set_attribute(target: _Object, name: str, value: Any) -> None:
    """Set an attribute, in place if it is there with the same type and shape.

    That is quicker than replacing it, and HDF5 counts no more than 65535 new attributes on an object.
    """
    if not h5a.exists(target, name.encode()):
        _make_attribute(target, name, value)
        return
    stored = h5a.open(target, name.encode())
    new = np.asarray(value)
    if stored.dtype == new.dtype and stored.shape == new.shape:
        stored.write(new)
        return
    stored.close()
    attrs = h5py.HLObject(target).attrs
    if isinstance(value, str) and isinstance(stored_text := attrs[name], str):
        if stored_text != value:
            attrs.modify(name, value)
    else:
        attrs[name] = value


def _make_attribute(target: _Object, name: str, value: Any) -> None:
    """Make a new attribute. Nearly all are a text or doubles, which go the quick way."""
    if isinstance(value, str):
        attribute = h5a.create(target, name.encode(), _TEXT_IN_FILE, _ONE_VALUE)
        attribute.write(np.array(value, _TEXT), _TEXT_IN_MEMORY)
    elif isinstance(value, float | np.ndarray) and (doubles := np.asarray(value, order="C")).dtype == float:
        attribute = h5a.create(target, name.encode(), h5t.NATIVE_DOUBLE, h5s.create_simple(doubles.shape))
        attribute.write(doubles, h5t.NATIVE_DOUBLE)
    else:
        h5py.HLObject(target).attrs[name] = value
