"""Judges each claim of the paper by the runs of a study."""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from .claims import Claim, paper_claims
from .measurements import Measurement, SeedRuns
from .orders import ErrorsAlongEps
from .slopes import SlopeInEps
from .studies import MissingData, Study
from .trust import Causes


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
