"""How shallow water carries energy and potential enstrophy from scale to scale."""

from collections.abc import Iterator

import numpy as np

from ..equations.energy import energy_gradient
from ..equations.flow import Flow
from ..runtime.kernels import Array
from ..spectral.space import Space, perp
from ..variables.run_file import RUN
from . import Measurement


# Each shell holds ½Re(ε m*·u + s* s) of the energy, with m = hu. It holds ½Re((f + εζ − h)* q) of ½ mean(h(q − 1)²),
# which is the potential enstrophy less a constant. Taken about q = 1, a weak flow's shells are quasi-geostrophy's.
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

    energy_gain = eps / 2 * (m.conj() * u_t + m_t.conj() * u).sum(axis=0) + flow.surface.conj() * h_t
    yield Measurement(RUN["flux_energy"], _flux(grid, energy_gain))

    anomaly = absolute_vorticity - flow.h
    anomaly_t = eps * grid.curl(u_t) - h_t
    enstrophy_gain = (anomaly.conj() * q_t + anomaly_t.conj() * flow.q) / 2
    yield Measurement(RUN["flux_enstrophy"], _flux(grid, enstrophy_gain))


def _flux(grid: Space, gain: Array) -> Array:
    """What the shells up to each k lose, from what each mode gains."""
    return -np.cumsum(grid.shell_sums(gain.real))
