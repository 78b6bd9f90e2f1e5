"""The currents or the winds that go with a map of height."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from ..decomposition.currents.job import CurrentsTally
from ..decomposition.currents.request import currents_of, write_currents
from ..parameters.currents import CURRENTS_DOCS, CurrentsOptions
from ..runtime.callbacks import users_callbacks
from ..runtime.feedback import Progress, only_in_a_notebook
from ..runtime.parallel import Comm
from .keywords import keywords_of, with_keywords

_KEYWORDS = [
    replace(each, doc=CURRENTS_DOCS.get(each.name, each.doc)) for each in keywords_of(CurrentsOptions.parameters())
]


@with_keywords(_KEYWORDS)
def currents(
    ds: xr.Dataset | xr.DataArray,
    *,
    comm: Comm | None = None,
    progress: Progress | bool = only_in_a_notebook,
    **parameters: Any,
) -> xr.Dataset:
    """Find the currents that go with a map of sea level, or the winds that go with one of geopotential height.

    The map may be on any structured grid, and needs no parameter. The answer is the geostrophic flow with its nonlinear
    correction, each at the scales at which it holds. It has no flow that the wind drives, no tides and no waves.

    Parameters
    ----------
    ds : xarray.Dataset or xarray.DataArray
        The height with its coordinates, and any mask or depth that marks the land. It may have times, levels and
        members. Every rank gives the whole of it, and gets the whole answer.

    Returns
    -------
    xarray.Dataset
        On the height's own dimensions and coordinates: `u` and `v`, eastward and northward in m/s, and
        `geostrophic_u`, `geostrophic_v`, `rossby_number` and `flags`. The velocities are NaN on land, within 5° of
        the equator, and where the height has no slope to take, as in a channel that is one cell wide.

    Raises
    ------
    InputError
        If the height still holds the geoid, is on an unstructured mesh, or has nothing that says where it lies.

    Examples
    --------
    A hollow in the sea, half a metre deep, turns more slowly than geostrophy says:

    >>> import numpy as np
    >>> import xarray as xr
    >>> import glsg_mpi
    >>> lon = xr.DataArray(np.linspace(-64, -56, 65), dims="lon", attrs={"units": "degrees_east"})
    >>> lat = xr.DataArray(np.linspace(35, 41, 61), dims="lat", attrs={"units": "degrees_north"})
    >>> adt = -0.5 * np.exp(-((lat - 38) ** 2) - (0.79 * (lon + 60)) ** 2)
    >>> flow = glsg_mpi.currents(adt.assign_coords(lon=lon, lat=lat).assign_attrs(units="m"))
    >>> print(f"{flow.v.max():.2f} for {flow.geostrophic_v.max():.2f} {flow.v.units}")
    0.40 for 0.42 m s-1
    """
    with users_callbacks(progress, None, comm) as callbacks:
        return currents_of(ds, parameters, comm=comm, progress=callbacks.progress)


def currents_file(
    path: str | Path | Iterable[str | Path],
    output: str | Path,
    *,
    overwrite: bool = False,
    comm: Comm | None = None,
    progress: Progress | bool = only_in_a_notebook,
    **parameters: Any,
) -> CurrentsTally:
    """The same from files to a file, as `glsg currents` does it. This is not public."""
    with users_callbacks(progress, None, comm) as callbacks:
        return write_currents(path, output, parameters, overwrite=overwrite, comm=comm, progress=callbacks.progress)
