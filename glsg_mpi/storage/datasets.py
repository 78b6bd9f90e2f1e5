"""Our files and sweep folders as xarray Datasets."""

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from ..errors import InputError
from ..parameters.config import Config, round_off
from ..runtime.kernels import Array
from .results import Results, as_damage, read_results
from .sweepdir import SweepFolder

_MOST_VALUES = 2**28  # of a sweep's series and spectra, which are held in memory


def open_results(path: str | Path, *, physical: bool = False) -> xr.Dataset:
    """A run file, a balance file or a sweep's folder as an xarray dataset, without the checkpoints.

    With `physical`, a run that started from a file in physical units has its fields in metres and seconds.
    """
    if Path(path).is_dir():
        if physical:
            raise InputError(f"physical is for one run file, and {path} is a folder.")
        return _open_sweep(SweepFolder(Path(path)))
    attrs = read_results(Path(path), only=()).attrs
    with as_damage(path):
        data = xr.open_dataset(path, engine="h5netcdf")
    view = data.drop_vars([name for name in data.variables if str(name).startswith("restart_")])
    if physical and attrs["glsg_file"] == "run":
        if "length_scale" not in attrs:
            data.close()
            raise InputError(f"{path} did not start from a file in physical units.")
        with as_damage(path):
            view = _in_physical_units(view, attrs)
    if attrs["glsg_file"] == "run":
        with as_damage(path):
            view = view.assign_coords(tau=view.tau.variable.copy(data=[round_off(tau) for tau in view.tau.values]))
            try:
                view.sel(tau=0.0)
            except KeyError:  # older xarray selects only by an index, which makes runs at other ε harder to combine
                view = view.set_xindex("tau")
    view.set_close(data.close)
    return view


def _in_physical_units(data: xr.Dataset, attrs: dict[str, Any]) -> xr.Dataset:
    length, speed, depth = attrs["length_scale"], attrs["velocity_scale"], attrs["depth_scale"]
    sign = -1 if attrs["f"] < 0 else 1  # the model holds the mirror image of a southern flow
    data = data.isel(x=slice(None, None, sign))
    scales = {
        "h": (depth, "m"),
        "u": (sign * speed, "m s-1"),
        "v": (speed, "m s-1"),
        "q": (attrs["f"] / depth, "m-1 s-1"),
        "delta": (speed / length, "s-1"),
        "gamma": (sign * speed / length, "s-1"),
    }
    scales |= {"topography": (depth, "m"), "coriolis": (attrs["f"], "s-1")}
    for name in [name for name in data.data_vars if data[name].dims[-2:] == ("y", "x") and "tracer" not in str(name)]:
        factor, units = scales[str(name).split("_")[-1]]
        long_name = data[name].attrs["long_name"].split(", ")[0]
        data[name] = data[name] * factor
        data[name].attrs = {"long_name": long_name, "units": units}
    for name in [str(name) for name in data.variables if str(name).startswith("probe_")]:
        what, side = name.split("_")[-1], attrs["k0"] * length
        factor, units = {"x": (sign * side, "m"), "y": (side, "m"), "time": (length / speed, "s"), **scales}[what]
        about = {"long_name": data[name].attrs["long_name"].split(", ")[0], "units": units}
        data[name] = data[name].dims, attrs.get(f"{what}_origin", 0) + factor * data[name].values, about
    return data.assign_coords(
        x=("x", attrs["x_origin"] + sign * data.x.values * attrs["k0"] * length, {"long_name": "x", "units": "m"}),
        y=("y", attrs["y_origin"] + data.y.values * attrs["k0"] * length, {"long_name": "y", "units": "m"}),
        time=("time", data.time.values * length / speed, {"long_name": "time", "units": "s"}),
    )


class _Stack(xr.backends.BackendArray):
    """One field of all the members, read when it is used. What a member lacks is NaN."""

    def __init__(self, name: str, shape: tuple[int, ...], records: dict[tuple[int, ...], tuple[Results, int]]) -> None:
        self.name, self.shape, self.dtype, self._records = name, shape, np.dtype(float), records

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        picks = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        values = np.full([pick.size for pick in picks], np.nan)
        for cell in itertools.product(*(enumerate(np.atleast_1d(pick).tolist()) for pick in picks[:-2])):
            slot, place = zip(*cell, strict=True)
            run, record = self._records.get(place, (None, 0))
            if run and self.name in run.fields:
                values[slot] = np.reshape(run.field(self.name, record, *key[-2:]), values.shape[-2:])
        return values.reshape([pick.size for pick in picks if pick.ndim])


def _axes(members: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """ε, λ, the seed, and what else tells the members apart."""
    keys = ["eps", "lam", "seed"]

    def distinct(keys: list[str]) -> int:
        return len({tuple(values.get(key) for key in keys) for values in members})

    for key in ("balance_model", "n", "dt_factor", "initial", *Config.names()):
        if key != "fields" and distinct([*keys, key]) > distinct(keys):
            keys.append(key)
    found = {key: {values.get(key, "") for values in members} for key in keys}
    return {key: sorted(values, key=lambda value: (isinstance(value, str), value)) for key, values in found.items()}


def _open_sweep(folder: SweepFolder) -> xr.Dataset:
    members = folder.members()
    axes, standings = _axes(list(members.values())), {name: folder.standing(name, probe=True) for name in members}
    shape, runs = tuple(map(len, axes.values())), dict[tuple[int, ...], Results]()
    if math.prod(shape) > _MOST_VALUES // 100:
        raise InputError(f"the members of {folder.path} differ in too many ways for one Dataset; see summary.csv.")
    status = np.full(shape, "absent", "U8")
    for name, values in members.items():
        place = tuple(along.index(values.get(key, "")) for key, along in axes.items())
        run = read_results(folder.run_file(name), "run") if standings[name].rows else None
        for lam in range(shape[1]) if values.get("any_lam") else [place[1]]:
            status[place := (place[0], lam, *place[2:])] = standings[name].status
            runs |= {place: run} if run else {}
    if not runs:
        raise InputError(f"no run in {folder.path} has an output yet.")

    clock, other = ("tau", "time") if all("tau_end" in values for values in members.values()) else ("time", "tau")
    times = {place: [round_off(t) for t in run.series[clock]] for place, run in runs.items()}
    steps = {t: i for i, t in enumerate(sorted(set(itertools.chain(*times.values()))))}
    shells = max(len(run.series["k"]) for run in runs.values())
    if math.prod(shape) * len(steps) * shells * 30 > _MOST_VALUES:
        raise InputError(f"the spectra of {folder.path} are too many for one Dataset. Open its run files singly.")
    dims, variables = (*axes, clock), dict[str, Any]()
    for place, run in runs.items():
        for name, series in run.series.items():
            if name in (clock, "x", "y", "k") or name.startswith(("restart_", "probe")) or "monitor" in name:
                continue
            if name not in variables:
                empty = np.full((*shape, len(steps), shells)[: len(shape) + series.ndim], np.nan)
                variables[name] = (*dims, "k")[: empty.ndim], empty, run.labels[name]
            variables[name][1][(*place, [steps[t] for t in times[place]], *map(slice, series.shape[1:]))] = series
    coords = {**axes, clock: list(steps), "k": np.arange(shells), other: variables.pop(other)}

    first = next(iter(runs.values()))
    if all(np.array_equal(run.series[name], first.series[name]) for run in runs.values() for name in "xy"):
        records = {(*place, steps[t]): (run, i) for place, run in runs.items() for i, t in enumerate(times[place])}
        coords |= {name: (name, first.series[name], first.labels[name]) for name in "xy"}
        labels = {name: run.labels[name] for run in runs.values() for name in run.fields if "_" in name}
        for name, attrs in labels.items():
            stack = _Stack(name, (*shape, len(steps), len(first.series["y"]), len(first.series["x"])), records)
            variables[name] = xr.Variable((*dims, "y", "x"), indexing.LazilyIndexedArray(stack), attrs)
    settings, *others = members.values()
    shared = {key: value for key, value in settings.items() if all(each.get(key) == value for each in others)}
    return xr.Dataset({**variables, "status": (tuple(axes), status)}, coords, shared)
