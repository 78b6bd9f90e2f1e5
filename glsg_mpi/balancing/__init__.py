"""Methods that find the balanced part of a shallow-water flow. Each maps a flow to a flow."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..equations.flow import Flow
from ..equations.shallow_water import Spectral
from ..errors import ComputationError, InputError
from ..parameters.config import METHODS, Balancing
from ..parameters.parsing import choice
from ..runtime.feedback import Progress, silent
from . import delta_gamma, geostrophic, glsg, glsg_advected, optimal
from .iteration import Balanced, Problem

_METHODS: dict[str, Callable[[Problem], Balanced]] = {
    "geostrophic": geostrophic.balance,
    "glsg": glsg.balance,
    "glsg-advected": glsg_advected.balance,
    "delta-gamma": partial(delta_gamma.balance, 1),
    "delta-gamma-2": partial(delta_gamma.balance, 2),
    "optimal": optimal.balance,
}


def check_method(method: str, lam: float) -> None:
    if method.startswith("glsg") and lam < 0:
        raise InputError(f"the GLSG transformation has no inverse for lam < 0, and lam is {lam:g}.")


def apply_method(flow: Flow, method: str, options: Balancing, progress: Progress = silent) -> Balanced:
    check_method(method, options.lam)
    try:
        return _METHODS[method](Problem(flow, Spectral(flow.grid, flow.eps), options, progress))
    except ComputationError as error:
        raise ComputationError(
            f"{method} balance did not converge: {error}. The flow may be too strong or too rough for it. "
            "Try another method, or a larger tolerance or max_iterations."
        ) from None


def balance(flow: Flow, method: str = "delta-gamma", **options: Any) -> Balanced:
    """The balanced part of `flow`. The options are lam, ramp_time, tolerance and max_iterations."""
    name, settings = choice(*METHODS)(method), Balancing.build(options)
    flow.check()
    return apply_method(flow, name, settings)
