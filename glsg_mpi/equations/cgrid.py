"""The operators of a finite-difference model on a C-grid, as Fourier multipliers of its centred fields.

    ∂_x → (2i/dx) sin(K_x dx/2)       A_x = cos(K_x dx/2)       the same in y       c = A_x A_y
    L z = (−∇·u, −(c u^⊥ + ∇η)/ε)     ω² = (c² + εK²)/ε²

Nearly all such models share L. B is the quadratic part of Sadourny's energy-conserving scheme.
"""

import numpy as np

from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .flow import Flow
from .operators import Operators


class CGrid(Operators):
    products = 6

    def __init__(self, grid: Grid, eps: float) -> None:
        x, y = np.pi * grid.mode_x / grid.nx, np.pi * grid.mode_y / grid.ny  # K dx/2
        dx, dy = 2 * np.pi * grid.k0 / grid.nx, 2 * np.pi * grid.k0 * grid.aspect / grid.ny
        self.d_x, self.d_y, self.A_x, self.A_y = 2j / dx * np.sin(x), 2j / dy * np.sin(y), np.cos(x), np.cos(y)
        self.c, self.K2 = self.A_x * self.A_y, -(self.d_x**2 + self.d_y**2).real
        self._inverse_K2 = np.divide(1, self.K2, out=np.zeros(grid.shape), where=self.K2 > 0)
        super().__init__(grid, eps, self.c**2 / eps + self.K2)

    # σ = εζ − cη,   δ = ∇·u,   γ = cζ − Δη
    def _state(self, eta: Array, u: Array, v: Array) -> Array:
        zeta = self.d_x * v - self.d_y * u
        z = np.stack([self.eps * zeta - self.c * eta, self.d_x * u + self.d_y * v, self.c * zeta + self.K2 * eta])
        if self.grid.has_mean:
            z[:, 0, 0] = 0, u[0, 0], v[0, 0]
        return z

    def _fields(self, z: Array) -> tuple[Array, Array, Array, Array]:
        """η, u, v and ζ."""
        eta = (z[2] - self.c * z[0] / self.eps) / self.stiffness * (self.K2 > 0)
        zeta = (z[0] + self.c * eta) / self.eps
        psi, chi = -self._inverse_K2 * zeta, -self._inverse_K2 * z[1]
        u, v = self.d_x * chi - self.d_y * psi, self.d_y * chi + self.d_x * psi
        if self.grid.has_mean:
            u[0, 0], v[0, 0] = z[1:, 0, 0]
        return eta, u, v, zeta

    def state(self, flow: Flow) -> Array:
        return self._state(flow.h, *flow.u)

    def flow(self, z: Array) -> Flow:
        eta, u, v, _ = self._fields(z)
        return Flow(self.grid, self.eps, self.grid.plus(eta, 1), np.stack([u, v]))

    # Z = ζ − cη/ε = σ/ε
    def factors(self, z: Array) -> Array:
        eta, u, v, _ = self._fields(z)
        return np.stack([u, v, self.A_x * eta, self.A_y * eta, z[0] / self.eps, self.A_x * v, self.A_y * u])

    # U = (A_x η) u,   V = (A_y η) v,   u²,   v²,   Z A_x v,   Z A_y u
    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        np.multiply(a[2:4, span], c[:2, span], out=out[:2])
        np.multiply(a[:2, span], c[:2, span], out=out[2:4])
        np.multiply(a[4, span], c[5:, span], out=out[4:])

    # η_t = −∂_x U − ∂_y V                    k = ½(A_x(u²) + A_y(v²))
    # u_t =  A_y(Z A_x v) + cV/ε − ∂_x k      v_t = −A_x(Z A_y u) − cU/ε − ∂_y k
    def assemble(self, products: Array) -> Array:
        U, V, u2, v2, Zv, Zu = products
        k = (self.A_x * u2 + self.A_y * v2) / 2
        u_t = self.A_y * Zv + self.c / self.eps * V - self.d_x * k
        v_t = -self.A_x * Zu - self.c / self.eps * U - self.d_y * k
        return self._state(-self.d_x * U - self.d_y * V, u_t, v_t)

    # q = (1 + εζ)/h, with this grid's ζ
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        eta, _, _, zeta = self._fields(z)
        return self.grid.quotient(self.grid.plus(self.eps * zeta, 1), self.grid.plus(eta, 1))

    def height_and_vorticity(self, z: Array) -> tuple[Array, Array]:
        eta, _, _, zeta = self._fields(z)
        return eta, zeta

    # The geostrophic state (cψ, ∇^⊥ψ) has σ = −(c² + εK²)ψ, and q − 1 = −(c + εK²)ψ to first order.
    def pv_step(self, change: Array) -> Array:
        return change * (self.eps * self.stiffness / (self.c + self.eps * self.K2))
