"""Moves a staggered velocity to the points of the height, on any grid."""

import numpy as np

from ...runtime.kernels import Array
from ..containers.variable import Container
from ..meaning.oriented import OrientedVariable
from ..meaning.positions import Positions, PositionSearch
from .vectors import places_of

REACH = 3  # points on each side that go into a midpoint
# The weights of the pairs round a midpoint, from the inside out, for the orders 6, 4 and 2.
_MIDPOINT_WEIGHTS = ((150 / 256, -25 / 256, 3 / 256), (9 / 16, -1 / 16), (1 / 2,))
_MISFIT = 0.15  # of a cell, by which a velocity's coordinates may miss a face or a centre


def measured_shifts(
    height: OrientedVariable, positions: Positions, velocity: OrientedVariable, role: str, containers: list[Container]
) -> dict[str, float]:
    """By axis, how many cells a point of the `velocity` lies past the height's of the same index.

    It is empty unless the velocity has coordinates of its own, which put it on a face, a corner or a centre.
    """
    search = PositionSearch(velocity, containers, role)
    own = search.on_sphere() if positions.is_sphere else search.lengths()
    if own is None or [each.variable for each in own.stored] == [each.variable for each in positions.stored]:
        return {}
    for share in (0.5, 0.25, 0.75):  # in case of a hole in the coordinates
        row, column = (int(share * (min(height.size(axis), velocity.size(axis)) - 1)) for axis in ("y", "x"))
        block = (slice(row, row + 2), slice(column, column + 2))
        of_height = places_of(*positions.read(height, 0, *block), is_sphere=positions.is_sphere)
        of_velocity = places_of(*own.read(velocity, 0, *block), is_sphere=positions.is_sphere)
        origin = of_height[:, 0, 0]
        steps = np.stack([of_height[:, 1, 0] - origin, of_height[:, 0, 1] - origin], axis=1)
        offset = of_velocity[:, 0, 0] - origin
        if np.isfinite(steps).all() and np.isfinite(offset).all():
            shifts, *_ = np.linalg.lstsq(steps, offset)
            in_halves = np.round(2 * shifts) / 2
            if abs(shifts - in_halves).max() < _MISFIT and abs(in_halves).max() <= REACH:
                return dict(zip(("y", "x"), in_halves.tolist(), strict=True))
    return {}


def midpoints(values: Array, axis: int) -> Array:
    """The values half way between each two of those that have `REACH` − 1 more on both sides along `axis`.

    They are of order 6, and of the highest that fits beside a NaN.
    """
    lines = np.moveaxis(values, axis, 0)
    count = len(lines) - 2 * REACH + 1

    def before(distance: int) -> Array:
        return lines[REACH - distance : REACH - distance + count]

    def after(distance: int) -> Array:
        return lines[REACH - 1 + distance : REACH - 1 + distance + count]

    result = np.where(np.isnan(before(1)), after(1), before(1))
    for weights in reversed(_MIDPOINT_WEIGHTS):
        estimate = sum(weight * (before(k) + after(k)) for k, weight in enumerate(weights, start=1))
        result = np.where(np.isnan(estimate), result, estimate)
    return np.moveaxis(result, 0, axis)
