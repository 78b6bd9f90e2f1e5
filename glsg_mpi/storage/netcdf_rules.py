"""From the numbers that a file stores to the values that they stand for, as CF and netCDF prescribe.

The one `Decoder` serves other people's files, and our own once a user has edited them or saved them anew. It does not
leave the work to xarray, which a run never loads, and which knows neither the valid range nor netCDF's default fill.
"""

import math
from collections.abc import Container, Mapping
from typing import Any

import h5py
import numpy as np

from ..runtime.kernels import Array
from .safe.hdf5 import plain_attribute

PACKING_ATTRIBUTES = ("scale_factor", "add_offset")
FILL_ATTRIBUTES = ("_FillValue", "missing_value")
RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")
ENCODING_ATTRIBUTES = (*PACKING_ATTRIBUTES, *FILL_ATTRIBUTES, *RANGE_ATTRIBUTES, "_Unsigned")

# What netCDF leaves in a cell that was never written. Single bytes have no such value.
DEFAULT_FLOAT_FILL = 9.9692099683868690e36
_DEFAULT_INTEGER_FILLS = {
    "i2": -(2**15) + 1,
    "i4": -(2**31) + 1,
    "i8": -(2**63) + 2,
    "u2": 2**16 - 1,
    "u4": 2**32 - 1,
    "u8": 2**64 - 2,
}
_LARGEST_VALUE = 9e19  # models mark land with 1e20
ROUNDINGS = 4  # a stored float is taken to be right to this many machine epsilons


class DecodingError(ValueError):
    """A variable, or an attribute that says how it is stored, does not hold numbers."""


def is_packed(attribute_names: Container[Any]) -> bool:
    """Whether a variable with these attributes holds numbers that are yet to be scaled."""
    return any(key in attribute_names for key in PACKING_ATTRIBUTES)


class Decoder:
    """The rules for the variable `name`, which is stored as the type `dtype` and has these `attrs`."""

    def __init__(self, name: str, dtype: np.dtype[Any], attrs: Mapping[str, Any]) -> None:
        self._name = name
        self._dtype = dtype
        self._attrs = attrs
        self._is_integer = dtype.kind in "iu"
        self._scale = self._number("scale_factor", attrs.get("scale_factor", 1))
        self._offset = self._number("add_offset", attrs.get("add_offset", 0))
        # Classic netCDF has no unsigned integers, so it stores them as signed ones. OPeNDAP does the reverse.
        says_unsigned = str(attrs.get("_Unsigned")).lower()
        self._is_meant_unsigned = dtype.kind == "i" and says_unsigned == "true"
        self._is_meant_signed = dtype.kind == "u" and says_unsigned == "false"

    def with_meant_sign(self, stored: Array) -> Array:
        """The `stored` numbers, as the signed or unsigned integers that they stand for."""
        if self._is_meant_unsigned:
            return stored.astype(f"u{self._dtype.itemsize}")
        if self._is_meant_signed:
            return stored.astype(f"i{self._dtype.itemsize}")
        return stored

    # value = stored · scale + offset
    def unpacked(self, stored: Array) -> Array:
        """The `stored` numbers as doubles: scaled, and with NaN for a declared fill value."""
        if stored.dtype.kind not in "fiub":
            raise DecodingError(f"{self._name} does not hold numbers")
        with np.errstate(all="ignore"):
            values = np.array(self.with_meant_sign(stored), float)
            if is_packed(self._attrs):
                values *= self._scale
                values += self._offset
        for key in FILL_ATTRIBUTES:
            for declared in self._listed(key).tolist():
                fill = self._as_stored(declared)
                if fill is not None:
                    values[stored == fill] = np.nan
        return values

    def _as_stored(self, fill: Any) -> Any:
        """The number of the stored type that stands for `fill`. If that type has none, `fill` matches nothing."""
        dtype = self._dtype
        try:
            number = fill if isinstance(fill, int) else float(fill)  # some files have it as a text
        except (TypeError, ValueError):
            return None
        if dtype.kind == "f":
            with np.errstate(all="ignore"):
                rounded = dtype.type(number)
            return rounded if math.isclose(rounded, number, rel_tol=np.finfo(dtype).eps) else None
        if not self._is_integer or not math.isfinite(number) or number % 1:
            return None
        limits = np.iinfo(dtype)
        if self._is_meant_unsigned and number > limits.max:
            number -= 256**dtype.itemsize
        return dtype.type(number) if limits.min <= number <= limits.max else None

    def is_invalid(self, values: Array, *, netcdf: bool) -> Array:
        """Where the unpacked `values` are huge, out of their valid range, or in a `netcdf` file never written."""
        least, greatest = self._valid_range()
        with np.errstate(all="ignore"):
            invalid = ~(np.abs(values) < _LARGEST_VALUE)
            stored = (values - self._offset) / self._scale
            if self._is_integer:
                stored = np.round(stored)
            for limit, is_beyond in ((least, np.less), (greatest, np.greater)):
                if isinstance(limit, float | np.floating) and self._is_integer:
                    # A limit on the unpacked values is against the rule, but common.
                    invalid |= is_beyond(values, limit) & (abs(values - limit) > abs(self._scale))
                elif isinstance(limit, int | float | np.number):
                    invalid |= is_beyond(stored, self._stored_limit(limit))
        default_fill = _DEFAULT_INTEGER_FILLS.get(f"{self._dtype.kind}{self._dtype.itemsize}")
        if netcdf and default_fill and not self._is_meant_unsigned and "_FillValue" not in self._attrs:
            invalid |= stored == default_fill
        return invalid

    def _valid_range(self) -> list[Any]:
        """The least and the greatest valid value, as the attributes give them. One that is not given is None."""
        limits = list(self._listed("valid_range"))
        if len(limits) != 2:
            limits = [self._attrs.get("valid_min"), self._attrs.get("valid_max")]
        least, greatest = limits
        is_placeholder = np.isscalar(least) and np.isscalar(greatest) and least == greatest  # NEMO's tools write 0, 0
        return [None, None] if is_placeholder else limits

    def _stored_limit(self, given: Any) -> float:
        """A limit of the valid range, rounded or wrapped as the stored numbers are."""
        limit = self._number("valid range", given)
        if self._is_meant_unsigned and limit < 0:
            return limit + 256.0**self._dtype.itemsize
        return float(self._dtype.type(limit)) if self._dtype.kind == "f" else limit

    def noise(self, values: Array) -> float:
        """How far storing them may have moved `values`."""
        if self._dtype.kind != "f":
            return 0.0 if self._scale == 1 else abs(self._scale)
        largest = np.abs(values).max(initial=0, where=np.isfinite(values))
        return float(ROUNDINGS * np.finfo(self._dtype).eps * largest)

    def _number(self, key: str, value: Any) -> float:
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError) as error:
            raise DecodingError(f"the {key} of {self._name} is not a number") from error

    def _listed(self, key: str) -> Array:
        """The values of an attribute that may have any number of them."""
        try:
            return np.ravel(self._attrs.get(key, []))
        except ValueError as error:
            raise DecodingError(f"the {key} of {self._name} is not a list of numbers") from error


def values_of(dataset: h5py.Dataset, index: tuple[int | slice, ...] = ()) -> Any:
    """The part `index` of a variable in a file of ours: unpacked, and with NaN for what is missing.

    Text and whole numbers stay as they are. A value may have any size, as that of a tracer may.
    """
    if dataset.dtype.kind == "O":
        return dataset.asstr()[index] if h5py.check_string_dtype(dataset.dtype) else dataset[index]
    if dataset.dtype.kind != "f" and not is_packed(dataset.attrs):
        return dataset[index]
    attrs = {"_FillValue": DEFAULT_FLOAT_FILL}
    attrs.update({key: plain_attribute(dataset.attrs[key]) for key in dataset.attrs if key in ENCODING_ATTRIBUTES})
    decoder = Decoder(dataset.name.lstrip("/"), dataset.dtype, attrs)
    return decoder.unpacked(np.asarray(dataset[index]))[()]


def dims_of(dataset: h5py.Dataset) -> tuple[str, ...]:
    """The names of its dimensions. That of an axis which has none is empty."""
    if dataset.is_scale and dataset.ndim == 1:
        return (dataset.name.lstrip("/"),)
    return tuple(axis[0].name.lstrip("/") if len(axis) else "" for axis in dataset.dims)
