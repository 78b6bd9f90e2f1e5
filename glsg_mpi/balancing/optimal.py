"""Optimal balance (Masur & Oliver 2020): ramp the nonlinear terms off, drop the waves, and ramp them on."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from ..equations.flow import Flow
from ..equations.waves import frequency
from ..errors import ComputationError
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from ..stepping import STAGE_TIMES
from ..stepping.exponential import Exponential
from ..stepping.limits import Extremes, advective_step
from . import delta_gamma
from .iteration import Balanced, Problem


# ρ(θ) = e^(−1/θ)/(e^(−1/θ) + e^(−1/(1−θ)))
def ramp(theta: float) -> float:
    if not 0 < theta < 1:
        return float(theta >= 1)
    return (1 + math.tanh((1 / (1 - theta) - 1 / theta) / 2)) / 2


def _step_count(flow: Flow, duration: float) -> int:
    """Enough that the stepper's filter touches no wave, and that the ramp itself is resolved."""
    grid = flow.grid
    extremes = Extremes(grid.largest(flow.u), grid.largest(grid.curl(flow.u)), 1.0, 1.0)
    fastest = float(frequency(grid.largest_K2, flow.eps))
    if terrain := flow.terrain:  # S is stepped explicitly
        fastest *= max(math.sqrt(1 - terrain.b_range[0]), terrain.f_range[1])
    dt = min(0.5 * flow.eps, 1.8 / fastest, advective_step(grid.spacing, extremes))
    return max(20, math.ceil(duration / dt - 1e-6))


def _sweep(problem: Problem, duration: float, steps: int) -> Callable[[Array], Array]:
    """The correction of one sweep there and back, in `steps` steps each way."""
    operators, grid = problem.operators, problem.flow.grid
    stepper = Exponential(3, np.zeros(grid.shape), 1 / operators.eps, operators.stiffness, whole=False)
    rate = grid.zeros(3)

    # z_t = L z + ρ(S z + B(z, z))
    def integrate(modes: Array, direction: int) -> None:
        for step in range(steps):

            def tendency(state: Array, out: Array, stage: int, step: int = step) -> None:
                theta = (step + STAGE_TIMES[stage]) / steps
                if (rho := ramp(theta if direction > 0 else 1 - theta)) < 1e-3 * problem.options.tolerance:
                    out[:] = 0
                else:
                    np.multiply(operators.self_interaction(state).view(float), rho, out=out.view(float))

            tendency(modes, rate, 0)
            stepper.step(modes, rate, direction * duration / steps, tendency)
            grid.make_hermitian(modes)

    def correction(modes: Array) -> Array:
        state = modes.copy()
        integrate(state, -1)
        state = operators.P(state)
        integrate(state, +1)
        return problem.keeper[0](modes, state - modes)

    return correction


def _first_guess(problem: Problem) -> Array:
    """Second-order δ–γ balance, which costs a fiftieth of a sweep, if it can be had."""
    operators, (keep, start) = problem.operators, problem.keeper
    iteration = FixedPoint(operators.grid, problem.weight, problem.options.tolerance, 25)
    with contextlib.suppress(ComputationError):
        return iteration.solve(lambda z: delta_gamma.correction(operators, 2, z, keep), start)
    return operators.state(problem.flow)


def balance(problem: Problem) -> Balanced:
    duration = problem.options.periods(problem.flow.eps) * 2 * math.pi * problem.flow.eps
    steps, z = _step_count(problem.flow, duration), _first_guess(problem)
    with np.errstate(all="ignore"):  # a rough sweep first, which only improves the guess
        step = _sweep(problem, duration, steps // 3)(z)
    size = problem.size(step)
    z, size = (z + step, size) if size < 1 else (z, 0.0)
    return problem.iterate(_sweep(problem, duration, steps), z, size)
