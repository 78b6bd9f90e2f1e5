"""What the members' files of a sweep were last seen to hold, so that many processes need not each open them all.

It is only a cache. A line counts if its checksum is right and the member's file has not changed since.
Each line is a checksum, a space, and the JSON list [member's name, version of its file, content].
"""

import contextlib
import json
import os
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import GlsgError
from ..safe.lock import wait_for_lock


class FileVersion(NamedTuple):
    """What tells one state of a run file from another, without opening it.

    Times may be in whole seconds, and inodes come back. But every change makes the file longer, by its seal.
    """

    size: int
    modified_ns: int
    changed_ns: int

    @classmethod
    def of(cls, stat: os.stat_result) -> "FileVersion":
        return cls(stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


class _Entry(NamedTuple):
    """The latest that is known of one member's file."""

    version: tuple[int, ...]
    content: Any


def _checksum(text: bytes) -> bytes:
    """The CRC-32 of `text`, as eight hexadecimal digits."""
    return b"%08x" % zlib.crc32(text)


class Journal:
    """The file sweep.journal, to which all processes append. A journal that cannot be read or written is no error."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._bytes_read = 0
        self._entries: dict[str, _Entry] = {}

    def get(self, name: str, version: FileVersion) -> Any:
        """The content that was noted for this version of a member's file, or None if there is none."""
        if not self._knows(name, version):
            self._read_new_lines()
        return self._entries[name].content if self._knows(name, version) else None

    def put(self, name: str, version: FileVersion, content: Any, *, share: bool) -> None:
        """Note what this version of a member's file holds. With `share`, other processes learn of it too."""
        self._entries[name] = _Entry(version, content)
        if share:
            self._append(json.dumps([name, version, content]).encode() + b"\n")

    def _knows(self, name: str, version: FileVersion) -> bool:
        return name in self._entries and self._entries[name].version == version

    def _read_new_lines(self) -> None:
        with contextlib.suppress(OSError), self._path.open("rb") as file:
            file.seek(self._bytes_read)
            for line in file:
                if not line.endswith(b"\n"):  # another process is still writing it
                    continue
                self._bytes_read += len(line)
                checksum, _, text = line.partition(b" ")
                if checksum == _checksum(text):
                    name, version, content = json.loads(text)
                    self._entries[name] = _Entry(tuple(version), content)

    def _append(self, text: bytes) -> None:
        # Under the lock, since appending is not atomic on NFS.
        with contextlib.suppress(OSError, GlsgError), wait_for_lock(self._path), self._path.open("ab") as file:
            file.write(_checksum(text) + b" " + text)
