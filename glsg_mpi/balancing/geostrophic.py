"""Geostrophic balance, at fixed linear potential vorticity."""

from ..equations.flow import Flow
from ..parameters.config import Balancing
from ..runtime.feedback import Progress
from .iteration import Balanced


# (1 − εΔ)ψ = h − εζ, then h = ψ and u = ∇^⊥ψ
def geostrophic_part(flow: Flow) -> Flow:
    grid, eps = flow.grid, flow.eps
    psi = (flow.h - eps * grid.curl(flow.u)) / (1 + eps * grid.K2)
    return Flow(grid, eps, psi, grid.perp_grad(psi))


def balance(flow: Flow, options: Balancing, progress: Progress) -> Balanced:
    return Balanced(geostrophic_part(flow), 0, 0.0)
