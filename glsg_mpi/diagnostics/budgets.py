"""Shallow water's budgets of E = ½ mean(εh|u|² + s²) and Z = ½ mean(hq²): in time, and across the scales."""

from collections.abc import Iterator

import numpy as np

from ..equations.flow import Flow
from ..models.attachment import Attachment
from ..models.forcing import Forcing, energy_gradient, pushes
from ..models.model import Model, damping_rate
from ..runtime.kernels import Array
from ..spectral.grid import perp
from ..spectral.helmholtz import Helmholtz
from . import Quantity

INVARIANTS = {"energy": "energy", "enstrophy": "potential enstrophy"}
TERMS = ("input", "drag", "relaxation", "hyperviscosity", "mean_q")


class _Sensitivity:
    """How E and Z of one flow answer to a change."""

    def __init__(self, flow: Flow, damping: Array, solver: Helmholtz) -> None:
        def products(fields: Array, out: Array, _: slice) -> None:
            h, q, q_t = fields
            out[0], out[1], out[2] = q * q / 2, h * q, h * q_t

        self.flow, grid, eps = flow, flow.grid, flow.eps
        self._m, self._bernoulli = energy_gradient(flow)
        q_t = -damping * (flow.q - flow.terrain.resting_q if flow.terrain else flow.q)
        grid.pipe([flow.h, flow.q, q_t], products, found := grid.zeros(3))
        self._half_q2, gamma_t, h_t = found[0], -damping * flow.gamma, grid.zeros(1)
        # The damping acts on q, δ and γ. Then (q − εΔ) h_t = εγ_t − h q_t, and ζ_t = γ_t + Δh_t.
        rhs = eps * gamma_t - found[2]
        solver.tolerance = 1e-6 * grid.rms(rhs) + 1e-30
        solver.set_coefficient(flow.q)
        solver.solve(rhs[None], h_t, fixed_mean=True)
        u_t = grid.perp_grad(grid.inverse_laplacian(gamma_t) + h_t[0])
        u_t += grid.grad(grid.inverse_laplacian(-damping * flow.delta))
        enstrophy = grid.local_inner(found[1], q_t) + grid.local_inner(self._half_q2, h_t)
        # Z = ½ mean(h(q − q̄)²) + ½q̄² with q̄ = mean(hq). Damping q lets q̄ drift, which moves no fluid.
        drift = grid.mean(found[1]) * (grid.local_inner(flow.h, q_t) + grid.local_inner(flow.q, h_t))
        self.damped = np.array([[self._energy(u_t, h_t[0]), enstrophy - drift], [0, drift]])

    def _energy(self, u_t: Array, h_t: Array) -> float:
        inner = self.flow.grid.local_inner
        return self.flow.eps * inner(self._m, u_t) + inner(self._bernoulli, h_t)

    # Z_t = mean(εq∇^⊥·F − q²R/2)
    def forced(self, push: Array) -> Array:
        """This rank's part of (E_t, Z_t)."""
        flow, inner = self.flow, self.flow.grid.local_inner
        enstrophy = flow.eps * inner(flow.q, flow.grid.curl(push[:2])) - inner(self._half_q2, push[2])
        return np.array([self._energy(push[:2], push[2]), enstrophy])


class Budgets(Attachment):
    """Adds up each term's own rate by the trapezoidal rule, so the residual is a true check."""

    def __init__(self, model: Model, forcings: list[Forcing]) -> None:
        super().__init__()
        self._model, self._forcings, self._damping = model, forcings, damping_rate(model.grid, model.config)
        self._solver = Helmholtz(model.grid, model.eps, 1.0)
        self._latest: _Sensitivity | None = None
        self.totals = {f"{name}_{term}": 0.0 for name in INVARIANTS for term in ("start", *TERMS)}

    def _rates(self) -> Array:
        self._latest = now = self._latest or _Sensitivity(self._model.flow(), self._damping, self._solver)
        rates = np.zeros((len(TERMS), 2))
        rates[-2:] = now.damped
        for forcing in self._forcings:
            rates[TERMS.index(forcing.budget)] += now.forced(pushes(forcing, now.flow, self._model.t))
        return rates

    def begin_step(self) -> None:
        if not self._model.steps:
            self.totals |= {f"{name}_start": getattr(self._model, name)() for name in INVARIANTS}
        self._first = self._rates()

    def end_step(self) -> None:
        self._latest = None
        gains = self._model.grid.sums(self._model.dt / 2 * (self._first + self._rates()))
        for term, pair in zip(TERMS, gains.tolist(), strict=True):
            for name, gain in zip(INVARIANTS, pair, strict=True):
                self.totals[f"{name}_{term}"] += gain

    def quantities(self) -> Iterator[Quantity]:
        for name, what in INVARIANTS.items():
            change = getattr(self._model, name)() - self.totals[f"{name}_start"] if self._model.steps else 0.0
            for term in TERMS:
                yield Quantity(f"budget_{name}_{term}", f"{what} gained by {term}", self.totals[f"{name}_{term}"])
            rest = change - sum(self.totals[f"{name}_{term}"] for term in TERMS)
            yield Quantity(f"budget_{name}_residual", f"{what} gained in other ways: the step and the filter", rest)
        yield from fluxes(self._model.flow())


# Each shell holds ½Re(ε m*·u + s* s) of E, and ½Re((f + εζ − h)* q) of ½ mean(h(q − 1)²), which is Z less a constant.
# Taken about q = 1, a weak flow's shells are those of quasi-geostrophy. The flux is what the shells up to k lose.
def fluxes(flow: Flow) -> Iterator[Quantity]:
    """By the equations without forcing or damping."""
    grid, eps, u, (m, bernoulli) = flow.grid, flow.eps, flow.u, energy_gradient(flow)
    spin = eps * grid.curl(u)
    absolute = flow.terrain.f + spin if flow.terrain else grid.plus(spin, 1)
    u_t = -(grid.product(absolute, perp(u)) + grid.grad(bernoulli)) / eps
    h_t, q_t = -grid.div(m), -grid.dot(u, grid.grad(flow.q))
    m_t = grid.product(h_t, u) + grid.product(flow.h, u_t)
    gains = {
        "energy": eps / 2 * (m.conj() * u_t + m_t.conj() * u).sum(axis=0) + flow.surface.conj() * h_t,
        "enstrophy": ((absolute - flow.h).conj() * q_t + (eps * grid.curl(u_t) - h_t).conj() * flow.q) / 2,
    }
    for name, gain in gains.items():
        flux = -np.cumsum(grid.shell_sums(gain.real))
        yield Quantity(f"flux_{name}", f"flux of {INVARIANTS[name]} to wavenumbers above k", flux)
