"""Methods that find the balanced part of a shallow-water flow. Each maps a flow to a flow."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..equations.cgrid import CGrid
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
_NUMERICS = {"spectral": Spectral, "c-grid": CGrid}


def check_method(method: str, lam: float, numerics: str = "spectral") -> None:
    if method.startswith("glsg") and numerics != "spectral":
        raise InputError(f"{method} balance has no form for numerics = {numerics}; delta-gamma-2, for one, has.")
    if method.startswith("glsg") and lam < 0:
        raise InputError(f"the GLSG transformation has no inverse for lam < 0, and lam is {lam:g}.")


def apply_method(flow: Flow, method: str, options: Balancing, progress: Progress = silent) -> Balanced:
    check_method(method, options.lam, options.numerics)
    operators = _NUMERICS[options.numerics](flow.grid, flow.eps)
    try:
        return _METHODS[method](Problem(flow, operators, options, progress))
    except ComputationError as error:
        raise ComputationError(
            f"{method} balance did not converge: {error}. The flow may be too strong or too rough for it. "
            "Try another method, or a larger tolerance or max_iterations."
        ) from None


def balance(flow: Flow, method: str = "delta-gamma", **options: Any) -> Balanced:
    """The balanced part of `flow`. The options are lam, ramp_time, tolerance, max_iterations and numerics."""
    if not isinstance(flow, Flow):
        raise InputError(
            f"balance takes a Flow, not a {type(flow).__name__}. For an xarray Dataset use glsg_mpi.balance_dataset, "
            "for files balance_file, and for arrays Flow.from_arrays."
        )
    name, settings = choice(*METHODS)(method), Balancing.build(options)
    flow.check()
    return apply_method(flow, name, settings)
