"""The Dataset of one file, taken to physical units."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
import xarray as xr

from ..parameters import units
from ..runtime.kernels import Array
from .conversion import Conversion
from .lazy import Key, lazy_array


def converted(data: xr.Dataset, conversion: Conversion, only: Collection[str] | None = None) -> xr.Dataset:
    """A file in model units, in SI units and out of the mirror. With `only`, the other variables keep their units."""
    changed = {}
    for name, stored in data.variables.items():
        variable = conversion.variable(str(name), stored.attrs.get("units", ""))
        if variable and (only is None or name in only):
            changed[name] = _changed(stored, partial(conversion.values, variable))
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
            changed[name] = _changed(stored, partial(np.multiply, unit.factor))
            changed[name].attrs = {**stored.attrs, "units": unit.powers.si_units}
    return data.assign(changed)


def _changed(stored: xr.Variable, change: Callable[[Array], Array]) -> xr.Variable:
    """A variable whose values are `change` of the stored ones. A field is still read only where it is used."""
    is_field = {"x", "y"} <= set(stored.dims)
    values = lazy_array(stored.shape, partial(_read, stored, change)) if is_field else change(stored.values)
    return xr.Variable(stored.dims, values)


def _read(stored: xr.Variable, change: Callable[[Array], Array], key: Key) -> Array:
    return np.asarray(change(stored[key].values))
