"""Time the other parts of a study on one rank, and print them as JSON. It uses only what every commit has."""

import json
import tempfile
from functools import partial
from pathlib import Path
from time import perf_counter

import glsg_mpi

METHODS = ("geostrophic", "glsg", "delta-gamma", "delta-gamma-2", "optimal")


def main() -> None:
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        run = partial(glsg_mpi.run, Path(folder, "run.h5"), overwrite=True, fields="none")
        run(n=24, k0=3, t_end=2, outputs=100, fields="all")
        with glsg_mpi.open_results(Path(folder, "run.h5")) as data:
            found["an output at 24², ms"] = 1e3 * data.attrs["seconds_output"] / 101
    model = glsg_mpi.make_model("sw", scheme="exponential")
    model.advance(3)
    glsg_mpi.balance(flow := model.flow())  # plans the transforms
    for method in METHODS:
        began = perf_counter()
        glsg_mpi.balance(flow, method)
        found[f"`{method}` balance at 256², ms"] = 1e3 * (perf_counter() - began)
    print(json.dumps({name: float(value) for name, value in found.items()}))


if __name__ == "__main__":
    main()
