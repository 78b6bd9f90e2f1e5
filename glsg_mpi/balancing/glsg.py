"""GLSG balance: the exact inverse of the transformation T, at fixed potential vorticity."""

from typing import NamedTuple

from ..equations.flow import Flow
from ..equations.glsg import Inversion
from ..equations.inversions import inversion_over
from ..equations.over_terrain import spectral_operators
from ..parameters.config import Balancing
from ..runtime.feedback import Progress
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from .iteration import Balanced, Problem, flow_size, result_of

_SOLVES_TIGHTER_BY = 1e-2  # the elliptic solves' tolerance, over that of the iteration round them
_TIGHTEST_SOLVE = 1e-17


class Inverted(NamedTuple):
    """The `q` of a GLSG state, and that state's transformation, which is the `balanced` shallow-water flow."""

    q: Array
    balanced: Balanced


def prepare(flow: Flow, options: Balancing) -> tuple[Inversion, FixedPoint]:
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
    inversion, iteration = prepare(flow, options)
    eps_K2 = flow.eps * grid.K2
    helmholtz = 1 + inversion.alpha * grid.K2
    symbol = (1 + eps_K2 * ((0.5 + lam * eps_K2) / helmholtz + lam)) / helmholtz
    transformed = flow  # each correction leaves its own here, and the last is that of the answer

    def correction(q: Array) -> Array:
        nonlocal transformed
        transformed = inversion.transform(inversion.flow(q))
        step = (flow.q - transformed.q) / symbol
        grid.set_mean(step, grid.local_mean(transformed.h) - 1)
        return step

    q = iteration.solve(correction, flow.q, progress)
    return Inverted(q, result_of(iteration, transformed))


def balance(problem: Problem) -> Balanced:
    return invert_transformation(problem.flow, problem.options, problem.progress).balanced
