"""Opens a balance file of the whole sphere."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from ..variables.axes import has_layers, is_on_sphere
from ..variables.balance_file import BALANCED, IMBALANCED, IN_LAYERS, MEASURES, UNRESOLVED
from ..variables.flow import LAYER, VELOCITY
from . import validation
from .like_input import PLACES, opened_by_xarray, refuse_lack, stored_attributes
from .results import as_damage
from .safe.hdf5 import plain_attribute
from .versions import check_version

_ATTRIBUTES = (*PLACES, "plane_dimensions", "truncation", "height_is")


def is_global_split(path: Path) -> bool:
    """Whether a file says that it is one. Raises InputError if it is no HDF5 file at all."""
    attrs = stored_attributes(path, ("glsg_file", "geometry"))
    return attrs["glsg_file"] == "balance" and is_on_sphere(attrs)


def open_global_split(path: Path) -> xr.Dataset:
    """The file, checked, and in the units in which it is stored. Its times are dates, if xarray knows their unit."""
    with ExitStack() as until_checked:
        with as_damage(path):
            data = until_checked.enter_context(opened_by_xarray(path))
        attrs = {name: plain_attribute(value) for name, value in data.attrs.items()}
        check_version(path, attrs.get("format_version"))
        validation.check_attributes(path, attrs)
        refuse_lack(path, _ATTRIBUTES, among=attrs)
        refuse_lack(path, [*_needed_variables(), *(attrs[key] for key in PLACES)], among=data.variables)
        if has_layers(attrs):
            refuse_lack(
                path, [each.name for each in IN_LAYERS.variables if each.name != LAYER.name], among=data.variables
            )
        until_checked.pop_all()
    data.attrs = attrs
    return data


def _needed_variables() -> Iterator[str]:
    """Those that even a split of winds alone has."""
    yield from (variable.name for variable in (*BALANCED.values(), *MEASURES.variables))
    for component in VELOCITY:
        yield from (IMBALANCED[component].name, UNRESOLVED[component].name)
