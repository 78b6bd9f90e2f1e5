"""One view of .npz, HDF5, netCDF-4 and classic netCDF files, from which any block can be read alone."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from ..errors import GlsgError, InputError
from ..runtime.kernels import Array
from ..storage.hdf5 import open_to_read, plain

MAX_NPZ_BYTES = 16 * 2**30  # unpacked; an archive is read from its start by every rank
_READ_BYTES = 2**22
Block = tuple[slice, ...]


@dataclass(frozen=True)
class Stored:
    """A variable of the file. `dims` has None for an axis without a name."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    dims: tuple[str | None, ...]
    attrs: dict[str, Any]
    raw: Callable[[Block], Array]

    @property
    def short_name(self) -> str:
        return self.name.rsplit("/", 1)[-1]

    def text(self, key: str) -> str:
        return str(self.attrs.get(key, "")).strip()

    def read(self, block: Block = ()) -> Array:
        """Unpacked as CF prescribes, with NaN where a value is missing."""
        raw = np.asarray(self.raw(block or tuple(slice(0, size) for size in self.shape)))
        missing = np.zeros(raw.shape, bool)
        for key in ("_FillValue", "missing_value"):
            if key in self.attrs and not isinstance(self.attrs[key], str):
                with np.errstate(all="ignore"):
                    missing |= np.isin(raw, np.asarray(self.attrs[key]).astype(raw.dtype))
        if raw.dtype.kind == "i" and self.text("_Unsigned").lower() == "true":
            raw = raw.view(raw.dtype.str.replace("i", "u"))
        values = raw.astype(float) * float(self.attrs.get("scale_factor", 1))
        values += float(self.attrs.get("add_offset", 0))
        # netCDF fills what was never written with 9.97e36, and models mark land with 1e20.
        return np.where(missing | ~(np.abs(values) < 9e19), np.nan, values)

    def noise(self, values: Array) -> float:
        """How far the file's number type may have moved `values`."""
        if self.dtype.kind != "f":
            return abs(float(self.attrs.get("scale_factor", 0)))
        return float(4 * np.finfo(self.dtype).eps * np.abs(values).max())


@dataclass(frozen=True)
class Container:
    variables: dict[str, Stored]
    attrs: dict[str, Any]


def _stream(member: IO[bytes], start: int, shape: tuple[int, ...], dtype: np.dtype[Any], block: Block) -> Array:
    """A block of the C-ordered array at `start`, without holding much more than the block."""
    size = math.prod(shape) * dtype.itemsize
    if size <= _READ_BYTES or len(shape) == 1:
        member.seek(start)
        return np.frombuffer(member.read(size), dtype).reshape(shape)[block].copy()
    leading = range(shape[0])[block[0]]
    return np.stack([_stream(member, start + i * size // shape[0], shape[1:], dtype, block[1:]) for i in leading])


def _npz(path: Path, stack: ExitStack, verify: bool) -> Container:
    archive = stack.enter_context(zipfile.ZipFile(path))
    if sum(info.file_size for info in archive.infolist()) > MAX_NPZ_BYTES:
        raise InputError(f"{path} unpacks to over {MAX_NPZ_BYTES >> 30} GiB; use netCDF-4 or HDF5 instead.")
    if verify and archive.testzip():  # reading a part never meets the checksum
        raise zipfile.BadZipFile("a checksum is wrong")

    def read(name: str, start: int, header: Any, block: Block) -> Array:
        shape, fortran, dtype = header
        with archive.open(name) as member:
            if fortran:
                return _stream(member, start, shape[::-1], dtype, block[::-1]).T
            return _stream(member, start, shape, dtype, block)

    variables, npy = {}, np.lib.format
    for name in (name for name in archive.namelist() if name.endswith(".npy")):
        with archive.open(name) as member:
            first_version = npy.read_magic(member) == (1, 0)
            header = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(member)
            shape, _, dtype = header
            reader = partial(read, name, member.tell(), header)
        variables[name[:-4]] = Stored(name[:-4], shape, dtype, (None,) * len(shape), {}, reader)
    return Container(variables, {})


def _attributes(item: h5py.HLObject) -> dict[str, Any]:
    return {key: plain(item.attrs[key]) for key in item.attrs if not key.endswith("_LIST")}


def _hdf5(path: Path, stack: ExitStack, verify: bool) -> Container:
    file, variables = stack.enter_context(open_to_read(path)), {}

    def visit(name: str, item: h5py.HLObject) -> None:
        if not isinstance(item, h5py.Dataset) or item.shape is None:
            return
        attrs = _attributes(item)
        if not str(attrs.get("NAME", "")).startswith("This is a netCDF dimension but not"):
            dims = tuple(axis[0].name.lstrip("/") if len(axis) else axis.label or None for axis in item.dims)
            variables[name] = Stored(name, item.shape, item.dtype, dims, attrs, item.__getitem__)

    file.visititems(visit)
    return Container(variables, _attributes(file))


def _classic(path: Path, stack: ExitStack, verify: bool) -> Container:
    from scipy.io import netcdf_file

    file = stack.enter_context(netcdf_file(path, mmap=True))

    # By name, and as a copy: the file cannot close while anything refers to its mapping.
    def read(name: str, block: Block) -> Array:
        return np.array(file.variables[name].data[block])

    variables = {}
    for name, item in file.variables.items():
        attrs = {key: plain(value) for key, value in item._attributes.items()}
        variables[name] = Stored(name, item.shape, item.data.dtype, item.dimensions, attrs, partial(read, name))
    return Container(variables, {})


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """A damaged file can make the libraries raise nearly anything."""
    try:
        yield
    except (GlsgError, MemoryError):
        raise
    except Exception as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or incomplete ({error})"
        raise InputError(f"cannot read {path}: {' '.join(cause.split())}.") from None


def open_container(path: Path, stack: ExitStack, *, verify: bool) -> Container:
    """The format is told by the content, not by the name."""
    with reading(path):
        if path.exists() and not path.is_file():
            raise InputError(f"cannot read {path}: it is not a regular file.")
        with path.open("rb") as file:
            magic = file.read(4)
        if magic.startswith(b"PK"):
            return _npz(path, stack, verify)
        if magic in (b"CDF\x01", b"CDF\x02"):
            return _classic(path, stack, verify)
        if magic == b"CDF\x05":
            raise InputError(f"{path} is in the CDF-5 format; convert it with nccopy -k nc4.")
        if not h5py.is_hdf5(path):
            raise InputError(f"{path} is not an .npz, HDF5 or netCDF file.")
        return _hdf5(path, stack, verify)
