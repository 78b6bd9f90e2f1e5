"""The operators of a finite-difference model on a C-grid, as Fourier multipliers of its centred fields.

    ∂_x → (2i/dx) sin(K_x dx/2)       A_x = cos(K_x dx/2)       the same in y       c = A_x A_y
    L z = (−∇·u, −(c u^⊥ + ∇η)/ε)     ω² = (c² + εK²)/ε²

Nearly all such models share L. B is the quadratic part of Sadourny's energy-conserving scheme.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.kernels import Array
from ..spectral.plane.grid import as_plane
from ..spectral.space import Space
from .flow import Flow
from .plane_basis import InPlaneBasis
from .rows import ModeRow


class _Fields(NamedTuple):
    """The centred fields of a state, with this grid's own vorticity."""

    eta: Array
    u: Array
    v: Array
    zeta: Array


class CGrid(InPlaneBasis):
    """The operators of a C-grid. `d_x`, `d_y`, `A_x`, `A_y`, `c` and `K2` are the multipliers in the formulas above."""

    products = 6

    def __init__(self, grid: Space, eps: float) -> None:
        grid = as_plane(grid)  # since u and v are taken apart, each on its own faces
        dx, dy = (grid.k0 * axis.length / axis.values.size for axis in grid.geometry.axes())
        half_cell_in_x = grid.shift(0.5, 0)  # exp(i K_x dx/2)
        half_cell_in_y = grid.shift(0, 0.5)
        self.d_x = 2j / dx * half_cell_in_x.imag
        self.d_y = 2j / dy * half_cell_in_y.imag
        self.A_x = half_cell_in_x.real.copy()
        self.A_y = half_cell_in_y.real.copy()
        self.c = self.A_x * self.A_y
        self.K2 = -(self.d_x**2 + self.d_y**2).real
        self._inverse_K2 = np.divide(1, self.K2, out=np.zeros(grid.shape), where=self.K2 > 0)
        super().__init__(grid, eps, stiffness=self.c**2 / eps + self.K2)

    # σ = εζ − cη,   δ = ∇·u,   γ = cζ − Δη
    def _state(self, eta: Array, u: Array, v: Array) -> Array:
        zeta = self.d_x * v - self.d_y * u
        z = np.stack([self.eps * zeta - self.c * eta, self.d_x * u + self.d_y * v, self.c * zeta + self.K2 * eta])
        grid = self.grid
        grid.set_mean(z, [0, grid.local_mean(u), grid.local_mean(v)])
        return z

    # η = (γ − cσ/ε)/(εω²),   ζ = (σ + cη)/ε,   u = ū + ∇^⊥Δ⁻¹ζ + ∇Δ⁻¹δ
    def _fields(self, z: Array) -> _Fields:
        """The inverse of `_state`."""
        sigma, delta, gamma = z
        eta = self.grid.without_mean((gamma - self.c * sigma / self.eps) / self.stiffness)
        zeta = (sigma + self.c * eta) / self.eps
        psi = -self._inverse_K2 * zeta
        chi = -self._inverse_K2 * delta
        u = self.d_x * chi - self.d_y * psi
        v = self.d_y * chi + self.d_x * psi
        mean_u, mean_v = self.grid.local_mean(z[ModeRow.WAVES])
        self.grid.set_mean(u, mean_u)
        self.grid.set_mean(v, mean_v)
        return _Fields(eta, u, v, zeta)

    def state(self, flow: Flow) -> Array:
        u, v = flow.u
        return self._state(flow.h, u, v)

    def flow(self, z: Array) -> Flow:
        eta, u, v, _ = self._fields(z)
        return Flow(self.grid, self.eps, self.grid.plus(eta, 1), np.stack([u, v]))

    # (u, v, A_x η, A_y η, Z, A_x v, A_y u), with Z = ζ − cη/ε = σ/ε
    def factors(self, z: Array) -> Array:
        eta, u, v, _ = self._fields(z)
        Z = z[ModeRow.SIGMA] / self.eps
        return np.stack([u, v, self.A_x * eta, self.A_y * eta, Z, self.A_x * v, self.A_y * u])

    # U = (A_x η) u,   V = (A_y η) v,   u²,   v²,   Z A_x v,   Z A_y u
    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        u_a, v_a, Ax_eta, Ay_eta, Z, _, _ = a[:, span]
        u, v, _, _, _, Ax_v, Ay_u = c[:, span]
        U, V, u2, v2, Zv, Zu = out
        np.multiply(Ax_eta, u, out=U)
        np.multiply(Ay_eta, v, out=V)
        np.multiply(u_a, u, out=u2)
        np.multiply(v_a, v, out=v2)
        np.multiply(Z, Ax_v, out=Zv)
        np.multiply(Z, Ay_u, out=Zu)

    # η_t = −∂_x U − ∂_y V                    k = ½(A_x(u²) + A_y(v²))
    # u_t =  A_y(Z A_x v) + cV/ε − ∂_x k      v_t = −A_x(Z A_y u) − cU/ε − ∂_y k
    def assemble(self, products: Array) -> Array:
        U, V, u2, v2, Zv, Zu = products
        k = (self.A_x * u2 + self.A_y * v2) / 2
        u_t = self.A_y * Zv + self.c / self.eps * V - self.d_x * k
        v_t = -self.A_x * Zu - self.c / self.eps * U - self.d_y * k
        eta_t = -self.d_x * U - self.d_y * V
        return self._state(eta_t, u_t, v_t)

    # q = (1 + εζ)/h, with this grid's ζ
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        eta, _, _, zeta = self._fields(z)
        return self.grid.quotient(self.grid.plus(self.eps * zeta, 1), self.grid.plus(eta, 1))

    def linear_field(self, name: str, z: Array) -> Array:
        fields = self._fields(z)
        return fields.eta if name == "h" else fields.zeta

    # The geostrophic state (cψ, ∇^⊥ψ) has σ = −(c² + εK²)ψ, and q − 1 = −(c + εK²)ψ to first order.
    def slow_step_for_q(self, change: Array, lifted: Array) -> Array:
        sigma = change * (self.eps * self.stiffness / (self.c + self.eps * self.K2))
        return self.slow_state("linear-pv", sigma)
