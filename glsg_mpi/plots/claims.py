"""Each claim of the paper, beside the value that the runs give."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..runtime.kernels import Array
from ..runtime.tables import Table
from ..storage.results import Results
from .sheet import SYMBOLS, fitted_slope
from .study import PAPER_LAMS, Missing, Study

RULE = (
    "A size or ratio agrees within a factor of 2, a spectral slope within 1, and a slope in ε within 0.5. "
    "“Hardly depends” means that the largest is under twice the least, “flat or rising” a slope above −1, and a dip "
    "an error below those at both neighbouring λ, each within 0.1. Errors are rms, at τ = 1 unless stated. Spectral "
    "slopes are fitted over k = 32 to 63 (n/8 to n/4 on grids under 256²). Several seeds give the median and the range."
)
SMALL, MODERATE = 2**-5, 2**-3


class _Seed:
    """What can be measured from one seed's runs. Each method raises Missing if they do not allow it."""

    def __init__(self, study: Study, seed: float) -> None:
        self._runs = {(r.attrs["eps"], r.attrs["lam"]): r for r in study.runs if r.attrs["seed"] == seed}

    def _run(self, eps: float, lam: float) -> Results:
        if (eps, lam) not in self._runs:
            raise Missing
        return self._runs[eps, lam]

    def value(self, name: str, eps: float, lam: float, tau: float = 1) -> Array:
        series = self._run(eps, lam).series
        outputs = np.flatnonzero(np.isclose(series["tau"], tau))
        if name not in series or not outputs.size:
            raise Missing
        found: Array = series[name][outputs[0]]
        return found

    def size(self, name: str, eps: float, lam: float, tau: float = 1) -> float:
        return float(self.value(name, eps, lam, tau))

    def ratio(self, name: str, lam: float, tau: float = 1) -> float:
        return self.size(name, SMALL, lam, tau) / (self.size(name, SMALL, 0.5, tau) or math.nan)

    def spectral_slope(self, name: str, lam: float) -> float:
        power, run = self.value(f"spectrum_{name}", MODERATE, lam), self._run(MODERATE, lam)
        n = min(256, len(run.series["x"]))
        k = np.arange(max(1, n // 8), n // 4)
        return fitted_slope(k, power[k])

    def _all_eps(self, lam: float) -> list[float]:
        if len(found := sorted(eps for eps, other in self._runs if other == lam)) < 3:
            raise Missing
        return found

    def eps_slope(self, name: str, lam: float, tau: float = 1) -> float:
        eps = self._all_eps(lam)
        return fitted_slope(np.array(eps), np.array([self.size(name, value, lam, tau) for value in eps]))

    def slope_gain(self, lam: float) -> float:
        return self.eps_slope("error_q", 0.5) - self.eps_slope("error_q", lam)

    def change_spread(self) -> float:
        changes = [self.size("balance_q_change", eps, lam) for lam in PAPER_LAMS for eps in self._all_eps(lam)]
        return max(changes) / (min(changes) or math.nan)

    def dip(self, name: str, lam: float) -> float:
        """The error over the lesser of its neighbours'."""
        lams = sorted(other for eps, other in self._runs if eps == MODERATE and abs(other - lam) < 0.1 + 1e-9)
        if lam not in lams[1:-1]:
            raise Missing
        place = lams.index(lam)
        return self.size(name, MODERATE, lam) / min(self.size(name, MODERATE, lams[place + i]) for i in (-1, 1))

    def mean_flow(self) -> float:
        return self.size("sw_mean_flow", MODERATE, 0.5) / (self.size("sw_max_speed", MODERATE, 0.5) or math.nan)


@dataclass(frozen=True)
class _Says:
    """What the paper says, and the test of a value against it."""

    text: str
    holds: Callable[[float], bool] | None


def _size(value: float) -> _Says:
    return _Says(f"{value:g}", lambda found: 0.5 <= found / value <= 2)


def _slope(value: float, within: float) -> _Says:
    return _Says(f"{value:g}", lambda found: abs(found - value) <= within)


def _claims() -> Iterator[tuple[str, _Says, Callable[[_Seed], float]]]:
    def of(method: Callable[..., float], *arguments: object) -> Callable[[_Seed], float]:
        return partial(lambda rest, seed: method(seed, *rest), arguments)

    small, moderate = "ε = 2⁻⁵", "ε = 2⁻³"
    for name in ("q", "delta", "gamma"):
        claim = f"E_{SYMBOLS[name]} at {small}, λ = ½"
        yield claim, _Says("no figure", None), of(_Seed.size, f"error_{name}", SMALL, 0.5)
    for lam in (0, 1):
        case = f"{small}, λ = {lam}"
        yield f"largest T[q] − q at the start, {case}", _size(6e-4), of(_Seed.size, "max_shift_q", SMALL, lam, 0)
        yield f"rms T[q] − q at the start, {case} over λ = ½", _size(40), of(_Seed.ratio, "shift_q", lam, 0)
        yield f"largest T[h] − h at the start, {case}", _size(3e-3), of(_Seed.size, "max_shift_h", SMALL, lam, 0)
    for name, ratios in {"gamma": (8, 250), "delta": (15, 15), "q": (60, 60)}.items():
        for lam, ratio in enumerate(ratios):
            claim = f"E_{SYMBOLS[name]} at {small}, λ = {lam} over λ = ½"
            yield claim, _size(ratio), of(_Seed.ratio, f"error_{name}", lam)
    hardly = _Says("hardly depends", lambda found: found < 2)
    yield "rms(q(1) − q(0)), largest over least, across ε and λ", hardly, _Seed.change_spread
    for name in ("gamma", "delta"):
        for shown in PAPER_LAMS:
            for tau in (0.1, 1):
                claim = f"slope of E_{SYMBOLS[name]} in ε, λ = {shown:g}, τ = {tau}"
                yield claim, _slope(2, 0.5), of(_Seed.eps_slope, f"error_{name}", shown, tau)
    yield "slope of E_q in ε, λ = 0.5", _Says("under 2", lambda found: found < 2), of(_Seed.eps_slope, "error_q", 0.5)
    for lam in (0, 1):
        steeper = _Says("positive", lambda found: found > 0)
        yield f"slope of E_q in ε, λ = 0.5 less λ = {lam}", steeper, of(_Seed.slope_gain, lam)
    for centre in (0.5, 0):
        for name in ("gamma", "delta", "q"):
            dips = centre == 0.5 or name != "q"
            says = _Says("a dip", lambda found: found < 1) if dips else _Says("no dip", lambda found: found >= 1)
            claim = f"E_{SYMBOLS[name]} at λ = {centre:g} over its lesser neighbour, {moderate}"
            yield claim, says, of(_Seed.dip, f"error_{name}", centre)
    rising = _Says("flat or rising", lambda found: found > -1)
    spectra = [("h", "balance_h", lam, _slope(-6, 1)) for lam in PAPER_LAMS]
    spectra += [("T[γ]", "transformed_gamma", lam, _slope(-6, 1) if lam == 0.5 else rising) for lam in PAPER_LAMS]
    spectra += [("the term in hΔ²h", "gamma_term_6", lam, _slope(2, 1)) for lam in (0, 1)]
    spectra += [("the term in det ∇∇h", "gamma_term_1", 0.5, _slope(-2, 1))]
    spectra += [("the term in ∇h·∇⊥Δh", "delta_term_1", 0.5, _slope(-1, 1))]
    for what, name, shown, says in spectra:
        yield f"spectral slope of {what}, {moderate}, λ = {shown:g}", says, of(_Seed.spectral_slope, name, shown)
    yield f"mean flow over max|u|, {moderate}, λ = ½", _size(1e-4), _Seed.mean_flow


def claims_table(study: Study) -> tuple[Table, int]:
    """The claims that the runs bear on, and the number of the others."""
    seeds = [_Seed(study, seed) for seed in study.values("seed", study.runs)]
    rows, untested = [], 0
    for claim, says, measure in _claims():
        values = []
        for seed in seeds:
            try:
                values.append(measure(seed))
            except Missing:
                continue
        if not (values := [value for value in values if math.isfinite(value)]):
            untested += 1
            continue
        median = float(np.median(values))
        spread = f" ({min(values):.3g} to {max(values):.3g})" * (len(values) > 1)
        verdict = "" if says.holds is None else "agrees" if says.holds(median) else "differs"
        rows.append([claim, says.text, f"{median:.3g}{spread}", verdict])
    return Table("The paper's claims", ["claim", "paper", "these runs", "verdict"], rows), untested
