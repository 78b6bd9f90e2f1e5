"""Several balance models on the same starts, ranked by their error, with their order in ε and their cost."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..errors import damaged
from ..storage.sweeps.manifest import Values
from .orders import slope_in_eps
from .studies import MODERATE_EPS, Case, Study, lam_nearest_half, nearest_eps, settings_key
from .trust import Causes

# The report quotes this rule, so it must change with the code below.
RANKING_RULE = (
    "The models are ranked by their error in q. That is taken at the ε at which the most of them have a reliable one, "
    "and among those at the nearest to 2⁻³. An order is the power of ε with which an error falls, fitted to three or "
    "more neighbouring values that are reliable. The share of waves says how much of the squared error in δ is gravity "
    "waves. The seconds are those that the balance model's own steps took."
)


@dataclass(frozen=True)
class Rival:
    """One balance model: its study, and the λ at which it competes. All its values are those of the last output."""

    study: Study
    lam: float

    @property
    def conditions(self) -> Values:
        """The settings other than the model, which it shares with those that it can be ranked against."""
        return {key: value for key, value in self.study.settings.items() if key != "balance_model"}

    @property
    def eps_values(self) -> list[float]:
        """The values of ε, rising, at which it has an error."""
        return [eps for eps in self.study.eps_values(lam=self.lam) if math.isfinite(self.mean("error_q", eps))]

    def mean(self, name: str, eps: float) -> float:
        """The series `name`, as the mean over the seeds. It is NaN if no run has it."""
        return self.study.mean(name, self.study.last_output, Case(eps, self.lam))

    def causes(self, name: str, eps: float) -> Causes:
        """The numerical causes that decide the series `name`, for any seed."""
        return self.study.causes(name, self.study.last_output, Case(eps, self.lam))

    def order_in_eps(self, error: str) -> float | None:
        """The slope of the variable `error` against ε, or None if too few neighbouring errors can be trusted."""
        eps_values = self.eps_values
        fit = slope_in_eps(
            eps=np.array(eps_values),
            errors=np.array([self.mean(error, eps) for eps in eps_values]),
            causes=[self.causes(error, eps) for eps in eps_values],
        )
        return fit.slope if fit else None

    # waves² / (waves² + drift²)
    def percent_of_waves(self, eps: float) -> float | None:
        """How much of the error of δ is shallow water's waves, or None if the runs did not split the error."""
        waves_squared = self.mean("waves_delta", eps) ** 2
        drift_squared = self.mean("drift_delta", eps) ** 2
        total = waves_squared + drift_squared
        return 100 * waves_squared / total if total > 0 else None

    def seconds(self, eps: float) -> float:
        """The wall time of the balance model's own steps, as the mean over the seeds."""
        times = []
        for run in self.study.select(eps=eps, lam=self.lam):
            if "seconds_balance" not in run.attrs:
                raise damaged(run.path, "it lacks 'seconds_balance'")
            times.append(run.attrs["seconds_balance"])
        return float(np.mean(times))


@dataclass(frozen=True)
class Ranking:
    """The `rivals` that have a reliable error in q at `eps`, from the least to the most, and those that have not."""

    eps: float
    rivals: list[Rival]
    unranked: list[Rival]


def groups_of_rivals(studies: Iterable[Study]) -> list[list[Rival]]:
    """The sets of two or more studies that have errors, and differ in their balance model alone."""
    by_conditions: dict[str, list[Rival]] = {}
    for study in studies:
        lams = study.lam_values(having="error_q")
        if study.last_output == 0 or not lams:
            continue
        rival = Rival(study, lam_nearest_half(lams))
        if rival.eps_values:
            by_conditions.setdefault(settings_key(rival.conditions), []).append(rival)
    return [rivals for rivals in by_conditions.values() if len(rivals) > 1]


def rank(rivals: list[Rival]) -> Ranking:
    """Rank the rivals of one group. If they have no ε in common, it is one of the first rival's."""
    common_eps = set.intersection(*(set(rival.eps_values) for rival in rivals)) or set(rivals[0].eps_values)
    doubts = {eps: sum(bool(rival.causes("error_q", eps)) for rival in rivals) for eps in common_eps}
    least_doubtful = [eps for eps, count in doubts.items() if count == min(doubts.values())]
    eps = nearest_eps(least_doubtful, MODERATE_EPS)

    entrants = [rival for rival in rivals if eps in rival.eps_values]
    reliable = [rival for rival in entrants if not rival.causes("error_q", eps)]
    unranked = [rival for rival in entrants if rival not in reliable]
    return Ranking(eps, sorted(reliable, key=lambda rival: rival.mean("error_q", eps)), unranked)
