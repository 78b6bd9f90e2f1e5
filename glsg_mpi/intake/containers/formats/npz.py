"""numpy's .npz: a zip archive of .npy arrays. It is read here by block, since numpy would load a whole array."""

import math
import zipfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ....errors import InputError
from ....runtime.kernels import Array
from ..faults import begins_with, reading, unreadable
from ..variable import Block, Container, FileVariable

MAX_NPZ_BYTES = 16 * 2**30  # unpacked; a compressed archive is read from its start by every rank
_READ_BYTES = 2**22  # a larger array is read piece by piece


def names_in_zip(path: Path) -> list[str]:
    """The members of a zip archive. Anything else has none."""
    if not begins_with(path, b"PK\x03"):
        return []
    with reading(path), zipfile.ZipFile(path) as archive:
        return archive.namelist()


def is_npz(path: Path) -> bool:
    return any(name.endswith(".npy") for name in names_in_zip(path))


def verify_checksums(path: Path) -> None:
    """Read the whole archive once, since reading a part of an array never meets its checksum."""
    with _open_archive(path) as archive, reading(path):
        first_bad_member = archive.testzip()
    if first_bad_member:
        raise unreadable(path, "a checksum is wrong")


def open_npz(path: Path, stack: ExitStack) -> Container:
    """The arrays of the archive, which have no attributes and no names for their axes. No file stays open."""
    variables = {}
    with _open_archive(path) as archive:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            name = member.filename.removesuffix(".npy")
            array = _read_header(path, archive, member)
            dims = (None,) * len(array.shape)
            variables[name] = FileVariable(name, str(path), array.shape, array.dtype, dims, attrs={}, raw=array.read)
    return Container(str(path), variables, attrs={})


def _open_archive(path: Path) -> zipfile.ZipFile:
    """The archive, unless it unpacks to too much."""
    with reading(path):
        archive = zipfile.ZipFile(path)
    if sum(member.file_size for member in archive.infolist()) > MAX_NPZ_BYTES:
        archive.close()
        raise InputError(f"{path} unpacks to over {MAX_NPZ_BYTES >> 30} GiB; use netCDF-4 or HDF5 instead.")
    return archive


@dataclass(frozen=True)
class _StoredArray:
    """One .npy member of the archive at `path`, as its header describes it."""

    path: Path
    member: zipfile.ZipInfo
    header_bytes: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fortran_order: bool

    def read(self, block: Block) -> Array:
        with ExitStack() as stack:
            with reading(self.path):
                file = stack.enter_context(self.path.open("rb"))
                archive = stack.enter_context(zipfile.ZipFile(file))
                stream: IO[bytes] = stack.enter_context(archive.open(self.member))
            start = self.header_bytes
            if self.member.compress_type == zipfile.ZIP_STORED:
                # Only the file itself can seek without reading. Opening the member has left it at the first byte.
                stream = file
                start += file.tell()
            if self.fortran_order:
                return self._read_in_c_order(stream, start, self.shape[::-1], block[::-1]).T
            return self._read_in_c_order(stream, start, self.shape, block)

    def _read_in_c_order(self, stream: IO[bytes], start: int, shape: tuple[int, ...], block: Block) -> Array:
        """A block of the array of this `shape` at byte `start`, without holding much more than the block."""
        size = math.prod(shape) * self.dtype.itemsize
        if size <= _READ_BYTES or len(shape) == 1:
            with reading(self.path):
                stream.seek(start)
                return np.frombuffer(stream.read(size), self.dtype).reshape(shape)[block].copy()
        stride = size // shape[0]
        indices = range(shape[0])[block[0]]
        return np.stack([self._read_in_c_order(stream, start + i * stride, shape[1:], block[1:]) for i in indices])


def _read_header(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> _StoredArray:
    with reading(path), archive.open(member) as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(stream)
        header_bytes = stream.tell()
    if any(size < 0 for size in shape):
        raise unreadable(path, f"{member.filename} has the shape {shape}")
    return _StoredArray(path, member, header_bytes, shape, dtype, fortran_order)
