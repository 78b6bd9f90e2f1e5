"""Tables that both the terminal and the report show."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..ensemble.findings import FINDINGS_FILE, Findings
from ..ensemble.one_model import ModelFindings
from ..ensemble.refinements import PRECISION_SERIES
from ..ensemble.verdicts import JudgedError
from ..variables.run_file import RUN
from .convergence import findings_from


@dataclass(frozen=True)
class Table:
    """A table of text. Each of the `rows` has a cell for each column of the `header`."""

    title: str
    header: list[str]
    rows: list[list[str]]


def convergence_tables(findings: dict[str, Any]) -> list[Table]:
    """All the tables of a convergence study, from the content of convergence.json. The verdicts come last."""
    checked = findings_from(findings, Path(FINDINGS_FILE))
    return [*evidence_tables(checked), verdicts_table(checked)]


def evidence_tables(findings: Findings | ModelFindings) -> list[Table]:
    """The tables of the numbers that the verdicts rest on."""
    if isinstance(findings, ModelFindings):
        return [_runs_of_one_model_table(findings), _effects_table("quantity", findings.quantities)]
    errors = {_short_name(name): error for name, error in findings.errors.items()}
    return [_runs_table(findings), _health_table(findings), _effects_table("error", errors)]


def verdicts_table(findings: Findings | ModelFindings) -> Table:
    """Each error or quantity on the finest grid, and whether it has converged."""
    title = f"Verdicts on {findings.reference}"
    if isinstance(findings, Findings):
        rows = [[_short_name(name), f"{error.value:.4e}", error.verdict] for name, error in findings.errors.items()]
        return Table(title, ["error", "value", "verdict"], rows)
    if findings.mean_from_tau is None:
        rows = [[name, f"{each.value:.4e}", each.verdict] for name, each in findings.quantities.items()]
        return Table(title, ["quantity", "value or rms", "verdict"], rows)
    rows = []
    for name, each in findings.quantities.items():
        sampling_error = "" if each.sampling_error is None else _percent(each.sampling_error)
        rows.append([name, f"{each.value:.4e}", sampling_error, each.verdict])
    return Table(title, ["quantity", "time mean", "sampling error", "verdict"], rows)


def _percent(share: float) -> str:
    """With two digits, as 250 % and not 2.5e+02 %."""
    rounded = float(f"{100 * share:.2g}")
    return f"{rounded:g} %"


def _series_label(series: str, index: int) -> str:
    return PRECISION_SERIES[index] if series == "precision" else series


def _runs_of_one_model_table(findings: ModelFindings) -> Table:
    """A row for each run of each series."""
    rows = []
    for series, runs in findings.runs.items():
        for index, run in enumerate(runs):
            settings = [_series_label(series, index), str(run.n), str(run.steps), f"{run.hyperviscosity:.3g}"]
            values = [f"{each.effects[series].values[index]:.4e}" for each in findings.quantities.values()]
            rows.append([*settings, f"{run.tail:.1e}", *values])
    title = f"The runs at tau = {findings.tau:.4g}"
    if findings.mean_from_tau is not None:
        title = f"The runs' time means from tau = {findings.mean_from_tau:.4g} to {findings.tau:.4g}"
    header = ["series", "n", "steps", "hyperviscosity", "tail of q", *findings.quantities]
    return Table(f"{title}, in model units. The energy, and the rms of a field, count from rest", header, rows)


def _short_name(error: str) -> str:
    """E_delta for the variable error_delta, and so on."""
    return f"E_{RUN.subject_of(error).name}"


def _runs_table(findings: Findings) -> Table:
    """A row for each run of each series."""
    error_columns = [_short_name(name) for name in findings.errors]
    field_columns = list(findings.runs["plain"][0].tails)
    header = ["series", "n", "sw steps", "hyperviscosity", *error_columns, "waves left", *field_columns]
    rows = []
    for series, runs in findings.runs.items():
        for index, run in enumerate(runs):
            settings = [_series_label(series, index), str(run.n), str(run.sw_steps), f"{run.hyperviscosity:.3g}"]
            errors = [f"{error.effects[series].values[index]:.4e}" for error in findings.errors.values()]
            waves_left = f"{100 * run.wave_survival:.1f} %"
            if index == 0:
                changes = [""] * len(run.tails)
            else:
                from_run_before = findings.field_changes[series][index - 1]
                changes = [f"{from_run_before[field]:.1e}" for field in run.tails]
            rows.append([*settings, *errors, waves_left, *changes])
    title = f"The runs at tau = {findings.tau:.4g}, and each field's relative change from the row above"
    return Table(title, header, rows)


def _health_table(findings: Findings) -> Table:
    """A row for each grid, with the signs of whether it is fine enough."""
    runs = findings.runs["plain"]
    header = ["n", *(f"tail {field}" for field in runs[0].tails), *runs[0].drifts]
    rows = []
    for run in runs:
        values = [*run.tails.values(), *run.drifts.values()]
        rows.append([str(run.n), *(f"{value:.1e}" for value in values)])
    title = "Spectral tails (share of the rms in the top quarter of the shells) and relative drifts of the plain runs"
    return Table(title, header, rows)


def _effects_table(noun: str, judged: Mapping[str, JudgedError]) -> Table:
    """A row for what each series does to each of the `judged`, which are what the `noun` says."""
    rows = []
    for name, each in judged.items():
        for series, effect in each.effects.items():
            order = "" if effect.order is None else f"{effect.order:.1f}"
            # The plain runs change three things at once, so no verdict rests on their bar.
            bar = "" if series == "plain" else _percent(effect.bar)
            rows.append([name, series, _percent(effect.change), order, bar])
    return Table("The effects, one at a time", [noun, "series", "last change", "order", "error bar"], rows)
