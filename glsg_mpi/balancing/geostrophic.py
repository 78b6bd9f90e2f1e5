"""Geostrophic balance, at fixed linear potential vorticity."""

from .iteration import Balanced, Problem


def balance(problem: Problem) -> Balanced:
    operators = problem.operators
    return Balanced(operators.flow(operators.P(operators.state(problem.flow))), 0, 0.0)
