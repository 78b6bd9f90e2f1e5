"""Picks the GLSG inversion for a terrain."""

from ..spectral.space import Space
from .glsg import Inversion
from .glsg_terrain import InversionOverGround
from .glsg_varying_f import InversionWithVaryingF
from .terrain import Terrain


def inversion_over(terrain: Terrain | None, grid: Space, eps: float, lam: float, tolerance: float) -> Inversion:
    """The simplest inversion that can take this `terrain`."""
    if terrain is None:
        return Inversion(grid, eps, lam, tolerance)
    kind = InversionWithVaryingF if "coriolis" in terrain.given else InversionOverGround
    return kind(grid, eps, lam, tolerance, terrain)
