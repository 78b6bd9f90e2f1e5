"""A fixed-point iteration on fields, with Anderson's acceleration."""

import math
from collections.abc import Callable

import numpy as np

from ..errors import ComputationError
from ..parameters.constants import MIXED_TOLERANCE
from ..runtime.feedback import Progress, silent
from ..runtime.kernels import Array
from .space import Space, flat

_DEPTH = 5  # how many earlier iterations the acceleration draws on
_DIVERGED = 1e6  # times the first residual
_LEAST_NORM = 1e-150  # keeps a change of zero from dividing by zero
_LEAST_SINGULAR_VALUE = 1e-12  # over the greatest; the fit ignores directions under it

# A factor, a linear function of a correction that keeps its shape, or None for a factor of 1.
Weight = Array | float | Callable[[Array], Array] | None


class NotConverged(ComputationError):
    """An iteration diverged, or used up its iterations."""

    step: Array | None = None  # the last correction, on this rank, which shows where the trouble is

    @classmethod
    def at(cls, step: Array | None, message: str) -> "NotConverged":
        """The error with this `message`, whose last correction was `step`."""
        error = cls(message)
        error.step = step
        return error


def reachable(tolerance: float, grid: Space) -> float:
    """The `tolerance` for a residual that comes from the transforms of `grid`, raised above their rounding."""
    return tolerance if grid.precision == "double" else max(tolerance, MIXED_TOLERANCE)


class _Acceleration:
    """Mixes the latest plain updates, with the weights that make the same mixture of their residuals least.

    Residuals and updates are flat arrays of `size` reals.
    """

    def __init__(self, grid: Space, size: int) -> None:
        self._grid = grid
        # The latest differences between successive residuals, and between successive plain updates, in rings.
        self._changes, self._moves = np.empty((2, _DEPTH, size))
        self._gram = np.zeros((_DEPTH, _DEPTH))  # the products of the changes with each other
        self._differences = 0  # how many there have been
        self._last_residual: Array | None = None
        self._last_update: Array | None = None

    def mix(self, residual: Array, update: Array) -> Array:
        """The next iterate, given the `residual` of the present one and its plain `update`."""
        mixed = update
        if self._last_residual is not None and self._last_update is not None:
            slot = self._differences % _DEPTH
            self._differences += 1
            used = min(self._differences, _DEPTH)
            np.subtract(residual, self._last_residual, out=self._changes[slot])
            np.subtract(update, self._last_update, out=self._moves[slot])
            mixed = update - self._fit(residual, slot, used) @ self._moves[:used]
        self._last_residual = residual
        self._last_update = update
        return mixed

    def _fit(self, residual: Array, slot: int, used: int) -> Array:
        """The weights with which the `used` changes come nearest to `residual`. The change in `slot` is new."""
        changes = self._changes[:used]
        gram = self._gram[:used, :used]
        with_new_change, with_residual = self._grid.sums([changes @ changes[slot], changes @ residual])
        gram[slot] = with_new_change
        gram[:, slot] = with_new_change
        norms = np.sqrt(gram.diagonal()) + _LEAST_NORM
        weights, *_ = np.linalg.lstsq(gram / np.outer(norms, norms), with_residual / norms, _LEAST_SINGULAR_VALUE)
        return weights / norms


class FixedPoint:
    """Finds x with correction(x) = 0, where x ← x + correction(x) would creep toward it."""

    def __init__(self, grid: Space, weight: Weight, tolerance: float, max_iterations: int) -> None:
        """The residual, which must fall to `tolerance`, is the rms of the correction with this `weight`."""
        self._grid = grid
        self._weight = weight
        self._tolerance = reachable(tolerance, grid)
        self._max_iterations = max_iterations
        self.iterations = 0  # over all solves
        self.residual = math.inf  # the latest

    def solve(
        self, correction: Callable[[Array], Array], x: Array, progress: Progress = silent, previous: float = 0
    ) -> Array:
        """Iterate from the guess `x`, and return the answer. Raises NotConverged.

        The last call of `correction` is with the x that is returned, unless `previous` is given. That is the residual
        of the iterate before `x`. Corrections that shrink tenfold then foretell the next, which saves a call.
        """
        grid = self._grid
        acceleration = _Acceleration(grid, size=2 * x.size)
        for count in range(self._max_iterations):
            with np.errstate(all="ignore"):  # divergence is reported below
                step = correction(x)
            grid.make_hermitian(step)
            weighted = self._weighted(step)
            self.iterations += 1
            self.residual = grid.rms(weighted)
            if self.residual <= self._tolerance:
                return x
            if previous:
                if self._next_will_do(previous):
                    self.residual *= self.residual / previous
                    return x + step
                previous = self.residual

            if count == 0:
                first = self.residual
            if not self.residual < _DIVERGED * first:
                raise NotConverged.at(step, f"the iteration diverged, to a residual of {self.residual:.2g}")
            done = math.log(first / self.residual) / math.log(first / self._tolerance)
            progress(f"iteration {count + 1}, residual {self.residual:.1e}", max(done, 0.0))

            x = acceleration.mix(flat(weighted), flat(x + step)).view(complex).reshape(x.shape)
        raise NotConverged.at(step, f"the residual was {self.residual:.2g} after {self._max_iterations} iterations")

    def improve(self, correction: Callable[[Array], Array], x: Array) -> None:
        """`solve` in place, and add the last correction too. It is known anyway, and makes the next guesses better."""
        last_step = x

        def remembered(x: Array) -> Array:
            nonlocal last_step
            last_step = correction(x)
            return last_step

        answer = self.solve(remembered, x)
        np.add(answer, last_step, out=x)

    def _weighted(self, step: Array) -> Array:
        if self._weight is None:
            return step
        return self._weight(step) if callable(self._weight) else self._weight * step

    def _next_will_do(self, previous: float) -> bool:
        """Whether the residual falls so fast that the next, at the same rate, will be well within the tolerance."""
        return self.residual < previous / 10 and self.residual**2 / previous <= self._tolerance / 3
