"""Tells the sea from the land in a user's height, by all the ways in which files mark it."""

import functools

import numpy as np

from ...parameters.parsing import shown
from ...runtime.feedback import warn
from ...runtime.kernels import Array
from ..grids.mosaic import MapKey, Mosaic, Span
from ..meaning.land import fill_values_in, has_fill_value
from ..meaning.masks import LandMarks
from ..meaning.oriented import OrientedVariable
from ..meaning.quantities import is_thickness
from ..meaning.surface import is_in_air
from ..source import Source

_ROWS_A_BAND = 128  # in which a fill value is looked for. The bands are the same on any number of ranks


class Sea:
    """Gives a `height` with NaN on land. Making it is collective, and so is `survey`, which must come before `read`."""

    def __init__(self, source: Source, height: Mosaic, *, on_sphere: bool) -> None:
        self._source = source
        self._height = height
        with source.on_each_rank():
            self.is_air = is_in_air(height.first, on_sphere=on_sphere)
        self._marks_of = functools.cache(self._find_marks)
        self._fill_values: dict[MapKey, set[float]] = {}

    def _find_marks(self, piece: OrientedVariable) -> LandMarks:
        return LandMarks(piece, self._source.containers, rises_from_rest=not is_thickness(piece.variable))

    def _unmarked(self, piece: OrientedVariable, record: int, rows: slice, columns: slice) -> Array:
        if self.is_air:  # which blows over the land too
            return piece.read(record, rows, columns)
        return self._marks_of(piece.whole).without_land(piece, record, rows, columns)

    def survey(self, key: MapKey) -> None:
        """Find the fill values that one map does not name. It is collective."""
        comm = self._source.comm
        ny = self._height.y.size
        fills = set()
        with self._source.on_each_rank():
            for start in range(0, ny, _ROWS_A_BAND)[comm.rank :: comm.size]:
                rows = (max(start - 2, 0), min(start + _ROWS_A_BAND + 2, ny))
                fills |= fill_values_in(self._height.read_with(self._unmarked, key, rows, (0, self._height.x.size)))
        fills = fills.union(*comm.allgather(fills))
        if fills:
            self._fill_values[key] = fills

    def read(self, key: MapKey, rows: Span, columns: Span) -> Array:
        """A block of the height, in the file's units. One rank may read it alone."""
        if key not in self._fill_values:
            return self._height.read_with(self._unmarked, key, rows, columns)
        # Whether a point is at a cliff depends on its neighbours.
        start, stop = max(rows[0] - 2, 0), min(rows[1] + 2, self._height.y.size)
        values = self._height.read_with(self._unmarked, key, (start, stop), (0, self._height.x.size))
        for fill in sorted(self._fill_values[key], key=abs, reverse=True):
            values[has_fill_value(values, fill)] = np.nan
        return values[rows[0] - start : rows[1] - start, slice(*columns)]

    def in_words(self, key: MapKey) -> list[str]:
        """What was taken to mark the land, besides missing values, as phrases."""
        names = [] if self.is_air else self._marks_of(self._height.first).names
        fills = [f"the value {fill:g}" for fill in sorted(self._fill_values.get(key, ()))]
        return [f"land by {' and '.join([*names, *fills])}"] if names or fills else []

    def warn_of_unclear_masks(self) -> None:
        """Name the masks that were not heeded, since nothing tells which of their values is land. It is collective."""
        with self._source.on_each_rank():
            names = [] if self.is_air else self._marks_of(self._height.first).unclear
        if names:
            warn(self._source.comm, f"{shown(names)} may mark land, but does not say which part. Set the land to NaN.")
