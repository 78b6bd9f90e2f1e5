"""A sweep's folder as one xarray Dataset, with a dimension for each setting that tells its members apart."""

import itertools
import math
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from ...errors import InputError
from ...parameters.config import round_off
from ...parameters.dimensions import Scales
from ...runtime.feedback import log
from ...runtime.kernels import Array
from ...variables.own import OWN_ATTR, own_names
from ...variables.run_file import FIELD, RUN, SERIES, SPECTRUM, TIME_BOUNDS
from ...variables.variable import on_map
from ..in_si import in_si_units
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
    shell_count = max(len(run.series["k"]) for run in runs.values())
    if math.prod(shape) * len(times) * shell_count * _SPECTRA_A_RUN > _MOST_VALUES:
        raise InputError(f"the spectra of {path} are too many for one Dataset. Open its run files singly.")

    sizes = {**dict(zip(axes, shape, strict=True)), clock: len(times)}
    variables = _stacked_series(members, sizes, shell_count, clock)
    first = next(iter(runs.values()))
    coords = {
        **{dimension: _coordinate(dimension, axis) for dimension, axis in axes.items()},
        clock: xr.Variable(clock, times, first.labels[clock]),
        "k": xr.Variable("k", np.arange(shell_count), first.labels["k"]),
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
        variables.update(_stacked_fields(members, sizes, first))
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


def _is_stacked(run: Results, name: str) -> bool:
    """Whether this small variable has a number or a spectrum at each output. It may be one that a user has added."""
    values = np.asarray(run.series[name])
    is_unnamed_series = run.dims[name] == ("",) and values.shape == run.series["time"].shape  # as h5py makes one
    return values.dtype.kind in "fiu" and (run.dims[name] in (SERIES, SPECTRUM) or is_unnamed_series)


def _stacked_series(
    members: dict[Cell, _Member], sizes: dict[str, int], shell_count: int, clock: str
) -> dict[str, xr.Variable]:
    """Each number and spectrum of all the members, on the dimensions `sizes` and, for a spectrum, k."""
    variables = {}
    for cell, member in members.items():
        for name, series in member.run.series.items():
            if name == clock or not _is_stacked(member.run, name):
                continue
            is_spectrum = series.ndim == 2
            if name not in variables:
                own_sizes = {**sizes, "k": shell_count} if is_spectrum else sizes
                empty = np.full(list(own_sizes.values()), np.nan)
                variables[name] = xr.Variable(tuple(own_sizes), empty, member.run.labels[name])
            in_cell = variables[name].data[cell]
            outputs = member.outputs[: len(series)]  # netCDF stores no more records of a variable than were written
            if is_spectrum:  # a coarser grid has fewer shells
                in_cell[outputs, : series.shape[1]] = series
            else:
                in_cell[outputs] = series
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


def _stacked_fields(members: dict[Cell, _Member], sizes: dict[str, int], first: Results) -> dict[str, xr.Variable]:
    """Each field that changes in time, of all the members. They share the grid of the run `first`."""
    sizes = {**sizes, **{name: len(first.series[name]) for name in first.map_dims}}
    field_dims = on_map(FIELD, first.map_dims)
    labels = {}
    records = {}
    for cell, member in members.items():
        labels.update(
            {name: member.run.labels[name] for name in member.run.fields if member.run.dims[name] == field_dims}
        )
        for record, place in enumerate(member.outputs):
            records[(*cell, place)] = (member.run, record)

    variables = {}
    for name, attrs in labels.items():
        field = _StackedField(name, tuple(sizes.values()), records)
        variables[name] = xr.Variable(tuple(sizes), lazy_array(field.shape, field.read), attrs)
    return variables


@dataclass(frozen=True)
class _StackedField:
    """One field of all the members. What a member lacks is NaN."""

    name: str
    shape: tuple[int, ...]
    records: dict[tuple[int, ...], tuple[Results, int]]  # the run and its record, by the index before y and x

    def read(self, key: Key) -> Array:
        picked = [np.atleast_1d(np.arange(size)[part]) for size, part in zip(self.shape, key, strict=True)]
        values = np.full([len(indices) for indices in picked], np.nan)
        rows, columns = key[-2:]
        for slot in np.ndindex(values.shape[:-2]):
            index = tuple(int(picked[axis][i]) for axis, i in enumerate(slot))
            run, record = self.records.get(index, (None, 0))
            if run and self.name in run.fields:
                values[slot] = np.reshape(run.field(self.name, record, rows, columns), values.shape[-2:])
        sliced_sizes = [size for size, part in zip(values.shape, key, strict=True) if isinstance(part, slice)]
        return values.reshape(sliced_sizes)
