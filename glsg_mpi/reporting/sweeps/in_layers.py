"""The section that answers whether L1 is still the best of its family in layers, and how it compares with others."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...analysis.contests import L1, Contest, Measured, Model, Tournament, errors_in, leads_in
from ...analysis.studies import PAPER_LAMS
from ...storage.sweeps.manifest import Values, differing_settings
from ...variables.flow import DELTA, GAMMA
from ...variables.run_file import COMPARED_VARIABLES
from ..doubts import warnings_about
from ..drawing.panels import CaptionedFigure, add_legend
from ..drawing.style import BLACK, look_of
from ..experiment import what_was_run
from ..notation import count_text, eps_text, lam_text, list_text, range_text
from ..page import Page
from ..text_blocks import Advice, Summary, Table
from .contests import (
    HOW_TO_READ_A_CELL,
    WHAT_A_CHANGE_IS,
    cell_of,
    convergence_text,
    doubts_about,
    name_of_model,
    names_of_flows,
    panel_for_each_flow,
    panels_for_dips,
    values_of,
    wins_in,
)

_DEFINITIONS = (
    "A case is one flow, with one ε and one seed. L1's lead over another model is that one's error over its own. In "
    "its family, that is the better of λ = 0 and 1, or without those the best other λ. A relative error is the error "
    "in q over how far shallow water's own q has moved."
)
_NAMING_FIRST = ("initial", "layers", "gravities")  # the settings that say most of a flow


def describe_tournament(page: Page, tournament: Tournament) -> None:
    """Add the figures and the tables. The summary goes before all others."""
    page.start_section("The balance models in layers")
    page.add_summary(_summary(tournament), first=True)
    page.add_figure("layers-errors", "The errors against ε", _errors(tournament))
    page.add_figure_if_possible("layers-dips", "The error against λ", partial(_dips, tournament))
    page.add_table(_table_of_errors(tournament), "layers-error-table")
    for subject in COMPARED_VARIABLES:
        table = _table_of_leads(tournament, f"L1's leads in {subject.symbol}", f"error_{subject.name}")
        page.add_table(table, f"layers-leads-in-{subject.name}")


def _short_names(flows: Sequence[Values]) -> list[str]:
    """Each by as few settings as tell it from the others, since a start brings its own k0, strength and end."""

    def distinct(names: list[str]) -> int:
        return len({tuple(flow.get(name) for name in names) for flow in flows})

    needed: list[str] = []
    for name in (*_NAMING_FIRST, *differing_settings(flows)):
        if distinct([*needed, name]) > distinct(needed):
            needed.append(name)
    return names_of_flows([{name: flow[name] for name in needed if name in flow} for flow in flows])


def _leads_over(contests: Sequence[Contest], rival: str, error: str = "error_q") -> list[Measured]:
    return [lead for contest in contests if (lead := contest.lead_over(rival, error))]


def _summary(tournament: Tournament) -> Summary:
    """Its finding is a whole paragraph, since the question has several parts."""
    contests = tournament.contests
    runs = [run for contest in contests for of_a_grid in contest.runs.values() for run in of_a_grid.values()]
    of_rivals = [lead for rival in tournament.other_models for lead in _leads_over(contests, rival)]
    all_leads = [*leads_in(contests), *of_rivals]
    answer = [*_on_the_family(contests), *_on_the_rivals(tournament), convergence_text(all_leads, "leads")]
    answer += _where_it_does_not_lead(tournament)
    setup = [*what_was_run(runs), *_what_the_flows_are(tournament), _DEFINITIONS]
    further = [*_by_flow(tournament), *_on_the_other_errors(tournament)]
    return Summary(" ".join(answer), setup, further, list(_trust(tournament)))


def _what_the_flows_are(tournament: Tournament) -> Iterator[str]:
    if len(tournament.flows) > 1:
        yield f"The flows differ in these settings: {'; '.join(names_of_flows(tournament.flows))}."


def _on_the_family(contests: Sequence[Contest]) -> Iterator[str]:
    leads = leads_in(contests)
    scans = [errors for contest in contests if len(errors := contest.errors_against_lam()) > len(PAPER_LAMS)]
    best_lams = [min(errors, key=errors.__getitem__) for errors in scans]
    other_lams = sorted(set(best_lams) - {L1})
    verdict = "is still" if wins_in(leads) == len(leads) and not other_lams else "is not always"
    yield (
        f"In layers, Salmon's L1 (λ = ½) {verdict if wins_in(leads) else 'is not'} the best of its family: it leads "
        f"{_tally_text(leads, 'its opponent')}."
    )
    if scans:
        others = f", and otherwise {list_text([lam_text(lam) for lam in other_lams], 'or')}" if other_lams else ""
        cases = count_text(len(scans), "case")
        yield f"Of {cases} with more values of λ, the best is ½ in {best_lams.count(L1)}{others}."


def _on_the_rivals(tournament: Tournament) -> Iterator[str]:
    for rival in tournament.other_models:
        leads = _leads_over(tournament.contests, rival)
        if leads:
            yield f"It is better than the {rival} model {_tally_text(leads, 'that model')}."


def _tally_text(leads: Sequence[Measured], opponent: str) -> str:
    return (
        f"in {wins_in(leads)} of {count_text(len(leads), 'case')}, and {opponent}'s error in q is "
        f"{range_text(values_of(leads))} times its own"
    )


def _leads_by_opponent(tournament: Tournament, contests: list[Contest], error: str) -> dict[str, list[Measured]]:
    """L1's leads in these `contests`, by the words that say over whom."""
    of_rivals = {f"over {rival}": _leads_over(contests, rival, error) for rival in tournament.other_models}
    return {"in its family": leads_in(contests, error), **of_rivals}


def _where_it_does_not_lead(tournament: Tournament) -> Iterator[str]:
    """The caveat that a finding about q needs."""
    lost = []
    for subject in (DELTA, GAMMA):
        by_opponent = _leads_by_opponent(tournament, tournament.contests, f"error_{subject.name}")
        if any(wins_in(leads) < len(leads) for leads in by_opponent.values()):
            lost.append(f"the {subject.description}")
    if lost:
        yield f"In {list_text(lost)}, L1 does not always lead."


def _leads_text(tournament: Tournament, contests: list[Contest], error: str) -> str:
    by_opponent = _leads_by_opponent(tournament, contests, error)
    clauses = [f"{range_text(values_of(leads))} {whom}" for whom, leads in by_opponent.items() if leads]
    return list_text(clauses or ["not known"])


def _by_flow(tournament: Tournament) -> Iterator[str]:
    for flow, name in zip(tournament.flows, _short_names(tournament.flows), strict=True):
        if name:
            yield f"For {name}, L1's lead in q is {_leads_text(tournament, tournament.select(flow=flow), 'error_q')}."


def _on_the_other_errors(tournament: Tournament) -> Iterator[str]:
    for subject in (DELTA, GAMMA):
        leads = _leads_text(tournament, tournament.contests, f"error_{subject.name}")
        yield f"In the {subject.description}, its lead is {leads}."


def _trust(tournament: Tournament) -> Iterator[Advice]:
    yield WHAT_A_CHANGE_IS
    if tournament.failed:
        yield f"The results leave out {count_text(tournament.failed, 'run')} that failed."
    yield from warnings_about([run for contest in tournament.contests for run in contest.finest_runs().values()])


def _models(tournament: Tournament) -> list[Model]:
    """Those that are drawn against ε. Further values of λ are left to the figure of the dips."""
    models: list[Model] = [*PAPER_LAMS, *tournament.other_models]
    return [model for model in models if errors_in(tournament.contests, model)]


def _cases(tournament: Tournament) -> Iterator[tuple[list[str], list[Contest]]]:
    """For each row of a table, its first two cells, and its contests, which differ in their seeds."""
    for flow, name in zip(tournament.flows, _short_names(tournament.flows), strict=True):
        for eps in tournament.eps_values:
            if contests := tournament.select(flow=flow, eps=eps):
                yield [name or "–", eps_text(eps)], contests


def _table_of_errors(tournament: Tournament) -> Table:
    models = _models(tournament)
    rows = [
        [*case, *(cell_of(errors_in(contests, model)) for model in models)] for case, contests in _cases(tournament)
    ]
    return Table("The relative errors in q", ["flow", "ε", *map(name_of_model, models)], rows, HOW_TO_READ_A_CELL)


def _table_of_leads(tournament: Tournament, title: str, error: str) -> Table:
    rows = []
    for case, contests in _cases(tournament):
        rows.append([*case, *map(cell_of, _leads_by_opponent(tournament, contests, error).values())])
    header = ["flow", "ε", *_leads_by_opponent(tournament, [], error)]
    return Table(title, header, rows, HOW_TO_READ_A_CELL)


def _errors(tournament: Tournament) -> CaptionedFigure:
    panels, places = panel_for_each_flow(tournament, _short_names(tournament.flows))
    eps_values = np.array(tournament.eps_values)
    for flow, row, column, title in places:
        axes = panels.prepare_against_eps(row, column, y="relative error in q", title=title)
        for model in _models(tournament):
            errors = [errors_in(tournament.select(flow=flow, eps=eps), model) for eps in eps_values]
            samples = [values_of(of_seeds) for of_seeds in errors]
            causes = [doubts_about(of_seeds) for of_seeds in errors]
            look = look_of(model)
            panels.draw_curve(axes, name_of_model(model), eps_values, samples, causes=causes, **look.marked_line)
    add_legend(panels)
    return CaptionedFigure(panels, "At the end of the finest runs. The lower a curve lies, the better the model.")


def _dips(tournament: Tournament) -> CaptionedFigure:
    panels, places = panels_for_dips(tournament, _short_names(tournament.flows))
    for richest, axes in places:
        errors = richest.errors_against_lam()
        panels.draw_curve(axes, "GLSG", np.array(list(errors)), list(errors.values()), color=BLACK, marker="o")
        for rival in tournament.other_models:
            for error in errors_in([richest], rival):
                axes.axhline(error.value, label=rival, linestyle="--", **look_of(rival).line)
    add_legend(panels)
    return CaptionedFigure(panels, "For one layer, the paper finds a sharp dip at λ = ½.")
