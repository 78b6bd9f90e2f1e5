"""A user's map with open edges on a grid that is not even: curvilinear, projected, stretched or with gaps.

Its u and v may follow the grid, so they are turned into eastward and northward ones by the file's `Convention`.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...parameters.balancing import FileBalancing
from ...runtime.kernels import Array
from ...variables.axes import places_on
from ..containers.variable import FileVariable
from ..grids.any_grid import AnyGrid
from ..grids.lines import Lines
from ..grids.mosaic import Axis, MapKey, Span, read_points
from ..grids.sheet import Sheet, cross, dot, unit
from ..grids.staggering import REACH, Alignment, midpoints
from ..grids.stencils import with_nearest
from ..user_data import UserData
from .domain import DomainAxis
from .open_map import OpenMap
from .region import LEAST_CELLS, cut_to_region

_TELLS_EAST = r"eastward|zonal"  # in the description of u
_TELLS_GRID = r"(?<![a-z])(x|i|xi)[_ -]|grid.(eastward|relative)|u-momentum"

_ROWS_A_BAND = 64  # in which velocities are turned. The bands are the same on any number of ranks
_NEIGHBOURS = 4  # rows on each side that go into a difference
_NEARLY_AS_GOOD = 1e-4  # by which share another convention must fit better than the likelier one


class Convention(NamedTuple):
    """What a file means by u and v."""

    in_words: str
    directions: Callable[[Sheet], tuple[Array, Array]]  # the unit vectors that they go with

    def eastward_and_northward(self, sheet: Sheet, components: Array) -> Array:
        along_u, along_v = self.directions(sheet)
        with np.errstate(invalid="ignore"):  # at a pole
            return sheet.components(components[0] * along_u + components[1] * along_v)


_AS_THEY_ARE = Convention("with u and v eastward and northward", lambda sheet: sheet.east_and_north)
_ALONG_GRID = [
    Convention(
        "with u and v turned from the grid's directions", lambda sheet: (unit(sheet.step_x), unit(sheet.step_y))
    ),
    # A file whose rows run downward still counts v upward.
    Convention(
        "with u and v turned from the grid's directions", lambda sheet: (unit(sheet.step_x), -unit(sheet.step_y))
    ),
]


def possible_conventions(u: FileVariable, *, is_staggered: bool) -> list[Convention]:
    """Those that agree with what the file says. On a C-grid, a velocity follows the grid whatever it is called."""
    description = f"{u.text('standard_name')} {u.text('long_name')}".lower()
    follows_grid = u.text("GRIB_uvRelativeToGrid")
    if is_staggered or follows_grid == "1":
        return _ALONG_GRID
    if follows_grid == "0" or re.search("(?<!grid_)eastward", u.text("standard_name")):
        return [_AS_THEY_ARE]
    if re.search(_TELLS_GRID, description):
        return _ALONG_GRID
    return [_AS_THEY_ARE, *_ALONG_GRID] if re.search(_TELLS_EAST, description) else [*_ALONG_GRID, _AS_THEY_ARE]


def fits_to_geostrophy(conventions: list[Convention], sheet: Sheet, height: Array, components: Array) -> Array:
    """For each convention, Σ u·(sign f) k × ∇η over the sheet. The right one has the greatest."""
    along_contours = np.sign(sheet.f) * sheet.components(cross(sheet.up, with_nearest(sheet.gradient(height))))
    flows = (convention.eastward_and_northward(sheet, components) for convention in conventions)
    return np.array([np.nansum(dot(flow, along_contours)[np.isfinite(height)]) for flow in flows])


class CurvedRegion(OpenMap):
    """Its velocities are moved to the points of the height, and turned eastward and northward."""

    def __init__(self, data: UserData, options: FileBalancing) -> None:
        with data.source.on_each_rank():
            self.grid = AnyGrid(data.fields["h"], data.source.containers, options, MapKey(data.records[0]))
        if options.region:
            cut_to_region(self.grid, options.region, data.source, LEAST_CELLS)
        x = _domain_axis(data, self.grid.x, data.axes["x"])
        y = _domain_axis(data, self.grid.y, data.axes["y"])
        super().__init__(data, options, x, y)
        self.has_centred_velocities = True
        self._convention = self._find_convention() if data.has_velocity else None

    @property
    def details(self) -> list[str]:
        turning = [self._convention.in_words] if self._convention else []
        return [*self.grid.in_words(), *turning, *super().details]

    def own_places(self) -> dict[str, Array]:
        with self.data.source.on_each_rank():
            coordinates = self.grid.coordinates((self.own_rows.start, self.own_rows.stop))
        return dict(zip(places_on(sphere=self.on_sphere), coordinates, strict=True))

    def _read_from_file(self, role: str, record: int, rows: Span) -> dict[str, Array]:
        if role == "h":
            return {"h": self.grid.on_cells(partial(self._sea.read, MapKey(record)), rows)}
        assert self._convention
        velocity = np.full((2, rows[1] - rows[0], self.x.size), np.nan)
        for start in range(rows[0] - rows[0] % _ROWS_A_BAND, rows[1], _ROWS_A_BAND):
            band = self._with_neighbours(start)
            sheet = self.grid.sheet(band, (0, self.x.size))
            if sheet:
                turned = self._convention.eastward_and_northward(sheet, self._centred_in_si(record, band))
                wanted = np.arange(max(start, rows[0]), min(start + _ROWS_A_BAND, rows[1]))
                velocity[:, wanted - rows[0]] = turned[:, wanted - band[0]]
        return {name: part / self.to_si.user_units[name] for name, part in zip("uv", velocity, strict=True)}

    def _with_neighbours(self, start: int) -> Span:
        """The band that begins at this row, with the rows that its geometry depends on."""
        band = (start - _NEIGHBOURS, start + _ROWS_A_BAND + _NEIGHBOURS)
        return band if self.grid.y.is_cyclic else (max(band[0], 0), min(band[1], self.y.size))

    def _centred_in_si(self, record: int, rows: Span) -> Array:
        """The file's own u and v, in these rows of cells."""
        components = [self.grid.on_cells(partial(self._centred, role, record), rows) for role in "uv"]
        return np.stack([self.to_si.user_units[role] * part for role, part in zip("uv", components, strict=True)])

    def _centred(self, role: str, record: int, rows: Span, columns: Span) -> Array:
        """One velocity on these points of the height, which are counted as its file does."""
        y_points = self._points_needed(role, "y", rows)
        x_points = self._points_needed(role, "x", columns)
        field = self.data.fields[role]
        values = read_points(partial(field.read, record), field, y_points, x_points)
        for axis, name in enumerate(("y", "x")):
            if self._is_staggered(role, name):
                values = midpoints(values, axis)
        return values

    def _points_needed(self, role: str, name: str, span: Span) -> Array:
        """Along the axis `name`, the points of a velocity that go into its values on this `span` of the height's."""
        start, stop = span
        first, offset = self.data.staggering.alignments(role, name, start)[0]
        count = stop - start
        if offset:
            point_before = first - 1 if offset > 0 else first  # of the two between which the height's first lies
            first = point_before - (REACH - 1)
            count += 2 * REACH - 1
        points = first + np.arange(count)
        lines = self.grid.y if name == "y" else self.grid.x
        return lines.points[(points - lines.points[0]) % lines.size] if lines.is_cyclic else points

    def _is_staggered(self, role: str, name: str) -> bool:
        return self.data.staggering.alignments(role, name, 0)[0].offset != 0

    def _find_convention(self) -> Convention:
        """Where the file leaves a choice, the one by which its last record is nearest to geostrophic."""
        is_on_faces = self._is_staggered("u", "x") or self._is_staggered("v", "y")
        is_on_corners = self._is_staggered("u", "y")
        conventions = possible_conventions(self.data.variable("u"), is_staggered=is_on_faces and not is_on_corners)
        if len(conventions) == 1:
            return conventions[0]

        record = self.data.records[-1]
        fits = np.zeros(len(conventions))
        with self.data.source.on_each_rank():
            for start in range(0, self.y.size, _ROWS_A_BAND)[self.comm.rank :: self.comm.size]:
                band = self._with_neighbours(start)
                sheet = self.grid.sheet(band, (0, self.x.size))
                if sheet:
                    height = self._read_from_file("h", record, band)["h"]
                    fits += fits_to_geostrophy(conventions, sheet, height, self._centred_in_si(record, band))
        fits = self.comm.allreduce(fits)
        is_among_the_best = fits >= fits.max() - _NEARLY_AS_GOOD * abs(fits.max())
        return conventions[int(is_among_the_best.argmax())]  # the likeliest of those


def _domain_axis(data: UserData, lines: Lines, axis: Axis) -> DomainAxis:
    """Every variable goes back on the points of the height. The coordinate is the index of each in the file."""
    placement = lines.placement(axis)
    centred = dict.fromkeys(data.roles, Alignment(0, 0.0))
    return DomainAxis(lines.size, centred, dict.fromkeys(data.roles, placement), placement.in_file.astype(float), "1")
