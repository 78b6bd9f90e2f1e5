"""Judges a convergence study in which one model ran alone, as a forced one does.

It has no errors against another model, so its fields and its energy are judged at the end. A stirred run is another
draw of chance with every other step, so there the time means are judged, against their sampling error.

The fields of the classes are keys in convergence.json, in this order.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path

from ...runtime.feedback import warn
from ...runtime.kernels import Array
from ...runtime.parallel import Comm
from ...spectral.plane.grid import Grid
from ...storage.results import Results
from ...variables.own import own_names
from .findings import refined_sizes, tail
from .judge import Effect, JudgedError, causes_among, effect_of, judged_effects, percent, unseen_factor, verdict_of
from .quantities import Field, Quantity, grid_of, later_half, quantities_of
from .sampling import BLOCKS, TimeMean, blocks_of, standard_error, time_mean


@dataclass(frozen=True)
class StudiedRun:
    """One run's numerical settings. `tail` is the share of the rms of q in the top quarter of the kept shells."""

    file: str
    n: int | str
    dt_factor: float
    hyperviscosity: float
    steps: int
    tail: float


@dataclass(frozen=True)
class JudgedQuantity(JudgedError):
    """The `value` of a field is its rms. `sampling_error` is relative to that, and None unless it is a time mean."""

    description: str
    sampling_error: float | None


@dataclass(frozen=True)
class ModelFindings:
    """All that a study has found. `reference` is the name of the file whose `quantities` are judged."""

    accuracy: float
    tau: float
    reference: str
    model: str  # "sw" or "balance"
    mean_from_tau: float | None  # where the time means begin, if the run is stirred
    quantities: dict[str, JudgedQuantity]
    runs: dict[str, list[StudiedRun]]  # by series


def judge_one_model(series: dict[str, list[Results]], accuracy: float, comm: Comm) -> ModelFindings:
    """Judge the runs of each series, which go from the roughest to the best. All ranks must call this together."""
    reference = series["plain"][-1]
    is_stirred = bool(reference.config.stirring)
    last = len(reference.series["time"]) - 1
    blocks = blocks_of(later_half(reference) if is_stirred else range(last, last + 1))
    runs = {run.path: run for runs_of_series in series.values() for run in runs_of_series}
    grid = grid_of(reference, comm)

    quantities = quantities_of(list(runs.values()))
    for name in own_names(reference.attrs):
        if name not in quantities and name not in reference.fields:
            warn(
                comm,
                f"the diagnostic {name} is not judged, since it lacks values in the later half of a run. Mend it, and "
                "use a new folder.",
            )

    judged = {}
    for name, quantity in quantities.items():
        block_means = {path: quantity.block_means(run, blocks, grid) for path, run in runs.items()}
        evidence = _Evidence(quantity, series, block_means, grid)
        judged[name] = evidence.judge_time_mean(accuracy) if is_stirred else evidence.judge_last_value(accuracy)
    return ModelFindings(
        accuracy=accuracy,
        tau=float(reference.series["tau"][-1]),
        reference=reference.path.name,
        model=reference.config.model,
        mean_from_tau=float(reference.series["tau"][blocks[0].start - 1]) if is_stirred else None,
        quantities=judged,
        runs={name: [_studied_run(run) for run in runs_of_series] for name, runs_of_series in series.items()},
    )


def _steps(run: Results) -> int:
    return int(run.attrs[f"{run.config.model}_steps"])


def _studied_run(run: Results) -> StudiedRun:
    config = run.config
    return StudiedRun(
        file=run.path.name,
        n=config.values()["n"],
        dt_factor=config.dt_factor,
        hyperviscosity=config.hyperviscosity,
        steps=_steps(run),
        tail=tail(run, f"{config.model}_q"),
    )


class _Evidence:
    """One `quantity` in all the runs of a study. `block_means` has it for each run, by its path."""

    def __init__(
        self, quantity: Quantity, series: dict[str, list[Results]], block_means: dict[Path, Array], grid: Grid
    ) -> None:
        self._quantity = quantity
        self._series = series
        self._block_means = block_means
        self._grid = grid
        self._reference = series["plain"][-1]
        self._sizes = {path: quantity.size(means.mean(axis=0), grid) for path, means in block_means.items()}
        largest = max(abs(size) for size in self._sizes.values())
        self._is_zero = largest <= quantity.noise(self._reference)
        # A change is relative to the size in the reference run, or to the largest if that one happens to be 0.
        size = abs(self._sizes[self._reference.path]) or largest
        self._scale = math.inf if self._is_zero else size  # if it is zero in every run, no change counts

    def judge_last_value(self, accuracy: float) -> JudgedQuantity:
        effects = self._effects(self._effect_at_the_end)
        causes = causes_among(effects, accuracy) + self._doubts_about_the_steps()
        lost = self._quantity.lost_to_the_steps(self._reference) / self._scale
        if lost > accuracy:
            causes.append(f"the step has damped gravity waves that are worth {percent(lost)} of it")
        return self._judged(effects, verdict_of(causes, accuracy), converged=not causes)

    def judge_time_mean(self, accuracy: float) -> JudgedQuantity:
        """It has not converged if a change stands out from chance. Otherwise chance may still leave it undecided."""
        effects = self._effects(self._effect_on_the_mean)
        mean = self._time_mean(self._block_means[self._reference.path])
        if mean.sampling_error is None:
            verdict = f"undecided: too few outputs to tell the sampling error; ask for {2 * BLOCKS} or more"
            return self._judged(effects, verdict, converged=False)

        causes = self._doubts_about_the_steps()
        for name, effect in judged_effects(effects).items():
            if effect.change > max(accuracy, self._chance(self._difference(*self._compared_runs(name)))):
                causes.append(f"the {name} moves it by {percent(effect.change)}, which is more than chance would")
        sampling_error = self._chance(mean)
        known_to = max(sampling_error, *(effect.bar for effect in judged_effects(effects).values()))
        drift = mean.drift / self._scale
        is_decided = bool(causes) or max(known_to, drift) <= accuracy
        if is_decided:
            verdict = verdict_of(causes, accuracy)
        elif drift > accuracy:
            verdict = f"undecided: it drifts by {percent(drift)}, and may not have settled; run for longer"
        else:
            verdict = f"undecided: with the sampling error it is known to {percent(known_to)}; run for longer"
        return replace(
            self._judged(effects, verdict, converged=is_decided and not causes), sampling_error=sampling_error
        )

    def _judged(self, effects: dict[str, Effect], verdict: str, *, converged: bool) -> JudgedQuantity:
        return JudgedQuantity(
            value=self._sizes[self._reference.path],
            converged=converged or self._is_zero,
            verdict="zero in every run" if self._is_zero else verdict,
            effects=effects,
            description=self._quantity.description,
            sampling_error=None,
        )

    def _time_mean(self, block_means: Array) -> TimeMean:
        return time_mean(block_means, partial(self._quantity.inner, grid=self._grid))

    def _difference(self, a: Results, b: Results) -> TimeMean:
        """It is taken block by block. Runs with the same steps feel the same force, and then most chance cancels."""
        return self._time_mean(self._block_means[a.path] - self._block_means[b.path])

    def _change(self, difference: TimeMean) -> float:
        """Its size, relative to the reference's value."""
        return abs(self._quantity.size(difference.value, self._grid)) / self._scale

    def _chance(self, mean: TimeMean) -> float:
        """Its sampling error, relative to the reference's value."""
        return (mean.sampling_error or 0.0) / self._scale

    def _effects(self, effect_of_series: Callable[[str], Effect]) -> dict[str, Effect]:
        return {
            name: replace(effect_of_series(name), values=[self._sizes[run.path] for run in runs])
            for name, runs in self._series.items()
        }

    def _effect_at_the_end(self, series: str) -> Effect:
        """A field is no one number. So each run stands at 1 plus its distance from the best, through those between."""
        runs = self._series[series]
        changes = [self._change(self._difference(rough, better)) for rough, better in pairwise(runs)]
        places = list(accumulate(reversed(changes), initial=1.0))[::-1]
        return effect_of(series, places, refined_sizes(series, runs), reference=1.0)

    def _compared_runs(self, series: str) -> list[Results]:
        """The last two, or one run twice. But the reference has the longest step, so that series counts from it."""
        runs = self._series[series]
        rough = runs[0] if series == "step" or len(runs) == 1 else runs[-2]
        return [rough, runs[-1]]

    def _effect_on_the_mean(self, series: str) -> Effect:
        """Its bar is the change and the sampling error of that change together."""
        runs = self._compared_runs(series)
        difference = self._difference(*runs)
        change = self._change(difference)
        chance = self._chance(difference)
        if isinstance(self._quantity, Field):  # in the rms of a difference, chance does not cancel, and adds its square
            change = math.sqrt(max(change**2 - standard_error(chance) ** 2, 0))
        return Effect(
            values=[], change=change, order=None, bar=unseen_factor(refined_sizes(series, runs)) * change + chance
        )

    def _doubts_about_the_steps(self) -> list[str]:
        """No step is longer than the interval between outputs, so close outputs can undo the series of steps."""
        longest, *_, shortest = self._series["step"]
        asked_for = longest.config.dt_factor / shortest.config.dt_factor
        if _steps(shortest) / _steps(longest) < math.sqrt(asked_for):
            return ["the outputs are so close that the step was hardly refined; ask for fewer"]
        return []
