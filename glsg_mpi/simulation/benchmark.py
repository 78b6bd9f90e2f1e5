"""The models of one run, side by side, and what is measured of them."""

import resource
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter
from typing import Any

from ..diagnostics import Quantity, imbalance, series, spectra
from ..diagnostics.budgets import Budgets
from ..equations.flow import Flow
from ..equations.terrain import Terrain
from ..errors import ComputationError
from ..models import balance_model
from ..models.balance import BalanceModel
from ..models.delta_gamma import DeltaGamma
from ..models.initial import Start
from ..models.model import Model
from ..models.over_terrain import build
from ..models.shallow_water import ShallowWater
from ..parameters.config import Config
from ..spectral.grid import Grid
from ..storage.runfile import TrackedModel


def make_models(grid: Grid, config: Config, terrain: Terrain | None, origin: str | None = None) -> dict[str, Model]:
    kinds: dict[str, type[Model]] = {"sw": ShallowWater} if config.model != "balance" else {}
    if config.model != "sw":
        kinds["balance"] = balance_model(config.balance_model, origin)
    return {side: build(kind, grid, config, terrain) for side, kind in kinds.items()}


def begin(models: dict[str, Model], start: Start) -> dict[str, TrackedModel]:
    sw, balance, flow = models.get("sw"), models.get("balance"), start.flow
    own = start.height is not None or start.q is not None
    try:
        if isinstance(balance, BalanceModel):
            balance.begin(start)
            # From a height or q, shallow water starts where the balance model is. A given flow it takes as it is.
            flow = balance.transformed() if own else flow
        if isinstance(sw, ShallowWater):
            sw.begin(flow, slaved=own and isinstance(balance, DeltaGamma))
    except ComputationError as error:
        raise ComputationError(f"the start failed: {error}") from None
    return {side: TrackedModel(model, model.state[0].copy(), []) for side, model in models.items()}


def measure(tracks: dict[str, TrackedModel]) -> tuple[dict[str, Flow], list[Quantity]]:
    """The flows of every side now, and the numbers and spectra that an output stores."""
    flows: dict[str, Flow] = {}
    found: list[Quantity] = []
    if "balance" in tracks and isinstance(balance := tracks["balance"].model, BalanceModel):
        # First, while no other flow is held: these set the run's peak memory.
        for name, formula, term in balance.terms():
            found.append(Quantity(f"spectrum_{name}", formula, spectra.spectrum(balance.grid, term)))
        flows["transformed"] = balance.transformed()
    flows |= {side: track.model.flow() for side, track in tracks.items()}
    for side, track in tracks.items():
        model = track.model
        found += series.invariants(side, model, flows[side])
        found += series.motion(side, flows[side], track.first_q)
        if isinstance(model, ShallowWater):
            found += series.wave_loss(model.waves)
        found += [
            item
            for attachment in model.attachments
            if isinstance(attachment, Budgets)
            for item in attachment.quantities()
        ]
        found += series.tracer_totals(side, flows[side], track.tracers)
        if isinstance(model, BalanceModel):
            found += series.shift(flows[side], flows["transformed"])
    if len(tracks) == 2:
        found += series.errors(flows["sw"], flows["transformed"])
        found += spectra.error_spectra(flows["sw"], flows["transformed"])
    for side, flow in flows.items():
        found += spectra.spectra(side, flow)
    if "sw" in tracks and (config := tracks["sw"].model.config).rebalance:
        found += imbalance.diagnose(flows["sw"], flows.get("transformed"), config.rebalance, config.balancing)
    return flows, found


class Accounts:
    """Where the time went on rank 0, summed over all the sittings of a run."""

    def __init__(self, grid: Grid, earlier: dict[str, Any]) -> None:
        self._grid = grid
        self._totals: Any = Counter({k: v for k, v in earlier.items() if k.startswith(("seconds_", "count_"))})

    @contextmanager
    def stepping(self, side: str, model: Model) -> Iterator[None]:
        costs, before, iterations = self._grid.costs, replace(self._grid.costs), model.iterations()
        start = perf_counter()
        yield
        seconds = perf_counter() - start
        transforms = costs.transform_seconds - before.transform_seconds
        communication = costs.communication_seconds - before.communication_seconds
        self._totals.update(
            {
                f"seconds_{side}": seconds,
                "seconds_transforms": transforms,
                "seconds_communication": communication,
                "seconds_pointwise": seconds - transforms - communication,
                "seconds_in_solver": costs.solver_seconds - before.solver_seconds,
                f"count_{side}_transforms": costs.transforms - before.transforms,
                f"count_{side}_iterations": model.iterations() - iterations,
            }
        )

    @contextmanager
    def output(self) -> Iterator[None]:
        start = perf_counter()
        yield
        self._totals["seconds_output"] += perf_counter() - start

    def attributes(self) -> dict[str, Any]:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return {**self._totals, "peak_bytes_a_rank": int(self._grid.maxima(peak)[0])}
