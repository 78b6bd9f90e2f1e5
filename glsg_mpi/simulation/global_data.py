"""What a run and a split both make of a user's global data: its planet and its units, and whether it suits them."""

import math
from dataclasses import replace
from typing import Any

from ..equations.terrain import Terrain
from ..errors import InputError
from ..intake.domains.global_layer import GlobalLayer, is_in_si
from ..intake.domains.global_stack import stack_is_in_si
from ..intake.domains.layer_depths import layers_in_words
from ..intake.domains.layer_doubts import warn_of_misread_layers
from ..intake.domains.whole_globe import WholeGlobe
from ..parameters.config import Config
from ..parameters.constants import DEFAULT_K0
from ..parameters.dimensions import Scales
from ..parameters.layers import has_units, with_colons
from ..parameters.quantities import ACCELERATION, InSI
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..spectral.space import Space
from ..variables.frame import Frame, frame_of_a_planet
from .geometries import P, with_planet, with_planet_in_model_units
from .layered import asks_for_si
from .layered_data import for_reading, with_depths_at_rest

_GEOSTROPHIC_FIT = 0.7  # the correlation at which a flow is taken to be about geostrophic
_MOST_MISFIT = 5  # of the size of its height. A geopotential that is taken for a height has 9.8
_NO_FLOW = 1e-20


def with_planet_of(globe: WholeGlobe, given: dict[str, Any], kind: type[P]) -> dict[str, Any]:
    """The parameters `given`, with the planet filled in if the data is in SI units. It is collective."""
    options = kind.build(given)
    planet: dict[str, Any] = with_planet(options).planet._asdict()
    if options.gravities:
        in_si = asks_for_si(options) or stack_is_in_si(globe, was_given_eps="eps" in given)
        del planet["g"]  # whose place the gravities take. Their units then say that the data is in SI units
        planet["gravities"] = with_colons(tuple(InSI.of(gravity, ACCELERATION) for gravity in options.gravities))
    else:
        is_asked_for = bool(options.g or options.depth) or options.planet_has_units
        in_si = is_asked_for or is_in_si(globe, was_given_eps="eps" in given)
    if in_si:
        return {**given, **planet}
    if "eps" not in given:
        raise InputError(f"{globe.data.name} is in model units, so give its Rossby number with --eps.")
    return given


def for_reading_a_globe(options: P) -> P:
    """The same as `for_reading`, for `options` that have been through `with_planet_of`."""
    return for_reading(options, in_si=has_units(options.gravities))


def with_units_of_layer(options: P, layer: GlobalLayer, *, eps_was_given: bool) -> tuple[P, Frame]:
    """`options` with their ε, their k0 and any depths at rest, and the frame of this `layer`."""
    options = with_depths_at_rest(options, layer.depths_at_rest, in_si=has_units(options.gravities))
    if options.g:
        return _with_scales(options, layer.depth, eps_was_given=eps_was_given)
    options = with_planet_in_model_units(options, "For SI units, give the file's variables units.")
    return replace(options, k0=options.k0 or DEFAULT_K0), Frame()


def layer_in_words(globe: WholeGlobe, options: P, layer: GlobalLayer) -> str:
    """What that layer is taken to be."""
    words = f"model units with eps = {options.eps:g} and k0 = {options.k0:g}"
    if options.g:
        fluid = "a fluid" if options.gravities else "a layer"
        words = f"{fluid} {layer.depth:.6g} m deep, on a planet of radius {options.planet.radius / 1e3:.6g} km"
    return f"{words}, {layers_in_words(globe.data, layer.depths, ' m' if options.g else '')}" if layer.depths else words


def surface_of(height: Array, depth: float, grid: Space, b: Array | None) -> Array:
    """The model's surface, from a `height` in the units of the mean `depth`. For a thickness, b is the ground."""
    surface = grid.layers.times(1 / grid.layers.depths, height / depth)
    if b is not None:
        surface += b
    grid.set_mean(surface, 1)
    return surface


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


# A geostrophic flow has f u = ∇^⊥p.
def warn_if_height_and_wind_disagree(grid: Space, terrain: Terrain, surface: Array, u: Array, name: str) -> None:
    """That is, if they have the pattern of such a flow, but not its sign or its size. `name` is that of the data."""
    f_u = grid.product(terrain.f, u)
    if warn_of_misread_layers(grid, surface, f_u, name):
        return
    slope = grid.perp_grad(grid.layers.pressure(surface))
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
