"""Our own forcings, which are all of one form: F = ∇^⊥ψ − r u and R = supply − k (s − 1).

ψ and the supply are fixed during a step. The momentum form just adds them. In the paper's form they need hardly any
transforms of their own, since `LinearlyForced` lets them ride along in the model's pass.
"""

import numpy as np

from ..equations.flow import Flow
from ..equations.rows import FieldRow, StateRow
from ..runtime.kernels import C2, C3, ONE, P0, P1, P2, R2, Array, kernel
from ..spectral.engine import Source, Work
from ..spectral.plane.columns import pad_columns
from .attachment import Attachment
from .forcing import RenewedForcing
from .pv_form import PvForm
from .shallow_water import ShallowWater

_MOST_DECAY_A_STEP = 0.1  # rΔt, for a drag or a relaxation at the rate r


class LinearForcing(RenewedForcing):
    """A forcing of that form. A subclass sets the parts that it has."""

    drag = 0.0  # r
    relaxation = 0.0  # k
    psi: Array | None = None
    supply: Array | None = None

    def force(self, flow: Flow, t: float) -> Array | None:
        layers = flow.grid.layers
        drag = -self.drag * layers.only_in([layers.count], flow.u) if self.drag else None
        push = None if self.psi is None else flow.grid.perp_grad(self.psi)
        return _sum(drag, push)

    def source(self, flow: Flow, t: float) -> Array | None:
        if not self.relaxation:
            return self.supply
        surface_anomaly = flow.grid.plus(flow.surface, -1)
        return _sum(self.supply, -self.relaxation * surface_anomaly)


def _sum(a: Array | None, b: Array | None) -> Array | None:
    """The sum of two terms, of which either may be absent."""
    if a is None or b is None:
        return b if a is None else a
    total: Array = a + b
    return total


def longest_step_for_decay(rate: float) -> float:
    """The limit that a drag or a relaxation at this `rate` sets on the step."""
    return _MOST_DECAY_A_STEP / rate


# F = −r u
class Drag(LinearForcing):
    """Linear drag on the velocity of the lowest layer, at the given rate."""

    budget = "drag"

    def __init__(self, rate: float) -> None:
        self.drag = rate
        self.longest_step = longest_step_for_decay(rate)


# R = k (s_target − s)
class Relaxation(LinearForcing):
    """Draws the surface toward the field `target`, at the given rate. In layers, so it does each interface."""

    budget = "relaxation"

    def __init__(self, rate: float, target: Array) -> None:
        self.relaxation = rate
        self._target = target
        self.longest_step = longest_step_for_decay(rate)

    def renew(self, model: ShallowWater) -> None:
        if self.supply is None:  # only now, since a run that is resumed fills the target in after this is made
            self.supply = self.relaxation * model.grid.without_mean(self._target)


# With L = ε∇^⊥·F − R:   q_t += L + …     δ_t += ∇·F     γ_t += ∇^⊥·F − ΔR     ū_t += mean F     σ_t += L
@kernel
def _add_linear_terms(
    rate: C3, first: int, state: C3, s: C2, psi: C2, supply: C2, K2: R2, r: float, k: float, eps: float
) -> None:
    for c in range(rate.shape[1]):
        i = first + c
        has_mean = K2[i, 0] == 0
        if has_mean:
            rate[1, c, 0] -= r * state[1, i, 0]
            rate[2, c, 0] -= r * state[2, i, 0]
        for j in range(1 if has_mean else 0, rate.shape[2]):
            zeta = state[2, i, j] - K2[i, j] * s[i, j]
            curl_F = -K2[i, j] * psi[i, j] - r * zeta
            R = supply[i, j] - k * s[i, j]
            L = eps * curl_F - R
            rate[0, c, j] += L
            rate[1, c, j] -= r * state[1, i, j]
            rate[2, c, j] += curl_F + K2[i, j] * R
            rate[3, c, j] += L


# The rest of q_t = (ε∇^⊥·F − qR)/h, which is −(ηL + (q − 1)R)/h. `fixed` has what ε∇^⊥·F and R have besides ζ and η.
@kernel
def _add_to_q_t(q_t: P1, fields: P2, q_anomaly: P1, fixed: P2, first: int, eps_r: P0, k: P0) -> None:
    zeta, eta = fields[2], fields[3]
    q_anomaly, fixed_curl, fixed_R = q_anomaly[first:], fixed[0, first:], fixed[1, first:]
    for i in range(q_t.size):
        R = fixed_R[i] - k * eta[i]
        L = fixed_curl[i] - eps_r * zeta[i] - R
        q_t[i] -= (eta[i] * L + q_anomaly[i] * R) / (ONE + eta[i])


class LinearlyForced(Attachment):
    """Adds the sum of the `forcings` to the tendency of the `model`."""

    def __init__(self, model: PvForm, forcings: list[LinearForcing]) -> None:
        super().__init__()
        grid = model.step_grid
        self._model = model
        self._forcings = forcings
        self.longest_step = min(forcing.longest_step for forcing in forcings)
        self._drag = sum(forcing.drag for forcing in forcings)
        self._relaxation = sum(forcing.relaxation for forcing in forcings)
        self._psi, self._supply = grid.zeros(2)  # the sums, for this step
        self._fixed_on_grid = np.zeros((2, grid.points), grid.real)
        self._q_anomaly = np.zeros(grid.points, grid.real)  # it stays zero unless there is a source
        self._first_q_t: Array | None = None  # what the grid adds at stage 0, while that stage lasts

    def begin_step(self) -> None:
        self._psi[:] = 0
        self._supply[:] = 0
        for forcing in self._forcings:
            forcing.renew(self._model)
            if forcing.psi is not None:
                self._psi += forcing.psi
            if forcing.supply is not None:
                self._supply += forcing.supply

    def begin_stage(self, state: Array, stage: int) -> None:
        if any(forcing.supply is not None for forcing in self._forcings):
            self._q_anomaly = self._model.q_anomaly_on_grid(state)
        self._first_q_t = self._take_own_pass(state) if stage == 0 else None

    # Over a terrain, the model has ζ + (f − 1)/ε and h − 1 on the grid, and not ζ and s − 1.
    def _take_own_pass(self, state: Array) -> Array:
        """Take the fixed parts to the grid, and give the rest of q_t. At stage 0 the model's pass is over already."""
        model = self._model
        grid = model.step_grid
        fixed_curl = model.eps * grid.laplacian(self._psi)
        fixed_R = self._supply
        if model.terrain:
            fixed_curl += self._drag * grid.plus(model.terrain.f, -1)
            fixed_R = fixed_R - self._relaxation * model.terrain.b

        def form(lines: Array, first: int) -> None:
            model.fields_of(state).visit(lines, first)
            pad_columns(lines[0], first, fixed_curl)  # in the places of u and v, which are not needed
            pad_columns(lines[1], first, fixed_R)

        def work(fields: Array, q_t: Array, span: slice) -> None:
            self._fixed_on_grid[:, span] = fields[FieldRow.VELOCITY]
            q_t[:] = 0
            self._add_on_grid(fields, q_t, span)

        q_t = grid.zeros()
        grid.pipe([Source(FieldRow.COUNT, form)], work, [q_t])
        return q_t

    def _add_on_grid(self, fields: Array, products: Array, span: slice) -> None:
        eps_r = self._model.eps * self._drag
        _add_to_q_t(products[-1], fields, self._q_anomaly, self._fixed_on_grid, span.start, eps_r, self._relaxation)

    def work_on_grid(self) -> list[Work]:
        return [self._add_on_grid]

    def add(self, state: Array, rate: Array, first: int) -> None:
        model = self._model
        rates = (self._drag, self._relaxation)
        _add_linear_terms(rate, first, state, model.surface, self._psi, self._supply, model.grid.K2, *rates, model.eps)
        if self._first_q_t is not None:
            rate[StateRow.Q] += self._first_q_t
