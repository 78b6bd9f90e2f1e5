"""The search for the fewest steps that bring a scheme's error down to a target, in as few runs as will do."""

import math
from collections.abc import Callable
from typing import NamedTuple

_STRIDE = 1.25  # from one step to the next, until two of them bracket the target
_HIGHEST_ORDER = 6  # an error that grows faster than this power of the step shows an instability
_CLOSE_ENOUGH = 1.04  # a ratio of two steps, between which an instability sets in
_MOST_RUNS = 10


class Run(NamedTuple):
    step: float
    steps: float  # their number
    error: float  # infinite if it blew up


def _bracket(runs: list[Run], target: float) -> tuple[Run | None, Run | None]:
    """The runs of the longest step that meets the target, and of the next longer one."""
    good = max((run for run in runs if run.error <= target), default=None)
    bad = min((run for run in runs if good is None or run.step > good.step), default=None)
    return good, bad


def _is_smooth(good: Run, bad: Run) -> bool:
    return bad.error / good.error < (bad.step / good.step) ** _HIGHEST_ORDER


def _next_step(runs: list[Run], target: float) -> float | None:
    good, bad = _bracket(runs, target)
    if good is None:
        return bad.step / _STRIDE
    if bad is None:
        return good.step * _STRIDE
    if _is_smooth(good, bad) or bad.step / good.step < _CLOSE_ENOUGH:
        return None
    return math.sqrt(good.step * bad.step)


def search(run_with: Callable[[float], Run], first_step: float, target: float) -> list[Run]:
    """Runs that bracket the target or the limit of stability, from the shortest step."""
    runs = [run_with(first_step)]
    while len(runs) < _MOST_RUNS and (step := _next_step(runs, target)):
        runs.append(run_with(float(f"{step:.3g}")))
    return sorted(runs)


# log(step) and log(steps) are taken as linear in log(error)
def cheapest(runs: list[Run], target: float) -> Run | None:
    """The run that would just meet the target, or else the longest stable step. None if no run met it."""
    good, bad = _bracket(runs, target)
    if good is None or bad is None or not _is_smooth(good, bad):
        return good
    share = math.log(target / good.error) / math.log(bad.error / good.error)
    return Run(*(low * (high / low) ** share for low, high in zip(good, bad, strict=True)))
