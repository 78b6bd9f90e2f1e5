"""The GLSG models. The state is [q, h]; the height is carried along by h_t = −∇·m only to predict its own solve."""

from collections.abc import Iterator

import numpy as np

from ..balancing import check_method
from ..balancing.glsg import invert_transformation
from ..equations.flow import Flow
from ..equations.glsg import continuity
from ..equations.glsg_terms import balance_terms
from ..equations.glsg_terrain import inversion_over
from ..errors import ComputationError
from ..parameters.config import Balancing, Config
from ..runtime.feedback import silent
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from ..spectral.predictor import Predictor
from ..spectral.warmstart import WarmStart
from .balance import BalanceModel
from .initial import Start


class Glsg(BalanceModel, name="glsg", built_in=True):
    rows = 2

    def __init__(self, grid: Grid, config: Config) -> None:
        super().__init__(grid, config)
        self.lam = config.lam
        self.inversion = inversion_over(self.terrain, grid, config.eps, config.lam, config.tolerance)
        weight = np.sqrt(1 + grid.K2) / (1 + self.inversion.alpha * grid.K2)  # about what a change of q does to h and m
        self._predictor = Predictor(grid, 3, weight, config.tolerance)
        self._warm = WarmStart(grid, 3)
        self._transformed: Flow | None = None

    def set_height(self, h: Array) -> None:
        self.restore(np.stack([self.inversion.potential_vorticity(h), h]), 0.0, 0)

    def begin(self, start: Start) -> None:
        if start.height is not None:
            self.set_height(start.height)
            return
        if start.q is not None:
            self.state[1] = start.flow.surface
            self.settle(start.q)
            return
        check_method("glsg", Balancing(lam=self.lam))
        try:
            q, _ = invert_transformation(start.flow, Balancing(lam=self.lam), silent)
        except ComputationError as error:
            raise ComputationError(
                f"no GLSG state with lam = {self.lam:g} was found for this start: {error}. "
                "Try a smoother start, another lam or balance_model, or model = sw."
            ) from None
        self.restore(np.stack([q, start.flow.surface]), 0.0, 0)

    def restore(self, state: Array, t: float, steps: int) -> None:
        super().restore(state, t, steps)
        self._predictor.forget()
        self._warm = WarmStart(self.grid, 3)

    def diagnose(self, state: Array, out: Array, stage: int) -> tuple[Array, Array]:
        """What the carried h lacks, and the rest of m, are predicted from the states of earlier steps.

        A trial state lies a little off their path. What that costs is taken from the same stage of earlier steps.
        """
        (q, carried), inversion, guess = state, self.inversion, self.inversion.guess
        self._predictor.predict(q, guess)
        inversion.h += carried
        self._warm.improve(guess, stage or 3, self.dt, again=not stage)  # a new state is near the last trial state
        self._transformed, (h, u) = None, inversion.invert(q)
        if stage:
            self._warm.learn(guess, stage)
        else:
            inversion.h -= carried
            self._predictor.learn(q, guess)
            inversion.h += carried
            carried[:], self._predictor.last[0] = inversion.h, 0
        continuity(out[1], self.inversion.m, self.grid.Kx, self.grid.Ky)
        return h, u

    def height_on_grid(self) -> Array:
        return self.inversion.h_on_grid

    def transformed(self) -> Flow:
        self.rate()
        # Kept, since a second solve for m_t would differ within the tolerance, and the errors start from zero.
        self._transformed = self._transformed or self.inversion.transform(self.flow())
        return self._transformed

    def energy(self) -> float:
        return self.inversion.energy(self.flow())

    def terms(self) -> Iterator[tuple[str, str, Array]]:
        return balance_terms(self.flow(), self.lam)

    def iterations(self) -> int:
        return self.inversion.iterations
