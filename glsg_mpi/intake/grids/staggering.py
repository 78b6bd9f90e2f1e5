"""Where a user's velocities lie beside the height, and how they are moved to its points.

They lie on those points, or half a cell away, as on a C-grid or a B-grid.
"""

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...runtime.kernels import Array
from ...variables.frame import Offset
from ..containers.variable import Container
from ..meaning.oriented import OrientedVariable
from ..meaning.positions import Positions, PositionSearch, places_of
from .mosaic import Mosaic

ALONG = {"u": "x", "v": "y"}  # the axis along which a C-grid shifts each velocity
# The shift of a dimension whose name tells its face, for files in which no coordinate does. It is in cells:
# −0.5 for the west or the south face, and 0.5 for the east or the north one. Each key is a regular expression.
_SHIFTS_BY_NAME = {
    r"xi_u|eta_v|[xy]_right": 0.5,
    r"[ij]_g|[xy](f|p1|_faa|_afa|_left)|[xy]_faces.*": -0.5,
}

REACH = 3  # points on each side that go into a midpoint
# The weights of the pairs round a midpoint, from the inside out, for the orders 6, 4 and 2.
_MIDPOINT_WEIGHTS = ((150 / 256, -25 / 256, 3 / 256), (9 / 16, -1 / 16), (1 / 2,))
_MISFIT = 0.15  # of a cell, by which a velocity's coordinates may miss a face or a centre


class Alignment(NamedTuple):
    """Along one axis, which point of a variable goes with a given point of the height."""

    point: int  # its index, counted upward
    offset: float  # how far it lies past the height's point, in cells


def faces_named(u: Offset, v: Offset) -> str | None:
    """The value of the parameter c_grid for velocities with these offsets, or None if they are on no C-grid."""
    if not (u.x and v.y) or u.y or v.x:
        return None
    return ("north" if v.y > 0 else "south") + ("east" if u.x > 0 else "west")


class Staggering:
    """By how many cells the first point of each variable lies past the height's, along x and along y."""

    def __init__(
        self, fields: dict[str, Mosaic], c_grid: str | None, positions: Positions | None, containers: list[Container]
    ) -> None:
        """`c_grid` is the parameter of that name, for data that does not itself say where its velocities lie.

        `positions` are the height's on a grid that is not even, where the velocities may have others of their own.
        """
        self._measured = {
            role: _measured_shifts(fields["h"].first, positions, field.first, role, containers)
            for role, field in fields.items()
            if positions and role != "h"
        }
        self._height = fields["h"]
        self._c_grid = c_grid
        self.is_stated = False  # whether the data does say so
        self._shifts: dict[tuple[str, str], float] = {}
        for role, field in fields.items():
            for name in ("x", "y"):
                self._shifts[role, name] = 0.0 if role == "h" else self._find_shift(field, role, name)

    def alignments(self, role: str, name: str, height_point: int) -> list[Alignment]:
        """The points of a variable that could go with one of the height, along the axis `name`, the best first.

        A staggered variable has one on either side. The side on which its first point lies is the better.
        """
        shift = self._shifts[role, name]
        if shift % 1 == 0:
            return [Alignment(round(height_point - shift), 0.0)]
        offsets = [0.5, -0.5] if shift > 0 else [-0.5, 0.5]
        return [Alignment(round(height_point + offset - shift), offset) for offset in offsets]

    def _find_shift(self, velocity: Mosaic, role: str, name: str) -> float:
        """What the data says of the shift along the axis `name`, together with what `c_grid` says."""
        stated = _stated_shift(velocity, self._height, name)
        if velocity.axes[name].coordinate is None:
            stated = self._measured.get(role, {}).get(name, stated)
        self._check_fit(velocity, name, stated)
        is_on_faces = stated is not None and stated % 1 != 0
        self.is_stated |= is_on_faces
        if name != ALONG[role]:
            return stated or 0.0

        upper_face = "east" if role == "u" else "north"
        asked_shift = 0.5 if self._c_grid and upper_face in self._c_grid else -0.5
        if stated is not None and is_on_faces:
            faces_were_named = self._c_grid not in (None, "auto")
            if faces_were_named and stated == -asked_shift:
                raise InputError(
                    f"the coordinates of {velocity.variable.name} contradict c_grid = {self._c_grid}. Leave out "
                    "--c-grid, since they say where it lies."
                )
            return stated
        if self._c_grid:
            return (stated or 0.0) + asked_shift
        if stated is None and not _share_dimension(velocity, self._height, name):
            raise InputError(
                f"{velocity.variable.name} has an axis of its own, with no coordinate. If it lies on a C-grid, say on "
                "which faces: --c-grid southwest (MITgcm, Oceananigans) or --c-grid northeast (MOM6, NEMO, ROMS)."
            )
        return stated or 0.0

    def _check_fit(self, velocity: Mosaic, name: str, stated_shift: float | None) -> None:
        """Refuse a velocity that nothing places beside the height along the axis `name`."""
        of_height = self._height.axes[name]
        of_velocity = velocity.axes[name]
        if stated_shift is None and of_velocity.size != of_height.size:
            shapes = f"{velocity.variable.shape} and {self._height.variable.shape}"
            raise InputError(f"the shapes of {velocity.variable.name} and the height do not fit together: {shapes}.")
        tells_direction = of_velocity.coordinate and of_velocity.coordinate.kind != "index"
        if of_height.direction < of_velocity.direction and not tells_direction:
            raise InputError(
                f"the height's {name} runs downward, and {velocity.variable.name} has no coordinate that says so."
            )


def _share_dimension(velocity: Mosaic, height: Mosaic, name: str) -> bool:
    return velocity.first.dim(name) == height.first.dim(name)


def _stated_shift(velocity: Mosaic, height: Mosaic, name: str) -> float | None:
    """The shift along the axis `name` by the surest sign that the data gives, or None if it gives none."""
    # One of our own balance files has it as an attribute.
    if f"{name}_offset" in velocity.variable.attrs and "glsg_file" in velocity.first.container.attrs:
        return velocity.variable.number(f"{name}_offset")

    of_height = height.axes[name]
    extra_points = velocity.axes[name].size - of_height.size
    same_dimension = _share_dimension(velocity, height, name)
    marked_shift = _comodo_shift(velocity, name) - _comodo_shift(height, name)

    by_coordinates = _shift_between_coordinates(velocity, height, name)
    if by_coordinates or (by_coordinates == 0 and not same_dimension and not marked_shift):
        return by_coordinates
    if marked_shift and extra_points == 0:
        return marked_shift * of_height.direction  # it is between the files' first points, and ours count upward
    if marked_shift or abs(extra_points) == 1:  # the outer or the inner faces, whatever the mark's sign
        return -extra_points / 2
    if not same_dimension:
        dimension = velocity.first.variable.dim_name(velocity.first.order[name]).lower()
        for names, shift in _SHIFTS_BY_NAME.items():
            if re.fullmatch(names, dimension):
                return shift * of_height.direction
    return None


def _comodo_shift(field: Mosaic, name: str) -> float:
    """The attribute c_grid_axis_shift of the field's dimension, which xgcm and the COMODO convention use."""
    dimension = field.first.container.variables.get(field.first.dim(name) or "")
    return dimension.number("c_grid_axis_shift") if dimension else 0.0


def _shift_between_coordinates(velocity: Mosaic, height: Mosaic, name: str) -> float | None:
    """The shift by the two variables' own coordinates, or None if they have none that can be compared."""
    of_height = height.axes[name]
    of_velocity = velocity.axes[name]
    if not (of_height.coordinate and of_velocity.coordinate and of_height.step and of_velocity.step):
        return None
    if of_height.coordinate.source is of_velocity.coordinate.source:
        return None

    # Coordinates that only count the points say nothing, unless one of them counts in halves.
    kinds = {of_height.coordinate.kind, of_velocity.coordinate.kind}
    if "index" in kinds:
        differ_by_a_fraction = (of_height.coordinate.values[0] - of_velocity.coordinate.values[0]) % 1 != 0
        if len(kinds) > 1 or not (differ_by_a_fraction or _share_dimension(velocity, height, name)):
            return None

    half_cells = 2 * (of_velocity.least - of_height.least) / abs(of_height.step)
    has_other_spacing = abs(abs(of_velocity.step / of_height.step) - 1) > 1e-3
    if has_other_spacing or abs(half_cells - round(half_cells)) > 0.04:
        raise InputError(f"{velocity.variable.name} and the height lie on different grids in {name}.")
    return round(half_cells) / 2


def _measured_shifts(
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
