"""The shallow-water tendency."""

from ..runtime.kernels import C2, C3, R1, R2, Array, kernel
from ..spectral.grid import Grid
from . import waves


@kernel
def gradient(out: C3, a: C2, Kx: R1, Ky: R1) -> None:
    for i in range(Kx.size):
        for j in range(Ky.size):
            out[0, i, j], out[1, i, j] = 1j * Kx[i] * a[i, j], 1j * Ky[j] * a[i, j]


# (u, v, ζ, h) → (ζu, ζv, hu, hv, |u|²/2)
@kernel
def fluxes(fields: R2, out: R2) -> None:
    u, v, zeta, h = fields[0], fields[1], fields[2], fields[3]
    for i in range(u.size):
        out[0, i], out[1, i] = zeta[i] * u[i], zeta[i] * v[i]
    for i in range(u.size):
        out[2, i], out[3, i] = h[i] * u[i], h[i] * v[i]
    for i in range(u.size):
        out[4, i] = (u[i] ** 2 + v[i] ** 2) / 2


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


# q = (1 + εζ)/h
@kernel
def _potential_vorticity(q: R1, zeta: R1, h: R1, eps: float) -> None:
    for i in range(q.size):
        q[i] = (1 + eps * zeta[i]) / h[i]


class Dynamics:
    def __init__(self, grid: Grid, eps: float) -> None:
        self.grid, self.eps = grid, eps
        self._fields, self._products = grid.zeros(4), grid.zeros(6)
        self.mass_flux, self.q = self._products[2:4], self._products[5]

    def _multiply(self, fields: Array, products: Array, _: slice) -> None:
        fluxes(fields, products)
        if len(products) == 6:
            _potential_vorticity(products[5], fields[2], fields[3], self.eps)

    def tendency(self, modes: Array, out: Array, *, ramp: float = 1.0, with_q: bool = False) -> Array:
        """With the nonlinear terms times `ramp`. Leaves hu in `mass_flux`, and on request q in `q`."""
        grid, fields, products = self.grid, self._fields, self._products[: 5 + with_q]
        waves.set_height(grid, self.eps, fields[3], modes[0], modes[2])
        waves.set_velocity(grid, fields, modes[1], modes[2])
        if ramp != 1:  # ζ ← ρζ and h ← 1 + ρ(h − 1)
            fields[2:] *= ramp
            if grid.has_mean:
                fields[3, 0, 0] = 1
        grid.pipe(fields, self._multiply, products)
        products[4] *= ramp
        wave_tendencies(out[0], out, modes, products, grid.Kx, grid.Ky, self.eps)
        return out
