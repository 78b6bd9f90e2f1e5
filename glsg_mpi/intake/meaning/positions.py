"""Finds where the points of a field lie, on any structured grid. Each way of saying that is one class here.

An unstructured mesh or a track is recognised too, so that its refusal can say what it is.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...errors import InputError
from ...parameters import earth, units
from ...parameters.reading import Reading
from ...runtime.kernels import Array
from ...variables.axes import axis_named
from ..containers.faults import UnreadableError
from ..containers.variable import Container, FileVariable
from . import known_names
from .axes import cf_axis
from .companions import Companion, companions
from .oriented import OrientedVariable
from .projection import Projection, degrees_in, grid_mapping_of, is_rotated_pole, is_unprojected
from .quantities import metres_in, points_named

_MARKS_OF_HOLES = (0.0, -1.0)  # what models write for both coordinates of a part that they did not compute
_HIGHEST_LATITUDE = 90.01


class Positions(Protocol):
    """Says where the points of a field lie."""

    is_sphere: bool
    in_words: str
    stored: tuple[Companion, ...]  # the variables that it reads, for x and for y
    is_as_stored: bool  # whether those hold the coordinates themselves, in some unit

    def read(self, field: OrientedVariable, record: int, rows: slice, columns: slice) -> tuple[Array, Array]:
        """The longitude and the latitude in degrees, or x and y in metres. They are NaN where they are not known."""


class Degrees:
    """A longitude and a latitude, each along one axis or for each point."""

    is_sphere = True
    is_as_stored = True

    def __init__(self, longitude: Companion, latitude: Companion) -> None:
        self.stored: tuple[Companion, ...] = (longitude, latitude)
        self.in_words = f"at {longitude.variable.name} and {latitude.variable.name}"

    def read(self, field: OrientedVariable, record: int, rows: slice, columns: slice) -> tuple[Array, Array]:
        longitude, latitude = (
            degrees_in(angle.variable.text("units")) * angle.read(field, record, rows, columns) for angle in self.stored
        )
        if not self.stored[0].is_mesh(field):
            if (abs(latitude) > _HIGHEST_LATITUDE).any():
                raise InputError("its latitudes pass 90 degrees. If they are mere labels, give --length and --f.")
            return longitude, latitude
        return with_holes_as_nan(longitude, latitude)


def with_holes_as_nan(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """A mesh has a hole where its coordinates are impossible, a usual mark, or the same as a neighbour's."""
    is_hole: Array = ~((abs(latitude) <= _HIGHEST_LATITUDE) & (abs(longitude) <= 720))
    is_hole |= (longitude == latitude) & np.isin(longitude, _MARKS_OF_HOLES)
    both = longitude + 1j * latitude
    for before, after in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        is_repeated = both[before] == both[after]
        is_hole[before] |= is_repeated
        is_hole[after] |= is_repeated
    return np.where(is_hole, np.nan, longitude), np.where(is_hole, np.nan, latitude)


class Projected:
    """The x and the y of a map projection."""

    is_sphere = True
    is_as_stored = False

    def __init__(self, x: Companion, y: Companion, mapping: FileVariable) -> None:
        self.stored: tuple[Companion, ...] = (x, y)
        self._projection = Projection(mapping, x.variable, y.variable)
        self.in_words = f"in the projection {self._projection.name}"

    def read(self, field: OrientedVariable, record: int, rows: slice, columns: slice) -> tuple[Array, Array]:
        x, y = (coordinate.read(field, record, rows, columns) for coordinate in self.stored)
        return self._projection.to_degrees(x, y)


class Lengths:
    """The x and the y of a plane. Without units, they are in metres."""

    is_sphere = False
    is_as_stored = True

    def __init__(self, x: Companion, y: Companion) -> None:
        self.stored: tuple[Companion, ...] = (x, y)
        self.in_words = f"on a plane, at {x.variable.name} and {y.variable.name}"

    def read(self, field: OrientedVariable, record: int, rows: slice, columns: slice) -> tuple[Array, Array]:
        x, y = (
            units.to_si(each.variable.name, each.variable.text("units")) * each.read(field, record, rows, columns)
            for each in self.stored
        )
        return x, y


@dataclass
class EvenSteps:
    """A plane whose size the parameter `length` gives. A step is negative if the file runs downward."""

    dx: float
    dy: float
    is_sphere: bool = False
    in_words: str = "on a plane of the given length"
    stored: tuple[Companion, ...] = ()
    is_as_stored: bool = False

    def read(self, field: OrientedVariable, record: int, rows: slice, columns: slice) -> tuple[Array, Array]:
        x, y = np.meshgrid(self.dx * np.arange(field.size("x"))[columns], self.dy * np.arange(field.size("y"))[rows])
        return x, y


def coordinate_axis(variable: FileVariable) -> str | None:
    """x or y, if its attributes or its name say that a variable is that coordinate."""
    name = variable.short_name.lower()
    if re.fullmatch(known_names.LONGITUDE_PATTERN, name):
        return "x"
    if re.fullmatch(known_names.LATITUDE_PATTERN, name):
        return "y"
    is_named_so = re.fullmatch(known_names.COORDINATE_PATTERN, name) or variable.dims == (variable.name,)
    axis = cf_axis(variable) or (axis_named(name) if is_named_so else None)
    return axis if axis in ("x", "y") else None


def angle_axis(variable: FileVariable) -> str | None:
    """x for a true longitude, y for a true latitude, and None for anything else."""
    name = variable.short_name.lower()
    stated = variable.text("units").lower()
    if variable.text("standard_name").startswith(("grid_", "projection_")) or name in known_names.ROTATED_ANGLES:
        return None
    is_named_so = re.fullmatch(f"{known_names.LONGITUDE_PATTERN}|{known_names.LATITUDE_PATTERN}", name)
    is_described_so = variable.text("standard_name") in ("longitude", "latitude")
    may_be_angle = stated.startswith("rad") or not units.is_stated(stated)
    is_angle = stated.startswith(("deg", "°")) or (may_be_angle and (is_named_so or is_described_so))
    return coordinate_axis(variable) if is_angle else None


def _length_axis(variable: FileVariable) -> str | None:
    """x or y for a coordinate that has the units of a length, or that has no units and is no angle."""
    axis = _axis_unless_angle(variable)
    return axis if axis and metres_in(variable) else None


def _axis_unless_angle(variable: FileVariable) -> str | None:
    """x or y for any coordinate but a true longitude or latitude."""
    return None if angle_axis(variable) else coordinate_axis(variable)


def _axis_unless_surely_true(variable: FileVariable) -> str | None:
    """x or y for a coordinate that may be about a rotated pole, since the file does not clearly call it a true one."""
    is_in_plain_degrees = variable.text("units").lower() in ("degrees", "degree", "deg", "°")
    is_named_so = re.match(known_names.ANGLE_PATTERN, variable.short_name.lower()) and not is_in_plain_degrees
    is_true = is_named_so or variable.text("standard_name") in ("longitude", "latitude")
    return None if is_true else coordinate_axis(variable)


class PositionSearch:
    """The ways in which the `containers` say where the points of `field` lie. Each gives None if they do not."""

    def __init__(self, field: OrientedVariable, containers: list[Container], role: str = "h") -> None:
        self._field = field
        self._containers = containers
        self._role = role
        self._mapping = grid_mapping_of(field.variable, [field.container, *containers])

    def best(self, options: Reading) -> Positions | None:
        """The truest way, unless the parameters `length` and `f` say that the model ran on a plane."""
        if options.length:
            return self._even_steps(options.length)
        on_plane = self.lengths() if options.f else None
        return on_plane or self.on_sphere() or self.lengths()

    def on_sphere(self) -> Positions | None:
        """A longitude and a latitude for each point win over a projection, and that over one for each axis."""
        angles = self._pair(angle_axis)
        if angles and angles[0].is_mesh(self._field):
            return Degrees(*angles)
        mapping = self._mapping
        axes = self._pair(_axis_unless_angle) if mapping else None
        if mapping and is_rotated_pole(mapping):
            axes = axes or self._pair(_axis_unless_surely_true)
        if mapping and axes and not is_unprojected(mapping):
            return Projected(*axes, mapping)
        if axes and not angles and not any(units.is_stated(axis.variable.text("units")) for axis in axes):
            return Degrees(*axes)  # as GDAL's x and y are
        return Degrees(*angles) if angles else None

    def lengths(self) -> Positions | None:
        if self._mapping and is_unprojected(self._mapping):
            return None
        pair = self._pair(_length_axis)
        return Lengths(*pair) if pair and not any(map(self._only_counts, pair)) else None

    def _only_counts(self, coordinate: Companion) -> bool:
        """Whether it has no units, and goes up in ones."""
        if units.is_stated(coordinate.variable.text("units")) or coordinate.is_mesh(self._field):
            return False
        return bool((abs(np.diff(coordinate.variable.read_coordinates().ravel())) == 1).all())

    def _even_steps(self, sides: tuple[float, ...]) -> EvenSteps:
        dx = sides[0] / self._field.size("x")
        dy = sides[1] / self._field.size("y") if len(sides) == 2 else dx
        return EvenSteps(dx * self._direction("x"), dy * self._direction("y"))

    def _direction(self, axis: str) -> int:
        labels = self._field.labels(axis)
        return -1 if labels and labels.values[-1] < labels.values[0] else 1

    def _pair(self, axis_of: Callable[[FileVariable], str | None]) -> tuple[Companion, Companion] | None:
        """The best x and the best y that `axis_of` knows, which together tell all the points apart."""
        found = [replace(each, is_coordinate=True) for each in companions(self._field, self._containers, axis_of)]
        found.sort(key=self._rank)
        found += self._tied_by_length_alone(axis_of)
        pair = []
        for axis in ("x", "y"):
            usable = (each for each in found if axis_of(each.variable) == axis and self._varies(each))
            pair.append(next(usable, None))
        x, y = pair
        if not (x and y and all(x.spans(self._field, axis) or y.spans(self._field, axis) for axis in ("x", "y"))):
            return None
        return x, y

    def _tied_by_length_alone(self, axis_of: Callable[[FileVariable], str | None]) -> list[Companion]:
        """The coordinates of a format that has no names for axes, as .npz has none."""
        found = []
        for variable in self._field.container.variables.values():
            axis = axis_of(variable) if variable.is_real and not any(variable.dims) else None
            if axis and variable.size == self._field.size(axis) == max(variable.shape, default=0):
                along = {int(np.argmax(variable.shape)): self._field.order[axis]}
                found.append(Companion(variable, along, is_coordinate=True))
        return found

    def _rank(self, coordinate: Companion) -> tuple[bool, bool, bool]:
        """Less is better: a mesh, one that the field lists, and one that is named for the field's own points."""
        name = coordinate.variable.short_name
        is_listed = name in self._field.variable.text("coordinates").split()
        points = points_named(coordinate.variable)
        return not coordinate.is_mesh(self._field), not is_listed, points != self._role

    def _varies(self, coordinate: Companion) -> bool:
        """A model on a plane may write longitudes that are all zero, or were never filled."""
        sizes = [self._field.variable.shape[axis] for axis in self._field.further_axes]
        for share in (0, 0.5, 0.99):  # of the way through its faces, if it has any
            sample = coordinate.sample(self._field.narrowed(tuple(int(share * size) for size in sizes)))
            known = sample[np.isfinite(sample)]
            if known.size and np.ptp(known) > 0:
                return True
        return False


def on_sphere(longitude: Array, latitude: Array) -> Array:
    """The places that have these coordinates, in degrees."""
    lam = np.radians(longitude)
    phi = np.radians(latitude)
    return earth.RADIUS * np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi) + 0 * lam])


def places_of(first: Array, second: Array, *, is_sphere: bool) -> Array:
    """The places that have these longitudes and latitudes, or on a plane these x and y in metres."""
    return on_sphere(first, second) if is_sphere else np.stack([first, second, 0 * first + 0 * second])


@contextmanager
def naming_unstructured_meshes(containers: list[Container]) -> Iterator[None]:
    """For a block that looks for fields on rows and columns. If it finds none in a mesh, that is given as the cause."""
    try:
        yield
    except UnreadableError:
        raise
    except InputError as error:
        nodes = _dimension_of_nodes(containers)
        if nodes is None:
            raise
        raise InputError(
            f"its points are one list, along {nodes}, as on an unstructured mesh, a reduced grid or a track. They must "
            "lie in rows and columns: interpolate them first, as with cdo remapdis or xESMF."
        ) from error


def _dimension_of_nodes(containers: list[Container]) -> str | None:
    """The one dimension along which both x and y change, if no coordinates make rows and columns."""
    dims: dict[str, set[str]] = {"x": set(), "y": set()}
    for container in containers:
        for variable in container.variables.values():
            axis = coordinate_axis(variable) if variable.is_real else None
            long_axes = [place for place, size in enumerate(variable.shape) if size > 1]
            if axis and len(long_axes) == 1 and variable.dims[long_axes[0]]:
                dims[axis].add(variable.dim_name(long_axes[0]))
            elif axis and len(long_axes) > 1 and min(variable.shape[place] for place in long_axes) > 8:  # no vertices
                return None
    return min(dims["x"]) if dims["x"] and dims["x"] == dims["y"] else None
