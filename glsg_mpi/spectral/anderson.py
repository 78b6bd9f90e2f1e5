"""A fixed-point iteration on fields, with Anderson's acceleration."""

import math
from collections.abc import Callable

import numpy as np

from ..errors import ComputationError
from ..runtime.feedback import Progress, silent
from ..runtime.kernels import Array
from .grid import Grid

_DEPTH = 5


class NotConverged(ComputationError):
    step: Array | None = None  # the last correction, on this rank, which shows where the trouble is

    @classmethod
    def at(cls, step: Array | None, message: str) -> "NotConverged":
        error = cls(message)
        error.step = step
        return error


class FixedPoint:
    """Finds x with correction(x) = 0, where x ← x + correction(x) would creep toward it."""

    def __init__(self, grid: Grid, weight: Array | float, tolerance: float, max_iterations: int) -> None:
        """The residual is rms(weight · correction)."""
        self._grid, self._weight = grid, weight
        self._tolerance, self._max_iterations = tolerance, max_iterations
        self.iterations, self.residual = 0, math.inf

    def solve(
        self, correction: Callable[[Array], Array], x: Array, progress: Progress = silent, previous: float = 0
    ) -> Array:
        """The last call of `correction` is with the x that is returned, unless `previous` is given.

        That is the residual before x. Corrections that shrink tenfold then foretell the next, which saves a call.
        """
        grid = self._grid
        # The latest differences between successive residuals, and between successive plain updates.
        changes, moves = np.empty((2, _DEPTH, 2 * x.size))
        gram = np.zeros((_DEPTH, _DEPTH))
        first, last = 0.0, None
        for count in range(self._max_iterations):
            with np.errstate(all="ignore"):  # divergence is reported below
                step = correction(x)
            grid.make_hermitian(step)
            weighted = self._weight * step
            self.iterations += 1
            self.residual = grid.rms(weighted)
            if self.residual <= self._tolerance:
                return x
            if self.residual < previous / 10 and self.residual**2 / previous <= self._tolerance / 3:
                self.residual *= self.residual / previous
                return x + step
            previous, first = previous and self.residual, first or self.residual
            if not self.residual < 1e6 * first:
                raise NotConverged.at(step, f"the iteration diverged, to a residual of {self.residual:.2g}")
            done = math.log(first / self.residual) / math.log(first / self._tolerance)
            progress(f"iteration {count + 1}, residual {self.residual:.1e}", max(done, 0.0))

            residual, update = (a.reshape(-1).view(float) for a in (weighted, x + step))
            mixed = update
            if last:
                slot, used = (count - 1) % _DEPTH, min(count, _DEPTH)
                np.subtract(residual, last[0], out=changes[slot])
                np.subtract(update, last[1], out=moves[slot])
                row, right = grid.sums([changes[:used] @ changes[slot], changes[:used] @ residual])
                gram[slot, :used] = gram[:used, slot] = row
                norms = np.sqrt(gram.diagonal()[:used]) + 1e-150
                mix = np.linalg.lstsq(gram[:used, :used] / np.outer(norms, norms), right / norms, 1e-12)[0]
                mixed = update - (mix / norms) @ moves[:used]
            last = residual, update
            x = mixed.view(complex).reshape(x.shape)
        raise NotConverged.at(step, f"the residual was {self.residual:.2g} after {self._max_iterations} iterations")
