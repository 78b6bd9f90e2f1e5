"""Forecasts that advect q, and invert it by δ–γ balance of first or second order."""

from ..balancing.delta_gamma import correction
from ..balancing.keeping import potential_vorticity
from ..equations.over_terrain import spectral_operators
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from ..spectral.helmholtz import solver_for_pressure
from ..spectral.space import Space
from .iterated import MAX_ITERATIONS, IteratedModel

_THIN = 0.7  # a depth under which weighing the steps of σ saves more iterations than it costs
_GUESS_TOLERANCE = 1e-3  # of the first guess of h
_LEAST_GUESSED_Q = 0.05  # that guess needs a positive q, which the model does not


class DeltaGamma(IteratedModel, name="delta-gamma", built_in=True):
    """The flow of q is the one with δ_t = γ_t = 0. The unknowns are a state z of the operators."""

    order = 1  # of the time derivatives of δ and γ that vanish

    def __init__(self, grid: Space, config: Config) -> None:
        super().__init__(grid, config)
        self._operators = spectral_operators(self.step_grid, self.eps, self.terrain)
        self._iteration = FixedPoint(self.step_grid, self._operators.dimensionless, config.tolerance, MAX_ITERATIONS)
        self._is_first_solve = True

    # σ = q − q_rest, up to a constant, and no waves
    def linear_guess(self, q: Array) -> Array:
        anomaly = q - self.terrain.resting_q if self.terrain else q
        return self._operators.slow_state("linear-pv", anomaly)

    # (q − εAΔ) s = f + qb,   σ = εAΔs − s,   where A couples any layers
    def _geostrophic_sigma(self, q: Array) -> Array:
        """The σ of the geostrophic flow that has this q. Unlike the linear guess, it never dries the layer out."""
        grid = self.grid
        positive_q = grid.plus(q, max(0, _LEAST_GUESSED_Q - grid.extremes(q).least))
        source = self.terrain.f + grid.product(positive_q, self.terrain.b) if self.terrain else grid.zeros()
        surface = grid.plus(grid.zeros(), 1)
        solver = solver_for_pressure(grid, self.eps, _GUESS_TOLERANCE)
        solver.set_coefficient(positive_q)
        solver.solve(source[None], surface[None], usual=1.0, fixed_mean=True)
        return self.eps * grid.laplacian(grid.layers.pressure(surface)) - surface

    def _improve_first_guess(self, q: Array, z: Array) -> None:
        z[:] = self._operators.W(z) + self._operators.slow_state("linear-pv", self._geostrophic_sigma(q))

    def solve(self, q: Array, z: Array) -> tuple[Array, Array]:
        operators = self._operators
        may_be_thin = self._is_first_solve or self.extremes.least_h < _THIN
        keep = potential_vorticity(operators, q, weigh_by_depth=may_be_thin)
        if self._is_first_solve:  # later guesses are corrected by what the earlier ones have missed
            self._improve_first_guess(q, z)
            self._is_first_solve = False
        z[:] = self._iteration.solve(lambda z: correction(operators, self.order, z, keep), z)
        flow = operators.flow(z)
        return flow.h, flow.u

    def iterations(self) -> int:
        return self._iteration.iterations


class DeltaGamma2(DeltaGamma, name="delta-gamma-2", built_in=True):
    """The flow of q is the one with δ_tt = γ_tt = 0."""

    order = 2
