"""One group of ranks at work on a sweep. It takes each member whose lock it can get, and runs or resumes it."""

import time
from functools import partial

from ..errors import BusyError, ComputationError, InputError, NoRoomError
from ..runtime.feedback import Progress, Stop, notice, warn
from ..runtime.parallel import Comm, any_rank, on_root
from ..simulation import resources
from ..simulation.own_code import OwnCode
from ..simulation.run import resume_run, start_run
from ..storage.safe.lock import replace_text
from ..storage.safe.safefile import SafeFile
from ..storage.sweeps.folder import SweepFolder
from .members import Member

_ROUNDS = 2  # the second round takes what a job that has since died was holding


def _seconds_between_looks(members: int) -> float:
    """How long to wait before looking again at what other groups have finished. A look costs more with more members."""
    return max(1.0, 0.005 * members)


def _seconds_between_summaries(members: int) -> float:
    """How long to leave summary.csv alone, so that writing it takes a small, fixed share of one core."""
    return max(2.0, 0.05 * members)


class SweepProgress:
    """Tells `progress` how far the whole sweep has come, with each run weighed by its estimated time.

    Only a rank that `looks` at the folder knows of other groups' work. If all did, that would cost too much.
    """

    def __init__(self, folder: SweepFolder, members: list[Member], progress: Progress, *, looks: bool) -> None:
        self._folder = folder
        self._progress = progress
        self._looks = looks
        self._next_look = 0.0
        self._costs = {member.name: resources.run_seconds(member.config) for member in members}
        self._total_cost = sum(self._costs.values())
        self._done: set[str] = set()
        self._cost_done = 0.0

    def count_as_done(self, name: str) -> None:
        if name not in self._done:
            self._done.add(name)
            self._cost_done += self._costs[name]

    def report(self, member: Member, label: str, fraction: float) -> None:
        """Pass on the progress of the run that is under way as progress of the whole sweep."""
        if self._looks and time.monotonic() > self._next_look:
            self._look_at_folder()
        overall = (self._cost_done + fraction * self._costs[member.name]) / self._total_cost
        counts = f"{len(self._done)} of {len(self._costs)} runs done"
        self._progress(f"{counts}; {member.label}: {label}", min(overall, 1.0))

    def _look_at_folder(self) -> None:
        for name in self._costs.keys() - self._done:
            if self._folder.is_known_complete(name):
                self.count_as_done(name)
        self._next_look = time.monotonic() + _seconds_between_looks(len(self._costs))


class Worker:
    """The ranks `comm`, which do one run at a time together. Their rank 0 alone deals with the folder."""

    def __init__(self, folder: SweepFolder, comm: Comm, own: OwnCode, stop: Stop, progress: SweepProgress) -> None:
        self._own = own
        self._folder = folder
        self._comm = comm
        self._stop = stop
        self._progress = progress

    def work_through(self, members: list[Member]) -> bool:
        """Do what is left to do of these members, in their order. Return whether the group was told to stop."""
        summary_pause = _seconds_between_summaries(len(members))
        waiting = members
        for _ in range(_ROUNDS):
            busy = []
            for member in waiting:
                if self._must_stop():
                    return True
                try:
                    self._visit(member, summary_pause)
                except BusyError:
                    busy.append(member)
            waiting = busy
        return self._must_stop()

    def _must_stop(self) -> bool:
        return any_rank(self._comm, self._stop)

    def _visit(self, member: Member, summary_pause: float) -> None:
        """Do a member's run if it needs doing. This raises BusyError if another group holds its lock."""
        folder = self._folder
        if on_root(self._comm, lambda: folder.is_known_complete(member.name)):
            return
        with SafeFile(folder.run_file(member.name), self._comm) as file:
            if on_root(self._comm, lambda: self._claim(member.name)):
                self._run(member, file)
        if not self._must_stop():
            on_root(self._comm, lambda: folder.update_summary(unless_within=summary_pause))

    def _claim(self, name: str) -> bool:
        """Whether there is work to do on a member whose lock this group holds. If so, an old failure is forgotten."""
        state = self._folder.status_of(name).state
        retry_mark = self._folder.retry_mark(name)
        has_work = retry_mark.exists() if state == "failed" else state != "complete"
        retry_mark.unlink(missing_ok=True)
        if has_work:
            self._folder.failure_note(name).unlink(missing_ok=True)
        return has_work

    def _run(self, member: Member, file: SafeFile) -> None:
        """Start or resume a member, and say how it ended. If it fails, the sweep goes on."""
        began = time.monotonic()
        is_resumed = on_root(self._comm, file.path.exists)
        progress = partial(self._progress.report, member)
        try:
            if is_resumed:
                resume_run(file, member.config.kept_controls(), self._stop, progress, self._own)
            else:
                start_run(file, member.given, self._stop, progress, self._own)
        except NoRoomError:  # the machine's state, and no fault of the member
            raise
        except (ComputationError, InputError) as error:
            self._record_failure(member, str(error))
            return
        is_complete = self._state(member) == "complete"
        if is_complete:
            self._progress.count_as_done(member.name)
        ending = "finished" if is_complete else "stopped"
        if is_resumed:
            ending = f"resumed and {ending}"
        notice(self._comm, f"{member.label} {ending} after {time.monotonic() - began:.1f} s")

    def _record_failure(self, member: Member, reason: str) -> None:
        if self._state(member) != "failed":  # no run file says why, so a note must
            note = self._folder.failure_note(member.name)
            on_root(self._comm, lambda: replace_text(note, reason + "\n"))
        self._progress.count_as_done(member.name)
        warn(self._comm, f"{member.label} failed: {reason}")

    def _state(self, member: Member) -> str:
        return on_root(self._comm, lambda: self._folder.status_of(member.name).state)
