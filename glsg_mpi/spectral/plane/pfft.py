"""The plane's second engine: mpi4py-fft's own slab-decomposed `PFFT`, on one whole field after another.

It is the plain way to do what `fused.py` does, and so the one to read first. It shares no memory between ranks and
uses none of our transposes, so it also serves on an MPI with which those fail.
"""

import functools
import weakref
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py_fft import PFFT
from mpi4py_fft.pencil import Subcomm

from ...runtime.kernels import Array
from ...runtime.parallel import Comm, key_that_frees
from ..engine import Costs, Sink, Source, Work, count_fields, visit_all
from ..layout import move_columns, slab, split
from ..node_memory import freed_error
from ..plans import planner_effort


class Pfft:
    """The `Engine`. Its points are in their natural order, and `work` gets all of this rank's at once.

    PFFT shares all the columns kx = 0 … nx/2 among the ranks, and we share only those that are stored. So the columns
    change hands once more on their way. The rows are shared alike.
    """

    def __init__(
        self, n: tuple[int, int], columns: int, mode_y: Array, number: np.dtype[Any], comm: Comm, costs: Costs,
        *, reproducible: bool,
    ) -> None:  # fmt: skip
        """A field stores so many `columns` over all the ranks, and in each the modes ky = `mode_y`."""
        nx, ny = n
        self._nx = nx
        self._mode_y = mode_y
        self._number = number
        self._real = np.finfo(number).dtype
        self._comm = comm
        self._costs = costs

        effort = planner_effort(number, nx * ny, reproducible=reproducible)
        self._fft = PFFT(_slabs_of(comm), (ny, nx), dtype=self._real, planner_effort=effort)
        (transpose,) = self._fft.transfer
        self._timed = _Timed(transpose.comm)  # which has the ranks of `comm`, in their order
        transpose.comm = self._timed
        weakref.finalize(self, _destroy, transpose)

        self._our_edges = split(columns, comm.size)
        self._its_edges = split(nx // 2 + 1, comm.size)
        self._own_columns = int(np.diff(self._our_edges)[comm.rank])
        rows, _ = self._fft.local_slice(forward_output=False)
        _, its_columns = self._fft.local_slice(forward_output=True)
        assert (rows, its_columns) == (slab(ny, comm), slab(nx // 2 + 1, comm)), "PFFT shares them out in another way"
        self.points = (rows.stop - rows.start) * nx

    def pipe(self, sources: Sequence[Source], work: Work, sinks: Sequence[Sink]) -> None:
        if self._comm == MPI.COMM_NULL:
            raise freed_error()
        input_modes = self._room_for_modes(count_fields(sources))
        visit_all(sources, input_modes, 0)
        values = self._to_grid(input_modes)
        del input_modes

        results = np.empty((count_fields(sinks), self.points), self._real)
        work(values, results, slice(0, self.points))
        del values

        visit_all(sinks, self._to_modes(results), 0)

    def as_rows(self, points: Array) -> Array:
        return points.reshape(len(points), -1, self._nx)

    def as_points(self, rows: Array) -> Array:
        return rows.reshape(len(rows), -1)

    def _room_for_modes(self, fields: int) -> Array:
        return np.empty((fields, self._own_columns, self._mode_y.size), self._number)

    def _to_grid(self, modes: Array) -> Array:
        """[field, kx, ky] → [field, point]"""
        start = perf_counter()
        values = np.empty((len(modes), self.points), self._real)
        spectrum = self._fft.backward.input_array  # [ky, kx], with every mode
        for place, field in enumerate(modes):
            columns = move_columns(field, self._our_edges, self._its_edges, self._timed)
            spectrum[:] = 0
            spectrum[self._mode_y, : len(columns)] = columns.T
            values[place] = self._fft.backward().ravel()
        self._count(len(modes), start)
        return values

    def _to_modes(self, values: Array) -> Array:
        """[field, point] → [field, kx, ky]"""
        start = perf_counter()
        modes = self._room_for_modes(len(values))
        for place, field in enumerate(values):
            spectrum = self._fft.forward(field.reshape(-1, self._nx))
            modes[place] = move_columns(spectrum[self._mode_y].T, self._its_edges, self._our_edges, self._timed)
        self._count(len(values), start)
        return modes

    def _count(self, transforms: int, start: float) -> None:
        self._costs.add_pass(transforms, perf_counter() - start, self._timed.seconds)
        self._timed.seconds = 0.0


class _Timed(Comm):
    """The same communicator, which adds up the `seconds` of its exchanges. PFFT does not time its own."""

    seconds = 0.0

    def Alltoallv(self, leaving: Any, arriving: Any) -> None:
        self._time(super().Alltoallv, leaving, arriving)

    def Alltoallw(self, leaving: Any, arriving: Any) -> None:
        self._time(super().Alltoallw, leaving, arriving)

    def _time(self, exchange: Callable[[Any, Any], None], leaving: Any, arriving: Any) -> None:
        start = perf_counter()
        exchange(leaving, arriving)
        self.seconds += perf_counter() - start


def _slabs_of(comm: Comm) -> Subcomm:
    """The communicators that PFFT needs. MPI allows only so many, so they are kept with `comm`, and freed with it."""
    slabs = comm.Get_attr(_slabs_key())
    if slabs is None:
        without_topology = comm.Split(color=0, key=comm.rank)  # since PFFT would follow a user's Cartesian one
        slabs = Subcomm(without_topology, dims=[comm.size, 1], reorder=False)
        without_topology.Free()
        comm.Set_attr(_slabs_key(), slabs)
    return slabs


@functools.cache
def _slabs_key() -> int:
    return key_that_frees(Subcomm.destroy)


def _destroy(transpose: Any) -> None:
    """Give the datatypes of a transpose back to MPI, unless it has ended."""
    if not MPI.Is_finalized():
        transpose.destroy()
