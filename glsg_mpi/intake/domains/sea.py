"""Tells the sea from the land in a user's height, by all the ways in which files mark it.

`meaning/masks.py` finds the land that another variable marks. The functions here find that which nothing marks but its
value: zero, or a fill value that the file does not name.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...parameters import earth
from ...parameters.parsing import shown
from ...runtime.feedback import warn
from ...runtime.kernels import Array
from ..grids.mosaic import MapKey, Mosaic, Span
from ..meaning import known_names
from ..meaning.masks import LandMarks
from ..meaning.oriented import OrientedVariable
from ..meaning.quantities import is_described_as, is_displacement, is_thickness, medium_of
from ..source import Source

_ROWS_A_BAND = 128  # in which a fill value is looked for. The bands are the same on any number of ranks

# For a height that only its values tell from the sea's.
_LOWEST_LEVEL_IN_AIR = 500.0  # metres
_HIGHEST_GEOPOTENTIAL_AT_SEA = earth.GRAVITY * 10.0

_CLIFF = 5  # how many times the field's usual bend a jump must be, to be a coast
_LEAST_SHARE_OF_CLIFFS = 0.1  # along the rim of a plateau that is land
_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1)]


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


def is_in_air(height: OrientedVariable, *, on_sphere: bool) -> bool:
    """Whether a height is the atmosphere's. Where the file does not say, the size of its values tells."""
    variable = height.variable
    medium = medium_of({"h": variable})
    has_name_of_air = on_sphere and variable.short_name.lower() in known_names.NAMES_IN_AIR
    is_said_to_be_sea = is_displacement(variable) or is_described_as(variable, "thickness|sea|ocean|water")
    if medium == "air" or (medium == "sea" and (is_said_to_be_sea or not has_name_of_air)):
        return medium == "air"
    middle = height.size("y") // 2
    row = height.read(0, slice(middle, middle + 1), slice(None))
    return bool((abs(row) > (_LOWEST_LEVEL_IN_AIR if medium else _HIGHEST_GEOPOTENTIAL_AT_SEA)).any())


class _Rim(NamedTuple):
    """Of the points that have one value, those that have sea beside them, and those of them that are at a cliff."""

    is_coast: Array
    is_cliff: Array


def _rim_of(values: Array, fill: float) -> _Rim:
    """A point is at a cliff if the field would miss its value from every side on which there is sea."""
    is_fill = values == fill
    sea = np.pad(np.where(is_fill, np.nan, values - fill), 2, constant_values=np.nan)
    bends = np.concatenate([np.diff(sea, 2, axis).ravel() for axis in (0, 1)])
    usual_bend = np.sqrt(np.nansum(bends**2) / max(np.isfinite(bends).sum(), 1))

    rows, columns = np.argwhere(is_fill).T + 2

    def neighbours(cells: int) -> Array:
        """The sea so many cells from each point, as [side, point]."""
        return np.array([sea[rows + cells * up, columns + cells * right] for up, right in _SIDES])

    near = neighbours(1)
    far = neighbours(2)
    # How far from the value the sea would arrive, if it went on in a straight line, less one cell's change.
    miss = np.full(values.shape, np.nan)
    miss[is_fill] = np.fmin.reduce(abs(2 * near - far) - abs(near - far))
    return _Rim(is_coast=np.isfinite(miss), is_cliff=miss > _CLIFF * usual_bend)


def written_as_zeros(values: Array) -> Array:
    """Where a window of a displacement has land that its model wrote as zeros.

    The sea may be at zero too. So the zeros count as land, all of them, only if one of them is at a cliff.
    """
    zeros: Array = values == 0
    return zeros if zeros.any() and _rim_of(values, 0.0).is_cliff.any() else np.zeros_like(zeros)


def _in_plateau(is_fill: Array) -> Array:
    """The points that lie in a block of 2 × 2 such points."""
    in_plateau: Array = ndimage.binary_opening(is_fill, np.ones((2, 2)))
    return in_plateau


def fill_values_in(values: Array) -> set[float]:
    """The values that stand for land in a block of a height. The sea itself may be flat, but has no cliffs."""
    known = values[np.isfinite(values)]
    if not known.size:
        return set()
    fills = set()
    for extreme in (known.min(), known.max()):
        others = known[known != extreme]
        if others.size and abs(extreme - others.mean()) > _CLIFF * np.ptp(others) > 0:
            fills.add(float(extreme))

    corner = values[:-1, :-1]
    flat, counts = np.unique(corner[(corner == values[1:, :-1]) & (corner == values[:-1, 1:])], return_counts=True)
    suspects = {float(flat[counts.argmax()])} if flat.size else set()
    for suspect in (suspects | {0.0}) - fills:
        others = known[known != suspect]
        if others.size in (0, known.size) or np.ptp(others) == 0:
            continue
        rim = _rim_of(values, suspect)
        in_plateau = _in_plateau(values == suspect)
        judged, least_share = (in_plateau, _LEAST_SHARE_OF_CLIFFS) if in_plateau.any() else (rim.is_coast, 0.5)
        if rim.is_cliff[judged].sum() > least_share * rim.is_coast[judged].sum():
            fills.add(suspect)
    return fills


def has_fill_value(values: Array, fill: float) -> Array:
    """Where `values` has land that is written as `fill`. A point at sea may have that value too, if it was rounded."""
    is_fill: Array = values == fill
    if not is_fill.any():
        return is_fill
    rim = _rim_of(values, fill)
    is_lone_point_at_sea = (
        rim.is_coast & ~rim.is_cliff & ~ndimage.binary_dilation(_in_plateau(is_fill), np.ones((3, 3)))
    )
    is_land: Array = is_fill & ~is_lone_point_at_sea
    return is_land
