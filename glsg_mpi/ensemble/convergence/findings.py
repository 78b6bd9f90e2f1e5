"""Gathers the findings of a convergence study of both models from its finished runs.

The fields of the classes are keys in convergence.json, in this order.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ...parameters.constants import COMPARED
from ...runtime.parallel import Comm
from ...storage.results import Results
from ...variables.run_file import RUN
from ..lost_waves import large_scale_wave_survival
from .judge import ROUND_OFF, JudgedError, effect_of, judge
from .quantities import grid_of, stored_field

FINDINGS_FILE = "convergence.json"
ERROR_NAMES = tuple(f"error_{subject}" for subject in COMPARED)
LARGE_SCALE_NAMES = tuple(f"large_scale_{name}" for name in ERROR_NAMES)
STUDIED_FIELDS = ("sw_q", "sw_delta", "sw_gamma", "balance_q")
_INVARIANTS = ("sw_mass", "sw_energy", "sw_enstrophy", "balance_mass", "balance_energy", "balance_enstrophy")
_TINY = 1e-300  # in the place of a power of zero, as a divisor


@dataclass(frozen=True)
class RunHealth:
    """One run's numerical settings, and the signs of whether they were fine enough, at its end."""

    file: str
    n: int | str
    dt_factor: float
    hyperviscosity: float
    sw_steps: int
    wave_survival: float
    tails: dict[str, float]  # by field: the share of the rms anomaly in the top quarter of the kept shells
    drifts: dict[str, float]  # by invariant: its relative change since the start


@dataclass(frozen=True)
class Findings:
    """All that a study has found, at the time `tau`. `reference` is the name of the file whose errors are judged."""

    accuracy: float
    tau: float
    reference: str
    errors: dict[str, JudgedError]  # by the error's name, such as error_q
    runs: dict[str, list[RunHealth]]  # by series
    field_changes: dict[str, list[dict[str, float]]]  # by series, then from each run to the next, then by field
    # By name too, such as large_scale_error_q. A study whose runs lack the spectra of their errors has none.
    large_scale_errors: dict[str, JudgedError] = dataclasses.field(default_factory=dict)

    def both_parts(self, subject: str) -> tuple[JudgedError, JudgedError | None]:
        """The whole error of q, delta or gamma, and its large-scale part, which an older study lacks."""
        return self.errors[f"error_{subject}"], self.large_scale_errors.get(f"large_scale_error_{subject}")

    def errors_of(self, subject: str) -> dict[str, JudgedError]:
        """Those of the two that there are, by their names."""
        judged = self.errors | self.large_scale_errors
        return {name: judged[name] for name in (f"error_{subject}", f"large_scale_error_{subject}") if name in judged}


def gather_findings(series: dict[str, list[Results]], accuracy: float, comm: Comm) -> Findings:
    """Judge the runs of each series, which go from the roughest to the best. All ranks must call this together."""
    reference = series["plain"][-1]
    health = {}
    field_changes = {}
    for name, runs in series.items():
        health[name] = [_health(run) for run in runs]
        field_changes[name] = [_field_changes(rough, better, comm) for rough, better in pairwise(runs)]
    return Findings(
        accuracy=accuracy,
        tau=_at_end(reference, "tau"),
        reference=reference.path.name,
        errors=_judge_errors(ERROR_NAMES, series, _at_end(reference, "wave_survival"), accuracy),
        runs=health,
        field_changes=field_changes,
        large_scale_errors=_judge_large_scales(series, accuracy),
    )


def _at_end(run: Results, name: str) -> float:
    return float(run.series[name][-1])


def _judge_large_scales(series: dict[str, list[Results]], accuracy: float) -> dict[str, JudgedError]:
    all_runs = [run for runs in series.values() for run in runs]
    if not all(name in run.series for run in all_runs for name in LARGE_SCALE_NAMES):
        return {}
    return _judge_errors(LARGE_SCALE_NAMES, series, large_scale_wave_survival(series["plain"][-1]), accuracy)


def _judge_errors(
    names: Sequence[str], series: dict[str, list[Results]], wave_survival: float, accuracy: float
) -> dict[str, JudgedError]:
    """`wave_survival` is the reference's, at the scales of which these errors are."""
    judged = {}
    for error in names:
        value = _at_end(series["plain"][-1], error)
        effects = {}
        for name, runs in series.items():
            values = [_at_end(run, error) for run in runs]
            effects[name] = effect_of(name, values, refined_sizes(name, runs), value)
        judged[error] = judge(RUN.subject_of(error).name, value, effects, wave_survival, accuracy)
    return judged


def refined_sizes(series: str, runs: list[Results]) -> list[float] | None:
    """Each run's cell or step, in any unit, if the series refines one of those alone."""
    if series == "grid":
        return [1 / len(run.series["x"]) for run in runs]
    if series == "step":
        return [run.config.dt_factor for run in runs]
    return None


def _health(run: Results) -> RunHealth:
    return RunHealth(
        file=run.path.name,
        n=run.config.values()["n"],
        dt_factor=run.config.dt_factor,
        hyperviscosity=run.config.hyperviscosity,
        sw_steps=run.attrs["sw_steps"],
        wave_survival=_at_end(run, "wave_survival"),
        tails={field: tail(run, field) for field in STUDIED_FIELDS},
        drifts={invariant: _drift(run, invariant) for invariant in _INVARIANTS},
    )


def tail(run: Results, field: str) -> float:
    """The share of a field's rms anomaly that lies in the top quarter of the kept shells, at the end."""
    last_spectrum = run.series[f"spectrum_{field}"][-1]
    power = last_spectrum[1:]  # shell 0 is the mean
    top_quarter = power[3 * power.size // 4 :]
    return math.sqrt(top_quarter.sum() / max(power.sum(), _TINY))


def _drift(run: Results, invariant: str) -> float:
    values = run.series[invariant]
    return float(values[-1] / values[0] - 1)


def _field_changes(rough: Results, better: Results, comm: Comm) -> dict[str, float]:
    """For each field, rms(difference)/rms(anomaly) of two runs at the end, on the modes that both keep."""
    coarse = grid_of(rough, comm)
    fine = grid_of(better, comm)
    changes = {}
    for name in STUDIED_FIELDS:
        rough_field = stored_field(rough, name, -1, coarse)
        better_field = coarse.resample(stored_field(better, name, -1, fine), fine)
        anomaly = coarse.without_mean(better_field)
        changes[name] = coarse.rms(rough_field - better_field) / max(coarse.rms(anomaly), ROUND_OFF)
    return changes
