"""Which libraries and which job a result came from."""

import functools
import os
import platform
import re
import shutil
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from .. import __version__
from ..errors import ComputationError
from ..runtime.parallel import Comm, on_root
from ..spectral.grid import Grid
from ..spectral.plans import fftw_version
from ..storage.safe import hdf5
from ..storage.safe.writer import Writer


@functools.cache
def libraries() -> dict[str, str]:
    found = {name.replace("-", "_"): metadata.version(name) for name in ("numpy", "numba", "mpi4py", "mpi4py-fft")}
    mpi = " ".join(re.split("[,\n\0]", MPI.Get_library_version())[0].split())
    return {"python": platform.python_version(), "mpi": mpi, "fftw": fftw_version(), **found, **hdf5.versions()}


def provenance(kind: str, comm: Comm) -> dict[str, Any]:
    """The attributes that every file carries."""
    return {
        "Conventions": "CF-1.11",
        "title": f"A {kind} file of glsg-mpi",
        "history": f"Written by glsg-mpi {__version__}",
        "glsg_file": kind,
        "format_version": 1,
        "code_version": __version__,
        "ranks": comm.size,
        "job_id": os.environ.get("SLURM_JOB_ID", ""),
        "hdf5_writer": "parallel" if hdf5.is_parallel() else "serial",
        **{f"{name}_version": version for name, version in libraries().items()},
    }


def try_out(comm: Comm) -> None:
    """Differentiate a wave across the ranks and write it to a scratch file, which reads itself back."""
    grid = Grid((3 * comm.size + 8, comm.size + 8), 1.0, 1.0, comm)
    phase = 2 * grid.x + grid.y[grid.rows, None]
    slope = grid.to_grid(grid.grad(grid.to_spectral(np.sin(phase))))[1]
    if not grid.maxima(np.abs(slope - np.cos(phase)).max())[0] < 1e-10:
        raise ComputationError("a distributed Fourier transform gave a wrong result.")
    # The working folder is likelier than /tmp to be one that all nodes see.
    folder = Path(on_root(comm, lambda: tempfile.mkdtemp(dir="." if os.access(".", os.W_OK) else None)))
    entries = [hdf5.Entry(name, (name,), name, values) for name, values in (("x", grid.x), ("y", grid.y))]
    entries += [hdf5.Entry("slope", ("y", "x"), "slope", lambda: [((grid.rows,), slope)])]
    try:
        Writer(folder / "trial.h5", comm, 2**40).write(entries, {}, [], folder)  # so large that all ranks write
    finally:
        if comm.rank == 0:
            shutil.rmtree(folder, ignore_errors=True)
