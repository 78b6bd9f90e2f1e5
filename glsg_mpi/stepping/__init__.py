"""Four-stage time steppers. They know arrays and rates, and no physics."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from ..runtime.kernels import Array

# tendency(state, out, stage) writes d(state)/dt, without the damping, at STAGE_TIMES[stage] of the step.
Tendency = Callable[[Array, Array, int], None]
STAGE_TIMES = (0.0, 0.5, 0.5, 1.0)
STAGE_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)  # of the stages in a step, where there is no damping and no wave
STAGES = len(STAGE_TIMES)
LAST_STAGE = STAGES - 1


class Stepper(ABC):
    """What a model asks of its time stepper. A state is a stack of fields, [field, column, mode]."""

    @property
    @abstractmethod
    def trial(self) -> Array:
        """The state whose tendency the next stage needs."""

    @abstractmethod
    def stage(self, stage: int, state: Array, rate: Array, dt: float, first: int = 0) -> None:
        """From the `rate` at this stage, make the next `trial` state or, at the last, the new `state`.

        `rate` may have only some columns, from the column `first` on, and only those are stepped. It may be
        overwritten.
        """

    @abstractmethod
    def set_damping(self, rates: Array) -> None:
        """Damp each mode at these `rates` from the next step on. It costs nothing if that array is in use already."""

    @abstractmethod
    def release(self) -> None:
        """Free the work arrays until the next step."""

    @abstractmethod
    def log_gain(self, phase: Array) -> Array:
        """The logarithm of what one step makes of a free, undamped wave with ωΔt = `phase`, over the exact wave.

        Its real part is the loss of amplitude, and any imaginary part is the error in the phase.
        """

    def step(self, state: Array, rate: Array, dt: float, tendency: Tendency) -> None:
        """Advance `state` in place. `rate` comes with its tendency, which is stage 0's, and is overwritten."""
        for stage in range(STAGES):
            if stage > 0:
                tendency(self.trial, rate, stage)
            self.stage(stage, state, rate, dt)
