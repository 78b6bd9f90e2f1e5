"""GLSG balance: the exact inverse of the transformation T, at fixed potential vorticity."""

from ..equations.flow import Flow
from ..equations.glsg import Inversion
from ..equations.glsg_terrain import inversion_over
from ..parameters.config import Balancing
from ..runtime.feedback import Progress
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from .iteration import Balanced, Problem, flow_size, result_of


def prepare(flow: Flow, options: Balancing) -> tuple[Inversion, FixedPoint]:
    """An inversion whose solves are tight enough for the iteration, and the iteration."""
    size = flow_size(flow)
    tolerance = max(1e-2 * options.tolerance * size, 1e-17)
    inversion = inversion_over(flow.terrain, flow.grid, flow.eps, options.lam, tolerance)
    inversion.h[:] = flow.surface
    return inversion, FixedPoint(flow.grid, 1 / size, options.tolerance, options.max_iterations)


# q ← q + (q_sw − T[q])/s, where s = [1 + εK²((½ + λεK²)/(1 + αK²) + λ)]/(1 + αK²) is T's linear symbol.
# The mean of q is the one that makes mean h = 1.
def invert_transformation(flow: Flow, options: Balancing, progress: Progress) -> tuple[Array, Balanced]:
    """The balance side's q, and its transformation."""
    grid, lam = flow.grid, options.lam
    inversion, iteration = prepare(flow, options)
    eps_K2, helmholtz = flow.eps * grid.K2, 1 + inversion.alpha * grid.K2
    symbol = (1 + eps_K2 * ((0.5 + lam * eps_K2) / helmholtz + lam)) / helmholtz
    transformed = flow

    def correction(q: Array) -> Array:
        nonlocal transformed
        transformed = inversion.transform(inversion.flow(q))
        step = (flow.q - transformed.q) / symbol
        if grid.has_mean:
            step[0, 0] = transformed.h[0, 0] - 1
        return step

    q = iteration.solve(correction, flow.q, progress)
    return q, result_of(iteration, transformed)


def balance(problem: Problem) -> Balanced:
    return invert_transformation(problem.flow, problem.options, problem.progress)[1]
