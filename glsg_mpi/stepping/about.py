"""Damping toward a state other than zero."""

from ..runtime.kernels import Array
from . import Stepper, Tendency


class About:
    """Lets `stepper` see the first field less `rest`, so that `rest` is an exact fixed point of the damping."""

    def __init__(self, stepper: Stepper, rest: Array) -> None:
        self._stepper, self._rest = stepper, rest

    def step(self, state: Array, rate: Array, dt: float, tendency: Tendency) -> None:
        def whole(trial: Array, out: Array, stage: int) -> None:
            trial[0] += self._rest  # no stepper reads a trial state's first field again
            tendency(trial, out, stage)

        state[0] -= self._rest
        self._stepper.step(state, rate, dt, whole)
        state[0] += self._rest

    def release(self) -> None:
        self._stepper.release()

    def log_gain(self, phase: Array) -> Array:
        return self._stepper.log_gain(phase)
