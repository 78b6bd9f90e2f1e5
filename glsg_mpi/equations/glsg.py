"""GLSG balance, with α = ε(λ + ½): the flow that belongs to a q, and its transformation T to shallow water."""

from collections.abc import Callable

import numpy as np

from ..runtime.kernels import C2, C3, R1, R2, Array, kernel
from ..spectral.grid import Grid, perp
from ..spectral.helmholtz import Helmholtz
from .flow import Flow, check_positive
from .shallow_water import advection


# (h, Δh) → (hΔh, h²/2)
@kernel
def _height_products(fields: R2, out: R2) -> None:
    h, laplacian_h = fields[0], fields[1]
    for i in range(h.size):
        out[0, i], out[1, i] = h[i] * laplacian_h[i], h[i] ** 2 / 2


# ∇^⊥B in place of the products, where B = h − ελ(2hΔh + |∇h|²) and 2hΔh + |∇h|² = hΔh + Δ(h²/2)
@kernel
def _forcing(products: C3, h: C2, Kx: R1, Ky: R1, eps_lam: float) -> None:
    for i in range(Kx.size):
        for j in range(Ky.size):
            B = h[i, j] - eps_lam * (products[0, i, j] - (Kx[i] ** 2 + Ky[j] ** 2) * products[1, i, j])
            products[0, i, j], products[1, i, j] = -1j * Ky[j] * B, 1j * Kx[i] * B


# h_t = −∇·m
@kernel
def continuity(h_t: C2, m: C3, Kx: R1, Ky: R1) -> None:
    for i in range(Kx.size):
        for j in range(Ky.size):
            h_t[i, j] = -1j * (Kx[i] * m[0, i, j] + Ky[j] * m[1, i, j])


class Inversion:
    """`h` and `m` hold the last answer, which is the next solve's guess."""

    def __init__(self, grid: Grid, eps: float, lam: float, tolerance: float) -> None:
        self.grid, self.eps, self.lam, self.alpha = grid, eps, lam, eps * (lam + 0.5)
        self.solver = Helmholtz(grid, self.alpha, tolerance, components=2)
        self._one = grid.plus(grid.zeros(1), 1)
        self._m_and_h, self._work, self._m_t = grid.zeros(3), grid.zeros(2), grid.zeros(2)
        self.m, self.h = self._m_and_h[:2], self._m_and_h[2]

    # q = (1 + αΔh)/h
    def potential_vorticity(self, h: Array) -> Array:
        grid = self.grid
        check_positive(grid, h, "the height h")
        q = grid.quotient(grid.plus(self.alpha * grid.laplacian(h), 1), h)
        check_positive(grid, q, "the potential vorticity q")
        return q

    # (q − αΔ) h = 1,   (q − αΔ) m = ∇^⊥B,   u = m/h
    def invert(self, q: Array, solve: Callable[[Array, Array], None] | None = None) -> tuple[Array, Array]:
        """h and u, in arrays that the next call reuses. `solve(b, x)` may stand in for the solver's own."""
        grid, h, work, solve = self.grid, self.h, self._work, solve or self.solver.solve
        self.solver.set_coefficient(q)
        solve(self._one, h[None])

        work[0] = h
        np.negative(np.multiply(grid.K2, h, out=work[1]), out=work[1])
        grid.pipe(work, lambda fields, products, _: _height_products(fields, products), work)
        _forcing(work, h, grid.Kx, grid.Ky, self.eps * self.lam)
        solve(work, self.m)

        grid.pipe(self._m_and_h, lambda fields, u, _: np.divide(fields[:2], fields[2], out=u), work)
        return h, work

    def flow(self, q: Array) -> Flow:
        h, u = self.invert(q)
        return Flow(self.grid, self.eps, h.copy(), u.copy(), q)

    # v = ½u^⊥ + λ∇h
    def displacement(self, h: Array, u: Array) -> Array:
        return perp(u) / 2 + self.lam * self.grid.grad(h)

    # B_t = h_t − ελ(h_t Δh + hΔh_t + Δ(h h_t)),   (q − αΔ) m_t = ∇^⊥B_t − q_t m,   u_t = (m_t − u h_t)/h
    def rates(self, flow: Flow) -> tuple[Array, Array]:
        """h_t and u_t of the `flow` that was last inverted, free of hyperviscosity."""
        grid = self.grid
        q_t, h_t = grid.zeros(2)
        grid.pipe([*flow.u, *grid.grad(flow.q)], lambda fields, out, _: advection(fields, out), [q_t])
        continuity(h_t, self.m, grid.Kx, grid.Ky)
        pair = np.stack([flow.h, h_t])
        curvature_t = grid.dot(pair, grid.laplacian(pair[::-1])) + grid.laplacian(grid.product(*pair))
        B_t = h_t - self.eps * self.lam * curvature_t
        self.solver.solve(grid.perp_grad(B_t) - grid.product(q_t, self.m), self._m_t)
        return h_t, grid.quotient(self._m_t - grid.product(h_t, flow.u), flow.h)

    # h_T = h − ε∇·(hv),   u_T = u + ε(v_t + (u·∇)v − (v·∇)u)
    def transform(self, flow: Flow) -> Flow:
        """T of the `flow` that was last inverted."""
        grid, h, u = self.grid, flow.h, flow.u
        v, v_t = self.displacement(h, u), self.displacement(*self.rates(flow))
        bracket = np.stack([grid.dot(u, grid.grad(v[i])) - grid.dot(v, grid.grad(u[i])) for i in range(2)])
        return Flow(grid, self.eps, h - self.eps * grid.div(grid.product(h, v)), u + self.eps * (v_t + bracket))

    def transform_height(self, h: Array) -> Flow:
        self.h[:] = h
        return self.transform(self.flow(self.potential_vorticity(h)))
