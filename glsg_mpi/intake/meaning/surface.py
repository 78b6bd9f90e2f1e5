"""Finds the height whose slope drives a flow: a sea level, or the height of a surface of constant pressure."""

import math

import numpy as np

from ...errors import InputError
from ...parameters.constants import MAX_N
from ...parameters.reading import Reading
from ...runtime.kernels import Array
from ..containers.variable import Container, FileVariable
from . import known_names
from .axes import other_axes, role_of, space_axes, x_comes_first
from .field_index import FieldIndex, VariableInFiles
from .height import HeightSearch
from .oriented import OrientedVariable, oriented
from .positions import angle_axis
from .quantities import is_thickness

_LEAST_POINTS = 4

# The sea's own level spans a few metres, and the geoid's tens. All are in metres.
_WIDEST_SEA = 10.0
_FAR_FROM_ZERO = 5.0
_STEEPEST_SEA = 5e-6  # the span of a whole map over its width
_HIGHEST_GEOID = 110.0


class SurfaceSearch(HeightSearch):
    """Prefers the level of the surface to the thickness of a layer, which is only the same over flat ground."""

    _how_to_override = " If it is right as it is, say --as-is."

    def __init__(self, index: FieldIndex, *, as_is: bool) -> None:
        """With `as_is`, a geopotential is taken on whatever surface it lies."""
        super().__init__(index, velocities=[])
        self._as_is = as_is

    def _other_surface(self, field: VariableInFiles) -> str | None:
        return None if self._as_is else super()._other_surface(field)

    def _candidates_best_first(self) -> list[list[VariableInFiles]]:
        index = self._index
        _, *others = super()._candidates_best_first()
        ranked = [index.named(known_names.DISPLACEMENTS), *others]
        surfaces = [[field for field in fields if not is_thickness(field.variable)] for fields in ranked]
        return [*surfaces, index.named(known_names.THICKNESSES), *ranked]


def find_map_axes(container: Container, field: FileVariable, options: Reading) -> OrientedVariable:
    """Orient a field that may have any number of further axes, such as levels and members."""
    further = other_axes(container, field)
    plane = _axes_of_mesh(container, field) or [axis for axis in space_axes(container, field) if axis not in further]
    sizes = [field.shape[axis] for axis in plane]
    if len(plane) != 2 or 0 in field.shape or not _LEAST_POINTS <= min(sizes) <= max(sizes) <= 2 * MAX_N:
        raise InputError(
            f"{field.name} has the shape {field.shape}. It must be a map, with {_LEAST_POINTS} to {2 * MAX_N} points "
            "along x and along y."
        )
    x_is_first = options.axes == "xy" if options.axes else x_comes_first(container, field, *plane)
    return oriented(container, field, plane, x_is_first=x_is_first)


def _axes_of_mesh(container: Container, field: FileVariable) -> list[int]:
    """The field's two axes along which a longitude has a value for each point, whatever they are called."""
    for variable in container.variables.values():
        sizes = {dim: size for dim, size in zip(variable.dims, variable.shape, strict=True) if size > 1}
        dims = list(sizes)
        if len(dims) > 2:  # as with the faces of a cubed sphere, or a nest that moves
            dims = sorted((dim for dim in dims if role_of(container, dim) != "t"), key=sizes.__getitem__)[-2:]
        if len(dims) == 2 and all(dim and dim in field.dims for dim in dims) and angle_axis(variable) == "x":
            return sorted(field.dims.index(dim) for dim in dims)
    return []


def objection_to_sea_level(sample: Array, width: float) -> str | None:
    """Why a `sample` of heights in metres, from a map so many metres wide, is no level of the sea above the geoid."""
    low, middle, high = np.percentile(sample, [0.5, 50, 99.5])
    span = high - low
    is_steep = span > _STEEPEST_SEA * width
    if span <= _WIDEST_SEA and not (is_steep and abs(middle) > _FAR_FROM_ZERO):
        return None
    extent = f"runs from {low:.3g} to {high:.3g} m, and the sea's own level stays within a few metres of zero"
    if abs(middle) > _HIGHEST_GEOID or span > 2 * _HIGHEST_GEOID:
        return (
            f"{extent}. That is too much even for the geoid. Check its units: a height in the atmosphere needs gpm, or "
            "the standard name geopotential_height"
        )
    return f"{extent}. So it seems to hold the geoid, whose slopes drive no current. Subtract a geoid first"


def is_far_from_zero(sample: Array) -> bool:
    """Whether a sea level in metres has a datum of its own, or has drifted. It may also be the geoid of a small map."""
    return math.fabs(np.median(sample)) > _FAR_FROM_ZERO
