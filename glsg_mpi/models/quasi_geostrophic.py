"""Quasi-geostrophy."""

from ..equations.flow import Flow
from ..equations.rows import StateRow
from ..runtime.kernels import Array
from .balance import BalanceModel
from .initial import Start


class QuasiGeostrophic(BalanceModel, name="quasi-geostrophic", built_in=True):
    """The simplest balance model: the height is linear in q, and the velocity is geostrophic."""

    uses_lam = False

    # q = 1 + εζ − η
    def begin(self, start: Start) -> None:
        """Its inversion is linear, so of a given height and velocity it takes the linear potential vorticity.

        In several layers it does so for every start. The rest of q would make a barotropic flow that the start lacks.
        """
        is_height_of_one_layer = start.height is not None and self.grid.layers.count == 1
        if is_height_of_one_layer or start.q is not None:
            super().begin(start)
            return
        flow = start.flow
        self.state[StateRow.Q] = self.grid.plus(self.eps * flow.vorticity - flow.h, 2)

    # (1 − εAΔ) η = mean q − q,   u = ∇^⊥p,   where the pressure p = Aη is η itself in one layer
    def invert(self, q: Array) -> tuple[Array, Array]:
        grid = self.grid
        layers = grid.layers
        eta = layers.times_in_modes(grid.without_mean(-1 / (1 + self.eps * layers.wave_K2(grid.K2))), q)
        return grid.plus(eta, 1), grid.perp_grad(layers.pressure(eta))

    def transformed(self) -> Flow:
        return self.flow().as_shallow_water()

    # ½ mean(hp + ε|∇p|²)
    def energy(self) -> float:
        grid = self.grid
        flow = self.flow()
        return (grid.inner(flow.elevation, flow.pressure) + self.eps * grid.inner(flow.u, flow.u)) / 2

    # ½ mean(q²), since the flow has no divergence
    def enstrophy(self) -> float:
        q = self.state[StateRow.Q]
        return self.grid.inner(q, q) / 2
