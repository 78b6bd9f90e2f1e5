"""δ–γ balance (Mohebalhojeh & Dritschel 2001): δ_t = γ_t = 0, or δ_tt = γ_tt = 0, at fixed q."""

from ..equations.flow import Flow
from ..equations.shallow_water import Dynamics
from ..equations.waves import from_modes, to_modes, wave_block
from ..parameters.config import Balancing
from ..runtime.feedback import Progress
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .iteration import Balanced, FixedPoint, flow_size, mode_weights


class DeltaGamma:
    """The correction to (σ, δ, γ, ū) toward the balanced flow that has a given q, up to a constant."""

    def __init__(self, grid: Grid, eps: float, order: int) -> None:
        self._grid, self._eps, self._order = grid, eps, order
        self.dynamics = Dynamics(grid, eps)
        self._rate = grid.zeros(3)
        self._inverse_block = 1 / wave_block(grid, eps)[1]  # 1/(εω²)

    # The tendency F is quadratic, so y_tt = F′(y) y_t = (F(y + s y_t) − F(y − s y_t))/2s for any s.
    def acceleration(self, modes: Array, rate: Array) -> Array:
        ahead, behind = (self.dynamics.tendency(modes + s * rate, self._grid.zeros(3)) for s in (self._eps, -self._eps))
        return (ahead - behind) / (2 * self._eps)

    # σ ← σ + q − (1 + εζ)/h,   ū ← ū − mean(hu)
    # First order:   δ ← δ + γ_t/(1/ε + K²),   γ ← γ − εδ_t
    # Second order:  δ ← δ + δ_tt/ω²,          γ ← γ + γ_tt/ω²
    def correction(self, modes: Array, q: Array) -> Array:
        dynamics, step = self.dynamics, self._grid.zeros(3)
        rate = dynamics.tendency(modes, self._rate, with_q=True)
        step[0] = q - dynamics.q
        momentum = dynamics.mass_flux[:, 0, 0].copy()
        if self._order == 1:
            step[1], step[2] = self._inverse_block * rate[2], -self._eps * rate[1]
        else:
            step[1:] = self._eps * self._inverse_block * self.acceleration(modes, rate)[1:]
        if self._grid.has_mean:
            step[:, 0, 0] = 0, *-momentum
        return step


def _balance(flow: Flow, options: Balancing, progress: Progress, order: int) -> Balanced:
    grid, eps = flow.grid, flow.eps
    method = DeltaGamma(grid, eps, order)
    weight = mode_weights(grid, eps) / flow_size(flow)
    iteration = FixedPoint(grid, weight, options.tolerance, options.max_iterations)
    start = to_modes(flow)
    start[1:] = 0
    modes = iteration.solve(lambda modes: method.correction(modes, flow.q), start, progress)
    return iteration.result(from_modes(grid, eps, modes))


def first_order(flow: Flow, options: Balancing, progress: Progress) -> Balanced:
    return _balance(flow, options, progress, 1)


def second_order(flow: Flow, options: Balancing, progress: Progress) -> Balanced:
    return _balance(flow, options, progress, 2)
