"""What the two forms of shallow water share. `pv_form.py` has the paper's, and `momentum_form.py` the other."""

import math

import numpy as np

from ..equations.energy import EnergyGradient, energy_gradient
from ..equations.flow import Flow, squared_height
from ..equations.terrain import middle_f
from ..equations.waves import WaveAccount
from ..parameters.config import Config
from ..parameters.constants import LOW_ORDER
from ..runtime.kernels import Array
from ..spectral.space import Space
from .model import Model

RK4_MOST_PHASE = 2.6  # ωΔt of the fastest wave; RK4 is stable up to 2√2
EXPONENTIAL_PHASE = 1.2  # ωΔt of the inertial oscillation, which keeps the longest waves


class ShallowWater(Model):
    """Shallow water in either form. `waves` keeps the account of what its steps do to free waves."""

    label = "shallow water"

    def __init__(self, grid: Space, config: Config) -> None:
        super().__init__(grid, config)
        self.waves = WaveAccount(grid, self.eps, middle_f(self.terrain))
        self._log_gain = np.zeros_like(self.waves.omega)
        self._dt_of_log_gain = 0.0

    def state_of(self, flow: Flow) -> Array:
        """The model's state for this `flow`."""
        raise NotImplementedError

    def wave_rates(self) -> Array:
        """The part of the tendency now in which the gravity waves show."""
        raise NotImplementedError

    def squared_sizes_of_waves(self, wave_rates: Array) -> Array:
        """For each mode, the mean of |u|² + η²/ε in the free waves that have these `wave_rates`."""
        raise NotImplementedError

    def tendency_of_forcing(self, flow: Flow, force: Array, source: Array) -> Array:
        """What a `force` in u_t and a `source` in h_t add to the tendency of the state that has this `flow`."""
        raise NotImplementedError

    def expect_kicks(self) -> None:
        """Prepare for a force that jumps from step to step."""

    def energy_gradient(self) -> EnergyGradient:
        """That of the state now."""
        return energy_gradient(self.stage_flow(self.state))

    def flow_size(self) -> float:
        """√mean(|u|² + η²/ε) now, whose square is 2/ε times the energy of a weak flow."""
        flow = self.stage_flow(self.state)
        return math.hypot(self.grid.rms(flow.u), math.sqrt(squared_height(flow) / self.eps))

    # A wave's peak δ is K times its size.
    def begin(self, flow: Flow, *, slaved: bool = False) -> None:
        """Start from `flow`, and note its free waves, which show in its rates of change.

        In a flow that is `slaved`, or was balanced to high order, those rates are no waves, and none are noted.
        """
        self.restore(self.state_of(flow), t=0.0, steps=0)
        rates = self.wave_rates()
        if self.config.initial_balance in (None, *LOW_ORDER) and not slaved:
            self.waves.note_start(self.grid.K2 * self.squared_sizes_of_waves(rates))

    def step(self, t_stop: float) -> None:
        super().step(t_stop)
        self.waves.note_step(self.log_gain_of_waves())

    def log_gain_of_waves(self) -> Array:
        """The `Stepper.log_gain` of the latest step, for the free waves of each shell."""
        if self._dt_of_log_gain != self.dt:
            self._log_gain = self._stepper.log_gain(self.waves.omega * self.dt)
            self._dt_of_log_gain = self.dt
        return self._log_gain

    def forget_gain_of_waves(self) -> None:
        """Take note that a step of the same length now does something else to them."""
        self._dt_of_log_gain = 0.0

    def memory(self) -> dict[str, Array]:
        return {"wave_power": self.waves.power, "wave_log_left": self.waves.log_left}
