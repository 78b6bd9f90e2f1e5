"""Makes a convergence study: refinements.py plans its runs, a sweep does them, and their findings are gathered here."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

from ...diagnostics.own import Diagnostics
from ...errors import ComputationError, InputError
from ...parameters.config import Config
from ...parameters.parsing import named, switch, within
from ...runtime.feedback import Progress, Stop, warn
from ...runtime.notebook import Summarised
from ...runtime.parallel import Comm, communicator, on_root
from ...simulation.given_data import DataLabels
from ...simulation.parameter_units import in_model_units
from ...simulation.settings import with_defaults
from ...storage.frames import stored_frame
from ...storage.results import Results, read_results
from ...storage.sweeps.folder import SweepFolder
from ...variables.frame import Frame
from ...variables.own import own_names
from ..cases import Case, Cases, read_cases, without_usual_lists
from ..inputs import InputFiles
from ..lost_waves import large_scale_wave_survival
from ..members import Member
from ..plan import Plan, make_plan
from ..sweep import checked_group_size, run_plan
from .findings import (
    ERROR_NAMES,
    FINDINGS_FILE,
    LARGE_SCALE_NAMES,
    BothModelsFindings,
    Findings,
    JudgedQuantity,
    JudgedValue,
    OneModelFindings,
    RunOfBothModels,
    RunOfOneModel,
    name_of_damping,
    write_findings,
)
from .judge import ErrorAtTheEnd, Evidence, QuantityAtTheEnd, QuantityInTheMean, Series, distinct_runs, judge, steps_of
from .quantities import ROUND_OFF, grid_of, judged_fields, later_half, least_conserved, quantities_of, stored_field
from .refinements import check_one_flow, refinement_series
from .sampling import blocks_of

STIRRED_OUTPUTS = 64  # unless the user says otherwise
_STUDIED_FIELDS = ("sw_q", "sw_delta", "sw_gamma", "balance_q")  # if both models run
_INVARIANTS = ("sw_mass", "sw_energy", "sw_enstrophy", "balance_mass", "balance_energy", "balance_enstrophy")
_QUANTITIES_OF_GAMMA = ("sw_gamma", "sw_rms_gamma", "mean_sw_gamma")  # which have no meaning with f = 0
_TINY = 1e-300  # in the place of a power of zero, as a divisor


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
    check_precision = named("check_precision", switch, check_precision)
    series = refinement_series(shared, _usual_config(shared, comm), check_precision=check_precision)
    all_cases = list(chain.from_iterable(series.values()))
    plan = make_plan(Cases(shared, all_cases), comm, path)

    swept = run_plan(plan, path, comm, group_size, diagnostics=diagnostics, progress=progress, stop=stop)
    if swept.status == "failed":
        failed = next(member for member in swept.members if member.status == "failed")
        raise ComputationError(f"nothing has converged, since the run {failed.path.name} failed: {failed.reason}")
    if swept.status != "complete":
        return ConvergenceResult(path, swept.status, findings={})

    runs = on_root(comm, lambda: _read_series(series, plan, SweepFolder(path)))
    findings = _gather_findings(runs, accuracy, comm)
    on_root(comm, lambda: write_findings(findings, path / FINDINGS_FILE))
    return ConvergenceResult(path, "complete", asdict(findings))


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
    studied_fields = _STUDIED_FIELDS if model == "both" else judged_fields(model)
    return {**shared, "fields": (*studied_fields, *users_fields)}


def _usual_config(shared: Case, comm: Comm) -> Config:
    """The defaults of the study's runs. A start's own file may hand down what decides their form, such as beta."""
    labelled = DataLabels(comm).label_all(without_usual_lists(shared))
    added = without_usual_lists(InputFiles(comm).initial(labelled).added)
    return with_defaults({**added, **labelled})


def _read_series(series: dict[str, list[Case]], plan: Plan, folder: SweepFolder) -> Series:
    """The finished run for each case of each series."""
    members = {member.name: member for member in plan.members}
    names = iter(plan.listed)  # one for each case, in the order in which the series have them
    runs = {}
    for series_name, cases in series.items():
        runs[series_name] = [_read_run(members[next(names)], folder) for _ in cases]
    return runs


def _read_run(member: Member, folder: SweepFolder) -> Results:
    run = read_results(folder.run_file(member.name), "run")
    planned = in_model_units(Config(t_end=member.config.t_end), stored_frame(run.attrs, run.series) or Frame())
    if not math.isclose(run.series["time"][-1], planned.t_end or member.config.end):
        raise InputError(f"{run.path} was extended past the study's end; move it away, and run this again.")
    return replace(run, attrs={**run.attrs, "transforms": member.config.transforms})  # this job's engine judges it


def _gather_findings(series: Series, accuracy: float, comm: Comm) -> Findings:
    """Judge the runs of each series. All ranks must call this together."""
    reference = series["plain"][-1]
    heading: dict[str, Any] = {
        "accuracy": accuracy,
        "tau": float(reference.series["tau"][-1]),
        "reference": reference.path.name,
        "damping_rule": reference.config.damping_rule,
        "time": None if reference.config.has_slow_time else float(reference.series["time"][-1]),
    }
    if reference.config.model == "both":
        return BothModelsFindings(
            **heading,
            errors=_judge_errors(ERROR_NAMES, series, _wave_survival(reference), accuracy),
            runs={name: [_run_of_both_models(run) for run in runs] for name, runs in series.items()},
            field_changes={name: _field_changes_along(runs, comm) for name, runs in series.items()},
            large_scale_errors=_judge_large_scales(series, accuracy),
        )
    blocks = _judged_outputs(reference)
    return OneModelFindings(
        **heading,
        model=reference.config.model,
        mean_from_tau=float(reference.series["tau"][blocks[0].start - 1]) if reference.config.stirring else None,
        quantities=_judge_quantities(series, blocks, accuracy, comm),
        runs={name: [_run_of_one_model(run) for run in runs] for name, runs in series.items()},
    )


def _judged(evidence: Evidence, accuracy: float) -> JudgedValue:
    """A verdict names the series, of which "hyperviscosity" stands for the damping by any rule."""
    judged = judge(evidence, accuracy)
    name = name_of_damping(evidence.reference.config.damping_rule)
    return replace(judged, verdict=judged.verdict.replace("hyperviscosity", name))


def _judge_errors(
    names: Sequence[str], series: Series, wave_survival: float, accuracy: float
) -> dict[str, JudgedValue]:
    return {name: _judged(ErrorAtTheEnd(name, series, wave_survival), accuracy) for name in names}


def _judge_large_scales(series: Series, accuracy: float) -> dict[str, JudgedValue]:
    if not all(name in run.series for run in distinct_runs(series) for name in LARGE_SCALE_NAMES):
        return {}
    return _judge_errors(LARGE_SCALE_NAMES, series, large_scale_wave_survival(series["plain"][-1]), accuracy)


def _judged_outputs(run: Results) -> list[range]:
    """The later half of a stirred run in blocks, and otherwise the last output alone."""
    count = len(run.series["time"])
    return blocks_of(later_half(run) if run.config.stirring else range(count - 1, count))


def _judge_quantities(series: Series, blocks: list[range], accuracy: float, comm: Comm) -> dict[str, JudgedQuantity]:
    reference = series["plain"][-1]
    grid = grid_of(reference, comm)
    quantities = quantities_of(distinct_runs(series))
    if not reference.config.has_slow_time:
        quantities = {name: quantity for name, quantity in quantities.items() if name not in _QUANTITIES_OF_GAMMA}
    for name in own_names(reference.attrs):
        if name not in quantities and name not in reference.fields:
            warn(
                comm,
                f"the diagnostic {name} is not judged, since it lacks values in the later half of a run. Mend it, and "
                "use a new folder.",
            )

    kind_of_evidence = QuantityInTheMean if reference.config.stirring else QuantityAtTheEnd
    judged = {}
    for name, quantity in quantities.items():
        evidence = kind_of_evidence(quantity, series, blocks, grid)
        verdict = vars(_judged(evidence, accuracy))
        judged[name] = JudgedQuantity(
            **verdict, description=quantity.description, sampling_error=evidence.sampling_error
        )
    return judged


def _settings(run: Results) -> dict[str, Any]:
    """The fields of a StudiedRun."""
    config = run.config
    n = config.values()["n"]
    strength = config.strength_of_damping
    return {"file": run.path.name, "n": n, "dt_factor": config.dt_factor, "hyperviscosity": strength}


def _run_of_one_model(run: Results) -> RunOfOneModel:
    return RunOfOneModel(**_settings(run), steps=steps_of(run), tail=_tail(run, f"{run.config.model}_q"))


def _run_of_both_models(run: Results) -> RunOfBothModels:
    return RunOfBothModels(
        **_settings(run),
        sw_steps=run.attrs["sw_steps"],
        wave_survival=_wave_survival(run),
        tails={field: _tail(run, field) for field in _STUDIED_FIELDS},
        drifts={invariant: _drift(run, invariant) for invariant in _INVARIANTS},
    )


def _wave_survival(run: Results) -> float:
    return float(run.series["wave_survival"][-1])


def _tail(run: Results, field: str) -> float:
    """The share of a field's rms anomaly that lies in the top quarter of the kept shells, at the end."""
    last_spectrum = run.series[f"spectrum_{field}"][-1]
    power = last_spectrum[1:]  # shell 0 is the mean
    top_quarter = power[3 * power.size // 4 :]
    return math.sqrt(top_quarter.sum() / max(power.sum(), _TINY))


def _drift(run: Results, invariant: str) -> float:
    """Its relative change. The energy of layers at rest is zero, and counts as unchanged."""
    values = least_conserved(run.series[invariant])
    return float(values[-1] / values[0] - 1) if values[0] else 0.0


def _field_changes_along(runs: list[Results], comm: Comm) -> list[dict[str, float]]:
    return [_field_changes(rough, better, comm) for rough, better in pairwise(runs)]


def _field_changes(rough: Results, better: Results, comm: Comm) -> dict[str, float]:
    """For each field, rms(difference)/rms(anomaly) of two runs at the end, on the modes that both keep."""
    coarse = grid_of(rough, comm)
    fine = grid_of(better, comm)
    changes = {}
    for name in _STUDIED_FIELDS:
        rough_field = stored_field(rough, name, -1, coarse)
        better_field = coarse.resample(stored_field(better, name, -1, fine), fine)
        anomaly = coarse.without_mean(better_field)
        changes[name] = coarse.rms(rough_field - better_field) / max(coarse.rms(anomaly), ROUND_OFF)
    return changes
