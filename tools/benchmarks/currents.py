"""How right and how fast `glsg currents` is, beside geostrophy and jaxparrow. Run nothing else meanwhile.

FOLDER holds the data that docs/explanation/currents.md names, anywhere under it.
jaxparrow needs an environment of its own:

    python -m venv peer && peer/bin/pip install jaxparrow==1.1.1
    python tools/benchmarks/currents.py FOLDER --jaxparrow peer/bin/python
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr
from model_truth import all_cases
from scipy import ndimage

ENVIRONMENT = {**os.environ, "OMP_NUM_THREADS": "1"}  # from before MPI starts here, or a child's mpirun would fail
ROUNDS = 3


def by_us(case):
    """The flow, and the seconds of the call."""
    import glsg_mpi

    currents = glsg_mpi.currents  # which loads it
    began = time.perf_counter()
    found = currents(case.as_dataset())
    return (found.u + 1j * found.v).values, time.perf_counter() - began


def by_jaxparrow(case, python):
    np.savez("case.npz", lon=case.lon, lat=case.lat, height=case.height)
    subprocess.run([python, Path(__file__).with_name("with_jaxparrow.py"), "case.npz", "found.npz"], check=True)
    found = np.load("found.npz")
    return found["flow"], float(found["seconds"])


def command(*words, ranks=1):
    """The seconds that a whole `glsg` command takes, and on one rank its peak of memory in MB."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    line = [*launcher, sys.executable, "-m", "glsg_mpi", *map(str, words), "-o", "out.nc", "--overwrite"]
    # A child inherits its parent's peak, so it is started from a small process.
    measured = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3)"
    )
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", measured, *line], env=ENVIRONMENT, check=True, stdout=subprocess.PIPE)
    return time.perf_counter() - began, float(done.stdout)


def in_turn(**jobs):
    """For each job, the medians of what it returns. They take turns, since a machine's speed may drift."""
    rounds = [{name: job() for name, job in jobs.items()} for _ in range(ROUNDS)]
    return {name: np.median([each[name] for each in rounds], axis=0) for name in jobs}


def accuracy(arguments):
    print("| Case | Geostrophy | jaxparrow | Ours | Rim: geostrophy | jaxparrow | Ours |\n" + "|---" * 7 + "|")
    for name, case in all_cases(arguments.folder):
        has_peer = arguments.jaxparrow and not case.is_air
        of_peer = case.errors(by_jaxparrow(case, arguments.jaxparrow)[0]) if has_peer else [np.nan] * 2
        errors = np.transpose([case.errors(case.geostrophy()), of_peer, case.errors(by_us(case)[0])]).ravel()
        print(
            f"| `{name}` |", " | ".join("–" if np.isnan(error) else f"{error:.2f}" for error in errors), "|", flush=True
        )


def speed(arguments):
    name, case = next(all_cases(arguments.folder))
    case.as_dataset().to_netcdf("case.nc")
    jobs = {"our call": lambda: by_us(case)[1], "our command": lambda: command("currents", "case.nc")[0]}
    if arguments.jaxparrow:
        jobs["jaxparrow's call"] = lambda: by_jaxparrow(case, arguments.jaxparrow)[1]
    print(name, *(f"{job}: {seconds:.2f} s;" for job, seconds in in_turn(**jobs).items()), flush=True)


def world(arguments):
    (file,) = arguments.folder.rglob("nrt_global_allsat_phy_l4_*.nc")
    exact = ["--depth", 2, "--keep", "h", "--method", "delta-gamma-2"]
    seconds = in_turn(
        currents=lambda: command("currents", file, ranks=2)[0],
        balance=lambda: command("balance", file, *exact, ranks=2)[0],
    )
    print("the world on 2 ranks:", *(f"{job} {value:.1f} s;" for job, value in seconds.items()), flush=True)


def random_sea(name, side, degrees, days=1):
    """Save a square map of eddies, some 200 km across and 0.1 m high, whose side has so many points and degrees."""
    coarse = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((int(10 * degrees),) * 2), 5)
    height = ndimage.zoom(0.1 * coarse / coarse.std(), side / len(coarse))
    steps = np.linspace(0, degrees, side)
    coords = {"lat": ("lat", 20 + steps, {"units": "degrees_north"}), "lon": ("lon", steps, {"units": "degrees_east"})}
    data = xr.Dataset({"adt": (("lat", "lon"), height, {"units": "m"})}, coords)
    data.expand_dims(time=np.arange(days)).to_netcdf(name)
    return lambda: command("currents", name)


def growth(arguments):
    found = in_turn(
        **{
            "start-up": random_sea("tiny.nc", 16, 2),
            "500² points": random_sea("base.nc", 500, 15),
            "10 times the area": random_sea("wide.nc", 1581, 15 * 10**0.5),
            "10 times the points": random_sea("fine.nc", 1581, 15),
            "10 days": random_sea("days.nc", 500, 15, days=10),
        }
    )
    start, base, *_ = found.values()
    for name, values in found.items():
        whole, net = values / base, (values - start) / (base - start)
        ratios = f"ratios {whole.round(1)}, and past the start-up {net.round(1)}"
        print(f"{name}: {values[0]:.1f} s and {values[1]:.0f} MB; {ratios}")


PARTS = {"accuracy": accuracy, "speed": speed, "world": world, "growth": growth}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=lambda name: Path(name).resolve(), metavar="FOLDER")
    parser.add_argument("--jaxparrow", type=os.path.abspath, metavar="PYTHON", help="without it, jaxparrow is left out")
    parser.add_argument("--only", choices=PARTS, action="append", help="may be repeated")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for part in given.only or PARTS:
            PARTS[part](given)
