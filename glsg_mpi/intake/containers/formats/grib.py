"""GRIB, through cfgrib, which is an optional extra.

A GRIB file is a heap of maps on many kinds of level. Those that matter here are taken out, each kind by itself, so that
no other can get in the way.

cfgrib takes every message to be in rows along which x rises. ecCodes gives the values as they are stored, and on most
grids gives places that follow only some of the flags of the scanning. So `MessageInRows` first puts them in that order.
"""

import contextlib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ....errors import InputError
from ....runtime.kernels import Array
from ..datasets import from_groups
from ..faults import LIBRARY_ERRORS, first_bytes, reading
from ..variable import Container

# ecCodes takes the first point of these to be the lower left one. Each has the keys of its steps along x and y.
_PROJECTED_STEPS = {
    "lambert": ("DxInMetres", "DyInMetres"),
    "polar_stereographic": ("DxInMetres", "DyInMetres"),
    "mercator": ("DiInMetres", "DjInMetres"),
}
GRIDS_OF_ROWS = (
    "regular_ll",
    "regular_gg",
    "rotated_ll",
    "rotated_gg",
    "lambert_azimuthal_equal_area",
    *_PROJECTED_STEPS,
)

_LONGEST_HEADER = 256  # bytes; a bulletin has a few lines of text before its first message
# These are ecCodes' names, the best first. A geopotential on any other kind of level drives no wind.
_PRESSURE_LEVELS = ("isobaricInhPa", "isobaricInPa")
_GEOPOTENTIALS = ("gh", "z", "orog")
_SEA_LEVELS = ("zos", "sshg", "dslm")
_WINDS = ("u", "v")
# The maps of one variable may differ in these, as an ensemble's control does from its members. Without the last,
# cfgrib shares no places with the rest of the process, which may have read the same grid in another order.
_IGNORED_KEYS = ("dataType", "edition", "centre", "centreDescription", "subCentre", "md5GridSection")
_SIZES_OF_THE_PLANET = ["radius", "earthMajorAxis"]  # which become attributes, so that another planet is noticed
_SAME_PLACE = 2e-3  # degrees; the first edition rounds them to three decimals
_SPLIT_IT = "Split it first, as with grib_copy."


@dataclass(frozen=True)
class MessageInRows:
    """Gives the keys that cfgrib's `message` would have if it were stored row by row."""

    message: Any

    def __getitem__(self, key: str) -> Any:
        if key == "values":
            return self._values().ravel()
        if key == "longitudes":
            return self.places()[0].ravel()
        if key == "latitudes":
            return self.places()[1].ravel()
        if key == "distinctLongitudes" and self.message["iScansNegatively"]:  # which ecCodes sorts across the seam
            return np.unwrap(self.places()[0, 0, ::-1], period=360)[::-1]
        if key == "number":  # which an ensemble's control may lack
            return self.message.get(key, 0)
        if key == "alternativeRowScanning":
            return 0
        if key == "gridType" and self.message[key] == "mercator":  # of which cfgrib would make one list of points
            return "polar_stereographic"
        return self.message[key]

    def _values(self) -> Array:
        """[y, x]."""
        message = self.message
        by_columns = message["jPointsAreConsecutive"]
        lines = np.reshape(message["values"], (message["Nx" if by_columns else "Ny"], -1))
        if message.get("alternativeRowScanning"):
            lines[1::2] = lines[1::2, ::-1]
        return self._with_x_rising(lines.T if by_columns else lines)

    def places(self) -> Array:
        """The longitudes and the latitudes, as [2, y, x]."""
        message = self.message
        starts_lower_left = message["jScansPositively"] and not message["iScansNegatively"]
        if message["gridType"] in _PROJECTED_STEPS and not starts_lower_left:
            return self._with_x_rising(self._places_on_projection())
        by_rows = message.from_message(message)
        by_rows["jPointsAreConsecutive"] = 0
        places = np.reshape([by_rows["longitudes"], by_rows["latitudes"]], (2, message["Ny"], message["Nx"]))
        return self._with_x_rising(places)

    def _places_on_projection(self) -> Array:
        """They lead away from the first point, in the directions of the scanning."""
        import pyproj  # only now, since few files need it

        message = self.message
        project = pyproj.Proj(message["projString"])
        x, y = project(message["longitudeOfFirstGridPointInDegrees"], message["latitudeOfFirstGridPointInDegrees"])
        dx, dy = (message[key] for key in _PROJECTED_STEPS[message["gridType"]])
        columns = x + (-dx if message["iScansNegatively"] else dx) * np.arange(message["Nx"])
        rows = y + (dy if message["jScansPositively"] else -dy) * np.arange(message["Ny"])
        x, y = np.meshgrid(columns, rows)
        return np.array(project(x, y, inverse=True))

    def _with_x_rising(self, rows: Array) -> Array:
        return rows[..., ::-1] if self.message["iScansNegatively"] else rows


@dataclass(frozen=True, eq=False)
class MessagesInRows(Mapping[Any, MessageInRows]):
    """The messages at these `offsets` of cfgrib's `stream`, as a fieldset for cfgrib. Each is read when asked for."""

    stream: Any
    offsets: list[Any]

    def __getitem__(self, offset: Any) -> MessageInRows:
        return MessageInRows(self.stream[offset])

    def __iter__(self) -> Iterator[Any]:
        return iter(self.offsets)

    def __len__(self) -> int:
        return len(self.offsets)


class _Header(NamedTuple):
    """What one message says of itself."""

    offset: Any  # where cfgrib finds it again
    name: str
    kind_of_level: str
    level: float
    member: int | None
    start: tuple[int, int]  # the date and the time at which its forecast began
    valid_time: tuple[int, int]  # and those of the map itself
    kind_of_grid: str
    grid_checksum: str


def is_grib(path: Path) -> bool:
    _, signature, rest = first_bytes(path, _LONGEST_HEADER).partition(b"GRIB")
    return bool(signature) and rest[3:4] in (b"\x01", b"\x02")  # which is the edition


def open_grib(path: Path, stack: ExitStack) -> Container:
    """No file stays open, since cfgrib opens it anew for each message."""
    file = _GribFile(path)
    heights = file.best_heights()
    groups = {"/": file.open(heights) if heights else xr.Dataset()}
    for name in _WINDS:
        winds = [wind for wind in file.on_pressure_levels(name) if wind.kind_of_grid in GRIDS_OF_ROWS]
        if winds:
            groups[f"/{name}"] = file.open(winds)
            with contextlib.suppress(ValueError):  # a wind on other levels than the height stays in a group of its own
                groups["/"] = xr.merge([groups["/"], groups[f"/{name}"]], join="exact", compat="no_conflicts")
                del groups[f"/{name}"]

    others = ", ".join(file.geopotentials_apart_from(heights))
    left_out = f" These are left out: {others}." if others else ""
    if not groups["/"].data_vars:
        raise InputError(
            f"{path} holds no sea level, and no geopotential or geopotential height on pressure levels.{left_out}"
        )
    container = from_groups(str(path), groups, netcdf=False, decoded=True)
    if not others or (heights and heights[0].name in _SEA_LEVELS):
        return container
    return replace(container, caveat=f"{path}: a geopotential is read on one kind of pressure level alone.{left_out}")


class _GribFile:
    """The headers of the heights and the winds in the file at `path`, and the Dataset of any of them."""

    def __init__(self, path: Path) -> None:
        try:
            import cfgrib
            import eccodes
        except (ImportError, RuntimeError) as error:  # the second, if ecCodes' own library is missing
            raise InputError(f"{path} is a GRIB file. To read those: pip install 'glsg-mpi[grib]'.") from error

        self._path = path
        self._errors = (*LIBRARY_ERRORS, eccodes.GribInternalError)
        self._stream = cfgrib.FileStream(str(path), errors="raise")
        wanted = _GEOPOTENTIALS + _SEA_LEVELS + _WINDS
        with self._reading():
            messages = self._stream.items()
            self._headers = [_header(offset, message) for offset, message in messages if message["shortName"] in wanted]

    def _reading(self) -> AbstractContextManager[None]:
        return reading(self._path, self._errors)

    def _named(self, *names: str) -> list[_Header]:
        return [header for header in self._headers if header.name in names]

    def on_pressure_levels(self, name: str) -> list[_Header]:
        """The messages of one variable, on the best kind of pressure level that it has."""
        by_kind = ([each for each in self._named(name) if each.kind_of_level == kind] for kind in _PRESSURE_LEVELS)
        return next(filter(None, by_kind), [])

    def best_heights(self) -> list[_Header]:
        candidates = [*map(self.on_pressure_levels, _GEOPOTENTIALS), *map(self._named, _SEA_LEVELS)]
        return next(filter(None, candidates), [])

    def geopotentials_apart_from(self, heights: list[_Header]) -> list[str]:
        """Phrases for those on other kinds of level than the `heights`, such as "z on hybrid"."""
        kinds_read = {header.kind_of_level for header in heights}
        others = [header for header in self._named(*_GEOPOTENTIALS) if header.kind_of_level not in kinds_read]
        return sorted({f"{header.name} on {header.kind_of_level}" for header in others})

    def open(self, headers: list[_Header]) -> xr.Dataset:
        """One variable, from the messages with these `headers`."""
        self._refuse_unless_on_one_grid(headers)
        self._refuse_rivals(headers)
        dataset = self._open_along(("time", "step"), headers)
        forecasts = {(header.start, header.valid_time) for header in headers}
        has_empty_maps = len(forecasts) < dataset["time"].size * dataset["step"].size
        if has_empty_maps and len({header.valid_time for header in headers}) == len(forecasts):
            dataset = self._open_along(("valid_time",), headers)
        has_members = any(header.member is not None for header in headers)
        return dataset if has_members else dataset.drop_vars("number")

    def _open_along(self, time_dims: tuple[str, ...], headers: list[_Header]) -> xr.Dataset:
        from cfgrib import DatasetBuildError

        options: dict[str, Any] = {"time_dims": time_dims, "ignore_keys": _IGNORED_KEYS, "errors": "raise"}
        options["read_keys"] = _SIZES_OF_THE_PLANET
        messages: Any = self._messages(headers)
        with self._reading():
            try:
                return xr.open_dataset(messages, engine="cfgrib", decode_times=False, cache=False, **options)
            except DatasetBuildError as error:
                _, key, _ = error.args
                raise self._refusal(headers, f"differ in their {key}. {_SPLIT_IT}") from error

    def _messages(self, headers: list[_Header]) -> MessagesInRows:
        return MessagesInRows(self._stream, [header.offset for header in headers])

    def _refuse_unless_on_one_grid(self, headers: list[_Header]) -> None:
        """cfgrib would put them all on the first one's."""
        one_of_each = list({header.grid_checksum: header for header in headers}.values())
        for header in one_of_each:
            if header.kind_of_grid not in GRIDS_OF_ROWS:
                raise self._refusal(
                    headers,
                    f"are on a grid of the type {header.kind_of_grid}. Reduced grids, unstructured meshes and the like "
                    "are not read: interpolate them to longitude and latitude first, as with cdo.",
                )
        if len(one_of_each) == 1:
            return
        with self._reading():
            first, *others = (message.places() for message in self._messages(one_of_each).values())
        if not all(_are_the_same_places(first, other) for other in others):
            raise self._refusal(headers, f"lie on different grids. {_SPLIT_IT}")

    def _refuse_rivals(self, headers: list[_Header]) -> None:
        """Refuse two different maps for one place in the Dataset, of which cfgrib would take one without a word."""
        first_at: dict[tuple[Any, ...], _Header] = {}
        for header in headers:
            first = first_at.setdefault((header.start, header.valid_time, header.level, header.member or 0), header)
            if first is header:
                continue
            with self._reading():
                one, other = (message["values"] for message in self._messages([first, header]).values())
            if not np.array_equal(one, other):
                raise self._refusal(headers, f"include different ones for one time, level and member. {_SPLIT_IT}")

    def _refusal(self, headers: list[_Header], fault: str) -> InputError:
        return InputError(f"{self._path}: the maps of {headers[0].name} {fault}")


def _are_the_same_places(first: Array, other: Array) -> bool:
    return first.shape == other.shape and bool(abs((other - first + 180) % 360 - 180).max() < _SAME_PLACE)


def _header(offset: Any, message: Any) -> _Header:
    return _Header(
        offset=offset,
        name=message["shortName"],
        kind_of_level=message["typeOfLevel"],
        level=message.get("level:float"),
        member=message.get("number"),
        start=(message["dataDate"], message["dataTime"]),
        valid_time=(message["validityDate"], message["validityTime"]),
        kind_of_grid=message["gridType"],
        grid_checksum=message["md5GridSection"],
    )
