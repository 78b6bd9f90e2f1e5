"""The sentences that open a page: what is best, by how much, and how far to trust that."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...analysis.notation import SYMBOLS, eps_text, lam_text, number_text
from ...analysis.studies import PAPER_LAMS, Study, has_lam, model_name
from ...analysis.trust import GRID, SCHEME, deciders, remedy
from ...parameters.constants import COMPARED
from ...storage.results import Results

_UNCHECKED = "No error is marked as decided by the scheme or the grid, but only glsg converge gives error bars."


def listed(words: list[str]) -> str:
    return ", ".join(words[:-1]) + " and " * (len(words) > 1) + words[-1]


def span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(map(number_text, (min(values), max(values)))))


def trust_in(runs: list[Results]) -> Iterator[str]:
    """In the errors at each run's last output."""
    runs, said = [run for run in runs if "error_q" in run.series], False
    for cause in (SCHEME, GRID):
        found = [(run, name) for run in runs for name in COMPARED if cause in deciders(run, f"error_{name}", -1)]
        if found:
            errors = listed([f"E_{SYMBOLS[name]}" for name in COMPARED if name in [name for _, name in found]])
            count = f" in {len({run.path for run, _ in found})} of {len(runs)} runs" * (len(runs) > 1)
            yield f"Do not trust {errors}{count}: {remedy([cause], found[0][0])}."
            said = True
    if runs and not said:
        yield _UNCHECKED


def of_run(run: Results) -> Iterator[str]:
    series, attrs = run.series, run.attrs
    when = f"By τ = {series['tau'][-1]:.4g}, at ε = {eps_text(attrs['eps'])},"
    moved = series["sw_q_change" if "sw_q_change" in series else "balance_q_change"][-1]
    model = model_name(attrs) + f" with λ = {lam_text(attrs['lam'])}" * has_lam(attrs)
    if len(series["tau"]) < 2:
        yield "There is no output after the start yet."
    elif "error_q" not in series:
        side = "sw" if "sw_energy" in series else "balance"
        change = series[f"{side}_energy"][-1] - series[f"{side}_energy"][0]
        yield f"{when} the q of {'shallow water' if side == 'sw' else model} has moved by {number_text(moved)} rms,"
        yield f"and its energy has changed by {number_text(change)}. One model ran alone, so there are no errors."
    else:
        errors = [f"{number_text(series[f'error_{name}'][-1])} in {SYMBOLS[name]}" for name in COMPARED]
        yield f"{when} {model} differs from shallow water by {listed(errors)} (rms)."
        if moved > 1e-12:
            yield f"The first is {number_text(100 * series['error_q'][-1] / moved)} % of how far q has moved."
        yield from trust_in([run])
        if np.isfinite(series.get("drift_delta", [np.nan])[-1]):
            parts = [f"{number_text(series[f'{part}_delta'][-1])}" for part in ("waves", "drift")]
            yield f"In δ, shallow water's waves are {parts[0]}, and the slow drift is {parts[1]}."
    if np.isfinite(share := series.get("imbalance", [np.nan])[-1]):
        yield f"By {attrs['rebalance']}, {number_text(100 * share)} % of shallow water's rms velocity is not balanced."


def _winner(study: Study, name: str) -> str:
    """Among the paper's values of λ, where two of them are there: a near neighbour would say little."""
    wins, marked = list[tuple[float, float]](), 0
    for eps in study.values("eps", study.runs):
        found = {
            lam: study.samples(f"error_{name}", study.last, eps, lam) for lam in study.values("lam", study.select(eps))
        }
        found = {lam: values for lam, values in found.items() if values}
        best = min(found, key=lambda lam: float(np.mean(found[lam])), default=0.0)
        rivals = [lam for lam in found if lam != best and lam in PAPER_LAMS] or [lam for lam in found if lam != best]
        if rivals and (least := np.mean(found[best])) > 0:
            wins.append((best, float(min(np.mean(found[lam]) for lam in rivals) / least)))
            marked += any(study.causes(f"error_{name}", study.last, eps, lam) for lam in (best, *rivals))
    if not wins:
        return ""
    lam, count = Counter(lam for lam, _ in wins).most_common(1)[0]
    where = f" at {count} of {len(wins)} values of ε" * (len(wins) > 1)
    factors = span([factor for best, factor in wins if best == lam])
    doubt = f"; {marked} of these comparisons rest{'s' * (marked == 1)} on marked errors" * bool(marked)
    return f"In {SYMBOLS[name]}, {study.label(lam)} is best{where}, by a factor of {factors}{doubt}."


def of_study(study: Study) -> Iterator[str]:
    runs = [run for run in study.select(having="error_q") if len(run.series["time"]) > study.last > 0]
    if not runs:
        yield "No run has errors after the start, so nothing can be ranked."
        return
    seeds = len(study.values("seed", runs))
    basis = f"the mean of {seeds} seeds" if seeds > 1 else "one seed"
    yield f"The errors of {model_name(study.settings)} against shallow water, at {study.when(study.last)}, for {basis}."
    winners = list(filter(None, (_winner(study, name) for name in COMPARED)))
    yield from winners or [f"E_q is {span([run.series['error_q'][-1] for run in runs])}."]
    yield from trust_in(runs)
    if study.failed:
        yield f"{len(study.failed)} failed, and {'is' if len(study.failed) == 1 else 'are'} left out."


def of_convergence(findings: dict[str, Any]) -> Iterator[str]:
    yield f"On the finest grid, at τ = {findings['tau']:.4g}:"
    for name, found in findings["errors"].items():
        verdict = ("has " + found["verdict"]) if math.isfinite(found["value"]) else "is not finite"
        yield f"E_{SYMBOLS[name.removeprefix('error_')]} = {number_text(found['value'])} {verdict}."
