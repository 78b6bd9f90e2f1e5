"""Geostrophic balance, u = ∇^⊥h, at which both series begin."""

from . import nnmd
from .iteration import Balanced, Problem


def balance(problem: Problem) -> Balanced:
    return nnmd.balance(order=0, problem=problem)
