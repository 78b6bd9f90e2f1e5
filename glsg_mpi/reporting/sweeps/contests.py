"""What the sections on contests between balance models share: their words, their cells and their panels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from ...analysis.contests import ACCURACY, Contest, Measured, Model, Tournament
from ...analysis.studies import MissingData
from ...analysis.trust import GRID, Causes
from ...storage.sweeps.manifest import Values
from ..drawing.panels import Panels, grid_of_panels
from ..labels import distinguishing_labels
from ..notation import eps_text, lam_text, percent_text, range_text

WHAT_A_CHANGE_IS = (
    "A value's change is how much it differs between the two finest grids and steps on which it was found."
)
HOW_TO_READ_A_CELL = (
    "A range is that of the seeds. The sign † marks a value that is not shown to have converged to "
    f"{percent_text(ACCURACY)}."
)

_MOST_DRAWN_FLOWS = 6
_FEWEST_LAMS_OF_A_DIP = 3


def name_of_model(model: Model) -> str:
    return model if isinstance(model, str) else f"λ = {lam_text(model)}"


def names_of_flows(flows: Sequence[Values]) -> list[str]:
    """Each by the settings in which it differs from the others. A single one has no name."""
    briefly = [{name: _brief(value) for name, value in flow.items()} for flow in flows]
    return distinguishing_labels(briefly, brief=True)


def _brief(value: object) -> object:
    return f"{value:g}" if isinstance(value, float) else value


def values_of(measured: Sequence[Measured]) -> list[float]:
    return [each.value for each in measured]


def wins_in(leads: Sequence[Measured]) -> int:
    return sum(lead.value > 1 for lead in leads)


def convergence_text(measured: Sequence[Measured], what: str) -> str:
    """How many of them have converged."""
    changes = [each.change for each in measured if not math.isnan(each.change)]
    if not changes:
        return f"The {what} come from one grid and one step, so their convergence is not known."
    converged = sum(each.has_converged for each in measured)
    unknown = f", {len(measured) - len(changes)} have only one grid," if len(changes) < len(measured) else ","
    return (
        f"Of the {len(measured)} {what}, {converged} have converged to {percent_text(ACCURACY)}{unknown} and the "
        f"greatest change is {percent_text(max(changes))}."
    )


def cell_of(measured: Sequence[Measured]) -> str:
    if not measured:
        return "–"
    have_converged = all(each.has_converged for each in measured)
    return range_text([each.value for each in measured]) + ("" if have_converged else " †")


def doubts_about(measured: Sequence[Measured]) -> Causes:
    """With only one grid, none is known."""
    return {GRID} if any(each.change > ACCURACY for each in measured) else set()


class PanelOfFlow(NamedTuple):
    flow: Values
    row: int
    column: int
    title: str


def panel_for_each_flow(study: Tournament, titles: Sequence[str]) -> tuple[Panels, list[PanelOfFlow]]:
    """The figure, and where each flow is drawn in it, under its one of the `titles`."""
    flows = study.flows[:_MOST_DRAWN_FLOWS]
    panels = Panels(*grid_of_panels(len(flows)), panel_size=(3.6, 2.8), sharey=True)
    panels.hide_after(len(flows))
    if len(flows) < len(study.flows):
        panels.add_note(f"Only the first {len(flows)} flows are drawn.")
    places = zip(flows, panels.places, titles, strict=False)
    return panels, [PanelOfFlow(flow, row, column, title) for flow, (row, column), title in places]


def panels_for_dips(study: Tournament, titles: Sequence[str]) -> tuple[Panels, list[tuple[Contest, Axes]]]:
    """The same for the error against λ. Each flow comes with its contest that has the most values of λ."""
    if all(len(contest.errors_against_lam()) < _FEWEST_LAMS_OF_A_DIP for contest in study.contests):
        raise MissingData("it needs three or more values of λ")
    panels, places = panel_for_each_flow(study, titles)
    prepared = []
    for flow, row, column, title in places:
        richest = max(study.select(flow=flow), key=lambda contest: len(contest.errors_against_lam()))
        setting = f"{title}\nε = {eps_text(richest.eps)}, seed {richest.seed}".strip()
        prepared.append((richest, panels.prepare(row, column, x="λ", y="relative error in q", title=setting, log="y")))
    return panels, prepared
