"""Shallow water's budgets of the energy E = ½ mean(εh|u|² + sp) and the potential enstrophy Z = ½ mean(hq²)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..equations.rows import StateRow
from ..models.attachment import Attachment
from ..models.forcing import Forcing
from ..models.pv_form import PvForm
from ..models.shallow_water import ShallowWater
from ..runtime.kernels import R2, Array, kernel
from ..spectral.helmholtz import Helmholtz
from ..variables.run_file import BUDGET_TERMS, INVARIANTS, RUN, TERMS_OF_THE_MOMENTUM_FORM
from . import Measurement
from .spectra import fluxes

_CONVERSION = "conversion"  # which layers add up beside the terms, though it leaves the whole energy as it is
_SOLVER_ACCURACY = 1e-6  # of h_t, relative to its source


# (h, q, q_t) → (q²/2, hq, hq_t)
@kernel
def _damping_products(fields: R2, out: R2) -> None:
    for i in range(fields.shape[1]):
        h, q, q_t = fields[0, i], fields[1, i], fields[2, i]
        out[0, i], out[1, i], out[2, i] = q * q / 2, h * q, h * q_t


class _Response(ABC):
    """How E and Z of a model's state answer to a change. Each rate is this rank's part of the pair (E_t, Z_t)."""

    _half_q2: Array

    def __init__(self, model: ShallowWater) -> None:
        self._m, self._bernoulli = model.energy_gradient()
        self.flow = model.stage_flow(model.state)
        self._perp_grad_q = model.grid.perp_grad(self.flow.q)

    @abstractmethod
    def to_damping(self) -> dict[str, Array]:
        """The rates that the damping of the finest scales brings about, by their terms in the budgets."""

    # The potential energy changes by mean(p h_t) = −mean(p ∇·m).
    def conversion(self) -> float:
        """This rank's part of the rate at which potential energy becomes kinetic energy."""
        grid = self.flow.grid
        return grid.local_inner(self.flow.pressure, grid.div(self._m))

    # E_t = mean(ε m·F + (p + ε|u|²/2) R)        Z_t = mean(−εF·∇^⊥q − q²R/2)
    def to_forcing(self, force: Array | None, source: Array | None) -> Array:
        """The rates that a `force` F and a `source` R bring about."""
        inner = self.flow.grid.local_inner
        rates = np.zeros(2)
        if force is not None:
            rates += self.flow.eps * np.array([inner(self._m, force), -inner(self._perp_grad_q, force)])
        if source is not None:
            rates += [inner(self._bernoulli, source), -inner(self._half_q2, source)]
        return rates


class _OfMomentumForm(_Response):
    def __init__(self, model: ShallowWater) -> None:
        super().__init__(model)
        self._damping = model.small_scale_damping
        self._half_q2 = model.grid.product(self.flow.q, self.flow.q) / 2

    # F = −Du,   R = −Dη
    def to_damping(self) -> dict[str, Array]:
        rates = self._damping.rates  # which may change from one step to the next
        return {"hyperviscosity": self.to_forcing(-rates * self.flow.u, -rates * self.flow.surface)}


class _OfPvForm(_Response):
    def __init__(self, model: ShallowWater, solver: Helmholtz) -> None:
        super().__init__(model)
        grid = model.grid
        flow = self.flow
        damping = model.small_scale_damping.rates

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
        self._of_damping = {"hyperviscosity": np.array([energy_t, enstrophy_t - drift]), "mean_q": np.array([0, drift])}

    def to_damping(self) -> dict[str, Array]:
        return self._of_damping


class Budgets(Attachment):
    """Adds up each term's own rate by the trapezoidal rule, so that the residual is a true check.

    Its `totals` are called energy_start, energy_drag, enstrophy_drag and so on.
    """

    def __init__(self, model: ShallowWater, forcings: list[Forcing]) -> None:
        super().__init__()
        self._model = model
        self._forcings = forcings
        self._terms: tuple[str, ...] = (*BUDGET_TERMS, *TERMS_OF_THE_MOMENTUM_FORM)
        self._find_response: Callable[[], _Response] = partial(_OfMomentumForm, model)
        if isinstance(model, PvForm):
            self._terms = BUDGET_TERMS
            self._find_response = partial(_OfPvForm, model, Helmholtz(model.step_grid, model.eps, 1.0))
        if model.grid.layers.are_given:
            self._terms += (_CONVERSION,)
        self._response: _Response | None = None  # the end of one step is the start of the next, so it serves both
        self._rates_at_start = np.zeros((len(self._terms), len(INVARIANTS)))
        self.totals = {f"{name}_{term}": 0.0 for name in INVARIANTS for term in ("start", *self._terms)}

    def _invariants(self) -> dict[str, float]:
        return {"energy": self._model.energy(), "enstrophy": self._model.enstrophy()}

    def _rates(self) -> Array:
        """This rank's part of the rates now, as [term, invariant]."""
        if self._response is None:
            self._response = self._find_response()
        response = self._response
        t = self._model.t
        rates = {term: np.zeros(len(INVARIANTS)) for term in self._terms}
        for term, rate in response.to_damping().items():
            rates[term] += rate
        if _CONVERSION in rates:
            rates[_CONVERSION] += [response.conversion(), 0]
        for forcing in self._forcings:
            rates[forcing.budget] += response.to_forcing(
                forcing.force(response.flow, t), forcing.source(response.flow, t)
            )
        return np.array(list(rates.values()))

    def begin_step(self) -> None:
        if self._model.steps == 0:
            for name, value in self._invariants().items():
                self.totals[f"{name}_start"] = value
        self._rates_at_start = self._rates()

    def end_step(self) -> None:
        self._response = None
        gains = self._model.grid.sums(self._model.dt / 2 * (self._rates_at_start + self._rates()))
        for term, gains_by_term in zip(self._terms, gains.tolist(), strict=True):
            for name, gain in zip(INVARIANTS, gains_by_term, strict=True):
                self.totals[f"{name}_{term}"] += gain

    def measurements(self) -> Iterator[Measurement]:
        """The gains since t = 0, and the fluxes now."""
        for name, value in self._invariants().items():
            gains = {term: self.totals[f"{name}_{term}"] for term in self._terms if term != _CONVERSION}
            for term, gain in gains.items():
                yield Measurement(RUN[f"budget_{name}_{term}"], gain)
            change = value - self.totals[f"{name}_start"] if self._model.steps else 0.0
            yield Measurement(RUN[f"budget_{name}_residual"], change - sum(gains.values()))
        if _CONVERSION in self._terms:
            yield Measurement(RUN["budget_energy_conversion"], self.totals[f"energy_{_CONVERSION}"])
        yield from fluxes(self._model.flow())
