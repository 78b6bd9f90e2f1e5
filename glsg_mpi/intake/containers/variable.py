"""A variable of any container, of which any block can be read alone and comes out decoded."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from h5netcdf.legacyapi import default_fillvals

from ...errors import GlsgError, InputError
from ...runtime.kernels import Array

Block = tuple[slice, ...]
_PACKING = ("scale_factor", "add_offset")
_FILLS = ("_FillValue", "missing_value")


@contextmanager
def reading(name: object) -> Iterator[None]:
    """A damaged file can make the libraries raise nearly anything, and their warnings are not for our users."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (GlsgError, MemoryError):
        raise
    except Exception as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or incomplete ({error})"
        raise InputError(f"cannot read {name}: {' '.join(str(cause).split())}.") from None


@dataclass(frozen=True, eq=False)
class FileVariable:
    """`dims` has None for an axis without a name, and the full name of its coordinate for one that has any."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    dims: tuple[str | None, ...]
    attrs: dict[str, Any]
    raw: Callable[[Block], Array]
    netcdf: bool = False  # then a cell that was never written holds netCDF's default for its type
    encoding: dict[str, Any] | None = None  # of a variable that xarray has decoded already
    picks: dict[int, int] = field(default_factory=dict)  # the index kept on each axis that was narrowed to one

    @property
    def short_name(self) -> str:
        return self.name.rsplit("/", 1)[-1]

    @property
    def is_real(self) -> bool:
        return self.dtype.kind in "fiu"

    def text(self, key: str) -> str:
        return str(self.attrs.get(key, "")).strip()

    def dim_name(self, axis: int) -> str:
        return (self.dims[axis] or f"dim_{axis}").rsplit("/", 1)[-1]

    def narrowed(self, axis: int, index: int) -> "FileVariable":
        shape = (*self.shape[:axis], 1, *self.shape[axis + 1 :])
        return replace(self, shape=shape, picks={**self.picks, axis: index})

    def _stored_as(self) -> tuple[np.dtype[Any], float, float]:
        """The number type in the file, its scale and its offset."""
        packing = self.attrs if self.encoding is None else self.encoding
        dtype = np.dtype(self.dtype if self.encoding is None else self.encoding.get("dtype", self.dtype))
        return dtype, float(packing.get("scale_factor", 1)), float(packing.get("add_offset", 0))

    def _decoded(self, raw: Array) -> Array:
        attrs = {key: self.attrs[key] for key in ("_Unsigned",) if key in self.attrs}
        attrs |= {key: np.float64(self.attrs[key]) for key in _PACKING if key in self.attrs}  # not in single precision
        with np.errstate(all="ignore"):
            fills = [key for key in _FILLS if not isinstance(self.attrs.get(key, ""), str)]
            attrs |= {key: np.asarray(self.attrs[key]).astype(raw.dtype)[()] for key in fills}
        if attrs:
            raw = xr.decode_cf(xr.Dataset({"a": ("i", raw.ravel(), attrs)})).a.values.reshape(raw.shape)
        return raw.astype(float)

    def _invalid(self, values: Array) -> Array:
        """What netCDF counts as missing and xarray does not: values out of range, and the default fill."""
        dtype, scale, offset = self._stored_as()
        declared = {**self.attrs, **(self.encoding or {})}
        unsigned = dtype.kind == "i" and str(declared.get("_Unsigned")).lower() == "true"
        # Models mark land with 1e20, and the default fill of floats is 9.97e36.
        invalid = ~(np.abs(values) < 9e19)
        packed = np.round((values - offset) / scale) if dtype.kind in "iu" else (values - offset) / scale
        limits = list(np.ravel(declared.get("valid_range", [])))
        limits = limits if len(limits) == 2 else [declared.get("valid_min"), declared.get("valid_max")]
        for limit, beyond in zip(limits, (np.less, np.greater), strict=True):
            if isinstance(limit, float | np.floating) and dtype.kind in "iu":  # against the rule, but common
                invalid |= beyond(values, limit) & (abs(values - limit) > abs(scale))
            elif isinstance(limit, int | float | np.number):
                invalid |= beyond(packed, int(limit) % 256**dtype.itemsize if unsigned else np.array(limit, dtype))
        if self.netcdf and dtype.kind in "iu" and dtype.itemsize > 1 and not unsigned and "_FillValue" not in declared:
            invalid |= packed == default_fillvals[dtype.str[1:]]
        return invalid

    def read(self, block: Block = ()) -> Array:
        """Unpacked as CF prescribes, with NaN where a value is missing."""
        places = list(block or (slice(0, size) for size in self.shape))
        for axis, index in self.picks.items():
            places[axis] = slice(index, index + 1)
        values = self._decoded(np.asarray(self.raw(tuple(places))))
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(self._invalid(values), np.nan, values)

    def noise(self, values: Array) -> float:
        """How far the file's number type may have moved `values`."""
        dtype, scale, _ = self._stored_as()
        if dtype.kind != "f":
            return abs(scale) * (scale != 1)
        return float(4 * np.finfo(dtype).eps * np.abs(values).max(initial=0, where=np.isfinite(values)))


@dataclass(frozen=True, eq=False)
class Container:
    """One file, with the variables of all its groups."""

    name: str
    variables: dict[str, FileVariable]
    attrs: dict[str, Any]

    def fields(self) -> list[FileVariable]:
        return [item for item in self.variables.values() if sum(size > 1 for size in item.shape) >= 2]

    def near(self, item: FileVariable, *names: str) -> list[FileVariable]:
        """The real variables of these names, in the group of `item` or else anywhere."""
        found = [other for other in self.variables.values() if other.short_name.lower() in names and other.is_real]
        found.sort(key=lambda other: names.index(other.short_name.lower()))
        group = item.name.removesuffix(item.short_name)
        return [other for other in found if other.name == group + other.short_name] or found


def constant(name: str, values: Any, dims: tuple[str | None, ...] = (), **attrs: Any) -> FileVariable:
    """A small variable that is worked out, and not read."""
    array = np.asarray(values)
    return FileVariable(name, array.shape, array.dtype, dims, attrs, array.__getitem__)


def size_of(item: FileVariable) -> int:
    return math.prod(item.shape)
