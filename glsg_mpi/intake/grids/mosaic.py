"""One variable from the tiles, strips and stretches of time that several files hold of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...runtime.kernels import Array
from ..meaning.axes import Coordinate, OrientedVariable
from .records import Records

Span = tuple[int, int]


@dataclass
class Axis:
    """x or y of one variable. Points are counted in ascending order, whichever way the file runs."""

    size: int
    coordinate: Coordinate | None

    @property
    def step(self) -> float | None:
        """Signed, and in metres if the coordinate is a length."""
        return self.coordinate.step * self.coordinate.metres if self.coordinate else None

    @property
    def least(self) -> float:
        return float(self.coordinate.values.min()) * self.coordinate.metres if self.coordinate else 0.0

    @property
    def direction(self) -> int:
        return -1 if self.step and self.step < 0 else 1

    def place(self, start: int, stop: int) -> slice:
        """Where the points start … stop are in the file."""
        return slice(start, stop) if self.direction > 0 else slice(self.size - stop, self.size - start)


def _joined(parts: list[Axis], name: str, label: str) -> tuple[Axis, list[int]]:
    """The axis of the whole, and each part's first point on it."""
    first = parts[0]
    if not (first.coordinate and first.step and all(part.step for part in parts)):
        if any(part.size != first.size or part.step for part in parts):
            raise InputError(f"the files that hold {label} have no coordinates in {name} to place them by.")
        return first, [0] * len(parts)
    least, step = min(part.least for part in parts), abs(max(parts, key=lambda part: part.size).step or 1)
    starts = [(part.least - least) / step for part in parts]
    for part, start in zip(parts, starts, strict=True):
        if max(abs(start - round(start)), abs(abs(part.step or 0) / step - 1) * part.size) > 0.05:
            raise InputError(f"the files that hold {label} do not lie on one even grid in {name}.")
    places = [round(start) for start in starts]
    size = max(place + part.size for place, part in zip(places, parts, strict=True))
    if size == first.size:
        return first, places
    if size > sum(part.size for part in parts):
        raise InputError(f"the files that hold {label} leave a gap in {name}.")
    values = (least + step * np.arange(size)) / first.coordinate.metres
    for place, part in zip(places, parts, strict=True):  # the files' own values, to the last bit
        assert part.coordinate
        values[place : place + part.size] = np.sort(part.coordinate.values) * (
            part.coordinate.metres / first.coordinate.metres
        )
    return Axis(size, Coordinate(values[:: first.direction], first.coordinate.source)), places


@dataclass(frozen=True, eq=False)
class Tile:
    piece: OrientedVariable
    x: Axis
    y: Axis
    rows: Span  # in the whole
    columns: Span

    def overlap(self, rows: Span, columns: Span) -> tuple[Span, Span] | None:
        y, x = ((max(a[0], b[0]), min(a[1], b[1])) for a, b in ((rows, self.rows), (columns, self.columns)))
        return (y, x) if y[0] < y[1] and x[0] < x[1] else None

    def read(self, index: int, rows: Span, columns: Span) -> Array:
        y = self.y.place(rows[0] - self.rows[0], rows[1] - self.rows[0])
        x = self.x.place(columns[0] - self.columns[0], columns[1] - self.columns[0])
        return self.piece.read(index, y, x)[:: self.y.direction, :: self.x.direction]


class Mosaic:
    def __init__(self, role: str, pieces: list[OrientedVariable], records: Records) -> None:
        self.first, self.item, self._records = pieces[0], pieces[0].item, records
        for piece in pieces:
            if piece.item.text("units") != self.item.text("units"):
                raise InputError(f"{self.item.name} has other units in {piece.container.name} than in the other files.")
        xs, ys = ([Axis(piece.size(axis), piece.coordinate(axis, role)) for piece in pieces] for axis in "xy")
        (self.x, columns), (self.y, rows) = _joined(xs, "x", self.item.name), _joined(ys, "y", self.item.name)
        self._tiles = [
            Tile(piece, x, y, (row, row + y.size), (column, column + x.size))
            for piece, x, y, row, column in zip(pieces, xs, ys, rows, columns, strict=True)
        ]

    @cached_property
    def _by_record(self) -> list[list[tuple[Tile, int]]]:
        """The tiles of each record, and its index in each."""
        found: list[list[tuple[Tile, int]]] = [[] for _ in range(self._records.count)]
        for tile in self._tiles:
            for record, index in self._records.index[tile.piece].items():
                found[record].append((tile, index))
        return found

    def _clash(self, a: Tile, b: Tile, how: str) -> InputError:
        return InputError(f"{a.piece.container.name} and {b.piece.container.name} clash: {how} of {self.item.name}.")

    def gaps(self) -> list[int]:
        """The records that the files do not cover. Files that hold the same thing twice are refused."""
        seen: dict[object, Tile] = {}
        for tile in self._tiles:
            if (
                other := seen.setdefault((tile.rows, tile.columns, *self._records.index[tile.piece]), tile)
            ) is not tile:
                placed = tile.x.coordinate and tile.y.coordinate
                raise self._clash(
                    other, tile, "both hold the same points" if placed else "no coordinates tell apart their parts"
                )
        covered: dict[object, bool] = {}
        found = []
        for record, tiles in enumerate(self._by_record):
            if (places := tuple((tile.rows, tile.columns) for tile, _ in tiles)) not in covered:
                ys, xs = (
                    sorted({0, axis.size, *(e for place in places for e in place[i])})
                    for i, axis in enumerate((self.y, self.x))
                )
                cells = np.zeros((len(ys) - 1, len(xs) - 1), bool)
                for rows, columns in places:
                    cells[slice(*map(ys.index, rows)), slice(*map(xs.index, columns))] = True
                covered[places] = bool(cells.all())
            found += [] if covered[places] else [record]
            if len(set(places)) < len(places):  # stretches of time that overlap, as after a restart
                self.read(record, (self.y.size // 2, self.y.size // 2 + 1), (0, self.x.size))
        return found

    def is_absent(self, record: int) -> bool:
        """Whether each file goes from an earlier record straight to a later one."""
        spans = [(min(own), max(own)) for tile in self._tiles if (own := self._records.index[tile.piece])]
        return not self._by_record[record] and any(first < record < last for first, last in spans)

    def is_being_written(self, record: int) -> bool:
        """Whether a file holds this record after earlier ones."""
        return any(index for _, index in self._by_record[record])

    def finished(self, count: int) -> int:
        """How many of the first `count` records come before those that end in fill values, or in zeros, unwritten."""

        def last_line(tile: Tile, index: int) -> Array:
            piece, block = tile.piece, [slice(size - 1, size) for size in (tile.y.size, tile.x.size)]
            block[piece.order["x"] > piece.order["y"]] = slice(None)
            return piece.read(index, *block).ravel()

        def blank(tile: Tile, index: int) -> str | None:
            line = last_line(tile, index)
            return "fill" if np.isnan(line[-2:]).all() else None if line.any() else "zeros"

        for tile, last in self._by_record[count - 1]:
            index, kind = last, blank(tile, last)
            if kind == "fill" and blank(tile, 0) == kind:  # land, so spare the search
                continue
            while kind and index >= 0 and blank(tile, index) == kind:
                index -= 1
            if 0 <= index < last:  # what is blank in every record is land, or at rest
                count = min(count, next(r for r, own in self._records.index[tile.piece].items() if own == index) + 1)
        return count

    def read(self, record: int, rows: Span, columns: Span) -> Array:
        """A block [y, x] in ascending order, in the file's units. Where files overlap, they must agree."""
        values = np.full((rows[1] - rows[0], columns[1] - columns[0]), np.nan)
        done: list[Tile] = []
        for tile, index in self._by_record[record]:
            if not (part := tile.overlap(rows, columns)):
                continue
            (y0, y1), (x0, x1) = part
            new, old = tile.read(index, *part), values[y0 - rows[0] : y1 - rows[0], x0 - columns[0] : x1 - columns[0]]
            if done and (np.abs(new - old) > max(part.noise(new) for part in (tile.piece.item, self.item))).any():
                raise self._clash(next(t for t in done if t.overlap(*part)), tile, "they overlap with different values")
            np.copyto(old, new, where=np.isnan(old))
            done.append(tile)
        return values
