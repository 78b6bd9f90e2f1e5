"""Which parameters have no effect on a run, and why. Who gives one expects an effect, and so gets a warning.

A start `holds` a "flow", or a "height" or a "pv" alone. A named start is a height.
"""

import math
from typing import Any

from ..balancing import idle_options
from ..models import balance_model
from ..models.initial import NAMED_STARTS, STARTS
from ..parameters.config import RATES_NEEDED, Config
from ..parameters.declaration import Role
from ..parameters.reading import Reading
from ..variables.frame import Frame
from ..variables.run_file import fields_of_models
from .named_units import is_in_si
from .parameter_units import in_model_units
from .settings import with_defaults

Reasons = dict[str, str]  # by the name of the parameter. Each completes "it has no effect, since …"

_OF_THE_FILE = Config.names_for(Role.OUTPUT, Role.CONTROL)
IDLE_WITHOUT_A_FILE: Reasons = dict.fromkeys(_OF_THE_FILE, "make_model writes no file, and your script steps it")
_NOT_OF_THE_STEPS = ("monitor_every", "rebalance", "probes", "fields", "diagnostics", "checkpoint_every", "wall_time")
IDLE_IN_A_TIMING: Reasons = dict.fromkeys(_NOT_OF_THE_STEPS, "glsg scaling times the steps alone, and stores no run")


def uses_balance_model(config: Config, holds: str) -> bool:
    """Whether the balance model has a part in a run: it is run, or it makes the start from q."""
    return config.model != "sw" or holds == "pv"


def uses_lam(config: Config, holds: str) -> bool:
    """Whether λ has a part in a run: in making a flow of a height, in a glsg method, or in the balance model."""
    has_glsg_method = "lam" not in _idle_in_methods(config)
    is_transformed = holds == "height" and not config.f_vanishes and not (config.initial in STARTS and config.froude)
    if is_transformed or has_glsg_method:
        return True
    return uses_balance_model(config, holds) and balance_model(config.balance_model).uses_lam


def idle_parameters(config: Config, holds: str) -> Reasons:
    """All the parameters that would have no effect on this run, whether or not they were given."""
    idle = {**_idle_in_methods(config), **_idle_in_the_start(config, holds), **_idle_in_the_forcing(config)}
    idle.pop("lam", None)  # the methods are not all that may use it
    if not uses_lam(config, holds):
        idle["lam"] = "neither a GLSG model nor a glsg method has a part in this run"
    if not uses_balance_model(config, holds):
        idle["balance_model"] = "model = sw runs shallow water alone"
    if config.model == "balance":
        idle["scheme"] = "it is shallow water's, and a balance model always steps by rk4"
    for parameter, names in {"fields": config.fields, "averages": config.averages}.items():
        if names and not fields_of_models(names, config.model):
            idle[parameter] = f"model = {config.model} has none of those fields"
    if not config.tracers:
        idle.update(dict.fromkeys(("diffusivity", "tracer_layers"), "it is the tracers', and there are none"))
    if config.sponge and not config.beta and config.rim_edges == "none":
        idle["sponge"] = "sponge_edges is none, and there is no beta"
    if holds != "flow":
        idle["c_grid"] = "the start has no velocities"
    return idle


def _idle_in_methods(config: Config) -> Reasons:
    methods = [method for method in (config.initial_balance, config.rebalance) if method]
    return idle_options(methods, config.balancing)


def _idle_in_the_start(config: Config, holds: str) -> Reasons:
    """The parameters of the named starts also shape a target that is one of them."""
    named = [config.initial] if holds == "height" else []
    if config.relaxation and config.relax_to:
        named.append(config.relax_to)
    idle = {}
    if not any(name in STARTS for name in named):
        reason = "it sizes the named starts alone, and a flow of your own is taken as it is"
        if config.initial in NAMED_STARTS:
            reason = f"{config.initial} is a standard case, and has its own strength"
        idle.update(dict.fromkeys(("amplitude", "froude"), reason))
    if config.initial in NAMED_STARTS and is_in_si(config):
        of_one_layer = "the depth" if config.is_on_sphere else "g, the depth"
        of_the_fluid = "the layers" if config.layers else of_one_layer
        scales = f"the planet, {of_the_fluid}" if config.is_on_sphere else f"f, {of_the_fluid}, the length"
        idle["eps"] = f"in SI units it follows from {scales} and k0, and is {config.eps:.4g}"
    if "random" not in named:
        idle.update(dict.fromkeys(("spectrum_exponent", "spectrum_power", "belt"), "it shapes the random start alone"))
        if not config.stirring:
            idle["seed"] = "there is no random start and no stirring"
    return idle


def _idle_in_the_forcing(config: Config) -> Reasons:
    idle = {name: f"{rate} is 0" for name, rate in RATES_NEEDED.items() if not getattr(config, rate)}
    if config.relaxation and config.relax_to in STARTS and config.amplitude == 0:
        idle["relax_to"] = "amplitude = 0 makes that target a fluid at rest too. Give the target as a file or an array"
    return idle


def idle_on_resuming(given: dict[str, Any], stored: Config, frame: Frame, name_of_file: str) -> Reasons:
    """Those of the parameters `given` that differ from the `stored` ones, with which a run is finished all the same."""
    typed = with_defaults({"n": stored.n, "aspect": stored.aspect, "geometry": stored.geometry, **given})
    asked = in_model_units(typed, frame).values()
    kept = stored.values()
    reason = f"{name_of_file} exists, and is finished with its own parameters. For a new end, use glsg resume"
    return {
        name: reason
        for name in asked.keys() - Reading.names()  # which the file need not have stored as they were given
        if not _are_the_same(asked[name], kept.get(name))
    }


def _are_the_same(asked: Any, kept: Any) -> bool:
    if isinstance(asked, float) and isinstance(kept, float):
        return math.isclose(asked, kept)
    return bool(asked == kept)
