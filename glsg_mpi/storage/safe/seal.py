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

_WHOLE, _BROKEN = b"glsg-mpi: whole.", b"glsg-mpi: in use"
# Version 0 of the superblock, with 8-byte addresses and no checksum. HDF5's file format specification, part II.A.
_SUPERBLOCK, _END_AT = b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08", 40


def _end(handle: int) -> int | None:
    head = os.pread(handle, _END_AT + 8, 0)
    known = head.startswith(_SUPERBLOCK) and len(head) == _END_AT + 8
    end = struct.unpack_from("<q", head, _END_AT)[0] if known else 0
    return end if len(_WHOLE) < end < 2**62 else None


def add_seal(path: Path, *, whole: bool, past: int = 0) -> None:
    """A whole one is on disk when this returns, and so is all else that this host wrote to the file.

    The file ends up longer than `past`, so that its size tells it from the version that it replaces.
    """
    with path.open("r+b", buffering=0) as file:
        if end := _end(file.fileno()):
            end = max(end, past)
            if os.pwrite(file.fileno(), _WHOLE if whole else _BROKEN, end) < len(_WHOLE):
                raise OSError("the disk may be full")
            os.pwrite(file.fileno(), struct.pack("<q", end + len(_WHOLE)), _END_AT)
        if whole:
            os.fsync(file.fileno())


def break_seal(path: Path) -> bool:
    """Returns whether it had one. If not, a copy that is under way could not tell that it changed."""
    with path.open("r+b", buffering=0) as file:
        if not (end := _end(file.fileno())) or os.pread(file.fileno(), len(_WHOLE), end - len(_WHOLE)) != _WHOLE:
            return False
        os.pwrite(file.fileno(), _BROKEN, end - len(_WHOLE))
    return True


def _is_torn(path: Path) -> bool:
    with path.open("rb", buffering=0) as file:
        end = _end(file.fileno())
        return bool(end and os.pread(file.fileno(), len(_WHOLE), end - len(_WHOLE)) == _BROKEN)


def refuse_if_torn(path: Path) -> None:
    if path.is_file() and _is_torn(path) and _is_torn(path):  # twice, since a live file may be replaced during a look
        raise InputError(
            f"{path} is a torn copy: its run changed the file while it was being copied. "
            "Copy it again, from a hard link: ln RUN.h5 held.h5 && cp held.h5 COPY.h5 && rm held.h5."
        )
