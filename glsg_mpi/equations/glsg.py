"""GLSG balance, with α = ε(λ + ½): the flow that belongs to a q, and its transformation T to shallow water."""

import numpy as np

from ..runtime.kernels import C2, C3, R1, R2, Array, kernel
from ..spectral.grid import Grid, perp
from ..spectral.helmholtz import Helmholtz
from .flow import Flow, check_positive
from .shallow_water import advection
from .terrain import Terrain


# (h, Δh) → (hΔh, h²/2), and h is kept
@kernel
def _height_products(fields: R2, out: R2, kept: R1) -> None:
    h, laplacian_h = fields[0], fields[1]
    for i in range(h.size):
        out[0, i], out[1, i], kept[i] = h[i] * laplacian_h[i], h[i] ** 2 / 2, h[i]


# ∇^⊥B in place of the products, where B = h − ελ(2hΔh + |∇h|²) and 2hΔh + |∇h|² = hΔh + Δ(h²/2).
# m = ∇^⊥φ + rest, where (1 − αΔ)φ = h²/2 + B − h leaves a rest of order ε(h − 1)².
@kernel
def _forcing(products: C3, m: C3, rest: C3, h: C2, Kx: R1, Ky: R1, eps_lam: float, alpha: float) -> None:
    for i in range(Kx.size):
        for j in range(Ky.size):
            K2 = Kx[i] ** 2 + Ky[j] ** 2
            B = h[i, j] - eps_lam * (products[0, i, j] - K2 * products[1, i, j])
            phi = (products[1, i, j] + B - h[i, j]) * (1 / (1 + alpha * K2))
            products[0, i, j], products[1, i, j] = -1j * Ky[j] * B, 1j * Kx[i] * B
            m[0, i, j], m[1, i, j] = rest[0, i, j] - 1j * Ky[j] * phi, rest[1, i, j] + 1j * Kx[i] * phi


# u = m/h
@kernel
def _velocity(m: R2, u: R2, h: R1) -> None:
    for i in range(h.size):
        inverse = 1 / h[i]
        u[0, i], u[1, i] = m[0, i] * inverse, m[1, i] * inverse


# h_t = −∇·m
@kernel
def continuity(h_t: C2, m: C3, Kx: R1, Ky: R1) -> None:
    for i in range(Kx.size):
        for j in range(Ky.size):
            h_t[i, j] = -1j * (Kx[i] * m[0, i, j] + Ky[j] * m[1, i, j])


class Inversion:
    """Finds the flow that belongs to a q, and transforms it.

    It remembers its last answer, which is the next solve's guess. That is `h`, and `rest`, which is what the transport
    m = hu has beyond an estimate from h. Both are views of `guess`, where a model may put a better guess.
    """

    terrain: Terrain | None = None

    def __init__(self, grid: Grid, eps: float, lam: float, tolerance: float) -> None:
        self.grid = grid
        self.eps = eps
        self.lam = lam
        self.alpha = eps * (lam + 0.5)
        self.solver = Helmholtz(grid, self.alpha, tolerance, components=2)
        self._is_first = True
        self.guess = grid.zeros(3)
        self.h = self.guess[0]
        self.rest = self.guess[1:]
        self.m, self._work, self._u, self._m_t = grid.zeros(4, 2)  # four vectors
        self.h_on_grid = np.empty(grid.points)

    # q = (1 + αΔh)/h
    def potential_vorticity(self, h: Array) -> Array:
        """The q of the height `h`. Raises InputError unless both are positive."""
        grid = self.grid
        check_positive(grid, h, "the height h")
        q = grid.quotient(grid.plus(self.alpha * grid.laplacian(h), 1), h)
        check_positive(grid, q, "the potential vorticity q")
        return q

    # (q − αΔ) h = 1,   (q − αΔ) m = ∇^⊥B,   u = m/h
    def invert(self, q: Array) -> tuple[Array, Array]:
        """The height and the velocity of `q`, in arrays that the next call reuses."""
        grid = self.grid
        h = self.h
        work = self._work
        one, laplacian_h = work  # its first uses; then it holds the products of h, and at last ∇^⊥B

        self.solver.set_coefficient(q)
        one[:] = 0
        if grid.has_mean:
            one[0, 0] = 1
        self.solver.solve(one[None], h[None])

        np.multiply(grid.K2, h, out=laplacian_h)
        np.negative(laplacian_h, out=laplacian_h)
        grid.pipe([h, laplacian_h], self._multiply_heights, work)
        _forcing(work, self.m, self.rest, h, grid.Kx, grid.Ky, self.eps * self.lam, self.alpha)

        self.rest -= self.m  # with the addition below, this gives `rest` whatever the solve changes in m
        if self._is_first:  # from zero, so that a start is the same in every release, its solver's error included
            self.m[:] = 0
            self._is_first = False
        self.solver.solve_and_divide(work, self.m, self._divide_by_height, self._u)
        self.rest += self.m
        return h, self._u

    def _multiply_heights(self, fields: Array, out: Array, span: slice) -> None:
        _height_products(fields, out, self.h_on_grid[span])

    def _divide_by_height(self, m: Array, u: Array, span: slice) -> None:
        _velocity(m, u, self.h_on_grid[span])

    def flow(self, q: Array) -> Flow:
        """Invert `q`, and return a flow that later inversions leave alone."""
        h, u = self.invert(q)
        return Flow(self.grid, self.eps, h.copy(), u.copy(), q, self.terrain)

    # v = ½u^⊥ + λ∇h
    def displacement(self, h: Array, u: Array) -> Array:
        """The vector field v along which T moves the fluid."""
        return perp(u) / 2 + self.lam * self.grid.grad(h)

    # B_t = h_t − ελ(h_t Δh + hΔh_t + Δ(h h_t)),   (q − αΔ) m_t = ∇^⊥B_t − q_t m,   u_t = (m_t − u h_t)/h
    def rates(self, flow: Flow) -> tuple[Array, Array]:
        """h_t and u_t of the `flow` that was last inverted, free of hyperviscosity."""
        grid = self.grid
        q_t, h_t = grid.zeros(2)
        grid.pipe([*flow.u, *grid.grad(flow.q)], lambda fields, out, _: advection(fields, out), [q_t])
        continuity(h_t, self.m, grid.Kx, grid.Ky)
        h = flow.h
        curvature_t = grid.dot([h, h_t], [grid.laplacian(h_t), grid.laplacian(h)])
        curvature_t += grid.laplacian(grid.product(h, h_t))
        B_t = h_t - self.eps * self.lam * curvature_t
        self.solver.solve(grid.perp_grad(B_t) - grid.product(q_t, self.m), self._m_t)
        return h_t, grid.quotient(self._m_t - grid.product(h_t, flow.u), h)

    # h_T = h − ε∇·(hv),   u_T = u + ε(v_t + (u·∇)v − (v·∇)u)
    def transform(self, flow: Flow) -> Flow:
        """T of the `flow` that was last inverted."""
        grid = self.grid
        h = flow.h
        u = flow.u
        v = self.displacement(flow.surface, u)
        v_t = self.displacement(*self.rates(flow))  # since v is linear in h and u
        bracket = np.stack([grid.dot(u, grid.grad(v[i])) - grid.dot(v, grid.grad(u[i])) for i in range(2)])
        h_T = h - self.eps * grid.div(grid.product(h, v))
        return Flow(grid, self.eps, h_T, u + self.eps * (v_t + bracket), terrain=self.terrain)

    # mean(h²/2 + ελ h|∇h|²)
    def energy(self, flow: Flow) -> float:
        grid = self.grid
        h = flow.h
        slope = grid.grad(h)
        return grid.inner(h, h) / 2 + self.eps * self.lam * grid.inner(h, grid.dot(slope, slope))

    @property
    def iterations(self) -> int:
        """How many iterations the solves have made so far."""
        return self.solver.iterations

    def transform_height(self, h: Array) -> Flow:
        """T of the balanced flow that has the height `h`."""
        self.h[:] = h
        return self.transform(self.flow(self.potential_vorticity(h)))
