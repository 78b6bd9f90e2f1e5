"""Shallow water's operators on a window of the sphere or the plane, continued into a periodic box.

With a = cos φ/cos φ₀ and f = sin φ/sin φ₀, the state is that of (H, U, V) = (aη, au, v), whose L is the plane's:

    H_t = −∂_x(hu) − ∂_y(ahv)                    ζ = Z/a,   Z = ∂_x V − ∂_y U
    U_t = (f/ε + ζ) av − ∂_x(η/ε + |u|²/2)       V_t = −(f/ε + ζ) u − ∂_y(η/ε + |u|²/2)

B is multiplied by the limiter μ.
"""

import numpy as np

from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .operators import Operators
from .shallow_water import Spectral


class OnWindow(Spectral):
    def __init__(self, grid: Grid, eps: float, a: Array, f: Array, limiter: Array, outside: Array) -> None:
        """All four are fields. `outside` has the mean 1, and is zero in the window."""
        super().__init__(grid, eps)
        self._a, self._f, mu, mu_x, mu_y = grid.lift(np.stack([a, f, limiter, *grid.grad(limiter)]))
        a, f, self._outside = self._a, self._f, outside
        self._S = np.stack([(f / a - 1) / eps, (f * a - 1) / eps, 1 / a - 1, a - 1, (1 / a - 1) / eps])
        self._B = np.stack([mu / a**2, mu, 1 / a**2, mu_x, mu_y])

    # The products p make U_t = p₁ − ∂_x p₄, V_t = −p₀ − ∂_y p₄ and H_t = −∂_x p₂ − ∂_y p₃. μ∇k = ∇(μk) − k∇μ.
    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        a, c, weights = a[:, span], c[:2, span], self._B[:, span]
        velocity, k = weights[:2] * c, (weights[2] * a[0] * c[0] + a[1] * c[1]) / 2
        out[:2], out[2:4], out[4] = a[2] * velocity, a[3] * velocity, weights[1] * k
        out[0] -= k * weights[4]
        out[1] += k * weights[3]

    def add_S(self, c: Array, out: Array, span: slice) -> None:
        out[:2] += self._S[:2, span] * c[:2, span]
        out[2:4] += self._S[2:4, span] * c[:2, span]
        out[4] += self._S[4, span] * c[3, span]

    def self_interaction(self, z: Array) -> Array:
        return Operators.self_interaction(self, z)

    # q = (f + εζ)/h = (af + εZ)/(a + H)
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        values = (self._a * self._f + self.eps * lifted[2]) / (self._a + lifted[3])
        self.grid.pipe([], lambda _, out, span: np.copyto(out[0], values[span]), q := self.grid.zeros(1))
        return q[0]

    def pv_step(self, change: Array) -> Array:
        """A periodic box cannot keep the mean of q too. That is given up outside the window."""
        return change - self.grid.mean(change) * self._outside

    def momentum(self, z: Array) -> None:  # type: ignore[override]
        return None
