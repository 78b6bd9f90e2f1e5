"""Several balance models on the same starts, ranked by error, order in ε and cost."""

import math
from dataclasses import dataclass

import numpy as np

from ..analysis.tables import Table
from ..analysis.trust import longest_clear
from ..parameters.config import COMPARED
from .answers import listed, trust_in
from .curves import ERRORS, against_eps, error_label
from .maps import Drawn
from .page import Page
from .sheet import SYMBOLS, Sheet, eps_text, fitted_slope, lam_text, number_text
from .study import Study, distinctions, has_lam, nearest

_METHOD = (
    "The models are ranked by E_q, at the ε nearest to 2⁻³ that all have. An order is the slope in ε over three or "
    "more neighbouring values that neither the scheme nor the grid decides. The share of waves is "
    "waves²/(waves² + drift²) in δ. The cost is the time that the balance model's own steps took."
)


@dataclass(frozen=True)
class _Rival:
    study: Study
    lam: float

    @property
    def name(self) -> str:
        return f"glsg, λ = {lam_text(self.lam)}" if has_lam(self.study.settings) else self.study.label(self.lam)

    @property
    def eps(self) -> list[float]:
        found = self.study.values("eps", self.study.select(lam=self.lam))
        return [eps for eps in found if math.isfinite(self.value("error_q", eps))]

    def value(self, name: str, eps: float) -> float:
        return float(np.mean(self.study.samples(name, self.study.last, eps, self.lam) or np.nan))

    def order(self, name: str) -> str:
        causes = [self.study.causes(f"error_{name}", self.study.last, eps, self.lam) for eps in self.eps]
        eps = np.array(self.eps)[longest_clear(causes)]
        errors = np.array([self.value(f"error_{name}", value) for value in eps])
        return f"{round(fitted_slope(eps, errors), 1) + 0:.1f}" if len(eps) > 2 else "–"

    def seconds(self, eps: float) -> float:
        return float(np.mean([run.attrs["seconds_balance"] for run in self.study.select(eps, self.lam)]))

    def row(self, eps: float) -> list[str]:
        marks = [" †" * bool(self.study.causes(f"error_{n}", self.study.last, eps, self.lam)) for n in COMPARED]
        errors = [f"{self.value(f'error_{name}', eps):.2e}{mark}" for name, mark in zip(COMPARED, marks, strict=True)]
        waves, drift = (self.value(f"{part}_delta", eps) ** 2 for part in ("waves", "drift"))
        share = f"{100 * waves / (waves + drift):.0f} %" if waves + drift > 0 else "–"
        return [self.name, *errors, *map(self.order, COMPARED), share, f"{self.seconds(eps):.2g}"]


def contests(studies: list[Study]) -> dict[str, list[_Rival]]:
    """The studies that differ in their model alone, by what tells one such set from another."""
    groups: dict[str, list[_Rival]] = {}
    for study in (study for study in studies if study.last):
        key = repr(sorted((key, value) for key, value in study.settings.items() if key != "balance_model"))
        lams = study.values("lam", study.select(having="error_q"))
        if lams and (rival := _Rival(study, min(lams, key=lambda lam: abs(lam - 0.5)))).eps:
            groups.setdefault(key, []).append(rival)
    found = [sorted(group, key=lambda rival: rival.name) for group in groups.values() if len(group) > 1]
    blind = [Study({**group[0].study.settings, "balance_model": ""}, [], []) for group in found]
    return dict(zip(distinctions(blind, keys=False), found, strict=True))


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
