"""The Dataset of one file, taken to physical units. xarray still reads a field only where, and when, it is used."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from ..parameters import units
from ..runtime.kernels import Array
from ..variables.variable import GLOBAL_MAP, MAP
from .frames import Conversion

Key = tuple[int | slice, ...]  # an index or a slice for each axis


def converted(data: xr.Dataset, conversion: Conversion, only: Collection[str] | None = None) -> xr.Dataset:
    """A file in model units, in SI units and out of the mirror. With `only`, the other variables keep their units."""
    changed = {}
    for name, stored in data.variables.items():
        variable = conversion.variable(str(name), stored.attrs.get("units", ""))
        if variable and (only is None or name in only):
            changed[name] = _changed(stored, partial(conversion.values, variable), data)
            changed[name].attrs = conversion.attrs(variable, stored.attrs)
    data = data.assign(changed)
    data.attrs = conversion.file_attrs(data.attrs)
    return data.isel(x=slice(None, None, -1)) if conversion.reverses_x else data


def in_base_units(data: xr.Dataset) -> xr.Dataset:
    """A file in a user's own units, such as km and cm/s, in SI units. Degrees and dates stay as they are."""
    changed = {}
    for name, stored in data.variables.items():
        unit = units.parse(stored.attrs.get("units", "1"))
        if unit and unit.factor != 1 and unit.powers != units.Powers():
            changed[name] = _changed(stored, partial(np.multiply, unit.factor), data)
            changed[name].attrs = {**stored.attrs, "units": unit.powers.si_units}
    return data.assign(changed)


def _changed(stored: xr.Variable, change: Callable[[Array], Array], data: xr.Dataset) -> xr.Variable:
    """A variable whose values are `change` of the stored ones. A field of `data` is still read only where used."""
    own_map = str(data.attrs.get("plane_dimensions")).split("/")  # of a file that has its input's dimensions
    is_field = any(set(axes) <= set(stored.dims) for axes in (MAP, GLOBAL_MAP, own_map))
    values = lazy_array(stored.shape, partial(_read, stored, change)) if is_field else change(stored.values)
    return xr.Variable(stored.dims, values)


def _read(stored: xr.Variable, change: Callable[[Array], Array], key: Key) -> Array:
    return np.asarray(change(stored[key].values))


def lazy_array(shape: tuple[int, ...], read: Callable[[Key], Array]) -> Any:
    """The data for an `xarray.Variable`. Like that of a file, it is copied when it is first changed."""
    unread: Any = indexing.LazilyIndexedArray(_Unread(shape, read))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(unread))


class _Unread(xr.backends.BackendArray):
    def __init__(self, shape: tuple[int, ...], read: Callable[[Key], Array]) -> None:
        self.shape = shape
        self.dtype = np.dtype(float)
        self._read = read

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)
