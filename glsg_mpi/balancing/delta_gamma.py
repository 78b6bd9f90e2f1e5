"""δ–γ balance (Mohebalhojeh & Dritschel 2001): the N-th time derivatives of δ and γ vanish."""

import math
from collections.abc import Iterator
from itertools import islice

from ..equations.operators import Operators
from ..runtime.kernels import Array
from .iteration import Balanced, Problem
from .keeping import Keeper


# z⁽ᵏ⁺¹⁾ = (L + S) z⁽ᵏ⁾ + Σ C(k, m) B(z⁽ᵐ⁾, z⁽ᵏ⁻ᵐ⁾)
def _derivatives(operators: Operators, z: Array, lifted: list[Array]) -> Iterator[Array]:
    """From the first on. Those before the latest gather in `lifted`."""
    while True:
        lifted.append(operators.lift(z))
        k = len(lifted) - 1
        terms = [(float(math.comb(k, m)), lifted[m], lifted[k - m]) for m in range(k + 1)]
        yield (z := operators.L(z) + operators.nonlinear(lifted[k], terms))


# −L⁻ᴺ W z⁽ᴺ⁾
def _step(operators: Operators, order: int, derivative: Array) -> Array:
    step = -derivative
    for _ in range(order):
        step = operators.inverse_L(step)
    return step


# z ← z − L⁻ᴺ W z⁽ᴺ⁾.   Orders 1 and 2 take ū ← ū − mean(hu) instead, where that is exact.
def correction(operators: Operators, order: int, z: Array, keep: Keeper) -> Array:
    lifted: list[Array] = []
    step = _step(operators, order, next(islice(_derivatives(operators, z, lifted), order - 1, None)))
    if order < 3 and (momentum := operators.momentum(z)) is not None and operators.grid.has_mean:
        step[1:, 0, 0] = -momentum
    return keep(z, step, lifted[0])


def balance(order: int, problem: Problem) -> Balanced:
    operators, (keep, z) = problem.operators, problem.keeper
    found = problem.iterate(lambda z: correction(operators, order, z, keep), z)
    if order < 3:
        return found
    # At this answer, a lower order's correction is about that order's error, and the next order's is its own.
    z = operators.state(found.flow)
    steps = (_step(operators, k, a) for k, a in enumerate(islice(_derivatives(operators, z, []), order + 1), 1))
    errors = [problem.size(z - operators.P(z)), *map(problem.size, steps)]
    del errors[order]
    return problem.judged(found, "delta-gamma", errors)
