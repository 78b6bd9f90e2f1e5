"""Slopes of power laws, and so the order of the errors in ε: between neighbours, in the paper's range, and below it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..parameters.config import Config
from ..parameters.declaration import Role
from ..runtime.kernels import Array
from .studies import SMALL_EPS, Case, Study
from .trust import Causes

LEAST_POINTS_OF_A_SLOPE = 3  # two points always lie on a line, so they do not show a power law

# Two studies are of the same flow if they differ in nothing but these.
_NUMERICS_AND_TIMES = Config.names_for(Role.GRID, Role.NUMERICS, Role.OUTPUT, Role.TRACERS)


@dataclass(frozen=True)
class SlopeInEps:
    """The p in error ∝ ε^p, and the range of ε that it was fitted over."""

    slope: float
    least_eps: float
    greatest_eps: float
    is_partial: bool  # whether some values of ε were left out


def fitted_slope(x: Array, y: Array) -> float:
    """The slope of log y against log x, by least squares. It is NaN unless two or more y are finite and positive."""
    usable = np.isfinite(y) & (y > 0)
    if usable.sum() < 2:
        return math.nan
    slope, _intercept = np.polyfit(np.log(x[usable]), np.log(y[usable]), deg=1)
    return float(slope)


def slope_in_eps(
    eps: Array, errors: Array, causes: Sequence[Causes], least_points: int = LEAST_POINTS_OF_A_SLOPE
) -> SlopeInEps | None:
    """Fit the `errors` over the longest unbroken stretch of the rising `eps` where no error has numerical `causes`.

    The result is None if that stretch has fewer than `least_points`.
    """
    stretch = _longest_trusted_stretch(causes)
    if not stretch or len(stretch) < least_points:
        return None
    return SlopeInEps(
        slope=fitted_slope(eps[stretch], errors[stretch]),
        least_eps=eps[stretch[0]],
        greatest_eps=eps[stretch[-1]],
        is_partial=len(stretch) < len(eps),
    )


def _longest_trusted_stretch(causes: Sequence[Causes]) -> list[int]:
    """The indices of the longest unbroken stretch of points with no causes. Of equal ones, the first is taken."""
    longest: list[int] = []
    current: list[int] = []
    for index, causes_of_point in enumerate(causes):
        current = [] if causes_of_point else [*current, index]
        if len(current) > len(longest):
            longest = current
    return longest


@dataclass(frozen=True)
class ErrorsAlongEps:
    """One error of one model at a study's last output, by rising `eps`, as the mean over the seeds."""

    eps: Array
    errors: Array
    causes: list[Causes]

    @classmethod
    def of(cls, study: Study, name: str, lam: float) -> "ErrorsAlongEps":
        output = study.last_output
        cases = [Case(eps, lam) for eps in study.eps_values(lam=lam, having=name)]
        cases = [case for case in cases if study.mean(name, output, case) > 0]
        return cls(
            eps=np.array([case.eps for case in cases]),
            errors=np.array([study.mean(name, output, case) for case in cases]),
            causes=[study.causes(name, output, case) for case in cases],
        )

    # p = log(E₂/E₁) / log(ε₂/ε₁), at ε = √(ε₁ε₂)
    def local_orders(self) -> tuple[Array, Array, list[Causes]]:
        """For each pair of neighbours: the ε between them, the order there, and what decides either error."""
        between = np.sqrt(self.eps[1:] * self.eps[:-1])
        orders = np.diff(np.log(self.errors)) / np.diff(np.log(self.eps))
        return between, orders, [smaller | larger for smaller, larger in pairwise(self.causes)]

    def order_in_papers_range(self) -> SlopeInEps | None:
        """It is None if too few errors there are reliable."""
        return self._fit(np.flatnonzero(self.eps >= SMALL_EPS))

    def order_below_papers_range(self) -> SlopeInEps | None:
        """The fit to the three smallest neighbouring ε that have reliable errors, if they are all that small.

        It takes three since much of an error is waves, whose phase makes the order of a single pair swing.
        """
        below = np.flatnonzero(self.eps <= SMALL_EPS)
        fits = (self._fit(below[first : first + LEAST_POINTS_OF_A_SLOPE]) for first in range(len(below)))
        return next(filter(None, fits), None)

    def _fit(self, places: Array) -> SlopeInEps | None:
        return slope_in_eps(self.eps[places], self.errors[places], [self.causes[place] for place in places])


def shows_the_limit(study: Study) -> bool:
    """Whether the study can show the order as ε → 0: its runs end at one t, and go on below the paper's range."""
    if not study.has_papers_scaling:
        return False
    if study.counts_in_tau or study.counts_in_days or study.last_output == 0:
        return False
    eps_of_each_lam = (study.eps_values(lam=lam, having="error_q") for lam in study.lam_values())
    return any(sum(eps <= SMALL_EPS for eps in values) >= LEAST_POINTS_OF_A_SLOPE for values in eps_of_each_lam)


def limit_study_for(study: Study, candidates: Iterable[Study]) -> Study | None:
    """Of the `candidates` that show the limit for this study's flow, the one with the finest grid."""
    fitting = [other for other in candidates if shows_the_limit(other) and _flow_of(other) == _flow_of(study)]
    return max(fitting, key=lambda other: other.longest_run.nx, default=None)


def _flow_of(study: Study) -> dict[str, object]:
    return {name: value for name, value in study.settings.items() if name not in _NUMERICS_AND_TIMES}
