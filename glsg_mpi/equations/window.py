"""Shallow water's operators on a window of the sphere or the plane, continued into a periodic box.

With a = cos φ/cos φ₀ and f = sin φ/sin φ₀, the state is that of (H, U, V) = (aη, au, v), whose L is the plane's:

    H_t = −∂_x(hu) − ∂_y(ahv)                    ζ = Z/a,   Z = ∂_x V − ∂_y U
    U_t = (f/ε + ζ) av − ∂_x(η/ε + |u|²/2)       V_t = −(f/ε + ζ) u − ∂_y(η/ε + |u|²/2)

B is multiplied by the limiter μ.
"""

import numpy as np

from ..runtime.kernels import Array
from ..spectral.space import Space
from .operators import Operators
from .rows import FieldRow, FluxRow, ModeRow
from .shallow_water import Spectral


class OnWindow(Spectral):
    """The operators of a window. The factors are (U, V, Z, H), in the rows of the plane's (u, v, ζ, η)."""

    def __init__(self, grid: Space, eps: float, a: Array, f: Array, limiter: Array, outside: Array) -> None:
        """`a`, `f`, `limiter` and `outside` are fields. `outside` has the mean 1, and is zero in the window."""
        super().__init__(grid, eps)
        self._outside = outside
        a, f, mu, mu_x, mu_y = grid.lift(np.stack([a, f, limiter, *grid.grad(limiter)]), vectors=[3])
        # All that follows is on the grid.
        self._a = a
        self._f = f
        self._mu = mu
        self._mu_x = mu_x
        self._mu_y = mu_y
        self._inverse_a2 = 1 / a**2
        self._limited_velocity = np.stack([mu / a**2, mu])  # times (U, V), this is μ(u/a, v)
        # In S, the factors of (U, V) in the two fluxes, and that of H in the last product.
        self._S_vorticity = np.stack([(f / a - 1) / eps, (f * a - 1) / eps])
        self._S_mass = np.stack([1 / a - 1, a - 1])
        self._S_pressure = (1 / a - 1) / eps

    # The products p make U_t = p₁ − ∂_x p₄, V_t = −p₀ − ∂_y p₄ and H_t = −∂_x p₂ − ∂_y p₃. μ∇k = ∇(μk) − k∇μ.
    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        U_a, V_a, Z, H = a[:, span]
        U_c, V_c = c[FieldRow.VELOCITY, span]
        velocity = self._limited_velocity[:, span] * c[FieldRow.VELOCITY, span]
        k = (self._inverse_a2[span] * U_a * U_c + V_a * V_c) / 2
        out[FluxRow.VORTICITY] = Z * velocity
        out[FluxRow.MASS] = H * velocity
        out[FluxRow.KINETIC_ENERGY] = self._mu[span] * k
        p0, p1 = out[FluxRow.VORTICITY]
        p0 -= k * self._mu_y[span]
        p1 += k * self._mu_x[span]

    def add_S(self, c: Array, out: Array, span: slice) -> None:
        velocity = c[FieldRow.VELOCITY, span]
        out[FluxRow.VORTICITY] += self._S_vorticity[:, span] * velocity
        out[FluxRow.MASS] += self._S_mass[:, span] * velocity
        out[FluxRow.KINETIC_ENERGY] += self._S_pressure[span] * c[FieldRow.ETA, span]

    def self_interaction(self, z: Array) -> Array:
        """The general form, since the plane's shortcut would bypass `multiply` and `add_S`."""
        return Operators.self_interaction(self, z)

    # q = (f + εζ)/h = (af + εZ)/(a + H)
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        Z, H = lifted[FieldRow.ZETA_AND_ETA]
        q_on_grid = (self._a * self._f + self.eps * Z) / (self._a + H)
        q = self.grid.zeros()
        self.grid.pipe([], lambda _, out, span: np.copyto(out, q_on_grid[span]), [q])
        return q

    def slow_step_for_q(self, change: Array, lifted: Array) -> Array:
        """A periodic box cannot keep the mean of q too. That is given up outside the window."""
        return super().slow_step_for_q(change - self.grid.mean(change) * self._outside, lifted)

    @staticmethod
    def wave_fields(z: Array) -> Array:
        """Two fields that are both small wherever the state z has no waves."""
        return z[ModeRow.WAVES]

    def cancel_momentum(self, z: Array, step: Array) -> None:
        """mean(hu) = 0 holds only on a flat, periodic f-plane."""
