"""Guesses for the elliptic solves of a four-stage stepper, and the choice of when a guess needs no solve."""

from dataclasses import dataclass

import numpy as np

from ..runtime.kernels import R1, S1, Array, kernel
from .predictor import subtract_into_single
from .space import Space, flat

_STAGES = 4
_LONGEST_GAP = 8  # steps between two solves of a stage


# guess ← x, then x ← x + trust·(last + slope·(last − older))
@kernel
def _extrapolate(x: R1, guess: R1, last: S1, older: S1, slope: float, trust: float) -> None:
    for i in range(x.size):
        guess[i] = x[i]
        x[i] += trust * (last[i] + slope * (last[i] - older[i]))


@dataclass
class _Stage:
    """What is known of one stage's earlier solves."""

    last: Array  # what the plain guess missed at the last solve; in single precision, as it is small
    older: Array  # the same, for the solve before
    solves: int = 0
    age: int = 0  # steps since the last solve
    gap: int = 1  # steps between the last two
    allowed: int = 1  # the age at which the next is due


class WarmStart:
    """Improves a guess by what the same guess missed at the same stage of earlier steps."""

    def __init__(self, grid: Space, components: int) -> None:
        self._guess = flat(grid.zeros(components))  # the latest plain guess, as it was before `improve`
        self._dt = 0.0
        self._stages = []
        for _ in range(_STAGES):
            last, older = np.zeros((2, self._guess.size), np.float32)
            self._stages.append(_Stage(last, older))

    def improve(self, x: Array, stage: int, dt: float, *, again: bool = False) -> bool:
        """Improve the guess `x` in place, and return whether it is now expected to meet the tolerance as it is.

        If it is not, solve for it and call `learn`. `again` is for a state near that stage of the latest step.
        """
        if dt != self._dt:  # the misses change with the length of the step
            self._dt = dt
            for each in self._stages:
                each.allowed = 1
        past = self._stages[stage]
        if not again:
            past.age += 1
        # The first solve's miss is not used. So it takes two solves to know the miss, and three to know its trend.
        trust = 1.0 if past.solves >= 2 else 0.0
        slope = past.age / past.gap if past.solves >= 3 else 0.0
        _extrapolate(flat(x), self._guess, past.last, past.older, slope, trust)
        return past.age < past.allowed

    def learn(self, x: Array, stage: int, error: float = 1.0, tolerance: float = 0.0) -> None:
        """Note what the guess missed, now that `x` has been solved for.

        `error` bounds what was still missing after `improve`, and decides when this stage is next solved for. Without
        it and the `tolerance`, that is at every step.
        """
        past = self._stages[stage]
        newest = past.older  # its array is free
        subtract_into_single(newest, flat(x), self._guess)
        allowed = _steps_until_next_solve(past, error, tolerance)
        self._stages[stage] = _Stage(newest, past.last, solves=past.solves + 1, age=0, gap=past.age, allowed=allowed)


class KickedWarmStart(WarmStart):
    """For a force that jumps from step to step, so that what stages 1 and 2 miss is no guide to the next step.

    But their trial states err by the same second-order term, with opposite signs. So stage 1 is always solved for, from
    the plain guess, and what that missed is taken off the guess of stage 2.
    """

    def improve(self, x: Array, stage: int, dt: float, *, again: bool = False) -> bool:
        if stage == 1:
            self._guess[:] = flat(x)
            self._stages[stage].age += 1
            return False
        if stage == 2:
            flat(x)[:] -= self._stages[1].last
        return super().improve(x, stage, dt, again=again)


# Extrapolating by m steps from two solves g apart errs in proportion to m(m + g).
def _steps_until_next_solve(past: _Stage, error: float, tolerance: float) -> int:
    """The most steps that stay within `tolerance`, if the extrapolation from `past` has just erred by `error`.

    The gap between solves grows by one step at most.
    """
    if past.solves < 3:
        return 1
    unit_error = error / (past.age * (past.age + past.gap))
    gap = past.age
    for m in range(min(gap + 1, _LONGEST_GAP), 1, -1):
        if unit_error * m * (m + gap) <= tolerance:
            return m
    return 1
