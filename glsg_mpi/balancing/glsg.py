"""GLSG balance: the inverse of T at fixed potential vorticity, exactly or by the paper's Appendix C."""

import math
from typing import NamedTuple

import numpy as np

from ..equations.flow import Flow
from ..equations.glsg import Inversion
from ..equations.glsg_varying_f import inversion_over
from ..equations.over_terrain import spectral_operators
from ..parameters.balancing import Balancing
from ..runtime.feedback import Progress
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from ..spectral.space import Space
from ..stepping.rk4 import RK4
from .iteration import Balanced, Problem, flow_size, result_of

_SOLVES_TIGHTER_BY = 1e-2  # the elliptic solves' tolerance, over that of the iteration round them
_TIGHTEST_SOLVE = 1e-17
_CELLS_A_STEP = 0.5  # the furthest that one step of the advection moves q


class Inverted(NamedTuple):
    """The `q` of a GLSG state, and that state's transformation, which is the `balanced` shallow-water flow."""

    q: Array
    balanced: Balanced


def _prepare(flow: Flow, options: Balancing) -> tuple[Inversion, FixedPoint]:
    """The two tools of both GLSG methods: an inversion whose solves are tight enough, and the outer iteration."""
    size = flow_size(flow, spectral_operators(flow.grid, flow.eps, flow.terrain))
    tolerance = max(_SOLVES_TIGHTER_BY * options.tolerance * size, _TIGHTEST_SOLVE)
    inversion = inversion_over(flow.terrain, flow.grid, flow.eps, options.lam, tolerance)
    inversion.h[:] = flow.surface
    return inversion, FixedPoint(flow.grid, 1 / size, options.tolerance, options.max_iterations)


# q ← q + (q_sw − T[q])/s, where s = [1 + εK²((½ + λεK²)/(1 + αK²) + λ)]/(1 + αK²) is T's linear symbol.
# The mean of q is the one that makes mean h = 1.
def invert_transformation(flow: Flow, options: Balancing, progress: Progress) -> Inverted:
    """Find the GLSG state whose transformation has the q of the shallow-water `flow`."""
    grid = flow.grid
    lam = options.lam
    inversion, iteration = _prepare(flow, options)
    K2 = grid.layers.wave_K2(grid.K2)
    eps_K2 = flow.eps * K2
    helmholtz = 1 + inversion.alpha * K2
    symbol = (1 + eps_K2 * ((0.5 + lam * eps_K2) / helmholtz + lam)) / helmholtz
    transformed = flow  # each correction leaves its own here, and the last is that of the answer

    def correction(q: Array) -> Array:
        nonlocal transformed
        transformed = inversion.transform(inversion.flow(q))
        step = grid.layers.times_in_modes(1 / symbol, flow.q - transformed.q)
        grid.set_mean(step, grid.local_mean(transformed.h) - 1)
        return step

    q = iteration.solve(correction, flow.q, progress)
    return Inverted(q, result_of(iteration, transformed))


def balance(problem: Problem) -> Balanced:
    return invert_transformation(problem.flow, problem.options, problem.progress).balanced


# q′ + v·∇q = 0, from ε back to 0
def _advect_back(grid: Space, q: Array, v: Array, eps: float, steps: int) -> Array:
    def tendency(state: Array, out: Array, stage: int) -> None:
        (q,) = state
        out[:] = -grid.dot(v, grid.grad(q))

    stepper = RK4(fields=1, damping=np.zeros(grid.shape))
    state = q[None].copy()
    rate = grid.zeros(1)
    for _ in range(steps):
        tendency(state, rate, 0)
        stepper.step(state, rate, -eps / steps, tendency)
    (advected,) = state
    return advected


def balance_by_advection(problem: Problem) -> Balanced:
    """Invert T to first order, by advecting q backward in ε along v, in the seven steps of the appendix.

    The unknowns are the balance side's q and shallow water's height.
    """
    flow = problem.flow
    grid = flow.grid
    eps = flow.eps
    inversion, iteration = _prepare(flow, problem.options)
    first = inversion.flow(flow.q)
    # Fixed once: a count that changed between iterations would leave no fixed point.
    distance = eps * grid.largest(inversion.displacement(first.h, first.u))
    steps = max(1, math.ceil(distance / (_CELLS_A_STEP * grid.spacing)))
    ageostrophic = grid.zeros(2)

    def correction(unknowns: Array) -> Array:
        q, h_sw = unknowns
        # Steps 3 to 5: h, u and v on the balance side.
        side = inversion.flow(q)
        v = inversion.displacement(side.h, side.u)
        # Steps 6 and 7: transform, and update the ageostrophic velocity.
        transformed = inversion.transform(side)
        ageostrophic[:] = transformed.u - grid.perp_grad(transformed.h)
        # Step 1: (q_sw − εΔ) h_sw = 1 + εγ, with the constant in q_sw that lets mean h_sw be 1.
        q_sw = grid.plus(flow.q, 1 - grid.inner(flow.q, h_sw))
        defect = eps * (transformed.gamma + grid.laplacian(h_sw)) - grid.product(q_sw, h_sw)
        height_step = grid.without_mean(defect / (grid.mean(q_sw) + eps * grid.K2))
        # Step 2: the balance side's q.
        return np.stack([_advect_back(grid, q_sw, v, eps, steps) - q, height_step])

    _, h = iteration.solve(correction, np.stack([flow.q, flow.h]), problem.progress)
    return result_of(iteration, Flow(grid, eps, h, grid.perp_grad(h) + ageostrophic))
