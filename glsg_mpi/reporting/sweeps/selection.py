"""Chooses the runs of a study that a figure shows, as near as can be to those that the paper shows."""

from collections.abc import Iterable
from typing import NamedTuple

from ...analysis.studies import PAPER_LAMS, MissingData, Study, nearest_eps
from ...variables.flow import DELTA, GAMMA, Q
from ...variables.run_file import RUN

PAPER_ORDER = (GAMMA, DELTA, Q)  # of the panels in its figures
_MOST_LAMS = 3  # in one figure


class Selection(NamedTuple):
    """One ε, and the values of λ to show there."""

    eps: float
    lams: list[float]


def select_near(study: Study, eps: float, *, having: str) -> Selection:
    """Select among the runs that have the variable `having`, at the nearest ε to `eps` that any of them has."""
    eps_values = study.eps_values(having=having)
    if not eps_values:
        remedy = " (the parameter fields chooses which are stored)" if RUN[having].is_field else ""
        raise MissingData(f"no run has stored {having}{remedy}")
    nearest = nearest_eps(eps_values, eps)
    return Selection(nearest, _lams_to_show(study.lam_values(eps=nearest, having=having)))


def lams_with_curves(study: Study, *, having: str) -> list[float]:
    """The values of λ to show in a figure of the variable `having` against ε."""
    lams = [lam for lam in study.lam_values() if len(study.eps_values(lam=lam, having=having)) > 1]
    if not lams or study.last_output == 0:
        raise MissingData(f"it needs runs at two or more values of ε that have stored {having} after their start")
    return _lams_to_show(lams)


def _lams_to_show(lams: Iterable[float]) -> list[float]:
    """Up to three of the values, rising. The paper's are taken first, and then those nearest to ½."""
    by_preference = sorted(set(lams), key=lambda lam: (lam not in PAPER_LAMS, abs(lam - 0.5)))
    return sorted(by_preference[:_MOST_LAMS])
