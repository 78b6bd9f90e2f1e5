"""Our files as xarray Datasets, and the last step for every Dataset that we return."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..parameters.config import round_off
from ..parameters.parsing import shown
from ..runtime.feedback import log
from ..variables.axes import INPUT_AXES, has_layers
from ..variables.balance_file import balance_table
from ..variables.checkpoint import is_checkpoint
from ..variables.flow import TERRAIN
from ..variables.layers import of_the_stratification
from ..variables.run_file import FIELDS, MEANS, PROBES, TIME_BOUNDS
from .currents import is_currents_file, open_currents
from .frames import Conversion
from .global_splits import is_global_split, open_global_split
from .large_scales import derivations, large_scale_rms
from .physical_dataset import converted, in_base_units
from .results import H5PY_ERRORS, Results, as_damage, read_results
from .sweeps.dataset import open_sweep

# What physical=True converts of a run. Programs rely on it that the rest stays in model units.
_CONVERTED_BY_TRUE = {
    "x",
    "y",
    "time",
    TIME_BOUNDS.name,
    *(variable.name for variable in (*FIELDS.variables, *MEANS.variables, *TERRAIN, *PROBES.variables)),
    *(variable.name for variable in of_the_stratification()),
}
_XARRAY_ERRORS = (*H5PY_ERRORS, AttributeError)  # it passes h5py's on, and has its own for a lost dimension
_INPUT_AXES = [variable.name for variable in INPUT_AXES.values()]


def open_as_dataset(path: str | Path, *, physical: bool | str) -> xr.Dataset:
    """Do the work of `glsg_mpi.open_results`, which describes the arguments."""
    wants_all = isinstance(physical, str) and physical.strip().lower() == "all"
    if isinstance(physical, str) and not wants_all:
        raise InputError(f"physical must be False, True or 'all', not {shown(physical)}.")
    if Path(path).is_dir():
        if physical and not wants_all:
            raise InputError(f"physical=True is for one file, and {path} is a folder. Say physical='all'.")
        return exportable(open_sweep(Path(path), in_si=wants_all))
    if is_currents_file(Path(path)):  # which is in SI units already
        return open_currents(Path(path))
    if is_global_split(Path(path)):
        return _open_global_split(Path(path), physical=bool(physical), wants_all=wants_all)

    stored = read_results(Path(path), only=["time", "tau", *_INPUT_AXES])  # which checks what is used here
    with as_damage(path, _XARRAY_ERRORS):
        whole = xr.open_dataset(Path(path).resolve(), engine="h5netcdf")
    data = whole.drop_vars([name for name in whole.variables if is_checkpoint(str(name)) or name in _INPUT_AXES])
    if TIME_BOUNDS.name in data.variables and TIME_BOUNDS.name in stored.table:
        data[TIME_BOUNDS.name].attrs.setdefault("units", data.time.attrs.get("units", "1"))  # xarray saves it without
    with as_damage(path, _XARRAY_ERRORS):
        data = _with_large_scale_errors(data, stored)
    if physical:
        with as_damage(path, _XARRAY_ERRORS):
            data = _physical(data, stored, wants_all=wants_all)
    if stored.kind == "run":
        data = _selectable_by_tau(data)
    data = exportable(data)
    data.set_close(whole.close)
    return data


def _open_global_split(path: Path, *, physical: bool, wants_all: bool) -> xr.Dataset:
    stored = open_global_split(path)
    data = stored
    table = balance_table(on_sphere=True, in_layers=has_layers(stored.attrs))
    conversion = Conversion.of(stored.attrs, table, variables={}, x_units="degrees")
    if physical and conversion:
        data = converted(stored, conversion)
    elif physical:
        data = _without_conversion(stored, path, "balance", stored.attrs, wants_all=wants_all)
    data = exportable(data)
    data.set_close(stored.close)
    return data


def _with_large_scale_errors(data: xr.Dataset, stored: Results) -> xr.Dataset:
    errors = {}
    for derivation in derivations(data.variables):
        spectra = data[derivation.spectrum].transpose(..., "k")
        values = large_scale_rms(spectra.values, data.k.values, stored.attrs["k0"])
        label = derivation.label(data[derivation.whole_error].attrs)
        errors[derivation.variable.name] = xr.Variable(spectra.dims[:-1], values, label)
    return data.assign(errors)


def _physical(data: xr.Dataset, stored: Results, *, wants_all: bool) -> xr.Dataset:
    """The file's Dataset as `physical` asks for it."""
    _, x = stored.map_dims
    conversion = Conversion.of(stored.attrs, stored.table, stored.series, data[x].attrs.get("units", ""))
    if conversion and (wants_all or stored.kind == "balance"):
        return converted(data, conversion)
    if conversion:
        return converted(data, conversion, only=_CONVERTED_BY_TRUE).load()
    return _without_conversion(data, stored.path, stored.kind, stored.attrs, wants_all=wants_all)


def _without_conversion(
    data: xr.Dataset, path: Path, kind: str, attrs: Mapping[Any, Any], *, wants_all: bool
) -> xr.Dataset:
    """The same for a file that has no scales to convert by."""
    is_in_users_units = kind == "balance" and "g" in attrs
    if is_in_users_units:
        return in_base_units(data) if wants_all else data
    problem = f"{path} did not start from a file in physical units"
    if wants_all or kind == "run":
        raise InputError(f"{problem}. Leave out physical.")
    log.warning(f"{problem}, or from a run that had its scales, so it stays in model units.")
    return data


def _selectable_by_tau(data: xr.Dataset) -> xr.Dataset:
    """The same run, in which `sel(tau=0.3)` finds the output whose τ is 0.30000000000000004."""
    rounded = [round_off(tau) for tau in data.tau.values]
    data = data.assign_coords(tau=data.tau.variable.copy(data=rounded))
    try:
        data.sel(tau=0.0)
    except KeyError:  # older xarray selects only by an index, which makes runs at other ε harder to combine
        return data.set_xindex("tau")
    return data


def exportable(data: xr.Dataset) -> xr.Dataset:
    """`data` such that netCDF and Zarr can store it, and store it as CF asks.

    It has 0 and 1 for attributes that are false or true, and no fill value for its coordinates.
    """
    attrs = {name: int(value) if isinstance(value, bool | np.bool_) else value for name, value in data.attrs.items()}
    data = data.copy().assign_attrs(attrs)
    for name, coordinate in data.coords.items():
        if coordinate.dims == (name,):  # xarray would give it NaN as one, which CF forbids
            coordinate.encoding.pop("missing_value", None)
            coordinate.encoding["_FillValue"] = None
        if coordinate.attrs.get("bounds") in data.variables:  # and its bounds too
            data[coordinate.attrs["bounds"]].encoding["_FillValue"] = None
    return data
