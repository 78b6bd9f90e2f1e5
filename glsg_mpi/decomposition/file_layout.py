"""Where the answers go in a balance file, which has the input's own points and coordinates."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..intake.domains.domain import Domain, DomainAxis
from ..intake.grids.mosaic import runs_of
from ..intake.grids.staggering import ALONG
from ..runtime.kernels import Array
from ..storage.entries import entry_for
from ..storage.safe.hdf5 import Entry, Index, Pieces
from ..variables.axis_names import plane_axis_attrs
from ..variables.balance_file import METHOD_AXIS
from ..variables.flow import SHELL
from ..variables.places import places_on
from ..variables.variable import MAP, Variable
from .answer import Answer
from .attributes import attributes_of

_GEOGRAPHIC_NAMES = {"x": "longitude", "y": "latitude"}
_TIME_ATTRS = ("units", "calendar", "units_metadata")  # which the file takes over from its input
_CALENDARS_OF_THE_EARTH = ("standard", "gregorian", "proleptic_gregorian", "julian")  # CF asks these for leap seconds


def _axis_attrs(name: str, axis: DomainAxis) -> dict[str, str]:
    """The attributes of the axis "x" or "y"."""
    if axis.degrees is not None:  # CF's tools want one longitude, and that is the variable of that name
        return {"units": "degrees"}
    return {"units": axis.units, **plane_axis_attrs(name, axis.units)}


class FileLayout:
    """The file has the axis `time` if all records were asked for, and the axis `balance` for several methods."""

    def __init__(self, domain: Domain, methods: tuple[str, ...]) -> None:
        self._domain = domain
        self._methods = methods
        self._has_time = domain.options.time_index == "all"
        self._has_methods = len(methods) > 1
        self.points = len(domain.x.coordinate) * len(domain.y.coordinate)

    def axes(self, first: Answer) -> Iterator[Entry]:
        """The file's coordinates. The `first` answer shows whether there are spectra, and how long."""
        axes = {"x": self._domain.x, "y": self._domain.y}
        for name, axis in axes.items():
            yield Entry(name, (name,), name, axis.coordinate, attrs=_axis_attrs(name, axis))
        if self._has_time:
            yield self._time_axis()
        for name, axis in axes.items():
            if axis.degrees is not None:
                label = _GEOGRAPHIC_NAMES[name]
                attrs = {"units": axis.units, "standard_name": label, "axis": name.upper()}
                yield Entry(label, (name,), label, axis.degrees, attrs=attrs)
        spectra = [each.value for each in first.measurements if each.variable.dims == SHELL.dims]
        if spectra:
            yield entry_for(SHELL, np.arange(np.size(spectra[0])))
        if self._has_methods:
            yield entry_for(METHOD_AXIS, np.array(self._methods, object))

    def _time_axis(self) -> Entry:
        """The input's own times, or without any the numbers of its records."""
        records = self._domain.data.records
        times = self._domain.data.grid.records.times
        if times is None:
            return Entry("time", ("time",), "record", np.array(records))
        attrs = {key: times.source.text(key) for key in _TIME_ATTRS if times.source.text(key)}
        if " since " in attrs.get("units", ""):
            attrs = {"standard_name": "time", "axis": "T", "calendar": "standard", **attrs}
            if attrs["calendar"] in _CALENDARS_OF_THE_EARTH:
                attrs.setdefault("units_metadata", "leap_seconds: unknown")
        return Entry("time", ("time",), "time", times.values[records], attrs=attrs)

    def timeless_entries(self, fields: dict[Variable, Array]) -> Iterator[Entry]:
        """Fields that all records and methods share, from this rank's rows. It is collective."""
        for name, rows in self._domain.own_places().items():
            attrs = places_on(sphere=self._domain.data.is_geographic)[name]
            yield Entry(name, MAP, attrs["long_name"], partial(self._pieces, (), rows), attrs=attrs)
        for variable, rows in fields.items():
            yield entry_for(variable, partial(self._pieces, (), rows), attrs=self._field_attrs(variable))

    def entries(self, place: int, answer: Answer) -> Iterator[Entry]:
        """One answer, which is for the record at this `place` among those that were asked for."""
        position = {}
        if self._has_time:
            position["time"] = place
        if self._has_methods:
            position[METHOD_AXIS.name] = self._methods.index(answer.outcome.method)
        dims = tuple(position)
        index = tuple(position.values())

        for variable, rows in answer.fields.items():
            pieces = partial(self._pieces, index, rows)
            yield entry_for(variable, pieces, leading_dims=dims, attrs=self._field_attrs(variable))
        for measurement in answer.measurements:
            attrs = attributes_of(measurement.variable, self._domain)
            yield entry_for(measurement.variable, measurement.value, index, leading_dims=dims, attrs=attrs)

    def _field_attrs(self, variable: Variable) -> dict[str, Any]:
        """All fields share the file's x and y, so a staggered one has attributes that say where it really lies."""
        domain = self._domain
        attrs = attributes_of(variable, domain)
        if domain.data.is_geographic or domain.data.positions:
            attrs["coordinates"] = " ".join(places_on(sphere=domain.data.is_geographic))
        offset = domain.offsets[variable.points]._asdict() if variable.points in domain.offsets else {}
        attrs.update({f"{name}_offset": cells for name, cells in offset.items() if cells})
        if domain.faces and variable.points in ALONG:
            cells = offset[ALONG[variable.points]]
            attrs["comment"] = f"On the C-grid, {cells:+} cells from the coordinates along the velocity."
        return attrs

    def _pieces(self, leading_index: Index, own_rows: Array) -> Pieces:
        """This rank's rows, placed as the height is in the user's file: in its order, and with its halos."""
        domain = self._domain
        row_of = domain.y.placements["h"].in_domain - domain.own_rows.start  # for each row of the file
        column_of = domain.x.placements["h"].in_domain
        own_file_rows = np.flatnonzero((row_of >= 0) & (row_of < len(own_rows)))
        pieces: Pieces = []
        for run in runs_of(own_file_rows):
            file_rows = own_file_rows[run]
            place = slice(int(file_rows[0]), int(file_rows[-1]) + 1)
            pieces.append(((*leading_index, place), own_rows[np.ix_(row_of[file_rows], column_of)]))
        return pieces
