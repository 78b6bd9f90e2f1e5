"""GLSG balance over a terrain, from the paper's Lagrangian with b and f put in. With w = 1/f:

    q = (f + α∇·(w∇s))/h        q m − α[w∇∇·m + ∇^⊥∇^⊥·(wm)] = ∇^⊥B        B = s + ελ(w²|∇s|² − 2∇·(w²h∇s))

The attribute `h`, which is the solves' guess, holds the surface s.
"""

import numpy as np

from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from ..spectral.grid import Grid, perp
from .flow import Flow, check_depth, check_positive
from .glsg import Inversion
from .rows import two_vectors, vector_and_field
from .terrain import Terrain

_MAX_ITERATIONS = 300  # of one solve with a varying f


class InversionOverGround(Inversion):
    """The inversion over topography. With a constant f, both operators are still q − αΔ."""

    def __init__(self, grid: Grid, eps: float, lam: float, tolerance: float, terrain: Terrain) -> None:
        super().__init__(grid, eps, lam, tolerance)
        self.terrain: Terrain = terrain
        _, f = terrain.on_grid
        self._w = 1 / f
        self._flat_inverse = 1 / (1 + self.alpha * grid.K2)  # of both operators, for a flat layer at rest

    def _weighted(self, a: Array, power: int) -> Array:
        """The vector `a` times w to that power."""
        result = np.empty_like(a)
        self.grid.pipe(a, lambda values, out, span: np.multiply(values, self._w[span] ** power, out=out), result)
        return result

    def potential_vorticity(self, s: Array) -> Array:
        """The q of the surface `s`. Raises InputError unless it and the depth are positive."""
        grid = self.grid
        terrain = self.terrain
        check_depth(Flow(grid, self.eps, s - terrain.b, self._u, terrain=terrain))
        q = terrain.divide(terrain.f + self.alpha * grid.div(self._weighted(grid.grad(s), power=1)), s - terrain.b)
        check_positive(grid, q, "the potential vorticity q")
        return q

    # (q − αΔ) h = 1 + αΔb
    def _solve_height(self, q: Array, h: Array) -> None:
        """Improve the guess `h` in place, and keep `q` for the solves of the transport that follow."""
        self.solver.set_coefficient(q)
        self.solver.solve((self.terrain.f + self.alpha * self.grid.laplacian(self.terrain.b))[None], h[None])

    def _solve_transport(self, forcing: Array, m: Array) -> None:
        """Improve the guess `m` in place, for the right-hand side `forcing`."""
        self.solver.solve(forcing, m)

    def invert(self, q: Array) -> tuple[Array, Array]:
        grid = self.grid
        h = self.h - self.terrain.b
        self._solve_height(q, h)
        s = h + self.terrain.b
        self.h[:] = s

        # w²h∇s and w²|∇s|²
        def multiply(fields: Array, out: Array, span: slice) -> None:
            grad_s, depth = vector_and_field(fields)
            flux, slope2 = vector_and_field(out)
            w = self._w[span]
            self.eta_on_grid[span] = depth - 1
            slope = grad_s * w
            slope_x, slope_y = slope
            flux[:] = slope * (w * depth)
            slope2[:] = slope_x**2 + slope_y**2

        products = grid.zeros(3)
        grid.pipe([*grid.grad(s), h], multiply, products)
        flux, slope2 = vector_and_field(products)
        forcing = grid.perp_grad(s + self.eps * self.lam * (slope2 - 2 * grid.div(flux)))

        estimate = self._flat_inverse * forcing
        np.add(self.rest, estimate, out=self.m)
        self._solve_transport(forcing, self.m)
        np.subtract(self.m, estimate, out=self.rest)
        grid.pipe(self.m, lambda m, u, span: np.divide(m, 1 + self.eta_on_grid[span], out=u), self._u)
        return h, self._u

    # v = w u^⊥/2 + λw²∇s
    def displacement(self, s: Array, u: Array) -> Array:
        return self._weighted(perp(u), power=1) / 2 + self.lam * self._weighted(self.grid.grad(s), power=2)

    # B_t = s_t + 2ελ(w²∇s·∇s_t − ∇·(w²(s_t∇s + h∇s_t))), and m_t has the operator of m
    def rates(self, flow: Flow) -> tuple[Array, Array]:
        grid = self.grid
        q_t = -grid.dot(flow.u, grid.grad(flow.q))
        s_t = -grid.div(self.m)

        # w²(s_t∇s + h∇s_t) and w²∇s·∇s_t
        def multiply(fields: Array, out: Array, span: slice) -> None:
            s_x, s_y, s_tx, s_ty, s_t = fields
            flux_t_x, flux_t_y, slopes = out
            h = 1 + self.eta_on_grid[span]
            flux_t_x[:] = s_t * s_x + h * s_tx
            flux_t_y[:] = s_t * s_y + h * s_ty
            slopes[:] = s_x * s_tx + s_y * s_ty
            out *= self._w[span] ** 2

        products = grid.zeros(3)
        grid.pipe([*grid.grad(flow.surface), *grid.grad(s_t), s_t], multiply, products)
        flux_t, slopes = vector_and_field(products)
        B_t = s_t + 2 * self.eps * self.lam * (slopes - grid.div(flux_t))
        self._solve_transport(grid.perp_grad(B_t) - grid.product(q_t, self.m), self._m_t)
        return s_t, grid.quotient(self._m_t - grid.product(s_t, flow.u), flow.h)

    # mean(s²/2 + ελ h w²|∇s|²)
    def energy(self, flow: Flow) -> float:
        grid = self.grid
        s = flow.surface
        grad_s = grid.lift(grid.grad(s))

        # w²|∇s|²
        def multiply(_: Array, out: Array, span: slice) -> None:
            out[:] = self._w[span] ** 2 * (grad_s[:, span] ** 2).sum(axis=0)

        slope2 = grid.zeros()
        grid.pipe([], multiply, [slope2])
        return grid.inner(s, s) / 2 + self.eps * self.lam * grid.inner(flow.h, slope2)


class InversionWithVaryingF(InversionOverGround):
    """With a varying f the operators are no longer q − αΔ, and that on m is not symmetric.

    So each solve is a fixed-point iteration, whose correction is the residual divided by the operator of a flat layer.
    """

    def __init__(self, grid: Grid, eps: float, lam: float, tolerance: float, terrain: Terrain) -> None:
        super().__init__(grid, eps, lam, tolerance, terrain)
        self._iteration = FixedPoint(grid, weight=1.0, tolerance=tolerance, max_iterations=_MAX_ITERATIONS)
        self._q_on_grid = np.empty(grid.points)

    # q h = f + α∇·(w∇s)
    def _solve_height(self, q: Array, h: Array) -> None:
        grid = self.grid
        (self._q_on_grid,) = grid.lift(q)
        products = grid.zeros(3)

        def multiply(fields: Array, out: Array, span: slice) -> None:
            grad_s, h = vector_and_field(fields)
            w_grad_s, qh = vector_and_field(out)
            w_grad_s[:] = grad_s * self._w[span]
            qh[:] = h * self._q_on_grid[span]

        def correction(h: Array) -> Array:
            grid.pipe([*grid.grad(h + self.terrain.b), h], multiply, products)
            w_grad_s, qh = vector_and_field(products)
            return self._flat_inverse * (self.terrain.f + self.alpha * grid.div(w_grad_s) - qh)

        h[:] = self._iteration.solve(correction, h)

    # (q m − αw∇∇·m) − α∇^⊥∇^⊥·(wm) = forcing
    def _solve_transport(self, forcing: Array, m: Array) -> None:
        grid = self.grid
        products = grid.zeros(4)

        def multiply(fields: Array, out: Array, span: slice) -> None:
            m, alpha_grad_div_m = two_vectors(fields)
            bracket, wm = two_vectors(out)
            bracket[:] = self._q_on_grid[span] * m - self._w[span] * alpha_grad_div_m
            wm[:] = self._w[span] * m

        def correction(m: Array) -> Array:
            grid.pipe([*m, *grid.grad(self.alpha * grid.div(m))], multiply, products)
            bracket, wm = two_vectors(products)
            return self._flat_inverse * (forcing - bracket + grid.perp_grad(self.alpha * grid.curl(wm)))

        m[:] = self._iteration.solve(correction, m)

    @property
    def iterations(self) -> int:
        return self._iteration.iterations


def inversion_over(terrain: Terrain | None, grid: Grid, eps: float, lam: float, tolerance: float) -> Inversion:
    """The simplest inversion that can take this `terrain`."""
    if terrain is None:
        return Inversion(grid, eps, lam, tolerance)
    kind = InversionWithVaryingF if "coriolis" in terrain.given else InversionOverGround
    return kind(grid, eps, lam, tolerance, terrain)
