"""What netCDF knows of a variable and h5py does not. It matters once a user has edited or saved one of our files."""

from typing import Any

import h5py
import numpy as np

from .safe.hdf5 import plain_attribute

_DEFAULT_FILL = 9.9692099683868690e36  # netCDF's, for a float that was never written


def dims_of(dataset: h5py.Dataset) -> tuple[str, ...]:
    """The names of its dimensions. That of an axis which has none is empty."""
    if dataset.is_scale and dataset.ndim == 1:
        return (dataset.name.lstrip("/"),)
    return tuple(axis[0].name.lstrip("/") if len(axis) else "" for axis in dataset.dims)


def is_packed(dataset: h5py.Dataset) -> bool:
    """Whether it holds numbers that are yet to be scaled."""
    return dataset.dtype.kind in "iu" and ("scale_factor" in dataset.attrs or "add_offset" in dataset.attrs)


def values_of(dataset: h5py.Dataset, index: tuple[int | slice, ...] = ()) -> Any:
    """The part `index` of a variable, as netCDF reads it: unpacked, and with NaN for what is missing."""
    if dataset.dtype.kind == "O":
        return dataset.asstr()[index] if h5py.check_string_dtype(dataset.dtype) else dataset[index]
    stored = dataset[index]
    if dataset.dtype.kind != "f" and not is_packed(dataset):
        return stored
    fill = plain_attribute(dataset.attrs.get("_FillValue", _DEFAULT_FILL))
    values = np.where(stored == fill, np.nan, stored)
    if is_packed(dataset):
        scale = plain_attribute(dataset.attrs.get("scale_factor", 1.0))
        offset = plain_attribute(dataset.attrs.get("add_offset", 0.0))
        values = values * scale + offset
    return values[()]
