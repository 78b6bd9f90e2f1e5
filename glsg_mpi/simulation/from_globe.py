"""A start on the sphere from a user's global data."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..equations.terrain import Terrain
from ..errors import InputError
from ..intake.domains.global_layer import is_in_si, read_layer
from ..intake.domains.whole_globe import WholeGlobe
from ..intake.stated import stirred_runs
from ..intake.unused import warn_of_unused
from ..parameters.config import Config
from ..parameters.constants import DEFAULT_K0
from ..parameters.dimensions import Scales
from ..parameters.quantities import InSI
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..runtime.parallel import Comm
from ..spectral.space import Space
from ..variables.frame import Frame, frame_attrs, frame_of_a_planet
from .fixed_fields import FixedFields
from .geometries import with_planet, with_planet_in_model_units
from .parameter_units import scaled
from .resources import run_memory
from .room import check_memory
from .settings import checked
from .start import InitialFields, Prepared, make_grid

_BYTES_A_POINT_TO_READ = 200  # of the file's own grid
_GEOSTROPHIC_FIT = 0.7  # the correlation at which a flow is taken to be about geostrophic


def with_planet_of(globe: WholeGlobe, given: dict[str, Any]) -> dict[str, Any]:
    """`given`, with the planet filled in if the data is in SI units. It is collective."""
    config = Config.build(given)
    asks_for_si = config.g or config.depth or isinstance(config.radius, InSI) or isinstance(config.omega, InSI)
    if asks_for_si or is_in_si(globe, was_given_eps="eps" in given):
        return {**given, **with_planet(config).planet._asdict()}
    if "eps" not in given:
        raise InputError(f"{globe.data.name} is in model units, so give its Rossby number with --eps.")
    return given


def prepare_on_globe(globe: WholeGlobe, given: dict[str, Any], attrs: dict[str, Any], comm: Comm) -> Prepared:
    """Read the start, and take it to model units on the run's grid. `attrs` are recorded of the data."""
    data = globe.data
    record = data.records[0]
    config = checked(given)
    warn_of_unused(data, config, config.planet if config.g else None)
    config = replace(config, n=config.n or globe.n, stirring_generation=stirred_runs(data.source.containers[0]))
    check_memory(run_memory(config) + _BYTES_A_POINT_TO_READ * math.prod(globe.n), comm)

    layer = read_layer(globe, record, config.g, config.depth)
    if config.g:
        config, frame = _with_scales(config, layer.depth, eps_was_given="eps" in given)
        globe.announce(f"a layer {layer.depth:.6g} m deep, on a planet of radius {config.planet.radius / 1e3:.6g} km")
    else:
        config = with_planet_in_model_units(config, "For SI units, give the file's variables units.")
        config, frame = replace(config, k0=config.k0 or DEFAULT_K0), Frame()
        globe.announce(f"model units with eps = {config.eps:g} and k0 = {config.k0:g}")
    config = scaled(config, frame, comm)

    grid = make_grid(config, comm, frame)
    fixed = FixedFields(config, grid, frame, data.source.origin, record, globe.is_upright)
    ground = fixed.ground()
    terrain = fixed.terrain(ground)
    assert terrain, "a sphere has its f"
    fixed.warn_if_ground_is_new(ground, data.source)

    surface = globe.field_on(grid, layer.height, "height") / layer.depth
    if layer.is_thickness:
        surface += terrain.b
    grid.set_mean(surface, 1)
    initial = InitialFields(height=surface)
    if layer.velocity:
        u = globe.field_on(grid, layer.velocity, "velocity") / frame.scales.speed
        _warn_if_against_the_rotation(grid, terrain, surface, u, data.name)
        initial = InitialFields(flow=np.stack([surface, *u]))
    return Prepared(config, fixed, terrain, initial, {**attrs, **frame_attrs(frame)})


# k0 = a√ε/L_d, with the deformation radius L_d = √(gH)/(2Ω)
def _with_scales(config: Config, depth: float, *, eps_was_given: bool) -> tuple[Config, Frame]:
    """`config` with its ε and its k0, each of which fixes the other; and the frame of a layer of this mean `depth`."""
    planet = config.planet
    circumference = 2 * math.pi * planet.radius
    f_scale = config.f_scale(depth, circumference)
    k0 = config.k0 or Config.parse("k0", planet.radius * f_scale * math.sqrt(config.eps / (planet.g * depth)))
    scales, eps = Scales.of_layer(f_scale, planet.g, depth, circumference, k0)
    if math.isclose(eps, config.eps):
        eps = config.eps  # which is free of the round-off of the way through k0
    elif eps_was_given:
        raise InputError(f"in physical units k0 = {k0:g} means eps = {eps:.6g}; give only one of them.")
    return replace(config, eps=Config.parse("eps", eps), k0=k0), frame_of_a_planet(scales)


# A geostrophic flow has f u = ∇^⊥s.
def _warn_if_against_the_rotation(grid: Space, terrain: Terrain, surface: Array, u: Array, name: str) -> None:
    f_u = grid.product(terrain.f, u)
    slope = grid.perp_grad(surface)
    if grid.inner(f_u, slope) < -_GEOSTROPHIC_FIT * grid.rms(f_u) * grid.rms(slope) < -1e-20:
        warn(
            grid.comm,
            f"the flow in {name} runs against its geostrophic flow. Check the sign of omega, and that the latitudes "
            "are in the order of the values.",
        )
