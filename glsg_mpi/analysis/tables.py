"""Tables that both the terminal and the report show."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..ensemble.findings import FINDINGS_FILE, Findings
from ..ensemble.refinements import PRECISION_SERIES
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


def evidence_tables(findings: Findings) -> list[Table]:
    """The tables of the numbers that the verdicts rest on."""
    return [_runs_table(findings), _health_table(findings), _effects_table(findings)]


def verdicts_table(findings: Findings) -> Table:
    """Each error on the finest grid, and whether it has converged."""
    rows = [[_short_name(name), f"{error.value:.4e}", error.verdict] for name, error in findings.errors.items()]
    return Table(f"Verdicts on {findings.reference}", ["error", "value", "verdict"], rows)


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
            label = PRECISION_SERIES[index] if series == "precision" else series
            settings = [label, str(run.n), str(run.sw_steps), f"{run.hyperviscosity:.3g}"]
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


def _effects_table(findings: Findings) -> Table:
    """A row for what each series does to each error."""
    rows = []
    for name, error in findings.errors.items():
        for series, effect in error.effects.items():
            order = "" if effect.order is None else f"{effect.order:.1f}"
            # The plain runs change three things at once, so no verdict rests on their bar.
            bar = "" if series == "plain" else f"{100 * effect.bar:.2g} %"
            rows.append([_short_name(name), series, f"{100 * effect.change:.2g} %", order, bar])
    return Table("The effects, one at a time", ["error", "series", "last change", "order", "error bar"], rows)
