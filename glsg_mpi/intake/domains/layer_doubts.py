"""Tells of layers that look misread: in the wrong order, without their sea level, or over another ground."""

import numpy as np

from ...errors import InputError
from ...runtime.feedback import warn
from ...runtime.kernels import Array
from ...spectral.space import Space
from ..user_data import UserData

_SAME_GROUND = 0.05  # of its rms; another grid may have cut it otherwise
_NO_FLOW = 1e-10  # an rms in model units
_FAR_BETTER = 0.5  # the share of the ageostrophic flow that may be left, for another order to count as the right one
_MOST_MISFIT = 50  # of the size of the geostrophic flow. The fastest waves have steep slopes too
_LEVEL_SURFACE = 0.02  # the top layer's share of the rms geostrophic flow, under a rigid lid
_MOVING = 0.2  # its share of the rms flow


def check_same_ground(data: UserData, lowest_interface: Array, ground: Array) -> None:
    """Refuse a topography that is not the lowest interface. Both are this rank's rows. It is collective."""
    own_squares = [np.sum(rows**2) for rows in (lowest_interface - ground, lowest_interface, ground)]
    misfit, *sizes = np.sqrt(data.comm.allreduce(np.array(own_squares)))
    if misfit > _SAME_GROUND * max(sizes):
        raise InputError(
            f"{data.name}: the lowest interface of {data.variable('h').name} is not the topography, so the layers "
            "do not lie on that ground. Give the ground that they were made over, as with --topography input."
        )


# A geostrophic flow has f u = ∇^⊥p.
def warn_of_misread_layers(grid: Space, surface: Array, f_u: Array, name: str) -> bool:
    """Warn if the layers' pressures do not suit the flow `f_u`, and return whether that was so. It is collective."""
    doubt = _doubt(grid, surface, f_u) if grid.layers.count > 1 else None
    if doubt:
        warn(grid.comm, f"{name}: {doubt}.")
    return bool(doubt)


def _doubt(grid: Space, surface: Array, f_u: Array) -> str | None:
    layers = grid.layers
    geostrophic = grid.perp_grad(layers.pressure(surface))
    size = grid.rms(f_u)
    geostrophic_size = grid.rms(geostrophic)
    if min(size, geostrophic_size) < _NO_FLOW:
        return None

    def upside_down(a: Array) -> Array:
        return layers.joined(np.flip(layers.split(a), axis=-3))

    other_surface = layers.times(1 / layers.depths, upside_down(layers.times(layers.depths, surface)))
    other_misfit = grid.rms(upside_down(f_u) - grid.perp_grad(layers.pressure(other_surface)))
    if other_misfit < _FAR_BETTER * min(grid.rms(f_u - geostrophic), grid.rms(upside_down(f_u))):
        return (
            "the flow would be far closer to geostrophic with its layers in the opposite order. If the file counts "
            "from the other end, give its dimension a coordinate of densities"
        )

    def share_of_top(a: Array) -> float:
        return float(np.sqrt(grid.inner_by_layer(a, a)[0])) / grid.rms(a)

    if not layers.abyss and share_of_top(geostrophic) < _LEVEL_SURFACE and share_of_top(f_u) > _MOVING:
        return (
            "the surface is level, as under a rigid lid, so no pressure holds the top layer's flow, and that counts "
            "as waves. If the model stores its sea level apart, add that to the top layer's depth"
        )
    if geostrophic_size > _MOST_MISFIT * size:
        return (
            f"the layers' depths would drive {geostrophic_size / size:.2g} times the flow that there is. Unless it "
            "is meant to be fast waves, check --gravities, and whether they lie on an --abyss or on a --topography"
        )
    return None
