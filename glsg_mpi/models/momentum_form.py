"""Shallow water in (η, u), for flows of any strength and for any f. Its equations are in `equations/momentum.py`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..equations.flow import Flow
from ..equations.momentum import Momentum, momentum_operators
from ..equations.rows import FieldRow
from ..equations.terrain import Terrain
from ..errors import ComputationError
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.engine import Work
from ..spectral.space import Space
from ..stepping import Stepper
from ..stepping.exponential import Exponential, removing_fast_waves
from ..stepping.krogstad import Krogstad
from ..stepping.limits import DriedOut, ExtremesFinder
from .momentum_steps import ExplicitTerms, momentum_form_step
from .shallow_water import ShallowWater
from .sponge import Sponge


class MomentumForm(ShallowWater):
    """The state is the `operators`' z. With `rk4` the tendency is whole, and otherwise the stepper takes L."""

    rows = Momentum.rows

    def __init__(self, grid: Space, config: Config, terrain: Terrain | None = None) -> None:
        self.terrain = terrain
        self.operators = momentum_operators(grid.with_precision(config.precision), config.eps, terrain)
        self._explicit = ExplicitTerms.of(terrain, config.eps, grid.layers.greatest_speed)
        super().__init__(grid, config)
        self._has_L_in_tendency = config.scheme == "rk4"
        self._sponge: Sponge | None = None

    def make_stepper(self) -> Stepper:
        if self.config.scheme == "rk4":
            return super().make_stepper()
        scheme = Exponential if self.grid.geometry.is_flat else Krogstad
        return scheme(self.operators, self.small_scale_damping.rates, self._log_filter)

    def _log_filter(self, phase: Array, dt: float) -> Array:
        log_H = self._explicit.log_filter(phase, dt)
        return log_H + removing_fast_waves(phase, dt) if self.config.scheme == "slow" else log_H

    def _take_step(self, t_stop: float, steps_left: int) -> None:
        """The filter of a long step follows the flow."""
        if isinstance(self._stepper, Exponential):
            before, self._explicit = self._explicit, self._explicit.following(self.extremes)
            if self._explicit != before:
                self._stepper.renew_filter()
                self.forget_gain_of_waves()
        super()._take_step(t_stop, steps_left)

    def add_sponge(self, sponge: Sponge) -> None:
        """Let the terms of the `sponge` ride along in each pass."""
        self._sponge = sponge
        self._explicit = replace(self._explicit, sponge_rate=sponge.greatest_rate)
        self.attachments.append(sponge)
        self._rate_is_current = False

    def state_of(self, flow: Flow) -> Array:
        return self.operators.state(flow)

    def stage_flow(self, state: Array) -> Flow:
        return self.operators.flow_on(self.grid, state)

    def potential_vorticity_now(self) -> Array:
        return self.stage_flow(self.state).q

    def tendency(self, state: Array, out: Array, stage: int) -> None:
        finder = ExtremesFinder(self.step_grid)

        def find_extremes(fields: Array, _products: Array, _span: slice) -> None:
            finder.see(fields, fields[FieldRow.ETA])

        def store(rate: Array, first: int) -> None:
            out[:, first : first + rate.shape[1]] = rate

        self._form_tendency(state, store, find_extremes)
        if stage == 0:
            self.extremes = finder.extremes()

    def _take_stage(self, stage: int) -> None:
        """The same as any model does, but the tendency is never stored: each block is stepped while in the cache."""
        trial = self._stepper.trial
        self._begin_stage(trial, stage)
        self._form_tendency(trial, partial(self._finish_stage, trial, stage))

    def _form_tendency(self, state: Array, use: Callable[[Array, int], None], see: Work | None = None) -> None:
        sponge = self._sponge.work if self._sponge else None
        self.operators.tendency(state, use, with_L=self._has_L_in_tendency, see=see, sponge=sponge)

    def tendency_of_forcing(self, flow: Flow, force: Array, source: Array) -> Array:
        return self.operators.of_forcing(force, source)

    def wave_rates(self) -> Array:
        rate = self.rate()
        return rate if self._has_L_in_tendency else rate + self.operators.L(self.state)

    # The waves in z are −L z_t/ω².
    def squared_sizes_of_waves(self, wave_rates: Array) -> Array:
        operators = self.operators
        fields = operators.dimensionless(operators.L(wave_rates))
        squares: Array = (fields.real**2 + fields.imag**2).sum(axis=0) * operators.over_frequencies**4 / self.eps
        return squares

    def _advice_on(self, error: ComputationError) -> str:
        if isinstance(error, DriedOut):
            return "The equations need h > 0. Weaken the flow or deepen the layer; if a bore rings, add a viscosity."
        return "Try a smaller dt_factor, a finer grid, or for bores a viscosity."

    def step_rule(self) -> float:
        spacing = self.grid.spacing / self.refinement
        largest_K2 = self.grid.largest_K2 * self.refinement**2
        return momentum_form_step(self.config, spacing, largest_K2, self.extremes, self._explicit)
