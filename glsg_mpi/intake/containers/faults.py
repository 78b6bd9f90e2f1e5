"""Looks into a user's file so that whatever a library raises for a bad one becomes a plain message that names it."""

import lzma
import struct
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import GlsgError, InputError, on_one_line

# What the libraries raise for a bad file. A bug of ours would raise some of these too, which is why `reading` must
# enclose nothing but a library's calls.
LIBRARY_ERRORS: tuple[type[Exception], ...] = (
    OSError,  # the system, h5py and netCDF4
    RuntimeError,  # HDF5, netCDF and the compression filters; zipfile, for a method that it lacks
    ValueError,  # numpy, xarray, zarr, json and cftime
    LookupError,  # h5py, for a broken link; zarr and h5netcdf, for lost metadata
    TypeError,  # h5py, for a type that numpy lacks; zarr and xarray, for metadata of the wrong type
    AttributeError,  # netCDF4, for a broken attribute; zarr and h5netcdf, for metadata of the wrong type
    ArithmeticError,  # numpy and cftime, for a number out of range; zarr, for chunks of size 0
    AssertionError,  # zarr and h5netcdf, for metadata that contradicts itself
    BufferError,  # netCDF4 holds on to the memory of a file that it could not open
    EOFError,  # this and the next four: a damaged zip archive
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    SyntaxError,  # this and the next: a damaged header of an .npy array
    tokenize.TokenError,
)
# What Python's own functions for files raise. ValueError is for a name with a null byte.
SYSTEM_ERRORS = (OSError, ValueError)


class UnreadableError(InputError):
    """A file cannot be read, or is damaged. The message names the file already."""


def unreadable(file: object, cause: object) -> UnreadableError:
    """The error for a damaged file. `cause` says what is wrong, as in "a checksum is wrong"."""
    return UnreadableError(f"cannot read {file}: it is damaged or incomplete ({on_one_line(cause)}).")


@contextmanager
def reading(file: object, errors: tuple[type[Exception], ...] = LIBRARY_ERRORS) -> Iterator[None]:
    """Enclose a library's call on the content of `file`, and none of our own logic.

    The `errors` of that call become an `UnreadableError`. Its warnings are dropped, since they are not for our users.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except GlsgError:  # an InputError is a ValueError too
        raise
    except errors as error:
        system_message = getattr(error, "strerror", None)
        if system_message:
            raise UnreadableError(f"cannot read {file}: {on_one_line(system_message)}.") from error
        raise unreadable(file, error) from error


def as_number(value: Any, what: str, file: object) -> float:
    """`value`, which `file` gives for `what`, as a number. A text that spells a number will do."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError) as error:
        raise unreadable(file, f"{what} is not a number") from error


def first_bytes(path: Path, count: int) -> bytes:
    """At most so many from the start of a file. Anything else, such as a folder, has none."""
    with reading(path, SYSTEM_ERRORS):
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(count)


def begins_with(path: Path, signature: bytes, start: int = 0) -> bool:
    """Whether `path` is a file, and has these bytes first, or from the byte `start` on."""
    return first_bytes(path, start + len(signature))[start:] == signature
