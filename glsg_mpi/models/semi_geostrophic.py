"""Hoskins' geostrophic-momentum model, in physical coordinates. The unknowns are (h, u, v)."""

import numpy as np

from ..equations.flow import Flow
from ..errors import ComputationError
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from ..spectral.grid import Grid
from .initial import Start
from .iterated import IteratedModel


class SemiGeostrophic(IteratedModel, name="semi-geostrophic", built_in=True):
    def __init__(self, grid: Grid, config: Config) -> None:
        super().__init__(grid, config)
        Kx, Ky = grid.Kx[:, None], grid.Ky
        self._hessian = np.stack(np.broadcast_arrays(1.0, -Kx * Kx, -Kx * Ky, -Ky * Ky))  # h itself, then ∇∇h
        self._hessian[1:] *= self.eps
        self._flat = 1 / (1 + self.eps * grid.K2)
        self._iteration = FixedPoint(grid, np.sqrt(1 + grid.K2), config.tolerance, 200)
        self._on_grid = np.empty((4, grid.points))

    def linear_guess(self, q: Array) -> Array:
        h = self.grid.plus(-self._flat * q, 2)
        return np.stack([h, *self.grid.perp_grad(h)])

    # q h = 1 + εΔh + ε² det ∇∇h = det(I + ε∇∇h)
    def _height_step(self, q_on_grid: Array, h: Array) -> Array:
        def residual(fields: Array, out: Array, span: slice) -> None:
            h, xx, xy, yy = self._on_grid[:, span] = fields
            out[0] = (1 + xx) * (1 + yy) - xy * xy - q_on_grid[span] * h

        self.grid.pipe(self._hessian * h, residual, step := self.grid.zeros(1))
        return self._flat * step[0]

    # (I + ε∇∇h) u − ε∇∇·(hu) = ∇^⊥h, whose flat operator has the inverse I + ε∇∇·/(1 + εK²)
    def _velocity_step(self, geostrophic: Array, u: Array) -> Array:
        def products(fields: Array, out: Array, span: slice) -> None:
            (u, v), (h, xx, xy, yy) = fields, self._on_grid[:, span]
            out[0], out[1], out[2], out[3] = xx * u + xy * v, xy * u + yy * v, h * u, h * v

        grid = self.grid
        grid.pipe(u, products, found := grid.zeros(4))
        rest = geostrophic - u - found[:2] + grid.grad(self.eps * grid.div(found[2:]))
        return rest + grid.grad(self.eps * self._flat * grid.div(rest))

    def solve(self, q: Array, unknowns: Array) -> tuple[Array, Array]:
        grid, q_on_grid = self.grid, self.grid.lift(q)[0]
        h = unknowns[0] = self._iteration.solve(lambda h: self._height_step(q_on_grid, h), unknowns[0])
        _, xx, xy, yy = self._on_grid
        if not (least := 1 - grid.maxima((np.hypot((xx - yy) / 2, xy) - (xx + yy) / 2).max())[0]) > 0:
            raise ComputationError(f"it is no longer elliptic, since I + eps Hess h has the eigenvalue {least:.2g}")
        geostrophic = grid.perp_grad(h)
        u = unknowns[1:] = self._iteration.solve(lambda u: self._velocity_step(geostrophic, u), unknowns[1:])
        return h, u

    def begin(self, start: Start) -> None:
        super().begin(start if start.height is None else Start(start.flow, q=start.flow.q))

    def transformed(self) -> Flow:
        return self.flow().as_shallow_water()

    # ½ mean(h² + εh|∇h|²)
    def energy(self) -> float:
        grid, h = self.grid, self.flow().h
        slope = grid.grad(h)
        return (grid.inner(h, h) + self.eps * grid.inner(h, grid.dot(slope, slope))) / 2

    def iterations(self) -> int:
        return self._iteration.iterations
