"""Guesses for the elliptic solves of a four-stage stepper, and the choice of when a guess needs no solve."""

from dataclasses import dataclass

import numpy as np

from ..runtime.kernels import R1, S1, Array, kernel
from .grid import Grid
from .helmholtz import flat

_LONGEST_GAP = 8  # steps between two solves of a stage


# guess ← x, then x ← x + trust·(last + slope·(last − older))
@kernel
def _extrapolate(x: R1, guess: R1, last: S1, older: S1, slope: float, trust: float) -> None:
    for i in range(x.size):
        guess[i] = x[i]
        x[i] += trust * (last[i] + slope * (last[i] - older[i]))


@dataclass
class _Stage:
    last: Array  # what the plain guess missed at the last solve; in single precision, as it is small
    older: Array
    solves: int = 0
    age: int = 0  # steps since the last solve
    gap: int = 1  # steps between the last two
    allowed: int = 1  # the age at which the next is due


class WarmStart:
    """Improves a guess by what the same guess missed at the same stage of earlier steps."""

    def __init__(self, grid: Grid, components: int) -> None:
        self._guess, self._dt = flat(grid.zeros(components)), 0.0
        self._stages = [_Stage(*np.zeros((2, self._guess.size), np.float32)) for _ in range(4)]

    def improve(self, x: Array, stage: int, dt: float, *, again: bool = False) -> bool:
        """Returns whether `x` is now expected to meet the tolerance as it is. If not, solve, and `learn`.

        `again` is for a state near that stage of the latest step.
        """
        if dt != self._dt:  # the misses change with the length of the step
            self._dt = dt
            for each in self._stages:
                each.allowed = 1
        past = self._stages[stage]
        past.age += not again
        slope = past.age / past.gap * (past.solves > 2)
        _extrapolate(flat(x), self._guess, past.last, past.older, slope, float(past.solves > 1))
        return past.age < past.allowed

    # Extrapolating by m steps from two solves g apart errs in proportion to m(m + g).
    def learn(self, x: Array, stage: int, error: float = 1.0, tolerance: float = 0.0) -> None:
        """`x` has been solved for, and `error` bounds what `improve` missed. Without it, every step solves."""
        past = self._stages[stage]
        np.subtract(flat(x), self._guess, out=past.older, casting="same_kind")
        unit_error, gap = error / (past.age * (past.age + past.gap)), past.age
        trusted = [m for m in range(min(gap + 1, _LONGEST_GAP), 1, -1) if unit_error * m * (m + gap) <= tolerance]
        allowed = trusted[0] if trusted and past.solves > 2 else 1
        self._stages[stage] = _Stage(past.older, past.last, past.solves + 1, 0, gap, allowed)
