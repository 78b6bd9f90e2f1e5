"""Models and the transformation, for scripts that keep their flows in memory."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..equations.flow import Flow
from ..equations.flow_arrays import fields_from_arrays
from ..equations.glsg_varying_f import inversion_over
from ..equations.terrain import check_has_balance, range_of_f
from ..errors import InputError
from ..models.forcing import Forcing
from ..models.initial import Start
from ..models.model import Model
from ..parameters.config import Config
from ..parameters.declaration import ENDS, Role, canonical_keys
from ..parameters.parsing import word
from ..runtime.feedback import silent, warn, warn_of_idle
from ..runtime.parallel import Comm, communicator
from . import benchmark
from .fixed_fields import FixedFields
from .given_data import DataLabels
from .idle import IDLE_WITHOUT_A_FILE, idle_parameters
from .own_code import own_forcings
from .preparation import equip, prepare, with_terrain
from .settings import checked, is_named
from .start import check_start, what_was_made_up

# All the parameters of a run, but for the two that the model's name stands for.
MODEL_PARAMETERS = [each for each in Config.parameters() if each.name not in ("model", "balance_model")]
# A flow fixes the grid, ε and the start, so only these can go with one.
_WITH_A_FLOW = [each.name for each in MODEL_PARAMETERS if each.role in (Role.PHYSICS, Role.NUMERICS)]
_TRANSFORM_TOLERANCE = 1e-13


def started_model(
    name: str,
    flow: Flow | None,
    parameters: dict[str, Any],
    *,
    forcing: Forcing | Sequence[Forcing] | None,
    comm: Comm | None,
) -> Model:
    """Do the work of `glsg_mpi.make_model`, which describes the arguments."""
    choice = {"model": "sw"} if word(name) == "sw" else {"model": "balance", "balance_model": name}
    given = Config.switched_on(canonical_keys(parameters, [key for key in Config.names() if key not in choice]))
    if flow is None:
        comm = communicator(comm)
        prepared = prepare(_with_an_end({**DataLabels(comm).label_all(given), **choice}), comm)
        config = prepared.config
        fixed = prepared.fixed
        holds = prepared.initial.holds
        start = prepared.start(silent)
    else:
        _check_with_a_flow(flow, given)
        given = DataLabels(flow.grid.comm).label_all(given)
        of_the_flow: dict[str, Any] = {"eps": flow.eps, "geometry": flow.grid.geometry.name}
        layers = flow.grid.layers
        if layers.are_given:
            of_the_flow.update(layers=layers.depths, gravities=layers.gravities, abyss=layers.abyss)
        config = with_terrain(checked({**given, **choice, **of_the_flow}), given, flow.terrain, flow.grid)
        check_start(flow, config)
        fixed = FixedFields(config, flow.grid)
        holds = "flow"
        start = Start(flow)
    warn_of_idle(fixed.grid.comm, given, {**idle_parameters(config, holds), **IDLE_WITHOUT_A_FILE})
    made_up = what_was_made_up(config, holds)
    if made_up:
        warn(fixed.grid.comm, made_up)

    forcings = own_forcings(forcing, config)
    config = replace(config, budgets=False, averages=None)  # only a run's file could show them
    models = benchmark.make_models(fixed.grid, config, start.flow.terrain)
    benchmark.begin(models, start)
    equip(models, forcings, fixed, start)
    return models[choice["model"]]


def _with_an_end(given: dict[str, Any]) -> dict[str, Any]:
    """With no rotation a run needs t_end, but a script steps the model itself. A start's file may hand that down."""
    stands_still = any(Config.parse(name, given.get(name, "none")) == 0 for name in ("f", "omega"))
    may_need_one = stands_still or not is_named(given)
    return {**given, "t_end": 1.0} if may_need_one and not given.keys() & set(ENDS) else given


def _check_with_a_flow(flow: Any, given: dict[str, Any]) -> None:
    if not isinstance(flow, Flow):
        raise InputError(f"flow takes a Flow, not a {type(flow).__name__}. Give a Dataset or a file as initial=.")
    for key in given:
        if key not in _WITH_A_FLOW:
            raise InputError(
                f"with a flow, {key} cannot be given; only {', '.join(_WITH_A_FLOW)} can. "
                "For any other parameter, give the flow as initial=."
            )


def transformed_height(arrays: dict[str, Any], parameters: dict[str, Any], comm: Comm | None) -> Flow:
    """Do the work of `glsg_mpi.transform`. `arrays` are its h, topography and coriolis, by name."""
    config = Config.build(parameters)
    grid, fields, terrain = fields_from_arrays(arrays, config, comm)
    check_has_balance(range_of_f(terrain), "the transformation T", "Make the flow with Flow.from_arrays.")
    height = fields[0]
    surface = height + terrain.b if terrain else height
    return inversion_over(terrain, grid, config.eps, config.lam, _TRANSFORM_TOLERANCE).transform_height(surface)
