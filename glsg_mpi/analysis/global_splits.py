"""A split of the whole sphere as a report sees it: one map at a time, in SI units if it has any, and upright."""

import math
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, SupportsInt

import numpy as np
import xarray as xr
from mpi4py import MPI

from ..runtime.kernels import Array
from ..spectral.sphere.regridding import GlobalPoints, Regridding, weights_of
from ..storage.datasets import open_as_dataset
from ..storage.global_splits import open_global_split
from ..storage.like_input import PLACES, refuse_lack
from ..storage.physical_dataset import in_base_units
from ..storage.results import as_damage
from ..variables.axes import has_layers
from ..variables.balance_file import METHOD_AXIS, STRATIFICATION
from ..variables.flow import LAYER
from ..variables.layers import LAYER_NUMBER, MODE_SPEED
from .other_axes import Place, is_time, usual_index
from .stratification import Stratification
from .time_units import unit_for


class Failure(NamedTuple):
    """A `method` that has no answer for the map at one `place`."""

    place: Place
    method: str


class GlobalSplit:
    """The open file at `path`, of which no field is read yet. Use it in a `with`, which closes it.

    Attributes
    ----------
    data : the file's variables.
    axes : the dimensions that pick a map, such as the time and the level.
    methods : the names of the balancing methods.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._opened = _opened(path)
        self.data = _with_our_layers(_with_readable_times(self._opened))
        self.axes = tuple(dim for dim in self.data["imbalance"].dims if dim != METHOD_AXIS.name)
        self._has_method_axis = METHOD_AXIS.name in self.data.dims
        methods = self.data[METHOD_AXIS.name].values if self._has_method_axis else [self.attrs["method"]]
        self.methods = [str(method) for method in methods]

    def __enter__(self) -> "GlobalSplit":
        return self

    def __exit__(self, *_error: object) -> None:
        self._opened.close()

    @property
    def attrs(self) -> dict[Hashable, Any]:
        return self.data.attrs

    @property
    def map_count(self) -> int:
        return math.prod(self.data.sizes[dim] for dim in self.axes)

    @property
    def has_height(self) -> bool:
        """Whether the input had one."""
        return "imbalance_h" in self.data

    @cached_property
    def stratification(self) -> Stratification | None:
        """It is None if the file has no layers."""
        if not has_layers(self.data.attrs):
            return None
        with as_damage(self.path):
            data = in_base_units(self.data[[name for name in STRATIFICATION if name not in self.data.dims]])
            return Stratification.read(self.attrs, lambda name: data[name].values, data[MODE_SPEED.name].attrs["units"])

    @property
    def shares_of_the_depth(self) -> Array:
        """That of each layer at rest. With no layers there is one."""
        depths = self.stratification.depths if self.stratification else np.ones(1)
        shares: Array = depths / depths.sum()
        return shares

    @property
    def has_kinds_of_wave(self) -> bool:
        return "kelvin_h" in self.data

    @property
    def keeps_vorticity(self) -> bool:
        """Whether the balanced flow was found from the winds alone."""
        return self.attrs.get("keep") == "vorticity"

    def of_method(self, method: str) -> xr.Dataset:
        """The variables without the axis of the methods."""
        if not self._has_method_axis:
            return self.data
        return self.data.isel({METHOD_AXIS.name: self.methods.index(method)})

    def measure(self, name: str, method: str) -> Array:
        """A variable that has one number for each map, along the `axes`."""
        refuse_lack(self.path, [name], among=self.data)
        with as_damage(self.path):
            return self.of_method(method)[name].transpose(*self.axes).values

    @cached_property
    def _has_answer(self) -> Array:
        """For each method, and then along the `axes`."""
        return np.isfinite([self.measure("iterations", method) for method in self.methods])

    def failures(self) -> list[Failure]:
        """Map by map."""
        by_map = np.moveaxis(self._has_answer, 0, -1)
        return [Failure(self.place_at(index), self.methods[method]) for *index, method in np.argwhere(~by_map)]

    def usual_place(self) -> Place:
        """The last time and 500 hPa. If no method has an answer there, it is the nearest map that has one."""
        usual = [usual_index(self.data, dim, may_be_air=True) for dim in self.axes]
        is_level = np.array([not is_time(dim) for dim in self.axes], bool)

        def distance(index: Array) -> tuple[int, int]:
            """Another time is nearer than any other level."""
            steps = np.abs(index - usual)
            return steps[is_level].sum(), steps.sum()

        answered = np.argwhere(self._has_answer.any(axis=0))
        return self.place_at(min(answered, key=distance, default=usual))

    def place_at(self, index: Iterable[SupportsInt]) -> Place:
        """From an index along each of the `axes`."""
        return {dim: int(along) for dim, along in zip(self.axes, index, strict=True)}


def _opened(path: Path) -> xr.Dataset:
    """The split of a run is stored in model units, even if the run has SI units."""
    stored = open_global_split(path)
    if "g" not in stored.attrs or stored["balanced_u"].attrs.get("units") != "1":
        return stored
    stored.close()
    return open_as_dataset(path, physical="all")


def _with_readable_times(data: xr.Dataset) -> xr.Dataset:
    """A run's seconds are counted in days or hours, as the run's own report has them."""
    if "time" not in data.dims or data["time"].attrs.get("units") != "s":
        return data
    seconds = data["time"].values
    unit = unit_for(seconds.max(), [{"format_version": data.attrs["format_version"]}])
    return data.assign_coords(time=("time", seconds / unit.seconds, {"units": unit.name}))


def _with_our_layers(data: xr.Dataset) -> xr.Dataset:
    """With any layers along `layer`, from the top. A Dataset that was saved has its input's own dimension for them."""
    if not has_layers(data.attrs) or LAYER_NUMBER not in data.coords:
        return data
    (own,) = data[LAYER_NUMBER].dims
    from_the_top = data.sortby(LAYER_NUMBER).drop_vars([own], errors="ignore")
    return from_the_top if own == LAYER.name else from_the_top.rename_dims({own: LAYER.name})


class _MapAxes:
    """From the order in which a field is stored to [latitude, longitude], with both rising."""

    def __init__(self, longitudes: Array, latitudes: Array, *, is_longitude_first: bool) -> None:
        self._is_longitude_first = is_longitude_first
        step = np.ptp(longitudes) / (len(longitudes) - 1)
        self._columns = np.argsort(longitudes)[: round(360 / step)]  # any more repeat the first ones
        self.rows = np.argsort(latitudes)
        self.longitudes = longitudes[self._columns].astype(float)
        self.latitudes = latitudes[self.rows].astype(float)

    @property
    def points(self) -> GlobalPoints:
        return GlobalPoints(self.longitudes[0], len(self.longitudes), self.latitudes)

    def upright(self, stored: Array) -> Array:
        by_latitude = stored.T if self._is_longitude_first else stored
        values: Array = by_latitude[np.ix_(self.rows, self._columns)]
        return values


class SplitMap:
    """What one `method` made of the map at one `place` of a `split`.

    Whatever the input's order, its fields are [latitude, longitude], with both rising and no longitude twice. In layers
    they are those of the one at the index `layer`, while its numbers are of the whole depth.
    """

    def __init__(self, split: GlobalSplit, place: Place, method: str, layer: int = 0) -> None:
        self.split = split
        self.place = place
        self.method = method
        self.layer = layer
        self._data = split.of_method(method).isel({**place, LAYER.name: layer} if split.stratification else place)
        self._axes_of_height = self._axes_of("balanced_h")
        self.longitudes = self._axes_of_height.longitudes
        self.latitudes = self._axes_of_height.latitudes

    @property
    def converged(self) -> bool:
        return math.isfinite(self.value("iterations"))

    @property
    def lies_on_the_ground(self) -> bool:
        return self.layer == len(self.split.shares_of_the_depth) - 1

    def in_layer(self, index: int) -> "SplitMap":
        return SplitMap(self.split, self.place, self.method, index)

    def over_the_depth(self, field_of: Callable[["SplitMap"], Array]) -> Array:
        """The mean of what `field_of` gives for each layer, which counts by its depth at rest."""
        shares = self.split.shares_of_the_depth
        return np.asarray(sum(share * field_of(self.in_layer(index)) for index, share in enumerate(shares)))

    @cached_property
    def area_weights(self) -> Array:
        """The share of the sphere that each latitude stands for."""
        return weights_of(self.latitudes)

    def area_mean(self, field: Array) -> float:
        return float(self.area_weights @ field.mean(axis=1))

    def units(self, name: str) -> str:
        """Those of the variable `name`, as it is given here."""
        return str(self._variable(name).attrs.get("units", "1"))

    def value(self, name: str) -> float:
        """A variable that has one number for each map, such as the imbalance."""
        return float(self.values(name))

    def values(self, name: str) -> Array:
        """A variable as the file orders it."""
        with as_damage(self.split.path):
            return self._variable(name).values

    def by_latitude(self, name: str) -> Array:
        """A variable that has one number for each latitude."""
        values: Array = self.values(name)[self._axes_of_height.rows]
        return values

    def field(self, name: str) -> Array:
        """A staggered velocity is taken to the points of the height."""
        stored = self.values(name)
        axes = self._axes_of(name)
        values = axes.upright(stored)
        if self._data[name].dims == self._data["balanced_h"].dims:
            return values
        to_the_height = Regridding(
            axes.points, self._axes_of_height.points, MPI.COMM_SELF, orders=len(axes.longitudes), is_component=True
        )
        return to_the_height(values)

    def _axes_of(self, name: str) -> _MapAxes:
        """A staggered velocity has a dimension of its own in the place of the height's, with its degrees."""
        longitude, latitude = (self._data[self.split.attrs[key]] for key in PLACES)
        usual = {longitude.dims[0]: longitude, latitude.dims[0]: latitude}
        first, second = (usual[dim] if dim in usual else self._data[dim] for dim in self._data[name].dims)
        if self._data["balanced_h"].dims[0] in longitude.dims:
            return _MapAxes(first.values, second.values, is_longitude_first=True)
        return _MapAxes(second.values, first.values, is_longitude_first=False)

    def _variable(self, name: str) -> xr.DataArray:
        """The file has the input's units, which need not be the same for u and v."""
        refuse_lack(self.split.path, [name], among=self._data)
        alone = xr.Dataset({name: self._data[name].variable}, attrs=self._data.attrs)
        with as_damage(self.split.path):
            return in_base_units(alone)[name]
