"""What a split of the whole sphere holds, in a file and in a Dataset alike.

Its fields have all the dimensions of the user's first variable, which is the height if there is one, and take over its
coordinates. A staggered velocity has a longitude or a latitude of its own.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...diagnostics import Measurement
from ...errors import InputError
from ...intake.domains.domain import units_of
from ...intake.domains.whole_globe import degrees_along
from ...intake.grids.mosaic import Axis, MapKey, Placement
from ...intake.grids.records import names_one_record
from ...runtime.feedback import Progress
from ...runtime.kernels import Array
from ...variables.axes import ON_SPHERE
from ...variables.balance_file import METHOD_AXIS, OF_THE_GIVEN_FLOW, ZONAL_WAVENUMBER, balance_table
from ...variables.variable import Variable
from ..coordinates import TakenOver, axes_and_labels
from ..layer_dimension import LayerDimension, names_along_levels, one_level_of, without_levels
from ..layout import AnsweredPart, Layout, Position
from ..output import standard_name_of, table_axis, without_second_indexes
from ..writer import Item, rows_of_map, whole
from .job import SphereJob

_PLACES = {"x": "longitude", "y": "latitude"}


class SphereOutput:
    """The `Output` of a `job`. It has the dimension `balance` first if there are several methods. It is collective."""

    def __init__(self, job: SphereJob, given: xr.Dataset | None = None) -> None:
        self._job = job
        self._globe = job.domain
        self._data = data = job.domain.data
        self._table = balance_table(on_sphere=True, in_layers=bool(data.layer_axes))
        self._layers = LayerDimension.of(data, given)
        self._methods = job.options.method
        self._method_sizes = {METHOD_AXIS.name: len(self._methods)} if len(self._methods) > 1 else {}
        self._place_of_record = {record: place for place, record in enumerate(data.records)}
        with data.source.on_each_rank():
            self._part = self._answered_part()
            self._check_names()
            reserved = self._table.keys() | names_along_levels(data, data.first_role)
            taken_over = TakenOver(data.fields[data.first_role], data.all_records, self._part, reserved=reserved)
            self._labels = {label.name: label for label in taken_over.labels}
            self._place_names = {axis: self._own_place(axis) or self._add_place(axis) for axis in _PLACES}
            self._layouts = {data.first_role: self._part.layout}
            for role in data.roles[1:]:
                self._layouts[role] = self._layout_of(role)
        self.answer_count = job.map_count * len(self._methods)
        fields = job.fields_a_map + job.fields_an_answer * len(self._methods)
        self.size = 8 * fields * job.options.maps_a_field * max(layout.points for layout in self._layouts.values())

    # The dimensions and the coordinates.

    def _answered_part(self) -> AnsweredPart:
        data = self._data
        field = data.fields[data.first_role]
        records = data.records
        if len(field.pieces) == 1:  # whose own coordinates are then cut, and its records may be more than the others'
            records = [data.all_records.index[field.first][record] for record in records]
        has_time = "t" in field.first.order or data.all_records.count > 1
        chosen = records[0] if names_one_record(self._job.options) else records
        stored = one_level_of(data, data.first_role)
        return AnsweredPart(stored, _placement(field.y), _placement(field.x), chosen if has_time else None)

    def _check_names(self) -> None:
        dims = self._part.layout.sizes.keys()
        name = self._data.variable(self._data.first_role).name
        if len(dims) < len(self._part.axes):
            raise InputError(f"the dimensions of {name} must have different names.")
        for dim in sorted(dims & self._table.keys()):
            raise InputError(
                f"{name} has the dimension {dim}, whose name the answer needs. Rename it, or use --select."
            )

    def _degrees(self, role: str, axis: str) -> Array:
        """The longitudes or the latitudes of a variable, in the order of its file."""
        field = self._data.fields[role]
        degrees = degrees_along(field, axis, role)
        assert degrees is not None, "a globe has them"
        return degrees[_placement(field.axes[axis]).in_domain]

    def _dim_of(self, axis: str) -> str:
        return self._part.layout.x if axis == "x" else self._part.layout.y

    def _own_place(self, axis: str) -> str | None:
        """The name of the coordinate that was taken over, and that has the longitudes or the latitudes."""
        role = self._data.first_role
        coordinate = self._data.fields[role].first.coordinate(axis, role)
        label = self._labels.get(coordinate.source.short_name) if coordinate else None
        return label.name if label and list(label.sizes) == [self._dim_of(axis)] else None

    def _add_place(self, axis: str) -> str:
        """Add them under a name that is free, and return that."""
        name = self._free_name(_PLACES[axis])
        degrees = self._degrees(self._data.first_role, axis)
        self._labels[name] = whole(name, [self._dim_of(axis)], degrees, ON_SPHERE[_PLACES[axis]])
        return name

    def _free_name(self, name: str) -> str:
        while name in self._labels or name in self._part.layout.sizes or name in self._table:
            name += "_"
        return name

    def _layout_of(self, role: str) -> Layout:
        """That of a velocity, which is the first variable's but for its own longitudes and latitudes."""
        first = self._part.layout
        field = self._data.fields[role]
        x, y = (self._dim_of_velocity(role, axis) for axis in _PLACES)
        own_sizes = {first.x: (x, field.x.size), first.y: (y, field.y.size)}
        sizes = dict(own_sizes.get(dim, (dim, size)) for dim, size in first.sizes.items())
        return Layout(sizes, y, x, _placement(field.y).in_domain, _placement(field.x).in_domain)

    def _dim_of_velocity(self, role: str, axis: str) -> str:
        """That of an earlier variable, if it has the same points along this `axis`. Otherwise one is added."""
        degrees = self._degrees(role, axis)
        for earlier, layout in self._layouts.items():
            if np.array_equal(degrees, self._degrees(earlier, axis)):
                return layout.x if axis == "x" else layout.y
        stored = self._data.fields[role].first
        name = stored.variable.dim_name(stored.order[axis]) if stored.dim(axis) else self._dim_of(axis)
        if name != self._free_name(name):
            name = self._free_name(f"{name}_{role}")
        self._labels[name] = whole(name, [name], degrees, ON_SPHERE[_PLACES[axis]])
        return name

    def _axes(self) -> Iterator[Item]:
        """The dimensions, and then the small coordinates that lie along them."""
        if self._method_sizes:
            yield table_axis(METHOD_AXIS, np.array(self._methods, object))
        yield from axes_and_labels(self._part.layout, self._labels.values())
        yield from self._layers.items(self._job.stratification, partial(self._attributes_of, sizes={}))

    # The answers.

    def batches(self, progress: Progress) -> Iterator[list[Item]]:
        positions = (self._position_of(key, method) for key in self._job.maps() for method in range(len(self._methods)))
        for count, (answer, position) in enumerate(zip(self._job.answers(progress), positions, strict=True)):
            items = []
            if count == 0:
                items += [*self._axes(), *_zonal_wavenumbers(answer.measurements)]
                items += [self._field(variable, rows, {}) for variable, rows in self._job.terrain_fields.items()]
            items += [self._field(variable, rows, position) for variable, rows in answer.fields.items()]
            items += [self._measured(measurement, position) for measurement in answer.measurements]
            yield items

    def _position_of(self, key: MapKey, method: int) -> Position:
        part = self._part
        further_dims = [part.names[axis] for axis in one_level_of(self._data, self._data.first_role).further_axes]
        position = dict(zip(further_dims, key.further, strict=True))
        if part.time_dim:
            position[part.time_dim] = self._place_of_record[key.record]
        return {METHOD_AXIS.name: method, **position}

    def _sizes_of_methods(self, variable: Variable) -> dict[str, int]:
        return {} if variable.name in OF_THE_GIVEN_FLOW or variable in self._job.terrain_fields else self._method_sizes

    def _field(self, variable: Variable, rows: Array, position: Position) -> Item:
        role = variable.points if variable.points in self._layouts else self._data.first_role
        layout = self._layouts[role].only([]) if variable in self._job.terrain_fields else self._layouts[role]
        layout = self._layers.layout_for(rows, layout.behind(self._sizes_of_methods(variable)))
        attrs = self._attributes_of(variable, layout.sizes)
        return rows_of_map(variable.name, attrs, layout, position, self._globe.grids[role].own_rows, rows, float)

    def _measured(self, measurement: Measurement, position: Position) -> Item:
        """A number, or one for each latitude, wavenumber or mode. The dimensions that pick the map come first."""
        variable, values = measurement.variable, np.asarray(measurement.value)
        layout = self._part.layout
        leading = self._sizes_of_methods(variable) | {
            dim: size for dim, size in layout.sizes.items() if dim not in layout.plane
        }
        own_dims = list(variable.dims)
        if own_dims == ["y"]:
            own_dims, values = [layout.y], values[layout.cell_of_row]
        sizes = leading | dict(zip(own_dims, values.shape, strict=True))
        index = tuple(position.get(dim, 0) for dim in leading)
        return Item(variable.name, sizes, self._attributes_of(variable, sizes), values[()], index)

    def _attributes_of(self, variable: Variable, sizes: dict[str, int]) -> dict[str, Any]:
        data = self._data
        units = units_of(variable, data, is_physical=self._job.is_in_si)
        attrs = {"long_name": variable.long_name, "units": units, **variable.attrs}
        standard_name = standard_name_of(variable, data, self._job.options.g) if data.medium == "air" else None
        if standard_name and self._job.is_in_si:
            attrs["standard_name"] = standard_name
        labels = self._labels.values()
        auxiliary = [label.name for label in labels if label.name not in sizes and label.sizes.keys() <= sizes.keys()]
        if auxiliary:
            attrs["coordinates"] = " ".join(auxiliary)
        return attrs

    def attrs(self) -> dict[str, Any]:
        """Those of the job, and those that say which coordinates hold the places."""
        return {
            **self._job.conclude(),
            "x_coordinate": self._place_names["x"],
            "y_coordinate": self._place_names["y"],
            "plane_dimensions": "/".join(self._part.layout.plane),  # no name can hold a slash
        }


class SphereDataset(SphereOutput):
    """The same for a Dataset that the user has `given`."""

    def __init__(self, job: SphereJob, given: xr.Dataset) -> None:
        super().__init__(job, given)
        self._given = given

    def with_coordinates(self, variables: dict[str, xr.Variable]) -> xr.Dataset:
        """The `variables` that were gathered, as a Dataset.

        The first variable's own coordinates come back as the user gave them, with their dates.
        """
        is_axis = {METHOD_AXIS.name, ZONAL_WAVENUMBER.name, *self._labels}.__contains__
        answers = {name: values for name, values in variables.items() if not is_axis(name)}
        coordinates = {name: values for name, values in variables.items() if is_axis(name)}
        data = self._data
        first = without_levels(self._given[data.variable(data.first_role).name], data, data.first_role)
        taken = [name for name in variables if name in self._table and name not in self._labels]
        first = without_second_indexes(first).drop_vars(taken, errors="ignore")
        result = xr.Dataset(answers, coordinates).assign_coords(self._part.coordinates_in(first))
        return result.assign_coords(self._layers.coordinates)


def _placement(axis: Axis) -> Placement:
    """All the points get an answer. A mosaic reads them in the order of its file, or in the reverse of that."""
    points = np.arange(axis.size)
    return Placement(in_file=points, in_domain=axis.in_file(points))


def _zonal_wavenumbers(measurements: list[Measurement]) -> Iterator[Item]:
    """Their axis, if any of the `measurements` lies along it."""
    spectra = [each.value for each in measurements if ZONAL_WAVENUMBER.name in each.variable.dims]
    if spectra:
        yield table_axis(ZONAL_WAVENUMBER, np.arange(np.shape(spectra[0])[-1]))
