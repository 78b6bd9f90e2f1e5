"""The judge of convergence.

`judge` gives the verdict on one value, from the `Evidence` that the runs have of it. There are three kinds: for an
error between the two models, for a quantity of one model at the end, and for a time mean. A stirred run is another draw
of chance with every other step, so there the time means are judged, against their sampling error.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from ...runtime.kernels import Array
from ...spectral.space import Space
from ...storage.results import Results
from ...variables.flow import Q
from ...variables.run_file import RUN
from .findings import Effect, JudgedValue, judged_effects
from .quantities import ROUND_OFF, Field, Quantity
from .sampling import BLOCKS, TimeMean, standard_error, time_mean

Series = dict[str, list[Results]]  # the runs of each series by its name, from the roughest to the best

_TRIED_ORDERS = np.arange(0.1, 30, 0.01)


class Evidence(ABC):
    """What the runs of a study show of one value."""

    is_zero = False  # whether it is zero in every run, so that no change counts

    def __init__(self, series: Series) -> None:
        self.series = series
        self.reference = series["plain"][-1]

    @abstractmethod
    def value(self, run: Results) -> float:
        """The value in one of the runs."""

    @abstractmethod
    def effect(self, series: str) -> Effect:
        """What the series of this name does to the value."""

    def causes(self, effects: dict[str, Effect], accuracy: float) -> list[str]:
        """A clause for each reason why it has not converged."""
        return [f"the {name} moves it by {_percent(bar)}" for name, bar in bars_beyond(effects, accuracy).items()]

    def why_undecided(self, effects: dict[str, Effect], accuracy: float) -> str:
        """If there are no such causes: a clause on why the runs still cannot tell. It is empty if they can."""
        return ""


def judge(evidence: Evidence, accuracy: float) -> JudgedValue:
    """Say whether the reference run's value is right to the relative `accuracy`. All ranks must call this together."""
    effects = {}
    for name, runs in evidence.series.items():
        effects[name] = replace(evidence.effect(name), values=[evidence.value(run) for run in runs])

    if evidence.is_zero:
        converged, verdict = True, "zero in every run"
    elif causes := evidence.causes(effects, accuracy):
        converged, verdict = False, f"not converged: {'; '.join(causes)}"
    elif doubt := evidence.why_undecided(effects, accuracy):
        converged, verdict = False, f"undecided: {doubt}"
    else:
        converged, verdict = True, f"converged to {100 * accuracy:g} %"
    return JudgedValue(evidence.value(evidence.reference), converged, verdict, effects)


def bars_beyond(effects: dict[str, Effect], accuracy: float) -> dict[str, float]:
    """The bars that are larger than the `accuracy` allows, by the names of their series."""
    return {name: effect.bar for name, effect in judged_effects(effects).items() if effect.bar > accuracy}


class ErrorAtTheEnd(Evidence):
    """The error `name` between the two models.

    `wave_survival` is the share of the gravity waves' amplitude that the reference's steps have left, at the scales
    of which this error is.
    """

    def __init__(self, name: str, series: Series, wave_survival: float) -> None:
        super().__init__(series)
        self._name = name
        self._wave_survival = wave_survival

    def value(self, run: Results) -> float:
        return float(run.series[self._name][-1])

    def effect(self, series: str) -> Effect:
        runs = self.series[series]
        values = [self.value(run) for run in runs]
        return effect_of(series, values, _refined_sizes(series, runs), self.value(self.reference))

    def causes(self, effects: dict[str, Effect], accuracy: float) -> list[str]:
        causes = super().causes(effects, accuracy)
        # Halving a step that has wiped out the waves changes nothing, so agreement alone proves nothing.
        if RUN.subject_of(self._name) is not Q and self._wave_survival < 1 - accuracy:
            left = _percent(self._wave_survival)
            causes.append(f"the step has damped the gravity waves to {left} of their amplitude")
        return causes


class _QuantityEvidence(Evidence):
    """A `quantity` of one model, as its mean over each of the `blocks` of outputs. `grid` is the study's finest."""

    sampling_error: float | None = None  # relative to the value. Only a time mean has one

    def __init__(self, quantity: Quantity, series: Series, blocks: list[range], grid: Space) -> None:
        super().__init__(series)
        self._quantity = quantity
        self._grid = grid
        self._block_means = {run.path: quantity.block_means(run, blocks, grid) for run in distinct_runs(series)}
        self._sizes = {path: quantity.size(means.mean(axis=0), grid) for path, means in self._block_means.items()}
        largest = max(abs(size) for size in self._sizes.values())
        self.is_zero = largest <= quantity.noise(self.reference)
        # A change is relative to the size in the reference run, or to the largest if that one happens to be 0.
        size = abs(self.value(self.reference)) or largest
        self._scale = math.inf if self.is_zero else size

    def value(self, run: Results) -> float:
        return self._sizes[run.path]

    def _time_mean(self, block_means: Array) -> TimeMean:
        return time_mean(block_means, partial(self._quantity.inner, grid=self._grid))

    def _difference(self, a: Results, b: Results) -> TimeMean:
        """It is taken block by block. Runs with the same steps feel the same force, and then most chance cancels."""
        return self._time_mean(self._block_means[a.path] - self._block_means[b.path])

    def _change(self, difference: TimeMean) -> float:
        """Its size, relative to the reference's value."""
        return abs(self._quantity.size(difference.value, self._grid)) / self._scale


class QuantityAtTheEnd(_QuantityEvidence):
    """Its one block is the last output."""

    def effect(self, series: str) -> Effect:
        """A field is no one number. So each run stands at 1 plus its distance from the best, through those between."""
        runs = self.series[series]
        changes = [self._change(self._difference(rough, better)) for rough, better in pairwise(runs)]
        places = list(accumulate(reversed(changes), initial=1.0))[::-1]
        return effect_of(series, places, _refined_sizes(series, runs), reference=1.0)

    def causes(self, effects: dict[str, Effect], accuracy: float) -> list[str]:
        causes = super().causes(effects, accuracy) + _doubts_about_the_steps(self.series["step"])
        lost = self._quantity.lost_to_the_steps(self.reference) / self._scale
        if lost > accuracy:
            causes.append(f"the step has damped gravity waves that are worth {_percent(lost)} of it")
        return causes


class QuantityInTheMean(_QuantityEvidence):
    """It has not converged if a change stands out from chance. Otherwise chance may still leave it undecided."""

    def __init__(self, quantity: Quantity, series: Series, blocks: list[range], grid: Space) -> None:
        super().__init__(quantity, series, blocks, grid)
        mean = self._time_mean(self._block_means[self.reference.path])
        self.sampling_error = None if mean.sampling_error is None else self._chance(mean)
        self._drift = mean.drift / self._scale

    def effect(self, series: str) -> Effect:
        """Its bar is the change and the sampling error of that change together."""
        runs = self._compared_runs(series)
        difference = self._difference(*runs)
        change = self._change(difference)
        chance = self._chance(difference)
        if isinstance(self._quantity, Field):  # in the rms of a difference, chance does not cancel, and adds its square
            change = math.sqrt(max(change**2 - standard_error(chance) ** 2, 0))
        bar = _unseen_factor(_refined_sizes(series, runs)) * change + chance
        return Effect(values=[], change=change, order=None, bar=bar)

    def causes(self, effects: dict[str, Effect], accuracy: float) -> list[str]:
        if self.sampling_error is None:  # so no change can be told from chance
            return []
        causes = _doubts_about_the_steps(self.series["step"])
        for name, effect in judged_effects(effects).items():
            chance = self._chance(self._difference(*self._compared_runs(name)))
            if effect.change > max(accuracy, chance):
                causes.append(f"the {name} moves it by {_percent(effect.change)}, which is more than chance would")
        return causes

    def why_undecided(self, effects: dict[str, Effect], accuracy: float) -> str:
        if self.sampling_error is None:
            return f"too few outputs to tell the sampling error; ask for {2 * BLOCKS} or more"
        if self._drift > accuracy:
            return f"it drifts by {_percent(self._drift)}, and may not have settled; run for longer"
        known_to = max(self.sampling_error, *(effect.bar for effect in judged_effects(effects).values()))
        if known_to <= accuracy:
            return ""
        return f"with the sampling error it is known to {_percent(known_to)}; run for longer"

    def _compared_runs(self, series: str) -> list[Results]:
        """The last two, or one run twice. But the reference has the longest step, so that series counts from it."""
        runs = self.series[series]
        rough = runs[0] if series == "step" or len(runs) == 1 else runs[-2]
        return [rough, runs[-1]]

    def _chance(self, mean: TimeMean) -> float:
        """Its sampling error, relative to the reference's value."""
        return (mean.sampling_error or 0.0) / self._scale


def distinct_runs(series: Series) -> list[Results]:
    """Each run once, though it may be in several series."""
    return list({run.path: run for runs in series.values() for run in runs}.values())


def steps_of(run: Results) -> int:
    """The number of steps of a run of one model."""
    return int(run.attrs[f"{run.config.model}_steps"])


def _doubts_about_the_steps(runs: list[Results]) -> list[str]:
    """No step is longer than the interval between outputs, so close outputs can undo the series of steps."""
    longest, *_, shortest = runs
    asked_for = longest.config.dt_factor / shortest.config.dt_factor
    if steps_of(shortest) / steps_of(longest) < math.sqrt(asked_for):
        return ["the outputs are so close that the step was hardly refined; ask for fewer"]
    return []


def _refined_sizes(series: str, runs: list[Results]) -> list[float] | None:
    """Each run's cell or step, in any unit, if the series refines one of those alone."""
    if series == "grid":
        return [1 / run.nx for run in runs]
    if series == "step":
        return [run.config.dt_factor for run in runs]
    return None


# value = limit + C size^p. So for the sizes a > b > c, with the changes Δ₁ from a to b and Δ₂ from b to c,
#     Δ₁ / Δ₂ = ((a/c)^p − (b/c)^p) / ((b/c)^p − 1)
def observed_order(sizes: list[float], values: list[float]) -> float | None:
    """The order p that the last three values show, or None unless they approach a limit from one side."""
    if len(values) < 3:
        return None
    a, b, c = sizes[-3:]
    first_change = values[-2] - values[-3]
    second_change = values[-1] - values[-2]
    if first_change * second_change <= 0 or abs(second_change) < ROUND_OFF:
        return None
    p = _TRIED_ORDERS
    expected_ratio = ((a / c) ** p - (b / c) ** p) / ((b / c) ** p - 1)
    misfit = np.log(expected_ratio * second_change / first_change)
    if not misfit[0] < 0 < misfit[-1]:  # no order among those tried fits
        return None
    return float(p[np.abs(misfit).argmin()].round(2))


# At second order, change = ((size before / last size)² − 1) × what remains.
def _unseen_factor(sizes: list[float] | None) -> float:
    """How many times its last change a series may still lack, since a slight refinement shows only part of that."""
    return 1.0 if sizes is None else 1 / min(1, (sizes[-2] / sizes[-1]) ** 2 - 1)


def effect_of(series: str, values: list[float], sizes: list[float] | None, reference: float) -> Effect:
    """Measure a series from its `values`, which are positive. The value in the reference run is `reference`.

    `sizes` has each run's cell or step, if the series refines one of those alone.
    """
    change = abs(values[-1] - values[-2]) if len(values) > 1 else 0.0
    order = None if sizes is None else observed_order(sizes, values)
    bar = _unseen_factor(sizes) * change
    if series == "step":  # the reference has this series' longest step, but the best grid and damping of theirs
        bar += max(abs(value - values[0]) for value in values)
    scale = max(min(values[-1], reference), ROUND_OFF)
    return Effect(values, change=_relative(change, scale), order=order, bar=_relative(bar, scale))


def _relative(difference: float, scale: float) -> float:
    return difference / scale if difference > ROUND_OFF else 0.0


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
