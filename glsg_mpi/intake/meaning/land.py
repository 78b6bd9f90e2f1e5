"""Land that nothing marks but its value: zero, or a fill value that the file does not name."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...runtime.kernels import Array

_CLIFF = 5  # how many times the field's usual bend a jump must be, to be a coast
_LEAST_SHARE_OF_CLIFFS = 0.1  # along the rim of a plateau that is land
_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1)]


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
