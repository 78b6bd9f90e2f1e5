"""The base of balance models whose inversion is an iteration."""

from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from ..spectral.predictor import Predictor
from .balance import BalanceModel


class IteratedModel(BalanceModel):
    """It has three unknown fields. What their linear guess misses is predicted from the latest inversions."""

    uses_lam = False

    def __init__(self, grid: Grid, config: Config) -> None:
        super().__init__(grid, config)
        weight = (1 + grid.K2) ** 0.5 / (1 + self.eps * grid.K2)
        self._predictor = Predictor(grid, 3, weight, config.tolerance)

    def linear_guess(self, q: Array) -> Array:
        raise NotImplementedError

    def solve(self, q: Array, unknowns: Array) -> tuple[Array, Array]:
        """Improve the `unknowns` in place, and give the height and the velocity."""
        raise NotImplementedError

    def invert(self, q: Array) -> tuple[Array, Array]:
        linear, unknowns = self.linear_guess(q), self.grid.zeros(3)
        self._predictor.predict(q, unknowns)
        unknowns += linear
        found = self.solve(q, unknowns)
        self._predictor.learn(q, unknowns - linear)
        return found
