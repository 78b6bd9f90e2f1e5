"""The GLSG models. The state is [q, h]; the height is carried along by h_t = −∇·m only to predict its own solve."""

from collections.abc import Iterator

import numpy as np

from ..balancing import check_method
from ..balancing.glsg import invert_transformation
from ..equations.flow import Flow
from ..equations.glsg import Inversion, continuity
from ..equations.glsg_terms import balance_terms
from ..errors import ComputationError
from ..parameters.config import Balancing, Config
from ..runtime.feedback import silent
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from ..spectral.warmstart import WarmStart
from .balance import BalanceModel
from .initial import Start


class Glsg(BalanceModel, name="glsg"):
    rows = 2

    def __init__(self, grid: Grid, config: Config) -> None:
        super().__init__(grid, config)
        self.lam, self.inversion = config.lam, Inversion(grid, config.eps, config.lam, config.tolerance)
        self._warm = {components: WarmStart(grid, components) for components in (1, 2)}  # for h, and for m
        self._transformed: Flow | None = None

    def set_height(self, h: Array) -> None:
        self.restore(np.stack([self.inversion.potential_vorticity(h), h]), 0.0, 0)

    def begin(self, start: Start) -> None:
        if start.height is not None:
            self.set_height(start.height)
            return
        check_method("glsg", self.lam)
        try:
            q, _ = invert_transformation(start.flow, Balancing(lam=self.lam), silent)
        except ComputationError as error:
            raise ComputationError(
                f"no GLSG state with lam = {self.lam:g} was found for this start: {error}. "
                "Try a smoother start, another lam or balance_model, or model = sw."
            ) from None
        self.restore(np.stack([q, start.flow.h]), 0.0, 0)

    def diagnose(self, state: Array, out: Array, stage: int) -> tuple[Array, Array]:
        def solve(b: Array, x: Array) -> None:
            self._warm[len(x)].improve(x, stage)
            self._warm[len(x)].solve(self.inversion.solver, b, x, stage)

        self._transformed, self.inversion.h[:] = None, state[1]
        h, u = self.inversion.invert(state[0], solve if self.steps else None)
        if stage == 0:
            state[1] = h
        continuity(out[1], self.inversion.m, self.grid.Kx, self.grid.Ky)
        return h, u

    def transformed(self) -> Flow:
        self.rate()
        # Kept, since a second solve for m_t would differ within the tolerance, and the errors start from zero.
        self._transformed = self._transformed or self.inversion.transform(self.flow())
        return self._transformed

    # mean(h²/2 + ελ h|∇h|²)
    def energy(self) -> float:
        grid, h = self.grid, self.flow().h
        slope = grid.grad(h)
        return grid.inner(h, h) / 2 + self.eps * self.lam * grid.inner(h, grid.dot(slope, slope))

    def terms(self) -> Iterator[tuple[str, str, Array]]:
        return balance_terms(self.flow(), self.lam)

    def iterations(self) -> int:
        return self.inversion.solver.iterations
