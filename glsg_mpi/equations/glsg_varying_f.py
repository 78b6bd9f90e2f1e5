"""GLSG balance with a varying f, whose equations are in `glsg_terrain.py`; and the choice among the inversions.

The operators are no longer q − αAΔ, and that on m is not symmetric. So each solve is a fixed-point iteration. It keeps
1 − αAΔ, the operator of flat layers at rest, on the left, where it is easily inverted. The terms in q′ = q − 1 and
w′ = w − 1 go to the right, and are taken from the latest guess.
"""

import numpy as np

from ..runtime.kernels import C3, P1, P2, R2, Array, kernel
from ..spectral.anderson import FixedPoint
from ..spectral.engine import Vector
from ..spectral.space import Space
from ..spectral.sphere.by_order import ByOrder, Harmonics, own_harmonics, real_form_of_vectors, zonal_mean
from .glsg import Inversion
from .glsg_terrain import InversionOverGround
from .terrain import Terrain

_MAX_ITERATIONS = 300  # of one solve
_ROUGH_INVERSE = 1e-6  # of a row of the operator on the left; smaller entries save no iteration


# (∇p, η) → (αw′∇p, q′η), with η = h − 1
@kernel
def _height_products(fields: P2, out: P2, q_anomaly: P1, alpha_w_anomaly: P1) -> None:
    p_x, p_y, eta = fields[0], fields[1], fields[2]
    for i in range(eta.size):
        out[0, i] = alpha_w_anomaly[i] * p_x[i]
        out[1, i] = alpha_w_anomaly[i] * p_y[i]
        out[2, i] = q_anomaly[i] * eta[i]


# (m, ∇∇·Am) → (q′m − αw′∇∇·Am, αw′m)
@kernel
def _transport_products(fields: P2, out: P2, q_anomaly: P1, alpha_w_anomaly: P1) -> None:
    for axis in range(2):
        m, grad_div_m = fields[axis], fields[2 + axis]
        local_terms, weighted_m = out[axis], out[2 + axis]
        for i in range(m.size):
            local_terms[i] = q_anomaly[i] * m[i] - alpha_w_anomaly[i] * grad_div_m[i]
            weighted_m[i] = alpha_w_anomaly[i] * m[i]


# (1 − αAΔ)⁻¹(known + added − taken) − guess
@kernel
def _fill_correction(flat_inverse: R2, out: C3, guess: C3, known: C3, added: C3, taken: C3) -> None:
    for f, i in np.ndindex(out.shape[:2]):
        for j in range(out.shape[2]):
            right_side = known[f, i, j] + added[f, i, j] - taken[f, i, j]
            out[f, i, j] = flat_inverse[i, j] * right_side - guess[f, i, j]


class InversionWithVaryingF(InversionOverGround):
    """The inversion over any terrain."""

    def _use_grid(self, grid: Space, tolerance: float) -> None:
        super()._use_grid(grid, tolerance)
        self._iteration = FixedPoint(grid, weight=None, tolerance=tolerance, max_iterations=_MAX_ITERATIONS)
        # Both are on the grid.
        self._q_anomaly = np.empty(grid.points, grid.real)
        self._alpha_w_anomaly = (self.alpha * self._w_anomaly).astype(grid.real, copy=False)

    def _correction(self, guess: Array, known: Array, added: Array, taken: Array) -> Array:
        """The change of a `guess` of x in (1 − αAΔ) x = known + added − taken. All are fields, or all are vectors."""
        layers = self.grid.layers
        return layers.to_layers(self._correction_of_modes(*map(layers.to_modes, (guess, known, added, taken))))

    def _correction_of_modes(self, guess: Array, known: Array, added: Array, taken: Array) -> Array:
        """The same in the vertical modes."""
        step = np.empty_like(guess)
        stacks = [each.reshape(-1, *self.grid.shape) for each in (step, guess, known, added, taken)]
        _fill_correction(self._flat_inverse, *stacks)
        return step

    # q h = f + α∇·(w∇p)   becomes   (1 − αAΔ) h = (f + αAΔb − q′) + ∇·(αw′∇p) − q′η
    def _solve_height(self, q: Array, h: Array) -> None:
        grid = self.grid
        q_anomaly = grid.plus(q, -1)
        (self._q_anomaly,) = grid.lift(q_anomaly)
        known = self._height_source - q_anomaly
        div_weighted_slope, q_anomaly_eta = grid.empty(2)

        def multiply(fields: Array, out: Array, span: slice) -> None:
            _height_products(fields, out, self._q_anomaly[span], self._alpha_w_anomaly[span])

        def correction(h: Array) -> Array:
            slope = grid.source_of_grad(self._times_A(h + self._ground.b))
            eta = grid.source_of_deviation(h, 1)
            grid.pipe([slope, eta], multiply, [grid.sink_of_div(div_weighted_slope), q_anomaly_eta])
            return self._correction(h, known, added=div_weighted_slope, taken=q_anomaly_eta)

        self._iteration.improve(correction, h)

    # q m − αA[w∇∇·m + ∇^⊥∇^⊥·(wm)] = forcing   becomes   (1 − αAΔ) m = forcing + A∇^⊥∇^⊥·(αw′m) − (q′m − αw′∇∇·Am)
    def _solve_transport(self, forcing: Array, m: Array) -> None:
        grid = self.grid
        local_terms = grid.empty(2)
        curl_weighted_m = grid.empty()

        def multiply(fields: Array, out: Array, span: slice) -> None:
            _transport_products(fields, out, self._q_anomaly[span], self._alpha_w_anomaly[span])

        def correction(m: Array) -> Array:
            grad_div_m = grid.source_of_grad(self._times_A(grid.div(m)))
            grid.pipe([Vector(m), grad_div_m], multiply, [Vector(local_terms), grid.sink_of_curl(curl_weighted_m)])
            added = grid.perp_grad(self._times_A(curl_weighted_m))
            return self._correction(m, forcing, added, taken=local_terms)

        self._iteration.improve(correction, m)

    @property
    def iterations(self) -> int:
        return self._iteration.iterations


class InversionOnSphere(InversionWithVaryingF):
    """On the sphere, f may be small. So the left keeps the operators of the layer at rest, with its zonal mean of q."""

    way_to_positive_q = "Near the equator, raise the floor of f, lower --amplitude, or keep the flow off with --belt."

    def __init__(self, grid: Space, eps: float, lam: float, tolerance: float, terrain: Terrain) -> None:
        super().__init__(grid, eps, lam, tolerance, terrain)
        q = zonal_mean(grid, terrain.resting_q)
        alpha_w = self.alpha / zonal_mean(grid, terrain.f)
        self._inverse_for_height = ByOrder(_ROUGH_INVERSE)
        self._inverse_for_transport = ByOrder(_ROUGH_INVERSE)
        for harmonics in own_harmonics(grid):
            alpha_c2_w = harmonics.speed**2 * alpha_w
            self._inverse_for_height.add(harmonics.block(np.linalg.inv(_on_height(harmonics, q, alpha_c2_w))))
            self._inverse_for_transport.add(harmonics.block(np.linalg.inv(_on_transport(harmonics, q, alpha_c2_w))))
        self._to_real = real_form_of_vectors(grid)

    def _correction_of_modes(self, guess: Array, known: Array, added: Array, taken: Array) -> Array:
        residual = known + added - taken - guess / self._flat_inverse
        if guess.shape == self.grid.shape:
            return self._inverse_for_height(residual)
        step: Array = self._inverse_for_transport(self._to_real * residual) * self._to_real.conj()
        return step


# q − α∇·(w∇)
def _on_height(harmonics: Harmonics, q: Array, alpha_w: Array) -> Array:
    C, _ = harmonics.times_vector(alpha_w)
    matrix: Array = harmonics.times_scalar(q) + np.outer(harmonics.K, harmonics.K) * C
    return matrix


# q − α[w∇∇· + ∇^⊥∇^⊥·w], where ∇∇·(E, B) = (−K²E, 0) and ∇^⊥∇^⊥·(E, B) = (0, −K²B)
def _on_transport(harmonics: Harmonics, q: Array, alpha_w: Array) -> Array:
    def times(g: Array) -> Array:
        C, R = harmonics.times_vector(g)
        return np.block([[C, R], [R, C]])

    K2 = harmonics.K**2
    none = np.zeros_like(K2)
    on_E = np.concatenate([K2, none])
    on_B = np.concatenate([none, K2])
    matrix = times(q) + times(alpha_w) * (on_E + on_B[:, None])  # the first scales its columns, and the second its rows
    has_no_vector = np.tile(K2 == 0, 2)
    return matrix + np.diag(has_no_vector)


def inversion_over(terrain: Terrain | None, grid: Space, eps: float, lam: float, tolerance: float) -> Inversion:
    """The simplest inversion that can take this `terrain`, and the layers of the `grid`."""
    if terrain is None and grid.layers.are_given:
        return InversionOverGround(grid, eps, lam, tolerance, terrain)
    if terrain is None:
        return Inversion(grid, eps, lam, tolerance)
    if not grid.geometry.is_flat:
        return InversionOnSphere(grid, eps, lam, tolerance, terrain)
    kind = InversionWithVaryingF if "coriolis" in terrain.given else InversionOverGround
    return kind(grid, eps, lam, tolerance, terrain)
