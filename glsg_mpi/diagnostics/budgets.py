"""Shallow water's budgets of the energy E = ½ mean(εh|u|² + s²) and the potential enstrophy Z = ½ mean(hq²)."""

from collections.abc import Iterator

import numpy as np

from ..equations.flow import Flow
from ..equations.rows import vector_and_field
from ..models.attachment import Attachment
from ..models.forcing import Forcing, energy_gradient, force_and_source
from ..models.model import Model, damping_rate
from ..runtime.kernels import Array
from ..spectral.helmholtz import Helmholtz
from ..variables.run_file import BUDGET_TERMS, INVARIANTS, RUN
from . import Measurement
from .fluxes import fluxes

_SOLVER_ACCURACY = 1e-6  # of h_t, relative to its source


def _damping_products(fields: Array, out: Array, _: slice) -> None:
    h, q, q_t = fields
    out[0] = q * q / 2
    out[1] = h * q
    out[2] = h * q_t


class _Response:
    """How E and Z of one flow answer to a change. Each rate is this rank's part of the pair (E_t, Z_t)."""

    def __init__(self, flow: Flow, damping: Array, solver: Helmholtz) -> None:
        grid = flow.grid
        self.flow = flow
        self._m, self._bernoulli = energy_gradient(flow)

        damped_q = flow.q - flow.terrain.resting_q if flow.terrain else flow.q
        q_t = -damping * damped_q
        products = grid.zeros(3)
        grid.pipe([flow.h, flow.q, q_t], _damping_products, products)
        self._half_q2, hq, hq_t = products
        h_t, u_t = self._damped_height_and_velocity(damping, hq_t, solver)

        # Z_t = mean(hq q_t + ½q² h_t)
        enstrophy_t = grid.local_inner(hq, q_t) + grid.local_inner(self._half_q2, h_t)
        # Z = ½ mean(h(q − q̄)²) + ½q̄² with q̄ = mean(hq). Damping q lets q̄ drift, which moves no fluid.
        drift = grid.mean(hq) * (grid.local_inner(flow.h, q_t) + grid.local_inner(flow.q, h_t))
        self.to_hyperviscosity = np.array([self._energy_rate(u_t, h_t), enstrophy_t - drift])
        self.to_drift_of_mean_q = np.array([0, drift])

    # The damping acts on q, δ and γ. Then (q − εΔ) h_t = εγ_t − h q_t, and ζ_t = γ_t + Δh_t.
    def _damped_height_and_velocity(self, damping: Array, hq_t: Array, solver: Helmholtz) -> tuple[Array, Array]:
        """The h_t and u_t that the hyperviscosity brings about."""
        flow = self.flow
        grid = flow.grid
        gamma_t = -damping * flow.gamma
        delta_t = -damping * flow.delta

        source = flow.eps * gamma_t - hq_t
        h_t = grid.zeros()
        solver.tolerance = _SOLVER_ACCURACY * grid.rms(source) + 1e-30
        solver.set_coefficient(flow.q)
        solver.solve(source[None], h_t[None], fixed_mean=True)

        u_t = grid.perp_grad(grid.inverse_laplacian(gamma_t) + h_t)
        u_t += grid.grad(grid.inverse_laplacian(delta_t))
        return h_t, u_t

    # E_t = mean(ε m·u_t + (s + ε|u|²/2) h_t)
    def _energy_rate(self, u_t: Array, h_t: Array) -> float:
        inner = self.flow.grid.local_inner
        return self.flow.eps * inner(self._m, u_t) + inner(self._bernoulli, h_t)

    # Z_t = mean(εq∇^⊥·F − q²R/2)
    def to_forcing(self, forcing: Forcing, t: float) -> Array:
        """The rates that the force F and the source R of `forcing` bring about at the time `t`."""
        flow = self.flow
        grid = flow.grid
        force, source = vector_and_field(force_and_source(forcing, flow, t))
        enstrophy_t = flow.eps * grid.local_inner(flow.q, grid.curl(force)) - grid.local_inner(self._half_q2, source)
        return np.array([self._energy_rate(force, source), enstrophy_t])


class Budgets(Attachment):
    """Adds up each term's own rate by the trapezoidal rule, so that the residual is a true check.

    Its `totals` are called energy_start, energy_drag, enstrophy_drag and so on.
    """

    def __init__(self, model: Model, forcings: list[Forcing]) -> None:
        super().__init__()
        self._model = model
        self._forcings = forcings
        self._damping = damping_rate(model.grid, model.config)
        self._solver = Helmholtz(model.grid, model.eps, 1.0)
        self._response: _Response | None = None  # the end of one step is the start of the next, so it serves both
        self._rates_at_start = np.zeros((len(BUDGET_TERMS), len(INVARIANTS)))
        self.totals = {f"{name}_{term}": 0.0 for name in INVARIANTS for term in ("start", *BUDGET_TERMS)}

    def _invariants(self) -> dict[str, float]:
        return {"energy": self._model.energy(), "enstrophy": self._model.enstrophy()}

    def _rates(self) -> Array:
        """This rank's part of the rates now, as [term, invariant]."""
        if self._response is None:
            self._response = _Response(self._model.flow(), self._damping, self._solver)
        rates = {term: np.zeros(len(INVARIANTS)) for term in BUDGET_TERMS}
        rates["hyperviscosity"] += self._response.to_hyperviscosity
        rates["mean_q"] += self._response.to_drift_of_mean_q
        for forcing in self._forcings:
            rates[forcing.budget] += self._response.to_forcing(forcing, self._model.t)
        return np.array(list(rates.values()))

    def begin_step(self) -> None:
        if self._model.steps == 0:
            for name, value in self._invariants().items():
                self.totals[f"{name}_start"] = value
        self._rates_at_start = self._rates()

    def end_step(self) -> None:
        self._response = None
        gains = self._model.grid.sums(self._model.dt / 2 * (self._rates_at_start + self._rates()))
        for term, gains_by_term in zip(BUDGET_TERMS, gains.tolist(), strict=True):
            for name, gain in zip(INVARIANTS, gains_by_term, strict=True):
                self.totals[f"{name}_{term}"] += gain

    def measurements(self) -> Iterator[Measurement]:
        """The gains since t = 0, and the fluxes now."""
        for name, value in self._invariants().items():
            gains = {term: self.totals[f"{name}_{term}"] for term in BUDGET_TERMS}
            for term, gain in gains.items():
                yield Measurement(RUN[f"budget_{name}_{term}"], gain)
            change = value - self.totals[f"{name}_start"] if self._model.steps else 0.0
            yield Measurement(RUN[f"budget_{name}_residual"], change - sum(gains.values()))
        yield from fluxes(self._model.flow())
