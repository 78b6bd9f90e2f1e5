"""Nonlinear normal modes (Warn et al. 1995, Eden et al. 2019): the slaved waves as a series, with no iteration."""

import math
from collections.abc import Iterator

import numpy as np

from ..equations.operators import Operators, Term
from ..runtime.kernels import Array
from .iteration import Balanced, Problem


# c[n, k] is the part of order n in the k-th time derivative, and c[0, 0] = P z.
# F[k] = S c[n−1, k] + Σ_{i+j=n−1} Σ_m C(k, m) B(c[i, m], c[j, k−m])        k < n
# P c[n, 0] = 0     P c[n, k+1] = P(F[k] + L c[n−1, k]), in which P L = 0 on the plane
# W c[n, n] = 0     W c[n, k] = L⁻¹(W c[n, k+1] − W F[k])
def terms(operators: Operators, order: int, z: Array) -> Iterator[Array]:
    """The terms c[n, 0] of the series for the waves that are slaved to z, for n = 1 … `order`."""
    c = [operators.P(z)]  # c[k] is c[n, k] for the latest n
    lifted: list[list[Array]] = []  # lifted[i][k] is c[i, k] on the grid
    for n in range(1, order + 1):
        lifted.append([operators.lift(part) for part in c])
        of_order_before = c
        c = [np.zeros_like(z) for _ in range(n + 1)]
        for k in reversed(range(n)):
            F = operators.nonlinear(lifted[n - 1][k], _products(lifted, n, k))
            c[k + 1] += operators.P(F + operators.L(of_order_before[k]))
            c[k] = operators.inverse_L(c[k + 1] - F)
        yield c[0]


# Σ_{i+j=n−1} Σ_m C(k, m) B(c[i, m], c[j, k−m])
def _products(lifted: list[list[Array]], n: int, k: int) -> list[Term]:
    """The terms of that sum which are not zero. c[i, m] is zero for m > i."""
    products = []
    for i in range(n):
        j = n - 1 - i
        for m in range(max(0, k - j), min(i, k) + 1):
            products.append(Term(math.comb(k, m), lifted[i][m], lifted[j][k - m]))
    return products


def balance(order: int, problem: Problem) -> Balanced:
    """Sum the series to this `order`, where 0 is geostrophic balance.

    The series keeps the linear PV. To keep q, h or ζ instead, there is an iteration on the linear PV.
    """
    operators = problem.operators
    keep, first_guess = problem.keeping
    term_sizes: list[float] = []  # of the latest sum

    def slaved(z: Array) -> Array:
        total = operators.P(z)
        term_sizes.clear()
        with np.errstate(all="ignore"):  # divergence is reported below
            for term in terms(operators, order, z):
                total += term
                term_sizes.append(problem.size(term))
        return total

    # At order 0 there are no waves, and the first guess already keeps any field that is linear in the state.
    first_guess_is_exact = problem.options.keep == "linear-pv" or (order == 0 and problem.options.keep != "q")
    if first_guess_is_exact:
        flow = operators.flow(slaved(first_guess))
        balanced = Balanced(flow, iterations=0, residual=term_sizes[-1] if term_sizes else 0.0)
    else:
        balanced = problem.iterate(lambda z: keep(z, slaved(z) - z), first_guess)
    if order == 0:
        return balanced
    return problem.judged(balanced, "nnmd", errors=term_sizes)  # a term is about the error of the order before
