"""From the numbers that a file stores to the values that they stand for, as CF and netCDF prescribe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from h5netcdf.legacyapi import default_fillvals

from ...runtime.kernels import Array
from .faults import as_number, reading

_PACKING_ATTRIBUTES = ("scale_factor", "add_offset")
FILL_ATTRIBUTES = ("_FillValue", "missing_value")
RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")
_LARGEST_VALUE = 9e19  # models mark land with 1e20, and netCDF's default fill of floats is 9.97e36
ROUNDINGS = 4  # a stored float is taken to be right to this many machine epsilons


@dataclass(frozen=True)
class Packing:
    """How a file stores a variable: value = stored · scale + offset, where `stored` is of the type `dtype`."""

    dtype: np.dtype[Any]
    scale: float
    offset: float

    @property
    def is_integer(self) -> bool:
        return self.dtype.kind in "iu"

    def stored(self, values: Array) -> Array:
        """The numbers that the file has for `values`."""
        stored = (values - self.offset) / self.scale
        return np.round(stored) if self.is_integer else stored

    def noise(self, values: Array) -> float:
        """How far storing them may have moved `values`."""
        if self.dtype.kind != "f":
            return 0.0 if self.scale == 1 else abs(self.scale)
        largest = np.abs(values).max(initial=0, where=np.isfinite(values))
        return float(ROUNDINGS * np.finfo(self.dtype).eps * largest)


def unpacked(raw: Array, attrs: Mapping[str, Any], name: str, file: str) -> Array:
    """The stored numbers `raw` of the variable `name` as floats: scaled, and with NaN for a declared fill value."""
    rules: dict[str, Any] = {}
    if "_Unsigned" in attrs:
        rules["_Unsigned"] = attrs["_Unsigned"]
    for key in _PACKING_ATTRIBUTES:
        if key in attrs:  # as a double, or xarray would unpack in single precision
            rules[key] = np.float64(as_number(attrs[key], f"the {key} of {name}", file))
    fills = np.isin(raw, _stored_fills(attrs, raw.dtype, file))
    with reading(file), np.errstate(all="ignore"):
        values = raw
        if rules:
            values = xr.decode_cf(xr.Dataset({"a": ("i", raw.ravel(), rules)}))["a"].values.reshape(raw.shape)
        return np.where(fills, np.nan, values.astype(float))


def _stored_fills(attrs: Mapping[str, Any], dtype: np.dtype[Any], file: str) -> list[Any]:
    """The declared fill values, as the type `dtype` stores them. One that it cannot hold matches nothing."""
    fills = []
    for key in FILL_ATTRIBUTES:
        with reading(file):
            declared = np.ravel(attrs.get(key, [])).tolist()
        fills += [_as_stored(fill, dtype, unsigned=_is_unsigned(attrs, dtype)) for fill in declared]
    return [fill for fill in fills if fill is not None]


def _as_stored(fill: Any, dtype: np.dtype[Any], *, unsigned: bool) -> Any:
    """The number of the type `dtype` that stands for `fill`, or None if there is none."""
    try:
        number = fill if isinstance(fill, int) else float(fill)  # some files have it as a text
    except (TypeError, ValueError):
        return None
    if dtype.kind == "f":
        with np.errstate(all="ignore"):
            rounded = dtype.type(number)
        return rounded if math.isclose(rounded, number, rel_tol=np.finfo(dtype).eps) else None
    if dtype.kind not in "iu" or not math.isfinite(number) or number % 1:
        return None
    limits = np.iinfo(dtype)
    if unsigned and number > limits.max:
        number -= 256**dtype.itemsize
    return dtype.type(number) if limits.min <= number <= limits.max else None


def _is_unsigned(attrs: Mapping[str, Any], dtype: np.dtype[Any]) -> bool:
    """Whether signed integers stand for unsigned ones, which classic netCDF lacks."""
    return dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true"


def is_missing(values: Array, packing: Packing, attrs: Mapping[str, Any], file: str, *, netcdf: bool) -> Array:
    """Where the unpacked `values` are missing by netCDF's rules and not by xarray's: out of range, or never written."""
    unsigned = _is_unsigned(attrs, packing.dtype)
    with np.errstate(all="ignore"):
        missing = ~(np.abs(values) < _LARGEST_VALUE)
        stored = packing.stored(values)
        for limit, is_beyond in zip(_valid_range(attrs, file), (np.less, np.greater), strict=True):
            if isinstance(limit, float | np.floating) and packing.is_integer:
                # A limit on the unpacked values is against the rule, but common.
                missing |= is_beyond(values, limit) & (abs(values - limit) > abs(packing.scale))
            elif isinstance(limit, int | float | np.number):
                missing |= is_beyond(stored, _stored_limit(limit, packing.dtype, file, unsigned=unsigned))

    has_default_fill = netcdf and packing.is_integer and packing.dtype.itemsize > 1 and not unsigned
    if has_default_fill and "_FillValue" not in attrs:
        type_code = f"{packing.dtype.kind}{packing.dtype.itemsize}"
        missing |= stored == default_fillvals[type_code]
    return missing


def _valid_range(attrs: Mapping[str, Any], file: str) -> list[Any]:
    """The least and the greatest valid value, as the attributes give them. One that is not given is None."""
    with reading(file):
        limits = list(np.ravel(attrs.get("valid_range", [])))
    if len(limits) != 2:
        limits = [attrs.get("valid_min"), attrs.get("valid_max")]
    least, greatest = limits
    is_placeholder = np.isscalar(least) and np.isscalar(greatest) and least == greatest  # NEMO's tools write 0 and 0
    return [None, None] if is_placeholder else limits


def _stored_limit(limit: Any, dtype: np.dtype[Any], file: str, *, unsigned: bool) -> float:
    """A limit of the valid range, rounded or wrapped as the stored numbers are."""
    with reading(file):
        if unsigned and limit < 0:
            return float(limit) + 256**dtype.itemsize
        return float(np.array(limit, dtype) if dtype.kind == "f" else limit)
