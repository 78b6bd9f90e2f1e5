"""Nonlinear normal modes (Warn et al. 1995, Eden et al. 2019): the slaved waves as a series, with no iteration."""

import math
from collections.abc import Iterator

import numpy as np

from ..equations.operators import Operators
from ..runtime.kernels import Array
from .iteration import Balanced, Problem


# c[n, k] is the part of order n in the k-th time derivative, and c[0, 0] = P z.
# F[k] = S c[n−1, k] + Σ_{i+j=n−1} Σ_m C(k, m) B(c[i, m], c[j, k−m])        k < n
# P c[n, 0] = 0     P c[n, k+1] = P F[k]     W c[n, n] = 0     W c[n, k] = L⁻¹(W c[n, k+1] − W F[k])
def terms(operators: Operators, order: int, z: Array) -> Iterator[Array]:
    """c[n, 0] for n = 1 … `order`."""
    c, lifted = [operators.P(z)], list[list[Array]]()
    for n in range(1, order + 1):
        lifted.append([operators.lift(part) for part in c])
        c = [np.zeros_like(z) for _ in range(n + 1)]
        for k in reversed(range(n)):
            products = [
                (float(math.comb(k, m)), lifted[i][m], lifted[n - 1 - i][k - m])
                for i in range(n)
                for m in range(max(0, k - (n - 1 - i)), min(i, k) + 1)
            ]
            F = operators.nonlinear(lifted[n - 1][k], products)
            c[k + 1][0] = F[0]
            c[k] = operators.inverse_L(c[k + 1] - F)
        yield c[0]


def balance(order: int, problem: Problem) -> Balanced:
    """Order 0 is geostrophic balance. Only to keep q, h or ζ is there an iteration, on the linear PV."""
    operators, (keep, z), sizes = problem.operators, problem.keeper, list[float]()

    def slaved(z: Array) -> Array:
        total = operators.P(z)
        sizes.clear()
        with np.errstate(all="ignore"):  # divergence is reported below
            for term in terms(operators, order, z):
                total += term
                sizes.append(problem.size(term))
        return total

    if problem.options.keep == "linear-pv" or (not order and problem.options.keep != "q"):
        found = Balanced(operators.flow(slaved(z)), 0, sizes[-1] if sizes else 0.0)
    else:
        found = problem.iterate(lambda z: keep(z, slaved(z) - z), z)
    return problem.judged(found, "nnmd", sizes) if order else found  # a term is about the error of the order before
