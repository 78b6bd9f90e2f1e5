"""The trial of `glsg info`, which shows whether MPI, FFTW and HDF5 fit together."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

from ..errors import ComputationError
from ..runtime.parallel import Comm, on_root
from ..spectral.factory import make_space
from ..spectral.plane.box import Box
from ..storage.safe.hdf5 import Entry
from ..storage.safe.writer import Writer

_HUGE = 2**40  # bytes of a change, so many that all the ranks write


def try_out(comm: Comm) -> None:
    """Differentiate a wave across the ranks, and write it to a scratch file, which reads itself back."""
    grid = make_space(Box((3 * comm.size + 8, comm.size + 8), k0=1.0, aspect=1.0), comm)
    x, y = grid.coordinates()
    phase = 2 * x + y
    _, slope = grid.to_grid(grid.grad(grid.to_spectral(np.sin(phase))))
    (error,) = grid.maxima(np.abs(slope - np.cos(phase)).max())
    if not error < 1e-10:
        raise ComputationError(
            "a distributed Fourier transform gave a wrong result. Build mpi4py and mpi4py-fft again, with the MPI "
            "that you launch with."
        )

    entries = [
        *(Entry(name, (name,), name, values) for name, values, _ in grid.geometry.axes()),
        Entry("slope", ("y", "x"), "slope", lambda: [((grid.rows,), slope)]),
    ]
    folder = on_root(comm, _scratch_folder)
    try:
        Writer(folder / "trial.h5", comm, _HUGE).write(entries, attrs={}, repeats=[], source=folder)
    finally:
        if comm.rank == 0:
            shutil.rmtree(folder, ignore_errors=True)


def _scratch_folder() -> Path:
    """A new folder. The working folder is likelier than the system's temporary one to be seen by all the nodes."""
    return Path(tempfile.mkdtemp(dir="." if os.access(".", os.W_OK) else None))
