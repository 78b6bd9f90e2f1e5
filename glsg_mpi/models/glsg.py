"""The GLSG models. The state is [q, h]; the height is carried along by h_t = −∇·m only to predict its own solve."""

from collections.abc import Iterator

import numpy as np

from ..balancing import check_method
from ..balancing.glsg import invert_transformation
from ..equations.flow import Flow
from ..equations.glsg import Inversion
from ..equations.glsg_terms import balance_terms
from ..equations.glsg_varying_f import inversion_over
from ..equations.rows import StateRow
from ..equations.terrain import range_of_f
from ..errors import ComputationError
from ..parameters.balancing import Balancing
from ..parameters.config import Config
from ..runtime.feedback import silent
from ..runtime.kernels import Array
from ..spectral.predictor import Predictor
from ..spectral.space import Space
from ..spectral.warmstart import WarmStart
from ..stepping import LAST_STAGE
from .balance import BalanceModel
from .initial import Start

_CARRIED_H = 1  # its row in the state
_GUESSED_FIELDS = 3  # h and the two components of m's rest, which are the rows of `Inversion.guess`
_GUESSED_H = 0


class Glsg(BalanceModel, name="glsg", built_in=True):
    """The GLSG model with the parameter `lam`. Its equations are in `equations/glsg.py`."""

    rows = 2

    def __init__(self, grid: Space, config: Config) -> None:
        super().__init__(grid, config)
        self.lam = config.lam
        self.inversion = inversion_over(self.terrain, self.step_grid, config.eps, config.lam, config.tolerance)
        weight = np.sqrt(1 + grid.K2) / (1 + self.inversion.alpha * grid.K2)  # about what a change of q does to h and m
        self._predictor = Predictor(grid, _GUESSED_FIELDS, weight, config.tolerance)
        self._warm = WarmStart(grid, _GUESSED_FIELDS)
        self._transformed: Flow | None = None

    def _inversion_in_double(self) -> Inversion:
        """The model's own, or with mixed precision a stricter copy, for the start and the outputs."""
        config = self.config
        if config.precision == "double":
            return self.inversion
        return self.inversion.in_double(config.strict_tolerance)

    def set_height(self, h: Array) -> None:
        """Start from the balanced state that has the height `h`."""
        self.restore(np.stack([self._inversion_in_double().potential_vorticity(h), h]), t=0.0, steps=0)

    def begin(self, start: Start) -> None:
        """Take the start's own height or q if it has one, or else the state whose transformation has its q."""
        if start.height is not None:
            self.set_height(start.height)
            return
        if start.q is not None:
            self.state[_CARRIED_H] = start.flow.surface
            self.settle(start.q)
            return
        check_method("glsg", Balancing(lam=self.lam))
        # The iteration takes f for 1, and so is slower where f is small.
        iterations = round(Balancing.max_iterations / min(1.0, range_of_f(self.terrain).least))
        try:
            q = invert_transformation(start.flow, Balancing(lam=self.lam, max_iterations=iterations), silent).q
        except ComputationError as error:
            raise ComputationError(
                f"no GLSG state with lam = {self.lam:g} was found for this start: {error}. "
                "Try a smoother start, another lam or balance_model, or model = sw."
            ) from error
        self.restore(np.stack([q, start.flow.surface]), t=0.0, steps=0)

    def restore(self, state: Array, t: float, steps: int) -> None:
        super().restore(state, t, steps)
        self._predictor.forget()
        self._warm = WarmStart(self.grid, _GUESSED_FIELDS)

    def diagnose(self, state: Array, out: Array, stage: int) -> tuple[Array, Array]:
        """Invert q from a guess that is good enough to need hardly any iteration, and write h_t to `out`.

        The guess has three parts. The first is the carried h. What that lacks, and the rest of m, are predicted from
        the states of earlier steps. A trial state lies a little off their path, and what that costs is taken from the
        same stage of earlier steps.
        """
        q, carried_h = state
        inversion = self.inversion
        guess = inversion.guess  # `inversion.h` is one of its rows, and the solves leave their answers in it
        self._predictor.predict(q, out=guess)
        inversion.h += carried_h
        if stage == 0:  # a new state is near the last trial state
            self._warm.improve(guess, LAST_STAGE, self.dt, again=True)
        else:
            self._warm.improve(guess, stage, self.dt)

        h, u = inversion.invert(q)
        self._transformed = None

        if stage == 0:
            inversion.h -= carried_h
            self._predictor.learn(q, guess)
            inversion.h += carried_h
            # From here on the carried h is the solved one, and so lacks nothing.
            carried_h[:] = inversion.h
            self._predictor.last[_GUESSED_H] = 0
        else:
            self._warm.learn(guess, stage)
        np.negative(self.grid.div(inversion.m), out=out[_CARRIED_H])  # h_t = −∇·m
        return h, u

    def _eta_on_grid(self) -> Array:
        return self.inversion.eta_on_grid

    def transformed(self) -> Flow:
        self.rate()
        # Kept, since a second solve for m_t would differ within the tolerance, and the errors start from zero.
        if self._transformed is None:
            inversion = self._inversion_in_double()
            flow = self.flow() if inversion is self.inversion else inversion.flow(self.state[StateRow.Q])
            self._transformed = inversion.transform(flow)
        return self._transformed

    def energy(self) -> float:
        return self.inversion.energy(self.flow())

    def terms(self) -> Iterator[tuple[str, str, Array]]:
        """The balance relation is written in δ and γ only for one flat layer on an f-plane."""
        if self.terrain or self.grid.layers.are_given:
            return iter(())
        return balance_terms(self.flow(), self.lam)

    def iterations(self) -> int:
        return self.inversion.iterations
