"""The numbers that a run records at each output."""

from collections.abc import Iterator

import numpy as np

from ..equations.flow import Flow
from ..equations.waves import WaveAccount
from ..models.model import Model
from ..parameters.config import COMPARED
from ..runtime.kernels import Array
from . import MEANINGS, SIDES, Quantity


# E_a = rms(a_sw − T[a])
def errors(sw: Flow, transformed: Flow) -> Iterator[Quantity]:
    for name in COMPARED:
        difference, what = sw.field(name) - transformed.field(name), f"error of the {MEANINGS[name]}"
        yield Quantity(f"error_{name}", f"rms {what}", sw.grid.rms(difference))
        yield Quantity(f"max_error_{name}", f"largest {what}", sw.grid.largest(difference))


def invariants(side: str, model: Model, flow: Flow) -> Iterator[Quantity]:
    grid, whose = flow.grid, SIDES[side]
    yield Quantity(f"{side}_mass", f"{whose} mass, mean(h)", grid.mean(flow.h))
    yield Quantity(f"{side}_energy", f"{whose} energy, as a mean over the box", model.energy())
    yield Quantity(f"{side}_enstrophy", f"{whose} potential enstrophy, mean(h q^2)/2", model.enstrophy())


def motion(side: str, flow: Flow, first_q: Array) -> Iterator[Quantity]:
    grid, whose = flow.grid, SIDES[side]
    yield Quantity(f"{side}_q_change", f"{whose} rms(q - q at t = 0)", grid.rms(flow.q - first_q))
    yield Quantity(f"{side}_max_speed", f"{whose} largest speed, in U", grid.largest(flow.u))
    yield Quantity(f"{side}_mean_flow", f"{whose} |mean(u)|, in U", float(np.hypot(*grid.mean(flow.u))))


def shift(balance: Flow, transformed: Flow) -> Iterator[Quantity]:
    for name in ("q", "h"):
        difference = transformed.field(name) - balance.field(name)
        yield Quantity(f"shift_{name}", f"rms(T[{name}] - {name})", balance.grid.rms(difference))
        yield Quantity(f"max_shift_{name}", f"max|T[{name}] - {name}|", balance.grid.largest(difference))


def wave_loss(account: WaveAccount) -> Iterator[Quantity]:
    yield Quantity("wave_cutoff", "wavenumber from which the steps have halved free waves", account.cutoff())
    yield Quantity("wave_survival", "share of the start's free waves that the steps left", account.survival())


def tracer_totals(side: str, flow: Flow, tracers: dict[str, Array]) -> Iterator[Quantity]:
    grid = flow.grid
    for name, c in tracers.items():
        yield Quantity(f"{side}_{name}_mass", f"{SIDES[side]} mean(h c)", grid.inner(flow.h, c))
        yield Quantity(f"{side}_{name}_square", f"{SIDES[side]} mean(h c^2)", grid.inner(grid.product(flow.h, c), c))
