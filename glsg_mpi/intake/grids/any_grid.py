"""A height on any structured grid: its cells in their true order, where they lie, and blocks of its values."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...parameters import earth, units
from ...parameters.reading import Reading
from ...runtime.kernels import Array
from ..containers.variable import Container, FileVariable
from ..meaning import known_names
from ..meaning.catalogue import uniform_value
from ..meaning.companions import Companion, companions
from ..meaning.oriented import OrientedVariable
from ..meaning.positions import Positions, PositionSearch, places_of
from ..meaning.quantities import powers_of
from .lines import find_lines
from .mosaic import MapKey, Mosaic, PieceReader, Span, read_points
from .sheet import Sheet, length

_SAMPLED_LINES = 7  # along each axis


class BlankCoordinatesError(InputError):
    """A map has variables for its coordinates, and nothing in them."""


class Spacing(NamedTuple):
    """The size of the cells along one axis, in metres."""

    usual: float
    greatest: float


class AnyGrid:
    """The grid of the `height`, as the map `key` has it. It does no communication.

    Attributes
    ----------
    positions : how the first file says where the points lie.
    y, x : the cells along each axis.
    spacing : by axis, their size.
    """

    def __init__(self, height: Mosaic, containers: list[Container], options: Reading, key: MapKey) -> None:
        self.height = height
        self._options = options
        self._containers = containers
        self._key = key
        self._positions_of = functools.cache(self._find_positions)
        self._coriolis_of = functools.cache(self._find_coriolis)
        self.positions = self._positions_of(height.first)
        self.is_sphere = self.positions.is_sphere
        if self.is_sphere and options.f:
            raise InputError(
                "on longitude and latitude f comes from the latitude. Leave out --f, or give --length too if the model "
                "ran on a plane."
            )

        self._samples = self.sampled_places(key)
        self.spacing = {axis: _spacing(places) for axis, places in self._samples.items()}
        self.y, self.x = (
            find_lines(places, height.first.variable.dim_name(height.first.order[axis]), may_be_cyclic=self.is_sphere)
            for axis, places in self._samples.items()
        )
        self._band_places: dict[Span, Array] = {}

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.size, self.x.size

    @property
    def extent(self) -> tuple[float, float]:
        """About how far it reaches along y and along x, in metres."""
        return self.y.size * self.spacing["y"].usual, self.x.size * self.spacing["x"].usual

    def in_words(self) -> list[str]:
        """Phrases on where its points were taken to lie."""
        if self.is_sphere:
            return [self.positions.in_words]
        f = self._coriolis_of(self.height.first)
        return [
            self.positions.in_words,
            f"with f = {f:g}" if isinstance(f, float) else f"with f from {f.variable.name}",
        ]

    def _find_positions(self, piece: OrientedVariable) -> Positions:
        positions = PositionSearch(piece, self._containers).best(self._options)
        if positions is None:
            raise InputError(_nowhere(piece))
        return positions

    def _places(self, key: MapKey, rows: Span, columns: Span) -> Array:
        """[3, y, x], for these points of the file."""

        def both_coordinates(piece: OrientedVariable, record: int, rows: slice, columns: slice) -> Array:
            positions = self._positions_of(piece.whole)
            return np.stack(positions.read(piece, record, rows, columns))

        first, second = self.height.read_with(both_coordinates, key, rows, columns, components=2)
        return places_of(first, second, is_sphere=self.is_sphere)

    def sampled_places(self, key: MapKey) -> dict[str, Array]:
        """By axis, the places [3, line, point] on a few lines along it. None is at an edge, which may be a pole."""
        ny = self.height.y.size
        nx = self.height.x.size
        shares = (np.arange(_SAMPLED_LINES) + 0.5) / _SAMPLED_LINES
        columns = [self._places(key, (0, ny), (i, i + 1))[:, :, 0] for i in np.unique((shares * nx).astype(int))]
        rows = [self._places(key, (j, j + 1), (0, nx))[:, 0] for j in np.unique((shares * ny).astype(int))]
        return {"y": np.stack(columns, axis=1), "x": np.stack(rows, axis=1)}

    def is_also_that_of(self, key: MapKey) -> bool:
        """Whether the points of another map lie where these do."""
        slack = 0.01 * min(spacing.usual for spacing in self.spacing.values())
        distances = [length(places - self._samples[axis]) for axis, places in self.sampled_places(key).items()]
        return not any((distance > slack).any() for distance in distances)

    def cut_to(self, rows: Array, columns: Array) -> None:
        """Keep only the block that has all the `rows` and `columns` that are true."""
        self.y = self.y.cut_to(rows)
        self.x = self.x.cut_to(columns)
        self._band_places = {}

    def on_cells(self, read: Callable[[Span, Span], Array], rows: Span, components: tuple[int, ...] = ()) -> Array:
        """These rows of cells, from a function that reads blocks of the file's points. The gaps are NaN."""
        points = self.y.points.take(range(*rows), mode="wrap")
        return read_points(read, self.height, points, self.x.points, components)

    def read(self, reader: PieceReader, key: MapKey, rows: Span) -> Array:
        """What `reader` gives for these rows of cells."""
        return self.on_cells(functools.partial(self.height.read_with, reader, key), rows)

    def places(self, rows: Span) -> Array:
        """Where these rows of cells lie. The latest are kept, since the windows of one band share them."""
        if rows not in self._band_places:
            self._band_places = {rows: self.on_cells(functools.partial(self._places, self._key), rows, components=(3,))}
        return self._band_places[rows]

    def coordinates(self, rows: Span) -> Array:
        """The longitudes and the latitudes of these rows of cells, or their x and y in metres."""
        x, y, z = self.places(rows)
        return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]) if self.is_sphere else np.stack([x, y])

    def sheet(self, rows: Span, columns: Span) -> Sheet | None:
        """The geometry of a block of cells, or None if none of them has coordinates."""
        wanted = range(*columns)
        places = self.places(rows).take(wanted, axis=-1, mode="wrap")
        if not np.isfinite(places).any():
            return None
        return Sheet(places, None if self.is_sphere else self.coriolis(rows).take(wanted, axis=-1, mode="wrap"))

    def coriolis(self, rows: Span) -> Array:
        """f in 1/s, for these rows of cells."""
        if self.is_sphere:
            return 2 * earth.ROTATION * self.places(rows)[2] / earth.RADIUS

        def in_si(piece: OrientedVariable, record: int, rows: slice, columns: slice) -> Array:
            f = self._coriolis_of(piece.whole)
            if isinstance(f, float):
                return np.full((len(range(piece.size("y"))[rows]), len(range(piece.size("x"))[columns])), f)
            unit = units.parse(f.variable.text("units"))
            return (unit.factor if unit else 1.0) * f.read(piece, record, rows, columns)

        return self.read(in_si, self._key, rows)

    def _find_coriolis(self, piece: OrientedVariable) -> Companion | float:
        """For a plane: the parameter f, or else the files' own field or number."""
        if self._options.f:
            return self._options.f
        for field in companions(piece, self._containers, _is_coriolis):
            if np.nan_to_num(field.sample(piece)).any():
                return field
        for container in (piece.container, *self._containers):
            stated = uniform_value(container, known_names.CORIOLIS_CONSTANTS, units.RATE)
            if stated and uniform_value(container, ("beta",), units.PER_LENGTH_AND_TIME):
                raise InputError(
                    "it states f and beta, and not the y at which f has that value. Add a variable f, along y; or for "
                    "a constant one, give --f."
                )
            if stated:
                return float(stated)
        raise InputError(
            "it lies on a plane, and does not state its Coriolis parameter. Give --f, in 1/s; or if it is a map "
            "projection, add a file with the longitude and the latitude of each point."
        )


def _is_coriolis(variable: FileVariable) -> bool:
    is_rate = powers_of(variable) == units.RATE or not units.is_stated(variable.text("units"))
    is_named_so = variable.short_name.lower() in known_names.ROTATIONS
    return is_rate and (is_named_so or variable.text("standard_name") == "coriolis_parameter")


def _spacing(places: Array) -> Spacing:
    steps = length(np.diff(places))
    steps = steps[steps > 0]
    if not steps.size or not math.isfinite(steps.max()):
        raise BlankCoordinatesError(
            "its coordinates are missing, or do not tell its points apart. Name the model's grid file too."
        )
    usual, greatest = np.percentile(steps, [50, 95])
    return Spacing(float(usual), float(greatest))


def _nowhere(piece: OrientedVariable) -> str:
    """The message for a height whose points nothing places."""
    variable = piece.variable
    present = {other.short_name for other in piece.container.variables.values()}
    lacking = [
        name
        for name in (*variable.text("coordinates").split(), variable.text("grid_mapping"))
        if name and name not in present
    ]
    hint = f" It names {' and '.join(lacking)}, which the file lacks." if lacking else ""
    return (
        f"nothing says where the points of {variable.name} lie.{hint} Name the model's grid file after this one, for "
        "its longitudes and latitudes; or for a plane, give --length."
    )
