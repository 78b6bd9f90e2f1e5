"""The step that the momentum form's scheme `exponential` takes while its flow has strong gravity waves.

Linear waves are exact at any step, but what they do to each other and to the eddies is not. In layers the
first vertical mode is left out, since it may be so fast that nothing else feels its waves.
"""

import numpy as np

from ..runtime.kernels import Array
from .attachment import Attachment
from .shallow_water import EXPONENTIAL_PHASE, ShallowWater

# These two keep a flow that is all waves to about 0.1 %. With a share of 0.01 and a phase of 1.5, it was off by 2 %.
_UNRESOLVED_SHARE = 1e-3  # of the flow's energy, which may be in faster waves
_MOST_PHASE = 1.0  # ωΔt of the others
# On the sphere, these keep the divergence to a few percent.
_FILTERED_SHARE = 2e-3  # of the mean δ², which may be in waves that the step's filter removes
_UNFILTERED_PHASE = 2.6  # ωΔt of the others
_LEAST_DIVERGENCE = 1e-5  # of the flow's size; a smaller one may be the rounding of mixed precision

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
        self._counted = model.waves.after_first_mode
        self._omega = omega = model.waves.omega[self._counted]
        self._fastest_first = np.argsort(omega, kind="stable")[::-1]
        if omega[0] == 0:  # with no rotation in the middle, the longest wave takes the inertial oscillation's place
            self.longest_step = EXPONENTIAL_PHASE / float(omega[1])
        self.totals = {"wave_step": 0.0, "next_wave_look": 0}  # the step is 0 until the first look

    def step_rule(self) -> float:
        if not self.totals["wave_step"]:
            shortest = _MOST_PHASE / float(self._omega.max())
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
        by_shell = model.waves.sums(model.squared_sizes_of_waves(model.wave_rates()))[self._counted]
        step = self._step_that_resolves(by_shell, _UNRESOLVED_SHARE * model.flow_size() ** 2, _MOST_PHASE)
        if model.grid.geometry.is_flat:
            return step
        # A start on the sphere is not balanced, so waves too weak for that rule may still make most of its δ.
        delta = model.stage_flow(model.state).delta
        in_waves = model.waves.K2[self._counted] * by_shell / 2
        mean_square = max(model.grid.inner(delta, delta), in_waves.sum())  # a standing wave passes through zero
        negligible = _FILTERED_SHARE * mean_square + (_LEAST_DIVERGENCE * model.flow_size()) ** 2
        return min(step, self._step_that_resolves(in_waves, negligible, _UNFILTERED_PHASE))

    def _step_that_resolves(self, by_shell: Array, negligible: float, phase: float) -> float:
        """The step in which no waves turn by more than this `phase`, save the fastest, up to a `negligible` sum."""
        with_all_faster = np.cumsum(by_shell[self._fastest_first])
        must_be_resolved = with_all_faster > negligible + _ROUND_OFF**2
        fastest = float(self._omega[self._fastest_first][must_be_resolved].max(initial=0))
        return phase / fastest if fastest else _NO_LIMIT
