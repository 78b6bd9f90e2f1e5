"""Several balance models on the same starts, ranked by error, order in ε and cost."""

from ...analysis.notation import SYMBOLS, eps_text, number_text
from ...analysis.rivals import _Rival
from ...analysis.studies import nearest
from ...analysis.tables import Table
from ...parameters.constants import COMPARED
from ..drawing.panels import Sheet
from ..page import Page
from .curves import ERRORS, against_eps, error_label
from .maps import Drawn
from .summary import listed, trust_in

_METHOD = (
    "The models are ranked by E_q, at the ε nearest to 2⁻³ that all have. An order is the slope in ε over three or "
    "more neighbouring values that neither the scheme nor the grid decides. The share of waves is "
    "waves²/(waves² + drift²) in δ. The cost is the time that the balance model's own steps took."
)


def _errors(groups: dict[str, list[_Rival]]) -> Drawn:
    sheet = Sheet(3, len(groups), panel=(3.3 + 1.2 / len(groups), 2.7), sharex=True, sharey="row")
    names = sorted({rival.name for group in groups.values() for rival in group})
    for row, name in enumerate(ERRORS):
        for column, (title, group) in enumerate(groups.items()):
            axes = sheet.frame(row, column, "ε", error_label(name), title)
            for rival in group:
                study, place = rival.study, names.index(rival.name)
                against_eps(sheet, axes, study, f"error_{name}", study.last, rival.lam, rival.name, place, slope=False)
    entries = {
        label: line for axes in sheet.axes[0] for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    sheet.figure.legend(entries.values(), entries, loc="outside lower center", ncols=2 + len(groups))
    study = next(iter(groups.values()))[0].study
    return sheet, f"At {study.when(study.last)}."


def describe_rivals(page: Page, groups: dict[str, list[_Rival]]) -> None:
    page.section("The balance models, ranked")
    symbols, sentences = [SYMBOLS[name] for name in COMPARED], []
    header = ["model", *(f"E_{s}" for s in symbols), *(f"order in {s}" for s in symbols), "waves in δ", "seconds"]
    for title, group in groups.items():
        common = set.intersection(*(set(rival.eps) for rival in group)) or set(group[0].eps)
        eps = nearest(common, 2**-3)
        ranked = sorted((rival for rival in group if eps in rival.eps), key=lambda rival: rival.value("error_q", eps))
        where = f"{title}, " * bool(title) + f"at ε = {eps_text(eps)} and {group[0].study.when(group[0].study.last)}"
        errors = [f"{rival.name} ({number_text(rival.value('error_q', eps))})" for rival in ranked]
        sentences.append(f"From the least error in q to the most, {'for ' * bool(title)}{where}: {listed(errors)}.")
        page.table(Table(f"Ranking: {where}", header, [rival.row(eps) for rival in ranked]), "ranking")
    rivals = [rival for group in groups.values() for rival in group]
    runs = [run for rival in rivals for run in rival.study.select(lam=rival.lam)]
    page.answer([*sentences, *trust_in(runs)], first=True)
    page.paragraph(f"{_METHOD} † marks an error that the scheme or the grid decides.")
    page.draw("rivals", "The errors against ε", lambda: _errors(dict(list(groups.items())[:4])))
