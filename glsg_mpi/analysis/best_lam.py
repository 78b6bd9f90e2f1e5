"""Which λ gives the least error in a study, and by how much."""

from collections import Counter
from dataclasses import dataclass

from .studies import PAPER_LAMS, Case, Study


@dataclass(frozen=True)
class BestLam:
    """The λ that has the least error at the most values of ε."""

    lam: float
    factors: list[float]  # at each ε where it is best: how many times larger the next best error is
    opponents: list[float]  # the values of λ, rising, among which the next best was looked for
    comparisons: int  # the number of values of ε at which λ could be compared
    doubtful_comparisons: int  # how many of those rest on an error that the numerics decide


@dataclass(frozen=True)
class _Comparison:
    """The outcome at one ε."""

    winner: float
    factor: float
    opponents: list[float]
    is_doubtful: bool


def find_best_lam(study: Study, error: str) -> BestLam | None:
    """Compare the values of λ by the variable `error` at the last output. It is None if no ε has two to compare."""
    outcomes = [_compare_at(study, error, eps) for eps in study.eps_values()]
    comparisons = [outcome for outcome in outcomes if outcome is not None]
    if not comparisons:
        return None
    wins = Counter(comparison.winner for comparison in comparisons)
    best = max(wins, key=lambda lam: wins[lam])
    won = [comparison for comparison in comparisons if comparison.winner == best]
    return BestLam(
        lam=best,
        factors=[comparison.factor for comparison in won],
        opponents=sorted({lam for comparison in won for lam in comparison.opponents}),
        comparisons=len(comparisons),
        doubtful_comparisons=sum(comparison.is_doubtful for comparison in comparisons),
    )


def _compare_at(study: Study, error: str, eps: float) -> _Comparison | None:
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
    opponents = losers_in_paper or losers
    return _Comparison(
        winner=winner.lam,
        factor=min(errors[case] for case in opponents) / errors[winner],
        opponents=[case.lam for case in opponents],
        is_doubtful=any(study.causes(error, output, case) for case in (winner, *opponents)),
    )
