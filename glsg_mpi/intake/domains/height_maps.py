"""All the maps of height in a user's data, on any structured grid: each time, each level and each member."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InputError
from ...parameters import earth, units
from ...parameters.currents import CurrentsOptions
from ...runtime.feedback import notice, warn, warn_of_idle
from ...runtime.kernels import Array
from ...spectral.layout import slab
from ...variables.axes import has_layers, is_on_sphere
from ..grids.any_grid import AnyGrid, BlankCoordinatesError
from ..grids.mosaic import MapKey, Mosaic, Span
from ..grids.records import Records, names_one_record
from ..meaning.axes import role_of
from ..meaning.catalogue import refuse_unmet_selections, uniform_value
from ..meaning.field_index import FieldIndex, warn_of_holes
from ..meaning.positions import naming_unstructured_meshes
from ..meaning.projection import grid_mapping_of
from ..meaning.quantities import is_anomaly, is_described_as, is_thickness, metres_in, quantity
from ..meaning.surface import SurfaceSearch, find_map_axes, is_far_from_zero, objection_to_sea_level
from ..source import Source
from ..stated import CONSTANTS, is_in_model_frame
from ..unused import stated_values, warn_of_ignored
from .region import cut_to_region
from .sea import Sea

_LEAST_REGION = 4  # cells along each axis
_SAMPLES_A_ROW = 32  # of a map whose values are judged
_MOST_BLANK_FACES = 100
_OVERRIDE = "If it is right as it is, say --as-is"
_OTHER_UNITS = "It may also be in other units than it states, such as centimetres; then correct its attribute units"


class HeightMaps:
    """The maps that the `options` ask for. Making it is collective.

    Attributes
    ----------
    height : the variable, joined from its files.
    records : all its records, and `chosen_records` those that are wanted.
    grid : that of the map that was prepared last, cut to the region.
    g : gravity, in m/s².
    planet : on which it lies. The `grid` always has the Earth's radius and rotation, and a plane has the Earth here.
    """

    def __init__(self, source: Source, options: CurrentsOptions) -> None:
        self.source = source
        self.options = options
        with source.on_each_rank(), naming_unstructured_meshes(source.containers):
            self._find_height()
            self.chosen_records = self._choose_records()
            self.grid = self._first_grid()
            self.g = options.g or self._stated_gravity() or earth.GRAVITY
            self._metres = self._metres_in_a_unit()
        self.planet = self._find_planet()
        self._cut_to_region()
        self._sea = Sea(source, self.height, on_sphere=self.grid.is_sphere)
        self.is_air = self._sea.is_air
        self.is_thickness = is_thickness(self.height.variable) and not self.is_air
        self.is_anomaly = is_anomaly(self.height.variable)
        self._has_been_announced = False

    def _find_height(self) -> None:
        containers = self.source.containers
        if is_on_sphere(containers[0].attrs):
            raise InputError("it is a file of ours on the whole sphere, which stores its own velocities. Read those.")
        if is_in_model_frame(containers[0]):
            raise InputError("it is in model units. Give glsg_mpi.currents what open_results(physical='all') returns.")
        if has_layers(containers[0].attrs) and not self.options.g:
            raise InputError(
                "it is a file of ours with layers, which stores its own velocities, and currents takes one layer. To "
                "take one as if it were alone, give --select layer=0 and its gravity --g."
            )
        index = FieldIndex(containers, self.options)
        search = SurfaceSearch(index, as_is=self.options.as_is)
        chosen = search.find()
        refuse_unmet_selections(index, [chosen])
        warn_of_holes([chosen], self.source.comm)
        pieces = [find_map_axes(container, part, self.options) for container, part in chosen.parts]
        further_sizes = {tuple(piece.variable.shape[axis] for axis in piece.further_axes) for piece in pieces}
        if len(further_sizes) > 1:
            raise InputError(f"{chosen.name} has other levels or members in some of the files than in others.")
        (self.further_sizes,) = further_sizes
        self.records = Records(pieces, may_have_holes=True)
        self.height = Mosaic("h", pieces, self.records, by_index=True)

        first = pieces[0]
        is_stacked = any(role_of(first.container, first.variable.dims[axis]) == "z" for axis in first.further_axes)
        has_ground = search.bottom is not None and not search.bottom.is_uniform()
        if is_thickness(first.variable) and (is_stacked or has_ground) and not self.options.as_is:
            of_layers = " Currents are of one layer, which --select chooses. For all, use glsg balance --gravities."
            raise InputError(
                f"{chosen.name} is the thickness of a layer, and with other layers or uneven ground its slope is "
                f"not the surface's. Name the sea level with --h-var. {_OVERRIDE}.{of_layers if is_stacked else ''}"
            )

    def _choose_records(self) -> list[int]:
        options = self.options if names_one_record(self.options) else replace(self.options, time_index="all")
        chosen = self.records.choose(options, finished=self.records.count)
        lacking = sorted(set(self.height.gaps()) & set(chosen))
        if lacking:
            raise self.height.lost_file(lacking[0])
        return chosen

    def _first_grid(self) -> AnyGrid:
        """That of the first map that has coordinates. A model leaves them blank on a face that is all land."""
        *earlier_keys, last_key = itertools.islice(self.keys(), _MOST_BLANK_FACES)
        for key in earlier_keys:
            with contextlib.suppress(BlankCoordinatesError):
                return AnyGrid(self.height, self.source.containers, self.options, key)
        return AnyGrid(self.height, self.source.containers, self.options, last_key)

    def _stated_gravity(self) -> float | None:
        """A model on a plane may have a reduced gravity."""
        return None if self.grid.is_sphere else uniform_value(self.height.first.container, *CONSTANTS["g"])

    def _find_planet(self) -> earth.Planet:
        options = self.options
        if self.grid.is_sphere:
            return earth.Planet(options.radius or earth.RADIUS, options.omega or earth.ROTATION, self.g)
        reasons = dict.fromkeys(("radius", "omega"), "the map lies on a plane")
        warn_of_idle(self.source.comm, options.values(), reasons)
        return earth.Planet(g=self.g)

    def _metres_in_a_unit(self) -> float:
        variable = self.height.variable
        unit = units.parse(variable.text("units"))
        if quantity("h", variable) == "geopotential" and unit:
            return unit.factor / self.g
        return units.to_si(variable.name, variable.text("units"))

    def _cut_to_region(self) -> None:
        if self.options.region:
            cut_to_region(self.grid, self.options.region, self.source, _LEAST_REGION)

    @property
    def count(self) -> int:
        return len(self.chosen_records) * math.prod(self.further_sizes)

    def keys(self) -> Iterator[MapKey]:
        """Each map, record by record."""
        for record in self.chosen_records:
            for further in itertools.product(*map(range, self.further_sizes)):
                yield MapKey(record, further)

    @property
    def axes_of_grids(self) -> set[int]:
        """The height's axes along which its coordinates change from map to map, as for the faces of a cubed sphere."""
        first = self.height.first
        others = set(first.further_axes) | ({first.order["t"]} if first.size("t") > 1 else set())
        return {axis for coordinate in self.grid.positions.stored for axis in coordinate.along.values()} & others

    @property
    def grid_changes(self) -> bool:
        return bool(self.axes_of_grids)

    def prepare(self, key: MapKey) -> None:
        """Get ready to `read` one map: find its grid and its land, and refuse it if it is wrong. It is collective."""
        self._follow_grid(key)
        self._sea.survey(key)
        sample = self._sample(key)
        if not sample.size:
            return
        is_sea_level = self.grid.is_sphere and not self.is_air and not self._is_a_models_layer()
        if is_sea_level and not self.options.as_is:
            objection = objection_to_sea_level(sample * self.g / earth.GRAVITY, width=max(self.grid.extent))
            if objection:
                name = self.height.variable.name
                raise InputError(f"{self.source.name}: {name} {objection}. {_OTHER_UNITS}. {_OVERRIDE}.")
        if not self._has_been_announced:
            self._announce(key, is_offset=is_sea_level and is_far_from_zero(sample))

    def _is_a_models_layer(self) -> bool:
        """A mere name such as h or height does not tell that."""
        return self.is_thickness and bool(self.options.g or is_described_as(self.height.variable, "thickness"))

    def _follow_grid(self, key: MapKey) -> None:
        with self.source.on_each_rank():
            may_differ = self.grid_changes or (len(self.height.pieces) > 1 and not any(key.further))
            if not may_differ or self.grid.is_also_that_of(key):
                return
            if not self.grid_changes or self.options.region:
                mend = "Leave out --region" if self.grid_changes else "Take the files one at a time"
                raise InputError(f"its maps lie in different places. {mend}.")
            self.grid = AnyGrid(self.height, self.source.containers, self.options, key)

    def _sample(self, key: MapKey) -> Array:
        """Some of the heights at sea in each row. They are the same on any number of ranks."""
        comm = self.source.comm
        own = slab(self.grid.y.size, comm)
        with self.source.on_each_rank():
            rows = self.read(key, (own.start, own.stop))
        is_wet = np.isfinite(rows)
        stride = math.ceil(self.grid.x.size / _SAMPLES_A_ROW)
        is_sampled = is_wet & ((is_wet.cumsum(axis=1) - 1) % stride == 0)
        return np.concatenate(comm.allgather(rows[is_sampled]))

    def read(self, key: MapKey, rows: Span) -> Array:
        """These rows of cells, in metres and with NaN on land. One rank may read them alone."""
        heights = self._metres * self.grid.on_cells(partial(self._sea.read, key), rows)
        return np.where(heights == 0, np.nan, heights) if self._is_a_models_layer() else heights

    def _announce(self, key: MapKey, *, is_offset: bool) -> None:
        """Tell the user what the data was taken to be, and what may be wrong with that."""
        self._has_been_announced = True
        comm = self.source.comm
        variable = self.height.variable
        kind = "a height in the atmosphere" if self.is_air else "the sea level"
        ny, nx = (len(lines.answered_points) for lines in (self.grid.y, self.grid.x))
        maps = "1 map" if self.count == 1 else f"{self.count} maps"
        details = [f"{maps} of {nx}x{ny} points", *self.grid.in_words(), *self._sea.in_words(key)]
        if not self.planet.is_like_earth:
            radius, omega, g = self.planet
            details.append(f"on a planet of {radius / 1e3:g} km with omega = {omega:g} and g = {g:g}")
        notice(comm, f"{self.source.name}: {variable.name} is taken as {kind}: {', '.join(details)}.")

        name = variable.name
        if self.is_anomaly:
            warn(comm, f"{name} is an anomaly, so the answer lacks the mean flow. Add the mean height for that.")
        if is_offset:
            warn(comm, f"{name} lies metres from zero. If that is the geoid or a wrong unit, the currents are wrong.")
        self._sea.warn_of_unclear_masks()
        warn_of_ignored(self.source, variable, self.options, self.planet if self.grid.is_sphere else None)
        has_size_of_earth = math.isclose(self.planet.radius, earth.RADIUS, rel_tol=earth.SAME_PLANET)
        if not has_size_of_earth and self._is_projected_from_earth():
            advice = "Give its grid_mapping the planet's radius, as earth_radius"
            warn(comm, f"its projection states no radius, so its points are placed as on the Earth. {advice}.")
        if any(is_described_as(each.variable, "nominal") for each in self.grid.positions.stored):
            warn(comm, "its coordinates are only nominal. If the grid is curvilinear, name the model's grid file too.")

    def _is_projected_from_earth(self) -> bool:
        """Whether its places come from lengths on a projection, which is the Earth's since it does not say."""
        positions = self.grid.positions
        if positions.is_as_stored or not metres_in(positions.stored[0].variable):
            return False
        mapping = grid_mapping_of(self.height.variable, self.source.containers)
        return mapping is not None and not any(stated_values("radius", mapping.attrs.items()))
