"""The dimensions of the user's height, and where each answer goes in an array that has them."""

import numpy as np

from ...errors import InputError
from ...intake.domains.height_maps import HeightMaps
from ...intake.grids.mosaic import MapKey, runs_of
from ...runtime.kernels import Array
from ...storage.safe.hdf5 import Index, Pieces
from ...variables.currents_file import CURRENTS

_NEW_AXIS = -1  # stands for a dimension of time that the files lack, which comes before all the others


class MapLayout:
    """An axis is given by its place in the stored height. One on which a single index was chosen is gone.

    Attributes
    ----------
    indices : by axis, its indices that get an answer, or the one that was chosen.
    names : by axis, its dimension.
    mesh_axes : those of the coordinates that have a value at each point.
    sizes : of the answer's dimensions, by name and in their order.
    """

    def __init__(self, maps: HeightMaps) -> None:
        self._maps = maps
        self._piece = maps.height.first
        order = self._piece.order
        self.time_axis = order.get("t", _NEW_AXIS if maps.records.count > 1 else None)
        self._place_of_record = {record: place for place, record in enumerate(maps.chosen_records)}
        self.indices = self._find_indices()
        self.names = {axis: self._name_of(axis) for axis in sorted(self.indices)}

        self._axes = [axis for axis in self.names if not isinstance(self.indices[axis], int)]
        self.mesh_axes = [axis for axis in self._axes if axis in {order["y"], order["x"], *maps.axes_of_grids}]
        self.sizes = {self.names[axis]: int(np.size(self.indices[axis])) for axis in self._axes}
        self.plane_dims = tuple(self.names[axis] for axis in sorted((order["y"], order["x"])))
        if len(self.sizes) < len(self._axes) or self.sizes.keys() & CURRENTS.keys():
            name = self._piece.variable.name
            raise InputError(f"the dimensions of {name} must have different names, and none of {list(CURRENTS)}.")

    def _find_indices(self) -> dict[int, Array | int]:
        maps = self._maps
        stored = self._piece.variable
        indices: dict[int, Array | int] = {axis: np.arange(size) for axis, size in enumerate(stored.shape)}
        indices.update(stored.picks)
        for name, lines, axis in (("y", maps.grid.y, maps.height.y), ("x", maps.grid.x, maps.height.x)):
            indices[self._piece.order[name]] = lines.placement(axis.size, axis.direction).in_file
        if self.time_axis is not None:
            indices[self.time_axis] = maps.chosen_records[0] if maps.names_one_record else np.array(maps.chosen_records)
        return indices

    def _name_of(self, axis: int) -> str:
        stored = self._piece.variable
        if axis != _NEW_AXIS and stored.dims[axis]:
            return stored.dim_name(axis)
        usual_names = {self._piece.order["y"]: "y", self._piece.order["x"]: "x", self.time_axis: "time"}
        return usual_names.get(axis, f"dim_{axis}")

    def pieces(self, key: MapKey, rows: slice, values: Array, *, of_mesh: bool = False) -> Pieces:
        """The `values` of these rows of cells, for one map. A mesh has only the axes `mesh_axes`."""
        grid = self._maps.grid
        height = self._maps.height
        order = self._piece.order
        cell_of_row = grid.y.placement(height.y.size, height.y.direction).in_domain - rows.start
        cell_of_column = grid.x.placement(height.x.size, height.x.direction).in_domain
        place: dict[int, int | slice] = {order["x"]: slice(0, len(cell_of_column))}
        place.update(zip(self._piece.further_axes, key.further, strict=True))
        if self.time_axis is not None:
            place[self.time_axis] = self._place_of_record[key.record]

        own_rows = np.flatnonzero((cell_of_row >= 0) & (cell_of_row < len(values)))
        pieces: Pieces = []
        for run in runs_of(own_rows):
            place[order["y"]] = slice(int(own_rows[run[0]]), int(own_rows[run[-1]]) + 1)
            block = values[np.ix_(cell_of_row[own_rows[run]], cell_of_column)]
            index: Index = tuple(place.get(axis, 0) for axis in (self.mesh_axes if of_mesh else self._axes))
            pieces.append((index, block if order["y"] < order["x"] else block.T))
        return pieces

    def cut(self, values: Array, along: dict[int, int]) -> tuple[tuple[str, ...], Array]:
        """The dimensions and the values of a coordinate, at the indices that get an answer.

        `along` has the height's axis for each of its own. Any other has one point, and is dropped.
        """
        cut_values = values
        for own_axis in reversed(range(values.ndim)):
            cut_values = np.take(cut_values, self.indices[along[own_axis]] if own_axis in along else 0, own_axis)
        dims = tuple(self.names[axis] for _, axis in sorted(along.items()) if axis in self._axes)
        return dims, np.asarray(cut_values, values.dtype)
