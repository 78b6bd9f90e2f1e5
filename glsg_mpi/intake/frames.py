"""How results go back onto the user's own grid: in a balance file, or in a Dataset."""

from typing import Any

import numpy as np
import xarray as xr

from ..runtime.kernels import Array
from ..spectral.grid import slab
from ..storage.balancefile import Frame
from ..storage.safe.hdf5 import Entry, Index, Pieces
from .grids.usergrid import ALONG
from .open_region import OpenRegion
from .user_data import UserData

_GEOGRAPHIC = {"longitude": "degrees_east", "latitude": "degrees_north"}


def _time_axis(source: UserData) -> list[Entry]:
    if source.options.time_index != "all":
        return []
    times = source.layout.records.times
    kept = {key: text for key in ("units", "calendar") if times and (text := times.source.text(key))}
    values = times.values[source.records] if times else np.array(source.records)
    return [Entry("time", ("time",), "time" if times else "record", values, attrs=kept)]


def chart_frame(chart: OpenRegion) -> Frame:
    """x rises or falls steadily across a seam, and `longitude` has the file's own values."""
    source, coordinates, labels = chart.source, [], []
    for (name, axis), line, full in zip(source.layout.axes.items(), (chart.x, chart.y), _GEOGRAPHIC, strict=True):
        own = (
            axis.coordinate
            if not source.options.length or (axis.coordinate and axis.coordinate.kind == "length")
            else None
        )
        count = line.shown_cells.size
        unit = (
            _GEOGRAPHIC[full] if chart.on_sphere else (own and own.source.text("units")) or "m" * chart.physical or "1"
        )
        values = own.values[:: axis.direction][line.shown_cells] if own else line.shown_cells * line.step
        values = line.values[line.shown] if own and count == line.cells.size else values
        coordinates.append(Entry(name, (name,), name, values, attrs={"units": unit, "axis": name.upper()}))
        if chart.on_sphere and own:
            if own.source.shape == (axis.size,):
                values = own.source.read()[:: axis.direction][line.shown_cells]
            labels.append(Entry(full, (name,), full, values, attrs={"units": unit, "standard_name": full}))
    shared = {"coordinates": " ".join(_GEOGRAPHIC)} if labels else {}
    attrs: dict[str, dict[str, Any]] = {role: {"units": source.units_of(role), **shared} for role in "huv"}
    for role, offsets in chart.offsets.items():
        attrs[role] |= {f"{name}_offset": cells for name, cells in offsets.items() if cells}
    rows, direction = slab(size := len(chart.y.cells), source.comm), source.layout.axes["y"].direction
    place = rows if direction > 0 else slice(size - rows.stop, size - rows.start)

    height_name = source.layout.fields["h"].item.text("standard_name") * (source.quantities["h"] == "height")

    def pieces(index: Index, values: Array) -> Pieces:
        return [((*index, place), values[::direction, chart.x.shown])] * bool(len(values))

    return Frame([*coordinates, *_time_axis(source), *labels], attrs, pieces, height_name)


def file_frame(source: UserData) -> Frame:
    layout, options, coordinates = source.layout, source.options, []
    for (name, axis), side in zip(
        layout.axes.items(), source.box or (2 * np.pi, 2 * np.pi * source.aspect), strict=True
    ):
        values, unit = (np.arange(axis.size) * side / layout.n[name])[:: axis.direction], "m" if options.f else "1"
        if axis.coordinate and (axis.coordinate.kind == "length" or not options.length):
            values, unit = axis.coordinate.values, axis.coordinate.source.text("units") or unit
        coordinates.append(Entry(name, (name,), name, values, attrs={"units": unit, "axis": name.upper()}))
    coordinates += _time_axis(source)
    attrs: dict[str, dict[str, Any]] = {role: {"units": source.units_of(role)} for role in "huv"}
    for role, offsets in layout.offsets.items():
        attrs[role] |= {f"{name}_offset": cells for name, cells in offsets.items() if cells}
        if layout.staggering and role in ALONG:
            cells = offsets[ALONG[role]]
            attrs[role]["comment"] = f"On the C-grid, {cells:+} cells from the coordinates along the velocity."
    return Frame(coordinates, attrs, lambda index, rows: layout.pieces(index, slab(source.n[1], source.comm), rows))


def periods_like(source: UserData, data: xr.Dataset, role: str, periods: Array) -> xr.DataArray:
    """Whole periods [record, y, x] on the dimensions and coordinates that the variable has in `data`."""
    role = role if role in source.layout.fields else "h"
    values = periods[:, source.layout.wrapped(role, "y")][:, :, source.layout.wrapped(role, "x")]
    return _like_input(source, data, role, values, {})


def region_like(chart: OpenRegion, data: xr.Dataset, role: str, values: Array) -> xr.DataArray:
    """The same for a chart's region."""
    role, cells = role if role in chart.source.layout.fields else "h", {}
    for dim, name, line in ((2, "x", chart.x), (1, "y", chart.y)):
        axis, own = getattr(chart.source.layout.fields[role], name), line.shown_cells + chart.firsts[role][name]
        there = (own >= 0) & (own < axis.size)
        values = values.take(line.shown[there], dim)
        cells[name] = own[there] if axis.direction > 0 else axis.size - 1 - own[there]
    return _like_input(chart.source, data, role, values, cells)


def _like_input(source: UserData, data: xr.Dataset, role: str, values: Array, cells: dict[str, Array]) -> xr.DataArray:
    piece = source.layout.fields[role].first
    given = data[piece.item.name]
    dims = {axis: given.dims[i] for axis, i in piece.order.items()}
    picks: dict[Any, Any] = {given.dims[axis]: index for axis, index in piece.item.picks.items()}
    picks |= {dims[name]: index for name, index in cells.items()}
    if "t" in dims:
        own = [source.layout.records.index[piece][record] for record in source.records]
        picks[dims["t"]] = own if source.options.time_index == "all" else own[0]
    # Older xarray cannot join variables that have a second index on a dimension, as our runs have in tau.
    given = given.drop_indexes([name for name in given.xindexes if name not in given.dims]).isel(picks)
    u, v = (source.layout.fields[name if role in ALONG else "h"].item for name in "uv")
    if role in ALONG and u.name == v.name:  # the label of a vector's component would clash between the two
        components = {data[u.name].dims[axis] for axis in u.picks if u.picks[axis] != v.picks[axis]}
        given = given.drop_vars([name for name in given.coords if components & set(data[name].dims)])
    own_dims = [dims[axis] for axis in "tyx" if dims.get(axis) in given.dims]
    result = xr.Variable(own_dims, values if len(own_dims) == 3 else values[0]).set_dims(dict(given.sizes))
    return xr.DataArray(result.values.copy(), given.coords, given.dims)
