"""What all models share: a state, a clock, the damping and the choice of step."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from ..equations.flow import Flow, least_of_layers, setting_in_words
from ..equations.lending import unlent
from ..equations.rows import StateRow
from ..equations.terrain import Terrain
from ..errors import ComputationError, InputError
from ..parameters.config import Config
from ..parameters.constants import MAX_STEPS
from ..parameters.parsing import number
from ..parameters.units import moment_text
from ..runtime.callbacks import callback_errors, guarded
from ..runtime.kernels import Array
from ..runtime.notebook import Summarised, progress_in_notebook
from ..runtime.parallel import any_rank
from ..spectral.space import Space
from ..stepping import STAGES, Stepper
from ..stepping.limits import DriedOut, Extremes, advective_step
from ..stepping.rk4 import RK4
from ..variables.run_file import RUN
from .attachment import Attachment
from .damping import FollowingTheFlow, make_damping

_ROUNDING = 1e-9  # of a number of steps, so that 10.0000000001 steps are 10


class Model(Summarised):
    """Shallow water or a balance model, at one time. `make_model` makes one. Every rank must call its methods.

    Attributes
    ----------
    t : float
        The model time.
    steps : int
        How many steps it has taken.
    eps : float
        The Rossby number ε.
    grid : Space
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
    rows = 1  # fields in the state
    terrain: Terrain | None = None

    def __init__(self, grid: Space, config: Config) -> None:
        self.grid = grid
        self.config = config
        self.step_grid = grid.with_precision(config.precision)  # for the nonlinear terms of a step
        self.eps = config.eps
        self.t = 0.0
        self.steps = 0
        self.dt = 0.0  # of the latest step
        self.state = grid.zeros(self.rows)
        self.refinement = (config.step_n or grid.nx) / grid.nx  # how much finer a grid the step rule is to assume
        self.extremes = Extremes(speed=0.0, vorticity=0.0, least_h=1.0, greatest_h=1.0)
        self._rate = grid.zeros(self.rows)
        self._rate_is_current = False
        self.small_scale_damping = make_damping(unlent(grid), config)
        self._stepper = self.make_stepper()
        self._damping_follows = isinstance(self.small_scale_damping, FollowingTheFlow)
        self.attachments: list[Attachment] = [self.small_scale_damping] if self._damping_follows else []

    def _summary(self) -> dict[str, str]:
        config = self.config
        which = f"shallow water, by the scheme {config.scheme}" if config.model == "sw" else config.balance_model
        if which == "glsg":
            which += f", with λ = {config.lam:g}"
        return {
            "model": which,
            "time": f"t = {self.t:.6g} (τ = {self.config.tau(self.t):.4g}), after {self.steps} steps",
            **setting_in_words(self.grid, self.eps, self.terrain),
        }

    def make_stepper(self) -> Stepper:
        """The time stepper, which also applies the damping."""
        return RK4(self.rows, self.small_scale_damping.rates)

    def tendency(self, state: Array, out: Array, stage: int) -> None:
        """Write d(state)/dt, without the damping, to `out`. Stage 0 is the model's own state, and sets `extremes`."""
        raise NotImplementedError

    def flow(self) -> Flow:
        """Give the state now, in the model's own variables.

        Returns
        -------
        Flow
            A copy, which further steps do not change.
        """
        self.rate()
        return self.stage_flow(self.state).copy_on(self.grid, self.terrain)

    def potential_vorticity_now(self) -> Array:
        """A copy of the potential vorticity now. Most models evolve it, and so need not find their flow for it."""
        q: Array = self.state[StateRow.Q].copy()
        return q

    def stage_flow(self, state: Array) -> Flow:
        """The flow that the latest stage found for `state`. The next stage may overwrite its arrays."""
        raise NotImplementedError

    # ½ mean(ε h|u|² + sp), where one layer has the pressure p = s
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
        return (kinetic + grid.inner(flow.elevation, flow.pressure)) / 2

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
        return advective_step(self.grid.geometry.spacing / self.refinement, self.extremes)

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
        longest = min([self.step_rule(), *(attachment.step_rule() for attachment in self.attachments)])
        return max(1, math.ceil((t_stop - self.t) / (self.config.dt_factor * longest) - _ROUNDING))

    def _take_stage(self, stage: int) -> None:
        """Find the tendency at one of the stages 1 to 3, and step on with it."""
        trial = self._stepper.trial
        self.tendency(trial, self._rate, stage)
        self._begin_stage(trial, stage)
        self._finish_stage(trial, stage, self._rate)

    def _begin_stage(self, state: Array, stage: int) -> None:
        for attachment in self.attachments:
            attachment.begin_stage(state, stage)

    def _finish_stage(self, state: Array, stage: int, rate: Array, first: int = 0) -> None:
        """Add the attachments' terms to the `rate` of `state`, and step its columns, the `first` and on."""
        for attachment in self.attachments:
            attachment.add(state, rate, first)
        self._stepper.stage(stage, self.state, rate, self.dt, first)

    def step(self, t_stop: float) -> None:
        """Take one of the equal steps that land on `t_stop`."""
        advice = None
        try:
            steps_left = self.steps_until(t_stop)
            if steps_left > MAX_STEPS:
                advice = self._advice_on_short_steps()
                raise ComputationError(f"more than {MAX_STEPS:.0e} steps would be needed")
            self._take_step(t_stop, steps_left)
        except ComputationError as error:
            where = f" at {self._driest_place()}" if isinstance(error, DriedOut) else ""
            advice = advice or self._advice_on(error)
            raise ComputationError(f"{self.label} failed at {self._moment()}: {error}{where}. {advice}") from error

    def _advice_on(self, error: ComputationError) -> str:
        """What to try, once a step has failed with this `error`."""
        return "Try a smaller dt_factor or amplitude, a finer grid or more damping."

    def _moment(self) -> str:
        """The time now, in words."""
        frame = self.grid.frame
        clocks = [f"tau = {self.config.tau(self.t):.4g}"] if self.config.has_slow_time else []
        if frame.has_scales:
            clocks.append(moment_text(float(frame.to_user(RUN["time"], self.t))))
        return f"t = {self.t:.6g} ({', '.join([*clocks, f'step {self.steps}'])})"

    def _driest_place(self) -> str:
        """Where the model's own state has its least depth, in the user's coordinates."""
        grid = unlent(self.grid)
        h = self.stage_flow(self.state).h
        layer, _ = least_of_layers(grid, h)
        place = grid.horizontal.place_of_least(grid.layers.split(h)[layer])
        unit = (" m" if grid.frame.has_scales else "") if grid.geometry.is_flat else " degrees"
        names = [axis.name for axis in grid.geometry.axes()]
        in_users_units = [grid.frame.to_user(RUN[f"probe_{name}"], at) for name, at in zip(names, place, strict=True)]
        where = ", ".join(f"{name} = {at:.4g}{unit}" for name, at in zip(names, in_users_units, strict=True))
        return f"{where} in {grid.layers.name_of(layer)}" if grid.layers.are_given else where

    def _advice_on_short_steps(self) -> str:
        if any(attachment.longest_step < self.step_rule() for attachment in self.attachments):
            return "The forcing or the damping keeps them short. Check its rates and their units, or end earlier."
        speed = f"The speed is up to {self.extremes.speed:.3g} in model units"
        return f"{speed}. If it was so at the start, check its units or end earlier. If not, the flow has blown up."

    def _take_step(self, t_stop: float, steps_left: int) -> None:
        is_last = steps_left == 1
        dt = (t_stop - self.t) / steps_left
        if not math.isclose(dt, self.dt, rel_tol=1e-10):  # rounding alone is no reason for new coefficients
            self.dt = dt
        if self._damping_follows:
            self._renew_damping()
        for attachment in self.attachments:
            attachment.begin_step()

        self._rate_is_current = False
        self._begin_stage(self.state, 0)  # whose tendency is there already, since the length of the step came from it
        self._finish_stage(self.state, 0, self._rate)
        for stage in range(1, STAGES):
            self._take_stage(stage)
        if is_last:  # the output that follows sets the peak of memory
            self._stepper.release()
        self.grid.make_hermitian(self.state)
        self.t = t_stop if is_last else self.t + self.dt
        self.steps += 1

        self.rate()  # checks the new state before anything can store it
        for attachment in self.attachments:
            attachment.end_step()

    def _renew_damping(self) -> None:
        """Two models must feel the same damping, so theirs follows shallow water only at each output."""
        if self.config.model != "both":
            self.small_scale_damping.follow(self.extremes.speed)
        self._stepper.set_damping(self.small_scale_damping.rates)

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
        began = self.t
        with callback_errors(), progress_in_notebook() as progress:
            while self.t < t:
                self.step(t)
                progress(f"t = {self.t:.4g}", (self.t - began) / (t - began))
                if callback and any_rank(comm, partial(guarded(callback, comm), self)):
                    break
        for attachment in self.attachments:
            attachment.end_advance()
