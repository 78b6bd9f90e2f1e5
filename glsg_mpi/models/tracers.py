"""Passive tracers, which take the model's own stages and its hyperviscosity."""

import numpy as np

from ..runtime.kernels import Array
from ..stepping.rk4 import RK4
from .attachment import Attachment
from .model import Model, damping_rate


class Tracers(Attachment):
    def __init__(self, model: Model, values: Array) -> None:
        super().__init__()
        self._model, self.values, self._rate = model, values.copy(), np.zeros_like(values)
        self._stepper = RK4(len(values), damping_rate(model.grid, model.config))
        self.fields = {f"tracer_{i}": field for i, field in enumerate(self.values)}

    # c_t = −u·∇c, two tracers at a time
    def add(self, state: Array, out: Array, stage: int) -> None:
        def advection(fields: Array, rates: Array, _: slice) -> None:
            rates[:] = -(fields[0] * fields[2::2] + fields[1] * fields[3::2])

        grid, u, now = self._model.grid, self._model.stage_flow(state).u, self._stepper.trial if stage else self.values
        for i in range(0, len(now), 2):
            grid.pipe(
                [*u, *(slope for c in now[i : i + 2] for slope in grid.grad(c))], advection, self._rate[i : i + 2]
            )
        self._stepper.stage(stage, self.values, self._rate, self._model.dt)

    def end_step(self) -> None:
        self._model.grid.make_hermitian(self.values)
