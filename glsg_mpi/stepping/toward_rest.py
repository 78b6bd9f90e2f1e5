"""Damping toward a state other than zero."""

from ..runtime.kernels import Array
from . import LAST_STAGE, Stepper

_SHIFTED = 0  # the row of the state that is measured from rest


class DampedTowardRest(Stepper):
    """Lets `stepper` see the first field less `rest`, so that `rest` is an exact fixed point of the damping."""

    def __init__(self, stepper: Stepper, rest: Array) -> None:
        self._stepper = stepper
        self._rest = rest

    @property
    def trial(self) -> Array:
        return self._stepper.trial

    def stage(self, stage: int, state: Array, rate: Array, dt: float, first: int = 0) -> None:
        block = slice(first, first + rate.shape[1])
        if stage == 0:
            state[_SHIFTED, block] -= self._rest[block]
        self._stepper.stage(stage, state, rate, dt, first)
        result = state if stage == LAST_STAGE else self.trial  # no stepper reads a trial state's first field again
        result[_SHIFTED, block] += self._rest[block]

    def release(self) -> None:
        self._stepper.release()

    def log_gain(self, phase: Array) -> Array:
        return self._stepper.log_gain(phase)
