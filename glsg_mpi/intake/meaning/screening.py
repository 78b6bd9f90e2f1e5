"""Checks of a user's field, slab by slab: missing values, land and periodicity."""

import numpy as np
from mpi4py import MPI

from ...errors import InputError
from ...runtime.kernels import Array
from ...runtime.parallel import Comm
from ...spectral.grid import slab
from ..containers.variable import FileVariable

_SEAM = 4.0  # how much rougher than anywhere else a periodic field may be across its edge
_CLIFF = 0.25  # the share of its greatest value that a velocity may have beside a patch of exact zeros


class NotPeriodic(InputError):
    """A field breaks across the edge of the box."""


def screen(padded: Array, item: FileVariable, ny: int, comm: Comm, label: str, *, is_velocity: bool) -> None:
    """`padded` is this rank's rows, with one more on each side."""
    values = padded[1:-1]
    if missing := comm.allreduce(int(np.isnan(values).sum())):
        raise InputError(
            f"{label} has {missing} missing values (land, a fill value or NaN). The methods need fluid everywhere."
        )
    neighbours = {"x": (np.roll(values, 1, 1), np.roll(values, -1, 1)), "y": (padded[:-2], padded[2:])}

    if is_velocity:  # ocean models often write land as zeros
        cliff = _CLIFF * comm.allreduce(np.abs(values).max(), op=MPI.MAX)
        coast = sum(((values == 0) & (a * b == 0) & (abs(a + b) > cliff)).sum() for a, b in neighbours.values())
        if comm.allreduce(coast):
            raise InputError(f"{label} jumps to a patch of exact zeros, like land. The methods need fluid everywhere.")

    noise = comm.allreduce(item.noise(values), op=MPI.MAX)
    for axis, (before, after) in neighbours.items():
        squares = (before - 2 * values + after) ** 2
        if axis == "x":
            part = squares.sum(axis=0) / ny
        else:
            part = np.zeros(ny)
            part[slab(ny, comm)] = squares.mean(axis=1)
        roughness = np.sqrt(comm.allreduce(part))  # the rms second difference across each line
        if max(roughness[0], roughness[-1]) > _SEAM * max(roughness[1:-1].max(), noise):
            raise NotPeriodic(f"{label} is not periodic in {axis}: it breaks across the edge of the box.")
