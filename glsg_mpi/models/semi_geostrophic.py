"""Hoskins' geostrophic-momentum model, in physical coordinates. The unknowns are (h, u, v)."""

import numpy as np

from ..equations.flow import Flow
from ..errors import ComputationError
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.anderson import FixedPoint
from ..spectral.engine import Vector
from ..spectral.plane.grid import as_plane
from ..spectral.space import Space
from .initial import Start
from .iterated import MAX_ITERATIONS, IteratedModel

# The rows of the unknowns.
_H = 0
_VELOCITY = slice(1, 3)


class SemiGeostrophic(IteratedModel, name="semi-geostrophic", built_in=True):
    """It iterates first for h and then for u. Each step divides the residual by the operator of a flat layer."""

    def __init__(self, grid: Space, config: Config) -> None:
        super().__init__(grid, config)
        hessian = as_plane(grid).hessian(self.eps)
        # The factors that turn η = h − 1 into (η, εh_xx, εh_xy, εh_yy), and those four of the last height step.
        self._with_hessian = np.stack(np.broadcast_arrays(1.0, *hessian))
        self._on_grid = np.empty((4, grid.points), self.step_grid.real)
        self._flat_inverse = 1 / (1 + self.eps * grid.K2)
        self._iteration = FixedPoint(self.step_grid, np.sqrt(1 + grid.K2), config.tolerance, MAX_ITERATIONS)

    # (1 − εΔ) h = 2 − q,   u = ∇^⊥h
    def linear_guess(self, q: Array) -> Array:
        h = self.grid.plus(-self._flat_inverse * q, 2)
        return np.stack([h, *self.grid.perp_grad(h)])

    # q h = 1 + εΔh + ε² det ∇∇h = det(I + ε∇∇h). With η = h − 1, the products are ε² det ∇∇h − (q − 1)η.
    def _height_step(self, q: Array, q_anomaly_on_grid: Array, h: Array) -> Array:
        """The correction of the guess `h`."""

        def multiply(fields: Array, out: Array, span: slice) -> None:
            self._on_grid[:, span] = fields
            eta, xx, xy, yy = fields
            out[:] = xx * yy - xy * xy - q_anomaly_on_grid[span] * eta

        grid = self.step_grid
        eta = grid.plus(h, -1)
        products = grid.zeros()
        grid.pipe(self._with_hessian * eta, multiply, [products])
        return self._flat_inverse * (products - grid.plus(q, -1)) - eta

    # (I + ε∇∇h) u − ε∇∇·(hu) = ∇^⊥h, whose flat operator has the inverse I + ε∇∇·/(1 + εK²)
    def _velocity_step(self, geostrophic: Array, u: Array) -> Array:
        """The correction of the guess `u`."""

        def multiply(fields: Array, out: Array, span: slice) -> None:
            u, v = fields
            eta, xx, xy, yy = self._on_grid[:, span]
            hessian_u_x, hessian_u_y, eta_u, eta_v = out
            hessian_u_x[:] = xx * u + xy * v
            hessian_u_y[:] = xy * u + yy * v
            eta_u[:] = eta * u
            eta_v[:] = eta * v

        grid = self.step_grid
        hessian_u, eta_u = grid.zeros(2, 2)
        grid.pipe([Vector(u)], multiply, [Vector(hessian_u), Vector(eta_u)])
        residual = geostrophic - u - hessian_u + grid.grad(self.eps * grid.div(u + eta_u))
        return residual + grid.grad(self.eps * self._flat_inverse * grid.div(residual))

    def _check_elliptic(self) -> None:
        """Raise unless I + ε∇∇h is positive definite everywhere, for the h that was just found."""
        _, xx, xy, yy = self._on_grid
        (greatest_drop,) = self.grid.maxima((np.hypot((xx - yy) / 2, xy) - (xx + yy) / 2).max())
        least = 1 - greatest_drop
        if not least > 0:
            raise ComputationError(f"it is no longer elliptic, since I + eps Hess h has the eigenvalue {least:.2g}")

    def solve(self, q: Array, unknowns: Array) -> tuple[Array, Array]:
        (q_anomaly_on_grid,) = self.step_grid.lift(self.grid.plus(q, -1))
        h = self._iteration.solve(lambda h: self._height_step(q, q_anomaly_on_grid, h), unknowns[_H])
        unknowns[_H] = h
        self._check_elliptic()
        geostrophic = self.grid.perp_grad(h)
        u = self._iteration.solve(lambda u: self._velocity_step(geostrophic, u), unknowns[_VELOCITY])
        unknowns[_VELOCITY] = u
        return h, u

    def begin(self, start: Start) -> None:
        """A start that was made from a GLSG height is taken by its q, with the constant that `settle` adds."""
        if start.height is not None:
            start = Start(start.flow, q=start.flow.q)
        super().begin(start)

    def transformed(self) -> Flow:
        return self.flow().as_shallow_water()

    # ½ mean(h² + εh|∇h|²)
    def energy(self) -> float:
        grid = self.grid
        h = self.flow().h
        slope = grid.grad(h)
        return (grid.inner(h, h) + self.eps * grid.inner(h, grid.dot(slope, slope))) / 2

    def iterations(self) -> int:
        return self._iteration.iterations
