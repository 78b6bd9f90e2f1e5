"""The GLSG balance models, with α = ε(λ + ½), and their transformation T to shallow-water variables.

The state is [q, h]. The height is carried along by h_t = −∇·m only to predict its own solve.
"""

from collections.abc import Iterator

import numpy as np

from ..parameters.config import Config
from ..runtime.kernels import C2, C3, R1, R2, Array, kernel
from ..spectral.grid import Grid, perp
from ..spectral.helmholtz import Helmholtz
from ..spectral.warmstart import WarmStart
from .balance import BalanceModel
from .flow import Flow, check_positive
from .glsg_terms import balance_terms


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
def _continuity(h_t: C2, m: C3, Kx: R1, Ky: R1) -> None:
    for i in range(Kx.size):
        for j in range(Ky.size):
            h_t[i, j] = -1j * (Kx[i] * m[0, i, j] + Ky[j] * m[1, i, j])


class Glsg(BalanceModel):
    rows = 2

    def __init__(self, grid: Grid, config: Config) -> None:
        super().__init__(grid, config)
        self.lam, self.alpha = config.lam, config.eps * (config.lam + 0.5)
        self._solver = Helmholtz(grid, self.alpha, config.tolerance, components=2)
        self._warm_h, self._warm_m = WarmStart(grid, 1), WarmStart(grid, 2)
        self._one = grid.plus(grid.zeros(1), 1)
        self._m_and_h, self._work, self._m_t = grid.zeros(3), grid.zeros(2), grid.zeros(2)
        self.m = self._m_and_h[:2]
        self._transformed: Flow | None = None

    # q = (1 + αΔh)/h
    def set_height(self, h: Array) -> None:
        grid = self.grid
        check_positive(grid, h, "the height h")
        q = grid.quotient(grid.plus(self.alpha * grid.laplacian(h), 1), h)
        check_positive(grid, q, "the potential vorticity q")
        self.restore(np.stack([q, h]), 0.0, 0)

    def set_pv(self, q: Array) -> None:
        """Take another q. The last height and momentum are the first guesses."""
        self.restore(np.stack([q, self.state[1]]), 0.0, 0)

    def _solve(self, warm: WarmStart, b: Array, x: Array, stage: int) -> None:
        if self.steps:
            warm.improve(x, stage)
            warm.solve(self._solver, b, x, stage)
        else:  # the states that `set_pv` gives are no sequence in time
            self._solver.solve(b, x)

    # (q − αΔ) h = 1,   (q − αΔ) m = ∇^⊥B,   u = m/h
    def diagnose(self, state: Array, out: Array, stage: int) -> tuple[Array, Array]:
        grid, h, work = self.grid, self._m_and_h[2:], self._work
        self._transformed = None
        self._solver.set_coefficient(state[0])
        h[0] = state[1]
        self._solve(self._warm_h, self._one, h, stage)
        if stage == 0:
            state[1] = h[0]

        work[0] = h[0]
        np.negative(np.multiply(grid.K2, h[0], out=work[1]), out=work[1])
        grid.pipe(work, lambda fields, products, _: _height_products(fields, products), work)
        _forcing(work, h[0], grid.Kx, grid.Ky, self.eps * self.lam)
        self._solve(self._warm_m, work, self.m, stage)

        _continuity(out[1], self.m, grid.Kx, grid.Ky)
        grid.pipe(self._m_and_h, lambda fields, u, _: np.divide(fields[:2], fields[2], out=u), work)
        return h[0], work

    # v = ½u^⊥ + λ∇h
    def displacement(self, h: Array, u: Array) -> Array:
        return perp(u) / 2 + self.lam * self.grid.grad(h)

    # B_t = h_t − ελ(h_t Δh + hΔh_t + Δ(h h_t)),   (q − αΔ) m_t = ∇^⊥B_t − q_t m,   u_t = (m_t − u h_t)/h
    def flow_rates(self) -> tuple[Array, Array]:
        """h_t and u_t now, free of hyperviscosity."""
        grid, flow = self.grid, self.flow()
        q_t, h_t = self.rate()
        pair = np.stack([flow.h, h_t])
        curvature_t = grid.dot(pair, grid.laplacian(pair[::-1])) + grid.laplacian(grid.product(*pair))
        B_t = h_t - self.eps * self.lam * curvature_t
        self._solver.solve(grid.perp_grad(B_t) - grid.product(q_t, self.m), self._m_t)
        return h_t.copy(), grid.quotient(self._m_t - grid.product(h_t, flow.u), flow.h)

    def transformed(self) -> Flow:
        self.rate()
        # Kept, since a second solve for m_t would differ within the tolerance, and the errors start from zero.
        self._transformed = self._transformed or self._transform()
        return self._transformed

    # h_T = h − ε∇·(hv),   u_T = u + ε(v_t + (u·∇)v − (v·∇)u)
    def _transform(self) -> Flow:
        grid, flow = self.grid, self.flow()
        h, u = flow.h, flow.u
        v, v_t = self.displacement(h, u), self.displacement(*self.flow_rates())
        bracket = np.stack([grid.dot(u, grid.grad(v[i])) - grid.dot(v, grid.grad(u[i])) for i in range(2)])
        return Flow(grid, self.eps, h - self.eps * grid.div(grid.product(h, v)), u + self.eps * (v_t + bracket))

    # mean(h²/2 + ελ h|∇h|²)
    def energy(self) -> float:
        grid, h = self.grid, self.flow().h
        slope = grid.grad(h)
        return grid.inner(h, h) / 2 + self.eps * self.lam * grid.inner(h, grid.dot(slope, slope))

    def terms(self) -> Iterator[tuple[str, str, Array]]:
        return balance_terms(self.flow(), self.lam)

    def iterations(self) -> int:
        return self._solver.iterations
