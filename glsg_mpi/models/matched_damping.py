"""Lets a balance model feel the damping of the momentum form, which acts on η and u, and not on q."""

import math

from ..equations.lending import unlent
from ..equations.rows import StateRow
from ..runtime.kernels import Array
from .attachment import Attachment
from .model import Model

_MOST_DECAY_A_STEP = 2.0  # DΔt of the finest mode, past which the explicit difference is not accurate


# (q Dη − D(qh − f))/h
def _damping_of_q(fields: Array, out: Array, _: slice) -> None:
    q, h, damped_eta, damped_vorticity = fields
    out[:] = (q * damped_eta - damped_vorticity) / h


class MatchedDamping(Attachment):
    """Gives the q_t of a balance `model` the term (q Dη − D(qh − f))/h, in the place of −D(q − q_rest).

    The stepper still takes the second exactly. What is added here is the difference, which is small.
    """

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model = model
        self._grid = unlent(model.grid).with_precision(model.config.precision)
        self._difference = self._grid.zeros()  # of the stage at hand
        self._rates_of_limit: Array | None = None  # for which `longest_step` was found

    def step_rule(self) -> float:
        rates = self._model.small_scale_damping.rates
        if rates is not self._rates_of_limit:
            (greatest,) = self._grid.maxima(rates[self._grid.keep].max(initial=0))
            self.longest_step = _MOST_DECAY_A_STEP / greatest if greatest else math.inf
            self._rates_of_limit = rates
        return self.longest_step

    def begin_stage(self, state: Array, stage: int) -> None:
        model = self._model
        grid = self._grid
        flow = model.stage_flow(state)
        rates = model.small_scale_damping.rates  # which is 0 for the mean, so constants may be left out
        q_anomaly = grid.plus(flow.q, -1)
        h_anomaly = grid.plus(flow.h, -1)
        vorticity = q_anomaly + h_anomaly + grid.product(q_anomaly, h_anomaly)  # qh − 1
        if model.terrain:
            vorticity -= model.terrain.f
            q_anomaly -= model.terrain.resting_q

        grid.pipe([flow.q, flow.h, rates * flow.surface, rates * vorticity], _damping_of_q, [self._difference])
        self._difference += rates * q_anomaly

    def add(self, state: Array, rate: Array, first: int) -> None:
        rate[StateRow.Q] += self._difference
