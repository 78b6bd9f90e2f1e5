"""What a run and a split both make of a user's global data: its planet and its units, and whether it suits them."""

import math
from dataclasses import replace
from typing import Any

from ..equations.terrain import Terrain
from ..errors import InputError
from ..intake.domains.global_layer import is_in_si
from ..intake.domains.whole_globe import WholeGlobe
from ..parameters.config import Config
from ..parameters.constants import DEFAULT_K0
from ..parameters.dimensions import Scales
from ..parameters.quantities import InSI
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..spectral.space import Space
from ..variables.frame import Frame, frame_of_a_planet
from .geometries import P, with_planet, with_planet_in_model_units

_GEOSTROPHIC_FIT = 0.7  # the correlation at which a flow is taken to be about geostrophic
_MOST_MISFIT = 5  # of the size of its height. A geopotential that is taken for a height has 9.8
_NO_FLOW = 1e-20


def with_planet_of(globe: WholeGlobe, given: dict[str, Any], kind: type[P]) -> dict[str, Any]:
    """The parameters `given`, with the planet filled in if the data is in SI units. It is collective."""
    options = kind.build(given)
    asks_for_si = options.g or options.depth or isinstance(options.radius, InSI) or isinstance(options.omega, InSI)
    if asks_for_si or is_in_si(globe, was_given_eps="eps" in given):
        return {**given, **with_planet(options).planet._asdict()}
    if "eps" not in given:
        raise InputError(f"{globe.data.name} is in model units, so give its Rossby number with --eps.")
    return given


def with_units_of_layer(options: P, depth: float, *, eps_was_given: bool) -> tuple[P, Frame]:
    """`options` with their ε and their k0, and the frame of a layer of this mean `depth`."""
    if options.g:
        return _with_scales(options, depth, eps_was_given=eps_was_given)
    options = with_planet_in_model_units(options, "For SI units, give the file's variables units.")
    return replace(options, k0=options.k0 or DEFAULT_K0), Frame()


def layer_in_words(options: P, depth: float) -> str:
    """What that layer is taken to be."""
    if options.g:
        return f"a layer {depth:.6g} m deep, on a planet of radius {options.planet.radius / 1e3:.6g} km"
    return f"model units with eps = {options.eps:g} and k0 = {options.k0:g}"


# k0 = a√ε/L_d, with the deformation radius L_d = √(gH)/(2Ω)
def _with_scales(options: P, depth: float, *, eps_was_given: bool) -> tuple[P, Frame]:
    """In SI units, each of ε and k0 fixes the other."""
    planet = options.planet
    wanted_eps = options.eps or Config.eps
    circumference = 2 * math.pi * planet.radius
    f_scale = options.f_scale(depth, circumference)
    k0 = options.k0 or Config.parse("k0", planet.radius * f_scale * math.sqrt(wanted_eps / (planet.g * depth)))
    scales, eps = Scales.of_layer(f_scale, planet.g, depth, circumference, k0)
    if math.isclose(eps, wanted_eps):
        eps = wanted_eps  # which is free of the round-off of the way through k0
    elif eps_was_given:
        raise InputError(f"in physical units k0 = {k0:g} means eps = {eps:.6g}; give only one of them.")
    return replace(options, eps=Config.parse("eps", eps), k0=k0), frame_of_a_planet(scales)


# A geostrophic flow has f u = ∇^⊥s.
def warn_if_height_and_wind_disagree(grid: Space, terrain: Terrain, surface: Array, u: Array, name: str) -> None:
    """That is, if they have the pattern of such a flow, but not its sign or its size. `name` is that of the data."""
    f_u = grid.product(terrain.f, u)
    slope = grid.perp_grad(surface)
    size_of_wind = grid.rms(f_u)
    size_of_slope = grid.rms(slope)
    sizes = size_of_wind * size_of_slope
    fit = grid.inner(f_u, slope) / sizes if sizes > _NO_FLOW else 0.0
    if fit < -_GEOSTROPHIC_FIT:
        warn(
            grid.comm,
            f"the flow in {name} runs against its geostrophic flow. Check the sign of omega, and that the latitudes "
            "are in the order of the values.",
        )
    ratio = size_of_slope / size_of_wind if fit > _GEOSTROPHIC_FIT else 1.0
    if not 1 / _MOST_MISFIT < ratio < _MOST_MISFIT:
        warn(
            grid.comm,
            f"the height in {name} has the pattern that belongs to its winds, but {ratio:.2g} times the size. Check "
            "the units of both, whether it is a geopotential or a height, and the planet's radius and omega.",
        )
