"""Splits an xarray Dataset into balanced flow and imbalance, in memory."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..intake.source import Source
from ..runtime.feedback import Progress
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, all_rows, communicator
from ..simulation.room import check_memory
from ..storage.datasets import exportable
from ..variables.balance_file import METHOD_AXIS
from ..variables.flow import SHELL
from ..variables.variable import Variable
from .attributes import attributes_of
from .dataset_layout import like_input, time_dimension
from .job import Job
from .request import checked_parameters, make_job

_BYTES_A_POINT = 8 * 11 * 2  # of each answer: eleven fields at most, as gathered and as given back


@dataclass
class _Gathered:
    """All that a job gave, whole on every rank."""

    values: dict[Variable, Array] = field(default_factory=dict)  # [method, record, the variable's own dimensions]
    terrain: dict[Variable, Array] = field(default_factory=dict)  # [y, x]


def split_dataset(ds: xr.Dataset, parameters: dict[str, Any], *, comm: Comm | None, progress: Progress) -> xr.Dataset:
    """Do the work of `glsg_mpi.balance_dataset`, which describes the arguments."""
    comm = communicator(comm)
    given = checked_parameters(parameters)
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"balance_dataset takes an xarray.Dataset, not a {type(ds).__name__}.")
    if "time" not in given and "time_index" not in given:
        given["time_index"] = "all"

    with Source(ds, comm) as source:
        job = make_job(source, given)
        answer_count = len(job.options.method) * len(job.domain.data.records)
        check_memory(comm.size * _BYTES_A_POINT * answer_count * math.prod(job.domain.shape), comm)
        gathered = _gather(job, progress)
        attrs = job.conclude()
    if job.domain.data.grid.staggering.is_stated:  # the result's own coordinates then say so
        attrs.pop("c_grid", None)
    return exportable(_as_dataset(gathered, job, ds).assign_attrs(attrs))


def _gather(job: Job, progress: Progress) -> _Gathered:
    """Do the job, and join the ranks' rows of each answer."""
    comm = job.domain.comm
    method_count = len(job.options.method)
    record_count = len(job.domain.data.records)
    gathered = _Gathered()

    def keep(variable: Variable, value: float | Array, count: int) -> None:
        if variable not in gathered.values:
            gathered.values[variable] = np.empty((method_count, record_count, *np.shape(value)))
        record, method = divmod(count, method_count)
        gathered.values[variable][method, record] = value

    for count, answer in enumerate(job.answers(progress)):
        for variable, rows in answer.fields.items():
            keep(variable, all_rows(rows, comm), count)
        for measurement in answer.measurements:
            keep(measurement.variable, measurement.value, count)
    for variable, rows in job.terrain_fields.items():
        gathered.terrain[variable] = all_rows(rows, comm)
    return gathered


def _as_dataset(gathered: _Gathered, job: Job, ds: xr.Dataset) -> xr.Dataset:
    """What was `gathered`, on the dimensions and the coordinates of the input `ds`."""
    domain = job.domain
    methods = job.options.method
    shell_dim = "shell" if "k" in ds.dims or "k" in ds.coords else "k"
    time_dim = time_dimension(domain, ds)

    def of_one_method(variable: Variable, values: Array) -> xr.DataArray:
        """`values` has the records first."""
        if variable.is_field:
            return like_input(domain, ds, variable, values)
        own_dims = [shell_dim] if variable.dims else []
        if time_dim is None:
            return xr.DataArray(values[0], dims=own_dims)
        return xr.DataArray(values, dims=[time_dim, *own_dims])

    result = xr.Dataset()
    for variable, values in gathered.values.items():
        by_method = [of_one_method(variable, each) for each in values]
        joined = by_method[0]
        if len(methods) > 1:
            joined = xr.concat(by_method, METHOD_AXIS.name, coords="minimal", compat="override")
        result[variable.name] = joined.astype(variable.dtype).assign_attrs(attributes_of(variable, domain))
    for variable, values in gathered.terrain.items():
        in_every_record = np.broadcast_to(values, (len(domain.data.records), *values.shape))
        placed = like_input(domain, ds, variable, in_every_record)
        result[variable.name] = placed.assign_attrs(attributes_of(variable, domain))

    if shell_dim in result.dims:
        shells = np.arange(result.sizes[shell_dim])
        result.coords[shell_dim] = xr.Variable(shell_dim, shells, {"long_name": SHELL.long_name, "units": "1"})
    if len(methods) > 1:
        result.coords[METHOD_AXIS.name] = (METHOD_AXIS.name, list(methods), {"long_name": METHOD_AXIS.long_name})
    return result
