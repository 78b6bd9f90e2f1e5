"""The step that the momentum form's scheme `exponential` takes while its flow has strong gravity waves.

Linear waves are exact at any step, but what they do to each other and to the eddies is not.
"""

import numpy as np

from .attachment import Attachment
from .shallow_water import EXPONENTIAL_PHASE, ShallowWater

# These two keep a flow that is all waves to about 0.1 %. With a share of 0.01 and a phase of 1.5, it was off by 2 %.
_UNRESOLVED_SHARE = 1e-3  # of the flow's energy, which may be in faster waves
_MOST_PHASE = 1.0  # ωΔt of the others
_STEPS_BETWEEN_LOOKS = 8
_ROUND_OFF = 1e-14
_NO_LIMIT = 1e300  # since a checkpoint holds no infinity


class WaveStep(Attachment):
    """Looks at the waves of `model` every few steps, and limits its step by them."""

    def __init__(self, model: ShallowWater, *, is_forced: bool) -> None:
        """A forcing may start any wave from rest, so with one the steps begin short, and at most double each time."""
        super().__init__()
        self._model = model
        self._is_forced = is_forced
        omega = model.waves.omega
        if omega[0] == 0:  # with no rotation in the middle, the longest wave takes the inertial oscillation's place
            self.longest_step = EXPONENTIAL_PHASE / float(omega[1])
        self.totals = {"wave_step": 0.0, "next_wave_look": 0}  # the step is 0 until the first look

    def step_rule(self) -> float:
        if not self.totals["wave_step"]:
            shortest = _MOST_PHASE / float(self._model.waves.omega[-1])
            return shortest if self._is_forced else min(self._step_for_waves(), self.longest_step)
        return min(self.totals["wave_step"], self.longest_step)

    def end_step(self) -> None:
        model = self._model
        if model.steps < self.totals["next_wave_look"]:
            return
        step = self._step_for_waves()
        doubled = 2 * self.step_rule()
        is_held_back = self._is_forced and doubled < min(step, model.step_rule(), self.longest_step)
        self.totals["wave_step"] = doubled if is_held_back else step
        self.totals["next_wave_look"] = model.steps + (1 if is_held_back else _STEPS_BETWEEN_LOOKS)

    def _step_for_waves(self) -> float:
        model = self._model
        by_shell = model.grid.shell_sums(model.squared_sizes_of_waves(model.wave_rates()))
        from_shell_on = np.cumsum(by_shell[::-1])[::-1]
        must_be_resolved = from_shell_on > _UNRESOLVED_SHARE * model.flow_size() ** 2 + _ROUND_OFF**2
        fastest = float(model.waves.omega[must_be_resolved].max(initial=0))
        return _MOST_PHASE / fastest if fastest else _NO_LIMIT
