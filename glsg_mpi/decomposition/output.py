"""What a balance file holds, and what a balanced Dataset does.

They have the same fields and numbers. A file has them on one x and y of its own, and a Dataset on the dimensions and
the coordinates that each variable has in the input.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..diagnostics import Measurement
from ..intake.domains.domain import Domain, DomainAxis
from ..intake.grids.staggering import ALONG
from ..intake.user_data import UserData
from ..parameters import earth
from ..runtime.feedback import Progress
from ..runtime.kernels import Array
from ..variables.axes import INPUT_AXES, places_on, plane_axis_attrs
from ..variables.balance_file import BALANCE, BALANCED, METHOD_AXIS
from ..variables.flow import SHELL, TERRAIN, H
from ..variables.variable import Variable
from .answer import Answer
from .job import Job
from .layer_dimension import LayerDimension, one_level_of, without_levels
from .layout import AnsweredPart, Layout, Position
from .writer import Item, rows_of_map, whole

_GEOGRAPHIC_NAMES = {"x": "longitude", "y": "latitude"}
_TIME_ATTRS = ("units", "calendar", "units_metadata")  # which the file takes over from its input
_CALENDARS_OF_THE_EARTH = ("standard", "gregorian", "proleptic_gregorian", "julian")  # CF asks these for leap seconds


class _BalanceOutput:
    """What the file and the Dataset share. Each is an `Output`, and has the dimension `balance` for several methods."""

    def __init__(self, job: Job[Domain], given: xr.Dataset | None = None) -> None:
        self._job = job
        self._domain = domain = job.domain
        self._layers = LayerDimension.of(domain.data, given)
        self._methods = job.options.method
        self._method_sizes = {METHOD_AXIS.name: len(self._methods)} if len(self._methods) > 1 else {}
        self._has_all_records = domain.options.time_index == "all"
        self.answer_count = len(domain.data.records) * len(self._methods)
        points = len(domain.x.coordinate) * len(domain.y.coordinate) * job.options.maps_a_field
        self.size = 8 * job.fields_an_answer * points * self.answer_count

    def attrs(self) -> dict[str, Any]:
        return self._job.conclude()

    def _answers(self, progress: Progress, time_dims: list[str]) -> Iterator[tuple[Position, Answer]]:
        """Each answer, with its index among the methods and along the `time_dims`."""
        for count, answer in enumerate(self._job.answers(progress)):
            record, method = divmod(count, len(self._methods))
            yield {**dict.fromkeys(time_dims, record), METHOD_AXIS.name: method}, answer

    def _field_attrs(self, variable: Variable) -> dict[str, Any]:
        return _attributes_of(variable, self._domain)

    def _field(self, variable: Variable, rows: Array, layout: Layout, position: Position) -> Item:
        attrs = self._field_attrs(variable)
        layout = self._layers.layout_for(rows, layout)
        return rows_of_map(variable.name, attrs, layout, position, self._domain.own_rows, rows, variable.dtype)

    def _stratification(self) -> Iterator[Item]:
        return self._layers.items(self._job.stratification, partial(_attributes_of, domain=self._domain))

    def _measured(self, measurement: Measurement, leading: dict[str, int], position: Position, shell_dim: str) -> Item:
        """A number, a spectrum or one for each vertical mode, in a variable that has the `leading` dimensions first."""
        variable = measurement.variable
        own_sizes = {shell_dim if dim == SHELL.name else dim: np.size(measurement.value) for dim in variable.dims}
        index = tuple(position[dim] for dim in leading)
        attrs = _attributes_of(variable, self._domain)
        return Item(variable.name, leading | own_sizes, attrs, measurement.value, index, variable.dtype)


class BalanceFile(_BalanceOutput):
    """All its fields are placed as the height is in the user's file: in its order, and with its halos."""

    def batches(self, progress: Progress) -> Iterator[list[Item]]:
        domain = self._domain
        time_sizes = {"time": len(domain.data.records)} if self._has_all_records else {}
        leading = time_sizes | self._method_sizes
        one_map = Layout.of_one_map(domain.y.placements["h"], domain.x.placements["h"])
        all_maps = one_map.behind(leading)
        for count, (position, answer) in enumerate(self._answers(progress, ["time"])):
            items = (
                [*self._axes(answer), *self._stratification(), *self._timeless_fields(one_map)] if count == 0 else []
            )
            items += [self._field(variable, rows, all_maps, position) for variable, rows in answer.fields.items()]
            items += [self._measured(each, leading, position, SHELL.name) for each in answer.measurements]
            yield items
        frame = self._job.carried_over.frame
        if frame and frame.points:
            yield [table_axis(INPUT_AXES[name], values) for name, values in frame.points.items()]

    def _axes(self, first: Answer) -> Iterator[Item]:
        """The file's coordinates. The `first` answer shows whether there are spectra, and how long."""
        axes = {"x": self._domain.x, "y": self._domain.y}
        for name, axis in axes.items():
            yield whole(name, [name], axis.coordinate, _plane_axis_attrs(name, axis))
        if self._has_all_records:
            yield self._time_axis()
        for name, axis in axes.items():
            if axis.degrees is not None:
                label = _GEOGRAPHIC_NAMES[name]
                attrs = {"long_name": label, "units": axis.units, "standard_name": label, "axis": name.upper()}
                yield whole(label, [name], axis.degrees, attrs)
        spectra = [each.value for each in first.measurements if each.variable.dims == SHELL.dims]
        if spectra:
            yield table_axis(SHELL, np.arange(np.size(spectra[0])))
        if self._method_sizes:
            yield table_axis(METHOD_AXIS, np.array(self._methods, object))

    def _time_axis(self) -> Item:
        """The input's own times, or without any the numbers of its records."""
        records = self._domain.data.records
        times = self._domain.data.all_records.times
        if times is None:
            return whole("time", ["time"], np.array(records), {"long_name": "record", "units": "1"})
        attrs = {key: times.source.text(key) for key in _TIME_ATTRS if times.source.text(key)}
        if " since " in attrs.get("units", ""):
            attrs = {"standard_name": "time", "axis": "T", "calendar": "standard", **attrs}
            if attrs["calendar"] in _CALENDARS_OF_THE_EARTH:
                attrs.setdefault("units_metadata", "leap_seconds: unknown")
        return whole("time", ["time"], times.values[records], {"long_name": "time", "units": "1", **attrs})

    def _timeless_fields(self, one_map: Layout) -> Iterator[Item]:
        """Those that all records and methods share. It is collective."""
        domain = self._domain
        for name, rows in domain.own_places().items():
            attrs = places_on(sphere=domain.data.is_geographic)[name]
            yield rows_of_map(name, attrs, one_map, {}, domain.own_rows, rows, float)
        for variable, rows in self._job.terrain_fields.items():
            yield self._field(variable, rows, one_map, {})

    def _field_attrs(self, variable: Variable) -> dict[str, Any]:
        """All fields share the file's x and y, so a staggered one has attributes that say where it really lies."""
        domain = self._domain
        attrs = super()._field_attrs(variable)
        if domain.data.is_geographic or domain.data.positions:
            attrs["coordinates"] = " ".join(places_on(sphere=domain.data.is_geographic))
        offset = domain.offsets[variable.points]._asdict() if variable.points in domain.offsets else {}
        attrs.update({f"{name}_offset": cells for name, cells in offset.items() if cells})
        if domain.faces and variable.points in ALONG:
            cells = offset[ALONG[variable.points]]
            attrs["comment"] = f"On the C-grid, {cells:+} cells from the coordinates along the velocity."
        return attrs


def table_axis(variable: Variable, values: Array) -> Item:
    """One that is in the table of variables."""
    return whole(
        variable.name, variable.dims, values, {"long_name": variable.long_name, "units": "1", **variable.attrs}
    )


def _plane_axis_attrs(name: str, axis: DomainAxis) -> dict[str, str]:
    """The attributes of the axis "x" or "y"."""
    if axis.degrees is not None:  # CF's tools want one longitude, and that is the variable of that name
        return {"long_name": name, "units": "degrees"}
    return {"long_name": name, "units": axis.units, **plane_axis_attrs(name, axis.units)}


class BalancedDataset(_BalanceOutput):
    """Each of its fields lies on the points of the height, of u or of v in the user's Dataset `given`."""

    def __init__(self, job: Job[Domain], given: xr.Dataset) -> None:
        super().__init__(job, given)
        self._given = given
        self._parts = {role: self._answered_part(role) for role in self._domain.data.roles}
        if job.options.has_terrain:  # which it has in every record
            self.size += 8 * len(TERRAIN) * self._parts["h"].layout.points
        self._shell_dim = "shell" if SHELL.name in given.dims or SHELL.name in given.coords else SHELL.name

    def _answered_part(self, role: str) -> AnsweredPart:
        domain = self._domain
        stored = one_level_of(domain.data, role)
        records: list[int] | int | None = None
        if "t" in stored.order:
            indices = [domain.data.all_records.index[stored.whole][record] for record in domain.data.records]
            records = indices if self._has_all_records else indices[0]
        dims: Any = self._given[stored.variable.name].dims
        return AnsweredPart(stored, domain.y.placements[role], domain.x.placements[role], records, dims)

    def _role_of(self, variable: Variable) -> str:
        """That of the input's variable on whose points a field lies."""
        has_own_points = variable.points in self._parts and not self._domain.has_centred_velocities
        return variable.points if has_own_points else "h"

    def batches(self, progress: Progress) -> Iterator[list[Item]]:
        time_dim = self._parts["h"].time_dim
        leading = self._method_sizes | ({time_dim: len(self._domain.data.records)} if time_dim else {})
        all_time_dims = [part.time_dim for part in self._parts.values() if part.time_dim]
        for position, answer in self._answers(progress, all_time_dims):
            items = []
            for variable, rows in answer.fields.items():
                layout = self._parts[self._role_of(variable)].layout.behind(self._method_sizes)
                items.append(self._field(variable, rows, layout, position))
            items += [self._measured(each, leading, position, self._shell_dim) for each in answer.measurements]
            for variable, rows in self._job.terrain_fields.items():
                items.append(self._field(variable, rows, self._parts["h"].layout, position))
            yield items
        yield list(self._stratification())

    def attrs(self) -> dict[str, Any]:
        attrs = super().attrs()
        if self._domain.data.staggering.is_stated:  # the result's own coordinates then say so
            attrs.pop("c_grid", None)
        return attrs

    def with_coordinates(self, variables: dict[str, xr.Variable]) -> xr.Dataset:
        """The `variables` that were gathered, as a Dataset with the input's coordinates."""
        coordinates = {role: self._coordinates_of(role) for role in self._parts}
        result = xr.Dataset()
        for name, values in variables.items():
            is_field = name in BALANCE and BALANCE[name].is_field
            result[name] = xr.DataArray(values, coordinates[self._role_of(BALANCE[name])]) if is_field else values
        if self._shell_dim in result.dims:
            shells = np.arange(result.sizes[self._shell_dim])
            result.coords[self._shell_dim] = (self._shell_dim, shells, {"long_name": SHELL.long_name, "units": "1"})
        if self._method_sizes:
            attrs = {"long_name": METHOD_AXIS.long_name}
            result.coords[METHOD_AXIS.name] = (METHOD_AXIS.name, list(self._methods), attrs)
        return result.assign_coords(self._layers.coordinates)

    def _coordinates_of(self, role: str) -> xr.Coordinates:
        """Those of the input's variable in this role, at the layer, the points and the records that have an answer."""
        data = self._domain.data
        given = without_levels(self._given[data.variable(role).name], data, role)
        coordinates = self._parts[role].coordinates_in(without_second_indexes(given))
        clashing_dims = {*self._method_sizes, *([] if role == "h" else self._component_dims())}
        clashing = [name for name in coordinates if clashing_dims & {name, *self._given[name].dims}]
        return coordinates.to_dataset().drop_vars(clashing).coords

    def _component_dims(self) -> list[str]:
        """If u and v are one vector, the dimension that tells them apart, whose labels differ between them."""
        u = self._domain.data.variable("u")
        v = self._domain.data.variable("v")
        if u.name != v.name:
            return []
        return [self._parts["u"].names[axis] for axis in u.picks if u.picks[axis] != v.picks[axis]]


def without_second_indexes(given: xr.DataArray) -> xr.DataArray:
    """Older xarray cannot join variables that have a second index on a dimension, as our runs have in tau."""
    return given.drop_indexes([name for name in given.xindexes if name not in given.dims])


def _attributes_of(variable: Variable, domain: Domain) -> dict[str, Any]:
    """Its description and its units, and on the sphere CF's standard name if it has one."""
    attrs = {"long_name": variable.long_name, "units": domain.units_of(variable), **variable.attrs}
    standard_name = standard_name_of(variable, domain.data, domain.options.g) if domain.data.is_geographic else None
    if standard_name:
        attrs["standard_name"] = standard_name
    return attrs


def standard_name_of(variable: Variable, data: UserData, g: float | None) -> str | None:
    """CF's name for a variable of the table, if it has one in the medium of the `data`."""
    medium = data.medium
    if variable is not BALANCED[H]:
        return variable.standard_names.get(medium) if medium else None
    if "h" not in data.roles or data.layer_axes:  # so it is the layer's, and not that of any pressure level
        return None
    if data.holds["h"] == "height":
        return data.variable("h").text("standard_name")
    was_divided_by_gravity = math.isclose(g or 0, earth.GRAVITY, rel_tol=1e-3)  # and not a reduced one
    return "geopotential_height" if medium == "air" and was_divided_by_gravity else None
