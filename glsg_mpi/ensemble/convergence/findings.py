"""The findings of a convergence study, and their file convergence.json.

The layout of that file is declared once: the fields of the classes here are its keys, in this order.
"""

import math
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ...errors import damaged
from ...parameters.constants import COMPARED
from ...parameters.parsing import shown
from ...storage.jsonfile import decode, read_json, write_json
from ...storage.safe.lock import wait_for_lock
from .refinements import EFFECTS, OPTIONAL_EFFECTS, PRECISION_SERIES

FINDINGS_FILE = "convergence.json"
ERROR_NAMES = tuple(f"error_{subject}" for subject in COMPARED)
LARGE_SCALE_NAMES = tuple(f"large_scale_{name}" for name in ERROR_NAMES)
_GRID_SIZE = re.compile(r"[0-9]{1,9}(x[0-9]{1,9})?")  # such as 256, or 256x128

# What the key "hyperviscosity" of a run holds, under each rule of damping.
_STRENGTH_NAMES = {"hyperviscosity": "hyperviscosity", "flow": "damping_factor", "time": "1/damping_time"}


def name_of_damping(rule: str) -> str:
    """What the damping of the finest scales is called under this rule. Only the paper's is "the hyperviscosity"."""
    return "hyperviscosity" if rule == "hyperviscosity" else "damping"


@dataclass(frozen=True)
class Effect:
    """What one series of runs does to a value. `change` and `bar` are relative to that value."""

    values: list[float]  # in each run, from the roughest to the best
    change: float  # between the last two runs
    order: float | None  # of the convergence, if it can be seen
    bar: float  # an estimate of how far this effect puts the reference's value from its limit


@dataclass(frozen=True)
class JudgedValue:
    """The reference run's `value`, the verdict on it, and the `effects` by the name of their series."""

    value: float
    converged: bool
    verdict: str
    effects: dict[str, Effect]

    @property
    def is_undecided(self) -> bool:
        """Whether chance has left it open, as it may a time mean."""
        return self.verdict.startswith("undecided")

    @property
    def error_bar(self) -> float:
        """How far the value may be from its limit, as a share of it. The effects may all go one way, so they add up."""
        return sum(effect.bar for effect in judged_effects(self.effects).values())


def judged_effects(effects: dict[str, Effect]) -> dict[str, Effect]:
    """Those on which a verdict rests. The plain runs change three things at once, so they are not among them."""
    return {name: effects[name] for name in (*EFFECTS, *OPTIONAL_EFFECTS) if name in effects}


@dataclass(frozen=True)
class JudgedQuantity(JudgedValue):
    """The `value` of a field is its rms. `sampling_error` is relative to that, and None unless it is a time mean."""

    description: str
    sampling_error: float | None


@dataclass(frozen=True)
class StudiedRun:
    """One run's numerical settings."""

    file: str
    n: int | str  # a text such as 256x128 if the grid is not square
    dt_factor: float
    hyperviscosity: float  # the strength of the damping, under any rule


@dataclass(frozen=True)
class RunOfBothModels(StudiedRun):
    """It also has the signs of whether those settings were fine enough, at its end."""

    sw_steps: int
    wave_survival: float
    tails: dict[str, float]  # by field: the share of the rms anomaly in the top quarter of the kept shells
    drifts: dict[str, float]  # by invariant: its relative change since the start

    @property
    def steps(self) -> int:
        return self.sw_steps


@dataclass(frozen=True)
class RunOfOneModel(StudiedRun):
    """`tail` is the share of the rms of q in the top quarter of the kept shells."""

    steps: int
    tail: float


@dataclass(frozen=True)
class _Heading:
    """The values are judged to the relative `accuracy`, at the time `tau`, in the run file called `reference`."""

    accuracy: float
    tau: float
    reference: str
    # The file has these only where they differ from their defaults.
    damping_rule: str = field(default="hyperviscosity", kw_only=True)
    time: float | None = field(default=None, kw_only=True)  # the model's, if τ has no meaning

    @property
    def damping_name(self) -> str:
        return name_of_damping(self.damping_rule)

    @property
    def strength_name(self) -> str:
        """The parameter that the runs' `hyperviscosity` stands for."""
        return _STRENGTH_NAMES[self.damping_rule]

    @property
    def has_slow_time(self) -> bool:
        return self.time is None

    def series_name(self, series: str) -> str:
        """What a reader is told that a series is called."""
        return self.damping_name if series == "hyperviscosity" else series

    def on_clock(self, tau: float) -> float:
        """This τ itself, or the model's time for it if τ has no meaning."""
        return tau if self.time is None else self.time * tau / self.tau


@dataclass(frozen=True)
class BothModelsFindings(_Heading):
    """All that a study of both models has found. What it judges is their errors against each other."""

    errors: dict[str, JudgedValue]  # by the error's name, such as error_q
    runs: dict[str, list[RunOfBothModels]]  # by series
    field_changes: dict[str, list[dict[str, float]]]  # by series, then from each run to the next, then by field
    # By name too, such as large_scale_error_q. An older study, or one whose runs lack their errors' spectra, has none.
    large_scale_errors: dict[str, JudgedValue] = field(default_factory=dict)

    def both_parts(self, subject: str) -> tuple[JudgedValue, JudgedValue | None]:
        """The whole error of q, delta or gamma, and its large-scale part if there is one."""
        return self.errors[f"error_{subject}"], self.large_scale_errors.get(f"large_scale_error_{subject}")

    @property
    def judged(self) -> dict[str, JudgedValue]:
        """Each whole error with its large-scale part after it, by labels such as E_delta and large-scale E_delta."""
        judged = {}
        for subject in COMPARED:
            whole, large_scales = self.both_parts(subject)
            judged[f"E_{subject}"] = whole
            if large_scales:
                judged[f"large-scale E_{subject}"] = large_scales
        return judged


@dataclass(frozen=True)
class OneModelFindings(_Heading):
    """All that a study of one model has found. It has no errors, so its fields and its energy are judged."""

    model: str  # "sw" or "balance"
    mean_from_tau: float | None  # where the time means begin, if the run is stirred
    quantities: dict[str, JudgedQuantity]
    runs: dict[str, list[RunOfOneModel]]  # by series

    @property
    def judged(self) -> dict[str, JudgedValue]:
        return dict(self.quantities)


Findings = BothModelsFindings | OneModelFindings


def write_findings(findings: Findings, path: Path) -> None:
    """Replace the file `path`. Studies of one model came with format 5, and an older release must refuse them."""
    version = 5 if isinstance(findings, OneModelFindings) else 1
    content = asdict(findings)
    if findings.damping_rule == "hyperviscosity":  # so that a study of the paper's kind has the file that it always had
        del content["damping_rule"]
    if findings.has_slow_time:
        del content["time"]
    with wait_for_lock(path):
        write_json(path, {"format_version": version, **content})


def read_findings(path: Path) -> Findings:
    """Read a convergence.json, and refuse it if it is damaged."""
    return findings_from(read_json(path), path)


def findings_from(content: dict[str, Any], path: Path) -> Findings:
    """The findings in `content`, which is what the file `path` holds."""
    findings: Findings = decode(content, OneModelFindings if "quantities" in content else BothModelsFindings, path)
    if findings.damping_rule not in _STRENGTH_NAMES:
        raise damaged(path, f"its damping_rule is {shown(findings.damping_rule)}")
    if not findings.has_slow_time and not findings.tau > 0:
        raise damaged(path, f"its tau is {shown(findings.tau)}")
    if isinstance(findings, BothModelsFindings):
        _check_both_models(findings, path)
    else:
        _check_series(findings, path)
    return findings


def _check_both_models(findings: BothModelsFindings, path: Path) -> None:
    """Refuse findings whose parts, each of the right type, do not belong together."""
    if set(findings.errors) != set(ERROR_NAMES):
        raise damaged(path, f"its errors are {shown(list(findings.errors))}")
    if set(findings.large_scale_errors) not in (set(), set(LARGE_SCALE_NAMES)):
        raise damaged(path, f"its large_scale_errors are {shown(list(findings.large_scale_errors))}")
    _check_series(findings, path)
    if findings.field_changes.keys() != findings.runs.keys():
        raise damaged(path, f"its series are {shown(list(findings.field_changes))}")
    for series, runs in findings.runs.items():
        changes = findings.field_changes[series]
        if len(changes) != len(runs) - 1:
            raise damaged(path, f"its series {series} has not the values of {len(runs)} runs")
        if any(change.keys() != run.tails.keys() for run in runs for change in changes):
            raise damaged(path, f"its series {series} has not the same fields throughout")


def _check_series(findings: Findings, path: Path) -> None:
    """Refuse findings that lack a series, or a value of one of its runs."""
    judged = findings.judged.values()
    expected = {"plain", *EFFECTS, *(name for name in OPTIONAL_EFFECTS if name in findings.runs)}
    for names in (list(findings.runs), *(list(each.effects) for each in judged)):
        if set(names) != expected:
            raise damaged(path, f"its series are {shown(names)}")
    for series, runs in findings.runs.items():
        has_all_values = bool(judged) and all(len(each.effects[series].values) == len(runs) for each in judged)
        has_wrong_count = series == "precision" and len(runs) != len(PRECISION_SERIES)
        if has_wrong_count or not has_all_values:
            raise damaged(path, f"its series {series} has not the values of {len(runs)} runs")
        for run in runs:
            _check_run(run, path)


def _check_run(run: StudiedRun, path: Path) -> None:
    """Refuse a run whose settings could not be a place on an axis."""
    if not _GRID_SIZE.fullmatch(str(run.n)):
        raise damaged(path, f"its n is {shown(run.n)}")
    for name, value in {"dt_factor": run.dt_factor, "hyperviscosity": run.hyperviscosity}.items():
        if not math.isfinite(value):
            raise damaged(path, f"its {name} is {shown(value)}")
