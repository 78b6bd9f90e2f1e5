"""Tells a format by the bytes with which its files begin."""

from pathlib import Path

from ..faults import SYSTEM_ERRORS, reading


def begins_with(path: Path, signature: bytes) -> bool:
    """Whether `path` is a file, and has these first bytes."""
    with reading(path, SYSTEM_ERRORS):
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(signature)) == signature
