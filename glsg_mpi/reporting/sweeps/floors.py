"""The section that follows the balance models on the sphere as the floor of f falls."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...analysis.contests import L1, Contest, Measured, Model, errors_in, leads_in
from ...analysis.floors import TRUE_F, FloorStudy
from ...analysis.studies import PAPER_LAMS
from ..drawing.panels import GUIDE_LINE, CaptionedFigure, Panels, add_legend
from ..drawing.style import GUIDE_GREY, colour, look_of, marker
from ..notation import eps_text
from ..page import Page
from ..text_blocks import Table
from .contests import (
    HOW_TO_READ_A_CELL,
    cell_of,
    doubts_about,
    name_of_model,
    names_of_flows,
    panel_for_each_flow,
    panels_for_dips,
)
from .floor_summary import floor_summary, floor_text

Measure = Callable[[list[Contest]], list[Measured]]


def describe_floors(page: Page, study: FloorStudy) -> None:
    """Add the figures and the tables. The summary goes before all others."""
    page.start_section("The balance models on the sphere, as the floor of f falls")
    page.add_summary(floor_summary(study), first=True)
    page.add_figure("floor-leads", "L1's lead against the floor", _leads(study))
    page.add_figure_if_possible("floor-dips", "The error against λ", partial(_dips, study))
    page.add_figure("floor-errors", "The errors against the floor", _errors(study))
    page.add_table(_table(study, "L1's lead in q", leads_in), "floor-lead-table")
    models: list[Model] = [L1, *study.other_models]
    for model in models:
        title = f"The relative error in q of {name_of_model(model)}"
        page.add_table(_table(study, title, partial(errors_in, model=model)), "floor-error-table")


def _table(study: FloorStudy, title: str, measure: Measure) -> Table:
    """It has a row for each flow and ε, and a column for each floor under which there is anything to `measure`."""
    all_floors = sorted({contest.floor for contest in study.contests}, reverse=True)
    floors = [floor for floor in all_floors if measure(study.select(floor=floor))]
    rows = []
    for flow, name in zip(study.flows, names_of_flows(study.flows), strict=True):
        for eps in study.eps_values:
            cells = [cell_of(measure(study.select(flow=flow, eps=eps, floor=floor))) for floor in floors]
            rows.append([name or "–", eps_text(eps), *cells])
    header = ["flow", "ε", *("true f" if floor == TRUE_F else f"floor {floor_text(floor)}" for floor in floors)]
    return Table(title, header, rows, HOW_TO_READ_A_CELL)


def _draw_against_floors(
    panels: Panels, axes: Axes, label: str, by_floor: dict[float, list[Measured]], style: dict[str, Any]
) -> None:
    """The floors are evenly spaced, since the highest may lie far from the others."""
    names = [floor_text(floor) for floor in by_floor]
    places = np.arange(len(by_floor))
    axes.set_xticks(places, names)
    samples = [[each.value for each in measured] for measured in by_floor.values()]
    causes = [doubts_about(measured) for measured in by_floor.values()]
    panels.draw_curve(axes, label, places, samples, causes=causes, x_names=names, **style)


def _leads(study: FloorStudy) -> CaptionedFigure:
    panels, places = panel_for_each_flow(study, names_of_flows(study.flows))
    for flow, row, column, title in places:
        axes = panels.prepare(row, column, x="floor of f", y="L1's lead in q", title=title, log="y")
        axes.axhline(1, color=GUIDE_GREY, linestyle=":", linewidth=0.8, gid=GUIDE_LINE)
        for index, eps in enumerate(study.eps_values):
            by_floor = {floor: leads_in(study.select(flow=flow, eps=eps, floor=floor)) for floor in study.floors}
            style = {"color": colour(index), "marker": marker(index)}
            _draw_against_floors(panels, axes, f"ε = {eps_text(eps)}", by_floor, style)
    add_legend(panels)
    return CaptionedFigure(panels, "Above the dotted line, L1 leads. A band is the range of the seeds.")


def _draw_dip(panels: Panels, axes: Axes, contest: Contest, style: dict[str, Any]) -> None:
    errors = contest.errors_against_lam()
    if errors:
        lams = np.array(list(errors))
        panels.draw_curve(axes, f"floor {floor_text(contest.floor)}", lams, list(errors.values()), **style)


def _dips(study: FloorStudy) -> CaptionedFigure:
    panels, places = panels_for_dips(study, names_of_flows(study.flows))
    for richest, axes in places:
        for index, floor in enumerate(study.floors):
            style = {"color": colour(index), "marker": marker(index)}
            for contest in study.select(flow=richest.flow, eps=richest.eps, floor=floor, seed=richest.seed):
                _draw_dip(panels, axes, contest, style)
    add_legend(panels)
    return CaptionedFigure(panels, "On the plane, the paper finds a sharp dip at λ = ½.")


def _errors(study: FloorStudy) -> CaptionedFigure:
    eps = study.eps_values[len(study.eps_values) // 2]
    models: list[Model] = [*PAPER_LAMS, *study.other_models]
    floors = [*study.floors, TRUE_F] if study.select(floor=TRUE_F) else study.floors
    panels, places = panel_for_each_flow(study, names_of_flows(study.flows))
    for flow, row, column, title in places:
        axes = panels.prepare(row, column, x="floor of f", y="relative error in q", title=title, log="y")
        for model in models:
            by_floor = {floor: errors_in(study.select(flow=flow, eps=eps, floor=floor), model) for floor in floors}
            _draw_against_floors(panels, axes, name_of_model(model), by_floor, look_of(model).marked_line)
    add_legend(panels)
    return CaptionedFigure(
        panels, f"At ε = {eps_text(eps)}. A point is the mean of the seeds. With no floor, f is the true one."
    )
