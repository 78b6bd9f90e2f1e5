"""δ–γ balance of high order in layers, with the waves of every time derivative as unknowns.

If z⁽ᴺ⁾ is found from z alone, an error in a fast vertical mode reaches a slow one multiplied by (ω₁/ω₂)ᴺ⁻¹. In the sea
that ratio is 50, and no iteration survives it. The chain has the same solution, and only ever divides by L:

    F⁽ᵏ⁾ = S z⁽ᵏ⁾ + Σ C(k, m) B(z⁽ᵐ⁾, z⁽ᵏ⁻ᵐ⁾)
    P z⁽ᵏ⁺¹⁾ = P(F⁽ᵏ⁾ + L z⁽ᵏ⁾)        W z⁽ᵏ⁾ = L⁻¹ W(z⁽ᵏ⁺¹⁾ − F⁽ᵏ⁾)        W z⁽ᴺ⁾ = 0

A chain is the stack of z and of εᵏ W z⁽ᵏ⁾, for k = 1 … N − 1. With those factors all have the unit of z.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..equations.operators import Operators, Term
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from .iteration import Balanced, Problem, result_of
from .keeping import Keeper


def nonlinear_part(operators: Operators, lifted: Sequence[Array]) -> Array:
    """F⁽ᵏ⁾, from z … z⁽ᵏ⁾ on the grid."""
    k = len(lifted) - 1
    return operators.nonlinear(lifted[k], [Term(math.comb(k, m), lifted[m], lifted[k - m]) for m in range(k + 1)])


def _nonlinear_parts(operators: Operators, chain: Sequence[Array], lifted: list[Array]) -> list[Array]:
    """F⁽ᵏ⁾ for each link of the `chain`. The list `lifted` gathers z, z⁽¹⁾, … on the grid."""
    parts = []
    slow_part: Array | float = 0.0  # the first link is the whole of z
    for k, link in enumerate(chain):
        derivative = slow_part + link / operators.eps**k
        lifted.append(operators.lift(derivative))
        parts.append(nonlinear_part(operators, lifted))
        slow_part = operators.P(parts[k] + operators.L(derivative))
    return parts


def _step_of_chain(operators: Operators, keep: Keeper, chain: Array) -> Array:
    lifted: list[Array] = []
    parts = _nonlinear_parts(operators, list(chain), lifted)

    step = -chain
    waves: Array | float = 0.0  # of z⁽ᴺ⁾
    for k in reversed(range(len(chain))):
        waves = operators.inverse_L(waves - parts[k])
        step[k] += operators.eps**k * waves
    step[0] = keep(chain[0], step[0], lifted=lifted[0])
    return step


def correction(operators: Operators, order: int, z: Array, keep: Keeper) -> Array:
    """The change that brings the state z nearer to balance of this `order`, while `keep` holds its field as given."""
    chain = np.stack([z, *[np.zeros_like(z)] * (order - 1)])
    for _ in range(order):  # with z held, each round makes the other links right to one more order
        chain[1:] += _step_of_chain(operators, keep, chain)[1:]
    step: Array = _step_of_chain(operators, keep, chain)[0]
    return step


def solve(problem: Problem, order: int) -> tuple[Balanced, list[Array]]:
    """The balanced flow of this `order`, and the waves of its derivatives z⁽¹⁾ … z⁽ᴺ⁺¹⁾."""
    operators = problem.operators
    options = problem.options
    at_rest = np.zeros_like(problem.given)

    def relative(step: Array) -> Array:
        return np.stack([problem.relative(link) for link in step])

    iteration = FixedPoint(operators.grid, relative, options.tolerance, options.max_iterations)
    first_guess = np.stack([problem.keeping.first_guess, *[at_rest] * (order - 1)])
    chain = iteration.solve(partial(_step_of_chain, operators, problem.keeping.keep), first_guess, problem.progress)

    *_, of_next_order = _nonlinear_parts(operators, [*chain, at_rest], lifted=[])
    derivatives = [chain[k] / operators.eps**k for k in range(1, order)]
    return result_of(iteration, operators.flow(chain[0])), [*derivatives, at_rest, of_next_order]
