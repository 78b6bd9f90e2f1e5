"""Time our rk4 step from the state in a file, and what FFTW alone needs for its transforms."""

import json
import resource
import sys
from time import perf_counter

import numpy as np
from mpi4py import MPI

import glsg_mpi
from glsg_mpi.runtime.kernels import aligned
from glsg_mpi.spectral.plans import plan


def fftw_seconds(n: int) -> float:
    """One pruned two-dimensional transform, from batches of lines that stay in cache: no packing, no exchange."""
    lines, total = max(4, 8192 // n), 0.0
    real, half = aligned(lines * n, float), aligned(lines * (n // 2 + 1), complex)
    a, b = aligned(lines * n, complex), aligned(lines * n, complex)
    for source, target, forward, count in (
        (real, half, True, n / 2),
        (half, real, False, n / 2),
        (a, b, True, n // 3 + 1),
    ):
        execute = plan(source.reshape(lines, -1), target.reshape(lines, -1), forward=forward, reproducible=False)
        source[:] = 0
        start = perf_counter()
        for _ in range(1000):
            execute()
        total += (perf_counter() - start) / 1000 * count / lines
    return total


def main(start: str, end: str, settings: str) -> None:
    comm, options = MPI.COMM_WORLD, json.loads(settings)
    model = glsg_mpi.make_model("sw", initial=start, eps=options["eps"], dt_factor=2)
    dt, seconds = options["dt"], []
    for step in range(options["warm"] + options["steps"]):
        if step == options["warm"]:
            before = model.grid.costs.transforms
        comm.Barrier()
        began = perf_counter()
        model.step((step + 1) * dt)  # dt_factor lets the rule allow this step in one go
        seconds.append(perf_counter() - began)
    assert model.steps == len(seconds)
    transforms = (model.grid.costs.transforms - before) / options["steps"]
    peak = comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024, op=MPI.MAX)
    alone = transforms * fftw_seconds(model.grid.nx) / comm.size
    fields = {name: model.flow().array(name) for name in "huv"}
    if comm.rank == 0:
        np.savez(end, seconds=seconds[options["warm"] :], transforms=transforms, fftw=alone, peak=peak, **fields)


if __name__ == "__main__":
    main(*sys.argv[1:])
