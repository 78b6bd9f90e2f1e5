"""The units of a named start. It is in model units, unless f, g, the depth and the box's length put it in SI.

On the sphere the depth alone does so, since the planet is the Earth unless it is given.
"""

import math
from dataclasses import replace

from ..errors import InputError
from ..parameters.config import Config
from ..parameters.constants import DEFAULT_K0
from ..parameters.declaration import Role, flag_of
from ..parameters.dimensions import POSITION, Scales
from ..spectral.factory import geometry_of
from ..variables.frame import Frame, frame_of_a_planet, mirror_for
from .geometries import with_planet, with_planet_in_model_units

_OF_SI = ("f", "g", "depth", "length")
_ALSO_FOR_FIELD_FILES = {"f", "depth", "axes"}  # these tell how to read a topography too, for one


def is_in_si(config: Config) -> bool:
    if config.is_on_sphere:
        return config.depth is not None
    return all(getattr(config, name) is not None for name in _OF_SI)


def check_reading(config: Config) -> None:
    """Refuse parameters that are for an initial file, and some of the four that give SI units without the others."""
    given = {name for name in Config.names_for(Role.READING) if getattr(config, name) is not None}
    if config.field_files():
        given -= _ALSO_FOR_FIELD_FILES
    if config.f == 0:  # which needs no units
        given -= {"f"}
    for name in sorted(given.difference(_OF_SI)):
        raise InputError(
            f"{name} is for an initial file, but the start is {config.initial}. Leave it out, or name a file with "
            "--initial."
        )
    if config.layers and given and not is_in_si(config):
        raise InputError(
            "in SI units, a named start in layers needs --f and --length. For model units leave out both, and give "
            "bare depths that add up to 1."
        )
    if given and not is_in_si(config):
        lacking = [flag_of(name) for name in _OF_SI if getattr(config, name) is None]
        raise InputError(
            f"in SI units, the start {config.initial} needs f, g, depth and length. Add {', '.join(lacking)}, or "
            f"for model units leave out {', '.join(sorted(given))}."
        )


def _scales_and_eps(config: Config) -> tuple[Scales, float]:
    width = config.width
    assert config.g and config.depth and width and config.k0
    return Scales.of_layer(config.f_scale(config.depth, width), config.g, config.depth, width, config.k0)


def with_units(config: Config) -> Config:
    """`config` with its k0, and the ε and the aspect that its SI units mean. k0 sizes the eddies, so ε follows."""
    if config.is_on_sphere:
        to_si = "For SI units, give " + ("the layers with units." if config.layers else "the layer's mean --depth too.")
        config = with_planet(config) if is_in_si(config) else with_planet_in_model_units(config, to_si)
    config = replace(config, k0=config.k0 or DEFAULT_K0)
    if not is_in_si(config):
        return config
    sides = config.length or ()
    _, eps = _scales_and_eps(config)
    try:
        config = replace(config, eps=Config.parse("eps", eps))
    except InputError as error:
        rotation, size = ("omega", "radius") if config.is_on_sphere else ("f", "length")
        raise InputError(
            f"the deformation radius is {math.sqrt(eps):.3g} times the size of the start's eddies, which is out of "
            f"range. Check {rotation}, g, depth and {size}, or lower --k0. For no rotation, say --{rotation} 0."
        ) from error
    if len(sides) < 2 or config.is_on_sphere:
        return config
    width, height = sides
    if config.aspect and not math.isclose(config.aspect, height / width, rel_tol=1e-5):
        raise InputError(f"length gives the box the aspect {height / width:.6g}. Leave out --aspect.")
    return replace(config, aspect=Config.parse("aspect", height / width))


def frame_of_named_start(config: Config) -> Frame:
    """In SI units, the box begins at x = y = 0. The model has f > 0, so it sees any other in a mirror."""
    mirrored_axis = mirror_for(config.f)
    if not is_in_si(config):
        return Frame(mirrored_axis=mirrored_axis)
    scales, _ = _scales_and_eps(config)
    if config.is_on_sphere:
        return frame_of_a_planet(scales)
    points = {axis.name: scales.size_of(POSITION) * axis.values for axis in geometry_of(config).axes()}
    x_origin = float(points["x"][-1]) if mirrored_axis else 0.0  # the mirror puts the last point first
    return Frame(scales, mirrored_axis, zeros={"x": x_origin, "y": 0.0}, points=points)
