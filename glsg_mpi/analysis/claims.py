"""Each claim of the paper, beside the value that the runs give."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..runtime.kernels import Array
from ..storage.results import Results
from .notation import SYMBOLS, eps_text, lam_text
from .slopes import fitted_slope, longest_clear
from .studies import PAPER_LAMS, Missing, Study
from .tables import Table
from .trust import deciders, remedy

SMALL, MODERATE = 2**-5, 2**-3


class _Seed:
    """What can be measured from one seed's runs. Each method raises Missing if they do not allow it."""

    def __init__(self, study: Study, seed: float) -> None:
        self._runs = {(r.attrs["eps"], r.attrs["lam"]): r for r in study.runs if r.attrs["seed"] == seed}
        self.causes, self.fitted = set[str](), ""  # of what was measured since they were cleared

    def _run(self, eps: float, lam: float) -> Results:
        if (eps, lam) not in self._runs:
            raise Missing
        return self._runs[eps, lam]

    def _output(self, name: str, eps: float, lam: float, tau: float) -> tuple[Results, str, int]:
        run = self._run(eps, lam)
        outputs = np.flatnonzero(np.isclose(run.series["tau"], tau))
        if name not in run.series or not outputs.size:
            raise Missing
        return run, name, int(outputs[0])

    def value(self, name: str, eps: float, lam: float, tau: float = 1) -> Array:
        run, _, output = self._output(name, eps, lam, tau)
        self.causes |= deciders(run, name, output)
        found: Array = run.series[name][output]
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
        eps = np.array(self._all_eps(lam))
        causes = [deciders(*self._output(name, value, lam, tau)) for value in eps]
        sizes = np.array([self.size(name, value, lam, tau) for value in eps])
        if len(clear := longest_clear(causes)) < 3:
            return math.nan
        if len(clear) < len(eps):
            self.fitted = f"Fitted from ε = {eps_text(eps[clear[0]])} to {eps_text(eps[clear[-1]])}. Elsewhere "
        return fitted_slope(eps[clear], sizes[clear])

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
    holds: Callable[[float], bool]


def _size(value: float) -> _Says:
    return _Says(f"{value:g}", lambda found: 0.5 <= found / value <= 2)


def _slope(value: float, within: float) -> _Says:
    return _Says(f"{value:g}", lambda found: abs(found - value) <= within)


def _of(method: Callable[..., float], *arguments: object) -> Callable[[_Seed], float]:
    return lambda seed: method(seed, *arguments)


# The paper's figure; the sentence; what it says; the measure; and what is known of why it may differ.
Claim = tuple[str, str, _Says, Callable[[_Seed], float], str]
_START = "The paper does not give its random start, and this number moves with the start's strength and roughness."
_ROUGH = "By τ = 1 the flow has fine filaments, which may be why; that is not shown."
_UNKNOWN = "The reason is not known."


def _claims_of_maps() -> Iterator[Claim]:
    for lam in (0, 1):
        sentence, case = "At ε = 2⁻⁵, the transformation changes the start's", f"for λ = {lam}."
        size = _of(_Seed.size, "max_shift_q", SMALL, lam, 0)
        yield "Figure 1", f"{sentence} q by up to 6×10⁻⁴ {case}", _size(6e-4), size, _START
        size = _of(_Seed.size, "max_shift_h", SMALL, lam, 0)
        yield "Figure 1", f"{sentence} h by up to 3×10⁻³ {case}", _size(3e-3), size, _START
        ratio = _of(_Seed.ratio, "shift_q", lam, 0)
        yield "Figure 1", f"It changes q 40 times less for λ = ½ than {case}", _size(40), ratio, _START
    mean_flow = "It is made by the nonlinear terms alone, so it moves with the start, which the paper does not give."
    yield "Figure 2", "The mean flow is about 10⁻⁴ of the greatest speed.", _size(1e-4), _Seed.mean_flow, mean_flow
    hardly = _Says("under 2", lambda found: found < 2)
    sentence = "How far q moves by τ = 1 hardly depends on ε or λ (largest over least)."
    yield "Figure 3", sentence, hardly, _Seed.change_spread, "Figure 3 shows which runs stand out."
    for name, ratios in {"q": (60, 60), "delta": (15, 15), "gamma": (8, 250)}.items():
        for lam, times in enumerate(ratios):
            # The paper gives them for its maps, "from the earliest times".
            sentence = f"At τ = 0.1, the largest error of {SYMBOLS[name]} is {times} times smaller for λ = ½ than "
            sentence += f"for λ = {lam}."
            yield "Figures 4 and 5", sentence, _size(times), _of(_Seed.ratio, f"max_error_{name}", lam, 0.1), _START


def _claims_of_curves() -> Iterator[Claim]:
    for name in ("gamma", "delta"):
        for lam in PAPER_LAMS:
            for tau in (0.1, 1):
                sentence = f"The error of {SYMBOLS[name]} falls as ε² for λ = {lam_text(lam)}, at τ = {tau}."
                slope = _of(_Seed.eps_slope, f"error_{name}", lam, tau)
                yield "Figure 6", sentence, _slope(2, 0.5), slope, _ROUGH if tau == 1 else _UNKNOWN
    slope, under = _of(_Seed.eps_slope, "error_q", 0.5), _Says("under 2", lambda found: found < 2)
    yield "Figure 6", "The error of q falls more slowly than ε² for λ = ½.", under, slope, _UNKNOWN
    for lam in (0, 1):
        sentence = f"It falls faster for λ = ½ than for λ = {lam} (the difference of the slopes)."
        yield "Figure 6", sentence, _Says("positive", lambda found: found > 0), _of(_Seed.slope_gain, lam), _UNKNOWN
    for lam in (0.5, 0):
        for name in ("gamma", "delta", "q"):
            dips = lam == 0.5 or name != "q"
            says = _Says("under 1", lambda found: found < 1) if dips else _Says("1 or more", lambda found: found >= 1)
            sentence = f"The error of {SYMBOLS[name]} has {'a' if dips else 'no'} dip at λ = {lam_text(lam)}"
            sentence += " (over its lesser neighbour)."
            yield "Figure 7", sentence, says, _of(_Seed.dip, f"error_{name}", lam), _UNKNOWN


def _claims_of_spectra() -> Iterator[Claim]:
    spectra = [(8, "T[γ]", "transformed_gamma", lam, -6 if lam == 0.5 else None) for lam in PAPER_LAMS]
    spectra += [(9, "h", "balance_h", lam, -6) for lam in PAPER_LAMS]
    spectra += [(10, "the term in hΔ²h", "gamma_term_6", lam, 2) for lam in (0, 1)]
    spectra += [
        (10, "the term in det ∇∇h", "gamma_term_1", 0.5, -2),
        (10, "the term in ∇h·∇⊥Δh", "delta_term_1", 0.5, -1),
    ]
    for figure, what, name, lam, slope in spectra:
        says = _slope(slope, 1) if slope else _Says("above −1", lambda found: found > -1)
        shape = f"has the slope {slope}".replace("-", "−") if slope else "is flat or rising"
        sentence = f"The spectrum of {what} {shape} for λ = {lam_text(lam)}."
        reason = "The spectrum is no clean power law, and the paper does not say where it read the slope."
        yield f"Figure {figure}", sentence, says, _of(_Seed.spectral_slope, name, lam), reason


def claims_table(study: Study) -> tuple[Table, int]:
    """The claims that the runs bear on, and the number of the others."""
    seeds = [_Seed(study, seed) for seed in study.values("seed", study.runs)]
    rows, untested = [], 0
    for figure, sentence, says, measure, reason in (*_claims_of_maps(), *_claims_of_curves(), *_claims_of_spectra()):
        values, causes, fitted = [], set[str](), ""
        for seed in seeds:
            seed.causes, seed.fitted = set(), ""
            try:
                values.append(measure(seed))
            except Missing:
                continue
            causes, fitted = causes | seed.causes, fitted or seed.fitted
        cure = remedy(causes, study.runs[0]) if causes else ""
        cure = cure and (fitted + cure if fitted else cure.capitalize()) + "."
        if values := [value for value in values if math.isfinite(value)]:
            agrees = says.holds(median := float(np.median(values)))
            found = f"{median:.3g}" + f" ({min(values):.3g} to {max(values):.3g})" * (len(values) > 1)
            remark = f"{cure} {reason * (not agrees)}".strip()
            rows.append(["agrees" if agrees else "differs", sentence, says.text, found, figure, remark])
        elif causes:
            rows.append(["not judged", sentence, says.text, "", figure, cure])
        else:
            untested += 1
    rows.sort(key=lambda row: ("differs", "not judged", "agrees").index(row[0]))
    return Table("The paper's claims", ["verdict", "claim", "paper", "these runs", "figure", "remark"], rows), untested
