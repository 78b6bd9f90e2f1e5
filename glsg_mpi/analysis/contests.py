"""Balance models that ran in the same flow: how far L1 leads the others, and whether that has converged."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ..storage.results import Results
from ..storage.sweeps.manifest import Values
from .studies import PAPER_LAMS, Study, last_output, model_has_lam, settings_key

L1 = 0.5  # its λ
NO_FLOOR = 0.0  # f is as the flow's own settings have it
ACCURACY = 0.05  # a value has converged if the finer runs change it by no more than this share
_NOT_OF_THE_FLOW = ("balance_model", "n", "dt_factor")

Model = float | str  # the λ of a GLSG model, or the name of another
Runs = dict[Model, Results]


class Measured(NamedTuple):
    """A `value` of the finest runs, and the share by which it differs in the next finest. That is NaN without them."""

    value: float
    change: float

    @property
    def has_converged(self) -> bool:
        return self.change <= ACCURACY


@dataclass
class Contest:
    """The models that ran in one `flow`, at one ε and seed, and under one `floor` of f, or else with NO_FLOOR."""

    flow: Values
    eps: float
    seed: int
    floor: float
    runs: dict[tuple[int, float], Runs] = field(default_factory=dict)  # by the points along x, and 1/dt_factor

    def _measure(self, value_of: Callable[[Runs], float | None]) -> Measured | None:
        found = (value_of(self.runs[resolution]) for resolution in sorted(self.runs, reverse=True))
        values = [value for value in found if value]
        if not values:
            return None
        finest, *coarser = values
        return Measured(finest, abs(coarser[0] / finest - 1) if coarser else math.nan)

    def lead(self, error: str = "error_q", output: int = -1) -> Measured | None:
        """How many times L1's `error` the best of its opponents has. It is None if one side has no run."""
        return self._measure(partial(_lead, error=error, output=output))

    def lead_over(self, rival: str, error: str = "error_q") -> Measured | None:
        """The same over the model of this name."""
        return self._measure(partial(_lead_over, rival=rival, error=error))

    def relative_error(self, model: Model) -> Measured | None:
        return self._measure(lambda runs: relative_error(runs[model]) if model in runs else None)

    def errors_against_lam(self) -> dict[float, float]:
        """The relative error of each λ, rising, on the finest of the grids that have the most values of it."""
        on_each_grid = [_of_glsg(self.runs[resolution]) for resolution in sorted(self.runs, reverse=True)]
        runs = max(on_each_grid, key=len)
        return {lam: relative_error(runs[lam]) for lam in sorted(runs)}

    def finest_runs(self) -> Runs:
        return {model: run for resolution in sorted(self.runs) for model, run in self.runs[resolution].items()}


def _of_glsg(runs: Runs) -> dict[float, Results]:
    return {model: run for model, run in runs.items() if isinstance(model, float)}


def _lead(runs: Runs, error: str, output: int) -> float | None:
    """The opponents are the paper's λ = 0 and 1 if either is there, since a near neighbour would say little."""
    errors = {lam: float(run.series[error][output]) for lam, run in _of_glsg(runs).items()}
    of_l1 = errors.pop(L1, None)
    if not (of_l1 and errors):
        return None
    opponents = [lam for lam in errors if lam in PAPER_LAMS] or list(errors)
    return min(errors[lam] for lam in opponents) / of_l1


def _lead_over(runs: Runs, rival: str, error: str) -> float | None:
    if L1 not in runs or rival not in runs:
        return None
    of_l1, of_rival = (float(runs[model].series[error][-1]) for model in (L1, rival))
    return of_rival / of_l1 if of_l1 else None


# E_q / rms(q − q(0))
def relative_error(run: Results) -> float:
    """The error in q at the end, over how far shallow water's own q has moved by then. It is 0 if that has not."""
    change = run.series["sw_q_change"][-1]
    return float(run.series["error_q"][-1] / change) if change else 0.0


@dataclass(frozen=True)
class Tournament:
    """All the `contests` of some sweeps. So many of their runs have `failed`, and are in none."""

    contests: list[Contest]
    failed: int

    def select(
        self,
        *,
        flow: Values | None = None,
        eps: float | None = None,
        floor: float | None = None,
        seed: int | None = None,
    ) -> list[Contest]:
        """Those with these settings. None stands for any."""
        return [
            contest
            for contest in self.contests
            if flow in (None, contest.flow)
            and eps in (None, contest.eps)
            and floor in (None, contest.floor)
            and seed in (None, contest.seed)
        ]

    @property
    def flows(self) -> list[Values]:
        """From the poles to the equator, as far as they lie in belts."""
        distinct = {settings_key(contest.flow): contest.flow for contest in self.contests}
        return sorted(distinct.values(), key=lambda flow: (-abs(flow.get("belt", 0)), -flow.get("k0", 0)))

    @property
    def eps_values(self) -> list[float]:
        return sorted({contest.eps for contest in self.contests}, reverse=True)

    @property
    def other_models(self) -> list[str]:
        """Those that are not GLSG."""
        models = {model for contest in self.contests for model in contest.finest_runs()}
        return sorted(model for model in models if isinstance(model, str))


def leads_in(contests: Iterable[Contest], error: str = "error_q", output: int = -1) -> list[Measured]:
    return [lead for contest in contests if (lead := contest.lead(error, output))]


def errors_in(contests: Iterable[Contest], model: Model) -> list[Measured]:
    """The relative errors of one model."""
    return [error for contest in contests if (error := contest.relative_error(model))]


def contests_in(studies: Iterable[Study], floor_of: Callable[[Results], float | None] | None = None) -> list[Contest]:
    """Those of the runs that have come to their end beside shallow water.

    If `floor_of` gives each run's floor of f, that is no part of the flow, and a run that has none is left out.
    """
    not_of_the_flow = (*_NOT_OF_THE_FLOW, "coriolis") if floor_of else _NOT_OF_THE_FLOW
    contests: dict[tuple[object, ...], Contest] = {}
    for study in studies:
        flow = {name: value for name, value in study.settings.items() if name not in not_of_the_flow}
        for run in study.select(having="error_q"):
            floor = floor_of(run) if floor_of else NO_FLOOR
            if floor is None or last_output(run) < study.settings["outputs"]:
                continue
            attrs = run.attrs
            place = (float(attrs["eps"]), int(attrs["seed"]), floor)
            contest = contests.setdefault((settings_key(flow), *place), Contest(flow, *place))
            model: Model = float(attrs["lam"]) if model_has_lam(attrs) else str(attrs["balance_model"])
            contest.runs.setdefault((run.nx, 1 / attrs["dt_factor"]), {})[model] = run
    return list(contests.values())


def find_tournament_in_layers(studies: Sequence[Study]) -> Tournament | None:
    """There is one if all the runs have layers, L1 has met another λ, and the model, the flow or the grid varies."""
    if len(studies) < 2 or not all(study.has_layers for study in studies):
        return None
    found = Tournament(contests_in(studies), failed=sum(len(study.failed) for study in studies))
    return found if leads_in(found.contests) else None
