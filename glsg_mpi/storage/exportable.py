"""The last step for every Dataset that we return, so that netCDF and Zarr can store it, and store it as CF asks."""

import numpy as np
import xarray as xr


def exportable(data: xr.Dataset) -> xr.Dataset:
    """`data` with 0 and 1 for attributes that are false or true, and with no fill value for its coordinates."""
    attrs = {name: int(value) if isinstance(value, bool | np.bool_) else value for name, value in data.attrs.items()}
    data = data.copy().assign_attrs(attrs)
    for name, coordinate in data.coords.items():
        if coordinate.dims == (name,):  # xarray would give it NaN as one, which CF forbids
            coordinate.encoding.pop("missing_value", None)
            coordinate.encoding["_FillValue"] = None
        if coordinate.attrs.get("bounds") in data.variables:  # and its bounds too
            data[coordinate.attrs["bounds"]].encoding["_FillValue"] = None
    return data
