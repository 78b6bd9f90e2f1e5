"""The fixed-point iteration that the methods share, with Anderson's acceleration."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..equations.flow import Flow
from ..equations.operators import Operators
from ..equations.waves import to_modes
from ..errors import ComputationError
from ..parameters.config import Balancing
from ..runtime.feedback import Progress, silent
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .keeping import Keeper, keeper

_DEPTH = 5


@dataclass(frozen=True)
class Balanced:
    """The balanced `flow`. `residual` is the last correction, relative to the size of the given flow.

    `advice` is empty unless a lower order would do as well.
    """

    flow: Flow
    iterations: int
    residual: float
    advice: str = ""


def mode_weights(grid: Grid, eps: float) -> Array:
    """Factors that make (σ, δ, γ, ū) pure numbers, the same whichever ε the units were chosen for."""
    wave = np.where(grid.K2 > 0, eps, math.sqrt(eps))
    return np.stack([np.ones(grid.shape), wave, wave])


def flow_size(flow: Flow) -> float:
    """What residuals are relative to. The floor keeps a fluid at rest from asking for less than round-off."""
    return max(flow.grid.rms(mode_weights(flow.grid, flow.eps) * to_modes(flow)), 1e-6)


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
                raise ComputationError(f"the iteration diverged, to a residual of {self.residual:.2g}")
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
        raise ComputationError(f"the residual was {self.residual:.2g} after {self._max_iterations} iterations")

    def result(self, flow: Flow) -> Balanced:
        return Balanced(_wet(flow), self.iterations, self.residual)


def _wet(flow: Flow) -> Flow:
    if not flow.grid.extremes(flow.h)[0] > 0:
        raise ComputationError("the balanced layer would dry out")
    return flow


@dataclass(frozen=True)
class Problem:
    """What a method is given."""

    flow: Flow
    operators: Operators
    options: Balancing
    progress: Progress = silent

    @cached_property
    def weight(self) -> Array:
        """Makes a correction of a state relative to the given flow."""
        return mode_weights(self.flow.grid, self.flow.eps) / flow_size(self.flow)

    @cached_property
    def keeper(self) -> tuple[Keeper, Array]:
        """And a first guess."""
        assert self.options.keep
        return keeper(self.options.keep, self.operators, self.operators.state(self.flow))

    def size(self, step: Array) -> float:
        return self.flow.grid.rms(self.weight * step)

    def judged(self, found: Balanced, family: str, errors: list[float]) -> Balanced:
        """For an asymptotic series. `errors` estimates those of the orders from 0, as far as they are known."""
        floor = 10 * self.options.tolerance
        best = min(range(len(errors)), key=lambda order: np.nan_to_num(errors[order], nan=math.inf))
        name = f"{family}-{best}" if best else "geostrophic"
        if not errors[-1] <= max(errors[0], floor):
            raise ComputationError(f"the series diverged, and {name} is its best order for this flow")
        _wet(found.flow)
        if errors[-1] <= max(errors[best], floor):
            return found
        sizes = f"its error is about {errors[best]:.1e} of the flow, and this order's {errors[-1]:.1e} or more"
        return replace(found, advice=f"orders past {name} have stopped helping: {sizes}.")

    def iterate(self, correction: Callable[[Array], Array], z: Array, previous: float = 0) -> Balanced:
        """From the state z to the one that needs no correction."""
        iteration = FixedPoint(self.flow.grid, self.weight, self.options.tolerance, self.options.max_iterations)
        return iteration.result(self.operators.flow(iteration.solve(correction, z, self.progress, previous)))
