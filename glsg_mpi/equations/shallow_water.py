"""The shallow-water tendency, which the model steps with, and the same kernels as the operators of a flat f-plane."""

import numpy as np

from ..runtime.kernels import C2, C3, I1, R1, Z3, Array, kept_modes, kernel
from ..spectral.engine import with_vectors
from ..spectral.plane.grid import as_plane
from ..spectral.space import Space
from . import waves
from .flow import Flow
from .plane_basis import InPlaneBasis
from .products import fluxes, own_fluxes
from .rows import FieldRow, FluxRow, ModeRow


# With ∇·(hu) = δ + ∇·(ηu):
# δ_t =  γ/ε + ∇^⊥·(ζu) − Δ|u|²/2
# γ_t = −δ/ε − ∇·(ζu) + Δ∇·(hu)
# σ_t = −ε∇·(ζu) + ∇·(ηu)
# ū_t = −ū^⊥/ε − mean(ζu^⊥)
@kernel
def wave_tendencies(
    flux: Z3, first: int, sigma_t: C2, out: C3, state: C3, Kx: R1, Ky: R1, tops: I1, eps: float
) -> None:
    """`flux` is a sink's lines or whole fields. It, `sigma_t` and `out` have the columns of `state` from `first` on."""
    f = 1 / eps
    for c in range(flux.shape[1]):
        i = first + c
        kx = Kx[i]
        for start, stop, gap in kept_modes(tops[i], Ky.size, flux.shape[2]):
            for j in range(start, stop):
                ky = Ky[j]
                K2 = kx**2 + ky**2
                zeta_u, zeta_v = flux[0, c, j + gap], flux[1, c, j + gap]
                eta_u, eta_v = flux[2, c, j + gap], flux[3, c, j + gap]
                kinetic = flux[4, c, j + gap]
                delta, gamma = state[1, i, j], state[2, i, j]
                curl_zeta_u = 1j * (kx * zeta_v - ky * zeta_u)
                div_zeta_u = 1j * (kx * zeta_u + ky * zeta_v)
                div_eta_u = 1j * (kx * eta_u + ky * eta_v)
                out[1, c, j] = f * gamma + curl_zeta_u + K2 * kinetic
                out[2, c, j] = -f * delta - div_zeta_u - K2 * (delta + div_eta_u)
                sigma_t[c, j] = div_eta_u - eps * div_zeta_u
        filtered = slice(tops[i] + 1, Ky.size - tops[i])
        out[1, c, filtered], out[2, c, filtered], sigma_t[c, filtered] = 0, 0, 0
        if kx == 0:
            out[1, c, 0] += flux[1, c, 0]
            out[2, c, 0] -= flux[0, c, 0]


class Spectral(InPlaneBasis):
    """The operators of a flat f-plane, with exact derivatives. The factors are (u, v, ζ, η), with η = h − 1."""

    products = FluxRow.COUNT
    vectors_in_factors = FieldRow.VECTORS
    vectors_in_products = FluxRow.VECTORS

    def __init__(self, grid: Space, eps: float) -> None:
        super().__init__(grid, eps, stiffness=waves.wave_block(grid, eps).lower)
        self._fields = grid.zeros(FieldRow.COUNT)
        self._state_of_rest = grid.zeros(ModeRow.COUNT)

    def state(self, flow: Flow) -> Array:
        return waves.to_modes(flow)

    def flow(self, z: Array) -> Flow:
        fields = self.grid.zeros(FieldRow.COUNT)
        waves.set_fields(self.grid, self.eps, fields, z)
        return Flow(self.grid, self.eps, self.grid.plus(fields[FieldRow.ETA], 1), fields[FieldRow.VELOCITY])

    def factors(self, z: Array) -> Array:
        """(u, v, ζ, η), in an array that the next call reuses."""
        waves.set_fields(self.grid, self.eps, self._fields, z)
        return self._fields

    # B(a, c) = (−∇·(η_a u_c), −ζ_a u_c^⊥ − ½∇(u_a·u_c)) for (η, u)
    def multiply(self, a: Array, c: Array, out: Array, span: slice) -> None:
        fluxes(a, c, out, span.start)

    def self_interaction(self, z: Array) -> Array:
        """B(z, z) in one pass, with no field kept on the grid."""
        return self._tendency_of(with_vectors(self.factors(z), self.vectors_in_factors), own_fluxes)

    def assemble(self, products: Array) -> Array:
        grid = as_plane(self.grid)
        out = np.empty_like(self._state_of_rest)
        # Given the state of rest, the model's own kernel leaves out the linear terms.
        wave_tendencies(
            products, 0, out[ModeRow.SIGMA], out, self._state_of_rest, grid.Kx, grid.Ky, grid.tops, self.eps
        )
        return out

    # q = (1 + εζ)/h = 1 + σ − ση/h, with σ = εζ − η
    def potential_vorticity(self, z: Array, lifted: Array) -> Array:
        def divide(_: Array, out: Array, span: slice) -> None:
            zeta, eta = lifted[FieldRow.ZETA_AND_ETA, span]
            np.divide((eta - self.eps * zeta) * eta, 1 + eta, out=out)

        nonlinear_part = self.grid.zeros()
        self.grid.pipe([], divide, [nonlinear_part])
        return self.grid.plus(self.grid.without_mean(z[ModeRow.SIGMA]) + nonlinear_part, 1)

    def _depth(self, lifted: Array, span: slice) -> Array:
        """h at the points `span` of a lifted state."""
        return 1 + lifted[FieldRow.ETA, span]

    def times_depth(self, a: Array, z: Array, lifted: Array) -> Array:
        product = self.grid.zeros()
        self.grid.pipe([a], lambda values, out, span: np.multiply(values, self._depth(lifted, span), out), [product])
        return product

    def linear_field(self, name: str, z: Array) -> Array:
        row = FieldRow.ETA if name == "h" else FieldRow.ZETA
        field: Array = self.factors(z)[row].copy()
        return field

    # ū ← ū − mean(hu)
    def cancel_momentum(self, z: Array, step: Array) -> None:
        grid = self.grid
        u, v, _, eta = self.factors(z)
        h = grid.plus(eta, 1)
        momentum = grid.sums([grid.local_inner(h, u), grid.local_inner(h, v)])
        grid.set_mean(step[ModeRow.WAVES], -momentum)
