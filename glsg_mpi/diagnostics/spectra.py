"""What is measured shell by shell: power spectra, and the fluxes of energy and potential enstrophy between scales."""

from collections.abc import Iterator

import numpy as np

from ..equations.energy import energy_gradient
from ..equations.flow import Flow
from ..models.balance import BalanceModel
from ..parameters.constants import COMPARED
from ..runtime.kernels import Array
from ..spectral.space import Space, perp
from ..variables.flow import U
from ..variables.run_file import RUN, SPECTRA_OF, SPECTRUM
from ..variables.variable import Variable
from . import Measurement


# S(k) = Σ |â|² over the shell k, and over the components of a vector, so that Σ S(k) = mean(|a|²)
def spectrum(grid: Space, a: Array) -> Array:
    """The power of the field or vector `a` in each shell."""
    power = a.real**2 + a.imag**2
    over_components = power.reshape(-1, *grid.shape).sum(axis=0)
    return grid.shell_sums(over_components)


def spectra(side: str, flow: Flow) -> Iterator[Measurement]:
    """The spectra that a run stores for the flow on this side. That of u is of both components."""
    for subject in SPECTRA_OF[side]:
        field = flow.u if subject is U else flow.field(subject.name)
        yield Measurement(RUN[f"spectrum_{side}_{subject.name}"], spectrum(flow.grid, field))


def error_spectra(sw: Flow, transformed: Flow) -> Iterator[Measurement]:
    """The spectra of a_sw − T[a]."""
    for name in COMPARED:
        difference = sw.field(name) - transformed.field(name)
        yield Measurement(RUN[f"spectrum_error_{name}"], spectrum(sw.grid, difference))


def term_spectra(model: BalanceModel) -> Iterator[Measurement]:
    """The spectra of the terms of a model's balance relation, each described by its formula."""
    for term_name, formula, term in model.terms():
        name = f"spectrum_{term_name}"
        variable = RUN.get(name) or Variable(name, SPECTRUM, formula)  # a user's model may have terms of its own
        yield Measurement(variable.described_as(formula), spectrum(model.grid, term))


# Each shell holds ½Re(ε m*·u + p* s) of the energy, with m = hu. It holds ½Re((f + εζ − h)* q) of ½ mean(h(q − 1)²),
# which is the potential enstrophy less a constant. Taken about q = 1, a weak flow's shells are quasi-geostrophy's.
# On the sphere, whose q has both signs, they are taken about q = 0.
def fluxes(flow: Flow) -> Iterator[Measurement]:
    """The two fluxes to wavenumbers above each k, by the equations without forcing or damping."""
    grid = flow.grid
    eps = flow.eps
    u = flow.u
    m, bernoulli = energy_gradient(flow)
    relative_vorticity = eps * grid.curl(u)
    absolute_vorticity = flow.terrain.f + relative_vorticity if flow.terrain else grid.plus(relative_vorticity, 1)

    u_t = -(grid.product(absolute_vorticity, perp(u)) + grid.grad(bernoulli)) / eps
    h_t = -grid.div(m)
    q_t = -grid.dot(u, grid.grad(flow.q))
    m_t = grid.product(h_t, u) + grid.product(flow.h, u_t)

    energy_gain = eps / 2 * (m.conj() * u_t + m_t.conj() * u).sum(axis=0) + flow.pressure.conj() * h_t
    yield Measurement(RUN["flux_energy"], _flux(grid, energy_gain))

    usual_q = 1.0 if grid.geometry.is_flat else 0.0
    anomaly = absolute_vorticity - usual_q * flow.h
    anomaly_t = eps * grid.curl(u_t) - usual_q * h_t
    enstrophy_gain = (anomaly.conj() * q_t + anomaly_t.conj() * flow.q) / 2
    yield Measurement(RUN["flux_enstrophy"], _flux(grid, enstrophy_gain))


def _flux(grid: Space, gain: Array) -> Array:
    """What the shells up to each k lose, from what each mode gains."""
    return -np.cumsum(grid.shell_sums(gain.real))
