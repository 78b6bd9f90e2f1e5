"""Opens a currents file."""

from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from ..variables.currents_file import CURRENTS
from .like_input import PLACES, opened_by_xarray, refuse_lack, stored_attributes
from .results import as_damage
from .safe.hdf5 import plain_attribute
from .versions import check_version

_ATTRIBUTES = (*PLACES, "plane_dimensions", "surface", "medium", "h_var")


def is_currents_file(path: Path) -> bool:
    """Whether a file says that it is one. Raises InputError if it is no HDF5 file at all."""
    return stored_attributes(path, ["glsg_file"])["glsg_file"] == "currents"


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
