"""Methods that find the balanced part of a shallow-water flow. Each maps a flow to a flow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from ..equations.cgrid import CGrid
from ..equations.flow import Flow, check_depth, check_positive
from ..equations.on_sphere import check_has_modes
from ..equations.operators import Operators
from ..equations.over_terrain import spectral_operators
from ..equations.terrain import Terrain, check_has_balance, f_vanishes, range_of_f
from ..errors import ComputationError, InputError
from ..parameters.balancing import Balancing, FileBalancing
from ..parameters.compound import method_name
from ..parameters.config import Config
from ..parameters.constants import SERIES
from ..parameters.declaration import canonical_keys
from ..runtime.feedback import Progress, silent, warn, warn_of_idle
from ..spectral.anderson import NotConverged
from . import delta_gamma, glsg, nnmd, optimal
from .iteration import Balanced, Problem


@dataclass(frozen=True)
class _Method:
    """One line of the table of methods."""

    balance: Callable[[Problem], Balanced]
    keeps: str  # what stays as given, unless the option `keep` says otherwise
    lifted: int = 2  # how many states it holds on the grid at once
    links: int = 0  # how many more states it iterates on in layers
    general: bool = True  # written on the operators alone, so for any grid, any `keep` and any sign of q


def _delta_gamma(order: int) -> _Method:
    links = 0 if order in delta_gamma.LOW_ORDERS else order - 1
    return _Method(partial(delta_gamma.balance, order), keeps="q", lifted=order + 1, links=links)


def _nnmd(order: int) -> _Method:
    return _Method(partial(nnmd.balance, order), keeps="linear-pv", lifted=order * (order + 3) // 2)


_METHODS = {
    "geostrophic": _Method(partial(nnmd.balance, 0), keeps="linear-pv"),  # u = ∇^⊥h, at which both series begin
    "glsg": _Method(glsg.balance, keeps="q", general=False),
    "glsg-advected": _Method(glsg.balance_by_advection, keeps="q", general=False),
    "optimal": _Method(optimal.balance, keeps="linear-pv"),
    "delta-gamma": _delta_gamma(1),
    **{f"delta-gamma-{order}": _delta_gamma(order) for order in SERIES["delta-gamma"]},
    **{f"nnmd-{order}": _nnmd(order) for order in SERIES["nnmd"]},
}

# What to try when a method fails.
_ADVICE = (
    "The flow may be too strong or too rough for it. Try another method or a lower order, or a larger tolerance or "
    "max_iterations."
)
_ADVICE_ON_THE_SPHERE = (
    "The flow may be too strong or too rough for it, above all near the equator. Try a lower order, a lower truncation "
    "n or a greater depth; or nnmd-1 or geostrophic, which need no iteration."
)

# Memory for each point of the grid, in bytes.
_BYTES_OF_ANY_METHOD = 550
_BYTES_OF_A_LIFTED_STATE = {"spectral": 4 * 8, "c-grid": 7 * 8}  # so many factors, in doubles
_BYTES_OF_A_LINK = 190  # with what the iteration remembers of it


def bytes_a_point(method: str, options: Balancing, *, in_layers: bool = False) -> int:
    """About how much memory the method needs for each point of each layer."""
    of_lifted_states = _METHODS[method].lifted * _BYTES_OF_A_LIFTED_STATE[options.numerics]
    of_links = _METHODS[method].links * _BYTES_OF_A_LINK if in_layers else 0
    return _BYTES_OF_ANY_METHOD + of_lifted_states + of_links


def most_bytes_a_point(options: FileBalancing) -> int:
    """The same for whichever method of a split needs the most."""
    return max(bytes_a_point(method, options, in_layers=bool(options.gravities)) for method in options.method)


class Setting(NamedTuple):
    """Where the fluid lies, as far as that rules out a method. The default is a flat f-plane."""

    over_terrain: bool = False
    on_sphere: bool = False
    f_vanishes: bool = False
    in_layers: bool = False

    @classmethod
    def of(cls, parameters: Config | FileBalancing) -> "Setting":
        """As far as the `parameters` tell it. An f from a file is not known yet."""
        has_an_equator = parameters.is_on_sphere and not parameters.coriolis
        return cls(parameters.has_terrain, parameters.is_on_sphere, has_an_equator, bool(parameters.gravities))

    @classmethod
    def of_terrain(cls, terrain: Terrain | None) -> "Setting":
        if terrain is None:
            return cls()
        return cls(True, not terrain.grid.geometry.is_flat, f_vanishes(terrain.f_range), terrain.grid.layers.are_given)

    @classmethod
    def of_flow(cls, flow: Flow) -> "Setting":
        return cls.of_terrain(flow.terrain)._replace(in_layers=flow.grid.layers.are_given)


FLAT = Setting()
NO_GLSG_AT_THE_EQUATOR = "divides by f, which vanishes at the equator. Give f a floor, as in --coriolis floor:0.25"


def _objection_on_the_sphere(method: str, options: Balancing, setting: Setting) -> str | None:
    if options.numerics != "spectral":
        return f"numerics = {options.numerics} is for a periodic box, and has no form on the sphere. Leave it out."
    if options.keep == "h":
        return (
            "keep = h has no meaning on the whole sphere, since at the equator f vanishes and a height tells no wind. "
            "Give winds too, and keep q or vorticity; or take a region away from the equator, without --geometry."
        )
    if method == "glsg-advected":
        return "glsg-advected balance has no form on the sphere. Use another method, such as delta-gamma."
    if method == "glsg" and setting.f_vanishes:
        return f"glsg balance {NO_GLSG_AT_THE_EQUATOR}, or use delta-gamma, which takes the true f."
    return None


def _objection_in_layers(method: str, options: Balancing) -> str | None:
    if options.numerics != "spectral":
        return f"numerics = {options.numerics} is a model of one layer. In layers, use --numerics spectral."
    if not _METHODS[method].general:
        return (
            f"{method} balance is for one layer, since in layers the inverse of its transformation can amplify errors "
            "by the squared speed of the first vertical mode. Use another method, such as delta-gamma-2."
        )
    return None


def objection(method: str, options: Balancing, setting: Setting = FLAT) -> str | None:
    """Why the method cannot work with these options, if it cannot."""
    if setting.in_layers and (reason := _objection_in_layers(method, options)):
        return reason
    if setting.on_sphere and (reason := _objection_on_the_sphere(method, options, setting)):
        return reason
    if setting.over_terrain and options.numerics != "spectral":
        return f"numerics = {options.numerics} cannot take topography or a varying f. Use --numerics spectral."
    if setting.over_terrain and method == "glsg-advected":
        return "glsg-advected balance cannot take topography or a varying f. Use the method glsg."
    if _METHODS[method].general:
        return None
    if options.numerics != "spectral":
        return (
            f"{method} balance has no form for numerics = {options.numerics}. Use another method, such as "
            "delta-gamma-2."
        )
    if options.keep not in (None, "q"):
        return f"{method} balance keeps q, and cannot keep {options.keep}. Use another method, such as delta-gamma-2."
    return None


def check_method(method: str, options: Balancing, setting: Setting = FLAT) -> None:
    """Raise InputError if the method cannot work with these options."""
    reason = objection(method, options, setting)
    if reason:
        raise InputError(reason)
    if method.startswith("glsg") and options.lam < 0:
        raise InputError(
            f"the GLSG transformation has no inverse for lam < 0, and lam is {options.lam:g}. Give --lam 0 or more."
        )


def idle_options(methods: Sequence[str], options: Balancing) -> dict[str, str]:
    """The options that none of these `methods` heeds, each with the reason."""
    idle = {}
    if not any(method.startswith("glsg") for method in methods):
        idle["lam"] = "it is for the glsg methods alone"
    if "optimal" not in methods:
        idle.update(dict.fromkeys(("ramp_time", "slow_ramp"), "it is for the optimal method alone"))
    elif options.slow_ramp:
        idle["ramp_time"] = "slow_ramp takes its place"
    return idle


def check_flow(flow: Flow, methods: tuple[str, ...]) -> None:
    """Refuse a flow that one of the `methods` cannot take.

    All need h > 0. Only the elliptic solves of GLSG need q > 0, so for the others that is just a warning, and on a
    sphere whose f changes sign not even that.
    """
    setting = Setting.of_terrain(flow.terrain)
    if flow.terrain and setting.on_sphere:
        check_has_modes(flow.terrain, "balancing", "Use a planet's own f.")
    else:
        check_has_balance(range_of_f(flow.terrain), "balancing", "Take a box that lies on one side of the equator.")
    check_depth(flow)
    if setting.f_vanishes:
        return
    if not all(_METHODS[method].general for method in methods):
        check_positive(flow.grid, flow.q, "the potential vorticity q", "The delta-gamma methods need only h > 0.")
    least = flow.grid.extremes(flow.q).least
    if least <= 0:
        warn(
            flow.grid.comm,
            f"the potential vorticity falls to {least:.2g} times that of rest, so the flow is inertially unstable "
            "there. If it should not be so strong, check the units, f and eps.",
        )


def kept_by(method: str, options: Balancing) -> str:
    """The name of the field that stays as it is given."""
    return options.keep or _METHODS[method].keeps


def _operators_for(flow: Flow, options: Balancing) -> Operators:
    if options.numerics == "c-grid":
        return CGrid(flow.grid, flow.eps)
    return spectral_operators(flow.grid, flow.eps, flow.terrain)


def apply_method(
    flow: Flow, method: str, options: Balancing, progress: Progress = silent, operators: Operators | None = None
) -> Balanced:
    """Balance `flow` by the named method, with the `operators` that the options ask for unless others are given.

    Raises NotConverged if the method fails.
    """
    check_method(method, options, Setting.of_flow(flow))
    if operators is None:
        operators = _operators_for(flow, options)
    options = replace(options, keep=kept_by(method, options))
    try:
        balanced = _METHODS[method].balance(Problem(flow, operators, options, progress))
    except ComputationError as error:
        last_step = error.step if isinstance(error, NotConverged) else None
        advice = _ADVICE if flow.grid.geometry.is_flat else _ADVICE_ON_THE_SPHERE
        raise NotConverged.at(last_step, f"{method} balance did not converge: {error}. {advice}") from error
    if balanced.advice:
        warn(flow.grid.comm, f"{method}: {balanced.advice}")
    return balanced


def balanced_part(flow: Flow, method: str, options: dict[str, Any]) -> Balanced:
    """Do the work of `glsg_mpi.balance`: check what a user gives, and apply the method."""
    if not isinstance(flow, Flow):
        raise InputError(
            f"balance takes a Flow, not a {type(flow).__name__}. For an xarray Dataset use glsg_mpi.balance_dataset, "
            "for files balance_file, and for arrays Flow.from_arrays."
        )
    name = method_name(method)
    settings = Balancing.build(options)
    warn_of_idle(flow.grid.comm, canonical_keys(options, Balancing.names()), idle_options([name], settings))
    check_method(name, settings, Setting.of_flow(flow))
    check_flow(flow, (name,))
    return apply_method(flow, name, settings)
