"""δ–γ balance (Mohebalhojeh & Dritschel 2001): the N-th time derivatives of δ and γ vanish, at fixed q."""

import math

from ..equations.operators import Operators
from ..runtime.kernels import Array
from .iteration import Balanced, Problem


# z⁽ᵏ⁺¹⁾ = (L + S) z⁽ᵏ⁾ + Σ C(k, m) B(z⁽ᵐ⁾, z⁽ᵏ⁻ᵐ⁾)
# z ← z − L⁻ᴺ W z⁽ᴺ⁾,   σ ← σ + q − (1 + εζ)/h,   ū ← ū − mean(hu)
def correction(operators: Operators, order: int, z: Array, q: Array) -> Array:
    """Toward the balanced state that has the given q, up to a constant."""
    grid, step, lifted = operators.grid, z, []
    for k in range(order):
        lifted.append(operators.lift(step))
        terms = [(float(math.comb(k, m)), lifted[m], lifted[k - m]) for m in range(k + 1)]
        step = operators.L(step) + operators.nonlinear(lifted[k], terms)
    step *= -1
    for _ in range(order):
        step = operators.inverse_L(step)
    step[0] = q - operators.potential_vorticity(lifted[0])
    flow = operators.flow(z)
    momentum = grid.sums([grid.local_inner(flow.h, component) for component in flow.u])
    if grid.has_mean:
        step[:, 0, 0] = 0, *-momentum
    return step


def balance(order: int, problem: Problem) -> Balanced:
    operators, flow = problem.operators, problem.flow
    return problem.iterate(lambda z: correction(operators, order, z, flow.q), operators.P(operators.state(flow)))
