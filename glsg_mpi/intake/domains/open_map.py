"""A user's map with open edges.

`OpenMap` has what all share, whatever their grid: their units, their land, and reading by windows. `OpenRegion` is one
on an even grid, which is a plane or longitude and latitude. `curved_region.py` has the other kind.
"""

from abc import abstractmethod
from functools import partial

import numpy as np

from ...errors import InputError
from ...parameters.balancing import FileBalancing
from ...runtime.kernels import Array
from ..grids.mosaic import MapKey, Span, read_points, runs_of
from ..meaning.quantities import is_displacement
from ..user_data import UserData
from .domain import Domain, DomainAxis
from .region import domain_axis, region_axis
from .sea import Sea, written_as_zeros


class OpenMap(Domain):
    """Its cells are the region's, and land is NaN. Making it is collective.

    `f` and `g` are in SI units. For data in model units both are 1/ε, which makes the equations the same.
    """

    def __init__(self, data: UserData, options: FileBalancing, x: DomainAxis, y: DomainAxis) -> None:
        super().__init__(data, options, x, y)
        self.on_sphere = data.is_geographic
        self.f = options.f or 1 / (options.eps or 1)  # on the sphere, the latitude gives it instead
        self.g = options.g or self.f
        height = data.variable("h")
        is_our_own_displacement = height.short_name == "balanced_h" and bool(options.depth)
        self.is_displacement = is_displacement(height) or is_our_own_displacement
        with data.source.on_each_rank():
            _refuse_transports(data)
            self._conversions = {role: self._conversion(role) for role in data.roles}
            self.to_si = self.frame_to_si()

        self._sea = Sea(data.source, data.fields["h"], on_sphere=self.on_sphere)
        for record in data.records:
            self._sea.survey(MapKey(record))
        self._sea.warn_of_unclear_masks()

        # The latest rows that were read, by role, since a compressed file is slow to give up a small block.
        self._band: dict[str, Array] = {}
        self._band_is_of: tuple[int, Span] | None = None

    @abstractmethod
    def _read_from_file(self, role: str, record: int, rows: Span) -> dict[str, Array]:
        """These rows of one variable, across the whole region, by its role. Others that come for free are there too."""

    @property
    def details(self) -> list[str]:
        """Phrases on how it was read."""
        return self._sea.in_words(MapKey(self.data.records[-1]))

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
            for found, values in self._read_from_file(role, record, rows).items():
                self._band[found] = self._conversions[found] * values
        return self._band[role]


def _refuse_transports(data: UserData) -> None:
    for role in data.roles:
        if data.holds[role] in ("transport", "volume flux"):
            name = data.variable(role).name
            raise InputError(f"{name} is a transport. With open edges, save the velocity, or the height alone.")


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
        field = self.data.fields[role]
        read = partial(self._sea.read, MapKey(record)) if role == "h" else partial(field.read, record)
        y_points = self.rows.points[slice(*rows)] + self.y.alignments[role].point
        x_points = self.columns.points + self.x.alignments[role].point
        runs = runs_of(x_points)  # there are two if the region crosses the file's seam
        return {role: np.hstack([read_points(read, field, y_points, x_points[run]) for run in runs])}
