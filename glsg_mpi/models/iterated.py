"""The base of balance models whose inversion is an iteration."""

from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.predictor import Predictor
from ..spectral.space import Space
from .balance import BalanceModel

MAX_ITERATIONS = 200  # of one solve


class IteratedModel(BalanceModel):
    """A balance model that finds its flow by iterating on a stack of unknown fields, such as (σ, δ, γ) or (h, u, v).

    A subclass chooses the unknowns, and defines `linear_guess` and `solve`. This class gives `solve` a good start: the
    linear guess, plus a prediction of what that misses, from what it missed in the latest inversions. To have
    its iterations counted in a run's health records, it also defines `iterations`.
    """

    uses_lam = False
    unknown_fields = 3  # how many there are in the stack

    def __init__(self, grid: Space, config: Config) -> None:
        super().__init__(grid, config)
        weight = (1 + grid.K2) ** 0.5 / (1 + self.eps * grid.K2)  # about what a change of q does to h and u
        self._predictor = Predictor(grid, self.unknown_fields, weight, config.tolerance)

    def linear_guess(self, q: Array) -> Array:
        """The unknowns, stacked, as the linearised equations give them for `q`."""
        raise NotImplementedError

    def solve(self, q: Array, unknowns: Array) -> tuple[Array, Array]:
        """Iterate from the guess in `unknowns`, and leave the answer there. Returns the height and the velocity."""
        raise NotImplementedError

    def invert(self, q: Array) -> tuple[Array, Array]:
        linear = self.linear_guess(q)
        unknowns = self.grid.zeros(self.unknown_fields)
        self._predictor.predict(q, out=unknowns)
        assert linear.shape == unknowns.shape, "linear_guess must give a stack of `unknown_fields` fields"
        unknowns += linear
        h, u = self.solve(q, unknowns)
        self._predictor.learn(q, unknowns - linear)
        return h, u
