"""Tells a format by the bytes with which its files begin."""

from pathlib import Path

from ..faults import SYSTEM_ERRORS, reading


def begins_with(path: Path, signature: bytes, start: int = 0) -> bool:
    """Whether `path` is a file, and has these bytes first, or from the byte `start` on."""
    with reading(path, SYSTEM_ERRORS):
        if not path.is_file():
            return False
        with path.open("rb") as file:
            file.seek(start)
            return file.read(len(signature)) == signature
