"""Splits an xarray Dataset into balanced flow and imbalance, in memory."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..intake.frames import like_input
from ..intake.userfile import UserFile
from ..runtime.feedback import Progress, silent
from ..runtime.parallel import Comm, communicator
from ..storage.balancefile import long_name, quantity_units
from .balance import Job, asked_for
from .resources import check_memory


def balance_dataset(
    ds: xr.Dataset, *, comm: Comm | None = None, progress: Progress = silent, **parameters: Any
) -> xr.Dataset:
    """The variables of a balance file, on the dimensions of `ds`. It takes the keywords of `balance_file`.

    All records are balanced, unless `time` or `time_index` names one. Every rank gives and gets the whole Dataset.
    """
    comm, given = communicator(comm), asked_for(parameters)
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"balance_dataset takes an xarray.Dataset, not a {type(ds).__name__}.")
    if not given.keys() & {"time", "time_index"}:
        given["time_index"] = "all"
    with UserFile(ds, comm) as source:
        job = Job(source, given)
        methods, shape = job.options.method, (len(source.records), *source.n[::-1])
        check_memory(comm.size * 8 * 8 * len(methods) * math.prod(shape) * 2, comm)
        periods, measured = dict[str, Any](), []
        for count, part in enumerate(job.parts(progress)):
            for name, rows in part.fields.items():
                whole = periods.setdefault(name, np.empty((len(methods), *shape)))
                whole[count % len(methods), count // len(methods)] = np.concatenate(comm.allgather(rows))
            measured.append(part.quantities)
        attrs = {**job.attrs, **job.verdict()}
        fixed = {name: (np.concatenate(comm.allgather(rows)), about) for name, (rows, about) in job.fixed.items()}

    def by_method(arrays: list[xr.DataArray]) -> xr.DataArray:
        return xr.concat(arrays, "balance", coords="minimal", compat="override") if len(methods) > 1 else arrays[0]

    out = xr.Dataset(attrs={key: value for key, value in attrs.items() if key != "c_grid" or not source.layout.marked})
    for name, whole in periods.items():
        field = by_method([like_input(source, ds, name[-1], values) for values in whole])
        out[name] = field.assign_attrs(long_name=long_name(name), units=source.units_of(name[-1]))
    for name, (whole, about) in fixed.items():
        out[name] = like_input(source, ds, "h", np.broadcast_to(whole, shape)).assign_attrs(about)
    height = source.layout.fields["h"].first
    time = [ds[height.item.name].dims[height.order["t"]]] if "t" in height.order else []
    time = [dim for dim in time if dim in out.dims]
    shells = "shell" if "k" in ds.dims or "k" in ds.coords else "k"
    for place, item in enumerate(measured[0]):
        values = np.array([quantities[place].value for quantities in measured])
        values = values.reshape(-1, len(methods), *values.shape[1:]).swapaxes(0, 1)
        dims, units = [*time, *[shells] * np.ndim(item.value)], quantity_units(item, source.units_of)
        series = by_method([xr.DataArray(one if time else one[0], dims=dims) for one in values])
        out[item.name] = series.assign_attrs(long_name=item.long_name, units=units)
    out.coords[shells] = (
        shells,
        np.arange(out.sizes[shells]),
        {"long_name": "shell wavenumber, in waves across the box"},
    )
    return out.assign_coords(balance=list(methods)) if len(methods) > 1 else out
