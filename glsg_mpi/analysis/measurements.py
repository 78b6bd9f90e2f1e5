"""What the paper's claims are about, measured in the runs of one seed.

Each measurement raises MissingData if the runs, times or variables that it needs are not there.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..runtime.kernels import Array
from ..storage.results import Results
from .orders import LEAST_POINTS_OF_A_SLOPE, SlopeInEps, fitted_slope, slope_in_eps
from .studies import MODERATE_EPS, PAPER_LAMS, SMALL_EPS, Case, MissingData, output_at
from .trust import Causes, numerical_causes

FINAL_TAU = 1  # where the paper's runs end
_PAPER_N = 256  # the points along a side of the paper's grid
_NEIGHBOURING_LAM = 0.1 + 1e-9  # how far from a dip its neighbours may be, with room for round-off


@dataclass(frozen=True)
class Measurement:
    """A number, and the numerical causes that decide any of the errors that it was made from."""

    value: float  # NaN if the errors do not give one
    causes: Causes
    partial_fit: SlopeInEps | None = None  # a slope in it that had to leave out some values of ε


class SeedRuns:
    """The runs of a study that have one seed, and so start from the same flow."""

    def __init__(self, runs: Iterable[Results]) -> None:
        self.by_case = {Case(run.attrs["eps"], run.attrs["lam"]): run for run in runs}

    def locate(self, name: str, case: Case, tau: float) -> tuple[Results, int]:
        """The run of this case, which has the variable `name`, and the index of its output at `tau`."""
        run = self.by_case.get(case)
        if run is None:
            raise MissingData(f"no run has {case}")
        output = output_at(run, tau)
        if name not in run.series or output is None:
            raise MissingData(f"{run.path} has no {name} at τ = {tau}")
        return run, output

    def cases_along_eps(self, lam: float) -> list[Case]:
        """The cases with this λ, by rising ε. They must be enough for a slope."""
        cases = sorted(case for case in self.by_case if case.lam == lam)
        if len(cases) < LEAST_POINTS_OF_A_SLOPE:
            raise MissingData(f"λ = {lam} has too few values of ε")
        return cases


def size(runs: SeedRuns, name: str, case: Case, tau: float = FINAL_TAU) -> Measurement:
    """The value of the series `name`."""
    run, output = runs.locate(name, case, tau)
    return Measurement(float(run.series[name][output]), numerical_causes(run, name, output))


def ratio_to_half(runs: SeedRuns, name: str, lam: float, tau: float) -> Measurement:
    """How many times larger the series `name` is for `lam` than for λ = ½, at the paper's small ε."""
    for_lam = size(runs, name, Case(SMALL_EPS, lam), tau)
    for_half = size(runs, name, Case(SMALL_EPS, 0.5), tau)
    return Measurement(_ratio(for_lam.value, for_half.value), _causes_of([for_lam, for_half]))


def mean_flow_share(runs: SeedRuns) -> Measurement:
    """Shallow water's mean flow over its greatest speed."""
    case = Case(MODERATE_EPS, 0.5)
    mean_flow = size(runs, "sw_mean_flow", case)
    max_speed = size(runs, "sw_max_speed", case)
    return Measurement(_ratio(mean_flow.value, max_speed.value), causes=set())


def spread_of_q_change(runs: SeedRuns) -> Measurement:
    """The largest over the least change of the balance model's q, among all ε and the paper's λ."""
    changes: list[float] = []
    for lam in PAPER_LAMS:
        changes.extend(size(runs, "balance_q_change", case).value for case in runs.cases_along_eps(lam))
    return Measurement(_ratio(max(changes), min(changes)), causes=set())


def order_in_eps(runs: SeedRuns, name: str, lam: float, tau: float = FINAL_TAU) -> Measurement:
    """The slope of the error `name` against ε. It is NaN if too few neighbouring errors can be trusted."""
    cases = runs.cases_along_eps(lam)
    errors = [size(runs, name, case, tau) for case in cases]
    fit = slope_in_eps(
        eps=np.array([case.eps for case in cases]),
        errors=np.array([error.value for error in errors]),
        causes=[error.causes for error in errors],
    )
    if fit is None:
        return Measurement(math.nan, _causes_of(errors))
    return Measurement(fit.slope, _causes_of(errors), partial_fit=fit if fit.is_partial else None)


def order_gained_at_half(runs: SeedRuns, lam: float) -> Measurement:
    """How much steeper the error of q falls with ε for λ = ½ than for `lam`."""
    for_half = order_in_eps(runs, "error_q", 0.5)
    for_lam = order_in_eps(runs, "error_q", lam)
    partial_fit = for_lam.partial_fit or for_half.partial_fit
    return Measurement(for_half.value - for_lam.value, _causes_of([for_half, for_lam]), partial_fit)


def ratio_to_neighbours(runs: SeedRuns, name: str, lam: float) -> Measurement:
    """The error `name` at `lam` over the lesser of those at the next λ on either side. A dip gives less than 1."""
    scan = [case for case in runs.by_case if case.eps == MODERATE_EPS and abs(case.lam - lam) < _NEIGHBOURING_LAM]
    below = [case for case in scan if case.lam < lam]
    above = [case for case in scan if case.lam > lam]
    if not below or not above:
        raise MissingData(f"λ = {lam} lacks a near neighbour")
    centre = size(runs, name, Case(MODERATE_EPS, lam))
    neighbours = [size(runs, name, max(below)), size(runs, name, min(above))]
    lesser = min(neighbour.value for neighbour in neighbours)
    return Measurement(_ratio(centre.value, lesser), _causes_of([centre, *neighbours]))


def spectral_slope(runs: SeedRuns, name: str, lam: float) -> Measurement:
    """The slope of the spectrum `name` from k = n/8 to n/4. A grid finer than the paper's is fitted over the same k."""
    run, output = runs.locate(name, Case(MODERATE_EPS, lam), FINAL_TAU)
    power: Array = run.series[name][output]
    n = min(_PAPER_N, run.nx)
    k = np.arange(max(1, n // 8), n // 4)
    return Measurement(fitted_slope(k, power[k]), causes=set())


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator != 0 else math.nan


def _causes_of(measurements: Iterable[Measurement]) -> Causes:
    return {cause for measurement in measurements for cause in measurement.causes}
