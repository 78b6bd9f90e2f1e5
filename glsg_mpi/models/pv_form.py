"""The paper's form of shallow water, in (q, δ, γ, ū). It needs q > 0 and f > 0.

The state is [q, δ, γ, σ]. The mean flow rides in the k = 0 places of δ and γ (see `waves`). The linear
potential vorticity σ is carried along only to predict h, whose solve then needs one iteration or none.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..equations import waves
from ..equations.energy import EnergyGradient
from ..equations.flow import WITHOUT_POSITIVE_Q, Flow
from ..equations.products import advection, fluxes
from ..equations.rows import FieldRow, FluxRow, StateRow
from ..equations.shallow_water import wave_tendencies
from ..errors import ComputationError
from ..parameters.config import Config
from ..runtime.kernels import C2, R2, Array, kernel
from ..spectral.engine import Sink, Source, Work
from ..spectral.helmholtz import Helmholtz, NotPositive
from ..spectral.plane.columns import trim_columns
from ..spectral.plane.grid import as_plane
from ..spectral.space import Space
from ..spectral.warmstart import KickedWarmStart, WarmStart
from ..stepping import Stepper
from ..stepping.exponential_pair import ExponentialPair
from ..stepping.limits import Extremes, ExtremesFinder, advective_step
from .shallow_water import EXPONENTIAL_PHASE, RK4_MOST_PHASE, ShallowWater

# Stage 0's error enters σ, and so all later guesses, whose extrapolation amplifies it up to the tolerance.
_STAGE_0_MARGIN = 20  # how much more tightly it is solved


# σ = εγ − (1 + εK²) h
@kernel
def _linear_pv(sigma: C2, h: C2, gamma: C2, K2: R2, eps: float) -> None:
    for i in range(h.shape[0]):
        for j in range(h.shape[1]):
            sigma[i, j] = eps * gamma[i, j] - (1 + eps * K2[i, j]) * h[i, j]


# rk4: Δt ≤ Δx√ε, and ωΔt ≤ 2.6 for the fastest kept wave.   exponential: Δt ≤ 1.2ε.   slow: no wave limit.
def pv_form_step(config: Config, spacing: float, largest_K2: float, extremes: Extremes) -> float:
    """The longest step that the scheme allows, on a grid of this `spacing` whose finest mode has `largest_K2`."""
    fastest = float(waves.frequency(extremes.greatest_h * largest_K2, config.eps))
    wave_limit = {
        "rk4": min(spacing * math.sqrt(config.eps), RK4_MOST_PHASE / fastest),
        "exponential": EXPONENTIAL_PHASE * config.eps,  # `held_waves.py` shortens it for faster waves
        "slow": math.inf,
    }[config.scheme]
    return min(wave_limit, advective_step(spacing, extremes))


# (ε∇^⊥·F − qR)/h
def _forcing_of_q(fields: Array, out: Array, _: slice) -> None:
    eps_curl_F, q, R, h = fields
    (q_t,) = out
    np.divide(eps_curl_F - q * R, h, out=q_t)


class PvForm(ShallowWater):
    """That form on a flat f-plane."""

    rows = 4

    def __init__(self, grid: Space, config: Config) -> None:
        super().__init__(grid, config)
        self._solver = Helmholtz(self.step_grid, self.eps, config.tolerance)
        self._warm = WarmStart(grid, components=1)
        self.surface = grid.zeros()  # of the latest stage; on a flat bottom that is h
        self._solver_has_q = False  # of the latest stage
        self._energy_products: Array | None = None  # they are kept once `energy_gradient` has been asked for
        self._energy_gradient: EnergyGradient | None = None
        self._rhs = grid.zeros()
        self._rate_blocks: dict[int, Array] = {}

    def make_stepper(self) -> Stepper:
        if self.config.scheme == "rk4":
            return super().make_stepper()
        block = waves.wave_block(self.grid, self.eps)
        return ExponentialPair(self.rows, self.small_scale_damping.rates, block.upper, block.lower)

    def state_of(self, flow: Flow) -> Array:
        sigma, delta, gamma = waves.to_modes(flow)
        return np.stack([flow.q, delta, gamma, sigma])

    def wave_rates(self) -> Array:
        """δ_t and γ_t."""
        return self.rate()[StateRow.WAVES]

    def squared_sizes_of_waves(self, wave_rates: Array) -> Array:
        grid = self.grid
        return waves.peak_divergence2(grid, self.eps, *wave_rates) * np.where(grid.K2 > 0, grid.inverse_K2, 1)

    # q_t += (ε∇^⊥·F − qR)/h     δ_t += ∇·F     γ_t += ∇^⊥·F − ΔR     ū_t += mean F     σ_t += ε∇^⊥·F − R
    def tendency_of_forcing(self, flow: Flow, force: Array, source: Array) -> Array:
        grid = self.grid
        curl = grid.curl(force)
        terms = np.empty_like(self.state)
        grid.pipe([self.eps * curl, flow.q, source, flow.h], _forcing_of_q, [terms[StateRow.Q]])
        terms[StateRow.DELTA] = grid.div(force)
        terms[StateRow.GAMMA] = curl + grid.K2 * source
        terms[StateRow.SIGMA] = self.eps * curl - source
        grid.set_mean(terms[StateRow.WAVES], grid.local_mean(force))
        return terms

    # (q − εΔ) h = 1 + εγ, with mean h = 1
    def _solve_height(self, state: Array, stage: int) -> None:
        """Find the h of `state`. σ gives a guess, and at stage 0 is then set to agree with h."""
        q, _, gamma, sigma = state
        h = self.surface
        waves.height(h, sigma, gamma, self.grid.K2, self.eps)
        guess_will_do = self._warm.improve(h, stage, self.dt)
        must_solve = stage == 0 or not guess_will_do  # the state itself, which outputs see, is always solved for
        self._solver_has_q = must_solve
        if not must_solve:
            return
        rhs = self._rhs
        np.multiply(gamma.view(float), self.eps, out=rhs.view(float))
        self._solver.set_coefficient(q)
        self._solve(rhs, h, margin=_STAGE_0_MARGIN if stage == 0 else 1)
        self._warm.learn(h, stage, self._solver.guess_error, self._solver.tolerance)
        if stage == 0:
            _linear_pv(sigma, h, gamma, self.grid.K2, self.eps)

    def _solve(self, rhs: Array, h: Array, margin: float) -> None:
        """Improve the guess `h` in place. Its mean stays 1, so the constant in `rhs` does not matter."""
        self._solver.solve(rhs[None], h[None], usual=1.0, fixed_mean=True, margin=margin)

    def fields_of(self, state: Array) -> Source:
        """The source of (u, v, ζ, η) of `state`, whose height has been solved for."""
        return waves.fields_of(self.grid, self.surface, state[StateRow.DELTA], state[StateRow.GAMMA])

    def expect_kicks(self) -> None:
        self._warm = KickedWarmStart(self.grid, components=1)

    def q_anomaly_on_grid(self, state: Array) -> Array:
        """q − 1 at the points, for the `state` of the latest stage."""
        if not self._solver_has_q:
            self._solver.set_coefficient(state[StateRow.Q])
            self._solver_has_q = True
        return self._solver.q_anomaly_on_grid

    def energy_gradient(self) -> EnergyGradient:
        """That of the state now. From the first call on, the tendency keeps the products for it."""
        self.rate()
        if self._energy_products is None:
            self._energy_products = self.grid.zeros(3)
            self._form_tendency(self.state, [], lambda *_: None, self._energy_products)
        if self._energy_gradient is None:
            self._energy_gradient = EnergyGradient.from_products(self.stage_flow(self.state), self._energy_products)
        return self._energy_gradient

    def stage_flow(self, state: Array) -> Flow:
        fields = self.grid.empty(FieldRow.COUNT)
        self.fields_of(state).visit(fields, 0)
        h = fields[FieldRow.ETA]
        self.grid.set_mean(h, self.grid.local_mean(h) + 1)
        return Flow(self.grid, self.eps, h, fields[FieldRow.VELOCITY], state[StateRow.Q], self.terrain)

    def tendency(self, state: Array, out: Array, stage: int) -> None:
        finder = ExtremesFinder(self.step_grid)

        def find_extremes(fields: Array, _products: Array, _span: slice) -> None:
            finder.see(fields, fields[FieldRow.ETA])

        def store(rate: Array, first: int) -> None:
            out[:, first : first + rate.shape[1]] = rate

        self._solve_height(state, stage)
        self._form_tendency(state, [find_extremes], store, self._energy_products)
        self._energy_gradient = None
        if stage == 0:
            self.extremes = finder.extremes()

    def _take_stage(self, stage: int) -> None:
        """The same as any model does, but the tendency is never stored: each block is stepped while in the cache."""
        trial = self._stepper.trial
        self._solve_height(trial, stage)
        self._begin_stage(trial, stage)
        more_work = [work for attachment in self.attachments for work in attachment.work_on_grid()]
        self._form_tendency(trial, more_work, partial(self._finish_stage, trial, stage))

    def _form_tendency(
        self, state: Array, more_work: list[Work], use: Callable[[Array, int], None], kept: Array | None = None
    ) -> None:
        """Find the tendency of `state`, whose height has been solved for, in one pass of the transforms.

        `more_work` follows the products, at each block of points. `use(rate, first)` gets each block of the tendency.
        `kept` gets the products (ηu, ηv, |u|²/2).
        """
        grid = as_plane(self.step_grid)

        def multiply(fields: Array, products: Array, span: slice) -> None:
            fluxes(fields, fields, products, 0)
            advection(fields, products)
            for work in more_work:
                work(fields, products, span)

        def assemble(products: Array, first: int) -> None:
            rate = self._rate_block(products.shape[1])
            trim_columns(products[-1], rate[StateRow.Q], grid.tops[first:])
            wave_tendencies(products, first, rate[StateRow.SIGMA], rate, state, grid.Kx, grid.Ky, grid.tops, self.eps)
            use(rate, first)
            if kept is not None:
                for lines, field in zip(products[FluxRow.OF_THE_ENERGY], kept, strict=True):
                    trim_columns(lines, field[first:], grid.tops[first:])

        inputs = [self.fields_of(state), grid.source_of_grad(state[StateRow.Q])]
        grid.pipe(inputs, multiply, [Sink(FluxRow.COUNT + 1, assemble, FluxRow.VECTORS)])

    def _rate_block(self, columns: int) -> Array:
        """Room for the tendency of so many columns."""
        if columns not in self._rate_blocks:
            self._rate_blocks[columns] = np.empty_like(self.state[:, :columns], order="C")
        return self._rate_blocks[columns]

    def step_rule(self) -> float:
        spacing = self.grid.spacing / self.refinement
        largest_K2 = self.grid.largest_K2 * self.refinement**2
        return pv_form_step(self.config, spacing, largest_K2, self.extremes)

    def _advice_on(self, error: ComputationError) -> str:
        if isinstance(error, NotPositive):
            return f"This form needs q > 0. {WITHOUT_POSITIVE_Q}"
        return super()._advice_on(error)

    def iterations(self) -> int:
        return self._solver.iterations
