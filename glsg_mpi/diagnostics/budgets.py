"""Shallow water's budgets of the energy E = ½ mean(εh|u|² + s²) and the potential enstrophy Z = ½ mean(hq²)."""

from collections.abc import Iterator

import numpy as np

from ..equations.rows import StateRow
from ..models.attachment import Attachment
from ..models.forcing import Forcing, force_and_source
from ..models.model import damping_rate
from ..models.shallow_water import ShallowWater
from ..runtime.kernels import R2, Array, kernel
from ..spectral.helmholtz import Helmholtz
from ..variables.run_file import BUDGET_TERMS, INVARIANTS, RUN
from . import Measurement
from .spectra import fluxes

_SOLVER_ACCURACY = 1e-6  # of h_t, relative to its source


# (h, q, q_t) → (q²/2, hq, hq_t)
@kernel
def _damping_products(fields: R2, out: R2) -> None:
    for i in range(fields.shape[1]):
        h, q, q_t = fields[0, i], fields[1, i], fields[2, i]
        out[0, i], out[1, i], out[2, i] = q * q / 2, h * q, h * q_t


class _Response:
    """How E and Z of a model's state answer to a change. Each rate is this rank's part of the pair (E_t, Z_t)."""

    def __init__(self, model: ShallowWater, damping: Array, solver: Helmholtz) -> None:
        grid = model.grid
        self._m, self._bernoulli = model.energy_gradient()
        self.flow = flow = model.stage_flow(model.state)
        self._perp_grad_q = grid.perp_grad(flow.q)

        damped_q = flow.q - flow.terrain.resting_q if flow.terrain else flow.q
        q_t = -damping * damped_q
        products = grid.empty(3)
        grid.pipe([flow.h, flow.q, q_t], lambda fields, out, _: _damping_products(fields, out), products)
        self._half_q2, hq, hq_t = products

        # (q − εΔ) h_t = εγ_t − h q_t
        delta, gamma = model.state[StateRow.WAVES]
        source = -model.eps * damping * gamma - hq_t
        h_t = grid.zeros()
        solver.tolerance = _SOLVER_ACCURACY * grid.rms(source) + 1e-30
        solver.set_coefficient(flow.q)
        solver.solve(source[None], h_t[None], fixed_mean=True)

        # The damping acts on q, δ and γ. With ζ_t = γ_t + Δh_t, it makes u_t = ∇^⊥(Δ⁻¹γ_t + h_t) + ∇Δ⁻¹δ_t.
        damping_over_K2 = damping * grid.inverse_K2
        u_t = grid.perp_grad(damping_over_K2 * gamma + h_t)
        u_t += grid.grad(damping_over_K2 * delta)

        # Z_t = mean(hq q_t + ½q² h_t)
        inner = grid.local_inner
        enstrophy_t = inner(hq, q_t) + inner(self._half_q2, h_t)
        # Z = ½ mean(h(q − q̄)²) + ½q̄² with q̄ = mean(hq). Damping q lets q̄ drift, which moves no fluid.
        drift = grid.mean(hq) * (inner(flow.h, q_t) + inner(flow.q, h_t))
        energy_t = model.eps * inner(self._m, u_t) + inner(self._bernoulli, h_t)
        self.to_hyperviscosity = np.array([energy_t, enstrophy_t - drift])
        self.to_drift_of_mean_q = np.array([0, drift])

    # E_t = mean(ε m·F + (s + ε|u|²/2) R)        Z_t = mean(−εF·∇^⊥q − q²R/2)
    def to_forcing(self, forcing: Forcing, t: float) -> Array:
        """The rates that the force F and the source R of `forcing` bring about at the time `t`."""
        inner = self.flow.grid.local_inner
        force, source = force_and_source(forcing, self.flow, t)
        rates = np.zeros(2)
        if force is not None:
            rates += self.flow.eps * np.array([inner(self._m, force), -inner(self._perp_grad_q, force)])
        if source is not None:
            rates += [inner(self._bernoulli, source), -inner(self._half_q2, source)]
        return rates


class Budgets(Attachment):
    """Adds up each term's own rate by the trapezoidal rule, so that the residual is a true check.

    Its `totals` are called energy_start, energy_drag, enstrophy_drag and so on.
    """

    def __init__(self, model: ShallowWater, forcings: list[Forcing]) -> None:
        super().__init__()
        self._model = model
        self._forcings = forcings
        self._damping = damping_rate(model.grid, model.config)
        self._solver = Helmholtz(model.step_grid, model.eps, 1.0)
        self._response: _Response | None = None  # the end of one step is the start of the next, so it serves both
        self._rates_at_start = np.zeros((len(BUDGET_TERMS), len(INVARIANTS)))
        self.totals = {f"{name}_{term}": 0.0 for name in INVARIANTS for term in ("start", *BUDGET_TERMS)}

    def _invariants(self) -> dict[str, float]:
        return {"energy": self._model.energy(), "enstrophy": self._model.enstrophy()}

    def _rates(self) -> Array:
        """This rank's part of the rates now, as [term, invariant]."""
        if self._response is None:
            self._response = _Response(self._model, self._damping, self._solver)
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
