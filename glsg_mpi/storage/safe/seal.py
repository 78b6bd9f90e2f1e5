"""A mark that tells a whole copy of a run file from one that was taken while the file changed.

The seal is 16 bytes that HDF5 does not know of, at the very end. The superblock's end-of-file address, at the very
start, is moved to include them. Before a file is changed its seal is broken, and afterwards it gets a new one further
on. So a copy that read the start before a change and the end after it finds a broken seal. A file that other programs
have edited or repacked finds none, and is taken as it is.
"""

import os
import struct
from pathlib import Path

from ...errors import InputError

_WHOLE = b"glsg-mpi: whole."
_BROKEN = b"glsg-mpi: in use"
_SEAL_SIZE = len(_WHOLE)

# How version 0 of the superblock begins, with 8-byte addresses. It has no checksum, so it can be edited.
# See HDF5's file format specification, part II.A.
_SUPERBLOCK_START = b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08"
_ADDRESS = struct.Struct("<q")
_END_ADDRESS_AT = 40  # bytes from the start of the file
_ABSURD_ADDRESS = 2**62


def add_seal(path: Path, *, whole: bool, past: int = 0) -> None:
    """Put a new seal, whole or broken, at the end of the file.

    A whole one is on disk when this returns, and so is all else that this host wrote to the file.
    The file ends up longer than `past` bytes, so that its size tells it from the version that it replaces.
    """
    with path.open("r+b", buffering=0) as file:
        handle = file.fileno()
        end = _end_address(handle)
        if end is not None:
            place = max(end, past)
            bytes_written = os.pwrite(handle, _WHOLE if whole else _BROKEN, place)
            if bytes_written < _SEAL_SIZE:
                raise OSError("the disk may be full")
            os.pwrite(handle, _ADDRESS.pack(place + _SEAL_SIZE), _END_ADDRESS_AT)
        if whole:
            os.fsync(handle)


def break_seal(path: Path) -> bool:
    """Break the file's seal, and return whether it had a whole one.

    If it had none, a copy that is under way could not tell that the file changed.
    """
    with path.open("r+b", buffering=0) as file:
        handle = file.fileno()
        end = _end_address(handle)
        if end is None or _seal_before(handle, end) != _WHOLE:
            return False
        os.pwrite(handle, _BROKEN, end - _SEAL_SIZE)
    return True


def refuse_if_torn(path: Path) -> None:
    """Raise InputError if `path` is a copy that was taken while its original changed."""
    # It is looked at twice, since a live file may be replaced during a look.
    if path.is_file() and _has_broken_seal(path) and _has_broken_seal(path):
        raise InputError(
            f"{path} is a torn copy: its run changed the file while it was being copied. "
            "Copy it again, from a hard link: ln RUN.h5 held.h5 && cp held.h5 COPY.h5 && rm held.h5."
        )


def _has_broken_seal(path: Path) -> bool:
    with path.open("rb", buffering=0) as file:
        handle = file.fileno()
        end = _end_address(handle)
        return end is not None and _seal_before(handle, end) == _BROKEN


def _end_address(handle: int) -> int | None:
    """Where the superblock says that the file ends. None if it is of another kind, or its address makes no sense."""
    head_size = _END_ADDRESS_AT + _ADDRESS.size
    head = os.pread(handle, head_size, 0)
    if len(head) < head_size or not head.startswith(_SUPERBLOCK_START):
        return None
    (end,) = _ADDRESS.unpack_from(head, _END_ADDRESS_AT)
    return end if _SEAL_SIZE < end < _ABSURD_ADDRESS else None


def _seal_before(handle: int, end: int) -> bytes:
    """The bytes that stand where the seal would, in a file that ends at the address `end`."""
    return os.pread(handle, _SEAL_SIZE, end - _SEAL_SIZE)
