"""The section that ranks several balance models on the same starts."""

from ...analysis.rivals import RANKING_RULE, Ranking, Rival, rank
from ...analysis.studies import model_has_lam
from ...analysis.tables import Table
from ...variables.run_file import COMPARED_VARIABLES
from ..doubts import trust_sentences
from ..drawing.legends import add_legend
from ..drawing.panels import CaptionedFigure, Panels
from ..labels import distinguishing_labels, error_label, lam_label, time_label
from ..notation import eps_text, lam_text, list_text, number_text
from ..page import Page
from .curves import EpsScan, draw_against_eps
from .selection import PAPER_ORDER

_MOST_DRAWN_CONTESTS = 4
_NO_VALUE = "–"
_HEADER = [
    "model",
    *(f"E_{subject.symbol}" for subject in COMPARED_VARIABLES),
    *(f"order in {subject.symbol}" for subject in COMPARED_VARIABLES),
    "waves in δ",
    "seconds",
]


def describe_contests(page: Page, contests: list[list[Rival]]) -> None:
    """Add a ranking for each contest, and one figure of their errors. The summary goes before all others."""
    page.start_section("The balance models, ranked")
    by_title = _by_title(contests)
    sentences = []
    runs = []
    for title, rivals in by_title.items():
        ranking = rank(rivals)
        conditions = f"at ε = {eps_text(ranking.eps)} and {_last_time(rivals[0])}"
        if title:
            conditions = f"{title}, {conditions}"
        rows = [_row(rival, ranking.eps) for rival in ranking.rivals]
        page.add_table(Table(f"Ranking: {conditions}", _HEADER, rows), "ranking")
        sentences.append(_ranking_sentence(ranking, f"for {conditions}" if title else conditions))
        for rival in rivals:
            runs += rival.study.select(lam=rival.lam)
    page.add_summary([*sentences, *trust_sentences(runs)], first=True)
    page.add_paragraph(f"{RANKING_RULE} † marks an error that the scheme, the grid or the rounding decides.")

    drawn_titles = list(by_title)[:_MOST_DRAWN_CONTESTS]
    page.add_figure("rivals", "The errors against ε", _errors({title: by_title[title] for title in drawn_titles}))


def _by_title(contests: list[list[Rival]]) -> dict[str, list[Rival]]:
    """Each contest, in the order of its rivals' names, by what tells it from the others. A lone one has no title."""
    contests = [sorted(rivals, key=_name) for rivals in contests]
    titles = distinguishing_labels([rivals[0].conditions for rivals in contests], brief=True)
    return dict(zip(titles, contests, strict=True))


def _name(rival: Rival) -> str:
    if model_has_lam(rival.study.settings):
        return f"glsg, λ = {lam_text(rival.lam)}"
    return lam_label(rival.study, rival.lam)


def _last_time(rival: Rival) -> str:
    return time_label(rival.study, rival.study.last_output)


def _ranking_sentence(ranking: Ranking, conditions: str) -> str:
    errors = [f"{_name(rival)} ({number_text(rival.mean('error_q', ranking.eps))})" for rival in ranking.rivals]
    return f"From the least error in q to the most, {conditions}: {list_text(errors)}."


def _row(rival: Rival, eps: float) -> list[str]:
    """A rival's cells under the _HEADER."""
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
    if order is None:
        return _NO_VALUE
    text = f"{order:.1f}"
    return "0.0" if text == "-0.0" else text


def _errors(contests: dict[str, list[Rival]]) -> CaptionedFigure:
    """The last errors against ε, with a column for each contest."""
    all_rivals = [rival for rivals in contests.values() for rival in rivals]
    width = 3.3 + 1.2 / len(contests)
    panels = Panels(len(PAPER_ORDER), len(contests), panel_size=(width, 2.7), sharex=True, sharey="row")
    for row, subject in enumerate(PAPER_ORDER):
        for column, (title, rivals) in enumerate(contests.items()):
            axes = panels.prepare_against_eps(row, column, y=error_label(subject), title=title)
            for rival in rivals:
                scan = EpsScan.of(rival.study, rival.lam, _name(rival))
                draw_against_eps(panels, axes, scan, f"error_{subject.name}", rival.study.last_output, fit_slope=False)
    add_legend(panels)
    return CaptionedFigure(panels, f"At {_last_time(all_rivals[0])}.")
