"""The ensemble driver.

There is no manager. Each group of ranks walks the same list, dearest first, and takes every run whose lock it
can get. Separate jobs on one folder, as in a job array, share the work in the same way.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import BusyError, ComputationError, GlsgError, InputError, NoRoomError
from ..parameters.config import DEFAULT_N
from ..parameters.parsing import named, whole
from ..runtime.feedback import Progress, notice, silent, warn
from ..runtime.parallel import Comm, any_rank, communicator, errors_on_all_ranks, on_root, rest_until_all_arrive
from ..simulation import resources
from ..simulation.run import Stop, resume_run, start_run, stop_rule
from ..spectral.grid import check_ranks
from ..storage.safe.hdf5 import as_storage_error
from ..storage.safe.lock import Lock, locks_are_off, replace_text
from ..storage.safe.safefile import SafeFile
from ..storage.sweep_manifest import Manifest
from ..storage.sweepdir import SweepFolder
from .cases import Member, Plan, make_plan, sweep_parameters

RANKS = whole(1, 10**9)


@dataclass(frozen=True)
class MemberResult:
    """`status` is pending, running, stopped, failed (see `reason`) or complete. `tau` is how far it came."""

    path: Path
    parameters: dict[str, Any]
    status: str
    reason: str
    tau: float


@dataclass(frozen=True)
class SweepResult:
    """`status` is the first that holds of: stopped, failed, running (in other jobs) and complete."""

    path: Path
    status: str
    members: list[MemberResult]


def standings(folder: SweepFolder, members: dict[str, dict[str, Any]]) -> list[MemberResult]:
    def result(name: str) -> MemberResult:
        now = folder.standing(name, probe=True)
        tau = now.rows[-1]["tau"] if now.rows else 0.0
        return MemberResult(folder.run_file(name), members[name], now.status, now.reason, tau)

    return [result(name) for name in members]


def group_size(ranks_per_run: int | str, comm: Comm) -> int:
    size: int = named("ranks_per_run", RANKS, ranks_per_run)
    if comm.size % size:
        raise InputError(f"ranks_per_run is {size}, which does not divide the {comm.size} ranks.")
    return size


def _check_locks(folder: SweepFolder, comm: Comm) -> None:
    """Some cluster file systems keep locks within one node, and then two groups would take the same run."""
    lock = None
    with errors_on_all_ranks(comm):
        if comm.rank == 0:
            lock = Lock(folder.manifest, wait=True)
    try:
        with errors_on_all_ranks(comm):
            if lock is None:
                try:
                    Lock(folder.manifest)
                except BusyError:
                    return
                raise InputError(
                    f"locks in {folder.path} do not reach all ranks{' (GLSG_NO_LOCKS)' * locks_are_off()}. "
                    "Use another file system, or one group: --ranks-per-run with all the ranks."
                )
    finally:
        if lock:
            lock.release()


class _Tally:
    """How far the whole sweep has come, with each run weighed by its estimated time."""

    def __init__(self, folder: SweepFolder, members: list[Member], looks: bool) -> None:
        """Only one that `looks` at the folder knows of other groups' work. If all did, that would cost too much."""
        self._folder, self._looks, self._due = folder, looks, 0.0
        self._costs = {member.name: resources.run_seconds(member.config) for member in members}
        self._total, self._done, self._spent = sum(self._costs.values()), set[str](), 0.0

    def add(self, name: str) -> None:
        self._spent += self._costs[name] * (name not in self._done)
        self._done.add(name)

    def report(self, progress: Progress, member: Member, label: str, fraction: float) -> None:
        if self._looks and time.monotonic() > self._due:
            for name in filter(self._folder.is_known_complete, self._costs.keys() - self._done):
                self.add(name)
            self._due = time.monotonic() + max(1.0, 0.005 * len(self._costs))
        done = (self._spent + fraction * self._costs[member.name]) / self._total
        progress(f"{len(self._done)} of {len(self._costs)} runs done; {member.label}: {label}", min(done, 1.0))


class _Group:
    def __init__(self, folder: SweepFolder, comm: Comm, stop: Stop, progress: Progress, tally: _Tally) -> None:
        self.folder, self.comm, self.stop, self.progress, self.tally = folder, comm, stop, progress, tally

    def _claim(self, name: str) -> bool:
        """Whether there is work to do on a member whose lock this group holds."""
        status, retry = self.folder.standing(name).status, self.folder.retry_mark(name)
        wanted = status != "complete" and (status != "failed" or retry.exists())
        retry.unlink(missing_ok=True)
        return wanted

    def _take(self, member: Member) -> None:
        folder, comm, name = self.folder, self.comm, member.name
        with SafeFile(folder.run_file(name), comm) as file:
            if not on_root(comm, lambda: self._claim(name)):
                return
            on_root(comm, lambda: folder.failure_note(name).unlink(missing_ok=True))
            began, exists = time.monotonic(), on_root(comm, file.path.exists)
            progress = partial(self.tally.report, self.progress, member)
            try:
                if exists:
                    resume_run(file, {"checkpoint_every": member.config.checkpoint_every}, self.stop, progress)
                else:
                    start_run(file, member.given, self.stop, progress)
            except NoRoomError:
                raise
            except (ComputationError, InputError) as error:
                reason = str(error)
                if on_root(comm, lambda: folder.standing(name).status) != "failed":
                    on_root(comm, lambda: replace_text(folder.failure_note(name), reason + "\n"))
                self.tally.add(name)
                warn(comm, f"{member.label} failed: {reason}")
                return
            status = on_root(comm, lambda: folder.standing(name).status)
            verb = "resumed and " * exists + ("finished" if status == "complete" else "stopped")
            if status == "complete":
                self.tally.add(name)
            notice(comm, f"{member.label} {verb} after {time.monotonic() - began:.1f} s")

    def work(self, members: list[Member]) -> bool:
        """Returns whether it was told to stop."""
        seldom = max(2.0, 0.05 * len(members))  # so that writing the summary takes a small, fixed share of one core
        for _ in range(2):  # the second round takes what a job that has since died was holding
            busy = []
            for member in members:
                if any_rank(self.comm, self.stop):
                    return True
                try:
                    if not on_root(self.comm, lambda: self.folder.is_known_complete(member.name)):  # noqa: B023
                        self._take(member)
                        if not any_rank(self.comm, self.stop):
                            on_root(self.comm, lambda: self.folder.update_summary(unless_within=seldom))
                except BusyError:
                    busy.append(member)
            members = busy
        return any_rank(self.comm, self.stop)


def _mark_for_retry(folder: SweepFolder, names: Iterable[str]) -> None:
    for name in (name for name in names if folder.standing(name).status == "failed"):
        with as_storage_error(folder.path):
            folder.retry_mark(name).touch()


def _check_fit(plan: Plan, folder: SweepFolder, comm: Comm, size: int) -> None:
    todo = on_root(comm, lambda: [m.config for m in plan.members if not folder.run_file(m.name).exists()])
    for member in plan.members:
        check_ranks(member.config.n or DEFAULT_N, size)
    groups = comm.size // size
    memory, disk = (sorted(map(need, todo)) for need in (resources.run_memory, resources.run_disk))
    resources.check_memory(sum(memory[-groups:]), comm)
    resources.check_disk(sum(disk) + sum(disk[-groups:]), folder.path, comm, max(disk, default=0))


def carry_out(
    plan: Plan, path: Path, comm: Comm, size: int, retry: bool, progress: Progress, stop: Stop | None
) -> SweepResult:
    folder, members = SweepFolder(path, working=True), {member.name: member.values for member in plan.members}
    stop = stop_rule(stop, plan.wall_time)
    _check_fit(plan, folder, comm, size)
    on_root(comm, lambda: folder.enrol(Manifest(plan.shared, members)))
    if retry:
        on_root(comm, lambda: _mark_for_retry(folder, members))
    if size < comm.size:
        _check_locks(folder, comm)
    group = comm.Split(comm.rank // size)
    assert isinstance(group, Comm)
    failure: Exception | None = None
    stopped = False
    try:
        # Each group begins with a run of its own, so that they do not all knock at the same doors.
        groups, own = comm.size // size, comm.rank // size
        order = (
            plan.members[own : own + 1] + plan.members[groups:] + plan.members[:own] + plan.members[own + 1 : groups]
        )
        stopped = _Group(folder, group, stop, progress, _Tally(folder, order, comm.rank == 0)).work(order)
    except Exception as error:  # such as a full disk, after which the member stays resumable
        if group.size > 1 and not isinstance(error, GlsgError):
            raise  # the rest of the group does not know
        failure = error
    group.Free()
    rest_until_all_arrive(comm)
    with errors_on_all_ranks(comm):
        if failure:
            raise failure
    on_root(comm, folder.update_summary)
    results = on_root(comm, lambda: standings(folder, members))
    states = {member.status for member in results}
    # What is left without a stop was taken by another job, which has stopped or is just starting on it.
    if comm.allreduce(stopped) and states & {"pending", "stopped"}:
        return SweepResult(path, "stopped", results)
    if "failed" in states:
        return SweepResult(path, "failed", results)
    return SweepResult(path, "complete" if states == {"complete"} else "running", results)


def sweep(
    output: str | Path,
    config: str | Path | None = None,
    *,
    ranks_per_run: int = 1,
    retry_failed: bool = False,
    comm: Comm | None = None,
    progress: Progress = silent,
    stop: Stop | None = None,
    **parameters: Any,
) -> SweepResult:
    """Run every case that the folder `output` does not hold yet. `config` is a TOML file, or a preset.

    eps, lam, seed, n, dt_factor and balance_model take lists, whose product is run. `cases` takes a list of dicts.
    A member that fails is recorded, and raises nothing.
    """
    comm = communicator(comm)
    size = group_size(ranks_per_run, comm)
    plan = make_plan(sweep_parameters(config, parameters, comm), comm, Path(output))
    return carry_out(plan, Path(output), comm, size, retry_failed, progress, stop)
