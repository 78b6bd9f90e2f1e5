"""One flow in metres and seconds that is known at any point, to be saved as any model would."""

import functools

import numpy as np
import xarray as xr
from helpers import load

import glsg_mpi

NX, NY, STEP = 24, 20, 20e3
F, G, DEPTH = 1.2e-4, 0.03, 400.0
PHYSICS = {"f": F, "g": G, "depth": DEPTH}
WAVES = [(1, 2, 6.0, 0.3), (3, -1, 4.0, 1.0), (0, 3, 3.0, 2.0), (2, 2, 3.0, 4.0)]  # kx, ky, metres, phase


def points(n, first=0.0, extra=0):
    """`first` is in cells from the first centre."""
    return STEP * (np.arange(n + extra) + 0.5 + first)


def at(name, x, y):
    """Geostrophic eddies, with a hundredth of divergent flow."""
    total = 0
    for mx, my, size, phase in WAVES:
        kx, ky = 2 * np.pi * mx / (NX * STEP), 2 * np.pi * my / (NY * STEP)
        angle = kx * x + ky * y[:, None] + phase
        shapes = {
            "u": ky * np.sin(angle) + 0.01 * kx * np.cos(angle),
            "v": -kx * np.sin(angle) + 0.01 * ky * np.cos(angle),
        }
        total = total + size * (np.cos(angle) if name == "eta" else G / F * shapes[name])
    return total


def field(name, x_dim="x", y_dim="y", first=(0.0, 0.0), extra=(0, 0)):
    x, y = points(NX, first[0], extra[0]), points(NY, first[1], extra[1])
    coords = {x_dim: (x_dim, x, {"units": "m"}), y_dim: (y_dim, y, {"units": "m"})}
    return xr.DataArray(at(name, x, y), coords, (y_dim, x_dim), attrs={"units": "m" if name == "eta" else "m s-1"})


def collocated(first=(0.0, 0.0), extra=(0, 0)):
    return xr.Dataset({name: field(name, first=first, extra=extra) for name in ("eta", "u", "v")})


def staggered(side=-0.5, extra=0):
    u, v = (
        field("u", x_dim="xq", first=(side, 0), extra=(extra, 0)),
        field("v", y_dim="yq", first=(0, side), extra=(0, extra)),
    )
    return xr.Dataset({"eta": field("eta"), "u": u, "v": v})


def unmarked(side):
    """A C-grid on one pair of axes."""
    data, faces = collocated(), staggered(side)
    return data.assign(u=data.u.copy(data=faces.u.values), v=data.v.copy(data=faces.v.values))


def series(times, right, data=None, **attrs):
    """The flow at the index `right`, and weaker ones at the other times."""
    data = collocated() if data is None else data
    records = [
        data.map(lambda a, i=i: a * (1 if i == right else 0.3 + 0.1 * i), keep_attrs=True) for i in range(len(times))
    ]
    return xr.concat(records, "time").assign_coords(time=("time", times, attrs))


@functools.cache
def truth():
    """The balanced displacement, from arrays in model units and so past all the reading."""
    eps = 0.1
    length = np.sqrt(G * DEPTH / eps) / F
    h, u, v = (at(name, points(NX), points(NY)) for name in ("eta", "u", "v"))
    speed, k0 = eps * F * length, NX * STEP / (2 * np.pi * length)
    flow = glsg_mpi.Flow.from_arrays(1 + h / DEPTH, u / speed, v / speed, eps=eps, k0=k0)
    return DEPTH * (glsg_mpi.balance(flow).flow.array("h") - 1)


def split(paths, **options):
    glsg_mpi.balance_file(paths, "out.h5", overwrite=True, **{**PHYSICS, **options})
    return load("out.h5")


def saved(data, name="in.nc", **how):
    data.to_netcdf(name, **how)
    return name


def assert_right(result, accuracy=1e-7):
    """The waves are 4e-3 of the height, so any misreading shows."""
    found = result.balanced_h.values
    np.testing.assert_allclose(found - found.mean(), truth(), rtol=0, atol=accuracy * abs(truth()).max())
