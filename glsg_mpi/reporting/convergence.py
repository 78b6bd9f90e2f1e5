"""The section of the report on a convergence study."""

import math
from collections.abc import Iterator

import numpy as np

from ..analysis.convergence import points_along_x
from ..analysis.tables import evidence_tables, verdicts_table
from ..ensemble.findings import Findings
from ..variables.run_file import RUN
from .drawing.panels import CaptionedFigure, Panels, add_legend
from .drawing.style import colour, marker
from .labels import MODEL_UNITS_NOTE
from .notation import list_text, number_text, percent_text
from .page import Page

# Each series of runs, and the setting that changes along it.
_CHANGED_SETTING = {"grid": "n", "step": "dt_factor", "hyperviscosity": "hyperviscosity"}


def describe_convergence(page: Page, findings: Findings) -> None:
    """Add the verdicts, a figure of the three effects, and the tables behind them."""
    page.add_summary(_summary(findings))
    page.add_footnote(MODEL_UNITS_NOTE)
    page.add_table(verdicts_table(findings), "verdicts")
    page.add_figure("convergence", "The three effects", _three_effects(findings))
    for table in evidence_tables(findings):
        page.add_table(table, "convergence-table")


def _summary(findings: Findings) -> Iterator[str]:
    yield f"On the finest grid, at τ = {findings.tau:.4g}:"
    for name, error in findings.errors.items():
        verdict = f"has {error.verdict}" if math.isfinite(error.value) else "is not finite"
        yield f"E_{RUN.subject_of(name).symbol} = {number_text(error.value)} {verdict}."
    if "precision" in findings.runs:
        changes = [percent_text(error.effects["precision"].change) for error in findings.errors.values()]
        yield f"Between mixed and double precision they differ by {list_text(changes)}."


def _three_effects(findings: Findings) -> CaptionedFigure:
    """A panel for each series, with every error over its value in the best run of that series."""
    panels = Panels(1, len(_CHANGED_SETTING), panel_size=(2.9, 2.6), sharey=True)
    for column, (series, setting) in enumerate(_CHANGED_SETTING.items()):
        axes = panels.prepare(0, column, x=setting, y="error over that of the best run", title=f"the {series} alone")
        runs = findings.runs[series]
        x = np.array([points_along_x(run) if setting == "n" else getattr(run, setting) for run in runs], dtype=float)
        axes.set_xticks(x)
        for i, (name, error) in enumerate(findings.errors.items()):
            values = np.array(error.effects[series].values)
            best = values[-1] if values[-1] != 0 else np.nan
            label = f"error of {RUN.subject_of(name).symbol}"
            panels.draw_curve(axes, label, x, values / best, color=colour(i), marker=marker(i))
    add_legend(panels.axes[0, 0])
    return CaptionedFigure(panels, "A converged error is a flat line at 1.")
