"""Which libraries and which job a result came from."""

import functools
import os
import platform
import re
from importlib import metadata
from typing import Any

from mpi4py import MPI

from ..runtime.parallel import Comm
from ..runtime.version import __version__
from ..spectral.plans import fftw_version
from ..storage.safe import hdf5
from ..storage.versions import cf_attrs

_PACKAGES = ("numpy", "numba", "mpi4py", "mpi4py-fft")


@functools.cache
def libraries() -> dict[str, str]:
    """The version of each library that the results depend on."""
    first_clause = re.split("[,\n\0]", MPI.Get_library_version())[0]  # some MPIs give a whole page
    return {
        "python": platform.python_version(),
        "mpi": " ".join(first_clause.split()),
        "fftw": fftw_version(),
        **{name.replace("-", "_"): metadata.version(name) for name in _PACKAGES},
        **hdf5.versions(),
    }


def provenance(kind: str, comm: Comm) -> dict[str, Any]:
    """The attributes that every file carries. Its `kind` is "run" or "balance"."""
    return {
        **cf_attrs(f"{kind} file"),
        "glsg_file": kind,
        "format_version": 1,
        "code_version": __version__,
        "ranks": comm.size,
        "job_id": os.environ.get("SLURM_JOB_ID", ""),
        "hdf5_writer": "parallel" if hdf5.is_parallel() else "serial",
        **{f"{name}_version": version for name, version in libraries().items()},
    }
