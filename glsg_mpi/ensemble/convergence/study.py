"""A convergence study: refinements.py plans its runs, a sweep does them, and findings.py gathers what they show."""

import math
from dataclasses import asdict, dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from ...diagnostics.own import Diagnostics
from ...errors import ComputationError, InputError
from ...parameters.config import Config
from ...parameters.parsing import named, switch, within
from ...runtime.feedback import Progress, Stop
from ...runtime.notebook import Summarised
from ...runtime.parallel import Comm, communicator, on_root
from ...storage.jsonfile import write_json
from ...storage.results import Results, read_results
from ...storage.safe.lock import wait_for_lock
from ...storage.sweeps.folder import SweepFolder
from ..cases import Case, Cases, read_cases
from ..members import Member
from ..plan import Plan, make_plan
from ..sweep import carry_out, checked_group_size
from .findings import FINDINGS_FILE, STUDIED_FIELDS, gather_findings
from .one_model import judge_one_model
from .quantities import judged_fields
from .refinements import check_one_flow, refinement_series

STIRRED_OUTPUTS = 64  # unless the user says otherwise


@dataclass(frozen=True, repr=False)
class ConvergenceResult(Summarised):
    """What `converge` returns.

    Attributes
    ----------
    path : Path
        The folder of the study.
    status : str
        "complete", whatever the verdicts are. If runs are unfinished it is "stopped" or "running", as a sweep's is.
    findings : dict
        What convergence.json holds. If both models ran, the verdicts are under "errors", and those on the errors'
        large scales under "large_scale_errors". Otherwise they are under "quantities". It is empty unless the study
        is complete.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.converge("check", n=[12, 16], k0=2, t_end=0.2, outputs=1)
    >>> result.status, sorted(result.findings["errors"])
    ('complete', ['error_delta', 'error_gamma', 'error_q'])
    """

    path: Path
    status: str
    findings: dict[str, Any]

    def _summary(self) -> dict[str, str]:
        kinds = [self.findings.get(key, {}) for key in ("errors", "large_scale_errors", "quantities")]
        judged = {name: each for kind in kinds for name, each in kind.items()}
        verdicts = {name: f"{each['value']:.3g}, {each['verdict']}" for name, each in judged.items()}
        return {"path": str(self.path), "status": self.status, **verdicts}


def study_convergence(
    output: str | Path,
    config: str | Path | None,
    parameters: dict[str, Any],
    *,
    accuracy: float,
    check_precision: bool,
    ranks_per_run: int | None,
    diagnostics: Diagnostics | None,
    comm: Comm | None,
    progress: Progress,
    stop: Stop | None,
) -> ConvergenceResult:
    """Do the work of `glsg_mpi.converge`, which describes the arguments."""
    comm = communicator(comm)
    path = Path(output)
    accuracy = named("accuracy", within(0, 1, above=True), accuracy)
    group_size = checked_group_size(ranks_per_run or comm.size, comm)

    shared = _shared_parameters(read_cases(config, parameters, comm))
    series = refinement_series(shared, check_precision=named("check_precision", switch, check_precision))
    all_cases = list(chain.from_iterable(series.values()))
    plan = make_plan(Cases(shared, all_cases), comm, path)

    swept = carry_out(plan, path, comm, group_size, diagnostics=diagnostics, progress=progress, stop=stop)
    if swept.status == "failed":
        failed = next(member for member in swept.members if member.status == "failed")
        raise ComputationError(f"nothing has converged, since the run {failed.path.name} failed: {failed.reason}")
    if swept.status != "complete":
        return ConvergenceResult(path, swept.status, findings={})

    runs = on_root(comm, lambda: _read_series(series, plan, SweepFolder(path)))
    judge = gather_findings if plan.members[0].config.model == "both" else judge_one_model
    findings = asdict(judge(runs, accuracy, comm))
    on_root(comm, lambda: _store(findings, path / FINDINGS_FILE))
    return ConvergenceResult(path, "complete", findings)


def _shared_parameters(cases: Cases) -> Case:
    """The user's parameters, with what the study needs its runs to store."""
    if cases.has_tables:
        raise InputError("a convergence study makes its own cases; leave out [[case]].")
    shared = cases.shared
    check_one_flow(shared)
    users_fields = Config.parse("fields", shared.get("fields", "none"))
    if Config.parse("stirring", shared.get("stirring", 0)):  # its time means need many outputs, and no fields
        return {"outputs": STIRRED_OUTPUTS, **shared, "fields": users_fields}
    model = Config.parse("model", shared.get("model", Config.model))
    studied_fields = STUDIED_FIELDS if model == "both" else judged_fields(model)
    return {**shared, "fields": (*studied_fields, *users_fields)}


def _read_series(series: dict[str, list[Case]], plan: Plan, folder: SweepFolder) -> dict[str, list[Results]]:
    """The finished run for each case of each series."""
    members = {member.name: member for member in plan.members}
    names = iter(plan.listed)  # one for each case, in the order in which the series have them
    runs = {}
    for series_name, cases in series.items():
        runs[series_name] = [_read_run(members[next(names)], folder) for _ in cases]
    return runs


def _read_run(member: Member, folder: SweepFolder) -> Results:
    run = read_results(folder.run_file(member.name), "run")
    if not math.isclose(run.series["time"][-1], member.config.end):
        raise InputError(f"{run.path} was extended past the study's end; move it away, and run this again.")
    return run


def _store(findings: dict[str, Any], path: Path) -> None:
    with wait_for_lock(path):
        write_json(path, findings if "errors" in findings else {"format_version": 5, **findings})
