"""The steps in opening a result that has the dimensions of its input, so that xarray reads it, and not our own reader.

Currents are such a result, and so is a split of the whole sphere.
"""

from collections.abc import Container, Iterable
from pathlib import Path

import xarray as xr

from ..errors import damaged
from .results import as_damage
from .safe.hdf5 import open_to_read, plain_attribute
from .safe.seal import refuse_if_torn

PLACES = ("x_coordinate", "y_coordinate")  # the attributes that name the coordinates of its points


def stored_attributes(path: Path, names: Iterable[str]) -> dict[str, str]:
    """The file's attributes of these `names`, as texts."""
    refuse_if_torn(path)
    with open_to_read(path) as file, as_damage(path):
        return {name: str(plain_attribute(file.attrs.get(name))) for name in names}


def opened_by_xarray(path: Path) -> xr.Dataset:
    """The file, not yet checked."""
    path = path.resolve()
    try:
        return xr.open_dataset(path, engine="h5netcdf", decode_timedelta=False)
    except ValueError:  # for the input's own "months since", which has no fixed length
        return xr.open_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False)


def refuse_lack(path: Path, names: Iterable[str], among: Container[object]) -> None:
    """Refuse the file as damaged, unless all the `names` are `among` what it has."""
    for name in names:
        if name not in among:
            raise damaged(path, f"it lacks {name!r}")
