"""A run file or a balance file as an xarray Dataset."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from ..errors import InputError, damaged
from ..parameters.config import round_off
from ..variables.checkpoint import is_checkpoint
from ..variables.flow import TERRAIN
from ..variables.frame import Frame
from ..variables.run_file import FIELDS, PROBES, RUN
from .exportable import exportable
from .frames import stored_frame
from .results import H5PY_ERRORS, read_results
from .sweep_dataset import open_sweep

# What physical=True converts. Programs rely on it that the rest stays in model units.
_CONVERTED = [*FIELDS.variables, *TERRAIN, *(variable for variable in PROBES.variables if variable.name != "probe")]
_CONVERTED_AXES = [RUN["x"], RUN["y"], RUN["time"]]


def open_as_dataset(path: str | Path, *, physical: bool) -> xr.Dataset:
    """Do the work of `glsg_mpi.open_results`, which describes the arguments."""
    if Path(path).is_dir():
        if physical:
            raise InputError(f"physical is for one run file, and {path} is a folder.")
        return exportable(open_sweep(Path(path)))

    stored = read_results(Path(path), only=None if physical else ["time", "tau"])  # which checks what is used here
    frame = None
    if physical and stored.kind == "run":  # a balance file is in the user's units already
        frame = stored_frame(stored.attrs)
        if frame is None:
            raise InputError(f"{path} did not start from a file in physical units.")

    with _reading(path):
        whole = xr.open_dataset(Path(path).resolve(), engine="h5netcdf")
    data = whole.drop_vars([name for name in whole.variables if is_checkpoint(str(name))])
    if frame:
        data = _in_physical_units(data, frame, path)
    if stored.kind == "run":
        data = _selectable_by_tau(data)
    data = exportable(data)
    data.set_close(whole.close)
    return data


@contextmanager
def _reading(path: str | Path) -> Iterator[None]:
    """For calls in which xarray reads the file. It passes h5py's errors on, and has its own for a lost dimension."""
    try:
        yield
    except (*H5PY_ERRORS, AttributeError) as error:
        raise damaged(path, error) from error


def _selectable_by_tau(data: xr.Dataset) -> xr.Dataset:
    """The same run, in which `sel(tau=0.3)` finds the output whose τ is 0.30000000000000004."""
    rounded = [round_off(tau) for tau in data.tau.values]
    data = data.assign_coords(tau=data.tau.variable.copy(data=rounded))
    try:
        data.sel(tau=0.0)
    except KeyError:  # older xarray selects only by an index, which makes runs at other ε harder to combine
        return data.set_xindex("tau")
    return data


def _in_physical_units(data: xr.Dataset, frame: Frame, path: str | Path) -> xr.Dataset:
    """The run in metres and seconds, and with f < 0 no longer as its mirror image."""
    converted = {}
    for variable in (*_CONVERTED, *_CONVERTED_AXES):
        if variable.name in data.variables:
            with _reading(path):
                values = data[variable.name].values
            long_name = variable.name if variable in _CONVERTED_AXES else variable.description
            attrs = {"long_name": long_name, "units": variable.dimension.si_units}
            converted[variable.name] = xr.Variable(variable.dims, frame.to_user(variable, values), attrs)
    if frame.mirrored_axis:  # for the fields that keep their units, which are the tracers
        data = data.isel({frame.mirrored_axis: slice(None, None, -1)})
    return data.assign(converted)
