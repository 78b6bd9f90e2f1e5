"""One variable, and its x and y, from the tiles, strips and stretches of time that several files hold of it."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ...errors import InputError
from ...parameters import units
from ...runtime.kernels import Array
from ..meaning.coordinates import Coordinate
from ..meaning.oriented import OrientedVariable
from ..meaning.quantities import powers_of
from .records import Records

_MISFIT = 0.05  # how many cells a part's points may lie off the common grid

Span = tuple[int, int]  # start and stop, as in a slice

# Reads a block [..., y, x] that goes with one record of one file's piece, as `OrientedVariable.read` does.
PieceReader = Callable[[OrientedVariable, int, slice, slice], Array]


@dataclass
class Axis:
    """x or y of one variable. Points are counted in ascending order, whichever way the file runs."""

    size: int
    coordinate: Coordinate | None

    @property
    def step(self) -> float | None:
        """The signed spacing, in metres if the coordinate is a length. None if there is no coordinate."""
        return self.coordinate.step * self.coordinate.metres if self.coordinate else None

    @property
    def least(self) -> float:
        """The least value of the coordinate, in metres if it is a length."""
        return float(self.coordinate.values.min()) * self.coordinate.metres if self.coordinate else 0.0

    @property
    def direction(self) -> int:
        """−1 if the file runs downward, and otherwise 1."""
        return -1 if self.step and self.step < 0 else 1

    def in_file(self, points: Array) -> Array:
        """The index that the file has for each of these `points`."""
        return points if self.direction > 0 else self.size - 1 - points

    def place(self, start: int, stop: int) -> slice:
        """Where the points start … stop − 1 are in the file."""
        if self.direction > 0:
            return slice(start, stop)
        return slice(self.size - stop, self.size - start)


class Placement(NamedTuple):
    """Along one axis, the points of a variable that get an answer, in the order in which its file has them."""

    in_file: Array  # the index of each in the file
    in_domain: Array  # and the cell of the domain whose answer it gets


class JoinedAxis(NamedTuple):
    whole: Axis
    starts: list[int]  # the first point of each part, on the whole


def join(parts: list[Axis], axis_name: str, variable_name: str) -> JoinedAxis:
    """Place the axes that a variable has in several files by their coordinates. The names are for messages."""
    first = parts[0]
    files = f"the files that hold {variable_name}"
    if not all(part.step for part in parts):
        if any(part.size != first.size or part.step for part in parts):
            raise InputError(f"{files} have no coordinates in {axis_name} to place them by.")
        return JoinedAxis(first, starts=[0] * len(parts))

    least = min(part.least for part in parts)
    longest = max(parts, key=lambda part: part.size)  # which tells the step best
    step = _spacing(longest)
    starts = []
    for part in parts:
        start = (part.least - least) / step
        drift = abs(_spacing(part) / step - 1) * part.size
        if not math.isfinite(start) or max(abs(start - round(start)), drift) > _MISFIT:
            raise InputError(f"{files} do not lie on one even grid in {axis_name}.")
        starts.append(round(start))

    size = max(start + part.size for start, part in zip(starts, parts, strict=True))
    if size == first.size:
        return JoinedAxis(first, starts)
    if size > sum(part.size for part in parts):
        raise InputError(f"{files} leave a gap in {axis_name}. Add the file that is missing.")

    # The whole has the units and the direction of the first part.
    assert first.coordinate
    values = (least + step * np.arange(size)) / first.coordinate.metres
    for start, part in zip(starts, parts, strict=True):  # the files' own values, to the last bit
        assert part.coordinate
        to_first_units = part.coordinate.metres / first.coordinate.metres
        values[start : start + part.size] = np.sort(part.coordinate.values) * to_first_units
    coordinate = Coordinate(values[:: first.direction], first.coordinate.source)
    return JoinedAxis(Axis(size, coordinate), starts)


def _spacing(axis: Axis) -> float:
    """The distance between neighbouring points of an axis that has a coordinate."""
    assert axis.step
    return abs(axis.step)


class MapKey(NamedTuple):
    """Picks one map out of a variable."""

    record: int
    further: tuple[int, ...] = ()  # the index on each of its further axes, such as levels and members


def runs_of(indices: Array) -> list[Array]:
    """The places in `indices`, cut into stretches in each of which the indices count up by 1."""
    places = np.arange(len(indices))
    breaks = np.flatnonzero(np.diff(indices) != 1) + 1
    return np.split(places, breaks) if len(indices) else []


class Rectangle(NamedTuple):
    """Some rows and columns of the whole, counted in ascending order."""

    rows: Span
    columns: Span

    def overlap(self, other: "Rectangle") -> "Rectangle | None":
        """What the two have in common, if anything."""
        rows = _common_span(self.rows, other.rows)
        columns = _common_span(self.columns, other.columns)
        return Rectangle(rows, columns) if rows and columns else None

    def within(self, outer: "Rectangle") -> "Rectangle":
        """The same points, counted from the corner of `outer`."""
        return Rectangle(_counted_from(self.rows, outer.rows), _counted_from(self.columns, outer.columns))


def _common_span(a: Span, b: Span) -> Span | None:
    start = max(a[0], b[0])
    stop = min(a[1], b[1])
    return (start, stop) if start < stop else None


def _counted_from(span: Span, outer: Span) -> Span:
    start, stop = span
    origin, _ = outer
    return start - origin, stop - origin


@dataclass(frozen=True, eq=False)
class Tile:
    """What one file holds of the variable. An `index` is that of a record in this file."""

    piece: OrientedVariable
    x: Axis
    y: Axis
    area: Rectangle  # where it lies in the whole

    def read(self, reader: PieceReader, index: int, further: tuple[int, ...], part: Rectangle) -> Array:
        """A part of the whole that lies in this tile, as [..., y, x] in ascending order."""
        rows, columns = part.within(self.area)
        values = reader(self.piece.narrowed(further), index, self.y.place(*rows), self.x.place(*columns))
        return values[..., :: self.y.direction, :: self.x.direction]

    def blank_end(self, index: int) -> Literal["fill", "zeros"] | None:
        """What a record ends in, if that could mean that it was never written to its end."""
        if self.piece.order["x"] > self.piece.order["y"]:  # the file has it row by row
            last_line = self.piece.read(index, slice(self.y.size - 1, self.y.size), slice(None)).ravel()
        else:
            last_line = self.piece.read(index, slice(None), slice(self.x.size - 1, self.x.size)).ravel()
        if np.isnan(last_line[-2:]).all():
            return "fill"
        return None if last_line.any() else "zeros"

    def last_written(self, last: int) -> int:
        """The index of the last record up to `last` that the model has done writing."""
        blank = self.blank_end(last)
        if blank is None:
            return last
        if blank == "fill" and self.blank_end(0) == "fill":  # land, so spare the search
            return last
        for index in reversed(range(last)):
            if self.blank_end(index) != blank:
                return index
        return last  # what is blank in every record is land, or at rest


class _TileRecord(NamedTuple):
    """A tile that holds some record of the whole, and its own index of that record."""

    tile: Tile
    own_index: int


class Mosaic:
    """A variable on its whole grid and on the common `records`, however many files it is spread over.

    `role` is h, u or v. `first` is its piece in the first file and `variable` that piece's variable, which stand for
    all pieces in their names and attributes. `x` and `y` are the axes of the whole, which `axes` has by name.
    """

    def __init__(self, role: str, pieces: list[OrientedVariable], records: Records, *, by_index: bool = False) -> None:
        """`by_index` is for a grid that need not be even. Its axes then have no coordinates, but to join tiles."""
        self.pieces = pieces
        self.first = pieces[0]
        self.variable = pieces[0].variable
        self._records = records
        self._level: tuple[int, ...] = ()  # which `read` takes. With none, it takes the first
        for piece in pieces:
            if piece.variable.text("units") != self.variable.text("units"):
                raise InputError(
                    f"{self.variable.name} has other units in {piece.container.name} than in the other files."
                )
        refuse_other_levels_or_members(pieces)

        x_axes, y_axes = (_axes_of(pieces, axis, role, by_index=by_index) for axis in ("x", "y"))
        self.x, first_columns = join(x_axes, "x", self.variable.name)
        self.y, first_rows = join(y_axes, "y", self.variable.name)
        self.axes = {"x": self.x, "y": self.y}
        self._tiles = []
        for piece, x, y, row, column in zip(pieces, x_axes, y_axes, first_rows, first_columns, strict=True):
            area = Rectangle(rows=(row, row + y.size), columns=(column, column + x.size))
            self._tiles.append(Tile(piece, x, y, area))

    @cached_property
    def _by_record(self) -> list[list[_TileRecord]]:
        """For each record, the tiles that hold it."""
        holders: list[list[_TileRecord]] = [[] for _ in range(self._records.count)]
        for tile in self._tiles:
            for record, own_index in self._records.index[tile.piece].items():
                holders[record].append(_TileRecord(tile, own_index))
        return holders

    def at_level(self, level: tuple[int, ...]) -> "Mosaic":
        """The same variable, which is read at this index on each of its further axes."""
        other = copy.copy(self)
        other._level = level
        return other

    def read(self, record: int, rows: Span, columns: Span) -> Array:
        """A block [y, x] in ascending order, in the file's units. Where files overlap, they must agree."""
        return self.read_with(OrientedVariable.read, MapKey(record, self._level), rows, columns)

    def read_with(self, reader: PieceReader, key: MapKey, rows: Span, columns: Span, *, components: int = 0) -> Array:
        """The same for what a `reader` makes of each file's piece, which may have several `components`."""
        wanted = Rectangle(rows, columns)
        shape = (rows[1] - rows[0], columns[1] - columns[0])
        values = np.full((components, *shape) if components else shape, np.nan)
        tiles_read: list[Tile] = []
        for tile, own_index in self._by_record[key.record]:
            part = tile.area.overlap(wanted)
            if part is None:
                continue
            from_tile = tile.read(reader, own_index, key.further, part)
            place = part.within(wanted)
            so_far = values[..., slice(*place.rows), slice(*place.columns)]
            if tiles_read:
                noise = max(tile.piece.variable.noise(from_tile), self.variable.noise(from_tile))
                if (np.abs(from_tile - so_far) > noise).any():
                    earlier = next(other for other in tiles_read if other.area.overlap(part))
                    raise self._clash(earlier, tile, "they overlap with different values")
            np.copyto(so_far, from_tile, where=np.isnan(so_far))
            tiles_read.append(tile)
        return values

    def gaps(self) -> list[int]:
        """The records that the files do not cover. Files that hold the same thing twice are refused."""
        self._refuse_duplicates()
        is_covered: dict[tuple[Rectangle, ...], bool] = {}  # most records have the same tiles
        gaps = []
        for record, holders in enumerate(self._by_record):
            areas = tuple(holder.tile.area for holder in holders)
            if areas not in is_covered:
                is_covered[areas] = self._is_covered_by(areas)
            if not is_covered[areas]:
                gaps.append(record)
            if len(set(areas)) < len(areas):
                # Stretches of time overlap, as after a restart. Reading one row checks that they agree.
                middle = self.y.size // 2
                self.read(record, (middle, middle + 1), (0, self.x.size))
        return gaps

    def lost_file(self, record: int) -> InputError:
        """The error for one of the `gaps` that nothing else explains."""
        when = f" at {self._records.label(record)}" if self._records.count > 1 else ""
        return InputError(f"the files leave a gap in {self.variable.name}{when}. One of them is missing.")

    def is_absent(self, record: int) -> bool:
        """Whether no file holds this record, and one of them goes from an earlier record straight to a later one."""
        if self._by_record[record]:
            return False
        records_by_tile = [self._records.index[tile.piece] for tile in self._tiles]
        return any(min(records) < record < max(records) for records in records_by_tile if records)

    def is_being_written(self, record: int) -> bool:
        """Whether a file holds this record after earlier ones."""
        return any(holder.own_index > 0 for holder in self._by_record[record])

    def finished(self, count: int) -> int:
        """How many of the first `count` records come before unwritten ones, which end in fill values or in zeros."""
        finished = count
        for tile, last in self._by_record[count - 1]:
            last_written = tile.last_written(last)
            if last_written == last:
                continue
            record_of = {own_index: record for record, own_index in self._records.index[tile.piece].items()}
            if last_written not in record_of:
                raise InputError(f"{tile.piece.container.name} has no time to place its record {last_written} by.")
            finished = min(finished, record_of[last_written] + 1)
        return finished

    def _refuse_duplicates(self) -> None:
        """Refuse two files that hold the same points of the same records."""
        seen: dict[tuple[Rectangle, tuple[int, ...]], Tile] = {}
        for tile in self._tiles:
            content = (tile.area, tuple(self._records.index[tile.piece]))
            if content in seen:
                is_placed = tile.x.coordinate and tile.y.coordinate
                how = "both hold the same points" if is_placed else "no coordinates tell apart their parts"
                clash = self._clash(seen[content], tile, how)
                raise InputError(f"{clash} If they are of different times, add a time to each, or take one at a time.")
            seen[content] = tile

    def _is_covered_by(self, areas: tuple[Rectangle, ...]) -> bool:
        """Whether `areas` leave no point out. Their edges cut the whole into a few patches, which are ticked off."""
        y_edges = sorted({0, self.y.size}.union(*(area.rows for area in areas)))
        x_edges = sorted({0, self.x.size}.union(*(area.columns for area in areas)))
        covered = np.zeros((len(y_edges) - 1, len(x_edges) - 1), bool)
        for (bottom, top), (left, right) in areas:
            covered[y_edges.index(bottom) : y_edges.index(top), x_edges.index(left) : x_edges.index(right)] = True
        return bool(covered.all())

    def _clash(self, a: Tile, b: Tile, how: str) -> InputError:
        return InputError(
            f"{a.piece.container.name} and {b.piece.container.name} clash: {how} of {self.variable.name}."
        )


def refuse_other_levels_or_members(pieces: list[OrientedVariable]) -> None:
    """Files are joined in space and in time alone, and the first one's labels then stand for all."""
    first_labels: dict[str, Array] = {}
    for piece in pieces if len(pieces) > 1 else []:
        container, variable = piece.container, piece.variable
        dimensions = [container.variables[dim] for dim in variable.dims if dim in container.variables]
        for label in [*dimensions, *container.coordinates_of(variable)]:
            is_level_or_member = powers_of(label) == units.PRESSURE or label.text("standard_name") == "realization"
            if not (is_level_or_member and label.is_real and len(label.shape) <= 1):
                continue
            picks = [index for axis, index in variable.picks.items() if variable.dims[axis] in label.dims]
            values = label.read_coordinates().ravel()[picks or slice(None)].astype(np.float32)
            if not np.array_equal(first_labels.setdefault(label.name, values), values):
                raise InputError(
                    f"{variable.name} has another {label.name} in {container.name} than in {pieces[0].container.name}. "
                    "Take one level or member at a time, or join them in one file."
                )


def _axes_of(pieces: list[OrientedVariable], axis: str, role: str, *, by_index: bool) -> list[Axis]:
    """The axis "x" or "y" of each piece."""
    if not by_index:
        return [Axis(piece.size(axis), piece.coordinate(axis, role)) for piece in pieces]
    labels = [piece.labels(axis) for piece in pieces]
    distinct = {each.values.tobytes() for each in labels if each}
    return [
        Axis(piece.size(axis), own if len(distinct) > 1 else None) for piece, own in zip(pieces, labels, strict=True)
    ]


def read_points(
    read: Callable[[Span, Span], Array], whole: Mosaic, rows: Array, columns: Array, components: tuple[int, ...] = ()
) -> Array:
    """The values on these `rows` and `columns` of the `whole`, in any order. Those that it lacks are NaN.

    `read` gives a block. It is asked for each run of rows, across all the columns that lie between those wanted.
    """
    values = np.full((*components, len(rows), len(columns)), np.nan)
    present_rows = np.flatnonzero((rows >= 0) & (rows < whole.y.size))
    present_columns = np.flatnonzero((columns >= 0) & (columns < whole.x.size))
    if not present_columns.size:
        return values
    wanted_columns = columns[present_columns]
    across = (int(wanted_columns.min()), int(wanted_columns.max()) + 1)
    for run in runs_of(rows[present_rows]):
        own_rows = present_rows[run]
        block = read((int(rows[own_rows[0]]), int(rows[own_rows[-1]]) + 1), across)
        values[..., own_rows[:, np.newaxis], present_columns] = block[..., wanted_columns - across[0]]
    return values
