"""The tables of a convergence study, which both the terminal and the report show."""

from collections.abc import Iterator
from typing import TypeVar

from ...ensemble.convergence.findings import (
    BothModelsFindings,
    Findings,
    OneModelFindings,
    RunOfBothModels,
    RunOfOneModel,
)
from ...ensemble.convergence.refinements import PRECISION_SERIES
from ..text_blocks import Table
from .clock import StudyClock, clock_of_study

Run = TypeVar("Run", RunOfBothModels, RunOfOneModel)

_VERDICTS_NOTE = "The verdict only says whether the accuracy that was asked for is met. The error bar is often smaller."
_SERIES_NOTE = (
    "The series “plain” has ordinary runs, in which the step and the {} follow the grid. Each other series "
    "changes only the setting that it is named after. In a name, sw stands for shallow water."
)


def evidence_tables(findings: Findings, clock: StudyClock | None = None) -> list[Table]:
    """The tables of the numbers that the verdicts rest on. With no `clock`, their times are the model's."""
    if isinstance(findings, OneModelFindings):
        runs = _runs_of_one_model_table(findings, clock or clock_of_study(findings))
        return [runs, _effects_table("quantity", findings)]
    effects = _effects_table("error", findings)
    return [_runs_of_both_models_table(findings), _field_changes_table(findings), _health_table(findings), effects]


def verdicts_table(findings: Findings) -> Table:
    """Each error or quantity on the finest grid, and whether it has converged."""
    title = f"The verdicts on the run with the finest grid, {findings.reference}"
    if isinstance(findings, BothModelsFindings):
        errors = findings.judged
        rows = [[name, f"{each.value:.4e}", _percent(each.error_bar), each.verdict] for name, each in errors.items()]
        return Table(title, ["error", "value", "error bar", "verdict"], rows, _VERDICTS_NOTE)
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


def _series_note(findings: Findings) -> str:
    return _SERIES_NOTE.format(findings.damping_name)


def _series_label(series: str, index: int, findings: Findings) -> str:
    return PRECISION_SERIES[index] if series == "precision" else findings.series_name(series)


def _each_run(by_series: dict[str, list[Run]], findings: Findings) -> Iterator[tuple[Run, list[str], list[str]]]:
    """Each run of each series, with the cells of its settings and those of its judged values."""
    for series, runs in by_series.items():
        for index, run in enumerate(runs):
            settings = [_series_label(series, index, findings), str(run.n), str(run.steps), f"{run.hyperviscosity:.3g}"]
            yield run, settings, [f"{each.effects[series].values[index]:.4e}" for each in findings.judged.values()]


def _runs_of_one_model_table(findings: OneModelFindings, clock: StudyClock) -> Table:
    """A row for each run of each series."""
    rows = [[*settings, f"{run.tail:.1e}", *values] for run, settings, values in _each_run(findings.runs, findings)]
    title = f"The runs at {clock.short_text(findings.tau)}"
    if findings.mean_from_tau is not None:
        start = clock.short_text(findings.mean_from_tau)
        title = f"The runs' time means from {start} to {clock.time_at(findings.tau):.4g}"
    title = title.replace("τ", "tau")  # as the terminal spells it
    header = ["series", "n", "steps", findings.strength_name, "tail of q", *findings.quantities]
    note = (
        f"{_series_note(findings)} The values are in model units. The energy, and the rms of a field, count from "
        "the fluid at rest. The tail is the share of the rms that lies in the finest quarter of the wavenumbers."
    )
    return Table(title, header, rows, note)


def _runs_of_both_models_table(findings: BothModelsFindings) -> Table:
    """A row for each run of each series, with its errors."""
    header = ["series", "n", "sw steps", findings.strength_name, *findings.judged, "waves left"]
    rows = []
    for run, settings, values in _each_run(findings.runs, findings):
        rows.append([*settings, *values, f"{100 * run.wave_survival:.1f} %"])
    note = (
        f"{_series_note(findings)} The last column says how much of the gravity waves' amplitude the time steps have "
        "left."
    )
    return Table(f"The errors of each run at tau = {findings.tau:.4g}", header, rows, note)


def _field_changes_table(findings: BothModelsFindings) -> Table:
    """A row for each run of a series but the first."""
    fields = list(findings.runs["plain"][0].tails)
    rows = []
    for series, runs in findings.runs.items():
        for index, changes in enumerate(findings.field_changes[series], start=1):
            settings = [_series_label(series, index, findings), str(runs[index].n), str(runs[index].sw_steps)]
            rows.append([*settings, *(f"{changes[field]:.1e}" for field in fields)])
    note = "Each number is the rms change from the run before it in its series, as a share of the field's own rms."
    return Table("How much the fields change from run to run", ["series", "n", "sw steps", *fields], rows, note)


def _health_table(findings: BothModelsFindings) -> Table:
    """A row for each grid, with the signs of whether it is fine enough."""
    runs = findings.runs["plain"]
    header = ["n", *(f"tail {field}" for field in runs[0].tails), *runs[0].drifts]
    rows = []
    for run in runs:
        values = [*run.tails.values(), *run.drifts.values()]
        rows.append([str(run.n), *(f"{value:.1e}" for value in values)])
    note = (
        "A tail is the share of a field's rms that lies in the finest quarter of the wavenumbers. The other columns "
        "are the relative changes of what should be conserved. All of them shrink as the grid gets fine enough."
    )
    return Table("Signs of whether each grid is fine enough", header, rows, note)


def _effects_table(noun: str, findings: Findings) -> Table:
    """A row for what each series does to each judged value, which is what the `noun` says."""
    rows = []
    for name, each in findings.judged.items():
        for series, effect in each.effects.items():
            order = "" if effect.order is None else f"{effect.order:.1f}"
            # The plain runs change three things at once, so no verdict rests on their bar.
            bar = "" if series == "plain" else _percent(effect.bar)
            rows.append([name, findings.series_name(series), _percent(effect.change), order, bar])
    note = "The last change is that between the two best runs of a series. An order is given where three runs show one."
    header = [noun, "series", "last change", "order", "error bar"]
    return Table("What each setting does when it alone is changed", header, rows, note)
