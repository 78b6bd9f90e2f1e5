"""Splits an xarray Dataset into balanced flow and imbalance, in memory."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..intake.user_data import UserData
from ..runtime.feedback import Progress, silent
from ..runtime.parallel import Comm, communicator
from ..simulation.room import check_memory
from ..storage.balancefile import FLAG_TYPE, field_attrs, quantity_units, role_of
from .files import asked_for, make_job

_OF_FILES = ("coordinates", "x_offset", "y_offset", "comment")  # a Dataset's own coordinates say these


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
    with UserData(ds, comm) as source:
        job = make_job(source, given)
        methods, shape = job.options.method, (len(source.records), *job.shape)
        check_memory(comm.size * 8 * 11 * len(methods) * math.prod(shape) * 2, comm)
        periods, measured = dict[str, Any](), []
        for count, part in enumerate(job.parts(progress)):
            for name, rows in part.fields.items():
                whole = periods.setdefault(name, np.empty((len(methods), *shape)))
                whole[count % len(methods), count // len(methods)] = np.concatenate(comm.allgather(rows))
            measured.append(part.quantities)
        attrs, frame = job.verdict(), job.frame()
        fixed = {name: (np.concatenate(comm.allgather(rows)), about) for name, (rows, about) in job.fixed.items()}

    def by_method(arrays: list[xr.DataArray]) -> xr.DataArray:
        return xr.concat(arrays, "balance", coords="minimal", compat="override") if len(methods) > 1 else arrays[0]

    out = xr.Dataset(attrs={key: value for key, value in attrs.items() if key != "c_grid" or not source.layout.marked})
    for name, whole in periods.items():
        field = by_method([job.like_input(ds, role_of(name), values) for values in whole])
        about = {key: value for key, value in field_attrs(name, frame).items() if key not in _OF_FILES}
        out[name] = field.astype(FLAG_TYPE if name == "flags" else float).assign_attrs(about)
    for name, (whole, about) in fixed.items():
        out[name] = job.like_input(ds, "h", np.broadcast_to(whole, shape)).assign_attrs(about)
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
    if shells in out.dims:
        about = {"long_name": "shell wavenumber, in waves across the box"}
        out.coords[shells] = shells, np.arange(out.sizes[shells]), about
    return out.assign_coords(balance=list(methods)) if len(methods) > 1 else out
