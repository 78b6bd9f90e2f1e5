"""The words for where a map lies along the times, levels and other axes of its file."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..analysis.other_axes import Place


def place_in_words(data: xr.Dataset, place: Place) -> str:
    """Such as "time = 2020-01-02, level = 500 hPa". An axis that has one index goes unsaid."""
    return ", ".join(f"{dim} = {index_text(data, dim, index)}" for dim, index in place.items() if data.sizes[dim] > 1)


def index_text(data: xr.Dataset, dim: Hashable, index: int) -> str:
    """What one index of a dimension stands for."""
    if dim not in data.coords:
        return str(index)
    value = data[dim][index].values
    if value.dtype.kind == "M":
        return str(np.datetime_as_string(value, "m")).replace("T", " ").removesuffix(" 00:00")
    if value.dtype.kind not in "fiu":
        return str(value)
    units = data[dim].attrs.get("units", "1")
    return f"{value:g}" if units == "1" else f"{value:g} {units}".strip()
