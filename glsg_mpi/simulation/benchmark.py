"""The models of one run, side by side, and what is measured of them at each output."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..diagnostics import Measurement, imbalance, layers, series, spectra
from ..diagnostics.budgets import Budgets
from ..diagnostics.signs import Signs
from ..equations.flow import Flow
from ..equations.lending import taken_back
from ..equations.terrain import Terrain
from ..errors import ComputationError
from ..models import balance_model
from ..models.balance import BalanceModel
from ..models.delta_gamma import DeltaGamma
from ..models.initial import Start
from ..models.model import Model
from ..models.momentum_form import MomentumForm
from ..models.over_terrain import build
from ..models.pv_form import PvForm
from ..models.shallow_water import ShallowWater
from ..parameters.config import Config
from ..spectral.space import Space
from ..storage.runs.runfile import TrackedModel
from ..variables.run_file import main_side


def make_models(grid: Space, config: Config, terrain: Terrain | None, origin: str | None = None) -> dict[str, Model]:
    """The run's models by their sides, "sw" and "balance". They have no state yet.

    `origin` is what a run's file says of the class of its balance model, when the run is resumed.
    """
    kinds: dict[str, type[Model]] = {}
    if config.model != "balance":
        kinds["sw"] = MomentumForm if config.form == "momentum" else PvForm
    if config.model != "sw":
        kinds["balance"] = balance_model(config.balance_model, origin)
    return {side: build(kind, grid, config, terrain) for side, kind in kinds.items()}


def begin(models: dict[str, Model], start: Start) -> dict[str, TrackedModel]:
    """Give each model its first state."""
    sw = models.get("sw")
    balance = models.get("balance")
    # From a height or from q, shallow water starts where the balance model is. A given flow it takes as it is.
    follows_balance_model = start.height is not None or start.q is not None
    flow = start.flow
    try:
        if isinstance(balance, BalanceModel):
            balance.begin(start.for_model_on(balance.grid))
            if follows_balance_model:
                flow = taken_back(balance.transformed())
            balance.rate()  # which is where it fails, if it has no flow for this q
        if isinstance(sw, ShallowWater):
            sw.begin(flow, slaved=follows_balance_model and isinstance(balance, DeltaGamma))
    except ComputationError as error:
        raise ComputationError(f"the start failed: {error}") from error
    share_damping(models)
    return {side: TrackedModel(model, first_q=model.potential_vorticity_now()) for side, model in models.items()}


def share_damping(models: dict[str, Model]) -> None:
    """Let a damping that follows the flow go by shallow water's speed now, in both models."""
    for model in models.values():
        model.small_scale_damping.follow(models.get("sw", model).extremes.speed)


@dataclass(frozen=True)
class Output:
    """What one output stores."""

    flows: dict[str, Flow]  # by side: "sw", "balance" and "transformed"
    measurements: list[Measurement]


def measure(tracked_models: dict[str, TrackedModel], config: Config) -> Output:
    """The flow of every side now, with its numbers and spectra."""
    flows: dict[str, Flow] = {}
    measurements: list[Measurement] = []

    balance = tracked_models["balance"].model if "balance" in tracked_models else None
    if isinstance(balance, BalanceModel):
        # These come first, while no other flow is held, since they set the run's peak of memory.
        measurements += spectra.term_spectra(balance)
        flows["transformed"] = taken_back(balance.transformed())
    for side, tracked in tracked_models.items():
        flows[side] = taken_back(tracked.model.flow())

    for side, tracked in tracked_models.items():
        measurements += _of_one_model(side, tracked, flows[side])
    measurements += series.strength(main_side(config.model), flows[main_side(config.model)])
    if balance:
        measurements += series.shift(flows["balance"], flows["transformed"])
    if balance and "sw" in flows:
        measurements += series.errors(flows["sw"], flows["transformed"])
        measurements += spectra.error_spectra(flows["sw"], flows["transformed"])
        if config.layers:
            measurements += layers.errors(flows["sw"], flows["transformed"])
    for side, flow in flows.items():
        measurements += spectra.spectra(side, flow)
    if config.rebalance:
        measurements += imbalance.diagnose(flows["sw"], flows.get("transformed"), config.rebalance, config.balancing)
    return Output(flows, measurements)


def _of_one_model(side: str, tracked: TrackedModel, flow: Flow) -> Iterator[Measurement]:
    """What is measured of the model on this side by itself. `flow` is its state now."""
    model = tracked.model
    yield from series.invariants(side, model, flow)
    yield from series.motion(side, flow, tracked.first_q)
    if model.config.layers:
        yield from layers.of_one_model(side, flow)
    if isinstance(model, ShallowWater):
        yield from series.wave_loss(model.waves)
    for attachment in model.attachments:
        if isinstance(attachment, Budgets | Signs):
            yield from attachment.measurements()
    yield from series.tracer_totals(side, flow, tracked.tracers)
