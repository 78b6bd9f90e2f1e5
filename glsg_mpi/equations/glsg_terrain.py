"""GLSG balance over a terrain and in layers, from the paper's Lagrangian with those put in. With w = 1/f and p = As:

    q = (f + α∇·(w∇p))/h        q m − αA[w∇∇·m + ∇^⊥∇^⊥·(wm)] = ∇^⊥B        B = p + ελ(w²|∇p|² − 2A∇·(w²h∇p))

A couples the layers, and is 1 for one layer. The attribute `h`, which is the solves' guess, holds the surface s.
"""

import numpy as np

from ..runtime.kernels import C2, ONE, P1, P2, R2, Array, kernel
from ..spectral.engine import Vector
from ..spectral.space import Space, perp
from .flow import Flow, check_depth, check_positive
from .glsg import Inversion
from .terrain import Terrain


# (p_x, p_y, η) → ((w²h − 1)∇p, w²|∇p|²), and η = h − 1 is kept
@kernel
def _slope_products(fields: P2, out: P2, w_anomaly: P1, kept: P1) -> None:
    for i in range(kept.size):
        p_x, p_y, eta = fields[0, i], fields[1, i], fields[2, i]
        w2_anomaly = w_anomaly[i] * (ONE + ONE + w_anomaly[i])
        factor = w2_anomaly + eta + w2_anomaly * eta
        out[0, i], out[1, i] = factor * p_x, factor * p_y
        out[2, i] = (ONE + w2_anomaly) * (p_x * p_x + p_y * p_y)
        kept[i] = eta


# B = p + ελ(w²|∇p|² − 2AΔp − 2A∇·((w²h − 1)∇p))
@kernel
def _potential(B: C2, p: C2, Ap: C2, slope2: C2, A_div_flux: C2, K2: R2, eps_lam: float) -> None:
    for i in range(p.shape[0]):
        for j in range(p.shape[1]):
            whole_div_flux = A_div_flux[i, j] - K2[i, j] * Ap[i, j]
            B[i, j] = p[i, j] + eps_lam * (slope2[i, j] - 2 * whole_div_flux)


class InversionOverGround(Inversion):
    """The inversion over topography, or in layers. With a constant f, both operators are still q − αAΔ."""

    way_to_positive_q = "For a named start, lower --amplitude or --k0, or with --model sw size it by --froude."

    def __init__(self, grid: Space, eps: float, lam: float, tolerance: float, terrain: Terrain | None) -> None:
        self.terrain = terrain
        self._ground = ground = terrain or Terrain(grid.with_precision("double"), b=None, f=None)
        self._times_A = grid.layers.pressure
        super().__init__(grid, eps, lam, tolerance)
        self._height_source = ground.f + self.alpha * grid.laplacian(self._times_A(ground.b))
        self._flat_inverse = 1 / (1 + self.alpha * grid.layers.wave_K2(grid.K2))  # (1 − αAΔ)⁻¹, in the vertical modes

    def _use_grid(self, grid: Space, tolerance: float) -> None:
        super()._use_grid(grid, tolerance)
        _, f = self._ground.on_grid
        self._w_anomaly = (1 / f - 1).astype(grid.real, copy=False)  # w − 1 on the grid

    def _w(self, span: slice) -> Array:
        return 1 + self._w_anomaly[span]

    def _weighted(self, a: Array, power: int) -> Array:
        """The vector `a` times w to that power."""

        def multiply(values: Array, out: Array, span: slice) -> None:
            np.multiply(values, self._w(span) ** power, out=out)

        result = np.empty_like(a)
        self.grid.pipe([Vector(a)], multiply, [Vector(result)])
        return result

    def potential_vorticity(self, s: Array) -> Array:
        """The q of the surface `s`. Raises InputError unless it and the depth are positive."""
        grid = self.grid
        ground = self._ground
        h = s - ground.b
        check_depth(Flow(grid, self.eps, h, self._u, terrain=self.terrain))
        weighted_slope = self._weighted(grid.grad(self._times_A(s)), power=1)
        q = ground.divide(ground.f + self.alpha * grid.div(weighted_slope), h)
        check_positive(grid, q, "the potential vorticity q", self.way_to_positive_q)
        return q

    # (q − αAΔ) h = 1 + αAΔb
    def _solve_height(self, q: Array, h: Array) -> None:
        """Improve the guess `h` in place, and keep `q` for the solves of the transport that follow."""
        self.solver.set_coefficient(q)
        self.solver.solve(self._height_source[None], h[None], usual=1.0)

    def _solve_transport(self, forcing: Array, m: Array) -> None:
        """Improve the guess `m` in place, for the right-hand side `forcing`."""
        self.solver.solve(forcing, m)

    def invert(self, q: Array) -> tuple[Array, Array]:
        grid = self.grid
        times_A = self._times_A
        s = self.h
        h = s - self._ground.b
        self._solve_height(q, h)
        np.add(h, self._ground.b, out=s)

        def multiply(fields: Array, out: Array, span: slice) -> None:
            _slope_products(fields, out, self._w_anomaly[span], self.eta_on_grid[span])

        p = times_A(s)
        div_flux, slope2, B = grid.empty(3)
        inputs = [grid.source_of_grad(p), grid.source_of_deviation(h, 1)]
        grid.pipe(inputs, multiply, [grid.sink_of_div(div_flux), slope2])
        _potential(B, p, times_A(p), slope2, times_A(div_flux), grid.K2, self.eps * self.lam)

        # m = ∇^⊥φ + rest, where (1 − αAΔ)φ = B is what flat layers at rest would give
        estimate = grid.perp_grad(grid.layers.times_in_modes(self._flat_inverse, B))
        np.add(estimate, self.rest, out=self.m)
        self._solve_transport(grid.perp_grad(B), self.m)
        np.subtract(self.m, estimate, out=self.rest)

        grid.pipe([Vector(self.m)], self._divide_by_height, [Vector(self._u)])
        self._u += self.m
        return h, self._u

    # v = w u^⊥/2 + λw²∇p
    def displacement(self, s: Array, u: Array) -> Array:
        slope = self.grid.grad(self._times_A(s))
        return self._weighted(perp(u), power=1) / 2 + self.lam * self._weighted(slope, power=2)

    # B_t = p_t + 2ελ(w²∇p·∇p_t − A∇·(w²(s_t∇p + h∇p_t))), and m_t has the operator of m
    def rates(self, flow: Flow) -> tuple[Array, Array]:
        grid = self.grid
        q_t = -grid.dot(flow.u, grid.grad(flow.q))
        s_t = -grid.div(self.m)
        p_t = self._times_A(s_t)

        # w²(s_t∇p + h∇p_t) and w²∇p·∇p_t
        def multiply(fields: Array, out: Array, span: slice) -> None:
            p_x, p_y, p_tx, p_ty, s_t = fields
            flux_t_x, flux_t_y, slopes = out
            h = 1 + self.eta_on_grid[span]
            flux_t_x[:] = s_t * p_x + h * p_tx
            flux_t_y[:] = s_t * p_y + h * p_ty
            slopes[:] = p_x * p_tx + p_y * p_ty
            out *= self._w(span) ** 2

        div_flux_t, slopes = grid.empty(2)
        gradients = [grid.source_of_grad(flow.pressure), grid.source_of_grad(p_t)]
        grid.pipe([*gradients, s_t], multiply, [grid.sink_of_div(div_flux_t), slopes])
        B_t = p_t + 2 * self.eps * self.lam * (slopes - self._times_A(div_flux_t))

        self._solve_transport(grid.perp_grad(B_t) - grid.product(q_t, self.m), self._m_t)
        return s_t, grid.quotient(self._m_t - grid.product(s_t, flow.u), flow.h)

    # mean(sp/2 + ελ h w²|∇p|²)
    def energy(self, flow: Flow) -> float:
        grid = flow.grid
        p = flow.pressure
        grad_p = grid.lift(grid.grad(p))
        _, f = self._ground.on_grid

        # w²|∇p|²
        def multiply(_: Array, out: Array, span: slice) -> None:
            out[:] = (grad_p[:, span] ** 2).sum(axis=0) / f[span] ** 2

        slope2 = grid.zeros()
        grid.pipe([], multiply, [slope2])
        return grid.inner(flow.elevation, p) / 2 + self.eps * self.lam * grid.inner(flow.h, slope2)
