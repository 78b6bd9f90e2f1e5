"""Several balance models on the same starts."""

import math
from dataclasses import dataclass

import numpy as np

from ..parameters.constants import COMPARED
from .notation import lam_text
from .slopes import fitted_slope, longest_clear
from .studies import Study, distinctions, has_lam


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
