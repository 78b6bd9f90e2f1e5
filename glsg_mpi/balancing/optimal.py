"""Optimal balance (Masur & Oliver 2020): ramp the nonlinear terms off, drop the waves, and ramp them on."""

import contextlib
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..equations.flow import Flow
from ..equations.waves import frequency
from ..errors import ComputationError
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from ..stepping import STAGE_TIMES
from ..stepping.limits import Extremes, advective_step
from . import delta_gamma
from .iteration import Balanced, Problem

_LONGEST_STEP = 0.5  # Δt/ε
_MOST_PHASE = 1.8  # ωΔt of the fastest wave, which the stepper's filter still leaves alone
_MOST_RESOLVED_SPEED = 5  # over the second vertical mode's. The steps pass over a first mode that is faster still
_LEAST_STEPS = 20  # of a ramp
_NEGLIGIBLE_RAMP = 1e-3  # times the tolerance; under it the nonlinear terms are not worked out
_FIRST_GUESS_ITERATIONS = 25
_ROUGH_SWEEP_STRIDE = 3  # how many times longer the steps of the first sweep are


# ρ(θ) = e^(−1/θ)/(e^(−1/θ) + e^(−1/(1−θ)))
def ramp(theta: float) -> float:
    """The strength of the nonlinear terms, which rises smoothly from 0 to 1 as θ does."""
    if theta <= 0:
        return 0.0
    if theta >= 1:
        return 1.0
    return (1 + math.tanh((1 / (1 - theta) - 1 / theta) / 2)) / 2


def _step_count(flow: Flow, duration: float) -> int:
    """The steps of one ramp: enough that the stepper's filter touches no wave, and that the ramp itself is resolved."""
    grid = flow.grid
    speed = grid.largest(flow.u)
    vorticity = grid.largest(grid.curl(flow.u))
    extremes = Extremes(speed, vorticity, least_h=1.0, greatest_h=1.0)
    layers = grid.layers
    wave_speed = min(layers.greatest_speed, _MOST_RESOLVED_SPEED * layers.eddy_speed)
    fastest = float(frequency(wave_speed**2 * grid.largest_K2, flow.eps))
    if flow.terrain:  # S is stepped explicitly
        fastest *= max(math.sqrt(1 - flow.terrain.b_range.least), flow.terrain.f_range.greatest)
    dt = min(_LONGEST_STEP * flow.eps, _MOST_PHASE / fastest, advective_step(grid.spacing, extremes))
    return max(_LEAST_STEPS, math.ceil(duration / dt - 1e-6))  # rounding adds no step


# z_t = L z + ρ(S z + B(z, z)), where the stepper takes care of L z
def _ramped_tendency(problem: Problem, thetas: list[float], z: Array, out: Array, stage: int) -> None:
    """The tendency within one step, whose stages lie at the places `thetas` of the ramp."""
    rho = ramp(thetas[stage])
    if rho < _NEGLIGIBLE_RAMP * problem.options.tolerance:
        out[:] = 0
    else:
        np.multiply(problem.operators.self_interaction(z).view(float), rho, out=out.view(float))


def _sweep(problem: Problem, duration: float, steps: int) -> Callable[[Array], Array]:
    """A function that gives a state's correction by one sweep down the ramp and up again, in `steps` steps each way."""
    operators = problem.operators
    grid = problem.flow.grid
    stepper = operators.stepper()
    rate = grid.zeros(operators.rows)

    def integrate(z: Array, *, forward: bool) -> None:
        dt = duration / steps if forward else -duration / steps
        for step in range(steps):
            shares_done = [(step + time) / steps for time in STAGE_TIMES]
            thetas = shares_done if forward else [1 - share for share in shares_done]
            tendency = partial(_ramped_tendency, problem, thetas)
            tendency(z, rate, 0)
            stepper.step(z, rate, dt, tendency)
            grid.make_hermitian(z)

    def correction(z: Array) -> Array:
        swept = z.copy()
        integrate(swept, forward=False)
        swept = operators.P(swept)
        integrate(swept, forward=True)
        return problem.keeping.keep(z, swept - z)

    return correction


def _first_guess(problem: Problem) -> Array:
    """Second-order δ–γ balance, which costs a fiftieth of a sweep. If that fails, the given state itself."""
    operators = problem.operators
    keep, geostrophic = problem.keeping
    iteration = FixedPoint(operators.grid, problem.relative, problem.options.tolerance, _FIRST_GUESS_ITERATIONS)
    with contextlib.suppress(ComputationError):
        return iteration.solve(lambda z: delta_gamma.correction(operators, order=2, z=z, keep=keep), geostrophic)
    return problem.given


def balance(problem: Problem) -> Balanced:
    """Sweep until a sweep changes nothing. The first is a rough one, which only improves the guess."""
    eps = problem.flow.eps
    duration = problem.options.periods(eps) * 2 * math.pi * eps
    steps = _step_count(problem.flow, duration)
    z = _first_guess(problem)
    with np.errstate(all="ignore"):  # its long steps may be unstable
        rough_step = _sweep(problem, duration, steps // _ROUGH_SWEEP_STRIDE)(z)
    residual = problem.size(rough_step)
    if residual < 1:
        z = z + rough_step
    else:  # it went wrong, and tells nothing
        residual = 0.0
    return problem.iterate(_sweep(problem, duration, steps), z, previous=residual)
