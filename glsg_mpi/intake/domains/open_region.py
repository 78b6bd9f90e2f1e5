"""A user's map with open edges on an even grid: a plane, or longitude and latitude."""

from functools import partial

import numpy as np

from ...errors import InputError
from ...parameters.config import FileBalancing
from ...runtime.kernels import Array
from ..grids.mosaic import MapKey, Span, runs_of
from ..user_data import UserData
from .open_map import OpenMap
from .region_axis import domain_axis, region_axis


class OpenRegion(OpenMap):
    """Each variable stays on its own points. `rows` and `columns` are the cells of the region that is asked for."""

    def __init__(self, data: UserData, options: FileBalancing) -> None:
        with data.source.on_each_rank():
            self.columns = region_axis(data, options, "x")
            self.rows = region_axis(data, options, "y")
            if data.is_geographic and abs(self.rows.values).max() > 90.01:
                raise InputError("its latitudes pass 90 degrees. Check the order of the axes (--axes).")
            x = domain_axis(data, options, "x", self.columns)
            y = domain_axis(data, options, "y", self.rows)
        super().__init__(data, options, x, y)

    def _read_from_file(self, role: str, record: int, rows: Span) -> dict[str, Array]:
        """A line that a staggered variable lacks at its end counts as missing."""
        field = self.data.grid.fields[role]
        read = partial(self._sea.read, MapKey(record)) if role == "h" else partial(field.read, record)
        y_points = self.rows.points[slice(*rows)] + self.y.alignments[role].point
        x_points = self.columns.points + self.x.alignments[role].point
        band = np.full((len(y_points), len(x_points)), np.nan)
        present_rows = np.flatnonzero((y_points >= 0) & (y_points < field.y.size))
        present_columns = np.flatnonzero((x_points >= 0) & (x_points < field.x.size))
        if present_rows.size == 0:
            return {role: band}
        for run in runs_of(x_points[present_columns]):  # there are two if the region crosses the file's seam
            columns = present_columns[run]
            band[np.ix_(present_rows, columns)] = read(_span_of(y_points[present_rows]), _span_of(x_points[columns]))
        return {role: band}


def _span_of(points: Array) -> Span:
    """The span that these consecutive points fill."""
    return int(points[0]), int(points[-1]) + 1
