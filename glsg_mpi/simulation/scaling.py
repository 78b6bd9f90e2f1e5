"""Takes the parameters that were given with a unit to model units, and says what the bare ones are in SI units."""

import math
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..parameters import shapes
from ..parameters.compound import probe_points
from ..parameters.config import Config, TerrainParameters
from ..parameters.quantities import InSI, no_scales
from ..parameters.units import SECONDS_A_DAY
from ..runtime.feedback import notice
from ..runtime.parallel import Comm
from ..variables.dimensions import DEPTH, ENERGY, POSITION, RATE, TIME
from ..variables.frame import Frame
from ..variables.run_file import RUN

T = TypeVar("T", bound=TerrainParameters)

# The parameters that are one number, which may have a unit. The stirring is a power for each unit of mass.
_DIMENSIONS = {"t_end": TIME, "drag": RATE, "relaxation": RATE, "stirring": ENERGY / DEPTH * RATE}
_OF_A_GROUND = (DEPTH, POSITION)  # the dimensions of a shape's height and radius
_ROUNDING = 1e-9  # of a position in model units


def in_model_units(options: T, frame: Frame) -> T:
    """`options` with each number that had a unit taken through the `frame`. One with no scales refuses them."""
    changes = {}
    for name in names_with_units(options):
        if not frame.has_scales:
            raise no_scales(name)
        converted = _converted(name, options, frame)
        try:
            changes[name] = options.parse(name, converted)
        except InputError as error:
            raise InputError(f"{error} That is what {options.values()[name]} comes to in model units.") from error
    return replace(options, **changes)


def names_with_units(options: TerrainParameters) -> list[str]:
    """The parameters that are still in SI units."""
    return [name for name in options.names() if any(isinstance(number, InSI) for number in _numbers(name, options))]


def _numbers(name: str, options: TerrainParameters) -> list[float]:
    """The numbers in the value of a parameter that may have a unit. For any other parameter there are none."""
    value = getattr(options, name)
    if value is None:
        return []
    if name == "topography":
        return shapes.sizes_of_ground(value)
    if name == "probes":
        return [number for point in probe_points(value) for number in point]
    return [value] if name in _DIMENSIONS else []


def _converted(name: str, options: TerrainParameters, frame: Frame) -> Any:
    """The value of a parameter in model units, as a user might give it."""
    value = getattr(options, name)
    if name == "topography":
        return _converted_ground(value, frame)
    if name == "probes":
        assert isinstance(options, Config)
        return [_converted_point(point, options, frame) for point in probe_points(value)]
    return value / frame.scales.size_of(_DIMENSIONS[name])


def _converted_ground(text: str, frame: Frame) -> str:
    sizes = [
        size / frame.scales.size_of(dimension) if isinstance(size, InSI) else size
        for size, dimension in zip(shapes.sizes_of_ground(text), _OF_A_GROUND, strict=False)
    ]
    return shapes.with_sizes(text, sizes)


def _converted_point(point: tuple[float, float], config: Config, frame: Frame) -> tuple[float, float]:
    """A place on the input's own coordinates as a place in the model's box, which may be the mirror image."""
    x, y = point
    if not isinstance(x, InSI):
        return point
    assert config.aspect and config.n
    nx, ny = config.n
    return _position(x, "x", 2 * math.pi, nx, frame), _position(y, "y", 2 * math.pi * config.aspect, ny, frame)


def _position(metres: float, axis: str, side: float, cells: int, frame: Frame) -> float:
    """The user's coordinate `metres` on an `axis` of the model's box, which is `side` long in so many `cells`."""
    variable = RUN[f"probe_{axis}"]
    position = float(frame.to_model(variable, np.array(metres)))
    # The edge of the user's box may lie up to a cell from its first or its last point.
    cell = side / (len(frame.points[axis]) if axis in frame.points else cells)
    if not -cell - _ROUNDING <= position <= side + _ROUNDING:
        first, last = sorted(frame.to_user(variable, np.array([0, side - cell])) / 1e3)
        raise InputError(
            f"probes: {axis} = {metres / 1e3:g} km is outside the box, whose points lie from {first:g} to {last:g} km."
        )
    return 0.0 if abs(position) < _ROUNDING else position % side


def si_meanings(options: TerrainParameters, frame: Frame) -> dict[str, str]:
    """What those of the `options` that may take a unit are in SI units, in words. All must be in model units."""
    if not frame.has_scales:
        return {}
    return {name: _meaning(name, options, frame) for name in options.names() if _has_meaning(name, options)}


def _has_meaning(name: str, options: TerrainParameters) -> bool:
    """A rate of 0 is that in any units."""
    return bool(_numbers(name, options)) and bool(getattr(options, name))


def _meaning(name: str, options: TerrainParameters, frame: Frame) -> str:
    value = getattr(options, name)
    if name == "topography":
        return _meaning_of_ground(value, frame)
    if name == "probes":
        return _meaning_of_probes(value, frame)
    dimension = _DIMENSIONS[name]
    in_si = value * frame.scales.size_of(dimension)
    text = f"{in_si:.4g} {dimension.si_units}"
    if dimension == TIME:
        return f"{text}, or {in_si / SECONDS_A_DAY:.4g} days"
    if dimension == RATE:
        return f"{text}, or once in {1 / (in_si * SECONDS_A_DAY):.4g} days"
    return text


def _meaning_of_ground(text: str, frame: Frame) -> str:
    height, *radius = shapes.sizes_of_ground(text)
    metres = height * frame.scales.size_of(DEPTH)
    if not radius:
        return f"{metres:.4g} m high in rms"
    return f"{metres:.4g} m high, with a radius of {radius[0] * frame.scales.size_of(POSITION) / 1e3:.4g} km"


def _meaning_of_probes(probes: tuple[str, ...], frame: Frame) -> str:
    x, y = np.transpose(probe_points(probes))
    places = zip(frame.to_user(RUN["probe_x"], x) / 1e3, frame.to_user(RUN["probe_y"], y) / 1e3, strict=True)
    return "at " + ", ".join(f"{x_km:.4g}km:{y_km:.4g}km" for x_km, y_km in places)


def scaled(typed: T, frame: Frame, comm: Comm) -> T:
    """The options `in_model_units`, with a notice of what each bare number comes to. It may have been meant in SI."""
    options = in_model_units(typed, frame)
    for name, meaning in si_meanings(options, frame).items():
        if _has_bare_number(name, typed):
            value = typed.values()[name]
            notice(comm, f"{name} = {value} is in model units, which makes it {meaning}. It may also take a unit.")
    return options


def _has_bare_number(name: str, options: TerrainParameters) -> bool:
    return not all(isinstance(number, InSI) for number in _numbers(name, options))
