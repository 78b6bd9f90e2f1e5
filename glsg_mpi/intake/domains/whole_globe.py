"""A user's data as fields on the whole sphere. Its latitudes may be even or Gaussian, and its variables staggered."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...parameters.constants import MAX_LONGITUDES
from ...runtime.feedback import warn
from ...runtime.kernels import Array
from ...runtime.parallel import Comm
from ...spectral.factory import make_space
from ...spectral.layout import slab
from ...spectral.space import Space
from ...spectral.sphere.globe import Globe
from ...spectral.sphere.harmonics import gaussian_latitudes
from ...spectral.sphere.regridding import GlobalPoints, Regridding, own_points_of, weights_of
from ..grids.layer_axes import Level
from ..grids.mosaic import MapKey, Mosaic
from ..meaning import known_names
from ..meaning.coordinates import UnevenGridError
from ..meaning.oriented import OrientedVariable
from ..meaning.screening import refuse_land
from ..meaning.single_field import SPREAD_ALONG_X
from ..user_data import UserData
from .plausibility import share_lost

_LEAST_POINTS = 4
_MISFIT = 0.02  # of a step, by which a coordinate may have been rounded
_ROUNDING_OF_DEGREES = 0.006  # to two decimals
_INTERPOLATE = "Interpolate it to an even or a Gaussian grid first."


@dataclass(frozen=True)
class GlobalGrid:
    """Where the points of one variable lie, in the order in which its mosaic reads them."""

    points: GlobalPoints
    columns: Array  # those of one turn round the globe, eastward from the first longitude
    place_in_turn: Array  # for each column, even one that repeats another, its place among those
    own_rows: slice  # this rank's
    is_component: bool

    @property
    def shape_of_own_rows(self) -> tuple[int, int]:
        return self.own_rows.stop - self.own_rows.start, len(self.place_in_turn)

    @property
    def own_points(self) -> GlobalPoints:
        return self.points._replace(latitudes=self.points.latitudes[self.own_rows])

    @cached_property
    def is_informative(self) -> Array:
        """Whether each row tells of the field. A pole has no east, and files hold any velocity there, such as zeros."""
        is_on_a_pole = abs(self.points.latitudes) == 90
        return ~(is_on_a_pole & self.is_component)

    @property
    def informative_points(self) -> GlobalPoints:
        return self.points._replace(latitudes=self.points.latitudes[self.is_informative])

    def informative(self, own_rows: Array) -> Array:
        """Of this rank's rows, the values on the `informative_points`."""
        return own_rows[self.is_informative[self.own_rows]][:, self.columns]

    @cached_property
    def weights(self) -> Array:
        """Those of the informative rows in a mean."""
        return weights_of(self.informative_points.latitudes)

    @property
    def resolved_degree(self) -> int:
        """The highest degree up to which the points tell all the spherical harmonics apart."""
        latitudes_off_the_poles = int(np.count_nonzero(abs(self.points.latitudes) < 90))
        return min(latitudes_off_the_poles - 1, (self.points.longitudes - 1) // 2)


class WholeGlobe:
    """The ranks share each variable by its own rows. Making it is collective, and so are its methods.

    `grids` has the points of each variable, by its role.
    """

    def __init__(self, data: UserData, like: Space | None = None) -> None:
        """Data with no coordinates is refused, unless it has the shape of the grid `like`, on which it then lies."""
        self.data = data
        with data.source.on_each_rank():
            self.grids = {role: _grid_of(field, role, like, data.comm) for role, field in data.fields.items()}
        points = self.grids[data.first_role].points
        nx = min(points.longitudes, 2 * len(points.latitudes))
        self.n = (nx + nx % 2, (nx + 1) // 2)  # of the Gaussian grid that is as fine

    @cached_property
    def is_of_the_air(self) -> bool:
        """Whether its variables say so, by their descriptions or by the name of the wind."""
        data = self.data
        has_winds = data.has_velocity and data.variable("u").short_name.lower() in known_names.WINDS.u
        return has_winds or data.medium == "air"

    @property
    def is_upright(self) -> bool:
        """Whether the data is stored as our own arrays are: [Gaussian latitude from the south, longitude from 0]."""
        grid = self.grids[self.data.first_role]
        first_longitude, _, latitudes = grid.points
        order = self.data.fields[self.data.first_role].first.order
        begins_at_zero = first_longitude == 0 and grid.columns[0] == 0
        return _are_gaussian(latitudes) and order["y"] < order["x"] and begins_at_zero

    def read_own_rows(self, role: str, key: MapKey, level: Level = ()) -> Array:
        """This rank's rows of one map, on all its points and in the file's units. Holes or land are refused."""
        data = self.data
        field = data.fields[role]
        grid = self.grids[role]
        own = np.arange(field.y.size)[grid.own_rows]
        screened = _with_neighbours(grid)
        first = int(own.min(initial=screened[0]))
        last = int(own.max(initial=screened[-1]))
        own_key = MapKey(key.record, level or data.further_axes.of_role(role, key.further))
        with data.source.on_each_rank():
            block = field.read_with(OrientedVariable.read, own_key, (first, last + 1), (0, field.x.size))
        label = data.label(role, level)
        zeros_may_be_land = grid.is_component and not self.is_of_the_air  # rounded winds are often exactly 0
        refuse_land(block[screened - first][:, grid.columns], data.comm, label, is_velocity=zeros_may_be_land)
        return block[own - first]

    def field_on(self, grid: Space, rows: dict[str, Array], what: str) -> Array:
        """The field or the vector whose `rows` are given by role, with a warning if the `grid` drops much of it."""
        if grid.layers.are_given:
            by_layer = [{role: own[layer] for role, own in rows.items()} for layer in range(grid.layers.count)]
            fields = [
                self.field_on(grid.horizontal, of_layer, f"{what} of layer {number}")
                for number, of_layer in enumerate(by_layer, start=1)
            ]
            return np.concatenate(fields, axis=-2)
        fine = self.fine_grid(grid)
        values = np.stack([self._values_on(fine, role, own) for role, own in rows.items()])
        field = grid.resample_each(fine.to_spectral(values), fine)

        weights = gaussian_latitudes(fine.ny).weights[fine.rows]
        means = fine.sums(values.mean(axis=2) @ weights) if "h" in rows else np.zeros(len(rows))
        variance = fine.sums(((values - means[:, None, None]) ** 2).mean(axis=2) @ weights).sum()
        share = share_lost(math.sqrt(variance), grid.rms(grid.without_mean(field)), abs(means).max())
        if share:
            truncation = grid.geometry.resolved_wavenumber
            warn(
                grid.comm,
                f"{share:.0%} of the rms {what} in {self.data.name} lies past the degree {truncation}, and is dropped. "
                "To keep more of it, raise --n.",
            )
        return field[0] if "h" in rows else field

    def _values_on(self, fine: Space, role: str, own_rows: Array) -> Array:
        """This rank's rows on the grid `fine`, with all the orders that it can hold."""
        grid = self.grids[role]
        regridding = Regridding(
            grid.informative_points, own_points_of(fine), fine.comm, fine.nx // 2, is_component=grid.is_component
        )
        return regridding(grid.informative(own_rows))

    def fine_grid(self, grid: Space) -> Space:
        """One with the modes of `grid`, and so many points that the data's finer scales do not alias onto those."""
        nx = 2 * max(len(each.informative_points.latitudes) for each in self.grids.values())
        if nx <= grid.nx:
            return grid
        return make_space(Globe(nx, grid.k0, int(grid.geometry.resolved_wavenumber)), grid.comm, reproducible=True)

    def mean_of(self, own_rows: Array, role: str = "h") -> float:
        """The mean over the sphere of a scalar that has these rows on the points of the variable in this role."""
        grid = self.grids[role]
        zonal_means = np.concatenate(self.data.comm.allgather(grid.informative(own_rows).mean(axis=1)))
        return float(grid.weights @ zonal_means)

    def announce(self, conclusion: str) -> None:
        """Tell the user what the data and its grid were taken to be."""
        _, longitudes, latitudes = self.grids[self.data.first_role].points
        kind = "Gaussian" if _are_gaussian(np.sort(latitudes)) else "even"
        self.data.announce([f"{longitudes} longitudes", f"{len(latitudes)} {kind} latitudes"], conclusion)


def covers_the_globe(data: UserData) -> bool:
    """Whether the points of its first variable would do for a `WholeGlobe`. It does not communicate."""
    try:
        _grid_of(data.fields[data.first_role], data.first_role, like=None, comm=data.comm)
    except InputError:
        return False
    return True


def _are_gaussian(latitudes: Array) -> bool:
    """Whether they are the Gaussian ones, from the south."""
    return np.array_equal(latitudes, gaussian_latitudes(len(latitudes)).degrees)


def _with_neighbours(grid: GlobalGrid) -> Array:
    """This rank's informative rows, and one more on either side. The first and the last are their own neighbours."""
    informative = np.flatnonzero(grid.is_informative)
    start, stop = np.searchsorted(informative, [grid.own_rows.start, grid.own_rows.stop])
    return informative.take(np.arange(start - 1, stop + 1), mode="clip")


def _grid_of(field: Mosaic, role: str, like: Space | None, comm: Comm) -> GlobalGrid:
    name = field.variable.name
    nx, ny = field.x.size, field.y.size
    if min(nx, ny) < _LEAST_POINTS or nx > MAX_LONGITUDES + 1 or ny > MAX_LONGITUDES // 2 + 1:
        raise InputError(
            f"{name} has the shape {field.variable.shape}. A globe needs {_LEAST_POINTS} to {MAX_LONGITUDES} "
            f"longitudes, and {_LEAST_POINTS} to {MAX_LONGITUDES // 2 + 1} latitudes."
        )
    longitudes = degrees_along(field, "x", role)
    latitudes = degrees_along(field, "y", role)
    is_zonal = field.first.dim("x") == SPREAD_ALONG_X  # a line, such as f of the latitude alone
    if is_zonal:
        longitudes = 360 * np.arange(nx) / nx
    if like and latitudes is None and ny == like.ny and (is_zonal or (longitudes is None and nx == like.nx)):
        longitudes = 360 * np.arange(nx) / nx
        latitudes = gaussian_latitudes(ny).degrees
    if longitudes is None or latitudes is None:
        bare = (
            f" An array without them must be [latitude, longitude] on the run's {like.ny} by {like.nx} points."
            if like
            else ""
        )
        raise InputError(f"{name} has no longitudes and latitudes in degrees, which a field on the sphere needs.{bare}")
    columns = _one_turn(longitudes, name)
    place_from_the_west = np.argsort(np.argsort(longitudes))
    points = GlobalPoints(float(longitudes[columns[0]]), len(columns), _exact_latitudes(latitudes, name))
    return GlobalGrid(points, columns, place_from_the_west % len(columns), slab(ny, comm), is_component=role != "h")


def degrees_along(field: Mosaic, axis: str, role: str) -> Array | None:
    """The longitudes or the latitudes, in the order in which the `field` is read. None if it has none."""
    curvilinear = f"{field.variable.name} lies on a curvilinear grid, or on a swath. {_INTERPOLATE}"
    try:
        coordinate = field.first.coordinate(axis, role)
    except UnevenGridError as error:
        raise InputError(curvilinear) from error
    if coordinate and coordinate.source.text("units").lower().startswith("rad"):
        raise InputError(f"{coordinate.source.name} is in radians. Convert it to degrees.")
    if coordinate is None or coordinate.kind != "degrees":
        return None
    if coordinate.is_curved:
        raise InputError(curvilinear)
    of_tiles = field.axes[axis].coordinate
    return np.sort(of_tiles.values) if of_tiles else coordinate.values


def _fits(values: Array, exact: Array, step: float) -> bool:
    """Whether they are the `exact` ones but for rounding. It is false if any is NaN."""
    return bool(np.abs(values - exact).max() <= _MISFIT * step + min(_ROUNDING_OF_DEGREES, step / 4))


def _one_turn(longitudes: Array, name: str) -> Array:
    """The indices of the longitudes that go once round, eastward. Any that repeat those are left out."""
    eastward = np.argsort(longitudes)
    rising = longitudes[eastward]
    step = (rising[-1] - rising[0]) / (len(rising) - 1)
    if not _fits(rising, rising[0] + step * np.arange(len(rising)), step):
        raise InputError(f"{name} has uneven longitudes. {_INTERPOLATE}")
    count = round(360 / step)
    if (
        count > len(rising)
        or count < _LEAST_POINTS
        or not _fits(rising[:count], rising[0] + 360 * np.arange(count) / count, step)
    ):
        raise InputError(
            f"{name} has longitudes from {rising[0]:g} to {rising[-1]:g} in steps of {step:g}, which do not go round "
            "the whole globe. The sphere needs all of it."
        )
    return eastward[:count]


def _exact_latitudes(latitudes: Array, name: str) -> Array:
    """The Gaussian or the even latitudes that these stand for, in their order.

    An even grid may end on each pole, half a step from it, or a whole step from it.
    """
    count = len(latitudes)
    rising = np.sort(latitudes)
    gaps = (0, 0.5, 1)
    even = [180 * (south + np.arange(count)) / (south + count - 1 + north) - 90 for south in gaps for north in gaps]
    nearest = min([gaussian_latitudes(count).degrees, *even], key=lambda exact: np.abs(rising - exact).max())
    step = 180 / count
    for direction in (1, -1):
        if _fits(latitudes, nearest[::direction], step):
            return nearest[::direction]
    if max(90 + rising[0], 90 - rising[-1]) > (1 + _MISFIT) * np.diff(rising).max():
        raise InputError(
            f"{name} has latitudes from {rising[0]:g} to {rising[-1]:g}, which do not cover the whole globe. The "
            "sphere needs all of it."
        )
    raise InputError(f"{name} has latitudes that are neither even nor Gaussian. {_INTERPOLATE}")
