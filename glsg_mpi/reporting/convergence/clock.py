"""How the report of a convergence study tells the time. Its findings know only τ."""

from collections.abc import Callable
from typing import NamedTuple

from ...ensemble.convergence.findings import Findings
from ...storage.in_si import is_in_si
from ...storage.results import Results
from ..clocks import MODEL_TIME, SLOW_TIME, Timekeeping, timekeeping_of


class StudyClock(NamedTuple):
    """`time_at` takes a τ to the time that the `timekeeping` counts."""

    timekeeping: Timekeeping
    time_at: Callable[[float], float]

    def short_text(self, tau: float) -> str:
        return self.timekeeping.short_text(self.time_at(tau))


def clock_of_study(findings: Findings, reference: Results | None = None) -> StudyClock:
    """It is that of the `reference` run if that is shown in SI units, and else the model's."""
    if reference is None or not is_in_si(reference):
        return StudyClock(SLOW_TIME if findings.has_slow_time else MODEL_TIME, findings.on_clock)
    timekeeping = timekeeping_of([reference])
    end = float(timekeeping.times(reference)[-1])
    return StudyClock(timekeeping, lambda tau: end * tau / findings.tau)
