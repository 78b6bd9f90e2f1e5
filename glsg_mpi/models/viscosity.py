"""A viscosity for shallow water that conserves momentum. With a plain νΔu, bores would come out wrong."""

from ..equations.flow import Flow
from ..runtime.kernels import ONE, P2, Array, kernel
from ..spectral.engine import Inputs, Vector
from .forcing import Forcing
from .model import Model

_MOST_DECAY_A_STEP = 2.0  # νK²Δt of the finest mode; the schemes are stable up to 2.78


def longest_step_for_diffusion(coefficient: float, largest_K2: float) -> float:
    """The limit that an explicit viscosity or diffusivity sets on the step."""
    return _MOST_DECAY_A_STEP / (coefficient * largest_K2)


# (∇h, δ, ζ, h − 1) → (δ∇h + ζ∇^⊥h)/h
@kernel
def _from_slopes(fields: P2, out: P2) -> None:
    h_x, h_y, delta, zeta, eta = fields[0], fields[1], fields[2], fields[3], fields[4]
    for i in range(eta.size):
        over_h = ONE / (ONE + eta[i])
        out[0, i] = (delta[i] * h_x[i] - zeta[i] * h_y[i]) * over_h
        out[1, i] = (delta[i] * h_y[i] + zeta[i] * h_x[i]) * over_h


class Viscosity(Forcing):
    """The viscosity ν of a `model`. It takes the energy εν mean(h(δ² + ζ²))."""

    budget = "viscosity"

    def __init__(self, model: Model, nu: float) -> None:
        self._grid = model.step_grid
        self._nu = nu
        self.longest_step = longest_step_for_diffusion(nu, model.grid.largest_K2 * model.refinement**2)

    # F = (ν/h)[∇(hδ) + ∇^⊥(hζ)] = νΔu + ν(δ∇h + ζ∇^⊥h)/h
    def force(self, flow: Flow, t: float) -> Array:
        grid = self._grid
        force = grid.empty(2)
        slope = grid.source_of_grad(flow.h)
        inputs: Inputs = [slope, flow.delta, grid.source_of_curl(flow.u), grid.source_of_deviation(flow.h, 1)]
        grid.pipe(inputs, lambda fields, out, _: _from_slopes(fields, out), [Vector(force)])
        force += grid.laplacian(flow.u)
        force *= self._nu
        return force
