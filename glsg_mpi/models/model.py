"""What all models share: a state, a clock, the damping and the choice of step."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..equations.flow import Flow
from ..equations.rows import FieldRow, StateRow
from ..equations.shallow_water import advection, gradient
from ..equations.terrain import Terrain
from ..errors import ComputationError, InputError
from ..parameters.config import Config
from ..parameters.constants import MAX_STEPS
from ..parameters.parsing import number
from ..runtime.callbacks import callback_errors, guarded
from ..runtime.kernels import R1, R2, Array, kernel
from ..runtime.parallel import any_rank
from ..spectral.grid import Grid
from ..spectral.transforms import Fields, Work
from ..stepping import Stepper
from ..stepping.limits import Extremes, advective_step
from ..stepping.rk4 import RK4
from .attachment import Attachment

_BELOW_ALL = -1e300  # where a running maximum starts; the kernels' fast arithmetic may not be given infinities
_ROUNDING = 1e-9  # of a number of steps, so that 10.0000000001 steps are 10


# Raises the four running maxima in `found`, of |u|², |ζ|, −h and h, by one block of points.
@kernel
def _block_extremes(fields: R2, h: R1, found: R1) -> None:
    u, v, zeta = fields[0], fields[1], fields[2]
    speed2, vorticity, minus_h, plus_h = found[0], found[1], found[2], found[3]
    for i in range(h.size):
        speed2, vorticity = max(speed2, u[i] ** 2 + v[i] ** 2), max(vorticity, abs(zeta[i]))
        minus_h, plus_h = max(minus_h, -h[i]), max(plus_h, h[i])
    found[0], found[1], found[2], found[3] = speed2, vorticity, minus_h, plus_h


# ν = C ε (k/(n/2))⁶, with k/n taken axis by axis
def damping_rate(grid: Grid, config: Config) -> Array:
    """The rate ν at which the hyperviscosity damps each mode."""
    relative2 = (2 * grid.mode_x / grid.nx) ** 2 + (2 * grid.mode_y / grid.ny) ** 2
    return config.hyperviscosity * config.eps * relative2**3


class Model:
    """Shallow water or a balance model, at one time. `make_model` makes one. Every rank must call its methods.

    Attributes
    ----------
    t : float
        The model time.
    steps : int
        How many steps it has taken.
    eps : float
        The Rossby number ε.
    grid : Grid
        The grid, which has the operators.

    Examples
    --------
    >>> import glsg_mpi
    >>> model = glsg_mpi.make_model("glsg", n=36)
    >>> energy = model.energy()
    >>> model.advance(1.0)
    >>> model.t, abs(model.energy() / energy - 1) < 1e-3
    (1.0, True)
    """

    label = "the model"  # for messages
    rows = 1  # fields in the state; the first is q
    terrain: Terrain | None = None

    def __init__(self, grid: Grid, config: Config) -> None:
        self.grid = grid
        self.config = config
        self.eps = config.eps
        self.t = 0.0
        self.steps = 0
        self.dt = 0.0  # of the latest step
        self.state = grid.zeros(self.rows)
        self.refinement = (config.step_n or grid.nx) / grid.nx  # how much finer a grid the step rule is to assume
        self.extremes = Extremes(speed=0.0, vorticity=0.0, least_h=1.0, greatest_h=1.0)
        self._rate = grid.zeros(self.rows)
        self._fields = grid.zeros(FieldRow.COUNT + 2)  # u, v, ζ, h, q_x, q_y, as the last tendency left them
        self._rate_is_current = False
        self._stepper = self.make_stepper()
        self.attachments: list[Attachment] = []

    def make_stepper(self) -> Stepper:
        """The time stepper, which also applies the damping."""
        return RK4(self.rows, damping_rate(self.grid, self.config))

    def tendency(self, state: Array, out: Array, stage: int) -> None:
        """Write d(state)/dt, without the damping, to `out`. Stage 0 is the model's own state, and sets `extremes`."""
        raise NotImplementedError

    def height_on_grid(self) -> Array | None:
        """The latest tendency's h at the grid's points, if the model has that already. It saves a transform."""
        return None

    # q_t = −u·∇q
    def advect(self, q: Array, fields: Array, products: Fields, stage: int, multiply: Work | None = None) -> None:
        """Take `fields` to the grid, and write q_t to the last of the `products`.

        The `fields` begin with (u, v), and at stage 0 with (u, v, ζ, h), from which `extremes` is set. Their last two
        rows are overwritten with ∇q. `multiply` may form the other products in the same pass.
        """
        grid = self.grid
        maxima = np.full(4, _BELOW_ALL)
        known_h = self.height_on_grid()

        def work(values: Array, out: Array, span: slice) -> None:
            if multiply:
                multiply(values, out, span)
            advection(values, out)
            if stage == 0:  # while they are on the grid anyway
                h = values[FieldRow.H] if known_h is None else known_h[span]
                _block_extremes(values, h, maxima)

        gradient(fields[-2:], q, grid.Kx, grid.Ky)
        inputs: Fields = fields
        if stage == 0 and known_h is not None:
            u, v, zeta, _, q_x, q_y = fields
            inputs = [u, v, zeta, q_x, q_y]
        grid.pipe(inputs, work, products)
        if stage == 0:
            self._set_extremes(maxima)

    def _set_extremes(self, maxima: Array) -> None:
        """Set `extremes` from each rank's `maxima` of |u|², |ζ|, −h and h. Raises if the flow has broken down."""
        speed2, vorticity, minus_h, greatest_h = self.grid.maxima(maxima).tolist()
        least_h = -minus_h
        if not 0 <= speed2 < math.inf:
            raise ComputationError("the flow blew up")
        if least_h <= 0:
            raise ComputationError(f"the layer dried out (least h = {least_h:.3g})")
        self.extremes = Extremes(math.sqrt(speed2), vorticity, least_h, greatest_h)

    def flow(self) -> Flow:
        """Give the state now, in the model's own variables.

        Returns
        -------
        Flow
            A copy, which further steps do not change.
        """
        self.rate()
        h = self._fields[FieldRow.H].copy()
        u = self._fields[FieldRow.VELOCITY].copy()
        q = self.state[StateRow.Q].copy()
        return Flow(self.grid, self.eps, h, u, q, self.terrain)

    def stage_flow(self, state: Array) -> Flow:
        """The flow that the latest tendency found for `state`, as views that the next one overwrites.

        At stages 1 to 3 a balance model has overwritten h already.
        """
        h = self._fields[FieldRow.H]
        u = self._fields[FieldRow.VELOCITY]
        return Flow(self.grid, self.eps, h, u, state[StateRow.Q], self.terrain)

    # ½ mean(ε h|u|² + s²)
    def energy(self) -> float:
        """Give the energy that the model conserves, but for its damping.

        Returns
        -------
        float
            Its mean over the box, in model units.
        """
        grid = self.grid
        flow = self.flow()
        kinetic = self.eps * grid.inner(grid.product(flow.h, flow.u), flow.u)
        return (kinetic + grid.inner(flow.surface, flow.surface)) / 2

    # ½ mean(h q²)
    def enstrophy(self) -> float:
        """The potential enstrophy, as a mean over the box."""
        flow = self.flow()
        return self.grid.inner(self.grid.product(flow.h, flow.q), flow.q) / 2

    def iterations(self) -> int:
        """How many iterations the model's solvers have made so far."""
        return 0

    def step_rule(self) -> float:
        """The longest step that the present `extremes` allow, before the factor `dt_factor`."""
        return advective_step(self.grid.spacing / self.refinement, self.extremes)

    def rate(self) -> Array:
        """The tendency now. The next step starts from it, so asking costs nothing more."""
        if not self._rate_is_current:
            self.tendency(self.state, self._rate, 0)
            self._rate_is_current = True
        return self._rate

    def memory(self) -> dict[str, Array]:
        """What a checkpoint must hold besides the state: small arrays, the same on every rank."""
        return {}

    def restore(self, state: Array, t: float, steps: int) -> None:
        """Take `state` as the model's own, at the time `t` and after so many `steps`."""
        self.state[:] = state
        self.t = t
        self.steps = steps
        self._rate_is_current = False

    def steps_until(self, t_stop: float) -> int:
        """How many equal steps to `t_stop` the step rule and the attachments now ask for."""
        self.rate()
        longest = min([self.step_rule(), *(attachment.longest_step for attachment in self.attachments)])
        return max(1, math.ceil((t_stop - self.t) / (self.config.dt_factor * longest) - _ROUNDING))

    def _tendency_with_attachments(self, state: Array, out: Array, stage: int) -> None:
        if stage > 0:  # at stage 0, `out` has the model's own tendency already, from `rate`
            self.tendency(state, out, stage)
        for attachment in self.attachments:
            attachment.add(state, out, stage)

    def step(self, t_stop: float) -> None:
        """Take one of the equal steps that land on `t_stop`."""
        try:
            self._take_step(t_stop)
        except ComputationError as error:
            raise ComputationError(
                f"{self.label} failed at t = {self.t:.6g} (tau = {self.config.tau(self.t):.4g}, "
                f"step {self.steps}): {error}. "
                "Try a smaller dt_factor or amplitude, a finer grid or more hyperviscosity."
            ) from error

    def _take_step(self, t_stop: float) -> None:
        steps_left = self.steps_until(t_stop)
        if steps_left > MAX_STEPS:
            raise ComputationError(f"more than {MAX_STEPS:.0e} steps would be needed")
        is_last = steps_left == 1
        dt = (t_stop - self.t) / steps_left
        if not math.isclose(dt, self.dt, rel_tol=1e-10):  # rounding alone is no reason for new coefficients
            self.dt = dt
        for attachment in self.attachments:
            attachment.begin_step()

        self._rate_is_current = False
        self._tendency_with_attachments(self.state, self._rate, stage=0)
        self._stepper.step(self.state, self._rate, self.dt, self._tendency_with_attachments)
        if is_last:  # the output that follows sets the peak of memory
            self._stepper.release()
        self.grid.make_hermitian(self.state)
        self.t = t_stop if is_last else self.t + self.dt
        self.steps += 1

        self.rate()  # checks the new state before anything can store it
        for attachment in self.attachments:
            attachment.end_step()

    def advance(self, t: float, callback: Callable[[Any], object] | None = None) -> None:
        """Step to exactly the model time `t`.

        Parameters
        ----------
        t : float
            The time to reach, which is not before the model's own.
        callback : callable, optional
            ``callback(model)`` is called after each step. If it returns true on any rank, the stepping ends there.

        Raises
        ------
        ComputationError
            If the model blows up or dries out.
        """
        t = number(t)
        if t < self.t:
            raise InputError(f"the model is at t = {self.t:g}, and cannot go back to {t:g}.")
        if callback and not callable(callback):
            raise InputError("callback must be a function callback(model).")
        comm = self.grid.comm
        with callback_errors():
            while self.t < t:
                self.step(t)
                if callback and any_rank(comm, partial(guarded(callback, comm), self)):
                    return
