"""How well a run's budgets close."""

import numpy as np

from ..storage.results import Results
from ..variables.run_file import BUDGET_TERMS, INVARIANTS
from .notation import number_text


def closure(run: Results) -> str:
    if "budget_energy_residual" not in run.series or len(run.series["time"]) < 2:
        return ""
    shares = []
    for name in INVARIANTS:
        largest = max(abs(run.series[f"budget_{name}_{term}"]).max() for term in BUDGET_TERMS)
        shares.append(100 * abs(run.series[f"budget_{name}_residual"][-1]) / (largest or np.nan))
    if not np.isfinite(shares).all():
        return ""
    advice = " A shorter step or a finer grid would close them better." * bool(max(shares) > 1)
    energy, enstrophy = map(number_text, shares)
    return f"The budgets of energy and enstrophy close to {energy} % and {enstrophy} % of their largest terms.{advice}"
