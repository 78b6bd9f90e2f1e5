"""The trial of `glsg info`, which shows whether MPI, FFTW and HDF5 fit together."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

from ..errors import ComputationError
from ..runtime.kernels import Array
from ..runtime.parallel import Comm, on_root
from ..spectral.factory import make_space
from ..spectral.plane.box import Box
from ..spectral.space import Space
from ..storage.safe.hdf5 import Entry
from ..storage.safe.writer import Writer

_ROUNDING = 1e-10
_HUGE = 2**40  # bytes of a change, so many that all the ranks write


def try_out(comm: Comm) -> None:
    """Try both engines of the transforms across the ranks, and write a scratch file, which reads itself back."""
    box = Box((3 * comm.size + 8, comm.size + 8), k0=1.0, aspect=1.0)
    reference = make_space(box, comm, transforms="pfft")
    _check_against_a_formula(reference)
    _check_against_the_reference(make_space(box, comm, transforms="fused"), reference)
    _write_a_file(reference)


# ∂_y sin(2x + y) = cos(2x + y)
def _check_against_a_formula(grid: Space) -> None:
    x, y = grid.coordinates()
    phase = 2 * x + y
    _, slope = grid.to_grid(grid.grad(grid.to_spectral(np.sin(phase))))
    if not _agree(grid, slope, np.cos(phase)):
        raise ComputationError(
            "a distributed Fourier transform gave a wrong result. Build mpi4py and mpi4py-fft again, with the MPI "
            "that you launch with."
        )


def _check_against_the_reference(fused: Space, reference: Space) -> None:
    """Noise has every mode, so each piece of each transpose takes part."""
    noise = np.random.default_rng(fused.comm.rank).uniform(-1, 1, fused.shape_of_rows)
    if not _agree(reference, _times_its_gradient(fused, noise), _times_its_gradient(reference, noise)):
        raise ComputationError(
            "the fused transforms disagree with mpi4py-fft's own on this MPI, so their results would be wrong. Add "
            "--transforms pfft to each command, and please report this."
        )


def _times_its_gradient(grid: Space, values: Array) -> Array:
    field = grid.to_spectral(values)
    return grid.to_grid(grid.product(field, grid.grad(field)))


def _agree(grid: Space, values: Array, expected: Array) -> bool:
    """Whether they do on every rank."""
    (error,) = grid.maxima(np.abs(values - expected).max())
    return bool(error < _ROUNDING)


def _write_a_file(grid: Space) -> None:
    comm = grid.comm
    ranks = np.full(grid.shape_of_rows, float(comm.rank))
    entries = [
        *(Entry(name, (name,), name, values) for name, values, _ in grid.geometry.axes()),
        Entry("rank", ("y", "x"), "the rank that has the point", lambda: [((grid.rows,), ranks)]),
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
