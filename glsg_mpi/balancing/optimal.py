"""Optimal balance (Masur & Oliver 2020): ramp the nonlinear terms off, drop the waves, and ramp them on."""

import math

import numpy as np

from ..equations.flow import Flow
from ..equations.waves import frequency
from ..runtime.kernels import Array
from ..stepping import STAGE_TIMES
from ..stepping.exponential import Exponential
from ..stepping.limits import Extremes, advective_step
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
    dt = min(0.5 * flow.eps, 1.8 / fastest, advective_step(grid.spacing, extremes))
    return max(20, math.ceil(duration / dt - 1e-6))


def balance(problem: Problem) -> Balanced:
    flow, operators, grid, eps = problem.flow, problem.operators, problem.flow.grid, problem.flow.eps
    duration = problem.options.ramp_time * 2 * math.pi * eps
    steps, rate = _step_count(flow, duration), grid.zeros(3)
    stepper = Exponential(3, np.zeros(grid.shape), 1 / eps, operators.stiffness, whole=False)

    # z_t = L z + ρ(S z + B(z, z))
    def integrate(modes: Array, direction: int) -> None:
        for step in range(steps):

            def tendency(state: Array, out: Array, stage: int, step: int = step) -> None:
                theta = (step + STAGE_TIMES[stage]) / steps
                lifted, rho = operators.lift(state), ramp(theta if direction > 0 else 1 - theta)
                np.multiply(operators.nonlinear(lifted, [(1, lifted, lifted)]), rho, out=out)

            tendency(modes, rate, 0)
            stepper.step(modes, rate, direction * duration / steps, tendency)
            grid.make_hermitian(modes)

    def correction(modes: Array) -> Array:
        state = modes.copy()
        integrate(state, -1)
        state = operators.P(state)
        integrate(state, +1)
        state -= modes
        return state - operators.P(state)  # the geostrophic part stays as it was given

    return problem.iterate(correction, operators.state(flow))
