"""Time our rk4 step from the state in a file. It uses only what every commit has."""

import json
import resource
import sys
from time import perf_counter

import numpy as np
from mpi4py import MPI
from mpi4py_fft import fftw

import glsg_mpi


def fftw_seconds(n: int) -> float:
    """One pruned two-dimensional transform, from batches of lines that stay in cache: no packing, no exchange."""
    lines = fftw.aligned((max(4, 8192 // n), n), dtype=complex)
    execute = fftw.fftn(lines, axes=(1,), flags=(fftw.FFTW_MEASURE,))
    lines[:] = 0
    start = perf_counter()
    for _ in range(2000):
        execute()
    return (perf_counter() - start) / 2000 / len(lines) * (n / 2 + n // 3 + 1)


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
