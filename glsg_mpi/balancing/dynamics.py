"""The shallow-water tendency of (σ, δ, γ, ū), which is exactly quadratic and needs no elliptic solve."""

from ..models import waves
from ..models.shallow_water import fluxes, wave_tendencies
from ..runtime.kernels import R1, Array, kernel
from ..spectral.grid import Grid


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
