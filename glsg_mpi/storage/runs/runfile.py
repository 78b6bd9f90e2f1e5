"""What a run writes to its file, apart from the checkpoint. `variables/run_file.py` declares the variables."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...diagnostics.averages import Averages
from ...diagnostics.layers import stratification
from ...diagnostics.probes import Probes
from ...equations.flow import Flow, rows_of
from ...equations.flow_arrays import for_geometry
from ...equations.terrain import Terrain
from ...models.model import Model
from ...models.tracers import Tracers, unit_of
from ...runtime.kernels import Array
from ...runtime.parallel import errors_on_all_ranks
from ...spectral.space import Space
from ...variables.flow import CORIOLIS, TOPOGRAPHY
from ...variables.run_file import RUN, TIME_BOUNDS, mean_name
from ...variables.variable import Variable, on_map
from ..entries import entry_for
from ..results import Results
from ..safe.hdf5 import Entry, Pieces

_WITH_TAU = {"coordinates": "tau"}  # which makes xarray take tau for a second label of the time axis


class HealthRecord(NamedTuple):
    """How one step went. Each entry is stored as the variable SIDE_monitor_NAME."""

    time: float
    dt: float
    cfl: float
    min_h: float
    iterations: float


@dataclass
class TrackedModel:
    """A model, with the records that it has made since they were last stored."""

    model: Model
    first_q: Array  # its q at t = 0
    health: list[HealthRecord] = field(default_factory=list)  # those that are not yet stored
    health_stored: int = 0  # how many the file holds already
    probes: Probes | None = None

    @property
    def tracers(self) -> list[Array]:
        """The field of each tracer, in the order of the parameter `tracers`."""
        return [field for attachment in self._tracer_attachments for field in attachment.fields.values()]

    @property
    def tracer_units(self) -> dict[int, str]:
        """The units of the tracers that have any, by their numbers. A run that is resumed has stored them already."""
        all_units = [units for attachment in self._tracer_attachments for units in attachment.units]
        return {number: units for number, units in enumerate(all_units) if units}

    @property
    def _tracer_attachments(self) -> list[Tracers]:
        return [attachment for attachment in self.model.attachments if isinstance(attachment, Tracers)]


def axes(grid: Space) -> list[Entry]:
    """The coordinates of the points and of the shells, and the rows' weights if they have any."""
    geometry = grid.geometry
    derivative = {"comment": "The model's derivative is (1/k0) d/dx.", "k0": grid.k0} if geometry.is_flat else {}
    entries = [entry_for(RUN[axis.name], axis.values, attrs=derivative) for axis in geometry.axes()]
    shell = RUN["k"] if geometry.is_flat else RUN["k"].described_as("degree l of the spherical harmonics")
    entries.append(entry_for(shell, np.arange(grid.shell_count)))
    weights = geometry.row_weights()
    if weights is not None:
        entries.append(entry_for(RUN["area_weight"], weights))
    return entries


def stratification_entries(grid: Space, eps: float, terrain: Terrain | None) -> list[Entry]:
    """The axes of any layers and of their vertical modes, with what describes them."""
    if not grid.layers.are_given:
        return []
    return [entry_for(each.variable, each.value) for each in stratification(grid, eps, terrain)]


def on_own_axes(grid: Space, entries: list[Entry]) -> list[Entry]:
    """The table has its fields on y and x. These `entries` have them on the axes of the `grid`."""
    x, y = grid.geometry.axes()
    return [replace(entry, dims=on_map(entry.dims, (y.name, x.name))) for entry in entries]


def layer_indices(grid: Space) -> list[tuple[int, ...]]:
    """What each layer adds to an index in a file. With no layers there is one, which adds nothing."""
    return [(layer,) for layer in range(grid.layers.count)] if grid.layers.are_given else [()]


def _pieces(grid: Space, rows: Array, *record: int) -> Pieces:
    """Where this rank's `rows` of a field go, layer by layer."""
    by_layer = rows.reshape(-1, *grid.horizontal.shape_of_rows)
    return [((*record, *layer, grid.rows), values) for layer, values in zip(layer_indices(grid), by_layer, strict=True)]


def _own_rows(grid: Space, name: str, modes: Array, *record: int) -> Callable[[], Pieces]:
    """A function that takes a variable to the grid. The writer calls them in turn, so only one is held at a time."""
    return lambda: _pieces(grid, rows_of(grid, name, modes), *record)


def terrain_entries(terrain: Terrain | None) -> list[Entry]:
    """The ground and the Coriolis parameter, as far as they were given."""
    if terrain is None:
        return []
    grid = terrain.grid.horizontal
    return [
        entry_for(for_geometry(RUN[name], grid), _own_rows(grid, name, field)) for name, field in terrain.given.items()
    ]


def read_terrain(stored: Results, grid: Space) -> Terrain | None:
    """The terrain that `terrain_entries` wrote to the file, on `grid`."""
    config = stored.config
    if not config.has_terrain:
        return None
    is_there = {TOPOGRAPHY: config.topography, CORIOLIS: config.has_own_f}

    def read(variable: Variable) -> Array | None:
        if not is_there[variable]:
            return None
        with errors_on_all_ranks(grid.comm):
            rows = stored.field(variable.name, grid.rows)
        return grid.horizontal.to_spectral(rows)

    return Terrain(grid, read(TOPOGRAPHY), read(CORIOLIS))


def time_entries(record: int, t: float, tau: float, means_since: float | None) -> Iterator[Entry]:
    """The time of one output. If it has means since an earlier time, the two are its bounds."""
    yield entry_for(RUN["time"], t, (record,), attrs={} if means_since is None else {"bounds": TIME_BOUNDS.name})
    yield entry_for(RUN["tau"], tau, (record,))
    if means_since is None:
        return
    if record == 0:
        _time, ends = TIME_BOUNDS.dims
        yield Entry(ends, (ends,), "the two ends of an interval", np.arange(2), is_bare_dimension=True)
    yield entry_for(TIME_BOUNDS, np.array([means_since, t]), (record,), attrs={"_FillValue": None})  # as CF asks


def number_entry(record: int, variable: Variable, value: float | Array) -> Entry:
    """A number or a spectrum at one output."""
    return entry_for(variable, value, (record,), attrs=_WITH_TAU)


def rows_entry(record: int, variable: Variable, grid: Space, rows: Array) -> Entry:
    """A field at one output, of which this rank has the values on its `rows`."""
    return entry_for(for_geometry(variable, grid), lambda: _pieces(grid, rows, record), attrs=_WITH_TAU)


def field_entries(record: int, flows: dict[str, Flow], names: Iterable[str]) -> Iterator[Entry]:
    """The fields `names` at one output, as far as `flows` has their sides."""

    def own_rows(flow: Flow, subject: Variable) -> Callable[[], Pieces]:
        # δ and γ are worked out only now, so that they are not all held at once.
        return lambda: _own_rows(flow.grid, subject.name, flow.modes_of(subject.name), record)()

    for name in names:
        variable = RUN[name]
        if variable.side in flows and variable.subject:
            flow = flows[variable.side]
            yield entry_for(for_geometry(variable, flow.grid), own_rows(flow, variable.subject), attrs=_WITH_TAU)


def tracer_entries(record: int, side: str, tracked: TrackedModel) -> Iterator[Entry]:
    """The tracers of one model at one output."""
    grid = tracked.model.grid
    origins = tracked.model.config.tracers or ()

    def own_rows(tracer: Array) -> Callable[[], Pieces]:
        unit = unit_of(grid, tracer)  # the transform of a huge one would overflow
        return lambda: _pieces(grid, unit * grid.to_grid(tracer / unit), record)

    for number, (tracer, origin) in enumerate(zip(tracked.tracers, origins, strict=True)):
        variable = for_geometry(RUN[f"{side}_tracer_{number}"], grid)
        variable = variable.described_as(f"{variable.description}, from {origin}")
        attrs = {**_WITH_TAU, "units": tracked.tracer_units.get(number, "1")}
        yield entry_for(variable, own_rows(tracer), attrs=attrs)


def take_mean_entries(record: int, tracked: TrackedModel) -> list[Entry]:
    """The time means of one model since the last output. Its sums then begin anew."""
    model = tracked.model
    entries = []
    for attachment in model.attachments:
        if isinstance(attachment, Averages):
            for name, mean in attachment.take_means().items():
                own_rows = _own_rows(model.grid, RUN.subject_of(name).name, mean, record)
                entries.append(entry_for(for_geometry(RUN[mean_name(name)], model.grid), own_rows, attrs=_WITH_TAU))
    return entries


def take_health_entries(side: str, tracked: TrackedModel) -> list[Entry]:
    """The health records that are not yet stored, which then count as stored."""
    records = tracked.health
    if not records:
        return []
    place = slice(tracked.health_stored, tracked.health_stored + len(records))
    tracked.health = []
    tracked.health_stored = place.stop
    columns = zip(HealthRecord._fields, np.array(records).T, strict=True)
    return [entry_for(RUN[f"{side}_monitor_{name}"], column, (place,)) for name, column in columns]


def take_probe_entries(side: str, probes: Probes) -> list[Entry]:
    """The probes' records that are not yet stored, which then count as stored."""
    records = probes.take()
    if records.times.size == 0:
        return []
    entries = []
    if records.place.start == 0:
        entries.append(entry_for(RUN["probe"], np.arange(len(probes.points))))
        entries += [entry_for(RUN[f"probe_{axis}"], places) for axis, places in probes.coordinates.items()]
    entries.append(entry_for(RUN[f"probe_{side}_time"], records.times, (records.place,)))
    for name, values in records.values.items():
        entries.append(entry_for(for_geometry(RUN[f"probe_{side}_{name}"], probes.grid), values, (records.place,)))
    return entries
