"""Runs a sweep.

There is no manager. Each group of ranks walks the same list, longest first, and takes every run whose lock it
can get. Separate jobs on one folder, as in a job array, share the work in the same way.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..diagnostics.own import Diagnostics, checked_diagnostics
from ..errors import BusyError, GlsgError, InputError
from ..parameters.parsing import named, whole
from ..runtime.feedback import Progress, Stop, log
from ..runtime.notebook import Summarised
from ..runtime.parallel import Comm, communicator, errors_on_all_ranks, on_root, rest_until_all_arrive
from ..simulation import resources, room
from ..simulation.own_code import OwnCode, lack_of_diagnostics
from ..simulation.run import input_files, stop_rule
from ..spectral.factory import geometry_of
from ..storage.safe.hdf5 import as_storage_error
from ..storage.safe.lock import Lock, locks_are_off
from ..storage.safe.safefile import check_is_no_input
from ..storage.sweeps.axes import axis_names, swept_axis
from ..storage.sweeps.folder import SweepFolder
from ..storage.sweeps.manifest import Values
from ..storage.sweeps.summary import setting_text, tally_text
from ..variables.own import RESERVED_IN_A_SWEEP, name_in_use
from .cases import read_cases
from .inputs import keep_in_folder
from .members import Member
from .plan import Plan, make_plan
from .worker import SweepProgress, Worker

_MOST_RANKS = 10**9
_MOST_VALUES_SHOWN = 8  # of one setting, in a summary


@dataclass(frozen=True, repr=False)
class MemberResult(Summarised):
    """Where one run of a sweep stands.

    Attributes
    ----------
    path : Path
        Its run file.
    parameters : dict
        Its settings.
    status : str
        "pending", "running", "stopped", "failed" or "complete".
    reason : str
        Why it failed. It is empty if it did not.
    tau : float
        The τ of its last output.

    Examples
    --------
    >>> import glsg_mpi
    >>> member = glsg_mpi.sweep("study", eps=[0.25], n=36, tau_end=0.01, outputs=1).members[0]
    >>> member.parameters["eps"], member.status, member.tau
    (0.25, 'complete', 0.01)
    """

    path: Path
    parameters: dict[str, Any]
    status: str
    reason: str
    tau: float

    def _summary(self) -> dict[str, str]:
        status = f"{self.status}, at τ = {self.tau:.4g}"
        return {"path": str(self.path), "status": f"{status}: {self.reason}" if self.reason else status}


@dataclass(frozen=True, repr=False)
class SweepResult(Summarised):
    """What `sweep` returns.

    Attributes
    ----------
    path : Path
        The folder of the sweep.
    status : str
        The first of these that holds: "stopped" if it was told to stop with work left, "failed" if a member failed,
        "running" if other jobs are still at work, and "complete".
    members : list of MemberResult
        One for each run that was asked for.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.sweep("study", seed=[1, 2], n=36, t_end=0.1, outputs=1)
    >>> result.status, len(result.members)
    ('complete', 2)
    """

    path: Path
    status: str
    members: list[MemberResult]

    def _summary(self) -> dict[str, str]:
        summary = {"path": str(self.path), "status": self.status}
        summary["runs"] = tally_text(member.status for member in self.members)
        all_values = [member.parameters for member in self.members]
        for name in axis_names(all_values, swept=()):
            texts = [setting_text(name, value) for value in swept_axis(name, all_values).places]
            if len(texts) > 1:
                summary[name] = ", ".join(texts) if len(texts) <= _MOST_VALUES_SHOWN else f"{len(texts)} values"
        reasons = [member.reason for member in self.members if member.status == "failed"]
        if reasons:
            summary["first failure"] = reasons[0]
        return summary


def run_sweep(
    output: str | Path,
    config: str | Path | None,
    parameters: dict[str, Any],
    *,
    ranks_per_run: int,
    retry_failed: bool,
    diagnostics: Diagnostics | None,
    comm: Comm | None,
    progress: Progress,
    stop: Stop | None,
) -> SweepResult:
    """Do the work of `glsg_mpi.sweep`, which describes the arguments."""
    comm = communicator(comm)
    path = Path(output)
    group_size = checked_group_size(ranks_per_run, comm)
    plan = make_plan(read_cases(config, parameters, comm), comm, path)
    return run_plan(
        plan, path, comm, group_size, retry_failed=retry_failed, diagnostics=diagnostics, progress=progress, stop=stop
    )


def parse_ranks_per_run(ranks_per_run: int | str) -> int:
    return named("ranks_per_run", whole(1, _MOST_RANKS), ranks_per_run)


def checked_group_size(ranks_per_run: int | str, comm: Comm) -> int:
    """The number of ranks that do a run together. The ranks of `comm` must make whole groups."""
    size = parse_ranks_per_run(ranks_per_run)
    if comm.size % size:
        raise InputError(
            f"ranks_per_run is {size}, which does not divide the {comm.size} ranks. Choose a number that does, such "
            "as 1."
        )
    return size


def run_plan(
    plan: Plan,
    path: Path,
    comm: Comm,
    group_size: int,
    *,
    retry_failed: bool = False,
    diagnostics: Diagnostics | None,
    progress: Progress,
    stop: Stop | None,
) -> SweepResult:
    """Add the plan's members to the folder `path`, and do what is left of them in groups of `group_size` ranks."""
    folder = SweepFolder(path, working=True)
    own = OwnCode(diagnostics=checked_diagnostics(diagnostics))
    recorded = on_root(comm, lambda: _diagnostics_to_record(folder, plan, list(own.diagnostics)))
    manifest = replace(plan.manifest(), diagnostics=recorded)
    stop = stop_rule(stop, plan.wall_time)
    on_root(comm, lambda: check_is_no_input(path, _input_files(plan)))
    _check_fit(plan, folder, comm, group_size)
    on_root(comm, lambda: folder.add_members(manifest))
    on_root(comm, lambda: keep_in_folder(plan.in_memory, folder))
    if retry_failed:
        on_root(comm, lambda: _mark_for_retry(folder, manifest.members))
    if group_size < comm.size:
        _check_locks(folder, comm)

    was_stopped = _work_in_groups(plan.members, folder, comm, group_size, own, progress, stop)

    on_root(comm, folder.update_summary)
    results = on_root(comm, lambda: member_results(folder, manifest.members))
    return SweepResult(path, _sweep_status(results, was_stopped=was_stopped), results)


def member_results(folder: SweepFolder, members: dict[str, Values]) -> list[MemberResult]:
    """How far each of these members has come. They are given by name, with their values."""
    results = []
    for name, values in members.items():
        status = folder.status_of(name, probe=True)
        tau = status.rows[-1]["tau"] if status.rows else 0.0
        results.append(MemberResult(folder.run_file(name), values, status.state, status.reason, tau))
    return results


def _sweep_status(results: list[MemberResult], *, was_stopped: bool) -> str:
    statuses = {member.status for member in results}
    # What is left without a stop was taken by another job, which has stopped or is just starting on it.
    if was_stopped and statuses & {"pending", "stopped"}:
        return "stopped"
    if "failed" in statuses:
        return "failed"
    return "complete" if statuses == {"complete"} else "running"


def _input_files(plan: Plan) -> set[Path]:
    """All the files that the members read. Those with the same names of files are looked at once."""
    configs = {(member.config.initial, *member.config.field_files()): member.config for member in plan.members}
    return {path for config in configs.values() for path in input_files(config)}


def _check_fit(plan: Plan, folder: SweepFolder, comm: Comm, group_size: int) -> None:
    """Refuse a plan whose grids are too small for a group, or whose new runs would not fit in memory or on disk."""
    have_started = on_root(comm, lambda: [folder.run_file(member.name).exists() for member in plan.members])
    unstarted = [member.config for member, started in zip(plan.members, have_started, strict=True) if not started]
    for member in plan.members:
        geometry_of(member.config).check_ranks(group_size)
    # At worst the largest runs are under way together, one in each group, and each has a second copy of its file.
    groups = comm.size // group_size
    memory = sorted(resources.run_memory(config) for config in unstarted)
    disk = sorted(resources.run_disk(config) for config in unstarted)
    room.check_memory(sum(memory[-groups:]), comm)
    room.check_disk(sum(disk) + sum(disk[-groups:]), folder.path, comm, max(disk, default=0))


def _diagnostics_to_record(folder: SweepFolder, plan: Plan, names: list[str]) -> list[str]:
    """The `names` of the diagnostics, or none if no run is left to store them. It warns of runs that will lack any."""
    listed = folder.listed()
    earlier = listed.diagnostics
    members = [*listed.members.values(), *(member.values for member in plan.members)]
    dimensions = axis_names(members, plan.swept)  # of the sweep's Dataset
    for name in (*names, *earlier):
        if name in RESERVED_IN_A_SWEEP or name in dimensions:
            raise name_in_use(name)
    lacking = [name for name in earlier if name not in names]
    new = [name for name in names if name not in earlier]
    if not (lacking or new):
        return names
    are_complete = [folder.status_of(member.name).state == "complete" for member in plan.members]
    if new and any(are_complete):
        log.warning(
            f"the runs that are complete in {folder.path} are not done again, and lack {', '.join(new)}. To have it "
            "for them too, use a new folder."
        )
    if all(are_complete):
        return []
    if lacking:
        log.warning(f"{folder.path} {lack_of_diagnostics(lacking)}")
    return names


def _mark_for_retry(folder: SweepFolder, names: Iterable[str]) -> None:
    for name in names:
        if folder.status_of(name).state == "failed":
            retry_mark = folder.retry_mark(name)
            with as_storage_error(folder.path):
                retry_mark.touch()


def _check_locks(folder: SweepFolder, comm: Comm) -> None:
    """Check that a lock which rank 0 holds keeps the other ranks out.

    Some cluster file systems keep locks within one node, and then two groups would take the same run.
    """
    lock = None
    with errors_on_all_ranks(comm):
        if comm.rank == 0:
            lock = Lock(folder.manifest, wait=True)
    try:
        with errors_on_all_ranks(comm):
            if comm.rank > 0:
                _check_locked_out(folder)
    finally:
        if lock is not None:
            lock.release()


def _check_locked_out(folder: SweepFolder) -> None:
    try:
        Lock(folder.manifest)
    except BusyError:
        return
    why = " (GLSG_NO_LOCKS)" if locks_are_off() else ""
    raise InputError(
        f"locks in {folder.path} do not reach all ranks{why}. "
        "Use another file system, or one group: --ranks-per-run with all the ranks."
    )


def _work_in_groups(
    members: list[Member],
    folder: SweepFolder,
    comm: Comm,
    group_size: int,
    own: OwnCode,
    progress: Progress,
    stop: Stop,
) -> bool:
    """Split the ranks into groups that each work through the members. Return whether any was told to stop.

    An error in one group, such as a full disk, is raised on all ranks once the others have done their work.
    Its member stays resumable.
    """
    group_index = comm.rank // group_size
    group = comm.Split(group_index)
    assert isinstance(group, Comm)
    failure: Exception | None = None
    was_stopped = False
    try:
        order = _order_for_group(members, group_index, groups=comm.size // group_size)
        sweep_progress = SweepProgress(folder, order, progress, looks=comm.rank == 0)
        was_stopped = Worker(folder, group, own, stop, sweep_progress).work_through(order)
    except Exception as error:
        if group.size > 1 and not isinstance(error, GlsgError):
            raise  # the rest of the group does not know of it, and would never arrive below
        failure = error
    group.Free()
    rest_until_all_arrive(comm)
    with errors_on_all_ranks(comm):
        if failure is not None:
            raise failure
    return bool(comm.allreduce(was_stopped))


def _order_for_group(members: list[Member], group_index: int, groups: int) -> list[Member]:
    """Each group begins with a run of its own, and comes to the others' first runs last, so that few locks clash."""
    first_runs = members[:groups]
    own_first = first_runs[group_index : group_index + 1]  # none, if there are more groups than runs
    others_first = first_runs[:group_index] + first_runs[group_index + 1 :]
    return own_first + members[groups:] + others_first
