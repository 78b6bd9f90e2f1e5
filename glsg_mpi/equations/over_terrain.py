"""Shallow water's operators over a terrain, where η = s − 1."""

from ..runtime.kernels import Array
from ..spectral.engine import with_vectors
from ..spectral.space import Space
from .flow import Flow
from .momentum import Momentum
from .on_sphere import OnSphere
from .operators import Operators
from .products import own_fluxes
from .rows import FieldRow, FluxRow, ModeRow
from .shallow_water import Spectral
from .terrain import Terrain


class SpectralOverTerrain(Spectral):
    """The terrain enters through S alone: in the fluxes, (f − 1)/ε is added to ζ, and −b to η."""

    def __init__(self, grid: Space, eps: float, terrain: Terrain) -> None:
        super().__init__(grid, eps)
        self.terrain = terrain
        b, f = terrain.on_grid
        self._added_to_zeta = ((f - 1) / eps).astype(grid.real)
        self._added_to_eta = (-b).astype(grid.real)

    def flow(self, z: Array) -> Flow:
        flat = super().flow(z)
        return Flow(self.grid, self.eps, flat.h - self.terrain.b, flat.u, terrain=self.terrain)

    # S z = (∇·(b u), −(f − 1) u^⊥/ε)
    def add_S(self, c: Array, out: Array, span: slice) -> None:
        u = c[FieldRow.VELOCITY, span]
        out[FluxRow.VORTICITY] += self._added_to_zeta[span] * u
        out[FluxRow.MASS] += self._added_to_eta[span] * u

    def self_interaction(self, z: Array) -> Array:
        def work(fields: Array, out: Array, span: slice) -> None:
            fields[FieldRow.ZETA] += self._added_to_zeta[span]
            fields[FieldRow.ETA] += self._added_to_eta[span]
            own_fluxes(fields, out, span)

        return self._tendency_of(with_vectors(self.factors(z), self.vectors_in_factors), work)

    # q = q_rest + (εζ − q_rest η)/h = q_rest + σ − ((q_rest − 1)η + σ(h − 1))/h, which is exact at rest
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        grid = self.grid

        def divide(fields: Array, out: Array, span: slice) -> None:
            (resting_q_anomaly,) = fields
            zeta, eta = lifted[FieldRow.ZETA_AND_ETA, span]
            h_anomaly = eta + self._added_to_eta[span]
            out[:] = (resting_q_anomaly * eta + (self.eps * zeta - eta) * h_anomaly) / (1 + h_anomaly)

        products = grid.zeros()
        grid.pipe([grid.source_of_deviation(self.terrain.resting_q, 1)], divide, [products])
        return self.terrain.resting_q + grid.without_mean(z[ModeRow.SIGMA]) - products

    def _depth(self, lifted: Array, span: slice) -> Array:
        depth: Array = super()._depth(lifted, span) + self._added_to_eta[span]
        return depth

    def cancel_momentum(self, z: Array, step: Array) -> None:
        """mean(hu) = 0 holds only on a flat f-plane."""


def spectral_operators(grid: Space, eps: float, terrain: Terrain | None) -> Operators:
    """The operators with exact derivatives on any geometry and in any layers, over the `terrain` if there is one."""
    if not grid.geometry.is_flat:
        assert terrain, "a sphere has its f"
        return OnSphere(grid, eps, terrain)
    if grid.layers.are_given:
        return Momentum(grid, eps, terrain, f0=1.0)
    return SpectralOverTerrain(grid, eps, terrain) if terrain else Spectral(grid, eps)
