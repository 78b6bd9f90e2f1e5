"""GLSG balance with a varying f, whose equations are in `glsg_terrain.py`.

The operators are no longer q − αΔ, and that on m is not symmetric. So each solve is a fixed-point iteration, whose
correction is the residual divided by 1 + αK², the operator of a flat layer at rest. With q′ = q − 1 and w′ = w − 1,
only the terms in those two go through the transforms.
"""

import numpy as np

from ..runtime.kernels import C2, C3, I1, P1, P2, R1, Z3, Array, kept_modes, kernel
from ..spectral.anderson import FixedPoint
from ..spectral.engine import Sink, Source
from ..spectral.plane.grid import as_plane
from ..spectral.space import Space
from .glsg_terrain import InversionOverGround

_MAX_ITERATIONS = 300  # of one solve


# (s_x, s_y, η) → (w′∇s, q′η), with η = h − 1
@kernel
def _height_products(fields: P2, out: P2, q_anomaly: P1, w_anomaly: P1) -> None:
    for i in range(q_anomaly.size):
        out[0, i], out[1, i] = w_anomaly[i] * fields[0, i], w_anomaly[i] * fields[1, i]
        out[2, i] = q_anomaly[i] * fields[2, i]


# q h = f + α∇·(w∇s) becomes (1 − αΔ) h = known + α∇·(w′∇s) − q′η, where known = f + αΔb − q′
@kernel
def _height_step(products: Z3, first: int, step: C2, h: C2, known: C2, Kx: R1, Ky: R1, tops: I1, alpha: float) -> None:
    for c in range(products.shape[1]):
        i = first + c
        kx = Kx[i]
        for start, stop, gap in kept_modes(tops[i], Ky.size, products.shape[2]):
            for j in range(start, stop):
                ky = Ky[j]
                divergence = 1j * (kx * products[0, c, j + gap] + ky * products[1, c, j + gap])
                right_side = known[i, j] + alpha * divergence - products[2, c, j + gap]
                step[i, j] = right_side * (1 / (1 + alpha * (kx**2 + ky**2))) - h[i, j]


# m → α∇∇·m
@kernel
def _form_grad_div(lines: Z3, first: int, m: C3, Kx: R1, Ky: R1, alpha: float) -> None:
    for c in range(lines.shape[1]):
        i = first + c
        kx = Kx[i]
        for start, stop, gap in kept_modes(Ky.size // 2, Ky.size, lines.shape[2]):
            for j in range(start, stop):
                i_alpha_div_m = -alpha * (kx * m[0, i, j] + Ky[j] * m[1, i, j])
                lines[0, c, j + gap], lines[1, c, j + gap] = kx * i_alpha_div_m, Ky[j] * i_alpha_div_m


# (m, α∇∇·m) → (q′m − αw′∇∇·m, w′m)
@kernel
def _transport_products(fields: P2, out: P2, q_anomaly: P1, w_anomaly: P1) -> None:
    for axis in range(2):
        for i in range(q_anomaly.size):
            m = fields[axis, i]
            out[axis, i] = q_anomaly[i] * m - w_anomaly[i] * fields[2 + axis, i]
            out[2 + axis, i] = w_anomaly[i] * m


# q m − α[w∇∇·m + ∇^⊥∇^⊥·(wm)] = forcing becomes (1 − αΔ) m = forcing − (q′m − αw′∇∇·m) + α∇^⊥∇^⊥·(w′m)
@kernel
def _transport_step(
    products: Z3, first: int, step: C3, m: C3, forcing: C3, Kx: R1, Ky: R1, tops: I1, alpha: float
) -> None:
    for c in range(products.shape[1]):
        i = first + c
        kx = Kx[i]
        for start, stop, gap in kept_modes(tops[i], Ky.size, products.shape[2]):
            for j in range(start, stop):
                ky = Ky[j]
                i_alpha_curl = -alpha * (kx * products[3, c, j + gap] - ky * products[2, c, j + gap])
                right_side_x = forcing[0, i, j] - products[0, c, j + gap] - ky * i_alpha_curl
                right_side_y = forcing[1, i, j] - products[1, c, j + gap] + kx * i_alpha_curl
                flat_inverse = 1 / (1 + alpha * (kx**2 + ky**2))
                step[0, i, j] = flat_inverse * right_side_x - m[0, i, j]
                step[1, i, j] = flat_inverse * right_side_y - m[1, i, j]


class InversionWithVaryingF(InversionOverGround):
    """The inversion over any terrain."""

    def _use_grid(self, grid: Space, tolerance: float) -> None:
        super()._use_grid(grid, tolerance)
        self._iteration = FixedPoint(grid, weight=None, tolerance=tolerance, max_iterations=_MAX_ITERATIONS)
        self._q_anomaly = np.empty(grid.points, grid.real)  # on the grid

    def _solve_height(self, q: Array, h: Array) -> None:
        grid = as_plane(self.grid)
        q_anomaly = grid.plus(q, -1)
        (self._q_anomaly,) = grid.lift(q_anomaly)
        known = self._height_source - q_anomaly

        def multiply(fields: Array, out: Array, span: slice) -> None:
            _height_products(fields, out, self._q_anomaly[span], self._w_anomaly[span])

        def correction(h: Array) -> Array:
            step = grid.zeros()

            def use_products(lines: Array, first: int) -> None:
                _height_step(lines, first, step, h, known, grid.Kx, grid.Ky, grid.tops, self.alpha)

            inputs = [grid.source_of_grad(h + self.terrain.b), grid.source_of_deviation(h, 1)]
            grid.pipe(inputs, multiply, [Sink(3, use_products)])
            return step

        self._iteration.improve(correction, h)

    def _solve_transport(self, forcing: Array, m: Array) -> None:
        grid = as_plane(self.grid)

        def multiply(fields: Array, out: Array, span: slice) -> None:
            _transport_products(fields, out, self._q_anomaly[span], self._w_anomaly[span])

        def correction(m: Array) -> Array:
            step = grid.zeros(2)

            def form_grad_div(lines: Array, first: int) -> None:
                _form_grad_div(lines, first, m, grid.Kx, grid.Ky, self.alpha)

            def use_products(lines: Array, first: int) -> None:
                _transport_step(lines, first, step, m, forcing, grid.Kx, grid.Ky, grid.tops, self.alpha)

            grid.pipe([*m, Source(2, form_grad_div)], multiply, [Sink(4, use_products)])
            return step

        self._iteration.improve(correction, m)

    @property
    def iterations(self) -> int:
        return self._iteration.iterations
