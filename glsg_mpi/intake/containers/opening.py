"""The table of the formats that can be read, the opening of a file by that table, and a checksum of files."""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ...storage.safe.seal import refuse_if_torn
from .faults import SYSTEM_ERRORS, begins_with, reading
from .formats import grib, hdf5, jld2, netcdf, npz, zarr_store
from .variable import Container

_HASHED_AT_ONCE = 2**22  # bytes
# The byte at which each kind has its mark, and that mark.
_ARCHIVES = {
    "zip": (0, b"PK"),
    "gzip": (0, b"\x1f\x8b"),
    "bzip2": (0, b"BZh"),
    "xz": (0, b"\xfd7zXZ"),
    "tar": (257, b"ustar"),
}


@dataclass(frozen=True)
class Format:
    """A kind of file. Its functions enclose each call of a library in `reading`."""

    recognises: Callable[[Path], bool]  # by the content, not by the name; it is asked about folders too
    open: Callable[[Path, ExitStack], Container]  # reads no field yet, and leaves on the stack what must be closed
    verify: Callable[[Path], None] | None = None  # a check of the whole file, which one rank does for all


def _kind_of_archive(path: Path) -> str | None:
    return next((kind for kind, (start, mark) in _ARCHIVES.items() if begins_with(path, mark, start)), None)


def _refuse_archive(path: Path, stack: ExitStack) -> Container:
    """A download is often one, under the name of the file that was asked for."""
    raise InputError(
        f"{path} is a {_kind_of_archive(path)} archive, and no .npz or zipped Zarr store. Unpack it, and name the "
        "files that it holds."
    )


# To add a format, give it a file in formats/, a row here, and its name below. The first row that recognises a file
# opens it, so a special case stands above the general one: netCDF-4 and JLD2 are HDF5 too.
FORMATS = (
    Format(zarr_store.is_zarr_folder, zarr_store.open_zarr_folder),
    Format(zarr_store.is_zipped_zarr, zarr_store.open_zipped_zarr),
    Format(npz.is_npz, npz.open_npz, verify=npz.verify_checksums),
    Format(lambda path: bool(_kind_of_archive(path)), _refuse_archive),  # HDF5 would open a tar archive's first file
    Format(netcdf.is_classic, netcdf.open_classic),
    Format(netcdf.is_netcdf4, netcdf.open_netcdf4),
    Format(jld2.is_oceananigans_output, jld2.open_jld2),
    Format(hdf5.is_hdf5, hdf5.open_hdf5),
    Format(grib.is_grib, grib.open_grib),
)
_FORMAT_NAMES = "an .npz, HDF5, netCDF, GRIB, JLD2 or Zarr file"


def open_container(path: Path, stack: ExitStack, *, verify: bool) -> Container:
    """Open the file or folder at `path`, until `stack` closes. With `verify`, check its checksums first."""
    with reading(path, SYSTEM_ERRORS):
        is_folder = path.is_dir()
    if not is_folder:
        _check_file(path)
    for file_format in FORMATS:
        if file_format.recognises(path):
            if verify and file_format.verify:
                file_format.verify(path)
            return file_format.open(path, stack)
    if is_folder:
        raise InputError(f"cannot read {path}: it is a folder, and no Zarr store. Name the files in it.")
    raise InputError(f"{path} is not {_FORMAT_NAMES}.")


def _check_file(path: Path) -> None:
    """Refuse a pipe or a device, a file that cannot be opened, and a torn copy of a run file."""
    with reading(path, SYSTEM_ERRORS):
        if path.exists() and not path.is_file():
            raise InputError(f"cannot read {path}: it is not a regular file.")
        path.open("rb").close()
    with reading(path, (OSError,)):
        refuse_if_torn(path)


def fingerprint(paths: list[Path], of_other_data: Iterable[str] = ()) -> str:
    """A SHA-256 of the content alone, whatever the files are called and in whatever order they are named.

    The digests `of_other_data` count as those of further files.
    """
    digests = list(of_other_data)
    for path in paths:
        with reading(path, SYSTEM_ERRORS):
            is_folder = path.is_dir()
            files_inside = [file for file in path.rglob("*") if file.is_file()] if is_folder else []
        if is_folder:
            digests += [f"{file.relative_to(path)} {_sha256(file)}" for file in files_inside]
        else:
            digests.append(_sha256(path))
    if len(digests) == 1:
        return digests[0]
    return hashlib.sha256(os.fsencode("\n".join(sorted(digests)))).hexdigest()


def _sha256(path: Path) -> str:
    digest = hashlib.sha256()
    with reading(path, SYSTEM_ERRORS), path.open("rb") as file:
        while block := file.read(_HASHED_AT_ONCE):
            digest.update(block)
    return digest.hexdigest()
