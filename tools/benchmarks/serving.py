"""The side of a benchmark that does the work: one code under mpirun, which answers the requests of `bursts.Program`."""

import json
import resource
import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from mpi4py import MPI

MARK = "answer: "  # tells an answer from what the peers print. bursts.py has it too, since it must not start MPI
_NAP_SECONDS = 0.01
_ROUNDING = 1e-9  # of a time


class Flow(Protocol):
    """What a code must offer of one flow. Its units are ours on the plane, and elsewhere days and SI."""

    t: float

    def step(self) -> None:
        """Take one step."""

    def fields(self) -> dict[str, np.ndarray]:
        """The whole h, u and v, or in SI at least the vorticity, as [y, x] or [layer, y, x]. Only rank 0's count."""


class _Requests:
    """The requests, each of which is done on all the ranks. Flows are known by their numbers."""

    def __init__(self, make: Callable[..., Flow]) -> None:
        self._make = make
        self._flows: list[Any] = []

    def start(self, options: dict[str, Any]) -> int:
        self._flows.append(self._make(**options))
        return len(self._flows) - 1

    def burst(self, number: int, steps: int) -> float:
        """The mean seconds of so many steps."""
        flow = self._flows[number]
        flow.step()  # brings its data back into the cache
        began = time.perf_counter()
        for _ in range(steps):
            flow.step()
        return (time.perf_counter() - began) / steps

    def advance(self, number: int, t: float) -> tuple[float, int] | None:
        """The seconds and the steps that it takes to reach the time t, or None if the flow blows up."""
        flow = self._flows[number]
        steps = 0
        began = time.perf_counter()
        try:
            while flow.t < t - _ROUNDING:
                flow.step()
                steps += 1
        except FloatingPointError:
            return None
        return time.perf_counter() - began, steps

    def save(self, number: int, path: str) -> None:
        fields = self._flows[number].fields()
        if MPI.COMM_WORLD.rank == 0:
            np.savez(path, **fields)

    def transforms(self, number: int) -> float:
        return self._flows[number].transforms_a_step()

    def begin_tracing(self) -> None:
        tracemalloc.start()

    def end_tracing(self) -> int:
        """The most bytes that Python's objects and arrays have taken on this rank, of those made meanwhile."""
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    def peak_bytes(self) -> int:
        return MPI.COMM_WORLD.allreduce(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, op=MPI.MAX)


def serve(make: Callable[..., Flow]) -> None:
    """Answer requests until the input is closed. `make(**options)` starts a flow."""
    comm = MPI.COMM_WORLD
    requests = _Requests(make)
    while True:
        line = sys.stdin.readline() if comm.rank == 0 else ""
        arrival = comm.Ibarrier()
        while not arrival.Test():  # asleep, so that the cores are free for the other programs
            time.sleep(_NAP_SECONDS)
        line = comm.bcast(line)
        if not line:
            return
        name, arguments = json.loads(line)
        comm.Barrier()
        answer = getattr(requests, name)(*arguments)
        if comm.rank == 0:
            print(f"\n{MARK}{json.dumps(answer)}", flush=True)
