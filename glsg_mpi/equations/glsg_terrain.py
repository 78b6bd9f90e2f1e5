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
from .terrain import Terrain


class InversionOverGround(Inversion):
    """With a constant f, both operators are still q − αΔ."""

    def __init__(self, grid: Grid, eps: float, lam: float, tolerance: float, terrain: Terrain) -> None:
        super().__init__(grid, eps, lam, tolerance)
        self.terrain: Terrain = terrain
        self._w, self._flat = 1 / terrain.on_grid[1], 1 / (1 + self.alpha * grid.K2)

    def _weighted(self, a: Array, power: int) -> Array:
        """The vector `a` times w to that power."""
        self.grid.pipe(a, lambda f, out, at: np.multiply(f, self._w[at] ** power, out=out), result := np.empty_like(a))
        return result

    def potential_vorticity(self, s: Array) -> Array:
        grid, terrain = self.grid, self.terrain
        check_depth(Flow(grid, self.eps, s - terrain.b, self._u, terrain=terrain))
        q = terrain.divide(terrain.f + self.alpha * grid.div(self._weighted(grid.grad(s), 1)), s - terrain.b)
        check_positive(grid, q, "the potential vorticity q")
        return q

    # (q − αΔ) h = 1 + αΔb
    def _solve_height(self, q: Array, h: Array) -> None:
        self.solver.set_coefficient(q)
        self.solver.solve((self.terrain.f + self.alpha * self.grid.laplacian(self.terrain.b))[None], h[None])

    def _solve_transport(self, forcing: Array, m: Array) -> None:
        self.solver.solve(forcing, m)

    def invert(self, q: Array) -> tuple[Array, Array]:
        grid, h, found = self.grid, self.h - self.terrain.b, self.grid.zeros(3)
        self._solve_height(q, h)
        s = self.h[:] = h + self.terrain.b

        def products(fields: Array, out: Array, span: slice) -> None:
            depth = self.h_on_grid[span] = fields[2]
            slope = fields[:2] * self._w[span]
            out[:2], out[2] = slope * (self._w[span] * depth), slope[0] ** 2 + slope[1] ** 2

        grid.pipe([*grid.grad(s), h], products, found)
        forcing = grid.perp_grad(s + self.eps * self.lam * (found[2] - 2 * grid.div(found[:2])))
        np.add(self.rest, usual := self._flat * forcing, out=self.m)
        self._solve_transport(forcing, self.m)
        np.subtract(self.m, usual, out=self.rest)
        grid.pipe(self.m, lambda m, u, span: np.divide(m, self.h_on_grid[span], out=u), self._u)
        return h, self._u

    # v = w u^⊥/2 + λw²∇s
    def displacement(self, s: Array, u: Array) -> Array:
        return self._weighted(perp(u), 1) / 2 + self.lam * self._weighted(self.grid.grad(s), 2)

    # B_t = s_t + 2ελ(w²∇s·∇s_t − ∇·(w²(s_t∇s + h∇s_t))), and m_t has the operator of m
    def rates(self, flow: Flow) -> tuple[Array, Array]:
        grid, found = self.grid, self.grid.zeros(3)
        q_t, s_t = -grid.dot(flow.u, grid.grad(flow.q)), -grid.div(self.m)

        def products(fields: Array, out: Array, span: slice) -> None:
            out[:2] = fields[4] * fields[:2] + self.h_on_grid[span] * fields[2:4]
            out[2] = fields[0] * fields[2] + fields[1] * fields[3]
            out *= self._w[span] ** 2

        grid.pipe([*grid.grad(flow.surface), *grid.grad(s_t), s_t], products, found)
        B_t = s_t + 2 * self.eps * self.lam * (found[2] - grid.div(found[:2]))
        self._solve_transport(grid.perp_grad(B_t) - grid.product(q_t, self.m), self._m_t)
        return s_t, grid.quotient(self._m_t - grid.product(s_t, flow.u), flow.h)

    # mean(s²/2 + ελ h w²|∇s|²)
    def energy(self, flow: Flow) -> float:
        grid, s = self.grid, flow.surface
        slope, w2, total = grid.lift(grid.grad(s)), self._w**2, grid.zeros(1)
        grid.pipe([], lambda _, out, at: np.multiply(w2[at], (slope[:, at] ** 2).sum(axis=0), out=out[0]), total)
        return grid.inner(s, s) / 2 + self.eps * self.lam * grid.inner(flow.h, total[0])


class InversionWithVaryingF(InversionOverGround):
    def __init__(self, grid: Grid, eps: float, lam: float, tolerance: float, terrain: Terrain) -> None:
        super().__init__(grid, eps, lam, tolerance, terrain)
        self._iteration, self._q = FixedPoint(grid, 1.0, tolerance, 300), np.empty(grid.points)

    def _solve_height(self, q: Array, h: Array) -> None:
        grid, found = self.grid, self.grid.zeros(3)
        self._q = grid.lift(q)[0]

        def products(fields: Array, out: Array, span: slice) -> None:
            out[:2], out[2] = fields[:2] * self._w[span], fields[2] * self._q[span]

        def correction(h: Array) -> Array:
            grid.pipe([*grid.grad(h + self.terrain.b), h], products, found)
            return self._flat * (self.terrain.f + self.alpha * grid.div(found[:2]) - found[2])

        h[:] = self._iteration.solve(correction, h)

    def _solve_transport(self, forcing: Array, m: Array) -> None:
        grid, found = self.grid, self.grid.zeros(4)

        def products(fields: Array, out: Array, span: slice) -> None:
            out[:2], out[2:] = self._q[span] * fields[:2] - self._w[span] * fields[2:], self._w[span] * fields[:2]

        def correction(m: Array) -> Array:
            grid.pipe([*m, *grid.grad(self.alpha * grid.div(m))], products, found)
            return self._flat * (forcing - found[:2] + grid.perp_grad(self.alpha * grid.curl(found[2:])))

        m[:] = self._iteration.solve(correction, m)

    @property
    def iterations(self) -> int:
        return self._iteration.iterations


def inversion_over(terrain: Terrain | None, grid: Grid, eps: float, lam: float, tolerance: float) -> Inversion:
    if terrain is None:
        return Inversion(grid, eps, lam, tolerance)
    kind = InversionWithVaryingF if "coriolis" in terrain.given else InversionOverGround
    return kind(grid, eps, lam, tolerance, terrain)
