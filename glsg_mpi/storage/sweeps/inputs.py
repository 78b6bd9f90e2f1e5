"""Keeps the data that a sweep was given in memory in its folder, for the runs that start after a resume."""

import json
import os
import tempfile
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...errors import InputError, on_one_line
from ..results import H5PY_ERRORS
from ..safe.hdf5 import as_storage_error, cannot_write
from ..safe.lock import sync

# How a variable was once stored tells the intake how exact it is. To store it so again would round it.
_ENCODING_ATTR = "glsg_encoding"
_ENCODING_KEYS = (
    "dtype",
    "scale_factor",
    "add_offset",
    "_FillValue",
    "missing_value",
    "source",
    "grid_mapping",
    "coordinates",
)
_OF_DATES = ("units", "calendar")


def save_input(dataset: xr.Dataset, path: Path) -> None:
    """Write the values of `dataset` as they are. The file is whole or not there, and one that is there is kept."""
    if path.exists():
        return
    copy = dataset.copy()
    copy.attrs = _storable(dataset.attrs)
    copy.encoding = {}
    for variable in copy.variables.values():
        encoding = variable.encoding
        noted = {key: _as_json(encoding[key]) for key in _ENCODING_KEYS if encoding.get(key) is not None}
        variable.attrs = {**_storable(variable.attrs), _ENCODING_ATTR: json.dumps(noted)}
        variable.encoding = {
            key: encoding[key] for key in _OF_DATES if key in encoding and variable.dtype.kind in "MmO"
        }

    with as_storage_error(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            try:
                copy.to_netcdf(draft, engine="h5netcdf")
            except (ValueError, TypeError, NotImplementedError) as error:
                raise cannot_write(
                    path, f"netCDF cannot hold this data ({error}); leave out what a run does not need"
                ) from error
            sync(draft)
            os.replace(draft, path)


def open_input(path: Path) -> xr.Dataset:
    """What `save_input` wrote. Times stay numbers, as the intake has them anyway."""
    try:
        dataset = xr.load_dataset(
            path, engine="h5netcdf", mask_and_scale=False, decode_times=False, decode_timedelta=False
        )
        for variable in dataset.variables.values():
            noted = json.loads(variable.attrs.pop(_ENCODING_ATTR))
            variable.encoding = {} if variable.attrs.get("calendar") else noted
    except H5PY_ERRORS as error:
        raise InputError(
            f"cannot read {path}, which has data that the sweep was given in memory: {on_one_line(error)}. "
            "Remove it if it is there, and call sweep again with that data."
        ) from error
    return dataset


def _storable(attrs: dict[Any, Any]) -> dict[str, Any]:
    """Those that are a text or numbers. The intake reads no others."""
    return {str(key): value for key, value in attrs.items() if isinstance(value, str) or _are_numbers(value)}


def _are_numbers(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(item, Real) and _are_numbers(item) for item in value)
    values = np.asarray(value)
    return values.dtype.kind in "fiu" and values.ndim <= 1


def _as_json(value: Any) -> Any:
    return np.asarray(value).tolist() if _are_numbers(value) else str(value)
