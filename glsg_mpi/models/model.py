"""What all models share: a state, a clock, the damping and the choice of step."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..equations.flow import Flow
from ..equations.shallow_water import advection, gradient
from ..equations.terrain import Terrain
from ..errors import ComputationError, InputError
from ..parameters.config import MAX_STEPS, Config
from ..parameters.parsing import number
from ..runtime.kernels import R1, R2, Array, kernel
from ..runtime.parallel import any_rank
from ..spectral.grid import Grid
from ..spectral.transforms import Fields, Work
from ..stepping import Stepper
from ..stepping.limits import Extremes, advective_step
from ..stepping.rk4 import RK4
from .attachment import Attachment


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
    relative2 = (2 * grid.mode_x / grid.nx) ** 2 + (2 * grid.mode_y / grid.ny) ** 2
    return config.hyperviscosity * config.eps * relative2**3


class Model:
    """A model at the time `t`, after `steps` steps. Its methods are collective."""

    label = "the model"
    rows = 1  # fields in the state; the first is q
    terrain: Terrain | None = None

    def __init__(self, grid: Grid, config: Config) -> None:
        self.grid, self.config, self.eps = grid, config, config.eps
        self.t, self.steps, self.dt = 0.0, 0, 0.0
        self.state = grid.zeros(self.rows)
        self.refinement = (config.step_n or grid.nx) / grid.nx  # of the grid that the step rule sees
        self.extremes = Extremes(0.0, 0.0, 1.0, 1.0)
        self._rate = grid.zeros(self.rows)
        self._fields = grid.zeros(6)  # u, v, ζ, h, q_x, q_y, as the last tendency left them
        self._rate_is_current = False
        self._stepper = self.make_stepper()
        self.attachments: list[Attachment] = []

    def make_stepper(self) -> Stepper:
        return RK4(self.rows, damping_rate(self.grid, self.config))

    def tendency(self, state: Array, out: Array, stage: int) -> None:
        """Write d(state)/dt without the damping. Stage 0 is the model's own state, and sets `extremes`."""
        raise NotImplementedError

    def height_on_grid(self) -> Array | None:
        """The latest tendency's h, from a model that has it on the grid already."""
        return None

    # q_t = −u·∇q
    def advect(self, q: Array, fields: Array, products: Fields, stage: int, multiply: Work | None = None) -> None:
        """Put q_t last in `products`, and ∇q last in `fields`. At stage 0 those begin with (u, v, ζ, h)."""
        grid, found = self.grid, np.full(4, -1e300)
        h = self.height_on_grid()

        def work(values: Array, out: Array, span: slice) -> None:
            if multiply:
                multiply(values, out, span)
            advection(values, out)
            if stage == 0:  # while they are on the grid anyway
                _block_extremes(values, values[3] if h is None else h[span], found)

        gradient(fields[-2:], q, grid.Kx, grid.Ky)
        grid.pipe(fields if stage or h is None else [*fields[:3], *fields[4:]], work, products)
        if stage == 0:
            speed2, vorticity, minus_h, plus_h = grid.maxima(found).tolist()
            if not 0 <= speed2 < math.inf:
                raise ComputationError("the flow blew up")
            if minus_h >= 0:
                raise ComputationError(f"the layer dried out (least h = {-minus_h:.3g})")
            self.extremes = Extremes(math.sqrt(speed2), vorticity, -minus_h, plus_h)

    def flow(self) -> Flow:
        """The state now, in the model's own variables."""
        self.rate()
        h, u, q = self._fields[3].copy(), self._fields[:2].copy(), self.state[0].copy()
        return Flow(self.grid, self.eps, h, u, q, self.terrain)

    def stage_flow(self, state: Array) -> Flow:
        """A view of what the latest tendency found for `state`. A balance model may have spoilt its h."""
        return Flow(self.grid, self.eps, self._fields[3], self._fields[:2], state[0], self.terrain)

    # ½ mean(ε h|u|² + s²)
    def energy(self) -> float:
        flow, grid = self.flow(), self.grid
        kinetic = self.eps * grid.inner(grid.product(flow.h, flow.u), flow.u)
        return (kinetic + grid.inner(flow.surface, flow.surface)) / 2

    # ½ mean(h q²)
    def enstrophy(self) -> float:
        flow = self.flow()
        return self.grid.inner(self.grid.product(flow.h, flow.q), flow.q) / 2

    def iterations(self) -> int:
        """Of the model's solvers, so far."""
        return 0

    def step_rule(self) -> float:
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
        self.state[:], self.t, self.steps = state, t, steps
        self._rate_is_current = False

    def steps_until(self, t_stop: float) -> int:
        """How many equal steps the step rule now asks for."""
        self.rate()
        longest = min([self.step_rule(), *(attachment.longest_step for attachment in self.attachments)])
        return max(1, math.ceil((t_stop - self.t) / (self.config.dt_factor * longest) - 1e-9))

    def _with_parts(self, state: Array, out: Array, stage: int) -> None:
        if stage:
            self.tendency(state, out, stage)
        for attachment in self.attachments:
            attachment.add(state, out, stage)

    def step(self, t_stop: float) -> None:
        """Take one of the equal steps that land on `t_stop`."""
        try:
            left = self.steps_until(t_stop)
            if left > MAX_STEPS:
                raise ComputationError(f"more than {MAX_STEPS:.0e} steps would be needed")
            dt = (t_stop - self.t) / left
            if not math.isclose(dt, self.dt, rel_tol=1e-10):  # rounding alone is no reason for new coefficients
                self.dt = dt
            for attachment in self.attachments:
                attachment.begin_step()
            self._rate_is_current = False
            self._with_parts(self.state, self._rate, 0)
            self._stepper.step(self.state, self._rate, self.dt, self._with_parts)
            if left == 1:  # the output that follows sets the peak of memory
                self._stepper.release()
            self.grid.make_hermitian(self.state)
            self.t, self.steps = t_stop if left == 1 else self.t + self.dt, self.steps + 1
            self.rate()  # checks the new state before anything can store it
            for attachment in self.attachments:
                attachment.end_step()
        except ComputationError as error:
            raise ComputationError(
                f"{self.label} failed at t = {self.t:.6g} (tau = {self.config.tau(self.t):.4g}, "
                f"step {self.steps}): {error}. "
                "Try a smaller dt_factor or amplitude, a finer grid or more hyperviscosity."
            ) from None

    def advance(self, t: float, callback: Callable[[Any], object] | None = None) -> None:
        """Step to exactly the model time `t`. After each step, a true `callback(model)` ends it early."""
        t = number(t)
        if t < self.t:
            raise InputError(f"the model is at t = {self.t:g}, and cannot go back to {t:g}.")
        while self.t < t:
            self.step(t)
            if callback and any_rank(self.grid.comm, lambda: callback(self)):
                return
