"""The basis of all the plane's operators: a state is z = (σ, δ, γ).

σ = εζ − η is the linear PV, and is the slow part. δ and γ are the waves, and their k = 0 places hold the mean flow (see
`waves.py`). In these variables L and P are the same for every kind of numerics, but for ω.
"""

import math
from functools import cached_property

import numpy as np

from ..runtime.kernels import Array
from ..spectral.space import Space
from ..stepping import Stepper
from ..stepping.exponential_pair import ExponentialPair
from .flow import Flow
from .operators import Operators
from .rows import ModeRow
from .waves import to_modes


class InPlaneBasis(Operators):
    """A subclass says how a flow becomes a state, and what S and B multiply on the grid."""

    rows = ModeRow.COUNT

    def __init__(self, grid: Space, eps: float, stiffness: Array) -> None:
        """`stiffness` is εω²."""
        super().__init__(grid, eps, frequencies=np.sqrt(stiffness / eps))
        self.stiffness = stiffness
        self._sigma_of_unit: dict[str, Array | float] = {"linear-pv": 1.0}  # for 1 of each linear field

    @cached_property
    def _weight_of_waves(self) -> Array:
        return np.where(self.grid.K2 > 0, self.eps, math.sqrt(self.eps))

    # (σ, εδ, εγ), and √ε ū
    def dimensionless(self, z: Array) -> Array:
        result = np.empty_like(z)
        result[ModeRow.SIGMA] = z[ModeRow.SIGMA]
        np.multiply(z[ModeRow.WAVES], self._weight_of_waves, out=result[ModeRow.WAVES])
        return result

    def size_of(self, flow: Flow) -> float:
        """With exact derivatives, so that a tolerance means the same for any numerics."""
        return self.grid.rms(self.dimensionless(to_modes(flow)))

    # L z = (0, γ/ε, −εω²δ)
    def L(self, z: Array) -> Array:
        return self._exchanged(z, gamma_to_delta=1 / self.eps, delta_to_gamma=-self.stiffness)

    # L⁻¹ z = (0, −γ/(εω²), εδ)
    def inverse_L(self, z: Array) -> Array:
        return self._exchanged(z, gamma_to_delta=-1 / self.stiffness, delta_to_gamma=self.eps)

    def _exchanged(self, z: Array, gamma_to_delta: Array | float, delta_to_gamma: Array | float) -> Array:
        """The waves whose δ is the γ of z and whose γ is its δ, each times a factor."""
        result = np.empty_like(z)
        result[ModeRow.SIGMA] = 0
        np.multiply(z[ModeRow.GAMMA], gamma_to_delta, out=result[ModeRow.DELTA])
        np.multiply(z[ModeRow.DELTA], delta_to_gamma, out=result[ModeRow.GAMMA])
        return result

    # P z = (σ, 0, 0)
    def P(self, z: Array) -> Array:
        result = np.zeros_like(z)
        result[ModeRow.SIGMA] = z[ModeRow.SIGMA]
        return result

    # W z = (0, δ, γ)
    def W(self, z: Array) -> Array:
        result = z.copy()
        result[ModeRow.SIGMA] = 0
        return result

    def stepper(self) -> Stepper:
        return ExponentialPair(self.rows, np.zeros(self.grid.shape), 1 / self.eps, self.stiffness, whole=False)

    def slow_state(self, name: str, field: Array) -> Array:
        grid = self.grid
        if name not in self._sigma_of_unit:
            response = self.linear_field(name, self.P(grid.zeros(self.rows) + 1)).real  # of each mode, to σ = 1
            self._sigma_of_unit[name] = np.divide(1, response, out=np.zeros(grid.shape), where=grid.K2 > 0)
        z = grid.zeros(self.rows)
        np.multiply(field, self._sigma_of_unit[name], out=z[ModeRow.SIGMA])
        grid.set_mean(z[ModeRow.SIGMA], 0)
        return z
