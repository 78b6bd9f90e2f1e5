"""The shallow-water tendency, which the model steps with, and the same kernels as the operators of a flat f-plane."""

import numpy as np

from ..runtime.kernels import C2, C3, R1, R2, Array, kernel
from ..spectral.grid import Grid
from . import waves
from .flow import Flow
from .operators import HeightAndVorticity, Operators
from .rows import FieldRow, FluxRow, ModeRow


@kernel
def gradient(out: C3, a: C2, Kx: R1, Ky: R1) -> None:
    for i in range(Kx.size):
        for j in range(Ky.size):
            out[0, i, j], out[1, i, j] = 1j * Kx[i] * a[i, j], 1j * Ky[j] * a[i, j]


# Two sets of (u, v, ζ, h), from the point `first` on → (ζ_a u_c, ζ_a v_c, h_a u_c, h_a v_c, u_a·u_c/2)
@kernel
def fluxes(a: R2, c: R2, out: R2, first: int) -> None:
    u_a, v_a, zeta, h, u, v = a[0, first:], a[1, first:], a[2, first:], a[3, first:], c[0, first:], c[1, first:]
    for i in range(out.shape[1]):
        out[0, i], out[1, i] = zeta[i] * u[i], zeta[i] * v[i]
    for i in range(out.shape[1]):
        out[2, i], out[3, i] = h[i] * u[i], h[i] * v[i]
    for i in range(out.shape[1]):
        out[4, i] = (u_a[i] * u[i] + v_a[i] * v[i]) / 2


def own_fluxes(fields: Array, out: Array, span: slice) -> None:
    """The `fluxes` of one set of fields with itself, in the form that `Grid.pipe` takes."""
    fluxes(fields, fields, out, 0)


# (u, v, …, q_x, q_y) → q_t = −u·∇q, as the last of the products
@kernel
def advection(fields: R2, out: R2) -> None:
    u, v, q_x, q_y, q_t = fields[0], fields[1], fields[-2], fields[-1], out[-1]
    for i in range(u.size):
        q_t[i] = -(u[i] * q_x[i] + v[i] * q_y[i])


# δ_t =  γ/ε + ∇^⊥·(ζu) − Δ|u|²/2
# γ_t = −δ/ε − ∇·(ζu) + Δ∇·(hu)
# σ_t = −δ − ε∇·(ζu) + ∇·(hu)
# ū_t = −ū^⊥/ε − mean(ζu^⊥)
@kernel
def wave_tendencies(sigma_t: C2, out: C3, state: C3, flux: C3, Kx: R1, Ky: R1, eps: float) -> None:
    delta, gamma, delta_t, gamma_t, f = state[1], state[2], out[1], out[2], 1 / eps
    for i in range(Kx.size):
        for j in range(Ky.size):
            K2 = Kx[i] ** 2 + Ky[j] ** 2
            curl_zeta_u = 1j * (Kx[i] * flux[1, i, j] - Ky[j] * flux[0, i, j])
            div_zeta_u = 1j * (Kx[i] * flux[0, i, j] + Ky[j] * flux[1, i, j])
            div_h_u = 1j * (Kx[i] * flux[2, i, j] + Ky[j] * flux[3, i, j])
            delta_t[i, j] = f * gamma[i, j] + curl_zeta_u + K2 * flux[4, i, j]
            gamma_t[i, j] = -f * delta[i, j] - div_zeta_u - K2 * div_h_u
            sigma_t[i, j] = -delta[i, j] - eps * div_zeta_u + div_h_u
    if Kx[0] == 0:
        delta_t[0, 0] += flux[1, 0, 0]
        gamma_t[0, 0] -= flux[0, 0, 0]
        sigma_t[0, 0] = 0


class Spectral(Operators):
    """The operators of a flat f-plane, with exact derivatives. The factors are (u, v, ζ, η), with η = h − 1."""

    products = FluxRow.COUNT

    def __init__(self, grid: Grid, eps: float) -> None:
        super().__init__(grid, eps, stiffness=waves.wave_block(grid, eps).lower)
        self._fields = grid.zeros(FieldRow.COUNT)
        self._state_of_rest = grid.zeros(ModeRow.COUNT)

    def state(self, flow: Flow) -> Array:
        return waves.to_modes(flow)

    def flow(self, z: Array) -> Flow:
        fields = self.grid.zeros(FieldRow.COUNT)
        waves.set_fields(self.grid, self.eps, fields, z)
        return Flow(self.grid, self.eps, fields[FieldRow.H], fields[FieldRow.VELOCITY])

    def factors(self, z: Array) -> Array:
        """(u, v, ζ, η), in an array that the next call reuses."""
        waves.set_fields(self.grid, self.eps, self._fields, z)
        if self.grid.has_mean:
            self._fields[FieldRow.H, 0, 0] -= 1
        return self._fields

    # B(a, c) = (−∇·(η_a u_c), −ζ_a u_c^⊥ − ½∇(u_a·u_c)) for (η, u)
    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        fluxes(a, c, out, span.start)

    def self_interaction(self, z: Array) -> Array:
        """B(z, z) in one pass, with no field kept on the grid."""
        self.grid.pipe(self.factors(z), own_fluxes, self._products)
        return self.assemble(self._products)

    def assemble(self, products: Array) -> Array:
        out = np.empty_like(self._state_of_rest)
        # Given the state of rest, the model's own kernel leaves out the linear terms.
        wave_tendencies(out[ModeRow.SIGMA], out, self._state_of_rest, products, self.grid.Kx, self.grid.Ky, self.eps)
        return out

    # q = (1 + εζ)/h
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        def divide(_: Array, out: Array, span: slice) -> None:
            zeta, eta = lifted[FieldRow.ZETA_AND_H, span]
            np.divide(1 + self.eps * zeta, 1 + eta, out=out)

        q = self.grid.zeros()
        self.grid.pipe([], divide, [q])
        return q

    def height_and_vorticity(self, z: Array) -> HeightAndVorticity:
        zeta, eta = Spectral.factors(self, z)[FieldRow.ZETA_AND_H]
        return HeightAndVorticity(eta.copy(), zeta.copy())

    def momentum(self, z: Array) -> Array | None:
        waves.set_fields(self.grid, self.eps, self._fields, z)
        u, v, _, h = self._fields
        return self.grid.sums([self.grid.local_inner(h, u), self.grid.local_inner(h, v)])
