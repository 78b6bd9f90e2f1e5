"""The interface that every format is given: a container of variables, of which any block can be read alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from ...runtime.kernels import Array
from ...storage.netcdf_rules import FILL_ATTRIBUTES, RANGE_ATTRIBUTES, Decoder, DecodingError
from .faults import as_number, reading, unreadable

Block = tuple[slice, ...]  # a slice for each axis
Dims = tuple[str | None, ...]


class Holes(Protocol):
    """Parts of a variable that its file lacks, and that the format's library reads as numbers all the same."""

    def within(self, block: Block) -> Array:
        """Where `block` must count as missing."""

    def warning(self) -> str | None:
        """What to tell the user, if there are any."""


@dataclass(frozen=True, eq=False)
class FileVariable:
    """One array in a file. Its values stay there until `read` asks for them."""

    name: str  # with the groups that it lies in, as in tasks/u
    file: str  # what messages call its file
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    dims: Dims  # for each axis the full name of its coordinate, or else the axis's own name, or else None
    attrs: dict[str, Any]
    raw: Callable[[Block], Array]  # gives a block as it is stored, and raises an InputError if the file is bad
    netcdf: bool = False  # then a cell that was never written holds netCDF's default for its type
    encoding: dict[str, Any] | None = None  # how it was stored, if xarray has decoded it already
    picks: dict[int, int] = field(default_factory=dict)  # the index kept on each axis that was narrowed to one
    holes: Holes | None = None
    axis_of_steps: int | None = None  # that of a forecast's steps, if they are its records

    @property
    def short_name(self) -> str:
        """Its name without the groups."""
        return self.name.rsplit("/", 1)[-1]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_real(self) -> bool:
        """Whether it holds floats or integers."""
        return self.dtype.kind in "fiu"

    def text(self, key: str) -> str:
        """The attribute `key` as a text, which is empty if there is no such attribute."""
        return str(self.attrs.get(key, "")).strip()

    def number(self, key: str, default: float = 0.0) -> float:
        """The attribute `key`, or `default` if there is none. Anything but a finite number is refused."""
        what = f"the {key} of {self.name}"
        value = as_number(self.attrs.get(key, default), what, self.file)
        if not math.isfinite(value):
            raise unreadable(self.file, f"{what} is {value}")
        return value

    def dim_name(self, axis: int) -> str:
        """What the user calls an axis: its name without the groups, or dim_0, dim_1, … if it has none."""
        return (self.dims[axis] or f"dim_{axis}").rsplit("/", 1)[-1]

    def narrowed(self, axis: int, index: int) -> "FileVariable":
        """The variable at one index along `axis`. The axis stays, with length one."""
        shape = (*self.shape[:axis], 1, *self.shape[axis + 1 :])
        return replace(self, shape=shape, picks={**self.picks, axis: index})

    def read(self, block: Block = ()) -> Array:
        """A block, or by default everything, as floats: unpacked as CF prescribes, and NaN where a value is missing."""
        slices = list(block) if block else [slice(0, size) for size in self.shape]
        for axis, index in self.picks.items():
            slices[axis] = slice(index, index + 1)
        values = self.decoded(np.asarray(self.raw(tuple(slices))))
        return np.where(self.holes.within(tuple(slices)), np.nan, values) if self.holes else values

    def decoded(self, raw: Array) -> Array:
        """The values that these stored numbers stand for."""
        values = self.unpacked(raw)
        with reading(self.file, (DecodingError,)):
            is_invalid = self.decoder.is_invalid(values, netcdf=self.netcdf)
        return np.where(is_invalid, np.nan, values)

    def unpacked(self, raw: Array) -> Array:
        """The same, but that only a declared fill value counts as missing."""
        with reading(self.file, (DecodingError,)):
            return Decoder(self.name, raw.dtype, self.attrs).unpacked(raw)

    @property
    def decoder(self) -> Decoder:
        """The rules by which its file stores it, even if xarray has decoded it since."""
        encoding = self.encoding or {}
        with reading(self.file):
            dtype = np.dtype(encoding.get("dtype", self.dtype))
        with reading(self.file, (DecodingError,)):
            return Decoder(self.name, dtype, {**self.attrs, **encoding})

    def read_coordinates(self, block: Block = ()) -> Array:
        """The same for a coordinate, which has no missing values but those that were never written.

        Its valid range is often stale, and its fill value may be one of its values, such as a time of 0.
        """
        with_fills = self._without(RANGE_ATTRIBUTES).read(block)
        if not np.isnan(with_fills).any():
            return with_fills
        as_stored = self._without((*RANGE_ATTRIBUTES, *FILL_ATTRIBUTES)).read(block)
        return as_stored if _are_evenly_spaced(as_stored.ravel()) else with_fills

    def _without(self, keys: tuple[str, ...]) -> "FileVariable":
        """The same variable, without these attributes."""

        def others(attrs: dict[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in attrs.items() if key not in keys}

        return replace(self, attrs=others(self.attrs), encoding=self.encoding and others(self.encoding))

    def noise(self, values: Array) -> float:
        """How far the file's number type may have moved `values`."""
        return self.decoder.noise(values)


def _are_evenly_spaced(values: Array) -> bool:
    """Whether there are enough values to tell, and they rise or fall by one step."""
    steps = np.diff(values)
    return steps.size > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0], rtol=1e-2, atol=0))


@dataclass(frozen=True, eq=False)
class Container:
    """One file, with the variables of all its groups by their full names, and its global attributes."""

    name: str
    variables: dict[str, FileVariable]
    attrs: dict[str, Any]
    set_aside: dict[str, FileVariable] = field(default_factory=dict)  # further ones, to be read only if they are named
    caveat: str | None = None  # a warning of what the file holds, and `variables` leaves out

    def fields(self) -> list[FileVariable]:
        """The variables that extend along two axes or more, and are not the bounds of a coordinate's cells."""
        bounds = {variable.text("bounds") for variable in self.variables.values()}
        extended = [variable for variable in self.variables.values() if sum(size > 1 for size in variable.shape) >= 2]
        return [variable for variable in extended if variable.short_name not in bounds]

    def near(self, variable: FileVariable, *names: str) -> list[FileVariable]:
        """The real variables with these lower-case names, in their order: in the group of `variable`, else anywhere."""
        anywhere = [other for other in self.variables.values() if other.short_name.lower() in names and other.is_real]
        anywhere.sort(key=lambda other: names.index(other.short_name.lower()))
        group = variable.name.removesuffix(variable.short_name)
        in_group = [other for other in anywhere if other.name == group + other.short_name]
        return in_group or anywhere

    def coordinates_of(self, variable: FileVariable) -> list[FileVariable]:
        """The real variables that its attribute `coordinates` lists."""
        return self.near(variable, *variable.text("coordinates").lower().split())


def constant(name: str, file: str, values: Any, dims: Dims = (), attrs: dict[str, Any] | None = None) -> FileVariable:
    """A small variable whose `values` are at hand, since they were worked out or read already."""
    array = np.asarray(values)
    return FileVariable(name, file, array.shape, array.dtype, dims, attrs or {}, raw=array.__getitem__)
