"""Four-stage time steppers. They know arrays and rates, and no physics."""

from collections.abc import Callable
from typing import Protocol

from ..runtime.kernels import Array

# tendency(state, out, stage) writes d(state)/dt, without the damping, at STAGE_TIMES[stage] of the step.
Tendency = Callable[[Array, Array, int], None]
STAGE_TIMES = (0.0, 0.5, 0.5, 1.0)
STAGES = len(STAGE_TIMES)
LAST_STAGE = STAGES - 1


class Stepper(Protocol):
    """What a model asks of its time stepper. A state is a stack of fields."""

    def step(self, state: Array, rate: Array, dt: float, tendency: Tendency) -> None:
        """Advance `state` in place. `rate` comes with its tendency, which is stage 0's, and is overwritten."""

    def release(self) -> None:
        """Free the work arrays until the next step."""

    def log_gain(self, phase: Array) -> Array:
        """The logarithm of what one step leaves of a free, undamped wave with ωΔt = `phase`."""
