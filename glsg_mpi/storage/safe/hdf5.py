"""What the readers and writers of HDF5 files share: how a variable is described, and how a failure is worded."""

import errno
import importlib
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError, StorageError, on_one_line
from ...runtime.kernels import Array
from ...variables.variable import CLOCKS

importlib.import_module("hdf5plugin")  # which gives h5py the filters zstd, bzip2 and blosc

# A place in a variable, along its leading axes. Each slice has a stop, and no step.
Index = tuple[int | slice, ...]
# One rank's share of a variable: blocks of values, each with the place where it goes.
Pieces = list[tuple[Index, Array]]

# Besides OSError, h5py raises these for faults inside a file. Our own bugs raise them too, so they are caught only
# around calls of h5py.
FAULTS_INSIDE_A_FILE = (RuntimeError, KeyError, ValueError, TypeError, IndexError)
# Errors of opening that soon pass: a writer holds HDF5's lock, or on NFS the file was just replaced.
_PASSING_ERRORS = (errno.EAGAIN, errno.ESTALE)
_OPEN_ATTEMPTS = 20
_SECONDS_BETWEEN_ATTEMPTS = 0.01


@dataclass(frozen=True)
class Entry:
    """Values to write to one variable, with all that is needed to make the variable if the file lacks it.

    `values` is one of three things:

    - an array or a number, which rank 0 writes at `index`;
    - a collective function that returns this rank's `Pieces`, for a field that is spread over the ranks in slabs;
    - None, which makes room for such slabs and writes nothing.

    An axis is a variable named like its one dimension. Those among the `CLOCKS` can grow. An
    attribute that is None is left out.
    """

    name: str
    dims: tuple[str, ...]
    long_name: str
    values: Any
    index: Index = ()
    attrs: dict[str, Any] = field(default_factory=dict)
    dtype: type = float  # in the file
    is_bare_dimension: bool = False  # for an axis that netCDF readers are to see as a dimension with no variable

    @property
    def grows(self) -> bool:
        return bool(self.dims) and self.dims[0] in CLOCKS

    @property
    def is_axis(self) -> bool:
        return self.dims == (self.name,)

    @property
    def is_in_slabs(self) -> bool:
        """Whether the values are spread over the ranks, and so are not in the entry itself."""
        return self.values is None or callable(self.values)


def is_parallel() -> bool:
    """Whether h5py was built with MPI, so that several ranks can write one file."""
    return bool(h5py.get_config().mpi)


def versions() -> dict[str, str]:
    """The versions of h5py and of the HDF5 library under it."""
    return {"h5py": h5py.version.version, "hdf5": h5py.version.hdf5_version}


def plain_attribute(value: Any) -> Any:
    """The attribute `value` as a Python number or text, however the file spells it. Longer arrays stay arrays."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return value


def open_to_read(path: Path, **options: Any) -> h5py.File:
    """Open `path` with h5py's `options`, waiting a moment if it is locked or being replaced. Raises InputError."""
    last_error = None
    for _ in range(_OPEN_ATTEMPTS):
        try:
            return h5py.File(path, "r", **options)
        except OSError as error:
            if error.errno not in _PASSING_ERRORS:
                cause = f"it is not a whole HDF5 file ({error})" if path.exists() else "there is no such file"
                raise InputError(f"cannot read {path}: {on_one_line(cause)}.") from error
            last_error = error
        time.sleep(_SECONDS_BETWEEN_ATTEMPTS)
    raise InputError(f"cannot read {path}: another program has it open for writing.") from last_error


def linked_files(path: Path) -> list[Path]:
    """Where the other files may lie that an HDF5 file takes data from, by virtual datasets or by external links."""
    if not os.path.isfile(path):  # to open a pipe could wait for ever
        return []
    names: set[str] = set()
    with suppress(OSError, *FAULTS_INSIDE_A_FILE), h5py.File(path, "r") as file:  # its reader will say what is wrong

        def note(name: str, link: object) -> None:
            if isinstance(link, h5py.ExternalLink):
                names.add(link.filename)
            elif isinstance(item := file.get(name), h5py.Dataset) and item.is_virtual:
                names.update(source.file_name for source in item.virtual_sources())

        file.visititems_links(note)
    names.discard(".")  # which stands for the file itself
    return [place for name in names for place in (path.parent / name, Path(name), path.parent / Path(name).name)]


def takes_several_writers(path: Path) -> bool:
    """Whether ranks can write slabs of the file side by side. A copy that was compressed or saved anew may not."""
    with open_to_read(path) as file:
        slabbed = [item for item in file.values() if isinstance(item, h5py.Dataset) and item.ndim >= 3]
        layouts = [dataset.id.get_create_plist() for dataset in slabbed]
        has_filters = any(layout.get_nfilters() for layout in layouts)
        return not has_filters and all(layout.get_alloc_time() == h5py.h5d.ALLOC_TIME_EARLY for layout in layouts)


def cannot_write(path: Path, cause: Exception | str) -> StorageError:
    """The error for an output that could not be written. Of an OSError it gives the words without the number."""
    words = getattr(cause, "strerror", None) or cause
    return StorageError(f"cannot write {path}: {on_one_line(words)}.")


@contextmanager
def as_storage_error(path: Path) -> Iterator[None]:
    """Report an OSError of the block as a failure to write `path`. Put it around calls into the system alone."""
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from error
