"""A sweep's folder as one xarray Dataset, with a dimension for each setting that tells its members apart."""

import itertools
import math
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...errors import InputError
from ...parameters.config import round_off
from ...parameters.dimensions import Scales
from ...runtime.feedback import log
from ...runtime.kernels import Array
from ...variables.flow import LAYER, SHELL, VERTICAL_MODE
from ...variables.own import OWN_ATTR, own_names
from ...variables.run_file import RUN, TIME_BOUNDS
from ..in_si import in_si_units
from ..one_layer import layer_count, one_layer
from ..physical_dataset import Key, lazy_array
from ..results import Results, read_results
from ..versions import cf_attrs
from .axes import Axis, axis_names, plain_axis, swept_axis
from .folder import SweepFolder
from .manifest import ANY_LAM, Values, shared_settings

_MOST_VALUES = 2**28  # of the series and spectra, which are held in memory
_MOST_CELLS = _MOST_VALUES // 100  # combinations of the settings
_SPECTRA_A_RUN = 30  # roughly
_ROUND_OFF = 1e-12  # relative, of a time or a position that has gone through the scales
_DIMENSION_NAMES = {"time": "initial_time"}  # of the parameters whose own names a run's variables have

Cell = tuple[int, ...]  # an index on each of the settings' axes


@dataclass(frozen=True)
class _Member:
    """A run that has outputs, and where those lie on the sweep's common time axis."""

    run: Results
    outputs: list[int]


def open_sweep(path: Path, *, in_si: bool) -> xr.Dataset:
    """The Dataset of the sweep in the folder `path`. What a member lacks is NaN, and fields are read when used."""
    folder = SweepFolder(path.resolve())  # the fields may be read after the working folder has changed
    settings = folder.members()
    states, runs_by_name = _read_members(folder, settings)
    if not runs_by_name:
        raise InputError(f"no run in {path} has an output yet. To finish them: glsg resume {shlex.quote(str(path))}")
    if in_si:
        runs_by_name = {name: _with_scales(run) for name, run in runs_by_name.items()}

    scales = [run.frame.scales for run in runs_by_name.values()] if in_si else []
    axes = _axes(list(settings.values()), folder.listed().swept, scales)
    shape = tuple(len(axis.values) for axis in axes.values())
    if math.prod(shape) > _MOST_CELLS:
        raise InputError(f"the members of {path} differ in too many ways for one Dataset; see summary.csv.")
    names = _names_in_cells(settings, axes)
    runs = {cell: runs_by_name[name] for cell, name in names.items() if name in runs_by_name}
    status = np.full(shape, "absent", "U8")
    for cell, name in names.items():
        status[cell] = states[name]

    # Runs at different ε share their outputs in τ if their end was given as a τ, and otherwise in t.
    ends_in_tau = all("tau_end" in values for values in settings.values())
    clock = "tau" if ends_in_tau else "time"
    other_clock = "time" if ends_in_tau else "tau"
    times, members = _on_common_times(runs, clock)
    padded = _padded_axes(list(runs.values()))
    if math.prod(shape) * len(times) * padded[SHELL.name].size * _SPECTRA_A_RUN > _MOST_VALUES:
        raise InputError(f"the spectra of {path} are too many for one Dataset. Open its run files singly.")

    sizes = {**dict(zip(axes, shape, strict=True)), clock: len(times)}
    variables = _stacked_series(members, sizes, padded, clock)
    first = next(iter(runs.values()))
    coords = {
        **{dimension: _coordinate(dimension, axis) for dimension, axis in axes.items()},
        clock: xr.Variable(clock, times, first.labels[clock]),
        **padded,
        other_clock: variables.pop(other_clock),
    }
    _add_time_bounds(variables, coords["time"], members, sizes)
    if all(_same_grid(run, first) for run in runs.values()):
        for name in reversed(first.map_dims):
            coords[name] = xr.Variable(name, first.series[name], first.labels[name])
        if first.is_on_sphere:
            for name in first.map_dims:
                coords[name].attrs = {**coords[name].attrs, **RUN[name].attrs}
            weights = RUN["area_weight"]
            variables[weights.name] = xr.Variable(weights.dims, first.series[weights.name], first.labels[weights.name])
        variables.update(_stacked_fields(members, sizes, padded, first))
    variables["status"] = xr.Variable(tuple(axes), status, {"long_name": "where the run stands"})
    attrs = {**cf_attrs("sweep"), **shared_settings(list(settings.values()))}
    generation = max(run.config.stirring_generation for run in runs.values())
    if generation:  # for a run that starts from a saved member
        attrs["stirring_generation"] = generation
    diagnostics = dict.fromkeys(name for run in runs.values() for name in own_names(run.attrs))
    if diagnostics:
        attrs[OWN_ATTR] = ",".join(diagnostics)
    return xr.Dataset(variables, coords, attrs)


def _read_members(folder: SweepFolder, settings: dict[str, Values]) -> tuple[dict[str, str], dict[str, Results]]:
    """The state of each member, and the run of each that has an output, both by name."""
    states = {}
    runs = {}
    for name in settings:
        status = folder.status_of(name, probe=True)
        states[name] = status.state
        if status.rows:
            runs[name] = read_results(folder.run_file(name), "run")
        elif status.state == "failed" and folder.run_file(name).exists():
            log.warning(f"{name} is left out: {status.reason}")
    return states, runs


def _axes(members: list[Values], swept: list[str], scales: list[Scales]) -> dict[str, Axis]:
    """The axes, by the names of their dimensions."""
    axes = {}
    for name in axis_names(members, swept):
        axis = swept_axis(name, members, scales) if name in swept else plain_axis(name, members)
        axes[_DIMENSION_NAMES.get(name, name)] = axis
    return axes


def _names_in_cells(settings: dict[str, Values], axes: dict[str, Axis]) -> dict[Cell, str]:
    """The name of the member in each cell that has one."""
    indices = [{value: index for index, value in enumerate(axis.values)} for axis in axes.values()]
    names = {}
    for name, values in settings.items():
        served_lams = axes["lam"].values if values.get(ANY_LAM) else [values["lam"]]  # λ plays no part in some runs
        for lam in served_lams:
            places = [axis.place({**values, "lam": lam}) for axis in axes.values()]
            names[tuple(along[place] for along, place in zip(indices, places, strict=True))] = name
    return names


def _coordinate(dimension: str, axis: Axis) -> xr.Variable:
    attrs = {"long_name": f"{axis.name}, in model units" if axis.units == "1" else axis.name}
    if axis.units:
        attrs["units"] = axis.units
    return xr.Variable(dimension, np.asarray(axis.values), attrs)


def _with_scales(run: Results) -> Results:
    in_si = in_si_units(run)
    if in_si is run:
        raise InputError(f"{run.path} did not start from a file in physical units. Leave out physical.")
    return in_si


def _on_common_times(runs: dict[Cell, Results], clock: str) -> tuple[list[float], dict[Cell, _Member]]:
    """All the times at which any run has an output, and each run with the places of its own among them."""
    own_times = {cell: [round_off(t) for t in run.series[clock]] for cell, run in runs.items()}
    times: list[float] = []
    place_of = {}
    for t in sorted(set(itertools.chain.from_iterable(own_times.values()))):
        if not times or not math.isclose(t, times[-1], rel_tol=_ROUND_OFF):
            times.append(t)
        place_of[t] = len(times) - 1
    members = {cell: _Member(run, [place_of[t] for t in own_times[cell]]) for cell, run in runs.items()}
    return times, members


def _padded_axes(runs: list[Results]) -> dict[str, xr.Variable]:
    """The shells, and any layers and vertical modes, of the run that has the most of each. The others are padded."""
    shell_count = max(len(run.series[SHELL.name]) for run in runs)
    axes = {SHELL.name: xr.Variable(SHELL.name, np.arange(shell_count), runs[0].labels[SHELL.name])}
    most_layers = max((layer_count(run) for run in runs if run.has_layers), default=0)
    for axis in (LAYER, VERTICAL_MODE) if most_layers else ():
        attrs = {"long_name": axis.long_name, "units": "1", **axis.attrs}
        axes[axis.name] = xr.Variable(axis.name, np.arange(1, most_layers + 1), attrs)
    return axes


def _stacked_dims(run: Results, name: str) -> tuple[str, ...]:
    """The dimensions of a small variable, or none if it has no place in the Dataset. A user may have added it."""
    values = np.asarray(run.series[name])
    dims = run.dims[name]
    if dims == ("",) and values.shape == run.series["time"].shape:  # a series, as h5py makes one
        dims = ("time",)
    vertical = {LAYER.name, VERTICAL_MODE.name} if run.has_layers else set()
    is_in_time = dims[:1] == ("time",) and set(dims[1:]) <= {SHELL.name, *vertical}
    is_of_the_layers = name not in dims and set(dims) <= vertical
    return dims if values.dtype.kind in "fiu" and (is_in_time or is_of_the_layers) else ()


def _with_layers_first(members: dict[Cell, _Member]) -> list[tuple[Cell, _Member]]:
    """The first run that has a variable gives it its dimensions. A run with no layers then counts as the top one."""
    return sorted(members.items(), key=lambda item: not item[1].run.has_layers)


def _stacked_series(
    members: dict[Cell, _Member], sizes: dict[str, int], padded: dict[str, xr.Variable], clock: str
) -> dict[str, xr.Variable]:
    """Each small variable of all the members. `sizes` has those of the settings and of the `clock`."""
    settings = [dimension for dimension in sizes if dimension != clock]
    all_sizes = {**sizes, **{name: axis.size for name, axis in padded.items()}}
    variables = {}
    for cell, member in _with_layers_first(members):
        for name, series in member.run.series.items():
            own_dims = [clock if dim == "time" else dim for dim in _stacked_dims(member.run, name)]
            if name == clock or not own_dims:
                continue
            if name not in variables:
                dims = (*settings, *own_dims)
                empty = np.full([all_sizes[dim] for dim in dims], np.nan)
                variables[name] = xr.Variable(dims, empty, member.run.labels[name])

            places: dict[Any, Any] = {dim: np.s_[:size] for dim, size in zip(own_dims, series.shape, strict=True)}
            if clock in places:  # netCDF stores no more records of a variable than were written
                places[clock] = member.outputs[: len(series)]
            in_cell = variables[name].data[cell]
            in_cell[tuple(places.get(dim, 0) for dim in variables[name].dims[len(cell) :])] = series
    return variables


def _add_time_bounds(
    variables: dict[str, xr.Variable], time: xr.Variable, members: dict[Cell, _Member], sizes: dict[str, int]
) -> None:
    """Add the first and the last time of each mean, if any run has means.

    CF gives one time one pair of bounds. If the runs differ in that, each has its own, and `time` does not name them.
    """
    _, ends = TIME_BOUNDS.dims
    averaging = {cell: member for cell, member in members.items() if TIME_BOUNDS.name in member.run.our_series}
    if not averaging or TIME_BOUNDS.name in variables or ends in variables:
        return
    values = np.full([*sizes.values(), 2], np.nan)
    for cell, member in averaging.items():
        times = member.run.series["time"]
        values[cell][member.outputs] = np.stack([np.r_[times[0], times[:-1]], times], axis=-1)
    bounds = xr.Variable((*sizes, ends), values, dict(time.attrs))

    settings = [dimension for dimension in sizes if dimension not in time.dims]
    common = bounds.max(settings, keep_attrs=True)
    if not (common - bounds > _ROUND_OFF * common).any():
        bounds = common
        time.attrs = {**time.attrs, "bounds": TIME_BOUNDS.name}
    variables[TIME_BOUNDS.name] = bounds


def _same_grid(a: Results, b: Results) -> bool:
    if a.map_dims != b.map_dims:
        return False
    for name in a.map_dims:
        of_a = a.series[name]
        of_b = b.series[name]
        if of_a.shape != of_b.shape or np.abs(of_a - of_b).max() > _ROUND_OFF * np.abs(of_a).max():
            return False
    return True


def _stacked_fields(
    members: dict[Cell, _Member], sizes: dict[str, int], padded: dict[str, xr.Variable], first: Results
) -> dict[str, xr.Variable]:
    """Each field that changes in time, of all the members. They share the grid of the run `first`."""
    of_the_map = {name: len(first.series[name]) for name in first.map_dims}
    records = {}
    for cell, member in members.items():
        for record, place in enumerate(member.outputs):
            records[(*cell, place)] = (member.run, record)

    variables = {}
    for _cell, member in _with_layers_first(members):
        run = member.run
        for name in run.fields:
            leading = run.dims[name][:-2]
            is_by_layer = run.has_layers and leading == ("time", LAYER.name)
            if name not in variables and (is_by_layer or leading == ("time",)):
                of_layers = {LAYER.name: padded[LAYER.name].size} if is_by_layer else {}
                own_sizes = {**sizes, **of_layers, **of_the_map}
                field = _StackedField(name, tuple(own_sizes.values()), records, is_by_layer)
                variables[name] = xr.Variable(tuple(own_sizes), lazy_array(field.shape, field.read), run.labels[name])
    return variables


@dataclass(frozen=True)
class _StackedField:
    """One field of all the members. What a member lacks is NaN."""

    name: str
    shape: tuple[int, ...]
    records: dict[tuple[int, ...], tuple[Results, int]]  # the run and its record, by the cell and the place in time
    is_by_layer: bool

    def read(self, key: Key) -> Array:
        picked = [np.atleast_1d(np.arange(size)[part]) for size, part in zip(self.shape, key, strict=True)]
        values = np.full([len(indices) for indices in picked], np.nan)
        rows, columns = key[-2:]
        for slot in np.ndindex(values.shape[:-2]):
            index = tuple(int(picked[axis][i]) for axis, i in enumerate(slot))
            when, layer = (index[:-1], index[-1]) if self.is_by_layer else (index, 0)
            whole_run, record = self.records.get(when, (None, 0))
            run = _layer_if_any(whole_run, layer) if whole_run else None
            if run and self.name in run.fields:
                values[slot] = np.reshape(run.field(self.name, record, rows, columns), values.shape[-2:])
        sliced_sizes = [size for size, part in zip(values.shape, key, strict=True) if isinstance(part, slice)]
        return values.reshape(sliced_sizes)


def _layer_if_any(run: Results, index: int) -> Results | None:
    """The run's layer at this `index`, or None if it has fewer."""
    return one_layer(run, index) if index < layer_count(run) else None
