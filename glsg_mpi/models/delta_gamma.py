"""A forecast that advects q, and inverts it by first-order δ–γ balance."""

from ..balancing.delta_gamma import correction
from ..balancing.iteration import FixedPoint, mode_weights
from ..balancing.keeping import potential_vorticity
from ..equations.shallow_water import Spectral
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .balance import BalanceModel


class DeltaGammaForecast(BalanceModel, name="delta-gamma"):
    def __init__(self, grid: Grid, config: Config) -> None:
        super().__init__(grid, config)
        self._operators = Spectral(grid, self.eps)
        self._iteration = FixedPoint(grid, mode_weights(grid, self.eps), config.tolerance, 200)
        self._modes, self._last_q = grid.zeros(3), grid.zeros()

    def invert(self, q: Array) -> tuple[Array, Array]:
        guess = self._modes.copy()
        guess[0] += (q - self._last_q) * (self.grid.K2 > 0)
        keep = potential_vorticity(self._operators, q)
        self._modes = self._iteration.solve(lambda modes: correction(self._operators, 1, modes, keep), guess)
        self._last_q[:] = q
        flow = self._operators.flow(self._modes)
        return flow.h, flow.u

    def iterations(self) -> int:
        return self._iteration.iterations
