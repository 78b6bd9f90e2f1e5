"""Shallow water's operators over a terrain, where η = s − 1."""

import numpy as np

from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .flow import Flow
from .shallow_water import Spectral, fluxes
from .terrain import Terrain


class SpectralOverTerrain(Spectral):
    def __init__(self, grid: Grid, eps: float, terrain: Terrain) -> None:
        super().__init__(grid, eps)
        self.terrain, (b, f) = terrain, terrain.on_grid
        self._fixed = np.stack([(f - 1) / eps, -b])  # what joins ζ and η in their fluxes

    def flow(self, z: Array) -> Flow:
        flat = super().flow(z)
        return Flow(self.grid, self.eps, flat.h - self.terrain.b, flat.u, terrain=self.terrain)

    # S z = (∇·(b u), −(f − 1) u^⊥/ε)
    def add_S(self, c: Array, out: Array, span: slice) -> None:
        out[:2] += self._fixed[0, span] * c[:2, span]
        out[2:4] += self._fixed[1, span] * c[:2, span]

    def self_interaction(self, z: Array) -> Array:
        def work(fields: Array, out: Array, span: slice) -> None:
            fields[2:] += self._fixed[:, span]
            fluxes(fields, fields, out, 0)

        self.grid.pipe(self.factors(z), work, self._products)
        return self.assemble(self._products)

    # q = q_rest + (εζ − q_rest η)/h, which is exact at rest
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        def anomaly(fields: Array, out: Array, span: slice) -> None:
            zeta, eta = lifted[2:, span]
            out[0] = (self.eps * zeta - fields[0] * eta) / (1 + eta + self._fixed[1, span])

        self.grid.pipe([self.terrain.resting_q], anomaly, q := self.grid.zeros(1))
        return self.terrain.resting_q + q[0]

    def momentum(self, z: Array) -> None:  # type: ignore[override]
        return None


def spectral_operators(grid: Grid, eps: float, terrain: Terrain | None) -> Spectral:
    return SpectralOverTerrain(grid, eps, terrain) if terrain else Spectral(grid, eps)
