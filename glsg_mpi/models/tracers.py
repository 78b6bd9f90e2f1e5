"""Passive tracers, which take the model's own stages and its hyperviscosity."""

from typing import NamedTuple

import numpy as np

from ..runtime.kernels import Array
from ..stepping.rk4 import RK4
from .attachment import Attachment
from .model import Model, damping_rate

_TRACERS_A_PASS = 2  # with u and v, their gradients are the six fields that one pass can take to the grid


# c_t = −u·∇c
def _advection(fields: Array, rates: Array, _: slice) -> None:
    """The `fields` are u and v, and then c_x and c_y of each tracer in turn."""
    u, v = fields[:2]
    c_x = fields[2::2]
    c_y = fields[3::2]
    rates[:] = -(u * c_x + v * c_y)


class Tracer(NamedTuple):
    """A tracer's first field, and the units that its file gave it."""

    field: Array
    units: str | None = None


class Tracers(Attachment):
    """Advects the `tracers` with the velocity of `model`."""

    def __init__(self, model: Model, tracers: list[Tracer]) -> None:
        super().__init__()
        self._model = model
        self.values = np.stack([tracer.field for tracer in tracers])
        self.units = [tracer.units for tracer in tracers]
        self._rate = np.zeros_like(self.values)
        self._stepper = RK4(len(tracers), damping_rate(model.grid, model.config))
        self.fields = {f"tracer_{i}": field for i, field in enumerate(self.values)}

    def begin_stage(self, state: Array, stage: int) -> None:
        """Take the tracers through this stage of their own step."""
        grid = self._model.step_grid
        u = self._model.stage_flow(state).u
        tracers = self.values if stage == 0 else self._stepper.trial
        for first in range(0, len(tracers), _TRACERS_A_PASS):
            batch = slice(first, first + _TRACERS_A_PASS)
            gradients = [grid.source_of_grad(tracer) for tracer in tracers[batch]]
            grid.pipe([*u, *gradients], _advection, self._rate[batch])
        self._stepper.stage(stage, self.values, self._rate, self._model.dt)

    def end_step(self) -> None:
        self._model.grid.make_hermitian(self.values)
