"""What a method is given and gives, and how its iteration is measured and judged."""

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
from ..spectral.anderson import FixedPoint
from ..spectral.grid import Grid
from .keeping import Keeper, keeper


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


def result_of(iteration: FixedPoint, flow: Flow) -> Balanced:
    return Balanced(_wet(flow), iteration.iterations, iteration.residual)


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
        return result_of(iteration, self.operators.flow(iteration.solve(correction, z, self.progress, previous)))
