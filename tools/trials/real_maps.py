"""The figures of docs/explanation/balancing.md, from a global ¼° map of sea level with `adt`, `ugos` and `vgos`.

mpirun -n 2 python tools/trials/real_maps.py MAP.nc FOLDER
"""

import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr
from mpi4py import MPI

import glsg_mpi

source, folder = sys.argv[1], Path(sys.argv[2])
folder.mkdir(exist_ok=True)
regions = {"world": None, "japan": "150,166,26,42", "half": "154,162,30,38", "gulf-stream": "-75,-55,30,45"}
seconds = {}
for name, region in regions.items():
    began, options = time.perf_counter(), {"depth": 2, "keep": "h", "method": "delta-gamma-2", "overwrite": True}
    glsg_mpi.balance_file(source, folder / f"{name}.h5", region=region, **options)
    seconds[name] = time.perf_counter() - began
glsg_mpi.report([folder / "gulf-stream.h5", folder / "world.h5"], folder / "report", overwrite=True)


def velocity(data, part="balanced", inward=6):
    inside = dict.fromkeys("xy", slice(inward, -inward or None))
    return (data[f"{part}_u"] + 1j * data[f"{part}_v"]).isel(inside)


def rms(a):
    return float(np.sqrt((abs(a) ** 2).mean()))


if MPI.COMM_WORLD.rank == 0:
    world, japan, half = (xr.load_dataset(folder / f"{name}.h5") for name in ("world", "japan", "half"))
    u, linear = velocity(japan), velocity(japan, "geostrophic")
    print(f"Japan: rms speed {rms(u):.3f}, off geostrophy by {rms(u - linear) / rms(linear):.1%}")
    print(f"  at most by {abs(u - linear).max():.2f} m/s")
    print(f"  geostrophy off the file's by {rms(linear - u - velocity(japan, 'imbalance')) / rms(linear):.1%}")
    print(f"  half as wide: {rms(velocity(half) - u) / rms(velocity(half)):.2%}")
    print(f"  the whole map there: {rms(velocity(world, inward=0) - u) / rms(u):.2%}")
    sea = (world.flags & 16 == 0) & (abs(world.y) >= 15) & (abs(world.y) <= 60)
    print(f"world: {seconds['world']:.0f} s, {world.failed_windows:.0f} of {world.windows:.0f} windows failed")
    print(f"  seams {world.seam:.2%}, unflagged {world.unflagged_seam:.2%}; off geostrophy by {world.correction:.1%}")
    print(f"  from 15° to 60°: {world.balanced_u.notnull().where(sea).mean():.2%} of the sea has an answer")
    print(f"  and {(world.flags & 4 > 0).where(sea).mean():.2%} is limited")
