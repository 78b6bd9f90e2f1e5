"""δ–γ balance (Mohebalhojeh & Dritschel 2001): the N-th time derivatives of δ and γ vanish, at fixed q."""

import math

from ..equations.operators import Operators
from ..runtime.kernels import Array
from .iteration import Balanced, Problem


# z⁽ᵏ⁺¹⁾ = (L + S) z⁽ᵏ⁾ + Σ C(k, m) B(z⁽ᵐ⁾, z⁽ᵏ⁻ᵐ⁾)
# z ← z − L⁻ᴺ W z⁽ᴺ⁾,   σ ← σ + q − (1 + εζ)/h,   ū ← ū − mean(hu)
def correction(operators: Operators, order: int, z: Array, q: Array | None) -> Array:
    """Toward the balanced state that has the given q, up to a constant, or else the linear PV of z."""
    grid, step, lifted = operators.grid, z, []
    for k in range(order):
        lifted.append(operators.lift(step))
        terms = [(float(math.comb(k, m)), lifted[m], lifted[k - m]) for m in range(k + 1)]
        step = operators.L(step) + operators.nonlinear(lifted[k], terms)
    step *= -1
    for _ in range(order):
        step = operators.inverse_L(step)
    if q is not None:
        step[0] = operators.pv_step(q - operators.potential_vorticity(z, lifted[0])) * (grid.K2 > 0)
    if (momentum := operators.momentum(z)) is not None and grid.has_mean:
        step[1:, 0, 0] = -momentum
    return step


def balance(order: int, problem: Problem) -> Balanced:
    operators = problem.operators
    q = operators.potential_vorticity(given := operators.state(problem.flow), operators.lift(given))
    return problem.iterate(lambda z: correction(operators, order, z, q), operators.P(given))
