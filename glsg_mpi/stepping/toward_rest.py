"""Damping toward a state other than zero."""

from ..runtime.kernels import Array
from . import Stepper, Tendency

_SHIFTED = 0  # the row of the state that is measured from rest


class DampedTowardRest:
    """Lets `stepper` see the first field less `rest`, so that `rest` is an exact fixed point of the damping."""

    def __init__(self, stepper: Stepper, rest: Array) -> None:
        self._stepper = stepper
        self._rest = rest

    def step(self, state: Array, rate: Array, dt: float, tendency: Tendency) -> None:
        def tendency_of_anomaly(trial: Array, out: Array, stage: int) -> None:
            trial[_SHIFTED] += self._rest  # no stepper reads a trial state's first field again
            tendency(trial, out, stage)

        state[_SHIFTED] -= self._rest
        self._stepper.step(state, rate, dt, tendency_of_anomaly)
        state[_SHIFTED] += self._rest

    def release(self) -> None:
        self._stepper.release()

    def log_gain(self, phase: Array) -> Array:
        return self._stepper.log_gain(phase)
