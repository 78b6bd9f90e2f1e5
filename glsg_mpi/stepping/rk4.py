"""Classical RK4, with the damping taken exactly through an integrating factor."""

from functools import cached_property

import numpy as np
from numba.extending import register_jitable

from ..runtime.kernels import C3, R2, Array, kernel
from . import Stepper


@register_jitable(inline="always")
def _reals(field: Array, start: int, stop: int) -> Array:
    """A view of these columns of a field as one line of reals."""
    return field[start:stop].reshape(-1).view(np.float64)


# With E = exp(−νΔt/2):
#   y₂ = E(y + ½Δt k₁)     y₃ = E y + ½Δt k₂     y₄ = E(E y + Δt k₃)
#   y ← E²y + Δt/6 (E²k₁ + 2E k₂ + 2E k₃ + k₄)
@kernel
def _stage(stage: int, ys: C3, ks: C3, trials: C3, totals: C3, factor: R2, dt: float, start: int) -> None:
    stop = start + ks.shape[1]
    E = factor[start:stop].reshape(-1)
    for f in range(ys.shape[0]):
        y = _reals(ys[f], start, stop)
        k = _reals(ks[f], 0, stop - start)
        trial = _reals(trials[f], start, stop)
        total = _reals(totals[f], start, stop)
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


class RK4(Stepper):
    """Steps y_t = tendency(y) − damping·y, for so many `fields`. `damping` has a rate for each mode."""

    def __init__(self, fields: int, damping: Array) -> None:
        self._damping = damping
        self._factor = np.repeat(np.ones_like(damping), 2, axis=-1)  # E, for the real and the imaginary part
        self._dt = 0.0  # the step that E was made for
        self._shape = (fields, *damping.shape)

    @cached_property
    def _work(self) -> tuple[Array, Array]:
        """The trial state and the running total. They are made when they are needed, and kept until `release`."""
        return np.empty(self._shape, complex), np.empty(self._shape, complex)

    @property
    def trial(self) -> Array:
        trial, _ = self._work
        return trial

    def set_damping(self, rates: Array) -> None:
        if rates is not self._damping:
            self._damping = rates
            self._dt = 0.0

    def release(self) -> None:
        vars(self).pop("_work", None)

    def stage(self, stage: int, state: Array, rate: Array, dt: float, first: int = 0) -> None:
        if dt != self._dt:
            self._factor = np.repeat(np.exp(-dt / 2 * self._damping), 2, axis=-1)
            self._dt = dt
        trial, total = self._work
        _stage(stage, state, rate, trial, total, self._factor, dt, first)

    # R(ix) = 1 − x²/2 + x⁴/24 + i(x − x³/6),   |R(ix)|² = 1 − x⁶/72 + x⁸/576
    def log_gain(self, phase: Array) -> Array:
        log_amplitude = 0.5 * np.log1p(phase**8 / 576 - phase**6 / 72)
        turn = np.arctan2(phase - phase**3 / 6, 1 - phase**2 / 2 + phase**4 / 24)
        log_gain: Array = log_amplitude + 1j * (turn - phase)
        return log_gain
