"""Writes variables to an HDF5 file that netCDF readers open.

Rank 0 alone makes the structure and allocates the space. Then every rank writes its own slab, through MPI-IO if
h5py is parallel and through rank 0 if not. So no rank can disagree with another about metadata.
"""

import math
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError, StorageError
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, on_root, together
from .lock import sync

Index = tuple[int | slice, ...]
Pieces = list[tuple[Index, Array]]
Places = list[tuple[Index, int]]  # with the checksum of what this rank wrote there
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

    @property
    def grows(self) -> bool:
        return bool(self.dims) and self.dims[0].endswith("time")


Written = list[tuple[Entry, Places]]


def is_parallel() -> bool:
    return bool(h5py.get_config().mpi)


def versions() -> dict[str, str]:
    return {"h5py": h5py.version.version, "hdf5": h5py.version.hdf5_version}


def plain(value: Any) -> Any:
    """An attribute as a Python number or text, however the file spells it."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value


def open_to_read(path: Path) -> h5py.File:
    for _ in range(20):
        try:
            return h5py.File(path, "r")
        except BlockingIOError:
            time.sleep(0.01)
        except OSError as error:
            cause = "there is no such file" if not path.exists() else f"it is not a whole HDF5 file ({error})"
            raise InputError(f"cannot read {path}: {' '.join(cause.split())}.") from None
    raise InputError(f"cannot read {path}: another program has it open for writing.")


def _set_attributes(target: h5py.HLObject, attrs: dict[str, Any]) -> None:
    for name, value in attrs.items():
        if isinstance(value, str):  # a path may hold bytes that are not UTF-8
            value = value.encode("utf-8", "backslashreplace").decode()
        target.attrs[name] = int(value) if isinstance(value, bool) else value  # netCDF has no booleans


def _create(file: h5py.File, entry: Entry, shape: tuple[int, ...]) -> h5py.Dataset:
    options: dict[str, Any] = {"dtype": float}
    chunks = (max(1, 256 // math.prod(shape[1:])), *shape[1:])
    if callable(entry.values):
        # MPI-IO cannot allocate from one rank, and filling would write everything twice.
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        options.update(dcpl=layout, fill_time="never")
        parts = math.ceil(shape[-2] * shape[-1] / _CHUNK_VALUES)
        chunks = (*[1] * (len(shape) - 2), math.ceil(shape[-2] / parts), shape[-1])
    elif (kind := np.asarray(entry.values).dtype.kind) in "Oi":
        options["dtype"] = h5py.string_dtype() if kind == "O" else np.int64
    if entry.grows:
        options.update(chunks=chunks, maxshape=(None, *shape[1:]))
    dataset = file.create_dataset(entry.name, shape, **options)
    _set_attributes(dataset, {"long_name": entry.long_name, "units": "1", **entry.attrs})
    if entry.dims == (entry.name,):
        dataset.make_scale(entry.name)
    else:
        for axis, name in zip(dataset.dims, entry.dims, strict=True):
            axis.attach_scale(file[name])
    return dataset


def _write_structure(path: Path, entries: list[Entry], attrs: dict[str, Any]) -> None:
    with h5py.File(path, "a") as file:
        lengths: dict[str, int] = {}
        for entry in entries:
            if entry.dims == (entry.name,):
                last = entry.index[0] if entry.index else slice(len(entry.values))
                lengths[entry.name] = last.stop if isinstance(last, slice) else last + 1
            lengths.update({name: len(file[name]) for name in entry.dims if name not in lengths})
            shape = tuple(lengths[name] for name in entry.dims)
            dataset = file[entry.name] if entry.name in file else _create(file, entry, shape)
            if dataset.shape != shape:
                dataset.resize(shape)
            if not callable(entry.values):
                dataset[entry.index] = entry.values
        _set_attributes(file, attrs)


@contextmanager
def as_storage_error(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise StorageError(f"cannot write {path}: {' '.join(cause.split())}.") from None


def _write_slabs(path: Path, comm: Comm, entries: list[Entry]) -> Written:
    written: Written = []
    file = None

    def store(name: str, pieces: Pieces) -> None:
        assert file is not None
        for index, values in pieces:
            file[name][index] = values

    # MPI-IO would hang if only some ranks could open the file, as with a folder that is local to one node.
    with together(comm), as_storage_error(path):
        path.open("r+b").close()
    with together(comm), as_storage_error(path):
        if is_parallel():
            file = h5py.File(path, "r+", driver="mpio", comm=comm)
        elif comm.rank == 0:
            file = h5py.File(path, "r+")
    try:
        for entry in entries:
            if not callable(entry.values):
                written.append((entry, []))
                continue
            pieces = [(index, np.ascontiguousarray(values, float)) for index, values in entry.values()]
            places = [(index, zlib.crc32(values.data)) for index, values in pieces]
            written.append((replace(entry, values=None), places))  # the function would keep whole fields alive
            for turn in range(1 if is_parallel() else comm.size):
                if turn and comm.rank == turn:
                    comm.send(pieces, dest=0)
                elif turn and comm.rank == 0:
                    pieces = comm.recv(source=turn)
                with together(comm), as_storage_error(path):
                    if file is not None:
                        store(entry.name, pieces)
    except StorageError:
        _close(file, path, comm)
        raise
    # Not in a `finally`: closing is collective, and an error of one rank alone must reach MPI's Abort.
    _close(file, path, comm)
    return written


def _close(file: h5py.File | None, path: Path, comm: Comm) -> None:
    with together(comm), as_storage_error(path):
        if file is not None:
            file.close()


def write(path: Path, comm: Comm, entries: list[Entry], attrs: dict[str, Any]) -> Written:
    """Add to the file, or make it. Returns when all is on disk, with the places that this rank wrote."""

    def structure() -> None:
        with as_storage_error(path):
            _write_structure(path, entries, attrs)

    on_root(comm, structure)
    written = _write_slabs(path, comm, entries)
    # MPI-IO can lose a write to a full disk without raising, and the hole would read as zeros.
    with together(comm), as_storage_error(path):
        sync(path)
        with h5py.File(path, "r") as file:
            for entry, places in written:
                if any(zlib.crc32(file[entry.name][index].data) != crc for index, crc in places):
                    raise OSError("what was written does not read back; the disk may be full")
    return written


@contextmanager
def replayed(written: Written, source: Path, comm: Comm) -> Iterator[list[Entry]]:
    """The entries that were `written` to `source`, with their slabs read back from it."""

    def reader(name: str, places: Places) -> Callable[[], Pieces]:
        return lambda: [(index, file[name][index]) for index, _ in places]

    with together(comm):
        file = open_to_read(source)
    with file:
        yield [
            replace(entry, values=reader(entry.name, places)) if entry.values is None else entry
            for entry, places in written
        ]
