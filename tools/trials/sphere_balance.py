"""Prints the manual's figures on balancing the sphere. Name the parts to run, or none for all of them."""

import logging
import sys
import time
from functools import partial

import numpy as np

import glsg_mpi
from glsg_mpi.equations.hough import HoughModes
from glsg_mpi.spectral.sphere.by_order import zonal_mean

METHODS = ["geostrophic", "nnmd-1", "nnmd-2", "delta-gamma-1", "delta-gamma-2", "delta-gamma-3"]
CASES = [
    *({"method": method, "tolerance": 1e-10} for method in METHODS),
    *({"method": "optimal", "tolerance": 1e-7, "ramp_time": periods} for periods in (8, 32)),
]
UNDAMPED = {"hyperviscosity": 0, "dt_factor": 0.25}


def advance_by_days(model, days):
    scales = model.grid.frame.scales
    model.advance(model.t + days * 86400 * scales.speed / scales.length)


def diagnosed(start, options):
    """Balance, run shallow water for three days, balance again, and take rms(Δu)/rms(u)."""
    balance = partial(glsg_mpi.balance, **options)
    model = glsg_mpi.make_model("sw", balance(start).flow, **UNDAMPED)
    advance_by_days(model, 3)
    flow = model.flow()
    return flow.grid.rms(flow.u - balance(flow).flow.u) / flow.grid.rms(flow.u)


def methods():
    """For random eddies of about 10 m/s on the Earth, in a belt in mid-latitudes and in one on the equator."""
    for depth, froude in (("10km", 0.01), ("1km", 0.03)):
        for belt in (50, 0):
            start = glsg_mpi.make_model("sw", geometry="sphere", n="T63", depth=depth, belt=belt, froude=froude).flow()
            speed = start.grid.largest(start.u) * start.grid.frame.scales.speed
            cells = [f"{diagnosed(start, options):.1e}" for options in CASES]
            print(f"| {depth} | {belt} | {speed:.0f} | {' | '.join(cells)} |", flush=True)


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def rounds_of(model):
    """The seconds of the modes, of balancing a flow once they are found, and of ten steps, in alternating rounds."""
    flow = model.flow()
    f = zonal_mean(flow.grid, flow.terrain.f)
    glsg_mpi.balance(flow)
    works = [
        lambda: HoughModes(flow.grid, flow.eps, f),
        lambda: glsg_mpi.balance(flow.as_shallow_water()),
        lambda: [model.step(1e6) for _ in range(10)],
    ]
    return np.array([[seconds(work) for work in works] for _ in range(7)])


def speed():
    """For Galewsky's jet at day 5."""
    model = glsg_mpi.make_model("sw", initial="galewsky", n="T85")
    advance_by_days(model, 5)
    for n in ("T85", "T170", "T341"):
        modes, balancing, ten_steps = rounds_of(glsg_mpi.make_model("sw", initial=model.flow(), n=n)).T
        steps = 10 * np.median(balancing / ten_steps)
        print(f"| {n} | {np.median(modes):.2g} | {1e3 * np.median(balancing):.3g} | {steps:.1f} |", flush=True)


if __name__ == "__main__":
    logging.disable(logging.INFO)
    parts = {part.__name__: part for part in (methods, speed)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
