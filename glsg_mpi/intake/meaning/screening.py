"""Checks of a user's field, slab by slab: missing values, land and periodicity."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from ...errors import InputError
from ...runtime.kernels import Array
from ...runtime.parallel import Comm
from ...spectral.layout import slab
from ..containers.variable import FileVariable

_SEAM = 4.0  # how much rougher than anywhere else a periodic field may be across its edge
_CLIFF = 0.25  # the share of its greatest value that a velocity may have beside a patch of exact zeros


class NotPeriodic(InputError):
    """A field breaks across the edge of the box."""


class LandError(InputError):
    """A field has missing values, or land."""


@dataclass(frozen=True)
class _Neighbours:
    """For each point of this rank's rows, the values on its two sides along one axis."""

    before: Array
    after: Array


def screen(padded: Array, variable: FileVariable, ny: int, comm: Comm, label: str, *, is_velocity: bool) -> None:
    """Refuse a field that has missing values or land, or is not periodic. It is collective.

    `padded` has this rank's share of the `ny` rows of `variable`, with one more row on each side.
    Messages call the field `label`.
    """
    refuse_land(padded, comm, label, is_velocity=is_velocity)

    values = padded[1:-1]
    neighbours = _neighbours_in(padded)
    noise = comm.allreduce(variable.noise(values), op=MPI.MAX)
    for axis in ("x", "y"):
        roughness = _roughness(values, neighbours[axis], axis, ny, comm)
        at_edge = max(roughness[0], roughness[-1])
        inside = max(roughness[1:-1].max(), noise)
        if at_edge > _SEAM * inside:
            raise NotPeriodic(f"{label} is not periodic in {axis}: it breaks across the edge of the box.")


def refuse_land(padded: Array, comm: Comm, label: str, *, is_velocity: bool) -> None:
    """The part of that which refuses missing values and land."""
    values = padded[1:-1]
    missing = comm.allreduce(int(np.isnan(values).sum()))
    if missing:
        raise LandError(
            f"{label} has {missing} missing values (land, a fill value or NaN). The methods need fluid everywhere."
        )
    if is_velocity and _has_coast(values, _neighbours_in(padded), comm):
        raise LandError(f"{label} jumps to a patch of exact zeros, like land. The methods need fluid everywhere.")


def _neighbours_in(padded: Array) -> dict[str, _Neighbours]:
    values = padded[1:-1]
    return {
        "x": _Neighbours(np.roll(values, 1, axis=1), np.roll(values, -1, axis=1)),
        "y": _Neighbours(padded[:-2], padded[2:]),
    }


def _has_coast(velocity: Array, neighbours: dict[str, _Neighbours], comm: Comm) -> bool:
    """Whether two exact zeros in a row lie beside a large value anywhere. Ocean models often write land as zeros."""
    cliff = _CLIFF * comm.allreduce(np.abs(velocity).max(initial=0), op=MPI.MAX)
    coast_points = 0
    for sides in neighbours.values():
        one_side_is_zero = sides.before * sides.after == 0
        other_side_is_large = abs(sides.before + sides.after) > cliff
        coast_points += ((velocity == 0) & one_side_is_zero & other_side_is_large).sum()
    return bool(comm.allreduce(coast_points))


def _roughness(values: Array, sides: _Neighbours, axis: str, ny: int, comm: Comm) -> Array:
    """For each point along `axis`, the rms over the whole box of the second difference along that axis."""
    squares = (sides.before - 2 * values + sides.after) ** 2
    if axis == "x":
        share = squares.sum(axis=0) / ny
    else:
        share = np.zeros(ny)
        share[slab(ny, comm)] = squares.mean(axis=1)
    return np.sqrt(comm.allreduce(share))
