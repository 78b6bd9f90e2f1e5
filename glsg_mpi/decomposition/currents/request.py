"""From a user's parameters and data to the currents or the winds, in a currents file or a Dataset."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr

from ...errors import InputError
from ...intake.source import Source, input_paths
from ...parameters.currents import CurrentsOptions
from ...parameters.declaration import canonical_keys
from ...runtime.feedback import Progress, warn_of_idle
from ...runtime.parallel import Comm, communicator
from ...storage.safe.safefile import SafeFile
from ..writer import gather, write_file
from .job import CurrentsJob, CurrentsTally
from .output import CurrentsOutput

_UNNAMED = "ssh"  # what a DataArray without a name is called
_FOR_VELOCITIES = "the flow is found from the height alone"


def write_currents(
    path: str | Path | Iterable[str | Path],
    output: str | Path,
    parameters: dict[str, Any],
    *,
    overwrite: bool,
    comm: Comm | None,
    progress: Progress,
) -> CurrentsTally:
    """Do the work of `glsg currents`."""
    comm = communicator(comm)
    options = _checked_options(parameters, comm)
    paths = input_paths(path, comm)
    with Source(paths, comm) as source, SafeFile(Path(output), comm) as file:
        file.start(overwrite, inputs=paths)
        job = CurrentsJob(source, options)
        write_file(CurrentsOutput(job), file, progress)
    return job.tally


def currents_of(
    data: xr.Dataset | xr.DataArray, parameters: dict[str, Any], *, comm: Comm | None, progress: Progress
) -> xr.Dataset:
    """Do the work of `glsg_mpi.currents`, which describes the arguments."""
    from ...storage.datasets import exportable  # only now, since it loads the readers of all our files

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
        output = CurrentsOutput(CurrentsJob(source, _checked_options(parameters, comm)))
        variables = gather(output, comm, progress)
        attrs = output.attrs()
    return exportable(output.with_coordinates(variables, data).assign_attrs(attrs))


def _checked_options(parameters: dict[str, Any], comm: Comm) -> CurrentsOptions:
    """The options that the user gave, parsed."""
    given = canonical_keys(parameters, CurrentsOptions.names())
    warn_of_idle(comm, given, dict.fromkeys(("u_var", "v_var", "c_grid"), _FOR_VELOCITIES))
    return CurrentsOptions.build(given)
