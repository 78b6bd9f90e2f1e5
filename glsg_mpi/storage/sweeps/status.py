"""What the members' files of a sweep were last seen to hold, so that many processes need not each open them all.

It is only a cache. A line counts if its checksum is right and the member's file has not changed since.
Each line is a checksum, a space, and the JSON list [member's name, version of its file, content].
"""

import contextlib
import json
import os
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import GlsgError, InputError
from ...parameters.constants import COMPARED
from ..results import read_results
from ..safe.lock import beside, is_held, retry_if_stale, wait_for_lock

ROW_SERIES = ("time", "tau", *(f"error_{name}" for name in COMPARED))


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


@dataclass(frozen=True)
class Standing:
    """`status` is pending, running, stopped, failed or complete, and `reason` says why a member failed.

    `rows` has the outputs so far, each with those of the ROW_SERIES that the run has.
    """

    status: str
    reason: str = ""
    rows: tuple[dict[str, float], ...] = ()


class _Content(NamedTuple):
    """The part of a run file that the journal keeps. It is stored as a list, in this order."""

    status: str
    reason: str
    series: dict[str, list[float]]

    def standing(self) -> Standing:
        outputs = zip(*self.series.values(), strict=False)
        rows = tuple(dict(zip(self.series, output, strict=True)) for output in outputs)
        return Standing(self.status, self.reason, rows)


def _read_content(run_file: Path) -> _Content:
    run = read_results(run_file, "run", ROW_SERIES)
    series = {name: values.tolist() for name, values in run.series.items()}
    return _Content(run.attrs["status"], run.attrs["failure"], series)


def _version_of(run_file: Path) -> FileVersion | None:
    """The version of the file, or None if it does not exist."""
    try:
        return FileVersion.of(retry_if_stale(run_file.stat))
    except (FileNotFoundError, NotADirectoryError):
        return None


class StandingReader:
    """Finds where members stand, and opens a run file only if the journal does not know it as it is now.

    With `shares`, it adds what it reads to the journal's file, for other processes.
    """

    def __init__(self, journal: Path, *, shares: bool) -> None:
        self._journal = Journal(journal)
        self._shares = shares

    def is_known_complete(self, run_file: Path) -> bool:
        """Whether the journal knows the run to be complete. The run file is not opened."""
        version = _version_of(run_file)
        content = self._recall(run_file, version) if version else None
        return content is not None and content.status == "complete"

    def standing(self, run_file: Path, failure_note: Path, *, probe: bool) -> Standing:
        """Where a member stands. With `probe`, a running member is told from a killed one, by its lock."""
        stored = self._stored_standing(run_file)
        if stored.status != "complete":
            with contextlib.suppress(OSError):  # most members have no note
                reason = failure_note.read_text("utf-8", "replace").strip()
                return Standing("failed", reason, stored.rows)
        if probe and stored.status == "running" and not is_held(beside(run_file, "lock")):
            return Standing("stopped", rows=stored.rows)
        return stored

    def _recall(self, run_file: Path, version: FileVersion) -> _Content | None:
        noted = self._journal.get(run_file.stem, version)
        return _Content._make(noted) if noted else None

    def _stored_standing(self, run_file: Path) -> Standing:
        """What the run file alone says. One that cannot be read counts as failed."""
        version = _version_of(run_file)
        if version is None:
            return Standing("pending")
        content = self._recall(run_file, version)
        if content is None:
            try:
                content = _read_content(run_file)
            except InputError as error:
                return Standing("failed", str(error))
            will_last = content.status != "running"
            self._journal.put(run_file.stem, version, content, share=self._shares and will_last)
        return content.standing()
