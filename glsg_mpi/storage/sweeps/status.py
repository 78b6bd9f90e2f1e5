"""The status of a sweep's members, as their run files tell it.

So that many processes need not each open all those files, sweep.journal notes what they were last seen to hold. It is
only a cache. A line counts if its checksum is right and the member's file has not changed since. Each line is a
checksum, a space, and the JSON list [member's name, version of its file, [state, reason, series]].
"""

import contextlib
import json
import zlib
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...errors import GlsgError, InputError
from ...parameters.constants import COMPARED
from ..results import read_results
from ..safe.lock import retry_if_stale, wait_for_lock

ROW_SERIES = ("time", "tau", *(f"error_{name}" for name in COMPARED))


@dataclass(frozen=True)
class MemberStatus:
    """How far a member has come. The journal stores these fields as a list, in this order."""

    state: str  # pending, running, stopped, failed or complete
    reason: str = ""  # why it failed
    series: dict[str, list[float]] = field(default_factory=dict)  # those of the ROW_SERIES that the run has

    @property
    def rows(self) -> list[dict[str, float]]:
        """The values of the `series` at each output so far."""
        outputs = zip(*self.series.values(), strict=False)
        return [dict(zip(self.series, output, strict=True)) for output in outputs]


class _FileVersion(NamedTuple):
    """What tells one state of a run file from another, without opening it.

    Times may be in whole seconds, and inodes come back. But every change makes the file longer, by its seal.
    """

    size: int
    modified_ns: int
    changed_ns: int


def _checksum(text: bytes) -> bytes:
    """The CRC-32 of `text`, as eight hexadecimal digits."""
    return b"%08x" % zlib.crc32(text)


def _version_of(run_file: Path) -> _FileVersion | None:
    """The version of the file, or None if it does not exist."""
    try:
        stat = retry_if_stale(run_file.stat)
    except (FileNotFoundError, NotADirectoryError):
        return None
    return _FileVersion(stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


class Journal:
    """Tells what run files hold, and opens one only if the file `path` does not know it as it is now.

    With `shares`, it appends what it reads to that file, for other processes. A journal that cannot be read or
    written is no error.
    """

    def __init__(self, path: Path, *, shares: bool) -> None:
        self._path = path
        self._shares = shares
        self._bytes_read = 0
        self._latest: dict[str, tuple[tuple[int, ...], MemberStatus]] = {}  # by member: a version, and what it held

    def is_known_complete(self, run_file: Path) -> bool:
        """Whether the journal knows the run to be complete. The run file is not opened."""
        version = _version_of(run_file)
        status = self._recall(run_file.stem, version) if version else None
        return status is not None and status.state == "complete"

    def status_in(self, run_file: Path) -> MemberStatus:
        """What the run file alone says. One that cannot be read counts as failed."""
        version = _version_of(run_file)
        if version is None:
            return MemberStatus("pending")
        if known := self._recall(run_file.stem, version):
            return known
        try:
            run = read_results(run_file, "run", ROW_SERIES)
        except InputError as error:
            return MemberStatus("failed", str(error))
        series = {name: values.tolist() for name, values in run.series.items()}
        status = MemberStatus(run.attrs["status"], run.attrs["failure"], series)
        self._latest[run_file.stem] = (version, status)
        will_last = status.state != "running"
        if self._shares and will_last:
            self._append(json.dumps([run_file.stem, version, astuple(status)]).encode() + b"\n")
        return status

    def _recall(self, name: str, version: _FileVersion) -> MemberStatus | None:
        """The status that was noted for this version of a member's file, or None if there is none."""
        if not self._knows(name, version):
            self._read_new_lines()
        if not self._knows(name, version):
            return None
        _version, status = self._latest[name]
        return status

    def _knows(self, name: str, version: _FileVersion) -> bool:
        noted_version, _status = self._latest.get(name, (None, None))
        return noted_version == version

    def _read_new_lines(self) -> None:
        with contextlib.suppress(OSError), self._path.open("rb") as file:
            file.seek(self._bytes_read)
            for line in file:
                if not line.endswith(b"\n"):  # another process is still writing it
                    continue
                self._bytes_read += len(line)
                checksum, _, text = line.partition(b" ")
                if checksum == _checksum(text):
                    name, version, status = json.loads(text)
                    self._latest[name] = (tuple(version), MemberStatus(*status))

    def _append(self, text: bytes) -> None:
        # Under the lock, since appending is not atomic on NFS.
        with contextlib.suppress(OSError, GlsgError), wait_for_lock(self._path), self._path.open("ab") as file:
            file.write(_checksum(text) + b" " + text)
