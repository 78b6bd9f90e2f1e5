"""Passive tracers, which take the model's own stages and its damping."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..runtime.kernels import Array
from ..spectral.engine import Vector
from ..spectral.space import Space
from ..stepping.rk4 import RK4
from .attachment import Attachment
from .model import Model
from .viscosity import longest_step_for_diffusion

_TRACERS_A_PASS = 2  # with u and v, their gradients are the six fields that one pass can take to the grid
_ORDINARY_EXPONENT = 30  # of 2; sizes from 1e-9 to 1e9 need no unit of their own
_GREATEST_EXPONENT = 1000  # of 2, so that a double holds the unit and its inverse


# c_t = −u·∇c
def _advection(fields: Array, rates: Array, _: slice) -> None:
    """The `fields` are u and v, and then c_x and c_y of each tracer in turn."""
    u, v = fields[:2]
    c_x = fields[2::2]
    c_y = fields[3::2]
    rates[:] = -(u * c_x + v * c_y)


def unit_near(size: float) -> float:
    """A power of two near `size`, by which a field can be divided with no rounding. For an ordinary size it is 1."""
    _, exponent = math.frexp(size)
    if abs(exponent) <= _ORDINARY_EXPONENT:
        return 1.0
    return 2.0 ** min(max(exponent, -_GREATEST_EXPONENT), _GREATEST_EXPONENT)


def unit_of(grid: Space, field: Array) -> float:
    """A unit in which the tracer `field` neither overflows nor underflows, if squared or in single precision."""
    return unit_near(grid.maxima(np.abs(field).max()).item())


class Tracer(NamedTuple):
    """A tracer's first field, and the units that its file gave it."""

    field: Array
    units: str | None = None


class Tracers(Attachment):
    """Advects the `tracers` with the velocity of `model`.

    `values` has them as they were given. Advection is linear, so a huge or tiny one is stepped in a unit of its own.
    """

    def __init__(self, model: Model, tracers: list[Tracer]) -> None:
        super().__init__()
        self._model = model
        self.values = np.stack([tracer.field for tracer in tracers])
        self.units = [tracer.units for tracer in tracers]
        self._rate = np.zeros_like(self.values)
        self._stepper = RK4(len(tracers), model.small_scale_damping.rates)
        self._diffusivity = model.config.diffusivity
        if self._diffusivity:
            largest_K2 = model.grid.largest_K2 * model.refinement**2
            self.longest_step = longest_step_for_diffusion(self._diffusivity, largest_K2)
        self.fields = {f"tracer_{i}": field for i, field in enumerate(self.values)}

    @cached_property
    def _sizes(self) -> Array:
        """The unit of each. It is found at the first step, when a run that is resumed has filled in `values`."""
        return np.array([unit_of(self._model.grid, field) for field in self.values])[:, None, None]

    @cached_property
    def _stepped(self) -> Array:
        """The tracers in those units."""
        return self.values if (self._sizes == 1).all() else self.values / self._sizes

    def begin_step(self) -> None:
        self._stepper.set_damping(self._model.small_scale_damping.rates)

    # c_t = −u·∇c + ∇·(κh∇c)/h = −(u − κ∇h/h)·∇c + κΔc
    def begin_stage(self, state: Array, stage: int) -> None:
        """Take the tracers through this stage of their own step."""
        grid = self._model.step_grid
        flow = self._model.stage_flow(state)
        kappa = self._diffusivity
        u = flow.u - kappa * grid.quotient(grid.grad(flow.h), flow.h) if kappa else flow.u
        tracers = self._stepped if stage == 0 else self._stepper.trial
        for first in range(0, len(tracers), _TRACERS_A_PASS):
            batch = slice(first, first + _TRACERS_A_PASS)
            gradients = [grid.source_of_grad(tracer) for tracer in tracers[batch]]
            grid.pipe([Vector(u), *gradients], _advection, self._rate[batch])
        if kappa:
            self._rate += kappa * grid.laplacian(tracers)
        self._stepper.stage(stage, self._stepped, self._rate, self._model.dt)

    def end_step(self) -> None:
        self._model.grid.make_hermitian(self._stepped)
        if self._stepped is not self.values:
            np.multiply(self._stepped, self._sizes, out=self.values)
