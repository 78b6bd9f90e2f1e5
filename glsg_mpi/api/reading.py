"""Opening results. This starts no MPI, so it also works on a cluster's login node."""

from pathlib import Path

import xarray as xr

from ..storage.datasets import open_as_dataset


def open_results(path: str | Path, *, physical: bool | str = False) -> xr.Dataset:
    """Open a run file, a balance file, a currents file or the folder of a sweep as an xarray Dataset.

    Parameters
    ----------
    path : str or Path
        The file or the folder.
    physical : bool or "all", default False
        For results that started from a file in physical units. "all" gives every variable in SI units, on the input's
        own coordinates, and with f < 0 no longer as the mirror image. True does that only for the fields, the terrain,
        the probes and the coordinates of one run, and leaves a balance file in its input's units.

    Returns
    -------
    xarray.Dataset
        The stored variables, without the checkpoint. Fields are read when they are used. A sweep has a dimension for
        each setting that varies, and NaN where it has no run.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=2)
    >>> with glsg_mpi.open_results("run.h5") as data:
    ...     print(data.sw_q.dims, data.sw_q.shape)
    ('time', 'y', 'x') (3, 36, 36)
    """
    return open_as_dataset(path, physical=physical)
