"""What the currents hold, in a file and in a Dataset alike.

Their fields have all the dimensions of the user's height. They take over its coordinates, and get two more if those do
not place the points.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...errors import InputError
from ...intake.domains.height_maps import HeightMaps
from ...intake.grids.mosaic import MapKey
from ...intake.grids.records import names_one_record
from ...intake.meaning.projection import grid_mapping_of, is_unprojected
from ...runtime.feedback import Progress
from ...variables.axes import places_on
from ...variables.currents_file import CURRENTS
from ...variables.variable import Variable
from ..coordinates import Mesh, TakenOver, axes_and_labels, copied_attributes
from ..layout import AnsweredPart, Position
from ..writer import Item, rows_of_map, whole
from .job import CurrentsJob, MapFlow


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
        return axes_and_labels(self._layout, filter(None, (*self._coordinates.labels, self._coordinates.grid_mapping)))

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


class _Coordinates(TakenOver):
    """Those that go with a `part` of the height.

    Attributes
    ----------
    place_names : the names of the two that hold the places.
    grid_mapping : the description of the input's projection, if it has one.
    """

    def __init__(self, maps: HeightMaps, part: AnsweredPart) -> None:
        super().__init__(maps.height, maps.records, part, reserved=CURRENTS, places=maps.grid.positions.stored)
        self._maps = maps
        self.place_names = self._stored_places() or self._add_computed_places()
        mapping = grid_mapping_of(self._piece.variable, [self._piece.container])
        self.grid_mapping = None
        if mapping and not is_unprojected(mapping):
            self.grid_mapping = whole(mapping.short_name, (), np.array(0), copied_attributes(mapping))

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
