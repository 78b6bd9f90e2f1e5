"""The numbers that a run records at each output."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..equations.flow import Flow, froude_number, in_whole_depths, rossby_number
from ..equations.terrain import planetary_f
from ..equations.waves import WaveAccount
from ..models.model import Model
from ..models.tracers import unit_of
from ..parameters.constants import COMPARED
from ..runtime.kernels import Array
from ..variables.run_file import RUN
from . import Measurement


# E_a = rms(a_sw − T[a])
def errors(sw: Flow, transformed: Flow) -> Iterator[Measurement]:
    """How far the balance model, in shallow-water variables, is from shallow water."""
    grid = sw.grid
    for name in COMPARED:
        difference = sw.field(name) - transformed.field(name)
        yield Measurement(RUN[f"error_{name}"], grid.rms(difference))
        yield Measurement(RUN[f"max_error_{name}"], grid.largest(difference))


def invariants(side: str, model: Model, flow: Flow) -> Iterator[Measurement]:
    """What the model on this side, "sw" or "balance", should conserve. `flow` is its state now."""
    yield Measurement(RUN[f"{side}_mass"], flow.grid.mean(flow.field("h")))
    yield Measurement(RUN[f"{side}_energy"], model.energy())
    yield Measurement(RUN[f"{side}_enstrophy"], model.enstrophy())


def motion(side: str, flow: Flow, first_q: Array) -> Iterator[Measurement]:
    """How fast the flow is, and how far its q has moved from `first_q`, which it had at t = 0."""
    grid = flow.grid
    yield Measurement(RUN[f"{side}_q_change"], grid.rms(in_whole_depths(grid, "q", flow.q - first_q)))
    yield Measurement(RUN[f"{side}_max_speed"], grid.largest(flow.u))
    if grid.geometry.is_flat:
        mean_u, mean_v = grid.mean(flow.u).reshape(2, -1) @ grid.layers.depths
        yield Measurement(RUN[f"{side}_mean_flow"], float(np.hypot(mean_u, mean_v)))
    elif side == "sw":  # a balance model conserves another one, or none
        yield Measurement(RUN["sw_angular_momentum"], angular_momentum(flow))


# M = mean(h r·(u + Ωr)), where r = −k0² ∇^⊥sin φ points east, and is as long as the distance from the axis
def angular_momentum(flow: Flow) -> float:
    """That about the axis of the sphere. Ω comes from the part of f/ε that is 2Ω sin φ."""
    grid = flow.grid
    sine = planetary_f(grid)
    omega = grid.inner(flow.terrain.f, sine) / grid.inner(sine, sine) / (2 * flow.eps) if flow.terrain else 0.0
    arm = -(grid.k0**2) * grid.perp_grad(sine)
    return grid.inner(grid.product(flow.h, flow.u + omega * arm), arm)


def strength(side: str, flow: Flow) -> Iterator[Measurement]:
    """The flow's own Rossby and Froude numbers."""
    yield Measurement(RUN[f"{side}_rossby_number"], rossby_number(flow))
    yield Measurement(RUN[f"{side}_froude_number"], froude_number(flow))


# T[a] − a
def shift(balance: Flow, transformed: Flow) -> Iterator[Measurement]:
    """How far the transformation T moves the balance model's state."""
    grid = balance.grid
    for name in ("q", "h"):
        difference = transformed.field(name) - balance.field(name)
        yield Measurement(RUN[f"shift_{name}"], grid.rms(difference))
        yield Measurement(RUN[f"max_shift_{name}"], grid.largest(difference))


def wave_loss(account: WaveAccount) -> Iterator[Measurement]:
    """How much of the free gravity waves the time steps have damped."""
    yield Measurement(RUN["wave_cutoff"], account.cutoff())
    yield Measurement(RUN["wave_survival"], account.survival())


# mean(hc) and mean(hc²)
def tracer_totals(side: str, flow: Flow, tracers: Iterable[Array]) -> Iterator[Measurement]:
    """The two totals of each tracer c that advection conserves."""
    grid = flow.grid
    for number, tracer in enumerate(tracers):
        unit = unit_of(grid, tracer)
        c = tracer / unit
        yield Measurement(RUN[f"{side}_tracer_{number}_mass"], grid.inner(flow.h, c) * unit)
        yield Measurement(RUN[f"{side}_tracer_{number}_square"], grid.inner(grid.product(flow.h, c), c) * unit * unit)
