"""What a run starts from: its grid, its terrain and its first flow."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..balancing import apply_method
from ..equations.flow import Flow, check_depth, check_positive, flow_under
from ..equations.glsg_varying_f import inversion_over
from ..equations.lending import taken_back
from ..equations.terrain import Terrain, check_has_balance, range_of_f
from ..errors import ComputationError
from ..models import balance_model
from ..models.balance import BalanceModel
from ..models.initial import STARTS, Start, named_height
from ..models.over_terrain import build
from ..models.stream_starts import flow_of_froude_number, flow_without_balance
from ..parameters.config import Config
from ..runtime.callbacks import on_all_ranks
from ..runtime.feedback import Progress, notice
from ..runtime.kernels import Array
from ..runtime.parallel import Comm
from ..spectral.factory import geometry_of, in_layers, layers_of, make_space
from ..spectral.space import Space
from ..variables.frame import Frame
from .fixed_fields import FixedFields
from .resources import run_memory
from .room import check_memory

HOLDS_ATTR = "initial_holds"  # the attribute of a run file that has `InitialFields.holds`


@dataclass(frozen=True)
class InitialFields:
    """What an initial file or a standard case gave, as fields of the run's grid. The other starts have none."""

    flow: Array | None = None  # the surface, u and v
    height: Array | None = None  # which is taken as the GLSG model's
    q: Array | None = None
    q_of_flow: Array | None = None  # may go with `flow`, if that came from a model which carried its own

    @property
    def holds(self) -> str:
        """Whether the start is a "flow", or a "height" or a "pv" alone."""
        if self.flow is not None:
            return "flow"
        return "height" if self.q is None else "pv"


@dataclass(frozen=True)
class Prepared:
    """All that is known of a run before anything is computed. Its `config` has nothing left open."""

    config: Config
    fixed: FixedFields
    terrain: Terrain | None
    initial: InitialFields = field(default_factory=InitialFields)
    attrs: dict[str, Any] = field(default_factory=dict)  # what the run's file records of the initial file

    @property
    def grid(self) -> Space:
        return self.fixed.grid

    def start(self, progress: Progress) -> Start:
        """Compute the first state, and balance it if `initial_balance` asks for that."""
        layers = self.grid.layers
        if layers.are_given and layers.count == 1 and math.isclose(layers.eddy_speed, 1):
            return self._start_of_one_layer(progress)
        try:
            start = self._as_given()
        except ComputationError as error:
            raise ComputationError(f"the start failed: {error}. Try a smaller amplitude or eps.") from error
        check_start(start.flow, self.config)
        if self.config.initial_balance:
            progress = on_all_ranks(progress, self.grid.comm)
            balanced = apply_method(start.flow, self.config.initial_balance, self.config.balancing, progress)
            return Start(balanced.flow)
        return start

    def _start_of_one_layer(self, progress: Progress) -> Start:
        """The very start of a run with no `layers`. Those of layers would differ by the errors of their solves."""
        grid = self.grid.horizontal
        terrain = self.terrain.resampled(grid) if self.terrain else None
        start = replace(self, fixed=replace(self.fixed, grid=grid), terrain=terrain).start(progress)
        return replace(start, flow=start.flow.copy_on(self.grid, self.terrain))

    def _as_given(self) -> Start:
        config = self.config
        if self.initial.q is not None:
            return self._from_potential_vorticity(self.initial.q)
        if self.initial.flow is not None:
            return Start(flow_under(self.initial.flow, self.grid, config.eps, self.terrain, self.initial.q_of_flow))
        is_named = self.initial.height is None
        if is_named and config.froude is not None:
            return Start(flow_of_froude_number(self.grid, config, self.terrain))
        if is_named and config.f_vanishes:
            flow = flow_without_balance(self.grid, config, self.terrain)
            return Start(flow, q=None if config.model == "sw" else flow.q)  # a balance model makes its own flow of that
        height = named_height(self.grid, config) if self.initial.height is None else self.initial.height
        if config.f_vanishes:
            return Start(flow_under(np.stack([height, *self.grid.zeros(2)]), self.grid, config.eps, self.terrain))
        inversion = inversion_over(self.terrain, self.grid, config.eps, config.lam, config.strict_tolerance)
        return Start(inversion.transform_height(height), height=height)

    def _from_potential_vorticity(self, q: Array) -> Start:
        """The flow that the run's balance model has for this q."""
        grid = self.grid
        check_has_balance(range_of_f(self.terrain), "a start from q alone", "Give a height and velocities.")
        check_positive(grid, q, "the potential vorticity q")
        in_double = replace(self.config, precision="double", tolerance=self.config.strict_tolerance)
        model = build(balance_model(self.config.balance_model), grid, in_double, self.terrain)
        assert isinstance(model, BalanceModel)
        at_rest = Flow(grid, self.config.eps, h=grid.plus(grid.zeros(), 1), u=grid.zeros(2))
        model.begin(Start(at_rest, q=q).for_model_on(model.grid))
        settled_q = model.flow().q
        added = grid.mean(settled_q - q)
        if abs(added) > 1e-6:
            notice(grid.comm, f"{added:.3g} is added to q, which makes the mean depth 1.")
        return Start(taken_back(model.transformed()), q=settled_q)


def check_start(flow: Flow, config: Config) -> None:
    """Refuse a flow that the run's form cannot take."""
    if config.form == "pv":
        flow.check()
    else:
        check_depth(flow)


def what_was_made_up(config: Config, holds: str) -> str:
    """What shallow water's start has that the user did not give, and how to change that. It is empty if all is plain.

    The given start `holds` a "flow", or a "height" or a "pv" alone.
    """
    if holds == "flow" or config.model == "balance" or config.initial_balance:
        return ""
    if config.f_vanishes and config.initial not in STARTS:
        cause = "at the equator a height tells no wind" if config.is_on_sphere else "no balance holds where f vanishes"
        return f"The start has no velocities, and {cause}. So the fluid starts at rest."
    if config.f_vanishes or (config.froude is not None and config.initial in STARTS):
        return ""
    follows_balance_model = holds == "pv" or config.model == "both"  # or else the start is T of the height
    follows_delta_gamma = follows_balance_model and config.balance_model.startswith("delta-gamma")
    waves = ""
    if not follows_delta_gamma:
        waves = (
            " That balance is not exact, so the start has gravity waves of its own, which the flow did not emit. "
            "--initial-balance delta-gamma-2 removes them."
        )
    if holds == "pv":
        return (
            f"The start has a potential vorticity alone, so the model {config.balance_model} made its height and its "
            f"velocities; --balance-model chooses another.{waves}"
        )
    if config.initial not in STARTS:
        return (
            "The start has no velocities, so it was given balanced velocities, and will not adjust. To start from "
            f"rest, give it a u and a v of zero; --u-var and --v-var name them.{waves}"
        )
    if config.rebalance and config.amplitude and waves:  # where they would be taken for a finding
        return f"The start was given balanced velocities.{waves}"
    return ""


def make_grid(config: Config, comm: Comm, frame: Frame) -> Space:
    """The grid of a run whose start has this `frame`, unless the run cannot fit on these ranks."""
    geometry = geometry_of(config)
    geometry.check_ranks(comm.size)
    check_memory(run_memory(config), comm)
    horizontal = make_space(
        geometry, comm, reproducible=config.reproducible, transforms=config.transforms, frame=frame.to_si()
    )
    return in_layers(horizontal, layers_of(config))
