"""Opens a currents file. It has the dimensions of its input, so xarray reads it, and not our own reader."""

from collections.abc import Container, Iterable
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from ..errors import damaged
from ..variables.currents_file import CURRENTS
from .results import as_damage
from .safe.hdf5 import open_to_read, plain_attribute
from .safe.seal import refuse_if_torn
from .versions import check_version

PLACES = ("x_coordinate", "y_coordinate")  # the attributes that name the coordinates of its points
_ATTRIBUTES = (*PLACES, "plane_dimensions", "surface", "medium", "h_var")


def is_currents_file(path: Path) -> bool:
    """Whether a file says that it is one. Raises InputError if it is no HDF5 file at all."""
    return stored_attributes(path, ["glsg_file"])["glsg_file"] == "currents"


def stored_attributes(path: Path, names: Iterable[str]) -> dict[str, str]:
    """Those of these `names`, as texts."""
    refuse_if_torn(path)
    with open_to_read(path) as file, as_damage(path):
        return {name: str(plain_attribute(file.attrs.get(name))) for name in names}


def open_currents(path: Path) -> xr.Dataset:
    """The file, checked. Its times are dates, if xarray knows their unit."""
    with ExitStack() as until_checked:
        with as_damage(path):
            data = until_checked.enter_context(opened_by_xarray(path))
        check_version(path, plain_attribute(data.attrs.get("format_version")))
        refuse_lack(path, _ATTRIBUTES, among=data.attrs)
        refuse_lack(path, [*CURRENTS, *(data.attrs[key] for key in PLACES)], among=data.variables)
        until_checked.pop_all()
    return data


def opened_by_xarray(path: Path) -> xr.Dataset:
    """A file that has the coordinates of its input."""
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
