"""Splitting a user's data into balanced flow and imbalance."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from ..decomposition.answer import Split
from ..decomposition.request import split_dataset, split_files
from ..parameters.balancing import FileBalancing
from ..runtime.callbacks import users_callbacks
from ..runtime.feedback import Progress, only_in_a_notebook
from ..runtime.parallel import Comm
from .keywords import keywords_of, with_keywords

_OF_ANY_DATA = {keyword.name: keyword for keyword in keywords_of(FileBalancing.parameters())}
_OF_FILES = {
    **_OF_ANY_DATA,
    "tolerance": replace(_OF_ANY_DATA["tolerance"], doc=f"{_OF_ANY_DATA['tolerance'].doc} (with open edges: 1e-5)"),
}
_OF_A_DATASET = {
    **_OF_FILES,
    "time_index": replace(_OF_FILES["time_index"], doc="record to balance, from 0 (default: all)"),
}


@with_keywords(_OF_FILES.values())
def balance_file(
    path: str | Path | Iterable[str | Path],
    output: str | Path,
    *,
    overwrite: bool = False,
    comm: Comm | None = None,
    progress: Progress | bool = only_in_a_notebook,
    **parameters: Any,
) -> list[Split]:
    """Split the flow in your own files into its balanced part and the rest, and write both to a balance file.

    Give `f` and `g` for data in physical units, or `eps` for data in model units. A method that fails gives NaN, and
    its result says why. For global data say ``geometry="sphere"``, which splits every record and level.

    Parameters
    ----------
    path : str or Path, or a list of them
        A netCDF, Zarr, HDF5, GRIB, JLD2 or .npz file; or several that hold parts of one flow; or a pattern such
        as "tile*.nc".
    output : str or Path
        The balance file to write. It has the input's own coordinates and units.

    Returns
    -------
    list of Split
        One for each record and method, record by record. On the whole sphere, one for each level too.

    Raises
    ------
    ComputationError
        If every method fails on every record. Nothing is written then.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=1)
    >>> splits = glsg_mpi.balance_file("run.h5", "split.h5", method=["geostrophic", "delta-gamma"])
    >>> min(splits, key=lambda split: split.imbalance).method
    'delta-gamma'
    """
    with users_callbacks(progress, None, comm) as callbacks:
        return split_files(path, output, parameters, overwrite=overwrite, comm=comm, progress=callbacks.progress)


@with_keywords(_OF_A_DATASET.values())
def balance_dataset(
    ds: xr.Dataset, *, comm: Comm | None = None, progress: Progress | bool = only_in_a_notebook, **parameters: Any
) -> xr.Dataset:
    """Split the flow in an xarray Dataset into its balanced part and the rest, in memory.

    Give `f` and `g` for data in physical units, or `eps` for data in model units. All records are balanced, unless
    `time` or `time_index` names one. For global data say ``geometry="sphere"``, which splits every level too.

    Parameters
    ----------
    ds : xarray.Dataset
        The height and the velocities. Every rank gives the whole Dataset, and gets the whole answer.

    Returns
    -------
    xarray.Dataset
        The variables of a balance file, such as `balanced_u` and `imbalance_u`, on the dimensions of `ds`. If `ds`
        has a dimension `k`, that of the spectra is called `shell`.

    Raises
    ------
    ComputationError
        If every method fails on every record.

    Examples
    --------
    A swell of the sea level, 10 cm high and 800 km long, is held up by a current of g∂η/∂x/f:

    >>> import numpy as np
    >>> import xarray as xr
    >>> import glsg_mpi
    >>> metres = 25e3 * np.arange(32)
    >>> eta = np.tile(0.1 * np.sin(2 * np.pi * metres / 800e3), (32, 1))
    >>> ds = xr.Dataset({"eta": (("y", "x"), eta, {"units": "m"})}, {"x": metres, "y": metres})
    >>> parts = glsg_mpi.balance_dataset(ds, f=1e-4, g=9.81, depth=4000, keep="h")
    >>> print(f"{parts.balanced_v.max():.3f} {parts.balanced_v.units}")
    0.077 m s-1

    On the whole sphere, winds alone tell the height. Under a westerly it falls toward the poles:

    >>> lon = xr.DataArray(np.arange(0, 360, 15.0), dims="lon")
    >>> lat = xr.DataArray(np.linspace(-90, 90, 13), dims="lat")
    >>> u = (20 * np.cos(np.radians(lat)) + 0 * lon).assign_attrs(units="m/s")
    >>> winds = xr.Dataset({"u": u, "v": xr.zeros_like(u)}, {"lon": lon, "lat": lat})
    >>> parts = glsg_mpi.balance_dataset(winds, geometry="sphere", keep="vorticity", depth="10km")
    >>> print(f"{parts.balanced_h.max() - parts.balanced_h.min():.0f} {parts.balanced_h.units}")
    968 m
    """
    with users_callbacks(progress, None, comm) as callbacks:
        return split_dataset(ds, parameters, comm=comm, progress=callbacks.progress)
