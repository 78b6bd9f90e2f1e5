"""GLSG balance over a terrain, from the paper's Lagrangian with b and f put in. With w = 1/f:

    q = (f + α∇·(w∇s))/h        q m − α[w∇∇·m + ∇^⊥∇^⊥·(wm)] = ∇^⊥B        B = s + ελ(w²|∇s|² − 2∇·(w²h∇s))

The attribute `h`, which is the solves' guess, holds the surface s.
"""

import numpy as np

from ..runtime.kernels import C2, ONE, P1, P2, R2, Array, kernel
from ..spectral.engine import Vector
from ..spectral.space import Space, perp
from .flow import Flow, check_depth, check_positive
from .glsg import Inversion
from .terrain import Terrain


# (s_x, s_y, η) → ((w²h − 1)∇s, w²|∇s|²), and η = h − 1 is kept
@kernel
def _slope_products(fields: P2, out: P2, w_anomaly: P1, kept: P1) -> None:
    for i in range(kept.size):
        s_x, s_y, eta = fields[0, i], fields[1, i], fields[2, i]
        w2_anomaly = w_anomaly[i] * (ONE + ONE + w_anomaly[i])
        factor = w2_anomaly + eta + w2_anomaly * eta
        out[0, i], out[1, i] = factor * s_x, factor * s_y
        out[2, i] = (ONE + w2_anomaly) * (s_x * s_x + s_y * s_y)
        kept[i] = eta


# B = s + ελ(w²|∇s|² − 2Δs − 2∇·((w²h − 1)∇s)), and the φ with (1 − αΔ)φ = B
@kernel
def _potentials(B: C2, phi: C2, s: C2, slope2: C2, div_flux: C2, K2: R2, flat_inverse: R2, eps_lam: float) -> None:
    for i in range(s.shape[0]):
        for j in range(s.shape[1]):
            whole_div_flux = div_flux[i, j] - K2[i, j] * s[i, j]
            B[i, j] = s[i, j] + eps_lam * (slope2[i, j] - 2 * whole_div_flux)
            phi[i, j] = flat_inverse[i, j] * B[i, j]


class InversionOverGround(Inversion):
    """The inversion over topography. With a constant f, both operators are still q − αΔ."""

    way_to_positive_q = ""  # a sentence for the user, if there is more to say than for a flat layer

    def __init__(self, grid: Space, eps: float, lam: float, tolerance: float, terrain: Terrain) -> None:
        self.terrain: Terrain = terrain
        super().__init__(grid, eps, lam, tolerance)
        self._height_source = terrain.f + self.alpha * grid.laplacian(terrain.b)
        self._flat_inverse = 1 / (1 + self.alpha * grid.K2)  # (1 − αΔ)⁻¹

    def _use_grid(self, grid: Space, tolerance: float) -> None:
        super()._use_grid(grid, tolerance)
        _, f = self.terrain.on_grid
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
        terrain = self.terrain
        check_depth(Flow(grid, self.eps, s - terrain.b, self._u, terrain=terrain))
        q = terrain.divide(terrain.f + self.alpha * grid.div(self._weighted(grid.grad(s), power=1)), s - terrain.b)
        check_positive(grid, q, "the potential vorticity q", self.way_to_positive_q)
        return q

    # (q − αΔ) h = 1 + αΔb
    def _solve_height(self, q: Array, h: Array) -> None:
        """Improve the guess `h` in place, and keep `q` for the solves of the transport that follow."""
        self.solver.set_coefficient(q)
        self.solver.solve(self._height_source[None], h[None], usual=1.0)

    def _solve_transport(self, forcing: Array, m: Array) -> None:
        """Improve the guess `m` in place, for the right-hand side `forcing`."""
        self.solver.solve(forcing, m)

    def invert(self, q: Array) -> tuple[Array, Array]:
        grid = self.grid
        s = self.h
        h = s - self.terrain.b
        self._solve_height(q, h)
        np.add(h, self.terrain.b, out=s)

        def multiply(fields: Array, out: Array, span: slice) -> None:
            _slope_products(fields, out, self._w_anomaly[span], self.eta_on_grid[span])

        div_flux, slope2, B, phi = grid.empty(4)
        inputs = [grid.source_of_grad(s), grid.source_of_deviation(h, 1)]
        grid.pipe(inputs, multiply, [grid.sink_of_div(div_flux), slope2])
        _potentials(B, phi, s, slope2, div_flux, grid.K2, self._flat_inverse, self.eps * self.lam)

        # m = ∇^⊥φ + rest, where the first term is what a flat layer at rest would give
        estimate = grid.perp_grad(phi)
        np.add(estimate, self.rest, out=self.m)
        self._solve_transport(grid.perp_grad(B), self.m)
        np.subtract(self.m, estimate, out=self.rest)

        grid.pipe([Vector(self.m)], self._divide_by_height, [Vector(self._u)])
        self._u += self.m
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
            out *= self._w(span) ** 2

        div_flux_t, slopes = grid.empty(2)
        gradients = [grid.source_of_grad(flow.surface), grid.source_of_grad(s_t)]
        grid.pipe([*gradients, s_t], multiply, [grid.sink_of_div(div_flux_t), slopes])
        B_t = s_t + 2 * self.eps * self.lam * (slopes - div_flux_t)
        self._solve_transport(grid.perp_grad(B_t) - grid.product(q_t, self.m), self._m_t)
        return s_t, grid.quotient(self._m_t - grid.product(s_t, flow.u), flow.h)

    # mean(s²/2 + ελ h w²|∇s|²)
    def energy(self, flow: Flow) -> float:
        grid = flow.grid
        s = flow.surface
        grad_s = grid.lift(grid.grad(s))
        _, f = self.terrain.on_grid

        # w²|∇s|²
        def multiply(_: Array, out: Array, span: slice) -> None:
            out[:] = (grad_s[:, span] ** 2).sum(axis=0) / f[span] ** 2

        slope2 = grid.zeros()
        grid.pipe([], multiply, [slope2])
        return grid.inner(s, s) / 2 + self.eps * self.lam * grid.inner(flow.h, slope2)
