"""The section that follows several balance models from a weak flow to a strong one."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...analysis.strengths import BREAKDOWN_RULE, Ladder, Trial
from ..doubts import trust_sentences
from ..drawing.panels import CaptionedFigure, Panels, add_legend
from ..drawing.style import look_of
from ..experiment import sentence, studied_model_text, what_was_run
from ..labels import distinguishing_labels, model_of_curve
from ..notation import list_text, number_text, range_text
from ..page import Page
from ..text_blocks import Summary, Table
from .rivals import name_of_rival

_MOST_DRAWN_LADDERS = 4


def describe_strengths(page: Page, ladders: list[Ladder]) -> None:
    """Add a table for each ladder, and one figure. The summary goes before all others."""
    page.start_section("The balance models, from weak flows to strong")
    titles = distinguishing_labels([ladder.conditions for ladder in ladders], brief=False)
    by_title = dict(zip(titles, ladders, strict=True))
    page.add_summary(_summary(by_title), first=True)
    for title, ladder in by_title.items():
        header = ["model", *(f"Fr = {froude:g}" for froude in ladder.froude_numbers)]
        rows = [_row(trials, ladder.froude_numbers) for trials in ladder.trials_of_each_model]
        page.add_table(Table(f"The relative error in q{_for(title)}", header, rows), "strengths")
    page.add_note(f"{BREAKDOWN_RULE} The sign † marks an error that is not reliable.")
    drawn = dict(list(by_title.items())[:_MOST_DRAWN_LADDERS])
    page.add_figure("strengths", "The error against the Froude number", _errors(drawn))


def _for(title: str) -> str:
    return f" for {title}" if title else ""


def _name(trial: Trial) -> str:
    return name_of_rival(trial.study, trial.case.lam)


def _summary(ladders: dict[str, Ladder]) -> Summary:
    studies = dict.fromkeys(trial.study for ladder in ladders.values() for trial in ladder.trials)
    runs = [run for study in studies for run in study.runs]
    findings = [*_on_the_lead_of_l1(list(ladders.values()))]
    for title, ladder in ladders.items():
        findings += _on_breakdowns(title, ladder)
    return Summary(_on_the_best(list(ladders.values())), list(what_was_run(runs)), findings, [*trust_sentences(runs)])


def _on_the_best(ladders: list[Ladder]) -> str:
    rankings = [ladder.ranked_at(froude) for ladder in ladders for froude in ladder.froude_numbers]
    winners = [ranking[0] for ranking in rankings if ranking]
    names = Counter(studied_model_text(trial.study, trial.case.lam) for trial in winners)
    ((name, wins),) = names.most_common(1)
    froude_numbers = range_text([trial.froude for trial in winners])
    return (
        f"{sentence(name)} follows shallow water's potential vorticity best in {wins} of the {len(winners)} flows, "
        f"whose Froude numbers are {froude_numbers}."
    )


def _on_the_lead_of_l1(ladders: list[Ladder]) -> Iterator[str]:
    leads = [lead for ladder in ladders for lead in ladder.leads_of_l1()]
    if not leads:
        return
    losses = sum(lead <= 1 for lead in leads)
    verdict = f"loses its lead in {losses} of" if losses else "keeps its lead in each of"
    yield (
        f"Among the GLSG models, Salmon's L1 (λ = ½) {verdict} the {len(leads)} flows in which another λ finishes too. "
        f"The best other λ has {range_text(leads)} times its error."
    )


def _on_breakdowns(title: str, ladder: Ladder) -> Iterator[str]:
    clauses = [f"{_name(trial)} at {trial.froude:g} ({_how_it_breaks(trial)})" for trial in ladder.breakdowns()]
    if clauses:
        yield f"These models break down{_for(title)}, at these Froude numbers: {list_text(clauses)}."
    else:
        yield f"No model breaks down{_for(title)} in a flow that another can follow."
    if ladder.lost_flows:
        lost = list_text([f"{froude:g}" for froude in ladder.lost_flows])
        yield f"At {lost} every run fails, and the table of the runs that are not complete says why."


def _how_it_breaks(trial: Trial) -> str:
    return "its run fails" if trial.has_failed else f"its relative error is {number_text(trial.relative_error)}"


def _row(trials: list[Trial], froude_numbers: list[float]) -> list[str]:
    cells = {trial.froude: _cell(trial) for trial in trials}
    return [_name(trials[0]), *(cells.get(froude, "–") for froude in froude_numbers)]


def _cell(trial: Trial) -> str:
    if trial.has_failed:
        return "failed"
    if math.isnan(trial.relative_error):
        return "–"
    return f"{trial.relative_error:.2e}{' †' if trial.causes else ''}"


def _errors(ladders: dict[str, Ladder]) -> CaptionedFigure:
    panels = Panels(1, len(ladders), panel_size=(3.8, 3.4), sharey="row")
    for column, (title, ladder) in enumerate(ladders.items()):
        axes = panels.prepare(0, column, x="Froude number", y="relative error in q", title=title, log="xy")
        axes.set_xticks(ladder.froude_numbers, [f"{froude:g}" for froude in ladder.froude_numbers])
        axes.set_xticks([], minor=True)
        for trials in ladder.trials_of_each_model:
            look = look_of(model_of_curve(trials[0].study, trials[0].case.lam))
            panels.draw_curve(
                axes,
                _name(trials[0]),
                x=np.array([trial.froude for trial in trials]),
                samples=[trial.relative_error for trial in trials],
                causes=[trial.causes for trial in trials],
                **look.marked_line,
            )
    add_legend(panels)
    return CaptionedFigure(panels, "The lower a curve lies, the better the model. A curve ends where its runs fail.")
