"""Inputs for `balance_file`, which between them make it store every variable of a balance file.

Each field is a function that takes a `Chart` and gives SI values, so it can be put on any grid.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr
from charts import EARTH, G, eddies
from helpers import load
from si_calculus import Chart

import glsg_mpi

DEPTH = 1.5
METHOD = "delta-gamma-2"
EDDY_RADIUS = 60e3


@dataclass(frozen=True)
class Fields:
    """The depth of a layer, and its velocity if that is known."""

    h: Callable
    u: Callable | None = None
    v: Callable | None = None


# The flows


def from_middle(points):
    """The distances in x and y from the middle of the box of `plane`, in metres."""
    x, y = points.mesh
    return x - 530e3, y - 130e3


def plane(f):
    return Chart(x=210e3 + 10e3 * np.arange(64), y=-140e3 + 9e3 * np.arange(60), f=f)


def sphere(south_edge, columns=56, rows=48, step=0.25):
    return Chart(x=140 + step * np.arange(columns), y=south_edge + step * np.arange(rows))


def steady_eddy(height):
    """A Gaussian eddy on a plane. It is in gradient-wind balance, Ω² + fΩ = (g/r) ∂η/∂r, and so steady."""

    def eta(points):
        x, y = from_middle(points)
        return height * np.exp(-(x**2 + y**2) / EDDY_RADIUS**2)

    def spin(points):
        return points.f / 2 * (np.sqrt(1 - 8 * G * eta(points) / (points.f * EDDY_RADIUS) ** 2) - 1)

    return Fields(
        h=lambda points: DEPTH + eta(points),
        u=lambda points: -spin(points) * from_middle(points)[1],
        v=lambda points: spin(points) * from_middle(points)[0],
    )


def steady_jets():
    """A zonal flow on the sphere, with (f + u tan φ/R) u = −g ∂η/∂y."""

    def h(points):
        return DEPTH + 0.15 * np.sin(40 * np.radians(points.mesh[1]))

    def u(points):
        f = points.coriolis
        curvature = np.tan(np.radians(points.mesh[1])) / EARTH
        return f / (2 * curvature) * (np.sqrt(1 - 4 * curvature * G * points.d_dy(h) / f**2) - 1)

    return Fields(h, u, v=lambda points: np.zeros_like(h(points)))


def with_waves(steady):
    """The flow plus waves that leave its q as it is at every point. So the balanced part is the steady flow."""

    def phase(points):
        if points.on_sphere:
            longitude, latitude = np.radians(points.mesh)
            return 50 * longitude + 30 * latitude
        x, y = from_middle(points)
        return 2 * np.pi * (2 * x / 640e3 + y / 540e3)  # it fits the box of `plane`

    # On a plane their vorticity is odd about the eddy, so they leave the mean depth as it is too.
    def u(points):
        return steady.u(points) + 0.03 * np.cos(phase(points))

    def v(points):
        return steady.v(points) - 0.02 * np.cos(phase(points))

    def h(points):
        q = (points.coriolis + points.vorticity(steady.u, steady.v)) / steady.h(points)
        return (points.coriolis + points.vorticity(u, v)) / q

    return Fields(h, u, v)


def geostrophic(h):
    return Fields(
        h,
        u=lambda points: -G / points.coriolis * points.d_dy(h),
        v=lambda points: G / points.coriolis * points.d_dx(h),
    )


def unsteady_eddies(points):
    """A depth whose eddies are of two sizes. They deform each other, and so their balanced flow has a divergence."""
    if points.on_sphere:
        return DEPTH + eddies(*np.radians(points.mesh))
    x, y = from_middle(points)
    x_angle = 2 * np.pi * x / 640e3
    y_angle = 2 * np.pi * y / 540e3
    return DEPTH + 0.15 * np.sin(2 * x_angle + 1) * np.sin(2 * y_angle) + 0.1 * np.cos(x_angle - y_angle)


def too_strong_a_high(points):
    """At its middle g∇∇η/f² is −0.34, and no circular high has a balanced flow below −¼."""
    x, y = from_middle(points)
    return DEPTH + 0.9 * np.exp(-(x**2 + y**2) / EDDY_RADIUS**2)


def calm_in_the_north(points):
    """The eddies fade toward the equator, since a flat patch behind a cliff would be land."""
    latitude = points.mesh[1]
    return DEPTH + 0.1 + np.clip(-latitude / 8, 0, 1) ** 2 * (unsteady_eddies(points) - DEPTH - 0.1)


def ground(points):
    """The height of the ground, whose mean is 0."""
    return 0.04 * np.cos(2 * np.pi * from_middle(points)[0] / 640e3 + 0.7)


def varying_f(points):
    x, y = from_middle(points)
    return points.f * (1 + 0.05 * np.sin(2 * np.pi * (x / 640e3 + y / 540e3)))


# The cases


@dataclass(frozen=True)
class Case:
    """One input, and how it is to be balanced."""

    chart: Chart
    given: Fields
    balanced: Fields | None = None  # the right answer, if it is known
    open_edges: bool = False
    in_cm: bool = False  # a displacement in cm and velocities in cm/s. Otherwise the depth in m, and m/s
    c_grid: bool = False  # u lies on the western faces, and v on the southern ones
    terrain: bool = False
    land: tuple | None = None  # an index of the cells [y, x] that have no values
    options: dict = field(default_factory=dict)

    def units_of(self, name):
        """The units of "h", "u" or "v". A velocity that is not given comes back in SI units."""
        if name == "h":
            return "cm" if self.in_cm else "m"
        return "cm s-1" if self.in_cm and self.has_velocity else "m s-1"

    @property
    def has_velocity(self):
        return self.given.u is not None

    def points_of(self, name):
        """The chart of the points at which "h", "u" or "v" is given."""
        offsets = {"u": (-0.5, 0), "v": (0, -0.5)} if self.c_grid else {}
        return self.chart.shifted(*offsets.get(name, (0, 0)))

    def sample(self, fields, name):
        """The SI values of "h", "u" or "v" of `fields`, at that variable's own points."""
        values = getattr(fields, name)(self.points_of(name))
        if self.land:
            values[self.land] = np.nan
        return values

    @property
    def mean_depth(self):
        return np.nanmean(self.sample(self.given, "h"))

    def dataset(self):
        """The input, as a user would have it."""
        chart = self.chart
        axis_units = ("degrees_east", "degrees_north") if chart.on_sphere else ("m", "m")
        x, y = ("lon", "lat") if chart.on_sphere else ("x", "y")
        data = xr.Dataset(coords={x: (x, chart.x, {"units": axis_units[0]}), y: (y, chart.y, {"units": axis_units[1]})})

        def add(name, values, units):
            data[name] = (y, x), values, {"units": units}

        per_metre = 100 if self.in_cm else 1
        if self.in_cm:
            add("eta", per_metre * (self.sample(self.given, "h") - self.mean_depth), "cm")
        else:
            add("h", self.sample(self.given, "h"), "m")
        if self.has_velocity:
            for name in "uv":
                add(name, per_metre * self.sample(self.given, name), self.units_of(name))
        if self.terrain:
            add("b", ground(chart), "m")
            add("coriolis", varying_f(chart), "s-1")
        return data

    def parameters(self):
        """The keywords of `balance_file` and `balance_dataset`."""
        parameters = {"method": METHOD, "g": G, "tolerance": 1e-6}
        if not self.chart.on_sphere:
            parameters["f"] = self.chart.f
        if self.open_edges:
            parameters["edges"] = "open"
        if self.in_cm:
            parameters["depth"] = self.mean_depth
        if self.c_grid:
            parameters["c_grid"] = "southwest"
        if self.terrain:
            parameters.update(topography="input", coriolis="input")
        if not self.has_velocity:
            parameters["keep"] = "h"
        return parameters | self.options


# What one unit of a file is in SI units.
_SI_SIZES = {"cm": 0.01, "cm s-1": 0.01, "(cm)^2": 1e-4, "(cm s-1)^2": 1e-4}


class Split:
    """The balance file of one case."""

    def __init__(self, name, folder):
        case = CASES[name]
        self.name = name
        self.case = case
        case.dataset().to_netcdf(folder / "in.nc")
        start = time.perf_counter()
        glsg_mpi.balance_file(folder / "in.nc", folder / "out.h5", **case.parameters())
        self.seconds_of_the_call = time.perf_counter() - start
        self.data = load(folder / "out.h5")

    def stored(self, name):
        """The values of `METHOD`, converted to SI by the file's own `units`. A balanced height becomes a depth."""
        variable = self.data[name]
        if name == "balance":
            return variable.values
        if "balance" in variable.dims:
            variable = variable.sel(balance=METHOD)
        values = variable.values * _SI_SIZES.get(variable.units, 1)
        if name == "balanced_h" and self.case.in_cm:
            return values + self.case.mean_depth
        return values

    def again(self, **changes):
        """The Dataset that the same input gives with some other parameters."""
        return glsg_mpi.balance_dataset(self.case.dataset(), **(self.case.parameters() | changes))


NORTH = plane(f=1.2e-4)
SOUTH = plane(f=-1.2e-4)
_EDDY = steady_eddy(-0.15)
_JETS = steady_jets()
_EDDY_AND_WAVES = Case(NORTH, with_waves(_EDDY), balanced=_EDDY)
_JETS_AND_WAVES = Case(sphere(30), with_waves(_JETS), balanced=_JETS, open_edges=True)
_SEA_LEVEL = Case(sphere(30), Fields(unsteady_eddies), open_edges=True)
_AWKWARD = {"in_cm": True, "c_grid": True}

# Their balanced part is known exactly.
STEADY = {
    "box north": replace(_EDDY_AND_WAVES, options={"method": ["geostrophic", METHOD]}),
    "box south": replace(_EDDY_AND_WAVES, chart=SOUTH, **_AWKWARD),
    "box south, height alone": Case(SOUTH, Fields(_EDDY.h), balanced=_EDDY, in_cm=True),
    "plane north": replace(_EDDY_AND_WAVES, open_edges=True),
    "plane south": replace(_EDDY_AND_WAVES, chart=SOUTH, open_edges=True, **_AWKWARD),
    "sphere north": _JETS_AND_WAVES,
    "sphere south": replace(_JETS_AND_WAVES, chart=sphere(-44), **_AWKWARD),
}
# Their balanced part has a divergence.
UNSTEADY = {
    "eddies on a plane, north": Case(NORTH, geostrophic(unsteady_eddies), open_edges=True),
    "eddies on a plane, south": Case(SOUTH, geostrophic(unsteady_eddies), open_edges=True, **_AWKWARD),
    "eddies on the sphere, north": _SEA_LEVEL,
    "eddies on the sphere, south": Case(sphere(-44), geostrophic(unsteady_eddies), open_edges=True, **_AWKWARD),
}
SPECIAL = {
    "terrain north": Case(NORTH, geostrophic(unsteady_eddies), terrain=True),
    "terrain south": Case(SOUTH, geostrophic(unsteady_eddies), terrain=True, **_AWKWARD),
    "two windows": replace(_SEA_LEVEL, chart=sphere(-44, columns=144, rows=32), in_cm=True, land=np.s_[12:15, 70:74]),
    "strong high": Case(SOUTH, Fields(too_strong_a_high), open_edges=True),
    # Each hemisphere has two windows. One iteration is enough only where it is calm, and the north-east is land.
    "across the equator": Case(
        sphere(-19.75, columns=144, rows=80, step=0.5),
        Fields(calm_in_the_north),
        open_edges=True,
        land=np.s_[50:, 56:],
        options={"max_iterations": 1},
    ),
}
CASES = STEADY | UNSTEADY | SPECIAL
