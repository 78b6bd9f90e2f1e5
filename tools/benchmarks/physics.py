"""What a step costs with a terrain, with forcing, and in each balance model: at 256², on one rank, after a warm-up."""

import tempfile
from pathlib import Path

import numpy as np

import glsg_mpi

SW, GLSG = {"model": "sw"}, {"model": "balance"}
CASES = [SW, SW | {"topography": "seamount"}, SW | {"topography": "rough", "coriolis": "sin"}, SW | {"tracers": "blob"}]
CASES += [SW | {"stirring": 1e-6, "drag": 0.01, "budgets": budgets} for budgets in (False, True)]
CASES += [GLSG, GLSG | {"topography": "seamount"}, GLSG | {"coriolis": "sin"}]
CASES += [
    GLSG | {"balance_model": name} for name in ("quasi-geostrophic", "semi-geostrophic", "delta-gamma", "delta-gamma-2")
]


def step_seconds(path, case):
    glsg_mpi.run(path, overwrite=True, fields="none", outputs=1, t_end=3 if case["model"] == "sw" else 15, **case)
    with glsg_mpi.open_results(path) as run:
        return run.attrs[f"seconds_{case['model']}"] / run.attrs[f"{case['model']}_steps"]


with tempfile.TemporaryDirectory() as folder:
    seconds = np.min([[step_seconds(Path(folder, "run.h5"), case) for case in CASES] for _ in range(3)], axis=0)
for case, each in zip(CASES, seconds, strict=True):
    print(f"{1e3 * each:6.1f} ms, {each / seconds[0]:5.2f} plain steps: {case}")
