"""Rotating shallow water in (q, δ, γ, ū).

The state is [q, δ, γ, σ]. The mean flow rides in the k = 0 places of δ and γ (see `waves`). The linear
potential vorticity σ is carried along only to predict h, whose solve then needs one iteration or none.
"""

import math

import numpy as np

from ..equations import waves
from ..equations.flow import Flow
from ..equations.shallow_water import fluxes, wave_tendencies
from ..parameters.config import LOW_ORDER, Config
from ..runtime.kernels import C2, R2, Array, kernel
from ..spectral.grid import Grid
from ..spectral.helmholtz import Helmholtz
from ..spectral.warmstart import WarmStart
from ..stepping import Stepper
from ..stepping.exponential import Exponential
from ..stepping.limits import Extremes, advective_step
from .model import Model, damping_rate


# σ = εγ − (1 + εK²) h
@kernel
def _linear_pv(sigma: C2, h: C2, gamma: C2, K2: R2, eps: float) -> None:
    for i in range(h.shape[0]):
        for j in range(h.shape[1]):
            sigma[i, j] = eps * gamma[i, j] - (1 + eps * K2[i, j]) * h[i, j]


# rk4: Δt ≤ Δx√ε, and ωΔt ≤ 2.6 for the fastest kept wave.   exponential: Δt ≤ 1.2ε.   slow: no wave limit.
def shallow_water_step(config: Config, spacing: float, largest_K2: float, extremes: Extremes) -> float:
    fastest = float(waves.frequency(extremes.greatest_h * largest_K2, config.eps))
    wave_limit = {
        "rk4": min(spacing * math.sqrt(config.eps), 2.6 / fastest),
        "exponential": 1.2 * config.eps,
        "slow": math.inf,
    }[config.scheme]
    return min(wave_limit, advective_step(spacing, extremes))


class ShallowWater(Model):
    label = "shallow water"
    rows = 4

    def __init__(self, grid: Grid, config: Config) -> None:
        super().__init__(grid, config)
        self.waves = waves.WaveAccount(grid, self.eps)
        self._solver = Helmholtz(grid, self.eps, config.tolerance)
        self._warm = WarmStart(grid, 1)
        self._products = grid.zeros(5)

    def make_stepper(self) -> Stepper:
        if self.config.scheme == "rk4":
            return super().make_stepper()
        damping = damping_rate(self.grid, self.config)
        return Exponential(self.rows, damping, *waves.wave_block(self.grid, self.eps))

    def begin(self, flow: Flow, *, slaved: bool = False) -> None:
        """In a flow that is `slaved` to high order, δ_t and γ_t are no waves."""
        sigma, delta, gamma = waves.to_modes(flow)
        self.restore(np.stack([flow.q, delta, gamma, sigma]), 0.0, 0)
        rate = self.rate()
        if self.config.initial_balance in (None, *LOW_ORDER) and not slaved:
            self.waves.open(*rate[1:3])

    # (q − εΔ) h = 1 + εγ, with mean h = 1
    def _solve_height(self, state: Array, stage: int) -> None:
        q, _, gamma, sigma = state
        h, rhs = self._fields[3:4], self._products[:1]
        waves.height(h[0], sigma, gamma, self.grid.K2, self.eps)
        if self._warm.improve(h, stage, self.dt) and stage:  # the state itself, which outputs see, is always solved for
            return
        np.multiply(gamma.view(float), self.eps, out=rhs[0].view(float))
        self._solver.set_coefficient(q)
        # Stage 0's error enters σ, and so all later guesses, whose extrapolation amplifies it up to the tolerance.
        self._solve(rhs, h, margin=1 if stage else 20)
        self._warm.learn(h, stage, self._solver.guess_error, self.config.tolerance)
        if stage == 0:
            _linear_pv(sigma, h[0], gamma, self.grid.K2, self.eps)

    def _solve(self, rhs: Array, h: Array, margin: float) -> None:
        self._solver.solve(rhs, h, fixed_mean=True, margin=margin)

    def _set_fields(self, state: Array, stage: int) -> None:
        self._solve_height(state, stage)
        waves.velocity(self._fields, state[1], state[2], self.grid.Kx, self.grid.Ky, self.grid.inverse_K2)

    def tendency(self, state: Array, out: Array, stage: int) -> None:
        grid, products = self.grid, [*self._products, out[0]]
        self._set_fields(state, stage)
        self.advect(state[0], self._fields, products, stage, lambda fields, out, _: fluxes(fields, fields, out, 0))
        wave_tendencies(out[3], out, state, self._products, grid.Kx, grid.Ky, self.eps)

    def step_rule(self) -> float:
        spacing, largest_K2 = self.grid.spacing / self.refinement, self.grid.largest_K2 * self.refinement**2
        return shallow_water_step(self.config, spacing, largest_K2, self.extremes)

    def step(self, t_stop: float) -> None:
        super().step(t_stop)
        self.waves.log_left += self._stepper.log_gain(self.waves.omega * self.dt)

    def iterations(self) -> int:
        return self._solver.iterations

    def memory(self) -> dict[str, Array]:
        return {"wave_power": self.waves.power, "wave_log_left": self.waves.log_left}
