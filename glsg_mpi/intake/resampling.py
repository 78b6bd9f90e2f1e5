"""Decides whether data must be resampled before it can be balanced, since its own grid is not even."""

import numpy as np

from ..parameters.config import FileBalancing
from .grids.usergrid import orient_height
from .meaning.coordinates import Coordinate, UnevenGridError
from .meaning.oriented import OrientedVariable
from .meaning.positions import Positions, PositionSearch
from .source import Source

_AGREEMENT = 0.02  # of a step, within which a mesh is the same as two even axes


def uneven_positions(source: Source, options: FileBalancing, *, has_f: bool) -> Positions | None:
    """Where the points of the height lie, unless its own axes will do. It is collective.

    `has_f` says that f or ε is given or stated, which makes a plane of a file that has lengths beside its longitudes.
    """
    if options.length:
        return None
    with source.on_each_rank():
        height = orient_height(source.containers, options)
        search = PositionSearch(height, source.containers)
        own = [_own_coordinate(height, axis) for axis in ("x", "y")]
        is_in_degrees = all(coordinate and coordinate.kind == "degrees" for coordinate in own)
        is_even = all(coordinate and _is_even(coordinate) for coordinate in own)

        on_sphere = search.on_sphere() if is_in_degrees or not has_f else None
        if on_sphere:
            return None if is_in_degrees and is_even and _agree(on_sphere, height, own) else on_sphere
        is_open = options.edges == "open" or options.region
        is_physical = options.g or (has_f and not options.eps)
        return search.lengths() if is_open and is_physical and not (is_even and has_f) else None


def _own_coordinate(height: OrientedVariable, axis: str) -> Coordinate | None:
    try:
        return height.coordinate(axis, "h")
    except UnevenGridError:
        return None


def _is_even(coordinate: Coordinate) -> bool:
    try:
        return bool(coordinate.step) and not coordinate.is_curved
    except UnevenGridError:
        return False


def _agree(positions: Positions, height: OrientedVariable, own: list[Coordinate | None]) -> bool:
    """Whether the true longitudes and latitudes are those of the axes, on the first, the middle and the last row."""
    x, y = own
    assert x and y
    for row in (0, height.size("y") // 2, height.size("y") - 1):
        longitude, latitude = positions.read(height, 0, slice(row, row + 1), slice(None))
        east_of_axis = (longitude - x.values + 180) % 360 - 180
        north_of_axis = latitude - y.values[row]
        if (np.fmax(abs(east_of_axis / x.step), abs(north_of_axis / y.step)) > _AGREEMENT).any():
            return False
    return True
