"""The models that can take topography and a varying f."""

import math
from collections.abc import Iterator

import numpy as np

from ..equations.terrain import Terrain
from ..errors import InputError
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from ..stepping import Stepper
from ..stepping.about import About
from .delta_gamma import DeltaGamma, DeltaGamma2
from .glsg import Glsg
from .model import Model
from .shallow_water import ShallowWater


class _OverTerrain(Model):
    terrain: Terrain

    def __init__(self, grid: Grid, config: Config, terrain: Terrain) -> None:
        self.terrain = terrain
        super().__init__(grid, config)
        self._longest = 0.5 / max(terrain.rossby_frequency(config.eps), 1e-300)

    def make_stepper(self) -> Stepper:
        """Damping q itself would set a lake at rest in motion."""
        return About(super().make_stepper(), self.terrain.resting_q)

    def step_rule(self) -> float:
        return min(super().step_rule(), self._longest)


class _ShallowWater(_OverTerrain, ShallowWater):
    def __init__(self, grid: Grid, config: Config, terrain: Terrain) -> None:
        super().__init__(grid, config, terrain)
        self._source = (terrain.f + self.eps * grid.laplacian(terrain.b)) * (grid.K2 > 0)
        self._fixed = np.stack([grid.plus(terrain.f, -1) / self.eps, -terrain.b])
        self._longest = min(self._longest, self._wave_step())

    def _wave_step(self) -> float:
        terrain, largest_K2 = self.terrain, self.grid.largest_K2 * self.refinement**2
        if self.config.scheme == "rk4":  # ω² = (f² + εhK²)/ε²
            return (
                2.6 * self.eps / math.sqrt(terrain.f_range[1] ** 2 + self.eps * (1 - terrain.b_range[0]) * largest_K2)
            )
        return math.inf  # the vorticity's limit counts (f − 1)/ε too, and with the Rossby waves' that is enough

    # (q − εΔ) s = f + εγ + qb, which for h = s − b is (q − εΔ) h = f + εγ + εΔb
    def _solve(self, rhs: Array, s: Array, margin: float) -> None:
        rhs += self._source
        s -= self.terrain.b
        super()._solve(rhs, s, margin)
        s += self.terrain.b

    # The fluxes have ζ + (f − 1)/ε for ζ, and h = s − b.
    def _set_fields(self, state: Array, stage: int) -> None:
        super()._set_fields(state, stage)
        self._fields[2:4] += self._fixed


class _Glsg(_OverTerrain, Glsg):
    def terms(self) -> Iterator[tuple[str, str, Array]]:
        return iter(())


class _DeltaGamma(_OverTerrain, DeltaGamma):
    pass


class _DeltaGamma2(_OverTerrain, DeltaGamma2):
    pass


_KINDS: dict[type[Model], type[_OverTerrain]] = {
    ShallowWater: _ShallowWater,
    Glsg: _Glsg,
    DeltaGamma: _DeltaGamma,
    DeltaGamma2: _DeltaGamma2,
}


def check_takes_terrain(kind: type[Model], name: str) -> None:
    if kind not in _KINDS:
        raise InputError(
            f"the {name} model cannot take topography or a varying f; glsg and the delta-gamma models can."
        )


def build(kind: type[Model], grid: Grid, config: Config, terrain: Terrain | None) -> Model:
    if terrain is None:
        return kind(grid, config)
    check_takes_terrain(kind, config.balance_model)
    return _KINDS[kind](grid, config, terrain)
