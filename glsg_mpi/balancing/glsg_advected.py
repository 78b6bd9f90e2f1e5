"""The paper's Appendix C: invert T to first order, by advecting q backward in ε along v."""

import math

import numpy as np

from ..equations.flow import Flow
from ..runtime.kernels import Array
from ..spectral.space import Space
from ..stepping.rk4 import RK4
from .glsg import prepare
from .iteration import Balanced, Problem, result_of

_CELLS_A_STEP = 0.5  # the furthest that one step of the advection moves q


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


def balance(problem: Problem) -> Balanced:
    """Iterate the appendix's seven steps. The unknowns are the balance side's q and shallow water's height."""
    flow = problem.flow
    grid = flow.grid
    eps = flow.eps
    inversion, iteration = prepare(flow, problem.options)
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
