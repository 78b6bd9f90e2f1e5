"""What a file records of the job that made it: its libraries and its ranks, and where a run's time and memory went."""

import functools
import os
import platform
import re
import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import metadata
from time import perf_counter
from typing import Any

from mpi4py import MPI

from ..models.model import Model
from ..runtime.parallel import Comm
from ..runtime.version import __version__
from ..spectral.plans import fftw_version
from ..spectral.space import Space
from ..storage.safe import hdf5
from ..storage.validation import is_tally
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


class Accounts:
    """Rank 0's seconds and counts, summed over the whole run, however often it was resumed."""

    def __init__(self, grid: Space, earlier_attrs: dict[str, Any]) -> None:
        """`earlier_attrs` are those of the run's file if it is resumed, and else empty."""
        self._grid = grid
        self._totals = {name: value for name, value in earlier_attrs.items() if is_tally(name)}

    def _add(self, name: str, amount: float) -> None:
        self._totals[name] = self._totals.get(name, 0) + amount

    @contextmanager
    def stepping(self, side: str, model: Model) -> Iterator[None]:
        """Count the block as a step of the model on this side."""
        before = replace(self._grid.costs)
        iterations_before = model.iterations()
        start = perf_counter()
        yield
        seconds = perf_counter() - start
        after = self._grid.costs
        in_transforms = after.transform_seconds - before.transform_seconds
        in_communication = after.communication_seconds - before.communication_seconds
        self._add(f"seconds_{side}", seconds)
        self._add("seconds_transforms", in_transforms)
        self._add("seconds_communication", in_communication)
        self._add("seconds_pointwise", seconds - in_transforms - in_communication)
        self._add("seconds_in_solver", after.solver_seconds - before.solver_seconds)
        self._add(f"count_{side}_transforms", after.transforms - before.transforms)
        self._add(f"count_{side}_iterations", model.iterations() - iterations_before)

    @contextmanager
    def output(self) -> Iterator[None]:
        """Count the block as time spent on an output."""
        start = perf_counter()
        yield
        self._add("seconds_output", perf_counter() - start)

    def attributes(self) -> dict[str, Any]:
        """The totals so far, and the most memory that any rank has held. It is collective."""
        bytes_a_unit = 1 if sys.platform == "darwin" else 1024
        own_peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_a_unit
        (peak,) = self._grid.maxima(own_peak)
        return {**self._totals, "peak_bytes_a_rank": int(peak)}
