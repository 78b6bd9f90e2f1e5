"""The free gravity waves that shallow water holds: how long a step they allow, and what the steps do to them.

The size of any motion is given as a speed here: √(mean(|u|² + η²/ε)), whose square is 2/ε times its energy.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..equations import waves
from ..equations.flow import Flow, squared_height
from ..runtime.kernels import Array
from ..stepping.exponential import phase_that_damps
from .attachment import Attachment, numbered
from .forcing import Forcing, OwnForcing
from .linear_forcing import Relaxation
from .shallow_water import EXPONENTIAL_PHASE, ShallowWater

_STEPS_BETWEEN_CENSUSES = 16
_STEPS_BETWEEN_CENSUSES_OF_STRONG_WAVES = 4  # which may steepen quickly

# The error that the scheme exponential may make in the waves is a share of them, within two shares of the whole flow.
_SHARE_OF_THE_WAVES = 0.01
_MOST_SHARE_OF_THE_FLOW = 2e-4  # so that strong waves get a step that also keeps their harmonics
_LEAST_SHARE_OF_THE_FLOW = 1e-6
_ROUND_OFF = 1e-14

# A wave that meets eddies, the ground or other waves gets a relative error of about (ωΔt/2.3)¹².
_PHASE_OF_WHOLE_ERROR = 2.3
_POWER_OF_PHASE = 12
_LEAST_STEPS_AHEAD = 50
_RUNGS_TO_HALF_A_STEP = 32
_LEAST_PHASE = 1e-4  # of a step; in a shorter one, the change of the rates may be mostly noise


class WaveErrors(NamedTuple):
    """The rms errors that the steps have made in the free waves, each as a share of the rms of the whole field."""

    velocity: float
    height: float
    divergence: float


class HeldWaves(Attachment):
    """Takes a census of the free waves of `model` every few steps, so that it sees those that arise on the way too.

    For each shell of each vertical mode, `_held` is the squared size that its waves would have after exact steps.
    `_left` is the complex factor by which the real steps have damped and delayed them.
    """

    since_format = 6

    def __init__(self, model: ShallowWater, forcings: Sequence[Forcing]) -> None:
        """A user's own forcing may make waves at any moment, so with one there is a census at every step."""
        super().__init__()
        self._model = model
        self._has_own_forcing = any(isinstance(forcing, OwnForcing) for forcing in forcings)
        self._rates_before: Array | None = None  # the `wave_rates` at the start of a step that takes a census

        self._omega = model.waves.omega
        self._K2 = model.waves.K2
        # Of a wave's energy. With no rotation there is no wave at k = 0.
        self._share_in_height = model.waves.wave_K2 / np.maximum(2 * model.eps * self._omega**2, np.finfo(float).tiny)
        self._damping_rates = model.small_scale_damping.rates
        self._decay_rate = self._physical_decay_rate()

        self._held = np.zeros(self._omega.size)
        self._left = np.ones(self._omega.size, complex)
        kept = {"held_waves": self._held, "held_real": self._left.real, "held_imaginary": self._left.imag}
        for name, values in kept.items():
            by_vertical_mode = values.reshape(model.grid.layers.count, -1)
            self.spectra.update({numbered(name, mode): shells for mode, shells in enumerate(by_vertical_mode)})
        self.totals = {"next_census": 0}

    # 2D + 2(r + νK²)(1 − p) + 2k p, with the share p of the energy that is in the height
    def _physical_decay_rate(self) -> Array:
        """The rate at which the damping D, a drag r, a viscosity ν and a relaxation k take each shell's wave energy."""
        grid = self._model.grid
        config = self._model.config
        modes = np.maximum(grid.shell_sums(np.ones(grid.shape)), 1)
        damping = np.tile(grid.shell_sums(self._damping_rates) / modes, grid.layers.count)
        friction = ((config.drag or 0) + (config.viscosity or 0) * self._K2) * (1 - self._share_in_height)
        relaxation = (config.relaxation or 0) * self._share_in_height
        return 2 * (damping + friction + relaxation)

    def begin_step(self) -> None:
        model = self._model
        if model.steps >= self.totals["next_census"]:
            self._rates_before = model.wave_rates().copy()
        if model.small_scale_damping.rates is not self._damping_rates:
            self._damping_rates = model.small_scale_damping.rates
            self._decay_rate = self._physical_decay_rate()

    def end_step(self) -> None:
        model = self._model
        log_error = model.log_gain_of_waves()
        if self._rates_before is not None:
            self._take_census(self._rates_before, np.exp(log_error + 1j * self._omega * model.dt))
            self._plan_the_next_steps(model.flow_size())
            self._rates_before = None
        # A step that would make a wave grow blows the run up, unless a damping outweighs that.
        self._left *= np.exp(np.minimum(log_error.real, 0) + 1j * log_error.imag)
        self._held *= np.exp(-self._decay_rate * model.dt)

    def _squared_sizes(self, wave_rates: Array) -> Array:
        """In each shell, the squared size of the free waves that have these rates."""
        model = self._model
        return model.waves.sums(model.squared_sizes_of_waves(wave_rates))

    # A step multiplies the rates of a free wave by its gain G, and so changes them by (G − 1) times themselves.
    def _take_census(self, rates_before: Array, gain: Array) -> None:
        """Add any new waves. The rates of a balanced or a steadily forced flow hardly change, and so hardly count."""
        change = self._model.wave_rates() - rates_before
        # A wave that turns a whole circle in a step does not change either, and so cannot be told from the slow flow.
        least_change = np.where(self._omega * self._model.dt > np.pi, 1, _LEAST_PHASE)
        found = self._squared_sizes(change) / np.maximum(abs(gain - 1), least_change) ** 2
        has_new = found > self._held
        old_share = self._held[has_new] / found[has_new]
        self._left[has_new] = 1 + old_share * (self._left[has_new] - 1)  # the new ones are still whole
        self._held[has_new] = found[has_new]

    def _plan_the_next_steps(self, flow_size: float) -> None:
        """Decide when to take the next census."""
        are_strong = _SHARE_OF_THE_WAVES * math.sqrt(self._held.sum()) > _MOST_SHARE_OF_THE_FLOW * flow_size
        pause = _STEPS_BETWEEN_CENSUSES_OF_STRONG_WAVES if are_strong else _STEPS_BETWEEN_CENSUSES
        self.totals["next_census"] = self._model.steps - 1 + (1 if self._has_own_forcing else pause)

    def _least_size(self, flow_size: float) -> float:
        """The size of waves that are too small to matter, or to be told from noise."""
        model = self._model
        noise = model.config.tolerance if model.terrain else _ROUND_OFF  # a flat layer's solves are exact at rest
        return max(_LEAST_SHARE_OF_THE_FLOW * flow_size, noise)

    # Of a wave of size s, mean η² = εp s², mean |u|² = (1 − p) s² and mean δ² = K² s²/2.
    def errors(self, flow: Flow) -> WaveErrors:
        """What the steps have done so far to the waves of `flow`, which is the model's own."""
        grid = flow.grid
        lost = self._held * abs(1 - self._left) ** 2
        least_size = self._least_size(self._model.flow_size()) / _SHARE_OF_THE_WAVES

        def share_of(rms: float, weights: Array) -> float:
            # A standing wave passes through zero, and a lost one is not in the field at all.
            size = max(rms, math.sqrt(weights @ self._held), least_size)
            return math.sqrt(weights @ lost) / size

        return WaveErrors(
            velocity=share_of(grid.rms(flow.u), 1 - self._share_in_height),
            height=share_of(math.sqrt(squared_height(flow) / flow.eps), self._share_in_height),
            divergence=share_of(grid.rms(flow.delta), self._K2 / 2),
        )


class HeldWavesOfPvForm(HeldWaves):
    """In the paper's form, `exponential` removes the waves that are too fast for its step. So they set the step."""

    def __init__(self, model: ShallowWater, forcings: Sequence[Forcing]) -> None:
        super().__init__(model, forcings)
        grid = model.grid
        self._relaxations = [forcing for forcing in forcings if isinstance(forcing, Relaxation)]
        outer_K2 = ((np.arange(self._omega.size) + 0.5) / grid.k0) ** 2
        self._greatest_omega = waves.frequency(np.minimum(outer_K2, grid.largest_K2), model.eps)
        self.totals["wave_step"] = 0.0  # the longest step, which is 0 until the first census

    def step_rule(self) -> float:
        model = self._model
        if model.config.scheme != "exponential":
            return math.inf
        if self.totals["wave_step"]:
            return self.totals["wave_step"]
        if self._has_own_forcing:  # which may start any wave
            return 1 / float(self._greatest_omega[-1])
        return self._longest_step_for(self._squared_sizes(self._first_rates()), model.flow_size())

    # A source R adds −ΔR to γ_t.
    def _first_rates(self) -> Array:
        """δ_t and γ_t before any census, with those of a relaxation, which sets in at once and so starts waves."""
        model = self._model
        delta_t, gamma_t = model.wave_rates()
        for relaxation in self._relaxations:
            relaxation.renew(model)
            source = relaxation.source(model.stage_flow(model.state), model.t)
            assert source is not None
            gamma_t = gamma_t - model.grid.laplacian(source)
        return np.stack([delta_t, gamma_t])

    def _plan_the_next_steps(self, flow_size: float) -> None:
        super()._plan_the_next_steps(flow_size)
        self.totals["wave_step"] = self._longest_step_for(self._held, flow_size)

    def _longest_step_for(self, held: Array, flow_size: float) -> float:
        """The longest step that keeps waves with these squared sizes to within the error that is allowed."""
        model = self._model
        allowed = min(_SHARE_OF_THE_WAVES * math.sqrt(held.sum()), _MOST_SHARE_OF_THE_FLOW * flow_size)
        allowed = max(allowed, self._least_size(flow_size))

        size_from_shell_on = np.sqrt(np.cumsum(held[::-1])[::-1])
        must_be_kept = size_from_shell_on > allowed
        relative_error = allowed / size_from_shell_on[must_be_kept]
        steps_ahead = max(_LEAST_STEPS_AHEAD, 2 * model.steps)  # and not to the end, which may yet be moved
        accurate_phase = _PHASE_OF_WHOLE_ERROR * relative_error ** (1 / _POWER_OF_PHASE)
        phase = np.minimum(accurate_phase, phase_that_damps(relative_error / steps_ahead))

        usual_step = EXPONENTIAL_PHASE * model.eps
        step = (phase / self._greatest_omega[must_be_kept]).min(initial=usual_step)
        # Each new length of step needs new coefficients, so it is taken from a ladder.
        rung = math.ceil(_RUNGS_TO_HALF_A_STEP * math.log2(usual_step / step))
        return float(usual_step / 2 ** (rung / _RUNGS_TO_HALF_A_STEP))
