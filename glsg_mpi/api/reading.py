"""Opening results. This starts no MPI, so it also works on a cluster's login node."""

from pathlib import Path

import xarray as xr

from ..storage.datasets import open_as_dataset


def open_results(path: str | Path, *, physical: bool = False) -> xr.Dataset:
    """Open a run file, a balance file or the folder of a sweep as an xarray Dataset.

    Parameters
    ----------
    path : str or Path
        The file or the folder.
    physical : bool, default False
        For a run that started from a file in physical units: give its fields, terrain, probes and coordinates in
        metres and seconds, and with f < 0 no longer as their mirror image. The other variables stay in model units.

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
