"""The times, levels and other axes of a file that has its input's dimensions, and which of its maps a report shows."""

from collections.abc import Hashable

import xarray as xr

from ..variables.axes import axis_named

Place = dict[Hashable, int]  # picks one map, by its index along each of those axes

_USUAL_LEVELS = (500, 50000)  # hPa, and Pa


def is_time(dim: Hashable) -> bool:
    return axis_named(str(dim)) == "t"


def usual_index(data: xr.Dataset, dim: Hashable, *, may_be_air: bool) -> int:
    """The last time, 500 hPa, and otherwise the first."""
    if is_time(dim):
        return data.sizes[dim] - 1
    labels = data[dim].values.tolist() if may_be_air and dim in data.coords else []
    return next((index for index, label in enumerate(labels) if label in _USUAL_LEVELS), 0)
