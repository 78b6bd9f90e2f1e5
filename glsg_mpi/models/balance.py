"""The base of every balance model: advect q with the flow that q implies.

There are three places to put a new model's inversion, from the simplest to the most general:

- `BalanceModel.invert`, if h and u follow from q directly, as in `quasi_geostrophic.py`;
- `IteratedModel.linear_guess` and `solve`, if they take an iteration, as in `delta_gamma.py`;
- `BalanceModel.diagnose`, if the model steps more fields than q, as in `glsg.py`.
"""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ..equations.flow import Flow
from ..equations.lending import is_lent
from ..equations.products import advection
from ..equations.rows import FieldRow, StateRow
from ..errors import ComputationError
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.anderson import reachable
from ..spectral.engine import Vector
from ..spectral.space import Space
from ..stepping.limits import ExtremesFinder
from .initial import Start
from .model import Model

_MOST_SETTLING_ROUNDS = 30
_ADDED_ROWS = slice(StateRow.Q + 1, None)  # of a state


class BalanceModel(Model):
    """The base of a balance model of your own.

    Subclass it with the keyword `name`, and define `invert`. The base class advects q with the velocity that `invert`
    gives, and the name becomes a value of the parameter `balance_model`. Override `transformed` if the model's
    variables are not shallow water's.

    Attributes
    ----------
    eps : float
        The Rossby number ε.
    grid : Space
        The grid, which has the operators. A field is this rank's array of Fourier coefficients on it.

    Examples
    --------
    Quasi-geostrophy has (1 − εΔ)(h − 1) = mean q − q, and u = ∇^⊥h:

    >>> import glsg_mpi
    >>> class Mine(glsg_mpi.BalanceModel, name="my-qg"):
    ...     def invert(self, q):
    ...         grid = self.grid
    ...         eta = -grid.plus(q, -grid.mean(q)) / (1 + self.eps * grid.K2)
    ...         return grid.plus(eta, 1), grid.perp_grad(eta)
    >>> glsg_mpi.run("run.h5", balance_model="my-qg", n=36, t_end=1, outputs=1).status
    'complete'
    """

    label = "the balance model"
    uses_lam = True  # whether the parameter lam matters to it, which is assumed of a model that does not say
    registry: ClassVar[dict[str, type["BalanceModel"]]] = {}  # users' classes, by name
    built_in: ClassVar[dict[str, type["BalanceModel"]]] = {}  # ours

    def __init_subclass__(cls, name: str | None = None, built_in: bool = False, **kwargs: Any) -> None:
        """Register a subclass under its `name`. One without a name is only a base for others."""
        super().__init_subclass__(**kwargs)
        if name:
            classes = BalanceModel.built_in if built_in else BalanceModel.registry
            classes[Config.parse("balance_model", name)] = cls

    def __init__(self, grid: Space, config: Config) -> None:
        super().__init__(grid, config)
        # The flow of the latest stage. The names are such that a user's subclass will not have them too.
        self._stage_h = grid.zeros()
        self._stage_u = grid.zeros(2)

    def invert(self, q: Array) -> tuple[Array, Array]:
        """Give the flow that belongs to a potential vorticity.

        Parameters
        ----------
        q : numpy.ndarray
            A copy of the field of the potential vorticity.

        Returns
        -------
        h, u : numpy.ndarray
            The field of the height, and the two of the velocity stacked.
        """
        raise NotImplementedError

    def begin(self, start: Start) -> None:
        """Take the first q: that of the shallow-water start, unless the start was made from a q of its own."""
        if start.q is None:
            self.state[StateRow.Q] = start.flow.q
        else:
            self.settle(start.q)

    # q ← q + mean f mean h − mean(qh). Shallow water has mean h = 1 and mean(qh) = mean f, and a model imposes one.
    def settle(self, q: Array) -> None:
        """Take `q`, plus the constant with which shallow water can start from the same flow."""
        grid = self.grid
        tolerance = reachable(self.config.tolerance, self.step_grid)
        mean_f = grid.mean(self.terrain.f) if self.terrain else 1.0
        for _ in range(_MOST_SETTLING_ROUNDS):
            self.state[StateRow.Q] = q
            self.restore(self.state, t=0.0, steps=0)
            h = self.flow().h
            shift = mean_f * grid.mean(h) - grid.inner_by_layer(q, h)
            if np.max(abs(shift)) < tolerance:
                return
            q = grid.plus(q, shift)
        raise ComputationError("no constant added to q gives a layer of mean depth 1")

    def transformed(self) -> Flow:
        """Give the state now in shallow-water variables, in which the errors are measured.

        Returns
        -------
        Flow
            By default, the model's own flow.
        """
        return self.flow()

    def terms(self) -> Iterator[tuple[str, str, Array]]:
        """The name, description and field of further terms whose spectra a run should store."""
        return iter(())

    def diagnose(self, state: Array, out: Array, stage: int) -> tuple[Array, Array]:
        """The height and the velocity of `state`, which is one of the four `stage`s of a step. By default, `invert`.

        Override this in a model that steps more fields than q, and set `rows` to their number. Write their tendencies
        to the rows of `out` after the first, which is q's and is filled in for you. At stage 0, `state` is the model's
        own. At stages 1 to 3 it is a trial state of the stepper, which no output sees.
        """
        return self.invert(state[StateRow.Q])

    def _diagnose_keeping_q(self, state: Array, out: Array, stage: int) -> tuple[Array, Array]:
        """`diagnose`, for which a user's model gets a copy. Of that it may change only the rows that it has added."""
        if not is_lent(self.grid):
            return self.diagnose(state, out, stage)
        users_state = state.copy()
        h, u = self.diagnose(users_state, out, stage)
        state[_ADDED_ROWS] = users_state[_ADDED_ROWS]
        return h, u

    def _eta_on_grid(self) -> Array | None:
        """h − 1 of the latest `diagnose` at the grid's points, if the model has that already. It saves a transform."""
        return None

    def stage_flow(self, state: Array) -> Flow:
        return Flow(self.grid, self.eps, self._stage_h, self._stage_u, state[StateRow.Q], self.terrain)

    # q_t = −u·∇q
    def tendency(self, state: Array, out: Array, stage: int) -> None:
        grid = self.step_grid
        self._stage_h[:], self._stage_u[:] = self._diagnose_keeping_q(state, out, stage)
        grad_q = grid.source_of_grad(state[StateRow.Q])
        if stage > 0:
            grid.pipe([Vector(self._stage_u), grad_q], lambda fields, q_t, _: advection(fields, q_t), [out[StateRow.Q]])
            return

        # The step rule needs ζ and h on the grid too.
        finder = ExtremesFinder(grid)
        known_eta = self._eta_on_grid()
        eta = [grid.source_of_deviation(self._stage_h, 1)] if known_eta is None else []

        def work(fields: Array, q_t: Array, span: slice) -> None:
            advection(fields, q_t)
            finder.see(fields, fields[FieldRow.ETA] if known_eta is None else known_eta[span])

        grid.pipe([Vector(self._stage_u), grid.curl(self._stage_u), *eta, grad_q], work, [out[StateRow.Q]])
        self.extremes = finder.extremes()
