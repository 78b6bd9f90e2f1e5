"""Where a member of a sweep stands, as its run file, its lock and its note of failure tell."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...parameters.constants import COMPARED
from ..results import read_results
from ..safe.lock import beside, is_held, retry_if_stale
from .journal import FileVersion, Journal

ROW_SERIES = ("time", "tau", *(f"error_{name}" for name in COMPARED))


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
