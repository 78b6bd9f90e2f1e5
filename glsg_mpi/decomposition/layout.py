"""Where the answer for one map goes among the dimensions of an output, be that a file or a Dataset."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..intake.grids.mosaic import Placement, runs_of
from ..intake.meaning.oriented import OrientedVariable
from ..runtime.kernels import Array
from ..storage.safe.hdf5 import Pieces

# Picks one map out of a field: by dimension, the index of its record, its method, its level or its member.
Position = Mapping[str, int]

_NEW_AXIS = -1  # stands for a dimension of time that the files lack, which comes before all the others


@dataclass(frozen=True)
class Layout:
    """The dimensions of a field. Two of them are the map's, and any number of others may stand anywhere.

    The answers are found on cells that count upward and are each there once. The output has the user's own points,
    which may run downward, begin anywhere round the Earth, or repeat in a halo.
    """

    sizes: dict[str, int]  # of all the dimensions, in their order
    y: str  # the dimension of the rows
    x: str
    cell_of_row: Array  # for each row of the output, the row of cells whose answer it gets
    cell_of_column: Array
    layer: str = ""  # the dimension of the layers, if a map has any
    place_of_layer: Sequence[int] = ()  # the index of each on that, from the top

    @classmethod
    def of_one_map(cls, y: Placement, x: Placement) -> "Layout":
        """That on the dimensions y and x alone."""
        return cls({"y": len(y.in_domain), "x": len(x.in_domain)}, "y", "x", y.in_domain, x.in_domain)

    @property
    def plane(self) -> list[str]:
        """The map's two dimensions, in their order."""
        return [dim for dim in self.sizes if dim in (self.y, self.x)]

    @property
    def points(self) -> int:
        """How many values a field has."""
        return math.prod(self.sizes.values())

    def behind(self, leading: dict[str, int]) -> "Layout":
        """The same, with dimensions of these sizes before its own."""
        own = {dim: size for dim, size in self.sizes.items() if dim not in leading}
        return replace(self, sizes=leading | own)

    def only(self, dims: Container[str]) -> "Layout":
        """The same, with none but these `dims` besides the map's."""
        return replace(self, sizes={dim: size for dim, size in self.sizes.items() if dim in dims or dim in self.plane})

    def in_layers(self, dim: str, places: Array) -> "Layout":
        """The same for maps that are [layer, y, x]. The dimension `dim` comes right before the map's."""
        sizes = list(self.sizes.items())
        sizes.insert(list(self.sizes).index(self.plane[0]), (dim, len(places)))
        return replace(self, sizes=dict(sizes), layer=dim, place_of_layer=places.tolist())

    def pieces(self, position: Position, cells: slice, values: Array) -> Pieces:
        """Where the `values` of these rows of `cells` go. Along a dimension that `position` lacks, the index is 0."""
        if not self.layer:
            return self._pieces_of_a_map(position, cells, values)
        pieces: Pieces = []
        for place, of_layer in zip(self.place_of_layer, values, strict=True):
            pieces += self._pieces_of_a_map({**position, self.layer: place}, cells, of_layer)
        return pieces

    def _pieces_of_a_map(self, position: Position, cells: slice, values: Array) -> Pieces:
        own_rows = np.flatnonzero((cells.start <= self.cell_of_row) & (self.cell_of_row < cells.stop))
        pieces: Pieces = []
        for run in runs_of(own_rows):
            rows = own_rows[run]
            place: dict[str, int | slice] = dict(position)
            place[self.y] = slice(int(rows[0]), int(rows[-1]) + 1)
            place[self.x] = slice(0, len(self.cell_of_column))
            index = tuple(place.get(dim, 0) for dim in self.sizes)
            block = values[np.ix_(self.cell_of_row[rows] - cells.start, self.cell_of_column)]
            pieces.append((index, block if self.plane[0] == self.y else block.T))
        return pieces


class AnsweredPart:
    """The part of a user's variable that gets an answer. An axis is given by its place in the stored variable.

    Attributes
    ----------
    indices : by axis, its indices that get an answer, or the one that was chosen.
    time_axis : that of the records, or None.
    names : by axis, its dimension.
    axes : those that the answer has. One on which a single index was chosen is gone.
    layout : that of a field with those axes.
    """

    def __init__(
        self,
        stored: OrientedVariable,
        y: Placement,
        x: Placement,
        records: list[int] | int | None,
        dims: Sequence[str] | None = None,
    ) -> None:
        """`records` are the indices along time, or None if it has no such axis. `dims` overrules the file's names."""
        self._stored = stored
        self.indices: dict[int, Array | int] = dict(enumerate(map(np.arange, stored.variable.shape)))
        self.indices.update(stored.variable.picks)
        self.indices[stored.order["y"]] = y.in_file
        self.indices[stored.order["x"]] = x.in_file
        self.time_axis = None
        if records is not None:
            self.time_axis = stored.order.get("t", _NEW_AXIS)
            self.indices[self.time_axis] = records if isinstance(records, int) else np.array(records)

        self.names = {axis: dims[axis] if dims else self._name_of(axis) for axis in sorted(self.indices)}
        self.axes = [axis for axis in self.names if not isinstance(self.indices[axis], int)]
        sizes = {self.names[axis]: int(np.size(self.indices[axis])) for axis in self.axes}
        y_dim = self.names[stored.order["y"]]
        x_dim = self.names[stored.order["x"]]
        self.layout = Layout(sizes, y_dim, x_dim, y.in_domain, x.in_domain)

    def _name_of(self, axis: int) -> str:
        stored = self._stored
        if axis != _NEW_AXIS and stored.variable.dims[axis]:
            return stored.variable.dim_name(axis)
        usual_names = {stored.order["y"]: "y", stored.order["x"]: "x", self.time_axis: "time"}
        return usual_names.get(axis, f"dim_{axis}")

    @property
    def time_dim(self) -> str | None:
        """The dimension along which the answer has the records, unless it has just one and no such dimension."""
        return self.names[self.time_axis] if self.time_axis in self.axes else None

    def cut(self, values: Array, along: dict[int, int]) -> tuple[tuple[str, ...], Array]:
        """The dimensions and the values of a coordinate, at the indices that get an answer.

        `along` has the variable's axis for each of the coordinate's own. Any other has one point, and is dropped.
        """
        cut_values = values
        for own_axis in reversed(range(values.ndim)):
            cut_values = np.take(cut_values, self.indices[along[own_axis]] if own_axis in along else 0, own_axis)
        dims = tuple(self.names[axis] for _, axis in sorted(along.items()) if axis in self.axes)
        return dims, np.asarray(cut_values, values.dtype)

    def coordinates_in(self, given: xr.DataArray) -> xr.Coordinates:
        """The same for all the coordinates of the variable, if the user has `given` it in memory."""
        chosen = {given.dims[axis]: indices for axis, indices in self.indices.items()}
        return given.coords.to_dataset().isel(chosen, missing_dims="ignore").coords
