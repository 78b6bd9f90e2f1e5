"""What the currents hold, in a file and in a Dataset alike.

Their fields have all the dimensions of the user's height. They take over its coordinates, and get two more if those do
not place the points.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...errors import InputError
from ...intake.containers.variable import FileVariable
from ...intake.domains.height_maps import HeightMaps
from ...intake.grids.mosaic import MapKey
from ...intake.grids.records import names_one_record
from ...intake.meaning.companions import Companion, shared_axes
from ...intake.meaning.projection import grid_mapping_of, is_unprojected
from ...runtime.feedback import Progress
from ...runtime.kernels import Array
from ...storage.netcdf_rules import ENCODING_ATTRIBUTES, is_packed
from ...storage.safe.hdf5 import plain_attribute
from ...variables.axes import places_on
from ...variables.currents_file import CURRENTS
from ...variables.variable import Variable
from ..layout import AnsweredPart, Position
from ..writer import Item, rows_of_map, whole
from .job import CurrentsJob, MapFlow

# Attributes of a coordinate that describe how its own file stored it, or that name what is not taken over.
_NOT_COPIED = {
    *ENCODING_ATTRIBUTES, "bounds", "climatology", "coordinates", "formula_terms", "grid_mapping",
    "CLASS", "NAME", "DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST",
}  # fmt: skip


@dataclass(frozen=True)
class Mesh:
    """A coordinate that has a value at each point. It is read from a `source`, or is one of the two computed places."""

    name: str
    attrs: dict[str, Any]
    source: Companion | int


class CurrentsOutput:
    """The `Output` of a `job`. Making it is collective."""

    def __init__(self, job: CurrentsJob) -> None:
        self._job = job
        self._maps = maps = job.maps
        with maps.source.on_each_rank():
            self._part = _answered_part(maps)
            self._coordinates = _Coordinates(maps, self._part)
        self._layout = self._part.layout
        self._mesh_layout = self._layout.only([self._part.names[axis] for axis in maps.axes_of_grids])
        self._place_of_record = {record: place for place, record in enumerate(maps.chosen_records)}
        self.answer_count = maps.count
        self.size = 8 * (len(CURRENTS) * self._layout.points + len(self._coordinates.meshes) * self._mesh_layout.points)

    def batches(self, progress: Progress) -> Iterator[list[Item]]:
        for count, answer in enumerate(self._job.answers(progress)):
            position = self._position_of(answer.key)
            items = list(self._labels()) if count == 0 else []
            items += self._fields(answer, position)
            if count == 0 or self._maps.grid_changes:
                items += self._meshes(answer, position)
            yield items

    def attrs(self) -> dict[str, Any]:
        """Those of the job, and those that say which coordinates hold the places."""
        x_name, y_name = self._coordinates.place_names
        return {
            **self._job.conclude(),
            "x_coordinate": x_name,
            "y_coordinate": y_name,
            "plane_dimensions": "/".join(self._layout.plane),  # no name can hold a slash
            "surface": "sphere" if self._maps.grid.is_sphere else "plane",
        }

    def with_coordinates(self, variables: dict[str, xr.Variable], given: xr.Dataset) -> xr.Dataset:
        """The `variables` that were gathered, as a Dataset.

        The height's own coordinates come back as the user has `given` them, with their dates and their encoding.
        """
        fields = {name: variables[name] for name in CURRENTS}
        coordinates = {name: values for name, values in variables.items() if name not in CURRENTS}
        height = given[self._maps.height.variable.name].drop_vars(CURRENTS, errors="ignore")
        return xr.Dataset(fields, coordinates).assign_coords(self._part.coordinates_in(height))

    def _position_of(self, key: MapKey) -> Position:
        further_dims = [self._part.names[axis] for axis in self._maps.height.first.further_axes]
        position = dict(zip(further_dims, key.further, strict=True))
        if self._part.time_dim:
            position[self._part.time_dim] = self._place_of_record[key.record]
        return position

    def _labels(self) -> Iterator[Item]:
        """The dimensions, and then the small coordinates that lie along them."""
        labels = {label.name: label for label in (*self._coordinates.labels, self._coordinates.grid_mapping) if label}
        for name, size in self._layout.sizes.items():
            label = labels.pop(name, None)
            yield label if label and list(label.sizes) == [name] else Item(name, {name: size}, attrs={}, values=None)
        yield from labels.values()

    def _fields(self, answer: MapFlow, position: Position) -> Iterator[Item]:
        for variable, rows in answer.fields.items():
            attrs = self._attributes_of(variable)
            yield rows_of_map(variable.name, attrs, self._layout, position, answer.rows, rows, variable.dtype)

    def _meshes(self, answer: MapFlow, position: Position) -> Iterator[Item]:
        """The coordinates that have a value at each point, in this rank's rows. It is collective."""
        maps = self._maps
        rows = (answer.rows.start, answer.rows.stop)
        for mesh in self._coordinates.meshes:
            with maps.source.on_each_rank():
                if isinstance(mesh.source, int):
                    values = maps.grid.coordinates(rows)[mesh.source]
                else:
                    values = maps.grid.read(mesh.source.as_in_each_file(maps.height.first), answer.key, rows)
            yield rows_of_map(mesh.name, mesh.attrs, self._mesh_layout, position, answer.rows, values, float)

    def _attributes_of(self, variable: Variable) -> dict[str, Any]:
        """Those of a variable of the table, some of which depend on where it lies."""
        attrs = {"long_name": variable.long_name, "units": variable.dimension.si_units, **variable.attrs}
        if self._maps.grid.is_sphere and variable.standard_names:
            attrs["standard_name"] = variable.standard_names["air" if self._maps.is_air else "sea"]
        if self._coordinates.grid_mapping:
            attrs["grid_mapping"] = self._coordinates.grid_mapping.name
        auxiliary = [name for name in self._coordinates.names if name not in self._layout.sizes]
        if auxiliary:
            attrs["coordinates"] = " ".join(auxiliary)
        return attrs


def _answered_part(maps: HeightMaps) -> AnsweredPart:
    height = maps.height
    y = maps.grid.y.placement(height.y)
    x = maps.grid.x.placement(height.x)
    records = maps.chosen_records[0] if names_one_record(maps.options) else maps.chosen_records
    has_time = "t" in height.first.order or maps.records.count > 1
    part = AnsweredPart(height.first, y, x, records if has_time else None)
    dims = part.layout.sizes.keys()
    if len(dims) < len(part.axes) or dims & CURRENTS.keys():
        name = height.variable.name
        raise InputError(f"the dimensions of {name} must have different names, and none of {list(CURRENTS)}.")
    return part


class _Coordinates:
    """Those that go with a `part` of the height.

    Attributes
    ----------
    labels, meshes : the small coordinates, and those with a value at each point.
    place_names : the names of the two that hold the places.
    grid_mapping : the description of the input's projection, if it has one.
    """

    def __init__(self, maps: HeightMaps, part: AnsweredPart) -> None:
        self._maps = maps
        self._part = part
        self._piece = maps.height.first
        self.labels = list(self._joined_times())
        self.meshes: list[Mesh] = []
        for source in self._sources():
            self._take_over(source)
        self.place_names = self._stored_places() or self._add_computed_places()
        mapping = grid_mapping_of(self._piece.variable, [self._piece.container])
        self.grid_mapping = None
        if mapping and not is_unprojected(mapping):
            self.grid_mapping = whole(mapping.short_name, (), np.array(0), _copied_attributes(mapping))

    @property
    def names(self) -> list[str]:
        return [label.name for label in self.labels] + [mesh.name for mesh in self.meshes]

    def _joined_times(self) -> Iterator[Item]:
        """The times of several files together. Those of one file are taken over as any other coordinate is."""
        part = self._part
        times = self._maps.records.times
        if times is not None and part.time_axis is not None and len(self._maps.height.pieces) > 1:
            dims, values = part.cut(times.values, along={0: part.time_axis})
            yield whole(part.names[part.time_axis], dims, values, _copied_attributes(times.source))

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
            if name not in self._part.layout.sizes:  # netCDF keeps such a name for the dimension's own labels
                self.meshes.append(Mesh(name, attrs, source))
            return
        values = self._values_for_all_files(source)
        if values is not None:
            self.labels.append(whole(name, *self._part.cut(values, source.along), attrs))

    def _values_for_all_files(self, source: Companion) -> Array | None:
        """The values of a small coordinate, or None if the first file has only its own part of them."""
        variable = source.variable
        height = self._maps.height
        is_of_time = " since " in variable.text("units") or self._part.time_axis in source.along.values()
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
            while name in self.names or name in self._part.layout.sizes:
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
