"""Which cells of a map with open edges lie in the region that is asked for: on an even grid, and on any other."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ...errors import InputError
from ...parameters import earth, units
from ...parameters.balancing import FileBalancing
from ...parameters.constants import DEFAULT_K0
from ...runtime.kernels import Array
from ...spectral.layout import slab
from ..grids.any_grid import AnyGrid
from ..grids.mosaic import Placement
from ..grids.staggering import Alignment
from ..meaning.coordinates import Coordinate
from ..source import Source
from ..user_data import UserData
from .domain import DomainAxis

LEAST_CELLS = 8
_DEGREE_UNITS = {"x": "degrees_east", "y": "degrees_north"}
_REGRID = "Name a grid file with the true longitude and latitude of each point too, or give it a grid_mapping."

_SLACK = 1e-4  # of a cell


@dataclass(frozen=True)
class RegionAxis:
    """The cells of a region along one axis."""

    points: Array  # for each cell, the height's point in the file, counted upward
    values: Array  # for each cell, its coordinate. They rise steadily, even across the seam of a map of the world
    step: float  # in metres, in radians on the sphere, or in L for data in model units
    is_cyclic: bool  # whether the cells go all round the Earth

    @property
    def size(self) -> int:
        return len(self.points)


class _Spacing(NamedTuple):
    values: Array  # the coordinate of every point of the file, rising
    step: float


def region_axis(data: UserData, options: FileBalancing, name: str) -> RegionAxis:
    """The cells along the axis `name` that lie within the parameter `region`, or without it all of them."""
    values, step = _spacing(data, options, name)
    is_longitude = data.is_geographic and name == "x"
    period = _points_round_the_earth(step, len(values)) if is_longitude else None
    points = np.arange(period or len(values))
    if options.region:
        west, east, south, north = options.region
        low, high = (west, east) if name == "x" else (south, north)
        slack = _SLACK * abs(values[1] - values[0])
        if is_longitude:
            points = _eastward_between(values[points], low, high, slack)
        else:
            points = np.flatnonzero((low - slack <= values) & (values <= high + slack))
    _check_points(points, period, values, name)

    rising = values[points]
    if period:
        rising = np.unwrap(rising, period=360)
        crosses_the_seam = rising[-1] - values[points[-1]] > 180
        if options.region and crosses_the_seam:  # then count the longitudes as the region does
            rising -= 360 * np.round((rising[0] - low) / 360)
    return RegionAxis(points=points, values=rising, step=step, is_cyclic=len(points) == period)


def _spacing(data: UserData, options: FileBalancing, name: str) -> _Spacing:
    axis = data.axes[name]
    coordinate = axis.coordinate
    if coordinate and axis.step and data.is_geographic:
        _check_regular(coordinate)
        return _Spacing(coordinate.values[:: axis.direction], math.radians(abs(axis.step)))

    kind = coordinate.kind if coordinate else None
    nx = data.axes["x"].size
    if options.length and kind != "length":
        has_both_sides = len(options.length) == 2
        side = options.length[1] if has_both_sides and name == "y" else options.length[0]
        step = side / (axis.size if has_both_sides else nx)  # one side alone means square cells
        return _Spacing(step * np.arange(axis.size), step)

    values = coordinate.values[:: axis.direction] if coordinate else np.arange(float(axis.size))
    tells_the_step = kind in ("length", "bare")
    if options.f and not tells_the_step:
        raise InputError("it has no coordinates x and y, or longitude and latitude, that give its size; use --length.")
    step = abs(axis.step or 0) if tells_the_step else 2 * math.pi / nx
    return _Spacing(values, step if options.f else step * (options.k0 or DEFAULT_K0))


def _check_regular(coordinate: Coordinate) -> None:
    """Refuse a longitude or latitude that is not the Earth's own, or that is not one of two straight axes."""
    variable = coordinate.source
    if variable.text("standard_name").startswith("grid_") or re.fullmatch("rlon|rlat", variable.short_name):
        raise InputError(f"{variable.name} belongs to a rotated pole, so the grid is curvilinear. {_REGRID}")
    if coordinate.is_curved:
        raise InputError(f"{variable.name} changes along both axes, so the grid is curvilinear. {_REGRID}")


def _points_round_the_earth(step: float, available: int) -> int | None:
    """How many longitudes, `step` radians apart, close the circle. None if they cannot, or the file has too few."""
    count = round(2 * math.pi / step)
    closes = abs(count * step - 2 * math.pi) < 0.05 * step
    return count if closes and available >= count else None


def lies_between(longitudes: Array, west: float, east: float, slack: float) -> Array:
    """Where the `longitudes` lie from `west` eastward to `east`."""
    width = east - west if east > west else (east - west) % 360
    return (longitudes - west + slack) % 360 <= width + 2 * slack


def _eastward_between(longitudes: Array, west: float, east: float, slack: float) -> Array:
    """The indices of the `longitudes` that lie from `west` eastward to `east`, in that order."""
    inside = np.flatnonzero(lies_between(longitudes, west, east, slack))
    past_west = (longitudes[inside] - west + slack) % 360
    return inside[np.argsort(past_west, kind="stable")]


def _check_points(points: Array, period: int | None, values: Array, name: str) -> None:
    """Refuse a region that is too small, or that is in two pieces."""
    extent = f"from {values[0]:g} to {values[-1]:g}"
    if len(points) < LEAST_CELLS:
        raise InputError(
            f"the region has {len(points)} cells in {name}, and needs {LEAST_CELLS}. It is W,E,S,N in the data's "
            f"own coordinates, whose {name} runs {extent}."
        )
    strides = np.diff(points) % period if period else np.diff(points)
    if (strides != 1).any():
        raise InputError(f"the region takes in both ends of the data, which run {extent}.")


def domain_axis(data: UserData, options: FileBalancing, name: str, region: RegionAxis) -> DomainAxis:
    """How the cells of `region` go back to the user's file along the axis `name`."""
    axis = data.axes[name]
    if options.region:
        height_points = region.points
        cells = np.arange(region.size)
    else:  # a map of the world may repeat its first longitudes at its end
        height_points = np.arange(axis.size)
        cells = height_points % region.size
    height_points = height_points[:: axis.direction]
    cells = cells[:: axis.direction]

    alignments: dict[str, Alignment] = {}
    placements = {}
    for role, field in data.fields.items():
        alignments[role] = data.staggering.alignments(role, name, height_point=0)[0]
        own_axis = field.axes[name]
        points = height_points + alignments[role].point
        exists = (points >= 0) & (points < own_axis.size)  # a staggered variable may lack a line at the end
        placements[role] = Placement(in_file=own_axis.in_file(points[exists]), in_domain=cells[exists])

    usual_units = "m" if options.f else "1"
    coordinate = axis.coordinate
    if not coordinate or (options.length and coordinate.kind != "length"):
        return DomainAxis(region.size, alignments, placements, height_points * region.step, usual_units)

    repeats_cells = len(cells) > region.size
    values = coordinate.values[:: axis.direction][height_points] if repeats_cells else region.values[cells]
    if not data.is_geographic:
        return DomainAxis(region.size, alignments, placements, values, coordinate.source.text("units") or usual_units)

    degrees = values
    if coordinate.source.shape == (axis.size,):  # as the file has them, with any jump at the seam
        degrees = coordinate.source.read_coordinates()[:: axis.direction][height_points]
    return DomainAxis(region.size, alignments, placements, values, _DEGREE_UNITS[name], degrees)


def cut_to_region(grid: AnyGrid, region: tuple[float, ...], source: Source, least_cells: int) -> None:
    """Keep the rows and the columns of `grid` that have a point in `region`. It is collective.

    That is W,E,S,N in degrees, or on a plane in the units of its x and y.
    """
    comm = source.comm
    own = slab(grid.y.size, comm)
    rows = np.zeros(grid.y.size, bool)
    with source.on_each_rank():
        x, y = grid.coordinates((own.start, own.stop)) / _size_of_unit(grid)

    west, east, south, north = region
    metres_a_unit = earth.METRES_A_DEGREE if grid.is_sphere else _size_of_unit(grid)
    slack = _SLACK * grid.spacing["y"].usual / metres_a_unit
    in_x = lies_between(x, west, east, slack) if grid.is_sphere else (west - slack <= x) & (x <= east + slack)
    in_y = (south - slack <= y) & (y <= north + slack)
    is_inside = in_x & in_y
    rows[own] = is_inside.any(axis=1)
    columns = is_inside.any(axis=0)
    for is_wanted in (rows, columns):
        comm.Allreduce(MPI.IN_PLACE, is_wanted, op=MPI.LOR)

    if min(rows.sum(), columns.sum()) < least_cells:
        known = np.isfinite(x)
        lows = np.min(comm.allgather([part[known].min(initial=np.inf) for part in (x, y)]), axis=0)
        highs = np.max(comm.allgather([part[known].max(initial=-np.inf) for part in (x, y)]), axis=0)
        raise InputError(
            f"{source.name}: the region has {columns.sum()} by {rows.sum()} points, and needs {least_cells} each way. "
            f"It is W,E,S,N, and the map lies within {lows[0]:.5g},{highs[0]:.5g},{lows[1]:.5g},{highs[1]:.5g}."
        )
    grid.cut_to(rows, columns)


def _size_of_unit(grid: AnyGrid) -> float:
    """On a plane, the metres in a unit of its coordinates. Otherwise 1."""
    if grid.is_sphere or not grid.positions.stored:
        return 1.0
    x = grid.positions.stored[0].variable
    return units.to_si(x.name, x.text("units"))
