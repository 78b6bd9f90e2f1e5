"""What the members' files of a sweep were last seen to hold, so that many processes need not each open them all.

It is only a cache. A line counts if its checksum is right and the member's file has not changed since.
"""

import contextlib
import json
import zlib
from pathlib import Path
from typing import Any

from ..errors import GlsgError
from .safe.lock import Lock


class Journal:
    def __init__(self, path: Path) -> None:
        self._path, self._read = path, 0
        self._entries: dict[str, tuple[list[int], Any]] = {}

    def _catch_up(self) -> None:
        with contextlib.suppress(OSError), self._path.open("rb") as file:
            file.seek(self._read)
            for line in (line for line in file if line.endswith(b"\n")):
                self._read += len(line)
                checksum, _, text = line.partition(b" ")
                if checksum == b"%08x" % zlib.crc32(text):
                    name, version, content = json.loads(text)
                    self._entries[name] = version, content

    def get(self, name: str, version: list[int]) -> Any:
        if name not in self._entries or self._entries[name][0] != version:
            self._catch_up()
        known, content = self._entries.get(name, (None, None))
        return content if known == version else None

    def put(self, name: str, version: list[int], content: Any, *, share: bool) -> None:
        """With `share`, also for other processes."""
        self._entries[name] = version, content
        if share:
            text = json.dumps([name, version, content]).encode() + b"\n"
            with contextlib.suppress(OSError, GlsgError), contextlib.ExitStack() as stack:
                stack.callback(Lock(self._path, wait=True).release)  # appending is not atomic on NFS
                stack.enter_context(self._path.open("ab")).write(b"%08x %b" % (zlib.crc32(text), text))
