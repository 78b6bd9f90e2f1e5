"""How results go back onto the user's own grid: in a balance file, or in a Dataset."""

from typing import Any

import numpy as np
import xarray as xr

from ..runtime.kernels import Array
from ..spectral.grid import slab
from ..storage.balancefile import Frame
from ..storage.hdf5 import Entry
from .userfile import UserFile
from .usergrid import ALONG


def file_frame(source: UserFile) -> Frame:
    layout, options, coordinates = source.layout, source.options, []
    for (name, axis), side in zip(
        layout.axes.items(), source.box or (2 * np.pi, 2 * np.pi * source.aspect), strict=True
    ):
        values, unit = (np.arange(axis.size) * side / layout.n[name])[:: axis.direction], "m" if options.f else "1"
        if axis.coordinate and (axis.coordinate.kind == "length" or not options.length):
            values, unit = axis.coordinate.values, axis.coordinate.source.text("units") or unit
        coordinates.append(Entry(name, (name,), name, values, attrs={"units": unit, "axis": name.upper()}))
    if options.time_index == "all":
        times = layout.records.times
        kept = {key: text for key in ("units", "calendar") if times and (text := times.source.text(key))}
        values = times.values[source.records] if times else np.array(source.records)
        coordinates.append(Entry("time", ("time",), "time" if times else "record", values, attrs=kept))
    attrs: dict[str, dict[str, Any]] = {role: {"units": source.units_of(role)} for role in "huv"}
    for role, offsets in layout.offsets.items():
        attrs[role] |= {f"{name}_offset": cells for name, cells in offsets.items() if cells}
        if layout.staggering and role in ALONG:
            cells = offsets[ALONG[role]]
            attrs[role]["comment"] = f"On the C-grid, {cells:+} cells from the coordinates along the velocity."
    return Frame(coordinates, attrs, lambda index, rows: layout.pieces(index, slab(source.n[1], source.comm), rows))


def like_input(source: UserFile, data: xr.Dataset, role: str, periods: Array) -> xr.DataArray:
    """Whole periods [record, y, x] on the dimensions and coordinates that the variable has in `data`."""
    role = role if role in source.layout.fields else "h"
    piece = source.layout.fields[role].first
    given = data[piece.item.name]
    dims = {axis: given.dims[i] for axis, i in piece.order.items()}
    picks: dict[Any, Any] = {given.dims[axis]: index for axis, index in piece.item.picks.items()}
    values = periods[:, source.layout.wrapped(role, "y")][:, :, source.layout.wrapped(role, "x")]
    if "t" in dims:
        own = [source.layout.records.index[piece][record] for record in source.records]
        picks[dims["t"]] = own if source.options.time_index == "all" else own[0]
    given = given.isel(picks)
    u, v = (source.layout.fields[name if role in ALONG else "h"].item for name in "uv")
    if role in ALONG and u.name == v.name:  # the label of a vector's component would clash between the two
        components = {data[u.name].dims[axis] for axis in u.picks if u.picks[axis] != v.picks[axis]}
        given = given.drop_vars([name for name in given.coords if components & set(data[name].dims)])
    own_dims = [dims[axis] for axis in "tyx" if dims.get(axis) in given.dims]
    result = xr.Variable(own_dims, values if len(own_dims) == 3 else values[0]).set_dims(dict(given.sizes))
    return xr.DataArray(result.values.copy(), given.coords, given.dims)
