"""Takes the findings of a convergence study back from convergence.json, and checks that they are as we wrote them.

The layout of that file is declared once, by the class `Findings` and the classes of its fields.
"""

import math
import re
import sys
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from ..ensemble.findings import Findings, RunHealth
from ..ensemble.refinements import PRECISION_SERIES
from ..ensemble.verdicts import EFFECTS, OPTIONAL_EFFECTS
from ..errors import damaged
from ..parameters.parsing import shown
from ..storage.jsonfile import read_json
from ..variables.run_file import COMPARED_VARIABLES

_SERIES = ("plain", *EFFECTS)
_GRID_SIZE = re.compile(r"([0-9]{1,9})(x[0-9]{1,9})?")  # such as 256, or 256x128


def read_findings(path: Path) -> Findings:
    """Read a convergence.json, and refuse it if it is damaged."""
    return findings_from(read_json(path), path)


def findings_from(content: dict[str, Any], path: Path) -> Findings:
    """The findings in `content`, which is what the file `path` holds."""
    findings: Findings = _decode(content, Findings, path, where="content")
    _check_fit(findings, path)
    return findings


def points_along_x(run: RunHealth) -> int:
    """The first number of the run's `n`, which may be a text such as 256x128."""
    grid_size = _GRID_SIZE.fullmatch(str(run.n))
    assert grid_size  # `findings_from` has checked it
    return int(grid_size[1])


def _decode(value: object, kind: Any, path: Path, where: str) -> Any:
    """Turn a JSON `value` into the type `kind`, and refuse one of another type. `where` is its key, for the message."""
    if is_dataclass(kind) and isinstance(value, dict):
        return _decode_fields(value, kind, path)
    if get_origin(kind) is dict and isinstance(value, dict):
        _key_kind, item_kind = get_args(kind)
        return {key: _decode(item, item_kind, path, where=key) for key, item in value.items()}
    if get_origin(kind) is list and isinstance(value, list):
        (item_kind,) = get_args(kind)
        return [_decode(item, item_kind, path, where) for item in value]
    if not _is_plain_value_of(value, kind):
        raise damaged(path, f"its {where} is {shown(value)}")
    return value


def _decode_fields(content: dict[str, Any], kind: Any, path: Path) -> Any:
    """An instance of the dataclass `kind`, whose fields are the keys of `content`."""
    fields = {}
    for name, field_kind in get_type_hints(kind).items():
        if name not in content:
            raise damaged(path, f"it lacks {name!r}")
        fields[name] = _decode(content[name], field_kind, path, where=name)
    return kind(**fields)


def _is_plain_value_of(value: object, kind: Any) -> bool:
    """Whether `value` is of a type such as str, or of a union such as float | None. A whole number does for a float."""
    if get_origin(kind) in (dict, list):
        return False
    allowed_types = get_args(kind) or (kind,)
    if type(value) is int and float in allowed_types:
        return abs(value) <= sys.float_info.max
    return type(value) in allowed_types


def _check_fit(findings: Findings, path: Path) -> None:
    """Refuse findings whose parts, each of the right type, do not belong together."""
    if set(findings.errors) != {f"error_{subject.name}" for subject in COMPARED_VARIABLES}:
        raise damaged(path, f"its errors are {shown(list(findings.errors))}")
    all_effects = [error.effects for error in findings.errors.values()]
    expected = {*_SERIES, *(name for name in OPTIONAL_EFFECTS if name in findings.runs)}
    for names in (list(findings.runs), list(findings.field_changes), *(list(effects) for effects in all_effects)):
        if set(names) != expected:
            raise damaged(path, f"its series are {shown(names)}")

    for series, runs in findings.runs.items():
        changes = findings.field_changes[series]
        has_all_values = all(len(effects[series].values) == len(runs) for effects in all_effects)
        has_wrong_count = series == "precision" and len(runs) != len(PRECISION_SERIES)
        if has_wrong_count or not has_all_values or len(changes) != len(runs) - 1:
            raise damaged(path, f"its series {series} has not the values of {len(runs)} runs")
        for run in runs:
            _check_run(run, path)
            if any(change.keys() != run.tails.keys() for change in changes):
                raise damaged(path, f"its series {series} has not the same fields throughout")


def _check_run(run: RunHealth, path: Path) -> None:
    """Refuse a run whose settings could not be a place on an axis."""
    if not _GRID_SIZE.fullmatch(str(run.n)):
        raise damaged(path, f"its n is {shown(run.n)}")
    for name, value in {"dt_factor": run.dt_factor, "hyperviscosity": run.hyperviscosity}.items():
        if not math.isfinite(value):
            raise damaged(path, f"its {name} is {shown(value)}")
