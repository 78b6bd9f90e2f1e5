"""The claims of Dritschel, Gottwald & Oliver (2017), figure by figure, and the verdict of a study's runs on each.

measurements.py has the measurement that tests each claim.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from ..variables.flow import DELTA, GAMMA, Q
from . import measurements
from .measurements import FINAL_TAU, Measurement, SeedRuns
from .orders import ErrorsAlongEps, SlopeInEps
from .studies import EARLY_TAU, PAPER_LAMS, SMALL_EPS, Case, MissingData, Study
from .trust import Causes

# The report quotes this rule, so it must change with the expectations below and with measurements.py.
AGREEMENT_RULE = (
    "A claimed size or ratio agrees within a factor of 2, a spectral slope within 1, and a slope in ε within 0.5. "
    "“Hardly depends” means that the largest is under twice the least, “flat or rising” a slope above −1, and a dip "
    "an error below those at both neighbouring λ, each within 0.1. Spectral slopes are fitted over k = 32 to 63 "
    "(n/8 to n/4 on grids under 256²), and slopes in ε over three or more neighbouring values that are reliable. "
    "Several seeds give the median and the range."
)

# What is known of why a run may differ from the paper.
_DEPENDS_ON_START = (
    "The paper does not give its random start, and this number moves with the start's strength and roughness."
)
_NONLINEAR_ALONE = "It is made by the nonlinear terms alone, so it moves with the start, which the paper does not give."
_NOT_YET_ASYMPTOTIC = "The paper's values of ε are too large for the errors to follow their limiting power law."
_NO_POWER_LAW = "The spectrum is no clean power law, and the paper does not say where it read the slope."
_UNKNOWN = "The reason is not known."

_LAM_IS = {0.0: "λ = 0", 0.5: "λ = ½", 1.0: "λ = 1"}
_LAMS_BUT_HALF = (0.0, 1.0)


@dataclass(frozen=True)
class Expectation:
    """The value that the paper gives, as `text`, and the test of whether a measured value agrees with it."""

    text: str
    is_met_by: Callable[[float], bool]


class OrderOf(NamedTuple):
    """The variable `error` of the model with this λ."""

    error: str
    lam: float


@dataclass(frozen=True)
class Claim:
    """One `statement` of the paper, which it makes of the `figure`."""

    figure: str
    statement: str
    expected: Expectation
    measure: Callable[[SeedRuns], Measurement]
    why_it_may_differ: str
    is_order_of: OrderOf | None = None  # if it is of an order in ε that should hold in the limit


def _about(size: float) -> Expectation:
    """A size or a ratio, within a factor of 2."""
    return Expectation(f"{size:g}", lambda value: 0.5 <= value / size <= 2)


def _slope_of(slope: float, within: float) -> Expectation:
    return Expectation(f"{slope:g}", lambda value: abs(value - slope) <= within)


def _under(limit: float) -> Expectation:
    return Expectation(f"under {limit:g}", lambda value: value < limit)


SECOND_ORDER = _slope_of(2, within=0.5)
_POSITIVE = Expectation("positive", lambda value: value > 0)
_NO_DIP = Expectation("1 or more", lambda ratio: ratio >= 1)
_FLAT_OR_RISING = Expectation("above −1", lambda slope: slope > -1)


def paper_claims() -> Iterator[Claim]:
    """Every claim, in the order of the paper's figures."""
    yield from _of_the_transformation()
    yield from _of_the_flow()
    yield from _of_the_largest_errors()
    yield from _of_errors_against_eps()
    yield from _of_errors_against_lam()
    yield from _of_spectra()


def _of_the_transformation() -> Iterator[Claim]:
    opening = "At ε = 2⁻⁵, the transformation changes the start's"
    for lam in _LAMS_BUT_HALF:
        case = Case(SMALL_EPS, lam)
        yield Claim(
            figure="Figure 1",
            statement=f"{opening} q by up to 6×10⁻⁴ for {_LAM_IS[lam]}.",
            expected=_about(6e-4),
            measure=partial(measurements.size, name="max_shift_q", case=case, tau=0),
            why_it_may_differ=_DEPENDS_ON_START,
        )
        yield Claim(
            figure="Figure 1",
            statement=f"{opening} h by up to 3×10⁻³ for {_LAM_IS[lam]}.",
            expected=_about(3e-3),
            measure=partial(measurements.size, name="max_shift_h", case=case, tau=0),
            why_it_may_differ=_DEPENDS_ON_START,
        )
        yield Claim(
            figure="Figure 1",
            statement=f"It changes q 40 times less for λ = ½ than for {_LAM_IS[lam]}.",
            expected=_about(40),
            measure=partial(measurements.ratio_to_half, name="shift_q", lam=lam, tau=0),
            why_it_may_differ=_DEPENDS_ON_START,
        )


def _of_the_flow() -> Iterator[Claim]:
    yield Claim(
        figure="Figure 2",
        statement="The mean flow is about 10⁻⁴ of the greatest speed.",
        expected=_about(1e-4),
        measure=measurements.mean_flow_share,
        why_it_may_differ=_NONLINEAR_ALONE,
    )
    yield Claim(
        figure="Figure 3",
        statement="How far q moves by τ = 1 hardly depends on ε or λ (largest over least).",
        expected=_under(2),
        measure=measurements.spread_of_q_change,
        why_it_may_differ="Figure 3 shows which runs stand out.",
    )


def _of_the_largest_errors() -> Iterator[Claim]:
    # The paper gives these ratios for its maps, "from the earliest times".
    ratios_by_lam = {Q: {0.0: 60, 1.0: 60}, DELTA: {0.0: 15, 1.0: 15}, GAMMA: {0.0: 8, 1.0: 250}}
    for subject, ratios in ratios_by_lam.items():
        for lam, ratio in ratios.items():
            yield Claim(
                figure="Figures 4 and 5",
                statement=(
                    f"At τ = {EARLY_TAU}, the largest error of {subject.symbol} is {ratio} times smaller "
                    f"for λ = ½ than for {_LAM_IS[lam]}."
                ),
                expected=_about(ratio),
                measure=partial(measurements.ratio_to_half, name=f"max_error_{subject.name}", lam=lam, tau=EARLY_TAU),
                why_it_may_differ=_DEPENDS_ON_START,
            )


def _of_errors_against_eps() -> Iterator[Claim]:
    for subject in (GAMMA, DELTA):
        for lam in PAPER_LAMS:
            for tau in (EARLY_TAU, FINAL_TAU):
                yield Claim(
                    figure="Figure 6",
                    statement=f"The error of {subject.symbol} falls as ε² for {_LAM_IS[lam]}, at τ = {tau}.",
                    expected=SECOND_ORDER,
                    measure=partial(measurements.order_in_eps, name=f"error_{subject.name}", lam=lam, tau=tau),
                    why_it_may_differ=_NOT_YET_ASYMPTOTIC,
                    is_order_of=OrderOf(f"error_{subject.name}", lam),
                )
    yield Claim(
        figure="Figure 6",
        statement="The error of q falls more slowly than ε² for λ = ½.",
        expected=_under(2),
        measure=partial(measurements.order_in_eps, name="error_q", lam=0.5),
        why_it_may_differ=_UNKNOWN,
    )
    for lam in _LAMS_BUT_HALF:
        yield Claim(
            figure="Figure 6",
            statement=f"It falls faster for λ = ½ than for {_LAM_IS[lam]} (the difference of the slopes).",
            expected=_POSITIVE,
            measure=partial(measurements.order_gained_at_half, lam=lam),
            why_it_may_differ=_UNKNOWN,
        )


def _of_errors_against_lam() -> Iterator[Claim]:
    for lam in (0.5, 0.0):
        for subject in (GAMMA, DELTA, Q):
            has_dip = lam == 0.5 or subject is not Q
            shape = "a dip" if has_dip else "no dip"
            yield Claim(
                figure="Figure 7",
                statement=f"The error of {subject.symbol} has {shape} at {_LAM_IS[lam]} (over its lesser neighbour).",
                expected=_under(1) if has_dip else _NO_DIP,
                measure=partial(measurements.ratio_to_neighbours, name=f"error_{subject.name}", lam=lam),
                why_it_may_differ=_UNKNOWN,
            )


def _of_spectra() -> Iterator[Claim]:
    for lam in PAPER_LAMS:
        slope = -6 if lam == 0.5 else None
        yield _of_a_spectrum("Figure 8", "T[γ]", "spectrum_transformed_gamma", lam=lam, slope=slope)
    for lam in PAPER_LAMS:
        yield _of_a_spectrum("Figure 9", "h", "spectrum_balance_h", lam=lam, slope=-6)
    for lam in _LAMS_BUT_HALF:
        yield _of_a_spectrum("Figure 10", "the term in hΔ²h", "spectrum_gamma_term_6", lam=lam, slope=2)
    yield _of_a_spectrum("Figure 10", "the term in det ∇∇h", "spectrum_gamma_term_1", lam=0.5, slope=-2)
    yield _of_a_spectrum("Figure 10", "the term in ∇h·∇⊥Δh", "spectrum_delta_term_1", lam=0.5, slope=-1)


def _of_a_spectrum(figure: str, what: str, name: str, *, lam: float, slope: int | None) -> Claim:
    """The claim that the spectrum `name`, which is that of `what`, has this slope. With None, it is flat or rising."""
    if slope is None:
        shape = "is flat or rising"
        expected = _FLAT_OR_RISING
    else:
        shape = f"has the slope {slope}".replace("-", "−")
        expected = _slope_of(slope, within=1)
    return Claim(
        figure=figure,
        statement=f"The spectrum of {what} {shape} for {_LAM_IS[lam]}.",
        expected=expected,
        measure=partial(measurements.spectral_slope, name=name, lam=lam),
        why_it_may_differ=_NO_POWER_LAW,
    )


class Verdict(Enum):
    """What the runs say of a claim."""

    DIFFERS = "differs"
    NOT_JUDGED = "not judged"  # the runs are there, but the numerics decide too many of their errors
    AGREES_AT_SMALLER_EPS = "agrees at smaller ε"  # an order that differs in the paper's range, and holds below it
    AGREES = "agrees"
    UNTESTED = "untested"  # it needs runs or times that are not there


@dataclass(frozen=True)
class Judgement:
    """A claim, and its measurement for each seed whose runs allow one."""

    claim: Claim
    measurements: list[Measurement]
    at_smaller_eps: SlopeInEps | None = None  # for a claim of an order: that below the paper's range, at a fixed t

    @property
    def values(self) -> list[float]:
        """The measured values that are finite."""
        return [measurement.value for measurement in self.measurements if math.isfinite(measurement.value)]

    @property
    def median(self) -> float:
        """The median of the `values`, by which the claim is judged. There must be some."""
        return float(np.median(self.values))

    @property
    def causes(self) -> Causes:
        """The numerical causes that decide any of the errors behind the measurements."""
        return {cause for measurement in self.measurements for cause in measurement.causes}

    @property
    def partial_fit(self) -> SlopeInEps | None:
        """The first slope among the seeds that had to leave out some values of ε, if any had to."""
        return next((measurement.partial_fit for measurement in self.measurements if measurement.partial_fit), None)

    @property
    def verdict(self) -> Verdict:
        if not self.values:
            return Verdict.NOT_JUDGED if self.causes else Verdict.UNTESTED
        if self.claim.expected.is_met_by(self.median):
            return Verdict.AGREES
        if self.at_smaller_eps and self.claim.expected.is_met_by(self.at_smaller_eps.slope):
            return Verdict.AGREES_AT_SMALLER_EPS
        return Verdict.DIFFERS


def judge_claims(study: Study, limit_study: Study | None = None) -> list[Judgement]:
    """A judgement of every claim, in the paper's order. `limit_study` takes the same flow to smaller ε."""
    seeds = sorted({run.attrs["seed"] for run in study.runs})
    runs_of_each_seed = [SeedRuns(run for run in study.runs if run.attrs["seed"] == seed) for seed in seeds]
    return [_judge(claim, runs_of_each_seed, limit_study) for claim in paper_claims()]


def _judge(claim: Claim, runs_of_each_seed: list[SeedRuns], limit_study: Study | None) -> Judgement:
    measurements = []
    for runs in runs_of_each_seed:
        try:
            measurements.append(claim.measure(runs))
        except MissingData:
            continue  # another seed may have come further
    if claim.is_order_of and limit_study:
        errors = ErrorsAlongEps.of(limit_study, *claim.is_order_of)
        return Judgement(claim, measurements, at_smaller_eps=errors.order_below_papers_range())
    return Judgement(claim, measurements)
