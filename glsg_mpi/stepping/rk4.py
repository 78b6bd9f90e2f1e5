"""Classical RK4, with the damping taken exactly through an integrating factor."""

from functools import cached_property

import numpy as np

from ..runtime.kernels import R1, R2, Array, kernel
from . import STAGES, Tendency


# With E = exp(−νΔt/2):
#   y₂ = E(y + ½Δt k₁)     y₃ = E y + ½Δt k₂     y₄ = E(E y + Δt k₃)
#   y ← E²y + Δt/6 (E²k₁ + 2E k₂ + 2E k₃ + k₄)
@kernel
def _stage(stage: int, ys: R2, ks: R2, trials: R2, totals: R2, E: R1, dt: float) -> None:
    for f in range(ys.shape[0]):
        y, k, trial, total = ys[f], ks[f], trials[f], totals[f]
        if stage == 0:
            for i in range(E.size):
                trial[i] = E[i] * (y[i] + dt / 2 * k[i])
                total[i] = E[i] * E[i] * (y[i] + dt / 6 * k[i])
        elif stage == 1:
            for i in range(E.size):
                trial[i] = E[i] * y[i] + dt / 2 * k[i]
                total[i] += dt / 3 * E[i] * k[i]
        elif stage == 2:
            for i in range(E.size):
                trial[i] = E[i] * (E[i] * y[i] + dt * k[i])
                total[i] += dt / 3 * E[i] * k[i]
        else:
            for i in range(E.size):
                y[i] = total[i] + dt / 6 * k[i]


def _as_reals(stack: Array) -> Array:
    """A view of complex fields with a row of reals for each."""
    return stack.reshape(len(stack), -1).view(float)


class RK4:
    """Steps y_t = tendency(y) − damping·y, where y is [field, ...] and `damping` has a rate for each mode."""

    def __init__(self, fields: int, damping: Array) -> None:
        self._damping = np.repeat(damping.ravel(), 2)  # for the real and the imaginary part
        self._factor = np.ones_like(self._damping)  # E
        self._dt = 0.0  # the step that E was made for
        self._shape = (fields, *damping.shape)

    @cached_property
    def _work(self) -> Array:
        """The trial state and the running total. They are made when they are needed, and kept until `release`."""
        return np.empty((2, *self._shape), complex)

    @property
    def trial(self) -> Array:
        """The state whose tendency the next stage needs."""
        trial, _ = self._work
        return trial

    def release(self) -> None:
        vars(self).pop("_work", None)

    def stage(self, stage: int, state: Array, rate: Array, dt: float) -> None:
        """From the tendency at this stage, make the next `trial` state or, at the last, the new `state`."""
        if dt != self._dt:
            np.exp(-dt / 2 * self._damping, out=self._factor)
            self._dt = dt
        trial, total = self._work
        _stage(stage, _as_reals(state), _as_reals(rate), _as_reals(trial), _as_reals(total), self._factor, dt)

    def step(self, state: Array, rate: Array, dt: float, tendency: Tendency) -> None:
        for stage in range(STAGES):
            if stage > 0:
                tendency(self.trial, rate, stage)
            self.stage(stage, state, rate, dt)

    # |R(ix)|² = 1 − x⁶/72 + x⁸/576
    def log_gain(self, phase: Array) -> Array:
        return 0.5 * np.log1p(phase**8 / 576 - phase**6 / 72)
