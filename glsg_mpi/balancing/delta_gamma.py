"""δ–γ balance (Mohebalhojeh & Dritschel 2001): the N-th time derivatives of δ and γ vanish."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice

from ..equations.operators import Operators
from ..runtime.kernels import Array
from . import derivative_chain
from .iteration import Balanced, Problem
from .keeping import Keeper

LOW_ORDERS = (1, 2)  # they fix the mean flow by its momentum, and are not compared with the other orders
_NEAR = 30  # times its residual; so far may the answer of an iteration lie from the exact one


# z⁽ᵏ⁺¹⁾ = (L + S) z⁽ᵏ⁾ + Σ C(k, m) B(z⁽ᵐ⁾, z⁽ᵏ⁻ᵐ⁾)
def _derivatives(operators: Operators, z: Array, lifted: list[Array]) -> Iterator[Array]:
    """The time derivatives z⁽¹⁾, z⁽²⁾, … without end. The list `lifted` gathers z, z⁽¹⁾, … on the grid as they go."""
    while True:
        lifted.append(operators.lift(z))
        z = operators.L(z) + derivative_chain.nonlinear_part(operators, lifted)
        yield z


# −L⁻ᴺ W z⁽ᴺ⁾
def _step(operators: Operators, order: int, derivative: Array) -> Array:
    """The change of the waves that would cancel the `derivative` of this `order`, if the equations were linear."""
    step = -derivative
    for _ in range(order):
        step = operators.inverse_L(step)
    return step


def _needs_a_chain(operators: Operators, order: int) -> bool:
    return operators.grid.layers.count > 1 and order not in LOW_ORDERS


# z ← z − L⁻ᴺ W z⁽ᴺ⁾.   Orders 1 and 2 take ū ← ū − mean(hu) instead, where that is exact.
def correction(operators: Operators, order: int, z: Array, keep: Keeper) -> Array:
    """The change that brings the state z nearer to balance of this `order`, while `keep` holds its field as given."""
    if _needs_a_chain(operators, order):
        return derivative_chain.correction(operators, order, z, keep)
    lifted: list[Array] = []
    step = _step(operators, order, _nth(_derivatives(operators, z, lifted), order))
    if order in LOW_ORDERS:
        operators.cancel_momentum(z, step)
    return keep(z, step, lifted=lifted[0])


def _nth(values: Iterator[Array], n: int) -> Array:
    """The n-th of the `values`, counted from 1. The earlier ones are not kept."""
    return next(islice(values, n - 1, None))


def _errors_of_orders(problem: Problem, order: int, z: Array, derivatives: Iterable[Array]) -> list[float]:
    """Estimates of the errors of the orders from 0 to `order`, from a z that is so balanced, and its `derivatives`.

    There a lower order's correction is about that order's error, and the next order's correction is about its own.
    """
    operators = problem.operators
    errors = [problem.size(operators.W(z))]
    for k, derivative in enumerate(islice(derivatives, order + 1), start=1):
        errors.append(problem.size(_step(operators, k, derivative)))
    del errors[order]  # this order's own correction is nil, and the next one's takes its place
    return errors


def _unless_already_balanced(problem: Problem, found: Balanced, correct: Callable[[Array], Array]) -> Balanced:
    """A flow in exact balance, as a steady one is, should not get the tolerance for its imbalance."""
    operators = problem.operators
    given = problem.given
    if problem.size(operators.state(found.flow) - given) > _NEAR * problem.options.tolerance:
        return found
    step = correct(given)
    residual = problem.size(step)
    if not residual < found.residual / _NEAR:
        return found
    return Balanced(operators.flow(given + step), found.iterations + 1, residual)


def _iterated(problem: Problem, order: int) -> Balanced:
    keep, first_guess = problem.keeping
    correct = partial(correction, problem.operators, order, keep=keep)
    return _unless_already_balanced(problem, problem.iterate(correct, first_guess), correct)


def balance(order: int, problem: Problem) -> Balanced:
    """Iterate to δ–γ balance of this `order`. From the third on, check that the series has not begun to diverge."""
    operators = problem.operators
    if order in LOW_ORDERS:
        return _iterated(problem, order)

    derivatives: Iterable[Array]
    if _needs_a_chain(operators, order):
        balanced, derivatives = derivative_chain.solve(problem, order)
        z = operators.state(balanced.flow)
    else:
        balanced = _iterated(problem, order)
        z = operators.state(balanced.flow)
        derivatives = _derivatives(operators, z, lifted=[])
    return problem.judged(balanced, "delta-gamma", _errors_of_orders(problem, order, z, derivatives))
