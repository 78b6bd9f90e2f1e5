"""The models that can take topography and a varying f. Each is a flat model with `_OverTerrain` mixed in."""

import math
from collections.abc import Callable

import numpy as np

from ..equations.lending import lent
from ..equations.rows import FieldRow, StateRow
from ..equations.terrain import Terrain
from ..errors import InputError
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.engine import Source
from ..spectral.plane.columns import add_to_lines
from ..spectral.space import Space
from ..stepping import LAST_STAGE, Stepper
from .balance import BalanceModel
from .delta_gamma import DeltaGamma, DeltaGamma2
from .glsg import Glsg
from .model import Model
from .momentum_form import MomentumForm
from .pv_form import PvForm
from .shallow_water import RK4_MOST_PHASE


class _DampedTowardRest(Stepper):
    """Lets `stepper` see q less `rest`, so that `rest` is an exact fixed point of the damping."""

    def __init__(self, stepper: Stepper, rest: Array) -> None:
        self._stepper = stepper
        self._rest = rest

    @property
    def trial(self) -> Array:
        return self._stepper.trial

    def stage(self, stage: int, state: Array, rate: Array, dt: float, first: int = 0) -> None:
        block = slice(first, first + rate.shape[1])
        if stage == 0:
            state[StateRow.Q, block] -= self._rest[block]
        self._stepper.stage(stage, state, rate, dt, first)
        result = state if stage == LAST_STAGE else self.trial  # no stepper reads a trial state's q again
        result[StateRow.Q, block] += self._rest[block]

    def set_damping(self, rates: Array) -> None:
        self._stepper.set_damping(rates)

    def release(self) -> None:
        self._stepper.release()

    def log_gain(self, phase: Array) -> Array:
        return self._stepper.log_gain(phase)


class _OverTerrain(Model):
    """What every model needs over a terrain: a limit on the step for Rossby waves, and damping toward rest."""

    terrain: Terrain

    def __init__(self, grid: Space, config: Config, terrain: Terrain) -> None:
        self.terrain = terrain  # first, since the flat model's constructor looks for it
        super().__init__(grid, config)
        rule = terrain.longest_step if grid.geometry.is_flat else terrain.longest_step_on_the_sphere
        self._longest_step = rule(config.eps)

    def make_stepper(self) -> Stepper:
        """A stepper that damps q − q_rest, since damping q itself would set a lake at rest in motion."""
        return _DampedTowardRest(super().make_stepper(), self.terrain.resting_q)

    def step_rule(self) -> float:
        return min(super().step_rule(), self._longest_step)


class _PvForm(_OverTerrain, PvForm):
    """The flat model's h is the surface s here, until `fields_of` turns it into the depth."""

    def __init__(self, grid: Space, config: Config, terrain: Terrain) -> None:
        super().__init__(grid, config, terrain)
        self._source = grid.without_mean(terrain.f + self.eps * grid.laplacian(terrain.b))
        self._added_to_zeta_and_eta = np.stack([grid.plus(terrain.f, -1) / self.eps, -terrain.b])
        self._longest_step = min(self._longest_step, self._wave_step())
        if "coriolis" in terrain.given:  # (f − 1)/ε turns the errors of the heights into waves ten times as large
            self._solver.tolerance = config.strict_tolerance

    # ω² = (f² + εhK²)/ε²
    def _wave_step(self) -> float:
        """The longest step that the fastest gravity wave allows, where the fluid is deepest and f is greatest."""
        if self.config.scheme != "rk4":
            return math.inf  # the vorticity's limit counts (f − 1)/ε too, and with the Rossby waves' that is enough
        largest_K2 = self.grid.largest_K2 * self.refinement**2
        f = self.terrain.f_range.greatest
        h = 1 - self.terrain.b_range.least
        return RK4_MOST_PHASE * self.eps / math.sqrt(f**2 + self.eps * h * largest_K2)

    # (q − εΔ) s = f + εγ + qb, which for h = s − b is (q − εΔ) h = f + εγ + εΔb
    def _solve(self, rhs: Array, s: Array, margin: float) -> None:
        rhs += self._source
        s -= self.terrain.b
        super()._solve(rhs, s, margin)
        s += self.terrain.b

    # The fluxes have ζ + (f − 1)/ε for ζ, and h = s − b.
    def fields_of(self, state: Array) -> Source:
        of_the_surface = super().fields_of(state)

        def form(lines: Array, first: int) -> None:
            of_the_surface.visit(lines, first)
            add_to_lines(lines[FieldRow.ZETA_AND_ETA], first, self._added_to_zeta_and_eta)

        return Source(FieldRow.COUNT, form, FieldRow.VECTORS)


class _Glsg(_OverTerrain, Glsg):
    """Its constructor picks an inversion that takes the terrain."""


class _DeltaGamma(_OverTerrain, DeltaGamma):
    """Its constructor picks operators that take the terrain."""

    def _improve_first_guess(self, q: Array, z: Array) -> None:
        if self.grid.geometry.is_flat:  # the sphere's iteration never divides by h, so a dry guess does no harm
            super()._improve_first_guess(q, z)


class _DeltaGamma2(_DeltaGamma, DeltaGamma2):
    """The second-order model over a terrain."""


# Each flat model's counterpart over a terrain.
_KINDS: dict[type[Model], Callable[[Space, Config, Terrain], Model]] = {
    PvForm: _PvForm,
    MomentumForm: MomentumForm,  # which is written for any terrain
    Glsg: _Glsg,
    DeltaGamma: _DeltaGamma,
    DeltaGamma2: _DeltaGamma2,
}


def check_takes_terrain(kind: type[Model], name: str) -> None:
    """Refuse a model class that has no form over a terrain. The message calls it `name`."""
    if kind not in _KINDS:
        raise InputError(
            f"the {name} model cannot take topography or a varying f, such as the sphere's; glsg and the delta-gamma "
            "models can."
        )


def build(kind: type[Model], grid: Space, config: Config, terrain: Terrain | None) -> Model:
    """A model of the class `kind`, or of its counterpart if there is a `terrain`. A user's gets a lent grid."""
    if terrain is None:
        is_users = issubclass(kind, BalanceModel) and kind not in BalanceModel.built_in.values()
        return kind(lent(grid) if is_users else grid, config)
    check_takes_terrain(kind, config.balance_model)
    return _KINDS[kind](grid, config, terrain)
