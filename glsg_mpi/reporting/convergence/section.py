"""The section of the report on a convergence study."""

import contextlib
import textwrap
from functools import partial
from pathlib import Path

import numpy as np

from ...analysis.scans import energy_of_motion
from ...analysis.studies import MissingData
from ...ensemble.convergence.findings import (
    BothModelsFindings,
    Findings,
    OneModelFindings,
    StudiedRun,
    judged_effects,
)
from ...parameters.dimensions import ENERGY
from ...storage.in_si import is_in_si
from ...storage.results import Results
from ...variables.run_file import COMPARED_VARIABLES
from ..drawing.panels import CaptionedFigure, Panels, add_guide_line, add_legend, add_legend_beside, use_short_y_labels
from ..drawing.style import BLACK, GREY_BAND, GUIDE_GREY, colour, linestyle, marker
from ..labels import dimension_suffix, kinds_of_error, large_scales_note, model_units_note, units_note
from ..layers import name_of_the_top, top_layers
from ..page import Page
from ..runs.on_the_sphere import compare_last_curves, describe_last_flow
from .clock import StudyClock, clock_of_study
from .summary import convergence_summary, grid_of_studied, points_along_x, read_run, reference_of
from .tables import evidence_tables, verdicts_table

# Each series of runs, and the setting that changes along it.
_CHANGED_SETTING = {"grid": "n", "step": "dt_factor", "hyperviscosity": "hyperviscosity"}


def describe_convergence(page: Page, findings: Findings, folder: Path) -> None:
    """Add the verdicts of the study in `folder`, figures of the effects, and the tables behind them."""
    reference = reference_of(findings, folder)
    clock = clock_of_study(findings, reference)
    if reference and reference.is_on_sphere:
        page.add_footnote(units_note(reference))
    else:
        page.add_footnote(model_units_note(has_slow_time=findings.has_slow_time))
    page.add_summary(convergence_summary(findings, folder))
    page.add_table(verdicts_table(findings), "verdicts")
    title = f"What the grid, the step and the {findings.damping_name} do"
    if isinstance(findings, BothModelsFindings):
        page.add_figure("convergence", title, _three_effects(findings, reference))
    else:
        page.add_figure("convergence", title, _error_bars(findings))
        page.add_figure_if_possible("energy", "The energy of the runs", partial(_energies, findings, folder, clock))
    if reference and reference.is_on_sphere:
        _compare_truncations(page, findings, folder, reference)
    for table in evidence_tables(findings, clock):
        page.add_table(table, "convergence-table")


def _compare_truncations(page: Page, findings: Findings, folder: Path, reference: Results) -> None:
    """Add the maps, the zonal means and the spectra of the ordinary run on each grid of the sphere."""
    runs = {}
    for studied in findings.runs["plain"]:
        with contextlib.suppress(MissingData):  # the run may have been removed since
            runs[f"n = {grid_of_studied(studied, reference)}"] = read_run(folder, studied.file)
    with page.narrowed_to(name_of_the_top(runs)):
        describe_last_flow(page, top_layers(runs))
    compare_last_curves(page, runs)


def _three_effects(findings: BothModelsFindings, reference: Results | None) -> CaptionedFigure:
    """A row for each error and a column for each series, with the change from the best run of that series."""
    panels = Panels(len(COMPARED_VARIABLES), len(_CHANGED_SETTING), panel_size=(2.9, 2.0), sharey="row")
    errors = findings.errors | findings.large_scale_errors
    for row, subject in enumerate(COMPARED_VARIABLES):
        for column, (series, setting) in enumerate(_CHANGED_SETTING.items()):
            title = f"the {findings.series_name(series)} alone" if row == 0 else ""
            axes = panels.prepare(
                row, column, x=_setting_name(setting, findings), y=f"change of E_{subject.symbol} [%]", title=title
            )
            axes.yaxis.label.set_visible(column == 0)
            x = np.array([_place_of(run, setting) for run in findings.runs[series]])
            axes.set_xticks(x)
            axes.axhspan(-100 * findings.accuracy, 100 * findings.accuracy, **GREY_BAND)
            for i, kind in enumerate(kinds_of_error(subject, among=errors)):
                values = np.array(errors[kind.name].effects[series].values)
                best = values[-1] if values[-1] != 0 else np.nan
                change = 100 * (values / best - 1)
                panels.draw_curve(axes, kind.label, x, change, color=BLACK, marker=marker(i), linestyle=kind.linestyle)
    add_legend(panels)
    caption = (
        "The rows are for the errors of q, δ and γ. Each column changes one setting, and shows how far each run is "
        "from the best run of that column. An error has converged if its last change stays in the grey band, which "
        f"is the accuracy asked for. {large_scales_note(reference)}"
    )
    return CaptionedFigure(panels, caption)


def _setting_name(setting: str, findings: Findings) -> str:
    return findings.strength_name if setting == "hyperviscosity" else setting


def _place_of(run: StudiedRun, setting: str) -> float:
    return float(points_along_x(run) if setting == "n" else getattr(run, setting))


def _error_bars(findings: OneModelFindings) -> CaptionedFigure:
    """Each quantity has a place along x, with a marker for the bar of each effect."""
    quantities = list(findings.quantities.values())
    panels = Panels(1, 1, panel_size=(3.2 + 0.7 * len(quantities), 3.2))
    axes = panels.prepare(0, 0, x="", y="error bar [%]", log="y")
    places = np.arange(len(quantities))
    for i, series in enumerate(judged_effects(quantities[0].effects)):
        bars = [100 * quantity.effects[series].bar for quantity in quantities]
        beside = places + 0.12 * (i - 1)  # so that equal bars do not hide each other
        panels.draw_curve(
            axes,
            findings.series_name(series),
            beside,
            bars,
            color=colour(i),
            marker=marker(i),
            markersize=6,
            linestyle="",
        )
    axes.axhline(100 * findings.accuracy, color=GUIDE_GREY, linewidth=0.8, label="accuracy asked for")
    axes.set_xticks(places, [textwrap.fill(quantity.description, 12) for quantity in quantities])
    axes.set_xlim(-0.5, len(quantities) - 0.5)
    add_legend(panels)
    caption = "A quantity has converged if all its markers lie under the line."
    if findings.mean_from_tau is not None:
        caption += " Each bar is the change between two runs, plus the sampling error of that change."
    return CaptionedFigure(panels, caption)


def _energies(findings: OneModelFindings, folder: Path, clock: StudyClock) -> CaptionedFigure:
    """The energy against time, with a panel for each series."""
    timekeeping = clock.timekeeping
    panels = Panels(len(_CHANGED_SETTING), 1, panel_size=(6.5, 2.0), sharex=True, sharey=True)
    for row, (series, setting) in enumerate(_CHANGED_SETTING.items()):
        axes = panels.prepare(
            row,
            0,
            x=timekeeping.label,
            y="energy above that of rest",
            title=f"the {findings.series_name(series)} alone",
        )
        use_short_y_labels(axes)
        for i, studied in enumerate(findings.runs[series]):
            run = read_run(folder, studied.file)
            label = f"{_setting_name(setting, findings)} = {str(getattr(studied, setting)).removesuffix('.0')}"
            energy = energy_of_motion(run)
            if is_in_si(run):
                axes.set_ylabel(f"energy above that of rest\n{dimension_suffix(ENERGY, run).lstrip()}")
            panels.draw_curve(axes, label, timekeeping.times(run), energy, color=colour(i), linestyle=linestyle(i))
        if findings.mean_from_tau is not None:
            add_guide_line(axes, clock.time_at(findings.mean_from_tau), "spin-up")
        add_legend_beside(axes, curves_of=axes)
    is_stirred = findings.mean_from_tau is not None
    caption = "Curves that lie on top of each other have converged."
    if is_stirred:
        caption = "The time means begin at the dotted line. By then the energy should have settled."
    return CaptionedFigure(panels, caption)
