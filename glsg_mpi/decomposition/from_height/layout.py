"""The dimensions and the coordinates of the user's height, which its flow gets too."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...intake.containers.decoding import FILL_ATTRIBUTES, RANGE_ATTRIBUTES
from ...intake.containers.variable import FileVariable
from ...intake.grids.mosaic import MapKey, runs_of
from ...intake.height_maps import HeightMaps
from ...intake.meaning.companions import Companion, shared_axes
from ...intake.meaning.projection import grid_mapping_of
from ...runtime.kernels import Array
from ...storage.safe.hdf5 import Index, Pieces, plain_attribute
from ...variables.currents_file import CURRENTS
from ...variables.places import places_on
from ...variables.variable import Variable

# Attributes of a coordinate that describe how its own file stored it, or that name what is not taken over.
_NOT_COPIED = {
    *FILL_ATTRIBUTES, *RANGE_ATTRIBUTES, "scale_factor", "add_offset", "bounds", "climatology", "coordinates",
    "formula_terms", "grid_mapping", "CLASS", "NAME", "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST",
}  # fmt: skip


@dataclass(frozen=True)
class Label:
    """A coordinate that is small enough to be held whole."""

    name: str
    dims: tuple[str, ...]
    values: Array
    attrs: dict[str, Any]


@dataclass(frozen=True)
class Mesh:
    """A coordinate that has a value at each point. It is read from a `source`, or is one of the two computed places."""

    name: str
    attrs: dict[str, Any]
    source: Companion | int


class MapLayout:
    """Where each answer goes in an array that is like the height. A dimension on which one index was chosen is gone.

    Attributes
    ----------
    indices : for each axis of the stored height, its indices that get an answer, or the one that was chosen.
    sizes : of the answer's dimensions, by name and in their order.
    """

    def __init__(self, maps: HeightMaps) -> None:
        self._maps = maps
        self._piece = maps.height.first
        stored = self._piece.variable
        order = self._piece.order
        # Files that each have one time, and no dimension for it, get one before all the others.
        self._time_axis = order.get("t", -1 if maps.records.count > 1 else None)

        self.indices: dict[int, Array | int] = {axis: np.arange(size) for axis, size in enumerate(stored.shape)}
        self.indices.update(stored.picks)
        for name, lines, axis in (("y", maps.grid.y, maps.height.y), ("x", maps.grid.x, maps.height.x)):
            self.indices[order[name]] = np.arange(axis.size)[:: axis.direction][lines.answered_points]
        if self._time_axis is not None:
            self.indices[self._time_axis] = (
                maps.chosen_records[0] if maps.names_one_record else np.arange(maps.records.count)
            )
        self._place_of_record = {record: place for place, record in enumerate(maps.chosen_records)}

        usual_names = {axis: name for name, axis in order.items()} | {self._time_axis: "time"}
        self._names = {
            axis: stored.dim_name(axis) if axis >= 0 and stored.dims[axis] else usual_names.get(axis, f"dim_{axis}")
            for axis in sorted(self.indices)
        }
        self._axes = [axis for axis in self._names if not isinstance(self.indices[axis], int)]
        self.sizes = {self._names[axis]: int(np.size(self.indices[axis])) for axis in self._axes}
        if len(self.sizes) < len(self._axes) or self.sizes.keys() & CURRENTS.keys():
            raise InputError(
                f"the dimensions of {stored.name} must have different names, and none of {list(CURRENTS)}."
            )
        self._plane_axes = sorted((order["y"], order["x"]))
        self.labels, self.meshes = self._coordinates()

    # ---- The fields ----

    def pieces(self, key: MapKey | None, rows: slice, values: Array) -> Pieces:
        """The `values` of these rows of cells, for one map. With no `key`, they are for an array of the plane alone."""
        grid = self._maps.grid
        height = self._maps.height
        order = self._piece.order
        cell_of_row = grid.y.answering_cells[:: height.y.direction] - rows.start
        cell_of_column = grid.x.answering_cells[:: height.x.direction]
        place: dict[int, int | slice] = {order["x"]: slice(0, len(cell_of_column))}
        if key:
            place.update(zip(self._piece.further_axes, key.further, strict=True))
        if key and self._time_axis is not None:
            place[self._time_axis] = self._place_of_record[key.record]

        own_rows = np.flatnonzero((cell_of_row >= 0) & (cell_of_row < len(values)))
        pieces: Pieces = []
        for run in runs_of(own_rows):
            place[order["y"]] = slice(int(own_rows[run[0]]), int(own_rows[run[-1]]) + 1)
            block = values[np.ix_(cell_of_row[own_rows[run]], cell_of_column)]
            index: Index = tuple(place.get(axis, 0) for axis in (self._axes if key else self._plane_axes))
            pieces.append((index, block if order["y"] < order["x"] else block.T))
        return pieces

    def attributes_of(self, variable: Variable) -> dict[str, Any]:
        """Those of a variable of the table."""
        attrs = {"long_name": variable.long_name, "units": variable.dimension.si_units, **variable.attrs}
        if self._maps.grid.is_sphere and variable.standard_names:
            attrs["standard_name"] = variable.standard_names["air" if self._maps.is_air else "sea"]
        if self.grid_mapping:
            attrs["grid_mapping"] = self.grid_mapping.name
        return attrs

    # ---- The coordinates ----

    @property
    def mesh_dims(self) -> tuple[str, ...]:
        """The dimensions of the meshes."""
        return tuple(self._names[axis] for axis in (self._axes if self._maps.grid_changes else self._plane_axes))

    def mesh_rows(self, mesh: Mesh, key: MapKey, rows: slice) -> Array:
        """A mesh in these rows of cells. It is collective."""
        grid = self._maps.grid
        with self._maps.source.on_each_rank():
            if isinstance(mesh.source, int):
                computed: Array = grid.coordinates((rows.start, rows.stop))[mesh.source]
                return computed
            return grid.read(mesh.source.as_in_each_file(self._piece), key, (rows.start, rows.stop))

    @property
    def place_attributes(self) -> dict[str, Any]:
        """The attributes of the whole answer that say which coordinates hold its places."""
        x_name, y_name = self._place_names
        plane = "/".join(self._names[axis] for axis in self._plane_axes)  # no name can hold a slash
        surface = "sphere" if self._maps.grid.is_sphere else "plane"
        return {"x_coordinate": x_name, "y_coordinate": y_name, "plane_dimensions": plane, "surface": surface}

    @property
    def grid_mapping(self) -> Label | None:
        mapping = grid_mapping_of(self._piece.variable, [self._piece.container])
        return Label(mapping.short_name, (), np.array(0), _copied_attributes(mapping)) if mapping else None

    def _coordinates(self) -> tuple[list[Label], list[Mesh]]:
        labels = {label.name: label for label in self._times()}
        meshes = {}
        for source in self._coordinate_sources():
            name = source.variable.short_name
            if name in labels or name in meshes or name in CURRENTS:
                continue
            if source.is_mesh(self._piece):
                meshes[name] = Mesh(name, _copied_attributes(source.variable), source)
            elif label := self._label(source):
                labels[name] = label

        positions = self._maps.grid.positions
        self._place_names = [source.variable.short_name for source in positions.stored]
        if not positions.is_as_stored or self.sizes.keys() & meshes.keys():
            self._place_names = []
            meshes = {name: mesh for name, mesh in meshes.items() if name not in self.sizes}
            for which, (name, attrs) in enumerate(places_on(sphere=positions.is_sphere).items()):
                while name in {*labels, *meshes, *self.sizes}:
                    name += "_"
                meshes[name] = Mesh(name, attrs, which)
                self._place_names.append(name)
        return list(labels.values()), list(meshes.values())

    def _coordinate_sources(self) -> Iterator[Companion]:
        """What places the height's points, the variables of its dimensions, and the other coordinates that it lists."""
        yield from self._maps.grid.positions.stored
        stored = self._piece.variable
        listed = stored.text("coordinates").split()
        for variable in self._piece.container.variables.values():
            if variable.name in stored.dims or variable.short_name in listed:
                along = shared_axes(variable, self._piece, in_same_file=True)
                is_small = sum(axis in self._plane_axes for axis in along.values()) < 2
                is_fixed = all(axis in self._plane_axes or variable.shape[own] == 1 for own, axis in along.items())
                if len(along) == len(variable.shape) and (is_small or (is_fixed and variable.is_real)):
                    yield Companion(variable, along, is_coordinate=True)

    def _times(self) -> Iterator[Label]:
        """The times of several files together. Those of one file are copied as any other coordinate is."""
        times = self._maps.records.times
        if times is None or self._time_axis is None or len(self._maps.height.pieces) == 1:
            return
        name = self._names[self._time_axis]
        values = times.values[self.indices[self._time_axis]]
        yield Label(name, (name,) if name in self.sizes else (), values, _copied_attributes(times.source))

    def _label(self, source: Companion) -> Label | None:
        """A coordinate at the indices that get an answer. It is None if it cannot be had for all of the files."""
        variable = source.variable
        height = self._maps.height
        values = _whole_values(variable)
        if len(height.pieces) > 1:
            is_of_time = " since " in variable.text("units") or self._time_axis in source.along.values()
            if is_of_time and self._maps.records.count > 1:
                return None
            for name, axis in (("y", height.y), ("x", height.x)):
                if axis.coordinate and source.spans(self._piece, name):  # so it was joined from tiles
                    values = axis.coordinate.values if axis.coordinate.source.name == variable.name else None
        if values is None:
            return None
        dtype = values.dtype
        for own_axis in reversed(range(len(variable.shape))):
            values = np.take(values, self.indices[source.along[own_axis]] if own_axis in source.along else 0, own_axis)
        dims = [self._names[axis] for _, axis in sorted(source.along.items()) if axis in self._axes]
        return Label(variable.short_name, tuple(dims), np.asarray(values, dtype), _copied_attributes(variable))


def _whole_values(variable: FileVariable) -> Array | None:
    """Whole numbers stay whole, and names stay text. Any other kind gives None."""
    everything = tuple(slice(0, size) for size in variable.shape)
    is_packed = "scale_factor" in variable.attrs or "add_offset" in variable.attrs
    if variable.dtype.kind in "iu" and not is_packed:
        return np.asarray(variable.raw(everything), np.int64)
    if variable.is_real:
        return variable.read_coordinates()
    if variable.dtype.kind not in "OSUT":
        return None
    names = [str(plain_attribute(name)) for name in np.ravel(variable.raw(everything))]
    return np.array(names, object).reshape(variable.shape)


def _copied_attributes(variable: FileVariable) -> dict[str, Any]:
    def is_storable(value: Any) -> bool:
        return isinstance(value, str) or (
            np.ndim(value) < 2 and np.size(value) > 0 and np.asarray(value).dtype.kind in "fiu"
        )

    return {
        name: value
        for name, value in variable.attrs.items()
        if name not in _NOT_COPIED and not name.startswith("_") and is_storable(value)
    }
