"""How well the budgets of a run's energy and potential enstrophy close."""

import math
from dataclasses import dataclass

from ..storage.results import Results
from ..variables.run_file import BUDGET_TERMS
from .studies import last_output

_GOOD_CLOSURE_PERCENT = 1


@dataclass(frozen=True)
class Closure:
    """The last residual of each budget, in percent of that budget's largest term."""

    energy: float
    enstrophy: float

    @property
    def is_poor(self) -> bool:
        """Whether the step and the filter have a part in either budget that one would notice."""
        return max(self.energy, self.enstrophy) > _GOOD_CLOSURE_PERCENT


def budget_closure(run: Results) -> Closure | None:
    """The closure at the run's last output, or None if it has no budgets, or nothing has entered one of them yet."""
    if "budget_energy_residual" not in run.series or last_output(run) == 0:
        return None
    energy = _residual_percent(run, "energy")
    enstrophy = _residual_percent(run, "enstrophy")
    if math.isfinite(energy) and math.isfinite(enstrophy):
        return Closure(energy, enstrophy)
    return None


def _residual_percent(run: Results, invariant: str) -> float:
    largest_term = max(abs(run.series[f"budget_{invariant}_{term}"]).max() for term in BUDGET_TERMS)
    residual = abs(run.series[f"budget_{invariant}_residual"][-1])
    return float(100 * residual / largest_term) if largest_term != 0 else math.nan
