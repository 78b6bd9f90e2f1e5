"""Opens a currents file. It has the dimensions of its input, so xarray reads it, and not our own reader."""

from pathlib import Path

import xarray as xr

from ..errors import InputError, damaged
from ..variables.currents_file import CURRENTS
from .results import H5PY_ERRORS
from .safe.hdf5 import open_to_read, plain_attribute
from .safe.seal import refuse_if_torn
from .versions import check_version

_PLACES = ("x_coordinate", "y_coordinate")  # the attributes that name the coordinates of its points
_ATTRIBUTES = (*_PLACES, "plane_dimensions", "surface", "medium", "h_var")


def is_currents_file(path: Path) -> bool:
    """Whether a file says that it is one. Raises InputError if it is no HDF5 file at all."""
    refuse_if_torn(path)
    with open_to_read(path) as file:
        try:
            return str(plain_attribute(file.attrs.get("glsg_file"))) == "currents"
        except H5PY_ERRORS as error:
            raise damaged(path, error) from error


def open_currents(path: Path) -> xr.Dataset:
    """The file, checked. Its times are dates, if xarray knows their unit."""
    try:
        try:
            data = xr.open_dataset(path.resolve(), engine="h5netcdf", decode_timedelta=False)
        except ValueError:  # for the input's own "months since", which has no fixed length
            data = xr.open_dataset(path.resolve(), engine="h5netcdf", decode_times=False, decode_timedelta=False)
    except H5PY_ERRORS as error:
        raise damaged(path, error) from error

    try:
        check_version(path, plain_attribute(data.attrs.get("format_version")))
        lacking = [name for name in _ATTRIBUTES if name not in data.attrs]
        lacking = lacking or [
            name for name in (*CURRENTS, *(data.attrs[key] for key in _PLACES)) if name not in data.variables
        ]
        if lacking:
            raise damaged(path, f"it lacks {lacking[0]!r}")
    except InputError:
        data.close()
        raise
    return data
