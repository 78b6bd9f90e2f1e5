"""Methods that find the balanced part of a shallow-water flow. Each maps a flow to a flow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..equations.cgrid import CGrid
from ..equations.flow import Flow, check_depth
from ..equations.operators import Operators
from ..equations.over_terrain import spectral_operators
from ..errors import ComputationError, InputError
from ..parameters.config import SERIES, Balancing, method_name
from ..runtime.feedback import Progress, silent, warn
from ..spectral.anderson import NotConverged
from . import delta_gamma, geostrophic, glsg, glsg_advected, nnmd, optimal
from .iteration import Balanced, Problem


@dataclass(frozen=True)
class _Method:
    balance: Callable[[Problem], Balanced]
    keeps: str  # unless it is told otherwise
    lifted: int = 2  # states that it holds on the grid
    general: bool = True  # written on the operators alone, so for any grid, any `keep` and any sign of q


_METHODS = {
    "geostrophic": _Method(geostrophic.balance, "linear-pv"),
    "glsg": _Method(glsg.balance, "q", general=False),
    "glsg-advected": _Method(glsg_advected.balance, "q", general=False),
    "optimal": _Method(optimal.balance, "linear-pv"),
    "delta-gamma": _Method(partial(delta_gamma.balance, 1), "q"),
    **{f"delta-gamma-{n}": _Method(partial(delta_gamma.balance, n), "q", n + 1) for n in SERIES["delta-gamma"]},
    **{f"nnmd-{n}": _Method(partial(nnmd.balance, n), "linear-pv", n * (n + 3) // 2) for n in SERIES["nnmd"]},
}


def bytes_a_point(method: str, options: Balancing) -> int:
    return 550 + _METHODS[method].lifted * (56 if options.numerics == "c-grid" else 32)


def objection(method: str, options: Balancing, over_terrain: bool = False) -> str | None:
    """Why the method cannot work with these options, if it cannot."""
    if over_terrain and options.numerics != "spectral":
        return f"numerics = {options.numerics} cannot take topography or a varying f; spectral can."
    if over_terrain and method == "glsg-advected":
        return "glsg-advected balance cannot take topography or a varying f; glsg can."
    if _METHODS[method].general:
        return None
    if options.numerics != "spectral":
        return f"{method} balance has no form for numerics = {options.numerics}; delta-gamma-2, for one, has."
    if options.keep not in (None, "q"):
        return f"{method} balance keeps q, and cannot keep {options.keep}; delta-gamma-2, for one, can."
    return None


def check_method(method: str, options: Balancing, over_terrain: bool = False) -> None:
    if reason := objection(method, options, over_terrain):
        raise InputError(reason)
    if method.startswith("glsg") and options.lam < 0:
        raise InputError(f"the GLSG transformation has no inverse for lam < 0, and lam is {options.lam:g}.")


def check_flow(flow: Flow, methods: tuple[str, ...]) -> None:
    """Only the elliptic solves of GLSG need q > 0."""
    if not all(_METHODS[method].general for method in methods):
        flow.check()
    check_depth(flow)
    if (least := flow.grid.extremes(flow.q)[0]) <= 0:
        warn(
            flow.grid.comm,
            f"the potential vorticity falls to {least:.2g} times that of rest, so the flow is inertially unstable "
            "there. If it should not be so strong, check the units, f and eps.",
        )


def apply_method(
    flow: Flow, method: str, options: Balancing, progress: Progress = silent, operators: Operators | None = None
) -> Balanced:
    check_method(method, options, bool(flow.terrain))
    if options.numerics == "c-grid":
        operators = operators or CGrid(flow.grid, flow.eps)
    operators = operators or spectral_operators(flow.grid, flow.eps, flow.terrain)
    options = replace(options, keep=options.keep or _METHODS[method].keeps)
    try:
        found = _METHODS[method].balance(Problem(flow, operators, options, progress))
    except ComputationError as error:
        raise NotConverged.at(
            getattr(error, "step", None),
            f"{method} balance did not converge: {error}. The flow may be too strong or too rough for it. "
            "Try another method or a lower order, or a larger tolerance or max_iterations.",
        ) from None
    if found.advice:
        warn(flow.grid.comm, f"{method}: {found.advice}")
    return found


def balance(flow: Flow, method: str = "delta-gamma", **options: Any) -> Balanced:
    """The balanced part of `flow`. The options are the methods' own among those of `glsg balance`, such as `keep`."""
    if not isinstance(flow, Flow):
        raise InputError(
            f"balance takes a Flow, not a {type(flow).__name__}. For an xarray Dataset use glsg_mpi.balance_dataset, "
            "for files balance_file, and for arrays Flow.from_arrays."
        )
    name, settings = method_name(method), Balancing.build(options)
    check_flow(flow, (name,))
    return apply_method(flow, name, settings)
