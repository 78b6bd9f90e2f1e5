"""One map of a user's global data as a layer of fluid: its units, its mean depth, and what its height stands for."""

import math
from typing import NamedTuple

import numpy as np

from ...equations.flow_arrays import MEAN_HEIGHT_SLACK
from ...errors import InputError
from ...parameters import units
from ...parameters.dimensions import Scales
from ...runtime.kernels import Array
from ...storage.frames import stored_frame
from ..grids.mosaic import MapKey
from ..meaning.quantities import is_displacement, is_pressure_level, is_thickness
from ..speeds import SEA, UPPER_SKY, SpeedWatch
from .layer_depths import LayerDepths
from .whole_globe import WholeGlobe

# These are shares of the depth that the user gives.
_GREATEST_MEAN_DISPLACEMENT = 0.1
_SAME_DEPTH = 0.01  # by which the mean of a thickness may differ from it


class GlobalLayer(NamedTuple):
    """This rank's rows, on all the points of the data. They are in SI units, or else in the model's."""

    height: dict[str, Array]  # under the role h, and with any zero. It is empty for velocities alone
    velocity: dict[str, Array]  # under the roles u and v. It is empty for a height alone
    depth: float  # the mean
    is_thickness: bool  # or else the height is that of the surface
    depths_at_rest: tuple[float, ...] = ()  # of any layers, which then add up to the `depth`
    depths: LayerDepths | None = None  # what the height tells of those


def own_scales(globe: WholeGlobe) -> Scales | None:
    """Those of a file of ours that is in model units, and goes back to SI units."""
    frame = stored_frame(globe.data.source.containers[0].attrs)
    return frame.scales if frame and not _states_units(globe) else None


def _states_units(globe: WholeGlobe) -> bool:
    return any(units.is_stated(globe.data.variable(role).text("units")) for role in globe.data.roles)


def says_it_is_in_si(globe: WholeGlobe) -> bool:
    """By its units or its scales."""
    return _states_units(globe) or bool(own_scales(globe))


def is_in_si(globe: WholeGlobe, *, was_given_eps: bool) -> bool:
    """Whether the data itself says so, by its units, its scales or the size of its height. It is collective."""
    if says_it_is_in_si(globe):
        return True
    if was_given_eps:
        return False
    if "h" not in globe.data.roles:
        return True
    mean = globe.mean_of(globe.read_own_rows("h", MapKey(globe.data.records[0])))
    return abs(mean - _mean_in_model_units(globe)) > MEAN_HEIGHT_SLACK


def _mean_in_model_units(globe: WholeGlobe) -> float:
    return 0.0 if is_displacement(globe.data.variable("h")) else 1.0


class LayerReader:
    """Reads any map of a `globe`. Making it is collective, and so is `read`.

    `factors` has, by role, what takes the file's values to a height in metres and to speeds in m/s.
    """

    def __init__(self, globe: WholeGlobe, g: float | None, depth: float | None) -> None:
        """`g` is None for data in model units, and `depth` is the user's."""
        self._globe = globe
        self._is_in_si = bool(g)
        self._depth = depth
        data = globe.data
        self._speeds = SpeedWatch(data.source, {role: data.variable(role) for role in data.roles})
        with data.source.on_each_rank():
            self.factors = {role: _to_si(globe, role, g) for role in data.roles}

    def read(self, key: MapKey) -> GlobalLayer:
        globe = self._globe
        velocity = {role: factor * globe.read_own_rows(role, key) for role, factor in self.factors.items()}
        height = {"h": velocity.pop("h")} if "h" in velocity else {}
        self._check_speeds(height, velocity)
        mean = globe.mean_of(height["h"]) if height else None
        with globe.data.source.on_each_rank():
            return GlobalLayer(height, velocity, *self._depth_under(mean))

    def _check_speeds(self, height: dict[str, Array], velocity: dict[str, Array]) -> None:
        if self._is_in_si and velocity:
            components = np.concatenate([rows.ravel() for rows in velocity.values()])  # which may lie on other points
            is_sea = bool(height) and self._speeds.medium_under(height["h"]) is SEA
            self._speeds.check(abs(components), SEA if is_sea else UPPER_SKY)

    @property
    def has_pressure_levels(self) -> bool:
        """Whether the maps are such levels, each of which stands for a layer of the user's depth."""
        globe = self._globe
        is_a_level = _is_a_level(globe, self._depth) if "h" in globe.data.roles else globe.is_of_the_air
        return bool(self._depth) and is_a_level

    def level_at_rest(self) -> GlobalLayer:
        """Stands in for a level that cannot be read."""
        assert self._depth
        velocity = {role: np.zeros(grid.shape_of_own_rows) for role, grid in self._globe.grids.items()}
        height = {"h": velocity.pop("h")} if "h" in velocity else {}
        return GlobalLayer(height, velocity, self._depth, is_thickness=False)

    def _depth_under(self, mean: float | None) -> tuple[float, bool]:
        """The mean depth, and whether the height, which has this `mean` if there is one, is the layer's thickness."""
        if mean is None:
            return _depth_without_a_height(self._globe, self._depth) if self._is_in_si else 1.0, False
        if self._is_in_si:
            return _depth_in_si(self._globe, mean, self._depth)
        return _depth_in_model_units(self._globe, mean)


def _to_si(globe: WholeGlobe, role: str, g: float | None) -> float:
    """The factor that takes a variable to a height in metres, or to a speed in m/s."""
    variable = globe.data.variable(role)
    holds = globe.data.holds[role]
    if holds == "pv" or holds in ("transport", "volume flux"):
        what = "potential vorticity" if holds == "pv" else holds
        raise InputError(f"{variable.name} is a {what}. On the sphere, give a height and velocities.")
    scales = own_scales(globe)
    if scales:
        return scales.depth if role == "h" else scales.speed
    unit = units.parse(variable.text("units"))
    if holds == "geopotential" and unit and g:
        return unit.factor / g
    return units.to_si(variable.name, variable.text("units"), velocity=role != "h")


def _depth_without_a_height(globe: WholeGlobe, given: float | None) -> float:
    if given:
        return given
    scales = own_scales(globe)
    if scales:
        return scales.depth
    raise InputError(
        "no height was recognised, and winds alone do not tell how deep a layer they stand for. Give --depth, such as "
        "10km."
    )


def _depth_in_model_units(globe: WholeGlobe, mean: float) -> tuple[float, bool]:
    wanted = _mean_in_model_units(globe)
    if abs(mean - wanted) > MEAN_HEIGHT_SLACK:
        raise InputError(
            f"in model units the mean of {globe.data.variable('h').name} must be {wanted:g}, not {mean:.8g}. For a "
            "file in SI units, give its variables units, or give --g."
        )
    return 1.0, wanted == 1


def _is_a_level(globe: WholeGlobe, given_depth: float | None) -> bool:
    """Whether the height is that of a pressure level. MERRA-2 calls that H, as others call a thickness."""
    variable = globe.data.variable("h")
    return is_pressure_level(variable) or bool(given_depth and variable.short_name == "H" and globe.is_of_the_air)


def _depth_in_si(globe: WholeGlobe, mean: float, given: float | None) -> tuple[float, bool]:
    """The mean depth in metres, and whether the height, which has this `mean`, is the layer's own thickness."""
    variable = globe.data.variable("h")
    name = variable.name
    is_a_level = _is_a_level(globe, given)
    if is_a_level and not given:
        raise InputError(
            f"{name} is the height of a pressure level, which does not tell how deep a layer it stands for. Give "
            f"--depth, such as 10km, or {mean:.6g} to take the level's own height for the depth."
        )
    if is_displacement(variable) and not is_a_level:
        if not given or abs(mean) > _GREATEST_MEAN_DISPLACEMENT * given:
            raise InputError(f"{name} is a surface displacement, with a mean of {mean:g} m. Give the layer's --depth.")
        return given + mean, False
    if given and (is_a_level or not is_thickness(variable)):
        return given, False
    if given and not math.isclose(mean, given, rel_tol=_SAME_DEPTH):
        raise InputError(
            f"{name} is the layer's depth, whose mean is {mean:g} m and not {given:g} m. Leave out --depth. If it "
            "is the surface's displacement, call it eta; if a pressure level's height, give it the units gpm."
        )
    if mean <= 0:
        raise InputError(f"{name} has a mean of {mean:g} m, so it is not the layer's depth. Give --depth.")
    return mean, True
