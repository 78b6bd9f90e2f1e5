"""A user's map with open edges, on a plane or in longitude and latitude, and the region of it that is asked for."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..parameters.config import DEFAULT_K0, FileBalancing
from ..runtime.kernels import Array
from .grids.mosaic import Span
from .meaning import units
from .meaning.coordinates import Coordinate
from .meaning.land import written_as_zeros
from .meaning.quantities import is_displacement
from .user_data import UserData

EARTH_RADIUS, EARTH_ROTATION, GRAVITY = 6.371e6, 7.2921e-5, 9.81
LEAST_CELLS = 8
_REGRID = "Interpolate it to even longitudes and latitudes first, as with cdo remapbil or xESMF."


def is_geographic(source: UserData) -> bool:
    """Unless a length says that the degrees are mere labels."""
    kinds = [axis.coordinate and axis.coordinate.kind for axis in source.layout.axes.values()]
    return kinds == ["degrees", "degrees"] and not source.options.length


def _check_regular(coordinate: Coordinate) -> None:
    item = coordinate.source
    if item.text("standard_name").startswith("grid_") or re.fullmatch("rlon|rlat", item.short_name):
        raise InputError(f"{item.name} belongs to a rotated pole, so the grid is curvilinear. {_REGRID}")
    if coordinate.is_curved:
        raise InputError(f"{item.name} changes along both axes, so the grid is curvilinear. {_REGRID}")


@dataclass(frozen=True)
class Line:
    """The region along one axis. `cells` are the file's points, counted upward, in the order in which they lie."""

    cells: Array
    values: Array  # of the coordinate, rising
    step: float  # in metres, radians or L
    shown: Array  # for each point of the output, its place in `cells`
    shown_cells: Array  # and which of the file's points it is, counted upward
    cyclic: bool = False


class OpenRegion:
    """Does no communication. Heights and speeds come out in SI units, or in model units with f = g = 1/ε."""

    def __init__(self, source: UserData, options: FileBalancing) -> None:
        self.source, self.options, self.on_sphere, layout = source, options, is_geographic(source), source.layout
        self.physical, height = bool(self.on_sphere or options.f), layout.fields["h"].item
        self.f = options.f or 1 / (options.eps or 1)
        self.g = options.g or (GRAVITY if self.on_sphere else self.f)
        self.factors = {role: self._factor(role) for role in layout.fields}
        self.is_displacement = is_displacement(height) or (height.short_name == "balanced_h" and bool(options.depth))
        self.x, self.y = self._line("x"), self._line("y")
        if self.on_sphere and abs(self.y.values).max() > 90.01:
            raise InputError("its latitudes pass 90 degrees. Check the order of the axes (--axes).")
        # A staggered velocity's point that goes with the height's first, and how far past that it lies.
        self.offsets = {r: {n: math.copysign(s % 1, s) for n, s in by.items()} for r, by in layout.shifts.items()}
        self.firsts = {r: {n: round(self.offsets[r][n] - s) for n, s in by.items()} for r, by in layout.shifts.items()}
        self._band: tuple[object, dict[str, Array]] = None, {}

    def _factor(self, role: str) -> float:
        item, kind = self.source.layout.fields[role].item, self.source.quantities[role]
        if kind in ("transport", "volume flux"):
            raise InputError(f"{item.name} is a transport. With open edges, save the velocity, or the height alone.")
        if units.is_stated(item.text("units")) and not self.physical:
            raise InputError("its variables have physical units; give --f and --g.")
        if kind == "geopotential" and (unit := units.parse(item.text("units"))):
            return unit.factor / self.g
        return units.to_si(item.name, item.text("units"), velocity=role != "h")

    def _spacing(self, name: str) -> tuple[Array, float]:
        """The coordinate's rising values, and the step."""
        axes, options = self.source.layout.axes, self.options
        axis, coordinate = axes[name], axes[name].coordinate
        if coordinate and axis.step and self.on_sphere:
            _check_regular(coordinate)
            return coordinate.values[:: axis.direction], math.radians(abs(axis.step))
        values = coordinate.values[:: axis.direction] if coordinate else np.arange(float(axis.size))
        told = bool(coordinate and coordinate.kind in ("length", "bare"))
        if options.length and not (coordinate and coordinate.kind == "length"):
            side = options.length[-1 if name == "y" else 0]
            step = side / (axis.size if len(options.length) == 2 else axes["x"].size)
            return step * np.arange(axis.size), step
        if self.physical and not told:
            raise InputError(
                "it has no coordinates x and y, or longitude and latitude, that give its size; use --length."
            )
        step = abs(axis.step or 0) if told else 2 * math.pi / axes["x"].size
        return values, step * (1 if self.physical else options.k0 or DEFAULT_K0)

    def _line(self, name: str) -> Line:
        (values, step), axis, region = self._spacing(name), self.source.layout.axes[name], self.options.region
        low, high = (region[:2] if name == "x" else region[2:]) if region else (-math.inf, math.inf)
        cells, slack, period = np.arange(axis.size), 1e-4 * abs(values[1] - values[0]), 0
        if self.on_sphere and name == "x":
            period = round(2 * math.pi / step) * (abs(round(2 * math.pi / step) * step - 2 * math.pi) < 0.05 * step)
            period *= axis.size >= period
            cells = cells[: period or None]
        if self.on_sphere and name == "x" and region:
            eastward = (values[cells] - low + slack) % 360
            inside = eastward <= (high - low if high > low else (high - low) % 360) + 2 * slack
            cells = cells[inside][np.argsort(eastward[inside])]
        else:
            cells = cells[(low - slack <= values[cells]) & (values[cells] <= high + slack)]
        if len(cells) < LEAST_CELLS:
            raise InputError(
                f"the region has {len(cells)} cells in {name}, and needs {LEAST_CELLS}. It is W,E,S,N in the data's "
                f"own coordinates, whose {name} runs from {values[0]:g} to {values[-1]:g}."
            )
        if (np.diff(cells) % (period or 2 * axis.size) != 1).any():
            raise InputError(
                f"the region takes in both ends of the data, which run from {values[0]:g} to {values[-1]:g}."
            )
        own = np.arange(axis.size) if not region else cells
        shown = own % len(cells) if not region else np.arange(len(cells))
        rising = np.unwrap(values[cells], period=360) if period else values[cells]
        if region and period and rising[-1] - values[cells[-1]] > 180:  # across the seam, count as the region does
            rising -= 360 * np.round((rising[0] - low) / 360)
        return Line(cells, rising, step, shown[:: axis.direction], own[:: axis.direction], len(cells) == period)

    def _rows(self, role: str, record: int, rows: Span) -> Array:
        """Across the whole region. A staggered variable may lack a line at the end, which counts as missing."""
        field, first = self.source.layout.fields[role], self.firsts[role]
        y, x = self.y.cells[slice(*rows)] + first["y"], self.x.cells + first["x"]
        band, there = np.full((len(y), len(x)), np.nan), np.flatnonzero((y >= 0) & (y < field.y.size))
        inside = np.flatnonzero((x >= 0) & (x < field.x.size))
        for run in np.split(inside, np.flatnonzero(np.diff(x[inside]) != 1) + 1):
            spans = ((int(line[places[0]]), int(line[places[-1]]) + 1) for line, places in ((y, there), (x, run)))
            band[np.ix_(there, run)] = field.read(record, *spans)
        return band * self.factors[role]

    def read(self, role: str, record: int, rows: Span, columns: Span | None = None) -> Array:
        """With NaN on land. Columns past the end of a cyclic line go on from its start."""
        if self._band[0] != (record, rows):  # a compressed file is slow to give up a small block
            self._band = (record, rows), {}
        if role not in self._band[1]:
            self._band[1][role] = (
                self._rows(role, record, rows) if rows[1] > rows[0] else np.empty((0, len(self.x.cells)))
            )
        if columns is None:
            return self._band[1][role]
        values = self._band[1][role].take(range(*columns), axis=1, mode="wrap")
        if role != "h":
            return values
        return np.where(
            written_as_zeros(values) if self.is_displacement or (values < 0).any() else values == 0, np.nan, values
        )
