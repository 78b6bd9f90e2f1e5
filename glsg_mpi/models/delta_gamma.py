"""Forecasts that advect q, and invert it by δ–γ balance of first or second order."""

from ..balancing.delta_gamma import correction
from ..balancing.iteration import mode_weights
from ..balancing.keeping import Keeper, potential_vorticity
from ..equations.over_terrain import spectral_operators
from ..equations.rows import ModeRow
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from ..spectral.helmholtz import Helmholtz
from ..spectral.space import Space
from .iterated import MAX_ITERATIONS, IteratedModel

_THIN = 0.7  # a depth under which weighing the steps of σ saves more iterations than it costs
_GUESS_TOLERANCE = 1e-3  # of the first guess of h
_LEAST_GUESSED_Q = 0.05  # that guess needs a positive q, which the model does not


class DeltaGamma(IteratedModel, name="delta-gamma", built_in=True):
    """The flow of q is the one with δ_t = γ_t = 0. The unknowns are the state z = (σ, δ, γ)."""

    order = 1  # of the time derivatives of δ and γ that vanish

    def __init__(self, grid: Space, config: Config) -> None:
        super().__init__(grid, config)
        self._operators = spectral_operators(self.step_grid, self.eps, self.terrain)
        self._iteration = FixedPoint(self.step_grid, mode_weights(grid, self.eps), config.tolerance, MAX_ITERATIONS)
        self._is_first_solve = True

    # σ = q − q_rest, up to a constant, and no waves
    def linear_guess(self, q: Array) -> Array:
        z = self.grid.zeros(ModeRow.COUNT)
        anomaly = q - self.terrain.resting_q if self.terrain else q
        z[ModeRow.SIGMA] = self.grid.without_mean(anomaly)
        return z

    # (q − εΔ) s = f + qb,   σ = εΔs − s
    def _geostrophic_sigma(self, q: Array) -> Array:
        """The σ of the geostrophic flow that has this q. Unlike the linear guess, it never dries the layer out."""
        grid = self.grid
        positive_q = grid.plus(q, max(0, _LEAST_GUESSED_Q - grid.extremes(q).least))
        source = self.terrain.f + grid.product(positive_q, self.terrain.b) if self.terrain else grid.zeros()
        surface = grid.plus(grid.zeros(), 1)
        solver = Helmholtz(grid, self.eps, _GUESS_TOLERANCE)
        solver.set_coefficient(positive_q)
        solver.solve(source[None], surface[None], usual=1.0, fixed_mean=True)
        return grid.without_mean(self.eps * grid.laplacian(surface) - surface)

    # σ ← σ + h (q_given − q), since a change of σ changes q by that over h
    def _weighed_by_depth(self, keep: Keeper) -> Keeper:
        """A keeper of q that does not overshoot where the layer is thin."""

        def weighed(z: Array, step: Array, lifted: Array | None = None) -> Array:
            assert lifted is not None
            step = keep(z, step, lifted)
            step[ModeRow.SIGMA] = self.grid.without_mean(self._operators.times_depth(step[ModeRow.SIGMA], lifted))
            return step

        return weighed

    def solve(self, q: Array, z: Array) -> tuple[Array, Array]:
        keep = potential_vorticity(self._operators, q)
        if self._is_first_solve or self.extremes.least_h < _THIN:
            keep = self._weighed_by_depth(keep)
        if self._is_first_solve:  # later guesses are corrected by what the earlier ones have missed
            z[ModeRow.SIGMA] = self._geostrophic_sigma(q)
            self._is_first_solve = False
        z[:] = self._iteration.solve(lambda z: correction(self._operators, self.order, z, keep), z)
        flow = self._operators.flow(z)
        return flow.h, flow.u

    def iterations(self) -> int:
        return self._iteration.iterations


class DeltaGamma2(DeltaGamma, name="delta-gamma-2", built_in=True):
    """The flow of q is the one with δ_tt = γ_tt = 0."""

    order = 2
