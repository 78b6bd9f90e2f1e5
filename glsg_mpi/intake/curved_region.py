"""A user's map with open edges on a grid that is not even: curvilinear, projected, stretched or with gaps."""

from functools import partial

import numpy as np

from ..parameters.config import FileBalancing
from ..runtime.kernels import Array
from ..variables.places import places_on
from .any_region import cut_to_region
from .domain import DomainAxis
from .grids.any_grid import AnyGrid
from .grids.centring import REACH, midpoints
from .grids.joining import Axis
from .grids.lines import Lines
from .grids.mosaic import MapKey, Span
from .grids.staggering import Alignment, axis_of
from .open_map import OpenMap
from .region_axis import LEAST_CELLS
from .turning import Convention, fits_to_geostrophy, possible_conventions
from .user_data import UserData

_ROWS_A_BAND = 64  # in which velocities are turned. The bands are the same on any number of ranks
_NEARLY_AS_GOOD = 1e-4  # by which share another convention must fit better than the likelier one


class CurvedRegion(OpenMap):
    """Its velocities are moved to the points of the height, and turned eastward and northward."""

    def __init__(self, data: UserData, options: FileBalancing) -> None:
        with data.source.on_each_rank():
            self.grid = AnyGrid(data.grid.fields["h"], data.source.containers, options, MapKey(data.records[0]))
        if options.region:
            cut_to_region(self.grid, options.region, data.source, LEAST_CELLS)
        x = _domain_axis(data, self.grid.x, data.grid.axes["x"])
        y = _domain_axis(data, self.grid.y, data.grid.axes["y"])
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
        band = (start - 4, start + _ROWS_A_BAND + 4)
        return band if self.grid.y.is_cyclic else (max(band[0], 0), min(band[1], self.y.size))

    def _centred_in_si(self, record: int, rows: Span) -> Array:
        """The file's own u and v, in these rows of cells."""
        components = [self.grid.on_cells(partial(self._centred, role, record), rows) for role in "uv"]
        return np.stack([self.to_si.user_units[role] * part for role, part in zip("uv", components, strict=True)])

    def _centred(self, role: str, record: int, rows: Span, columns: Span) -> Array:
        """One velocity on these points of the height, which are counted as its file does."""
        field = self.data.grid.fields[role]
        points = []
        is_staggered = []
        for name, (start, stop), lines in (("y", rows, self.grid.y), ("x", columns, self.grid.x)):
            point, offset = self.data.grid.staggering.alignments(role, name, start)[0]
            wanted = point + np.arange(stop - start)
            if offset:
                wanted = np.arange(point - (offset > 0) - REACH + 1, wanted[-1] - (offset > 0) + REACH + 1)
            if lines.is_cyclic:
                wanted = lines.points[(wanted - lines.points[0]) % lines.size]
            points.append(np.where(wanted < axis_of(field, name).size, wanted, -1))
            is_staggered.append(bool(offset))

        present = [each[each >= 0] for each in points]
        values = np.full([len(each) for each in points], np.nan)
        if all(each.size for each in present):
            block = field.read(record, *((int(each.min()), int(each.max()) + 1) for each in present))
            values[np.ix_(*(each >= 0 for each in points))] = block[np.ix_(*(each - each.min() for each in present))]
        for axis in np.flatnonzero(is_staggered):
            values = midpoints(values, int(axis))
        return values

    def _find_convention(self) -> Convention:
        """Where the file leaves a choice, the one by which its last record is nearest to geostrophic."""
        staggering = self.data.grid.staggering
        is_staggered = any(staggering.alignments(role, axis, 0)[0].offset for role, axis in (("u", "x"), ("v", "y")))
        is_on_c_grid = is_staggered and not staggering.alignments("u", "y", 0)[0].offset
        conventions = possible_conventions(self.data.variable("u"), is_staggered=is_on_c_grid)
        record = self.data.records[-1]
        fits = np.zeros(len(conventions))
        with self.data.source.on_each_rank():
            for start in range(0, self.y.size, _ROWS_A_BAND)[self.comm.rank :: self.comm.size]:
                band = self._with_neighbours(start)
                sheet = self.grid.sheet(band, (0, self.x.size))
                if sheet and len(conventions) > 1:
                    height = self._read_from_file("h", record, band)["h"]
                    fits += fits_to_geostrophy(conventions, sheet, height, self._centred_in_si(record, band))
        fits = self.comm.allreduce(fits)
        return conventions[int(np.argmax(fits >= fits.max() - _NEARLY_AS_GOOD * abs(fits.max())))]


def _domain_axis(data: UserData, lines: Lines, axis: Axis) -> DomainAxis:
    """Every variable goes back on the points of the height. The coordinate is the index of each in the file."""
    placement = lines.placement(axis.size, axis.direction)
    centred = dict.fromkeys(data.roles, Alignment(0, 0.0))
    return DomainAxis(lines.size, centred, dict.fromkeys(data.roles, placement), placement.in_file.astype(float), "1")
