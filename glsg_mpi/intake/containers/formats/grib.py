"""GRIB, through cfgrib, which is an optional extra.

A GRIB file is a heap of maps on many kinds of level. Those that matter here are taken out, each kind by itself, so that
no other can get in the way.
"""

import contextlib
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import xarray as xr

from ....errors import InputError
from ..datasets import from_groups
from ..faults import LIBRARY_ERRORS, SYSTEM_ERRORS, reading
from ..variable import Container

_LONGEST_HEADER = 256  # bytes; a bulletin has a few lines of text before its first message
_ON_PRESSURE_LEVELS = {"typeOfLevel": "isobaricInhPa"}
# By ecCodes' short names. A geopotential on any other kind of level, such as the ground, drives no wind.
_HEIGHTS: list[dict[str, Any]] = [
    {"shortName": "gh", **_ON_PRESSURE_LEVELS},
    {"shortName": "z", **_ON_PRESSURE_LEVELS},
    {"shortName": "zos"},
    {"shortName": "sshg"},
    {"shortName": "dslm"},
]
_WINDS: list[dict[str, Any]] = [{"shortName": name, **_ON_PRESSURE_LEVELS} for name in ("u", "v")]


def is_grib(path: Path) -> bool:
    with reading(path, SYSTEM_ERRORS):
        if not path.is_file():
            return False
        with path.open("rb") as file:
            _, signature, rest = file.read(_LONGEST_HEADER).partition(b"GRIB")
    return bool(signature) and rest[3:4] in (b"\x01", b"\x02")  # which is the edition


def open_grib(path: Path, stack: ExitStack) -> Container:
    try:
        import cfgrib  # noqa: F401
        import eccodes
    except (ImportError, RuntimeError) as error:  # the second, if ecCodes' own library is missing
        raise InputError(f"{path} is a GRIB file. To read those: pip install 'glsg-mpi[grib]'.") from error

    # cfgrib keeps an index of the file. It must not go beside the user's data, nor be taken from there.
    index = Path(stack.enter_context(tempfile.TemporaryDirectory()), "{short_hash}.idx")

    def opened(keys: dict[str, Any]) -> xr.Dataset:
        with reading(path, (*LIBRARY_ERRORS, eccodes.GribInternalError)):
            options = {"indexpath": str(index), "filter_by_keys": keys, "errors": "raise"}
            found = xr.open_dataset(path, engine="cfgrib", decode_times=False, cache=False, backend_kwargs=options)
        return stack.enter_context(found)

    groups = {"/": next((found for found in map(opened, _HEIGHTS) if found.data_vars), xr.Dataset())}
    for wind in map(opened, _WINDS):
        for name in wind.data_vars:
            groups[f"/{name}"] = wind
            with contextlib.suppress(ValueError):  # a wind on other levels than the height stays in a group of its own
                groups["/"] = xr.merge([groups["/"], wind], join="exact", compat="no_conflicts")
                del groups[f"/{name}"]
    if not groups["/"].data_vars:
        raise InputError(f"{path} holds no sea level, and no geopotential or geopotential height on pressure levels.")
    return from_groups(str(path), groups, netcdf=False, decoded=True)
