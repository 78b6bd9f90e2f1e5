"""Which λ gives the least error in a study, and by how much."""

from collections import Counter
from dataclasses import dataclass

from .studies import MODERATE_EPS, PAPER_LAMS, Case, Study, nearest_eps


@dataclass(frozen=True)
class Comparison:
    """The values of λ compared at one `eps`."""

    eps: float
    winner: float
    leads: dict[float, float]  # by the λ of each opponent: how many times larger its error is than the winner's
    is_doubtful: bool  # whether the numerics decide any of those errors

    @property
    def least_lead(self) -> float:
        return min(self.leads.values())


@dataclass(frozen=True)
class BestLam:
    """The λ that has the least error at the most values of ε. It has `won` those of the `comparisons`."""

    lam: float
    comparisons: list[Comparison]

    @property
    def won(self) -> list[Comparison]:
        return [comparison for comparison in self.comparisons if comparison.winner == self.lam]

    @property
    def typical(self) -> Comparison:
        """The one that it has won at the ε nearest to the paper's usual one. A reliable one goes first."""
        candidates = [comparison for comparison in self.won if not comparison.is_doubtful] or self.won
        eps = nearest_eps((comparison.eps for comparison in candidates), MODERATE_EPS)
        return next(comparison for comparison in candidates if comparison.eps == eps)


def find_best_lam(study: Study, error: str) -> BestLam | None:
    """Compare the values of λ by the variable `error` at the last output. It is None if no ε has two to compare."""
    outcomes = [_compare_at(study, error, eps) for eps in study.eps_values()]
    comparisons = [outcome for outcome in outcomes if outcome is not None]
    if not comparisons:
        return None
    wins = Counter(comparison.winner for comparison in comparisons)
    return BestLam(max(wins, key=lambda lam: wins[lam]), comparisons)


def _compare_at(study: Study, error: str, eps: float) -> Comparison | None:
    output = study.last_output
    cases = [Case(eps, lam) for lam in study.lam_values(eps=eps)]
    errors = {case: study.mean(error, output, case) for case in cases if study.samples(error, output, case)}
    if len(errors) < 2:
        return None
    winner = min(errors, key=lambda case: errors[case])
    if not errors[winner] > 0:
        return None

    # The winner is set against the paper's values of λ if any is there, since a near neighbour would say little.
    losers = [case for case in errors if case != winner]
    losers_in_paper = [case for case in losers if case.lam in PAPER_LAMS]
    opponents = losers_in_paper or [min(losers, key=lambda case: errors[case])]
    return Comparison(
        eps=eps,
        winner=winner.lam,
        leads={case.lam: errors[case] / errors[winner] for case in opponents},
        is_doubtful=any(study.causes(error, output, case) for case in (winner, *opponents)),
    )
