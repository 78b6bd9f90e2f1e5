"""The dimension along which an answer has its layers.

A file calls it `layer`, and counts from 1 at the top. A Dataset keeps the input's own, so that its parts can be taken
from the input as they are.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ..diagnostics import Measurement
from ..intake.meaning.oriented import OrientedVariable
from ..intake.user_data import UserData
from ..runtime.kernels import Array
from ..variables.flow import LAYER
from ..variables.layers import LAYER_NUMBER
from ..variables.variable import Variable
from .layout import Layout
from .writer import Item, whole


@dataclass(frozen=True)
class LayerDimension:
    """`places` has the index of each layer, from the top. `coordinates` are those of a Dataset's own dimension."""

    name: str
    places: Array
    coordinates: dict[Any, xr.Variable] = field(default_factory=dict)

    @classmethod
    def of(cls, data: UserData, given: xr.Dataset | None = None) -> "LayerDimension":
        """That of a file, or of the answer to the Dataset that was `given`. Without layers it has no places."""
        axes = data.layer_axes
        from_the_top = np.arange(axes.count if axes else 0)
        if not axes or given is None:
            return cls(LAYER.name, from_the_top)
        for role in reversed(data.roles):  # the velocities first, since the height may lie on the interfaces
            axis = axes.axis(role)
            if axis is not None and axes.size(role) == axes.count:
                variable = given[data.variable(role).name]
                name = variable.dims[axis]
                places = from_the_top if axes.is_from_the_top(role) else from_the_top[::-1]
                coordinates = {key: each.variable for key, each in variable.coords.items() if each.dims == (name,)}
                coordinates[LAYER_NUMBER] = xr.Variable(name, places + 1, {"long_name": LAYER.long_name, "units": "1"})
                return cls(str(name), places, coordinates)
        return cls(LAYER.name, from_the_top)

    def layout_for(self, rows: Array, of_one_layer: Layout) -> Layout:
        """That of a field with these `rows`, which are [layer, y, x], or for the terrain and one layer [y, x]."""
        return of_one_layer.in_layers(self.name, self.places) if rows.ndim == 3 else of_one_layer

    def items(
        self, stratification: Iterable[Measurement], attrs_of: Callable[[Variable], dict[str, Any]]
    ) -> Iterator[Item]:
        """Those of the layers at rest and their vertical modes."""
        for each in stratification:
            variable, values = each.variable, np.asarray(each.value)
            if variable.name == LAYER.name and self.coordinates:
                continue
            dims = [self.name if dim == LAYER.name else dim for dim in variable.dims]
            in_order = values[self.places] if LAYER.name in variable.dims else values
            yield whole(variable.name, dims, in_order, attrs_of(variable))


def one_level_of(data: UserData, role: str) -> OrientedVariable:
    """The variable in this role as its first file has it, without the dimension of any layers or interfaces."""
    first = data.fields[role].first
    return first.narrowed(data.levels(role)[0])


def without_levels(given: xr.DataArray, data: UserData, role: str) -> xr.DataArray:
    """That variable as it was `given` in memory, without the coordinates along that dimension."""
    axis = data.layer_axes.axis(role) if data.layer_axes else None
    if axis is None:
        return given
    return given.drop_vars([name for name, each in given.coords.items() if given.dims[axis] in each.dims])


def names_along_levels(data: UserData, role: str) -> set[str]:
    """The names of the variables in its first file that lie along that dimension."""
    axis = data.layer_axes.axis(role) if data.layer_axes else None
    if axis is None:
        return set()
    first = data.fields[role].first
    dim = first.variable.dims[axis]
    return {variable.short_name for variable in first.container.variables.values() if dim in variable.dims}
