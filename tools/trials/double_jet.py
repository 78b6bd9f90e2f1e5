"""The unstable double jet of Rosenau et al., "Flow decomposition by optimal balance with time-averaging".

    python tools/trials/double_jet.py RESULTS.jsonl NXxNY series|optimal [RO ...]

Balance the jet at fixed linear PV, run for 4π/Ro with no dissipation, balance again, and take 2‖z − z′‖/(‖z‖ + ‖z′‖).
`optimal` makes their three sweeps with the ramp time 2π/Ro. `series` runs from nnmd-4, and diagnoses with several
orders. Rows that the file holds are not done again.
"""

import json
import math
import sys
import time
from pathlib import Path

import numpy as np
from mpi4py import MPI

from glsg_mpi import ComputationError, Flow
from glsg_mpi.balancing import apply_method, optimal
from glsg_mpi.balancing.iteration import Problem
from glsg_mpi.equations.shallow_water import Spectral
from glsg_mpi.parameters.balancing import Balancing
from glsg_mpi.spectral.factory import make_space
from glsg_mpi.spectral.plane.box import Box

PUBLISHED = {0.5: 4.5e-3, 0.216: 2.6e-5, 0.142: 1.0e-6, 0.116: 2.7e-7, 0.094: 9.5e-8, 0.076: 1.5e-8, 0.05: 4.1e-9}
SERIES = ("nnmd-2", "nnmd-4", "nnmd-6", "delta-gamma-2")
OPTIONS = Balancing(keep="linear-pv", tolerance=1e-11)


def jet(grid, rossby):
    """On a fifth of the box in x, which is one wave of the perturbation."""
    x, y = np.broadcast_arrays(*grid.coordinates())
    y = y / 5
    u = sum(sign * np.exp(-(((y - np.pi * (1 + sign / 2)) / (0.04 * np.pi)) ** 2)) for sign in (1, -1))
    h, *u = grid.to_spectral(np.stack([1 + rossby * 1e-3 * np.sin(x), rossby * u, 0 * u]), vectors=[1])
    return Flow(grid, 1.0, h, np.stack(u))


def evolved(flow, duration):
    """With L and B, which need no q > 0."""
    operators, steps = Spectral(flow.grid, 1.0), optimal._step_count(flow, duration)
    stepper = operators.stepper()
    z = operators.state(flow)
    for _ in range(steps):
        stepper.step(
            z,
            operators.self_interaction(z),
            duration / steps,
            lambda state, out, _: np.copyto(out, operators.self_interaction(state)),
        )
        flow.grid.make_hermitian(z)
    return operators.flow(z)


def balanced(flow, method, rossby):
    if method != "optimal":
        return apply_method(flow, method, OPTIONS).flow
    problem, duration = Problem(flow, Spectral(flow.grid, 1.0), OPTIONS), 2 * math.pi / rossby
    z, sweep = optimal._first_guess(problem), optimal._sweep(problem, duration, optimal._step_count(flow, duration))
    for _ in range(3):
        z = z + sweep(z)
    return problem.operators.flow(z)


def diagnosed(flow, method, rossby):
    began, grid = time.process_time(), flow.grid
    try:
        found = balanced(flow, method, rossby)
    except ComputationError:
        return None
    seconds = time.process_time() - began
    a, b = (np.stack([grid.plus(each.h, -1), *each.u]) for each in (flow, found))
    return {"imbalance": 2 * grid.rms(a - b) / (grid.rms(a) + grid.rms(b)), "seconds": seconds}


def main(path, n, kind, *numbers):
    grid = make_space(Box(tuple(map(int, n.split("x"))), 0.2, 5.0), MPI.COMM_SELF)
    for rossby in map(float, numbers or PUBLISHED):
        case = {"n": n, "kind": kind, "rossby": rossby}
        done = Path(path).read_text().splitlines() if Path(path).exists() else []
        if any(case.items() <= json.loads(row).items() for row in done):
            continue
        start = balanced(jet(grid, rossby), "nnmd-4" if kind == "series" else kind, rossby)
        end = evolved(start, 4 * math.pi / rossby)
        power = grid.shell_sums(abs(grid.curl(end.u)) ** 2)
        case |= {
            "published": PUBLISHED.get(rossby),
            "tail": math.sqrt(power[3 * power.size // 4 :].sum() / power.sum()),
        }
        case |= {method: diagnosed(end, method, rossby) for method in (SERIES if kind == "series" else [kind])}
        with Path(path).open("a") as file:
            print(json.dumps(case), file=file)


main(*sys.argv[1:])
