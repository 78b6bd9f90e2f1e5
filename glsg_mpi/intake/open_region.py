"""A user's map with open edges, on a plane or in longitude and latitude, cut to the region that is asked for."""

import numpy as np

from ..errors import InputError
from ..parameters.config import FileBalancing
from ..runtime.kernels import Array
from .domain import Domain, runs_of
from .grids.mosaic import Span
from .meaning.land import written_as_zeros
from .meaning.quantities import is_displacement
from .region_axis import domain_axis, region_axis
from .user_data import UserData


class OpenRegion(Domain):
    """Its cells are the region's, and land is NaN. Making it is collective.

    `f` and `g` are in SI units. For data in model units both are 1/ε, which makes the equations the same.
    """

    def __init__(self, data: UserData, options: FileBalancing) -> None:
        self.on_sphere = data.is_geographic
        self.f = options.f or 1 / (options.eps or 1)  # on the sphere, the latitude gives it instead
        self.g = options.g or self.f
        height = data.variable("h")
        is_our_own_displacement = height.short_name == "balanced_h" and bool(options.depth)
        self.is_displacement = is_displacement(height) or is_our_own_displacement

        with data.source.on_each_rank():
            _refuse_transports(data)
            self.columns = region_axis(data, options, "x")
            self.rows = region_axis(data, options, "y")
            if self.on_sphere and abs(self.rows.values).max() > 90.01:
                raise InputError("its latitudes pass 90 degrees. Check the order of the axes (--axes).")
            x = domain_axis(data, options, "x", self.columns)
            y = domain_axis(data, options, "y", self.rows)
            super().__init__(data, options, x, y)
            self._conversions = {role: self._conversion(role) for role in data.roles}
            self.to_si = self.frame_to_si()

        # The latest rows that were read, by role, since a compressed file is slow to give up a small block.
        self._band: dict[str, Array] = {}
        self._band_is_of: tuple[int, Span] | None = None

    def read_own_rows(self, role: str, record: int) -> Array:
        with self.data.source.on_each_rank():
            return self._whole_rows(role, record, (self.own_rows.start, self.own_rows.stop))

    def read_window(self, role: str, record: int, rows: Span, columns: Span) -> Array:
        """A block of one variable, which one rank may read alone. On a cyclic map, `columns` may run past the end."""
        values = self._whole_rows(role, record, rows).take(range(*columns), axis=1, mode="wrap")
        if role != "h":
            return values
        may_be_zero_at_sea = self.is_displacement or (values < 0).any()
        land = written_as_zeros(values) if may_be_zero_at_sea else values == 0
        return np.where(land, np.nan, values)

    def _whole_rows(self, role: str, record: int, rows: Span) -> Array:
        if self._band_is_of != (record, rows):
            self._band = {}
            self._band_is_of = (record, rows)
        if role not in self._band:
            self._band[role] = self._conversions[role] * self._read_from_file(role, record, rows)
        return self._band[role]

    def _read_from_file(self, role: str, record: int, rows: Span) -> Array:
        """These rows, across the whole region. A line that a staggered variable lacks at its end counts as missing."""
        field = self.data.grid.fields[role]
        y_points = self.rows.points[slice(*rows)] + self.y.alignments[role].point
        x_points = self.columns.points + self.x.alignments[role].point
        band = np.full((len(y_points), len(x_points)), np.nan)
        present_rows = np.flatnonzero((y_points >= 0) & (y_points < field.y.size))
        present_columns = np.flatnonzero((x_points >= 0) & (x_points < field.x.size))
        if present_rows.size == 0:
            return band
        for run in runs_of(x_points[present_columns]):  # there are two if the region crosses the file's seam
            columns = present_columns[run]
            block = field.read(record, _span_of(y_points[present_rows]), _span_of(x_points[columns]))
            band[np.ix_(present_rows, columns)] = block
        return band


def _span_of(points: Array) -> Span:
    """The span that these consecutive points fill."""
    return int(points[0]), int(points[-1]) + 1


def _refuse_transports(data: UserData) -> None:
    for role in data.roles:
        if data.holds[role] in ("transport", "volume flux"):
            name = data.variable(role).name
            raise InputError(f"{name} is a transport. With open edges, save the velocity, or the height alone.")
