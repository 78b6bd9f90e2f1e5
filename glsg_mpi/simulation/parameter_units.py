"""Takes the parameters that were given with a unit to model units, and says what the bare ones are in SI units."""

from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from ..errors import InputError
from ..parameters.balancing import FileBalancing
from ..parameters.compound import probe_points
from ..parameters.config import PARAMETER_DIMENSIONS, Config
from ..parameters.dimensions import DEPTH, POSITION, RATE, TIME, Dimension
from ..parameters.quantities import InSI, no_scales
from ..parameters.reading import TerrainParameters
from ..parameters.shapes import Shape
from ..parameters.units import SECONDS_A_DAY
from ..runtime.feedback import notice
from ..runtime.parallel import Comm
from ..spectral.factory import geometry_of
from ..spectral.geometry import Axis
from ..spectral.plane.box import Box
from ..spectral.rim import side_of_rim
from ..variables.frame import Frame
from ..variables.run_file import RUN

T = TypeVar("T", bound=TerrainParameters)

_ROUNDING = 1e-9  # of a position in model units


class _Scalable(Protocol):
    """What is known of a parameter that may have units. Each method takes its parsed `value`."""

    def numbers(self, value: Any) -> list[float]:
        """Those of its numbers that may have a unit. One that had is an `InSI`."""

    def converted(self, value: Any, frame: Frame, options: Any) -> Any:
        """The value in model units, as a user might give it. `options` has the job's other parameters."""

    def meaning(self, value: Any, frame: Frame) -> str:
        """What a value in model units is in SI units, in words. It is empty if a bare number cannot mislead."""


def _number_in_model_units(number: float, frame: Frame) -> float:
    """A number that had no unit is in model units already."""
    return number / frame.scales.size_of(number.kind.dimension) if isinstance(number, InSI) else number


@dataclass(frozen=True)
class _OneNumber:
    dimension: Dimension

    def numbers(self, value: float) -> list[float]:
        return [value]

    def converted(self, value: float, frame: Frame, options: object) -> float:
        return _number_in_model_units(value, frame)

    def meaning(self, value: float, frame: Frame) -> str:
        in_si = value * frame.scales.size_of(self.dimension)
        text = f"{in_si:.4g} {self.dimension.si_units}"
        if self.dimension == TIME and in_si > SECONDS_A_DAY / 10:
            return f"{text}, or {in_si / SECONDS_A_DAY:.4g} days"
        if self.dimension == RATE and in_si > 0:
            return f"{text}, or once in {1 / (in_si * SECONDS_A_DAY):.4g} days"
        return text


class _Ground:
    """A named shape, which has a height and may have a radius. A file has neither."""

    def numbers(self, value: str) -> list[float]:
        if not isinstance(value, Shape):
            return []
        return [value.numbers[name] for name in ("height", "radius") if name in value.numbers]

    def converted(self, value: Shape, frame: Frame, options: object) -> Shape:
        numbers = {name: _number_in_model_units(number, frame) for name, number in value.numbers.items()}
        return Shape.of(value.name, numbers)

    def meaning(self, value: Shape, frame: Frame) -> str:
        metres = value.numbers["height"] * frame.scales.size_of(DEPTH)
        if "radius" not in value.numbers:
            return f"{metres:.4g} m high{' in rms' if value.name == 'rough' else ''}"
        kilometres = value.numbers["radius"] * frame.scales.size_of(POSITION) / 1e3
        return f"{metres:.4g} m high, with a radius of {kilometres:.4g} km"


class _Probes:
    """With units, their places are on the input's own coordinates, of which the model's box may be the mirror image."""

    def numbers(self, value: tuple[str, ...]) -> list[float]:
        return [number for point in probe_points(value) for number in point]

    def converted(self, value: tuple[str, ...], frame: Frame, options: Config) -> list[tuple[float, float]]:
        if options.is_on_sphere:
            raise InputError("probes: on the sphere a place is longitude:latitude in degrees, with no unit, as 285:40.")
        x_axis, y_axis = geometry_of(options).axes()
        return [(_position(x, x_axis, frame), _position(y, y_axis, frame)) for x, y in probe_points(value)]

    def meaning(self, value: tuple[str, ...], frame: Frame) -> str:
        x, y = np.transpose(probe_points(value))
        places = zip(frame.to_user(RUN["probe_x"], x) / 1e3, frame.to_user(RUN["probe_y"], y) / 1e3, strict=True)
        return "at " + ", ".join(f"{x_km:.4g}km:{y_km:.4g}km" for x_km, y_km in places)


def _position(metres: float, axis: Axis, frame: Frame) -> float:
    """The user's coordinate `metres` on an `axis` of the model's box."""
    name, values, side = axis
    variable = RUN[f"probe_{name}"]
    position = float(frame.to_model(variable, np.array(metres)))
    # The edge of the user's box may lie up to a cell from its first or its last point.
    cell = side / len(frame.points.get(name, values))
    if not -cell - _ROUNDING <= position <= side + _ROUNDING:
        first, last = sorted(frame.to_user(variable, np.array([0, side - cell])) / 1e3)
        raise InputError(
            f"probes: {name} = {metres / 1e3:g} km is outside the box, whose points lie from {first:g} to {last:g} km."
        )
    return 0.0 if abs(position) < _ROUNDING else position % side


class _Beta:
    """In a physical run a bare number is in SI units too, so it stays in those. `beta_plane` converts it."""

    def numbers(self, value: float) -> list[float]:
        return [value]

    def converted(self, value: float, frame: Frame, options: object) -> float:
        return float(value)

    def meaning(self, value: float, frame: Frame) -> str:
        return ""


class _Rim:
    """A bare number is a share of the box."""

    def numbers(self, value: float) -> list[float]:
        return [value]

    def converted(self, value: float, frame: Frame, options: Config | FileBalancing) -> float:
        geometry = Box((1, 1), k0=1.0, aspect=options.aspect)
        return _number_in_model_units(value, frame) / side_of_rim(options, geometry)

    def meaning(self, value: float, frame: Frame) -> str:
        return ""


_SCALABLE: dict[str, _Scalable] = {
    **{name: _OneNumber(dimension) for name, dimension in PARAMETER_DIMENSIONS.items()},
    "topography": _Ground(),
    "probes": _Probes(),
    "beta": _Beta(),
    "sponge": _Rim(),
}


def _numbers_by_name(options: TerrainParameters) -> dict[str, list[float]]:
    """The numbers that may have a unit, for each of the `options` that has any."""
    values = {name: getattr(options, name, None) for name in _SCALABLE}
    numbers = {name: _SCALABLE[name].numbers(value) for name, value in values.items() if value is not None}
    return {name: found for name, found in numbers.items() if found}


def names_with_units(options: TerrainParameters) -> list[str]:
    """The parameters that are still in SI units."""
    numbers = _numbers_by_name(options)
    return [name for name in numbers if any(isinstance(number, InSI) for number in numbers[name])]


def in_model_units(options: T, frame: Frame) -> T:
    """`options` with each number that had a unit taken through the `frame`. One with no scales refuses them."""
    changes = {}
    for name in names_with_units(options):
        if not frame.has_scales:
            raise no_scales(name)
        converted = _SCALABLE[name].converted(getattr(options, name), frame, options)
        try:
            changes[name] = options.parse(name, converted)
        except InputError as error:
            raise InputError(f"{error} That is what {options.values()[name]} comes to in model units.") from error
    return replace(options, **changes)


def si_meanings(options: TerrainParameters, frame: Frame) -> dict[str, str]:
    """What those of the `options` that may take a unit are in SI units, in words. All must be in model units."""
    if not frame.has_scales:
        return {}
    names = [name for name in _numbers_by_name(options) if not (name == "probes" and options.is_on_sphere)]
    meanings = {name: _SCALABLE[name].meaning(getattr(options, name), frame) for name in names}
    return {name: meaning for name, meaning in meanings.items() if meaning}


def scaled(typed: T, frame: Frame, comm: Comm) -> T:
    """The options `in_model_units`, with a notice of what each bare number comes to. It may have been meant in SI."""
    options = in_model_units(typed, frame)
    typed_numbers = _numbers_by_name(typed)
    for name, meaning in si_meanings(options, frame).items():
        if not all(isinstance(number, InSI) or number == 0 for number in typed_numbers[name]):
            value = typed.values()[name]
            notice(comm, f"{name} = {value} is in model units, which makes it {meaning}. It may also take a unit.")
    return options
