"""Forecasts that advect q, and invert it by δ–γ balance of first or second order."""

from ..balancing.delta_gamma import correction
from ..balancing.iteration import mode_weights
from ..balancing.keeping import potential_vorticity
from ..equations.over_terrain import spectral_operators
from ..equations.rows import ModeRow
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from ..spectral.grid import Grid
from .iterated import MAX_ITERATIONS, IteratedModel


class DeltaGamma(IteratedModel, name="delta-gamma", built_in=True):
    """The flow of q is the one with δ_t = γ_t = 0. The unknowns are the state z = (σ, δ, γ)."""

    order = 1  # of the time derivatives of δ and γ that vanish

    def __init__(self, grid: Grid, config: Config) -> None:
        super().__init__(grid, config)
        self._operators = spectral_operators(self.step_grid, self.eps, self.terrain)
        self._iteration = FixedPoint(self.step_grid, mode_weights(grid, self.eps), config.tolerance, MAX_ITERATIONS)

    # σ = q − q_rest, up to a constant, and no waves
    def linear_guess(self, q: Array) -> Array:
        z = self.grid.zeros(ModeRow.COUNT)
        anomaly = q - self.terrain.resting_q if self.terrain else q
        z[ModeRow.SIGMA] = self.grid.without_mean(anomaly)
        return z

    def solve(self, q: Array, z: Array) -> tuple[Array, Array]:
        keep = potential_vorticity(self._operators, q)
        z[:] = self._iteration.solve(lambda z: correction(self._operators, self.order, z, keep), z)
        flow = self._operators.flow(z)
        return flow.h, flow.u

    def iterations(self) -> int:
        return self._iteration.iterations


class DeltaGamma2(DeltaGamma, name="delta-gamma-2", built_in=True):
    """The flow of q is the one with δ_tt = γ_tt = 0."""

    order = 2
