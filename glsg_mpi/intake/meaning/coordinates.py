"""Finds the coordinates of a variable's axes, and says what kind of numbers they are."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...parameters import units
from ...runtime.kernels import Array
from ...variables.axes import axis_named
from ..containers.variable import Container, FileVariable
from . import known_names
from .axes import cf_axis, mesh_axis, role_of

_KINDS_BEST_FIRST = ("length", "bare", "degrees", "other", "index")
_UNEVENNESS = 1e-2  # how many steps a point may lie off an even grid
_CURVATURE = 0.02  # how many steps a two-dimensional coordinate may change by across its axis
_SEAM_JUMP = 300  # degrees; a step of longitude that differs by more from another crosses the seam
# Degrees are often rounded to two decimals. That is forgiven if the step is large enough to survive it.
_ROUNDING_OF_DEGREES = 0.01
_LEAST_ROUNDED_STEP = 0.04
_EVEN_OR_OPEN = (
    "A periodic box needs an even grid, so interpolate the fields first. glsg balance takes any grid in physical units "
    "with --edges open."
)
_TIMES_OF_A_FORECAST = ("forecast_reference_time", "forecast_period")  # when it began, and how long it has run
_PAST_MICROSECONDS = r"(\.\d{6})\d+"  # the decimals of a date's seconds, of which the group has the first six


class UnevenGridError(InputError):
    """The points do not lie on even rows and columns."""


@dataclass(frozen=True, eq=False)
class Coordinate:
    """The values along one axis, in the file's order and units, and the variable that they come from."""

    values: Array
    source: FileVariable
    is_curved: bool = False  # then the values only count the points

    @cached_property
    def kind(self) -> str:
        """What an x or a y is: "length", "bare" (no units), "index" (0, 1, 2, …), "degrees", or "other" (odd units)."""
        stated = self.source.text("units")
        unit = units.parse(stated)
        if unit and unit.powers == units.LENGTH:
            return "length"
        if units.is_stated(stated):
            return "degrees" if stated.lower().startswith("deg") else "other"
        if re.match(known_names.ANGLE_PATTERN, self.source.short_name.lower()):
            return "degrees"
        return "index" if abs(self.values[-1] - self.values[0]) == self.values.size - 1 else "bare"

    @property
    def metres(self) -> float:
        """The metres in one of its units if it is a length, and otherwise 1."""
        return units.to_si(self.source.name, self.source.text("units")) if self.kind == "length" else 1.0

    @cached_property
    def step(self) -> float:
        """The signed spacing of an x or a y, in its own units. Uneven spacing is refused."""
        values = self.values
        step = float(values[-1] - values[0]) / (values.size - 1)
        deviation = np.abs(values - np.linspace(values[0], values[-1], values.size)).max()
        slack = _UNEVENNESS * abs(step) + self.source.noise(values)
        if self.kind == "degrees" and abs(step) > _LEAST_ROUNDED_STEP and _has_two_decimals(values):
            slack += _ROUNDING_OF_DEGREES
        if not step or not deviation <= slack:  # so written that a NaN is refused too
            on_sphere = ", and is a longitude or latitude" if self.kind == "degrees" else ""
            for_a_globe = " For a run on the whole globe, say --geometry sphere." if on_sphere else ""
            raise UnevenGridError(f"{self.source.name} has uneven spacing{on_sphere}.{for_a_globe} {_EVEN_OR_OPEN}")
        return step


def _has_two_decimals(values: Array) -> bool:
    """Whether the values were rounded to two decimals, even if they were then stored in single precision."""
    return bool(np.allclose(values, values.round(2), rtol=0, atol=1e-4))


def find_times(
    container: Container, field: FileVariable, dim: str | None, count: int, *, of_starts: bool = False
) -> Coordinate | None:
    """The times of a field's `count` records, along the dimension `dim` if it has one.

    With `of_starts`, those at which their forecasts began, and None unless each record is a forecast of its own.
    """
    own = container.variables.get(dim or "")
    candidates = [own] if own else container.near(field, *known_names.TIMES) + _listed_times(container, field)
    source = next((time for time in candidates if time.is_real and time.size == count), None)
    if source is None:
        return None
    if of_starts and source.text("standard_name") != "forecast_reference_time":
        return None
    if not of_starts and source.text("standard_name") in _TIMES_OF_A_FORECAST:
        source = _valid_times(container, field, count) or source
    values = source.read_coordinates().ravel()
    stated = source.text("units")
    if not stated.startswith("nanoseconds since"):
        return Coordinate(values, source)
    # xarray writes nanoseconds, and cftime knows none: neither as the unit, nor in the date.
    in_seconds = re.sub(_PAST_MICROSECONDS, r"\1", stated.removeprefix("nano"))
    return Coordinate(values / 1e9, replace(source, attrs={**source.attrs, "units": in_seconds}))


def _valid_times(container: Container, field: FileVariable, count: int) -> FileVariable | None:
    """The times for which a forecast's `count` records hold, if the file has them."""
    for time in _listed_times(container, field):
        for axis, index in field.picks.items():
            if field.dims[axis] in time.dims:
                time = time.narrowed(time.dims.index(field.dims[axis]), index)
        if time.text("standard_name") == "time" and time.size == count:
            return time
    return None


def _listed_times(container: Container, field: FileVariable) -> list[FileVariable]:
    """The times that a field lists among its coordinates. That of a forecast's start comes last."""
    times = [variable for variable in container.coordinates_of(field) if cf_axis(variable) == "t"]
    return sorted(times, key=lambda time: time.text("standard_name") == "forecast_reference_time")


@dataclass(frozen=True)
class CoordinateSearch:
    """The search for the coordinate along one axis of the plane of `field`."""

    container: Container
    field: FileVariable
    role: str  # of the field: h, u or v
    axis: str  # x or y
    dim: str | None  # the field's dimension along that axis
    size: int  # and its number of points

    def find(self) -> Coordinate | None:
        """The most telling coordinate: a length before bare numbers, and those before indices."""
        usable: list[Coordinate] = []
        for source in self._candidates():
            values = self._values_along_axis(source)
            if values is None:
                continue
            if self._is_curvilinear(source, values):
                if usable and usable[0].kind != "index":  # as with the longitudes that go with a map projection
                    continue
                usable.append(_curved_coordinate(source))
            elif np.isfinite(values).any() and np.nanmin(values) < np.nanmax(values):
                usable.append(Coordinate(values, source))
            if usable and usable[-1].kind == "length":
                break
        return min(usable, key=lambda coordinate: _KINDS_BEST_FIRST.index(coordinate.kind), default=None)

    def _candidates(self) -> list[FileVariable]:
        """The variables that could be the coordinate, the likeliest first."""
        listed = self.field.text("coordinates").split()
        auxiliary = [variable for variable in self.container.variables.values() if self._is_auxiliary(variable)]
        # First those that are made for this velocity, and among equals those that the field lists as its coordinates.
        auxiliary.sort(key=lambda variable: (_velocity_of(variable) != self.role, variable.short_name not in listed))

        own = self.container.variables.get(self.dim) if self.dim is not None else None
        if own and own.is_real:
            return [own, *auxiliary]
        by_name_alone = self.container.near(self.field, self.axis, "lon" if self.axis == "x" else "lat")
        return auxiliary + by_name_alone[:1]

    def _is_auxiliary(self, variable: FileVariable) -> bool:
        """Whether a variable is a coordinate of the axis, though it is not named like the axis's dimension."""
        if not variable.is_real or len(variable.shape) > 2 or variable.name == self.dim:
            return False
        velocity = _velocity_of(variable)
        if velocity not in (None, self.role):
            return False
        named_dims = {dim for dim in variable.dims if dim is not None}
        if named_dims:
            has_time = any(role_of(self.container, dim) == "t" for dim in named_dims)
            if self.dim not in named_dims or has_time:
                return False
        elif velocity is None:  # neither a dimension nor its name ties it to the field
            return False
        name = variable.short_name.lower()
        by_name = axis_named(name) if re.fullmatch(known_names.COORDINATE_PATTERN, name) else None
        return (cf_axis(variable) or by_name) == self.axis

    def _values_along_axis(self, source: FileVariable) -> Array | None:
        """The values of `source`, along its first edge if it is a mesh. None if they are not as many as the points."""
        if _is_mesh(source):
            values = _edge(source, last=False)
        elif source.size == self.size:
            values = source.read_coordinates().ravel()
        else:
            return None
        return self._unwrapped(values, source) if values.size == self.size else None

    def _is_curvilinear(self, source: FileVariable, first_edge: Array) -> bool:
        """Whether `source` is a mesh with other values along its last edge than along its first."""
        if not _is_mesh(source):
            return False
        last_edge = self._unwrapped(_edge(source, last=True), source)
        return bool(np.abs(last_edge - first_edge).max() > _CURVATURE * np.ptp(first_edge) / first_edge.size)

    def _unwrapped(self, values: Array, source: FileVariable) -> Array:
        """Longitudes without the jump where they cross a seam, and any other values as they are."""
        is_longitude = self.axis == "x" and values.size > 1 and Coordinate(values, source).kind == "degrees"
        if is_longitude and np.ptp(np.diff(values)) > _SEAM_JUMP:
            return np.unwrap(values, period=360)
        return values


def _velocity_of(coordinate: FileVariable) -> str | None:
    """u or v, if the name of a coordinate says that it belongs to that velocity alone."""
    name = coordinate.short_name.lower()
    return name[-1] if re.fullmatch(known_names.ONE_VELOCITY_PATTERN, name) else None


def _is_mesh(source: FileVariable) -> bool:
    """Whether a coordinate has a value for each point of the plane."""
    return len(source.shape) == 2 and min(source.shape) > 1


def _edge(mesh: FileVariable, *, last: bool) -> Array:
    """The values of a mesh on its first or its last line along the axis on which it changes."""
    across = 1 - mesh_axis(mesh)
    index = mesh.shape[across] - 1 if last else 0
    return mesh.narrowed(across, index).read_coordinates().ravel()


def _curved_coordinate(mesh: FileVariable) -> Coordinate:
    """An even stand-in for a curvilinear mesh in degrees, since those may be mere labels. Any other is refused."""
    if not mesh.text("units").startswith("deg"):
        raise UnevenGridError(
            f"{mesh.name} changes along both axes, so the grid is curvilinear or rotated. {_EVEN_OR_OPEN}"
        )
    edge = _edge(mesh, last=False)
    end = edge[-1] + 1e-6  # so that the step is not zero where the two ends are equal
    return Coordinate(np.linspace(edge[0], end, edge.size), mesh, is_curved=True)
