"""Takes the findings of a convergence study back from convergence.json, and checks that they are as we wrote them.

The layout of that file is declared once, by the classes `Findings` and `ModelFindings`, and those of their fields.
"""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..ensemble.convergence.findings import ERROR_NAMES, LARGE_SCALE_NAMES, Findings, RunHealth
from ..ensemble.convergence.judge import EFFECTS, OPTIONAL_EFFECTS, JudgedError
from ..ensemble.convergence.one_model import ModelFindings, StudiedRun
from ..ensemble.convergence.refinements import PRECISION_SERIES
from ..errors import damaged
from ..parameters.parsing import shown
from ..storage.jsonfile import decode, read_json

_SERIES = ("plain", *EFFECTS)
_GRID_SIZE = re.compile(r"([0-9]{1,9})(x[0-9]{1,9})?")  # such as 256, or 256x128


def read_findings(path: Path) -> Findings | ModelFindings:
    """Read a convergence.json, and refuse it if it is damaged."""
    return findings_from(read_json(path), path)


def findings_from(content: dict[str, Any], path: Path) -> Findings | ModelFindings:
    """The findings in `content`, which is what the file `path` holds."""
    if "quantities" in content:
        of_one_model: ModelFindings = decode(content, ModelFindings, path)
        _check_series(of_one_model.runs, list(of_one_model.quantities.values()), path)
        return of_one_model
    findings: Findings = decode(content, Findings, path)
    _check_fit(findings, path)
    return findings


def points_along_x(run: RunHealth | StudiedRun) -> int:
    """The first number of the run's `n`, which may be a text such as 256x128."""
    grid_size = _GRID_SIZE.fullmatch(str(run.n))
    assert grid_size  # `findings_from` has checked it
    return int(grid_size[1])


def _check_fit(findings: Findings, path: Path) -> None:
    """Refuse findings whose parts, each of the right type, do not belong together."""
    if set(findings.errors) != set(ERROR_NAMES):
        raise damaged(path, f"its errors are {shown(list(findings.errors))}")
    if set(findings.large_scale_errors) not in (set(), set(LARGE_SCALE_NAMES)):
        raise damaged(path, f"its large_scale_errors are {shown(list(findings.large_scale_errors))}")
    _check_series(findings.runs, [*findings.errors.values(), *findings.large_scale_errors.values()], path)
    if findings.field_changes.keys() != findings.runs.keys():
        raise damaged(path, f"its series are {shown(list(findings.field_changes))}")
    for series, runs in findings.runs.items():
        changes = findings.field_changes[series]
        if len(changes) != len(runs) - 1:
            raise damaged(path, f"its series {series} has not the values of {len(runs)} runs")
        if any(change.keys() != run.tails.keys() for run in runs for change in changes):
            raise damaged(path, f"its series {series} has not the same fields throughout")


def _check_series(
    runs_by_series: Mapping[str, Sequence[RunHealth | StudiedRun]], judged: Sequence[JudgedError], path: Path
) -> None:
    """Refuse findings that lack a series, or a value of one of its runs."""
    expected = {*_SERIES, *(name for name in OPTIONAL_EFFECTS if name in runs_by_series)}
    for names in (list(runs_by_series), *(list(each.effects) for each in judged)):
        if set(names) != expected:
            raise damaged(path, f"its series are {shown(names)}")
    for series, runs in runs_by_series.items():
        has_all_values = bool(judged) and all(len(each.effects[series].values) == len(runs) for each in judged)
        has_wrong_count = series == "precision" and len(runs) != len(PRECISION_SERIES)
        if has_wrong_count or not has_all_values:
            raise damaged(path, f"its series {series} has not the values of {len(runs)} runs")
        for run in runs:
            _check_run(run, path)


def _check_run(run: RunHealth | StudiedRun, path: Path) -> None:
    """Refuse a run whose settings could not be a place on an axis."""
    if not _GRID_SIZE.fullmatch(str(run.n)):
        raise damaged(path, f"its n is {shown(run.n)}")
    for name, value in {"dt_factor": run.dt_factor, "hyperviscosity": run.hyperviscosity}.items():
        if not math.isfinite(value):
            raise damaged(path, f"its {name} is {shown(value)}")
