"""The coordinates that the flow takes over from the user's height, and those that it gets to place its points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...intake.containers.variable import FileVariable
from ...intake.domains.height_maps import HeightMaps
from ...intake.grids.mosaic import MapKey
from ...intake.meaning.companions import Companion, shared_axes
from ...intake.meaning.projection import grid_mapping_of, is_unprojected
from ...runtime.kernels import Array
from ...storage.netcdf_rules import ENCODING_ATTRIBUTES, is_packed
from ...storage.safe.hdf5 import plain_attribute
from ...variables.currents_file import CURRENTS
from ...variables.places import places_on
from ...variables.variable import Variable
from .layout import MapLayout

# Attributes of a coordinate that describe how its own file stored it, or that name what is not taken over.
_NOT_COPIED = {
    *ENCODING_ATTRIBUTES, "bounds", "climatology", "coordinates", "formula_terms", "grid_mapping",
    "CLASS", "NAME", "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST",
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


class MapCoordinates:
    """They are on the dimensions of the `layout`.

    Attributes
    ----------
    labels, meshes : the small coordinates, and those with a value at each point.
    grid_mapping : the description of the input's projection, if it has one.
    """

    def __init__(self, maps: HeightMaps, layout: MapLayout) -> None:
        self._maps = maps
        self._layout = layout
        self._piece = maps.height.first
        self.labels = list(self._joined_times())
        self.meshes: list[Mesh] = []
        for source in self._sources():
            self._take_over(source)
        self._place_names = self._stored_places() or self._add_computed_places()

        mapping = grid_mapping_of(self._piece.variable, [self._piece.container])
        self.grid_mapping = None
        if mapping and not is_unprojected(mapping):
            self.grid_mapping = Label(mapping.short_name, (), np.array(0), _copied_attributes(mapping))

    @property
    def names(self) -> list[str]:
        return [label.name for label in self.labels] + [mesh.name for mesh in self.meshes]

    @property
    def mesh_dims(self) -> tuple[str, ...]:
        return tuple(self._layout.names[axis] for axis in self._layout.mesh_axes)

    def mesh_rows(self, mesh: Mesh, key: MapKey, rows: slice) -> Array:
        """A mesh in these rows of cells. It is collective."""
        grid = self._maps.grid
        with self._maps.source.on_each_rank():
            if isinstance(mesh.source, int):
                computed: Array = grid.coordinates((rows.start, rows.stop))[mesh.source]
                return computed
            return grid.read(mesh.source.as_in_each_file(self._piece), key, (rows.start, rows.stop))

    def attributes_of(self, variable: Variable) -> dict[str, Any]:
        """Those of a variable of the table, some of which depend on where it lies."""
        attrs = {"long_name": variable.long_name, "units": variable.dimension.si_units, **variable.attrs}
        if self._maps.grid.is_sphere and variable.standard_names:
            attrs["standard_name"] = variable.standard_names["air" if self._maps.is_air else "sea"]
        if self.grid_mapping:
            attrs["grid_mapping"] = self.grid_mapping.name
        return attrs

    @property
    def place_attributes(self) -> dict[str, Any]:
        """The attributes of the whole answer that say which coordinates hold its places."""
        x_name, y_name = self._place_names
        return {
            "x_coordinate": x_name,
            "y_coordinate": y_name,
            "plane_dimensions": "/".join(self._layout.plane_dims),  # no name can hold a slash
            "surface": "sphere" if self._maps.grid.is_sphere else "plane",
        }

    def _joined_times(self) -> Iterator[Label]:
        """The times of several files together. Those of one file are taken over as any other coordinate is."""
        layout = self._layout
        times = self._maps.records.times
        if times is None or layout.time_axis is None or len(self._maps.height.pieces) == 1:
            return
        name = layout.names[layout.time_axis]
        values = times.values[layout.indices[layout.time_axis]]
        yield Label(name, (name,) if name in layout.sizes else (), values, _copied_attributes(times.source))

    def _sources(self) -> Iterator[Companion]:
        """What places the height's points, the variables of its dimensions, and the other coordinates that it lists."""
        yield from self._maps.grid.positions.stored
        stored = self._piece.variable
        listed = stored.text("coordinates").split()
        for variable in self._piece.container.variables.values():
            if variable.name not in stored.dims and variable.short_name not in listed:
                continue
            source = Companion(variable, shared_axes(variable, self._piece, in_same_file=True), is_coordinate=True)
            has_no_other_axes = len(source.along) == len(variable.shape)
            is_one_map = variable.is_real and variable.size == self._piece.size("y") * self._piece.size("x")
            if has_no_other_axes and (is_one_map or not source.is_mesh(self._piece)):
                yield source

    def _take_over(self, source: Companion) -> None:
        name = source.variable.short_name
        if name in self.names or name in CURRENTS:
            return
        attrs = _copied_attributes(source.variable)
        if source.is_mesh(self._piece):
            if name not in self._layout.sizes:  # netCDF keeps such a name for the dimension's own labels
                self.meshes.append(Mesh(name, attrs, source))
            return
        values = self._values_for_all_files(source)
        if values is not None:
            self.labels.append(Label(name, *self._layout.cut(values, source.along), attrs))

    def _values_for_all_files(self, source: Companion) -> Array | None:
        """The values of a small coordinate, or None if the first file has only its own part of them."""
        variable = source.variable
        height = self._maps.height
        is_of_time = " since " in variable.text("units") or self._layout.time_axis in source.along.values()
        if len(height.pieces) > 1 and is_of_time and self._maps.records.count > 1:
            return None
        for name, axis in (("y", height.y), ("x", height.x)):
            if axis.coordinate and source.spans(self._piece, name):  # so the axis was joined from tiles
                return axis.coordinate.values if axis.coordinate.source.name == variable.name else None
        return _whole_values(variable)

    def _stored_places(self) -> list[str]:
        """The names of the two coordinates that hold the places, if the input's own do."""
        positions = self._maps.grid.positions
        names = [source.variable.short_name for source in positions.stored]
        return names if positions.is_as_stored and set(names) <= set(self.names) else []

    def _add_computed_places(self) -> list[str]:
        """Add two meshes for the places, under names that are free, and return those."""
        names = []
        for which, (name, attrs) in enumerate(places_on(sphere=self._maps.grid.is_sphere).items()):
            while name in self.names or name in self._layout.sizes:
                name += "_"
            self.meshes.append(Mesh(name, attrs, which))
            names.append(name)
        return names


def _whole_values(variable: FileVariable) -> Array | None:
    """Whole numbers stay whole, and names stay text. Any other kind gives None."""
    everything = tuple(slice(0, size) for size in variable.shape)
    if variable.dtype.kind in "iu" and not is_packed(variable.attrs):
        return variable.decoder.with_meant_sign(np.asarray(variable.raw(everything))).astype(np.int64)
    if variable.is_real:
        return variable.read_coordinates()
    if variable.dtype.kind not in "OSUT":
        return None
    names = [str(plain_attribute(name)) for name in np.ravel(variable.raw(everything))]
    return np.array(names, object).reshape(variable.shape)


def _copied_attributes(variable: FileVariable) -> dict[str, Any]:
    attrs = {}
    for name, value in variable.attrs.items():
        is_numbers = np.ndim(value) < 2 and np.size(value) > 0 and np.asarray(value).dtype.kind in "fiu"
        if name not in _NOT_COPIED and not name.startswith("_") and (is_numbers or isinstance(value, str)):
            attrs[name] = value
    return attrs
