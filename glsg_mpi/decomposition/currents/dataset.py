"""The currents or the winds for an xarray Dataset or DataArray, in memory."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ...errors import InputError
from ...intake.grids.mosaic import MapKey
from ...intake.source import Source
from ...runtime.feedback import Progress
from ...runtime.kernels import Array
from ...runtime.parallel import Comm, all_rows, communicator
from ...simulation.room import check_memory
from ...storage.datasets import exportable
from ...variables.currents_file import CURRENTS
from ...variables.variable import Variable
from .coordinates import MapCoordinates
from .job import CurrentsJob, checked_options
from .layout import MapLayout

_UNNAMED = "ssh"  # what a DataArray without a name is called


def currents_of(
    data: xr.Dataset | xr.DataArray, parameters: dict[str, Any], *, comm: Comm | None, progress: Progress
) -> xr.Dataset:
    """Do the work of `glsg_mpi.currents`, which describes the arguments."""
    comm = communicator(comm)
    if isinstance(data, xr.DataArray):
        name = _UNNAMED if data.name is None else str(data.name)
        parameters = {"h_var": name, **{key: value for key, value in parameters.items() if value is not None}}
        data = data.to_dataset(name=name)
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"currents takes an xarray Dataset or DataArray, not a {type(data).__name__}. Open it with xarray."
        )

    with Source(data, comm) as source:
        job = CurrentsJob(source, checked_options(parameters, comm))
        with source.on_each_rank():
            layout = MapLayout(job.maps)
            coordinates = MapCoordinates(job.maps, layout)
        check_memory(comm.size * 8 * len(CURRENTS) * math.prod(layout.sizes.values()), comm)
        result = _gathered(job, layout, coordinates, progress)
        result.attrs = {**job.conclude(), **coordinates.place_attributes}

    # The height's own coordinates come back as the user has them, with their dates and their encoding.
    height = data[job.maps.height.variable.name]
    chosen = {height.dims[axis]: indices for axis, indices in layout.indices.items()}
    own = height.coords.to_dataset().drop_vars(CURRENTS, errors="ignore")
    return exportable(result.assign_coords(own.isel(chosen, missing_dims="ignore").coords))


def _gathered(job: CurrentsJob, layout: MapLayout, coordinates: MapCoordinates, progress: Progress) -> xr.Dataset:
    """Do the job, and join the ranks' rows of each answer."""
    shape = tuple(layout.sizes.values())
    fields: dict[Variable, Array] = {variable: np.empty(shape, variable.dtype) for variable in CURRENTS.values()}
    mesh_shape = [layout.sizes[dim] for dim in coordinates.mesh_dims]
    meshes = {mesh.name: np.empty(mesh_shape) for mesh in coordinates.meshes}

    def fill(whole: Array, key: MapKey, own_rows: Array, *, of_mesh: bool = False) -> None:
        rows = all_rows(own_rows, job.comm)
        for index, block in layout.pieces(key, slice(0, len(rows)), rows, of_mesh=of_mesh):
            whole[index] = block

    for count, answer in enumerate(job.answers(progress)):
        for variable, rows in answer.fields.items():
            fill(fields[variable], answer.key, rows)
        if count == 0 or job.maps.grid_changes:
            for mesh in coordinates.meshes:
                fill(meshes[mesh.name], answer.key, coordinates.mesh_rows(mesh, answer.key, answer.rows), of_mesh=True)

    result = xr.Dataset()
    for variable, values in fields.items():
        result[variable.name] = (tuple(layout.sizes), values, coordinates.attributes_of(variable))
    for label in filter(None, (*coordinates.labels, coordinates.grid_mapping)):
        result.coords[label.name] = (label.dims, label.values, label.attrs)
    for mesh in coordinates.meshes:
        result.coords[mesh.name] = (coordinates.mesh_dims, meshes[mesh.name], mesh.attrs)
    return result
