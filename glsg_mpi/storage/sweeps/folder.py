"""A sweep's folder, which many processes may share.

sweep.json      the members and their settings, see manifest.py
NAME.h5         a member's run file, which tells its status, see status.py
NAME.failed     why a member could not start or resume
inputs/         the data that was given in memory, see inputs.py
sweep.journal   a cache of what the run files hold, see status.py
summary.csv     the errors of all members, see summary.py
"""

import contextlib
import os
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ..results import read_results
from ..safe.lock import beside, is_held, wait_for_lock
from .manifest import Manifest, Values, clashes, is_member_name, read_manifest
from .status import Journal, MemberStatus
from .summary import SummaryEntry, update_summary


class SweepFolder:
    """The files of one sweep. It does no communication, so one rank uses it for its group.

    Only a folder that is `working` writes anything of its own accord, which is the journal.
    """

    def __init__(self, path: Path, *, working: bool = False) -> None:
        self.path = path
        self.manifest = path / "sweep.json"
        self.summary = path / "summary.csv"
        self._journal = Journal(path / "sweep.journal", shares=working)

    def run_file(self, name: str) -> Path:
        return self.path / f"{name}.h5"

    def failure_note(self, name: str) -> Path:
        """The file that says why a member could not start or resume, since then no run file does."""
        return self.path / f"{name}.failed"

    def input_file(self, digest: str) -> Path:
        """The file that keeps the data with this SHA-256, which was given in memory."""
        return self.path / "inputs" / f"{digest[:16]}.nc"

    def retry_mark(self, name: str) -> Path:
        """The file that says that a failed member is to be tried once more. The group that does so removes it."""
        return beside(self.run_file(name), "retry")

    def holds_sweep(self) -> bool:
        return os.path.exists(self.manifest)  # Path.exists would raise for a name that is too long

    def members(self) -> dict[str, Values]:
        """The values of each member, by its name."""
        if not self.holds_sweep():
            raise InputError(f"{self.path} holds no sweep. Name the folder that glsg sweep was given with -o.")
        return self.listed().members

    def listed(self) -> Manifest:
        """All that the folder lists, which is nothing if it holds no sweep yet."""
        if not self.holds_sweep():
            return Manifest(shared={}, members={})
        manifest = read_manifest(self.manifest)
        return replace(
            manifest, members={name: values for name, values in manifest.members.items() if is_member_name(name)}
        )

    def check_may_join(self, newcomers: Manifest) -> None:
        """Refuse members whose settings do not go with the results in the folder. Nothing is written."""
        self._manifest_with(newcomers)

    def add_members(self, newcomers: Manifest) -> None:
        """Add members to sweep.json, and make the folder if need be. Those that do not belong are refused."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {self.path}: {error.strerror}.") from error
        if self._manifest_with(newcomers) is None:  # so the tasks of an array need not queue for the lock
            return
        with wait_for_lock(self.manifest):
            if self.summary.exists() and not self.manifest.exists():
                raise InputError(f"{self.summary} exists, and belongs to no sweep. Use another folder.")
            manifest = self._manifest_with(newcomers)  # again, since another job may have had its turn first
            if manifest is not None:
                manifest.write(self.manifest)

    def _manifest_with(self, newcomers: Manifest) -> Manifest | None:
        """The manifest with these members in it, or None if it has them. Those that do not belong are refused."""
        old = read_manifest(self.manifest) if self.holds_sweep() else Manifest(newcomers.shared, members={})
        reasons = clashes(old, newcomers, self._values_of_file)
        if reasons:
            raise InputError(
                f"{self.path} holds results made with {reasons[0]}. Use another folder for other settings, "
                "or give a list of values to sweep one."
            )
        joined = old.joined_by(newcomers)
        return None if joined == old else joined

    def _values_of_file(self, name: str) -> Values | None:
        """What the run file of this name was made with, or None if there is no such file."""
        if not os.path.exists(self.run_file(name)):
            return None
        run = read_results(self.run_file(name), "run", ())
        return {**run.attrs, **run.config.values()}

    def is_known_complete(self, name: str) -> bool:
        """Whether the journal knows the member to be complete. This is quick, since no run file is opened."""
        return self._journal.is_known_complete(self.run_file(name))

    def status_of(self, name: str, *, probe: bool = False) -> MemberStatus:
        """How far a member has come. With `probe`, a running member is told from a killed one, by its lock."""
        stored = self._journal.status_in(self.run_file(name))
        if stored.state != "complete":
            with contextlib.suppress(OSError):  # most members have no note
                reason = self.failure_note(name).read_text("utf-8", "replace").strip()
                return MemberStatus("failed", reason, stored.series)
        if probe and stored.state == "running" and not is_held(beside(self.run_file(name), "lock")):
            return MemberStatus("stopped", series=stored.series)
        return stored

    def update_summary(self, *, unless_within: float = 0) -> None:
        """Write summary.csv anew, unless it was written in the last `unless_within` seconds. This never waits."""
        update_summary(self.summary, self._summary_entries, unless_within=unless_within)

    def _summary_entries(self) -> list[SummaryEntry]:
        return [
            SummaryEntry(self.run_file(name).name, values, self.status_of(name))
            for name, values in self.members().items()
        ]
