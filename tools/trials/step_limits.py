"""How long a step `exponential` and `slow` can take over a terrain.

    python tools/trials/step_limits.py [STEPS]

A lake gets a faint, rough disturbance, and takes fixed steps with no hyperviscosity. The table has the factor by which
its energy has grown over the second half of the run, which is 1 in truth. A star marks the steps that the rule allows.
"""

import itertools
import sys

import numpy as np

import glsg_mpi

N, RATIOS = 48, (0.3, 0.6, 1.2, 2.4, 5, 12, 40)
TERRAINS = [
    {"topography": shape} for shape in ("seamount:0.1", "seamount:0.3", "seamount:0.7", "rough:0.05", "rough:0.2")
]
TERRAINS += [{"coriolis": "sin:0.1"}, {"coriolis": "sin:0.3"}, {"coriolis": "sin:0.7"}]


def disturbed_lake(terrain, eps, k0):
    lake = glsg_mpi.make_model("sw", n=N, k0=k0, eps=eps, amplitude=0, **terrain).flow()
    noise = lake.grid.to_spectral(1e-6 * np.random.default_rng(1).normal(size=(2, N, N)))
    flow = glsg_mpi.Flow(lake.grid, eps, lake.h, noise, terrain=lake.terrain)
    return glsg_mpi.make_model("sw", flow, scheme="slow", hyperviscosity=0, tolerance=1e-13)


def growth(model, dt, steps):
    allowed, energies = dt <= model.step_rule(), []
    model.step_rule = lambda: dt * 1.001
    try:
        for part in (1, 2):
            model.advance(part * dt * (steps // 2), lambda model: model.extremes.speed > 1e-3)
            flow = model.flow()
            energies.append(
                model.eps * flow.grid.rms(flow.u) ** 2 + flow.grid.rms(flow.grid.plus(flow.surface, -1)) ** 2
            )
    except glsg_mpi.ComputationError:
        energies = [0, 1]
    return ("blows" if energies[1] > 1e-9 else f"{energies[1] / energies[0]:.3f}") + "*" * allowed


print(f"{'':38}", *(f"{ratio:<7}" for ratio in RATIOS), "= dt/eps")
for terrain, (eps, k0) in itertools.product(TERRAINS, ((1 / 8, 1.5), (1 / 32, 6))):
    found = [growth(disturbed_lake(terrain, eps, k0), ratio * eps, int([1000, *sys.argv[1:]][-1])) for ratio in RATIOS]
    print(f"{next(iter(terrain.values())):14} eps {eps:<8} k0 {k0:<7}", *(f"{text:7}" for text in found), flush=True)
