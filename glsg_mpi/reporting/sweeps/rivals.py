"""The section that ranks several balance models on the same starts."""

from ...analysis.rivals import RANKING_RULE, Ranking, Rival, rank
from ...analysis.studies import Study, model_has_lam
from ...simulation.start import HOLDS_ATTR
from ...storage.results import Results
from ...variables.run_file import COMPARED_VARIABLES
from ..doubts import trust_sentences
from ..drawing.panels import CaptionedFigure, add_legend
from ..experiment import sentence, studied_model_text, what_was_compared
from ..labels import distinguishing_labels, lam_label, time_label
from ..notation import decimal_text, eps_text, lam_text, lead_text, list_text, number_text
from ..page import Page
from ..text_blocks import Summary, Table
from .curves import EpsCurve, error_panels

_MOST_DRAWN_GROUPS = 4
_NO_VALUE = "–"
_HEADER = [
    "rank",
    "model",
    *(f"error in {subject.symbol}" for subject in COMPARED_VARIABLES),
    *(f"order in {subject.symbol}" for subject in COMPARED_VARIABLES),
    "waves in δ",
    "seconds",
]


def describe_rivals(page: Page, groups: list[list[Rival]]) -> None:
    """Add a ranking for each group, and one figure of their errors. The summary goes before all others."""
    page.start_section("The balance models, ranked")
    by_title = _by_title(groups)
    rankings = {title: rank(rivals) for title, rivals in by_title.items()}
    page.add_summary(_summary(rankings), first=True)
    for title, ranking in rankings.items():
        rows = [[str(place), *_row(rival, ranking.eps)] for place, rival in enumerate(ranking.rivals, start=1)]
        rows += [["not ranked", *_row(rival, ranking.eps)] for rival in ranking.unranked]
        page.add_table(Table(f"The ranking {_conditions(title, ranking)}", _HEADER, rows), "ranking")
    page.add_note(f"{RANKING_RULE} The sign † marks an error that is not reliable.")

    drawn_titles = list(by_title)[:_MOST_DRAWN_GROUPS]
    page.add_figure("rivals", "The errors against ε", _errors({title: by_title[title] for title in drawn_titles}))


def _by_title(groups: list[list[Rival]]) -> dict[str, list[Rival]]:
    """Each group, in the order of its rivals' names, by what tells it from the others. A lone one has no title."""
    groups = [sorted(rivals, key=_name) for rivals in groups]
    titles = distinguishing_labels([rivals[0].conditions for rivals in groups], brief=False)
    return dict(zip(titles, groups, strict=True))


def name_of_rival(study: Study, lam: float) -> str:
    """A balance model's name in a table that has other models too."""
    return f"glsg with λ = {lam_text(lam)}" if model_has_lam(study.settings) else lam_label(study, lam)


def _name(rival: Rival) -> str:
    return name_of_rival(rival.study, rival.lam)


def _last_time(rival: Rival) -> str:
    return time_label(rival.study, rival.study.last_output)


def _conditions(title: str, ranking: Ranking) -> str:
    """Such as "for initial = jet, at ε = 2⁻³ and τ = 0.1"."""
    any_rival = [*ranking.rivals, *ranking.unranked][0]
    when = f"at ε = {eps_text(ranking.eps)} and {_last_time(any_rival)}"
    return f"for {title}, {when}" if title else when


def _summary(rankings: dict[str, Ranking]) -> Summary:
    """Its warnings are of the runs that the rankings rest on. The figure marks the others."""
    ranked_runs = []
    all_runs = []
    for ranking in rankings.values():
        for rival in (*ranking.rivals, *ranking.unranked):
            ranked_runs += rival.study.select(eps=ranking.eps, lam=rival.lam)
            all_runs += rival.study.select(lam=rival.lam)
    lists = [_ranking_sentence(ranking, _conditions(title, ranking)) for title, ranking in rankings.items()]
    setup = what_was_compared(all_runs)
    if all(_starts_from_its_model(run) for run in all_runs):
        setup.append("In each run, shallow water starts from that model's own balanced flow.")
    return Summary(_finding(rankings), setup, lists, list(trust_sentences(ranked_runs)))


def _starts_from_its_model(run: Results) -> bool:
    config = run.config
    return config.froude is None and not config.initial_balance and run.attrs.get(HOLDS_ATTR) != "flow"


def _finding(rankings: dict[str, Ranking]) -> str:
    """Who wins the first group that ranks two or more, and by how much."""
    decided = [(title, ranking) for title, ranking in rankings.items() if len(ranking.rivals) > 1]
    if not decided:
        return "The balance models cannot be ranked, because too few of their errors are reliable."
    title, ranking = decided[0]
    winner, runner_up, *_others = ranking.rivals
    least, next_least = (rival.mean("error_q", ranking.eps) for rival in (winner, runner_up))
    lead = f"{lead_text(next_least / least)} than" if least > 0 else "zero, unlike"
    among = " among those with reliable errors" if ranking.unranked else ""
    return (
        f"{sentence(_in_words(winner))} follows shallow water best{among}: {_conditions(title, ranking)}, its error in "
        f"potential vorticity is {lead} that of the next best, {_in_words(runner_up)}."
    )


def _in_words(rival: Rival) -> str:
    return studied_model_text(rival.study, rival.lam)


def _ranking_sentence(ranking: Ranking, conditions: str) -> str:
    errors = [f"{_name(rival)} ({number_text(rival.mean('error_q', ranking.eps))})" for rival in ranking.rivals]
    text = (
        f"{sentence(conditions)}, the order from the least error in q to the most is "
        f"{list_text(errors or ['unknown'])}."
    )
    if ranking.unranked:
        text += (
            f" That leaves out {list_text([_name(rival) for rival in ranking.unranked])}, for lack of a reliable error."
        )
    return text


def _row(rival: Rival, eps: float) -> list[str]:
    """A rival's cells under the _HEADER, but for its rank."""
    errors = []
    orders = []
    for subject in COMPARED_VARIABLES:
        name = f"error_{subject.name}"
        doubt = " †" if rival.causes(name, eps) else ""
        errors.append(f"{rival.mean(name, eps):.2e}{doubt}")
        orders.append(_order_text(rival.order_in_eps(name)))
    percent_of_waves = rival.percent_of_waves(eps)
    waves = _NO_VALUE if percent_of_waves is None else f"{percent_of_waves:.0f} %"
    return [_name(rival), *errors, *orders, waves, f"{rival.seconds(eps):.2g}"]


def _order_text(order: float | None) -> str:
    return _NO_VALUE if order is None else decimal_text(order, 1)


def _errors(groups: dict[str, list[Rival]]) -> CaptionedFigure:
    """The last errors against ε, with a row for each group."""
    all_rivals = [rival for rivals in groups.values() for rival in rivals]
    rows = []
    for title, rivals in groups.items():
        rows.append((title, [EpsCurve.of(rival.study, rival.lam, _name(rival)) for rival in rivals]))
    panels = error_panels(rows, (3.0, 2.8), fit_slopes=False)
    add_legend(panels)
    return CaptionedFigure(panels, f"At {_last_time(all_rivals[0])}. The lower a curve lies, the better the model.")
