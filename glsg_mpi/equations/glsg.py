"""GLSG balance, with α = ε(λ + ½): the flow that belongs to a q, and its transformation T to shallow water."""

import copy

import numpy as np

from ..runtime.kernels import C2, C3, I1, ONE, ONE_HALF, P1, P2, R1, R2, Z3, Array, kept_modes, kernel
from ..spectral.engine import Sink, Source, Vector
from ..spectral.helmholtz import solver_for_pressure
from ..spectral.plane.grid import as_plane
from ..spectral.space import Space, perp
from .flow import Flow, check_positive
from .products import advection
from .terrain import Terrain


# h → (η, Δη), with η = h − 1
@kernel
def _form_heights(lines: Z3, first: int, h: C2, K2: R2) -> None:
    for c in range(lines.shape[1]):
        i = first + c
        for start, stop, gap in kept_modes(h.shape[1] // 2, h.shape[1], lines.shape[2]):
            for j in range(start, stop):
                lines[0, c, j + gap], lines[1, c, j + gap] = h[i, j], -K2[i, j] * h[i, j]
        if K2[i, 0] == 0:
            lines[0, c, 0] = h[i, 0] - 1


# (η, Δη) → (ηΔη, η²/2), and η is kept
@kernel
def _height_products(fields: P2, out: P2, kept: P1) -> None:
    eta, laplacian_eta = fields[0], fields[1]
    for i in range(eta.size):
        out[0, i], out[1, i], kept[i] = eta[i] * laplacian_eta[i], ONE_HALF * eta[i] * eta[i], eta[i]


# ∇^⊥B from those products, where B = h − ελ(2hΔh + |∇h|²) and 2hΔh + |∇h|² = hΔh + Δ(h²/2).
# Constants do not matter, so hΔh = Δh + ηΔη and h²/2 = h + η²/2.
# m = ∇^⊥φ + rest, where (1 − αΔ)φ = h²/2 + B − h leaves a rest of order εη².
# `rest` becomes −∇^⊥φ, to which the solved m is then added.
@kernel
def _forcing(
    products: Z3, first: int, out: C3, m: C3, rest: C3, h: C2, Kx: R1, Ky: R1, tops: I1, eps_lam: float, alpha: float
) -> None:
    for c in range(products.shape[1]):
        i = first + c
        kx = Kx[i]
        for start, stop, gap in kept_modes(tops[i], Ky.size, products.shape[2]):
            for j in range(start, stop):
                ky = Ky[j]
                K2 = kx**2 + ky**2
                h_laplacian_h = products[0, c, j + gap] - K2 * h[i, j]
                half_h2 = products[1, c, j + gap] + h[i, j]
                B = h[i, j] - eps_lam * (h_laplacian_h - K2 * half_h2)
                phi = (half_h2 + B - h[i, j]) * (1 / (1 + alpha * K2))
                out[0, i, j], out[1, i, j] = -1j * ky * B, 1j * kx * B
                m[0, i, j], m[1, i, j] = rest[0, i, j] - 1j * ky * phi, rest[1, i, j] + 1j * kx * phi
                rest[0, i, j], rest[1, i, j] = 1j * ky * phi, -1j * kx * phi


# u − m = m/h − m = −mη/h
@kernel
def velocity_less_transport(m: P2, out: P2, eta: P1) -> None:
    for i in range(eta.size):
        factor = -eta[i] / (ONE + eta[i])
        out[0, i], out[1, i] = factor * m[0, i], factor * m[1, i]


class Inversion:
    """Finds the flow that belongs to a q, and transforms it.

    It remembers its last answer, which is the next solve's guess. That is `h`, and `rest`, which is what the transport
    m = hu has beyond an estimate from h. Both are views of `guess`, where a model may put a better guess.
    """

    terrain: Terrain | None = None

    def __init__(self, grid: Space, eps: float, lam: float, tolerance: float) -> None:
        self.eps = eps
        self.lam = lam
        self.alpha = eps * (lam + 0.5)
        self._is_first = True
        self.guess = grid.zeros(3)
        self.h = self.guess[0]
        self.rest = self.guess[1:]
        self.m, self._forcing, self._u, self._m_t = grid.zeros(4, 2)  # four vectors
        self._one = grid.plus(grid.zeros(1), 1)
        self._use_grid(grid, tolerance)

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
        grid = as_plane(self.grid)
        h = self.h
        self.solver.set_coefficient(q)
        self.solver.solve(self._one, h[None], usual=1.0)

        def form_heights(lines: Array, first: int) -> None:
            _form_heights(lines, first, h, grid.K2)

        def multiply(fields: Array, out: Array, span: slice) -> None:
            _height_products(fields, out, self.eta_on_grid[span])

        def use_products(lines: Array, first: int) -> None:
            eps_lam = self.eps * self.lam
            _forcing(
                lines, first, self._forcing, self.m, self.rest, h, grid.Kx, grid.Ky, grid.tops, eps_lam, self.alpha
            )

        grid.pipe([Source(2, form_heights)], multiply, [Sink(2, use_products)])

        if self._is_first:  # from zero, so that a start is the same in every release, its solver's error included
            self.m[:] = 0
            self._is_first = False
        self.solver.solve_and_divide(self._forcing, self.m, self._divide_by_height, self._u)
        self.rest += self.m
        return h, self._u

    def _divide_by_height(self, m: Array, out: Array, span: slice) -> None:
        velocity_less_transport(m, out, self.eta_on_grid[span])

    def in_double(self, tolerance: float) -> "Inversion":
        """This inversion with transforms in double precision, and another `tolerance`.

        To save memory the two share their fields, so the last answer of either is the guess of both.
        """
        other = copy.copy(self)
        other._use_grid(self.grid.with_precision("double"), tolerance)
        other.solver.share_work_arrays(self.solver)
        return other

    def _use_grid(self, grid: Space, tolerance: float) -> None:
        """Make all that depends on the precision of `grid`."""
        self.grid = grid
        self.solver = solver_for_pressure(grid, self.alpha, tolerance, components=2)
        self.eta_on_grid = np.empty(grid.points, grid.real)  # h − 1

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
        q_t = grid.zeros()
        grid.pipe([Vector(flow.u), grid.source_of_grad(flow.q)], lambda fields, out, _: advection(fields, out), [q_t])
        h_t = -grid.div(self.m)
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
        v_t = self.displacement(*self.rates(flow))  # since v is linear in h and u
        v = self.displacement(flow.surface, u)
        u_T = u + self.eps * v_t
        del v_t  # T sets a run's peak of memory
        u_T += self.eps * grid.bracket(u, v)
        h_T = h - self.eps * grid.div(grid.product(h, v))
        return Flow(grid, self.eps, h_T, u_T, terrain=self.terrain)

    # mean(h²/2 + ελ h|∇h|²)
    def energy(self, flow: Flow) -> float:
        grid = flow.grid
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
