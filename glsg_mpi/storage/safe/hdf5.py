"""The variables of an HDF5 file that netCDF readers open: how they are described, made, written and opened."""

import errno
import functools
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5s, h5t

from ...errors import InputError, StorageError
from ...runtime.kernels import Array

Index = tuple[int | slice, ...]
Pieces = list[tuple[Index, Array]]
_CHUNK_VALUES = 2**20


@dataclass(frozen=True)
class Entry:
    """Values for a variable. An axis is a variable named like its dimension; those called *time can grow.

    `values` is an array that goes to `index`, or a collective function that gives this rank's pieces.
    """

    name: str
    dims: tuple[str, ...]
    long_name: str
    values: Any
    index: Index = ()
    attrs: dict[str, Any] = field(default_factory=dict)
    dtype: type = float  # in the file

    @property
    def grows(self) -> bool:
        return bool(self.dims) and self.dims[0].endswith("time")


def is_parallel() -> bool:
    return bool(h5py.get_config().mpi)


def versions() -> dict[str, str]:
    return {"h5py": h5py.version.version, "hdf5": h5py.version.hdf5_version}


def plain(value: Any) -> Any:
    """An attribute as a Python number or text, however the file spells it."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value


def open_to_read(path: Path, **options: Any) -> h5py.File:
    for _ in range(20):
        try:
            return h5py.File(path, "r", **options)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.ESTALE):  # NFS says the second of a file that was just replaced
                cause = "there is no such file" if not path.exists() else f"it is not a whole HDF5 file ({error})"
                raise InputError(f"cannot read {path}: {' '.join(cause.split())}.") from None
            time.sleep(0.01)
    raise InputError(f"cannot read {path}: another program has it open for writing.")


def _set_attributes(target: h5py.HLObject, attrs: dict[str, Any]) -> None:
    """In place where that can be: it is quicker, and HDF5 counts no more than 65535 new attributes on an object."""
    for name, value in attrs.items():
        if isinstance(value, str):  # a path may hold bytes that are not UTF-8
            value = value.encode("utf-8", "backslashreplace").decode()
        value = int(value) if isinstance(value, bool) else value  # netCDF has no booleans
        if h5a.exists(target.id, name.encode()):
            old, new = h5a.open(target.id, name.encode()), np.asarray(value)
            if old.dtype == new.dtype and old.shape == new.shape:
                old.write(new)
                continue
            old.close()
            if isinstance(value, str) and isinstance(text := target.attrs[name], str):
                if text != value:
                    target.attrs.modify(name, value)
                continue
        target.attrs[name] = value


def _create(file: h5py.File, entry: Entry, shape: tuple[int, ...], late: bool) -> None:
    """A variable that joins `late` has NaN in the records before it."""
    options: dict[str, Any] = {"dtype": entry.dtype, "track_order": True}
    chunks = (max(1, 256 // math.prod(shape[1:])), *shape[1:])
    if entry.values is None or callable(entry.values):
        # MPI-IO cannot allocate from one rank, and filling would write everything twice.
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        options.update(dcpl=layout, fill_time="never")
        parts = math.ceil(shape[-2] * shape[-1] / _CHUNK_VALUES)
        chunks = (*[1] * (len(shape) - 2), math.ceil(shape[-2] / parts), shape[-1])
    elif (kind := np.asarray(entry.values).dtype.kind) in "Oi":
        options["dtype"] = h5py.string_dtype() if kind == "O" else np.int64
    if late:
        options.update(fill_time="alloc", fillvalue=np.nan)
    if entry.grows:
        options.update(chunks=chunks, maxshape=(None, *shape[1:]))
    dataset = file.create_dataset(entry.name, shape, **options)
    _set_attributes(dataset, {"long_name": entry.long_name, "units": "1", **entry.attrs})
    if entry.dims == (entry.name,):
        dataset.make_scale(entry.name)
    else:
        for axis, name in zip(dataset.dims, entry.dims, strict=True):
            axis.attach_scale(file[name])


@functools.lru_cache(64)
def _spaces(shape: tuple[int, ...], ranges: tuple[tuple[int, int], ...]) -> tuple[h5s.SpaceID, h5s.SpaceID, int]:
    """Most variables of an output share theirs."""
    if not shape:
        return h5s.ALL, h5s.ALL, 1
    space, block = h5s.create_simple(shape), (*(stop - start for start, stop in ranges), *shape[len(ranges) :])
    space.select_hyperslab((*(start for start, _ in ranges), *[0] * (len(shape) - len(ranges))), block)
    return h5s.create_simple(block), space, math.prod(block)


class OpenFile:
    """A file's variables through h5py's lowest layer, which takes a tenth of the time of its usual one."""

    def __init__(self, path: Path, mode: str, **options: Any) -> None:
        # With a chunk cache, HDF5 2.0 rewrites a whole chunk for each slab. netCDF edits only files that track order.
        self.file = h5py.File(path, mode, rdcc_nbytes=0, track_order=True, libver=("earliest", "latest"), **options)
        self._datasets: dict[str, h5d.DatasetID] = {}
        self._shapes: dict[str, tuple[int, ...]] = {}  # those that `lay_out` has set
        self._id = self.file.id

    def __enter__(self) -> "OpenFile":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._datasets.clear()
        self.file.close()

    def _dataset(self, name: str) -> h5d.DatasetID:
        if name not in self._datasets:
            self._datasets[name] = h5d.open(self._id, name.encode())
        return self._datasets[name]

    def _select(self, name: str, index: Index) -> tuple[h5s.SpaceID, h5s.SpaceID, int]:
        """The block in memory and in the file, and its size."""
        shape = self._shapes.get(name) or self._dataset(name).shape
        return _spaces(shape, tuple((i.start or 0, i.stop) if isinstance(i, slice) else (i, i + 1) for i in index))

    def write(self, name: str, index: Index, values: Array) -> None:
        memory, place, size = self._select(name, index)
        if values.size != size:
            raise OSError(f"its {name} has the wrong shape")
        self._dataset(name).write(memory, place, values, h5t.NATIVE_DOUBLE if values.dtype == float else None)

    def read(self, name: str, index: Index) -> Array:
        memory, place, _ = self._select(name, index)
        self._dataset(name).read(memory, place, values := np.empty(memory.shape))
        return values

    def lay_out(self, entries: list[Entry], attrs: dict[str, Any]) -> None:
        """Make or extend each variable, and write all but the slabs."""
        lengths: dict[str, int] = {}
        for entry in entries:
            if entry.dims == (entry.name,):
                last = entry.index[0] if entry.index else slice(len(entry.values))
                lengths[entry.name] = last.stop if isinstance(last, slice) else last + 1
        shaped, extended = set(), set()
        for entry in entries:
            if entry.name not in shaped:
                lengths.update({name: self._dataset(name).shape[0] for name in entry.dims if name not in lengths})
                shape = tuple(lengths[name] for name in entry.dims)
                if not self._id.links.exists(entry.name.encode()):
                    _create(self.file, entry, shape, late=entry.grows and entry.dims[0] in extended)
                elif entry.grows:
                    extended.add(entry.name)
                    try:
                        self._dataset(entry.name).set_extent(shape)
                    except TypeError:
                        raise OSError(f"its {entry.name} has the wrong shape") from None
                    self._shapes[entry.name] = shape
                shaped.add(entry.name)
            if entry.values is None or callable(entry.values):
                continue
            if (values := np.asarray(entry.values, order="C")).dtype.kind == "O":
                self.file[entry.name][entry.index] = values
            else:
                self.write(entry.name, entry.index, values)
        _set_attributes(self.file["/"], attrs)


@contextmanager
def as_storage_error(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, KeyError) as error:  # h5py raises the last two for faults inside a file
        cause = getattr(error, "strerror", None) or str(error)
        raise StorageError(f"cannot write {path}: {' '.join(cause.split())}.") from None
