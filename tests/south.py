"""A southern sea in SI units, whose file also holds its ground, its f and a tracer; and its twin in the north."""

import numpy as np
import xarray as xr

F, G, DEPTH = -1.1e-4, 0.025, 500.0
PHYSICS = {"f": F, "g": G, "depth": DEPTH}
WIDTH, HEIGHT = 7e5, 6e5

# No sum of the scales gives these coordinates to the last bit.
X = np.linspace(1e5 / 3, 1e5 / 3 + WIDTH, 27, endpoint=False)
Y = np.linspace(-2e5 / 7, -2e5 / 7 + HEIGHT, 24, endpoint=False)


def wave(along_x, along_y, phase, x=X, y=Y[:, None]):
    return np.cos(2 * np.pi * (along_x * x / WIDTH + along_y * y / HEIGHT) + phase)


def surface(x=X, y=Y[:, None]):
    return 9 * wave(1, 1, 0.3, x, y) + 6 * wave(2, -1, 1.0, x, y)


def dataset(*, with_terrain=True):
    step = 1.0  # metres, of the differences that give the geostrophic flow
    u = -G / F * (surface(y=Y[:, None] + step) - surface(y=Y[:, None] - step)) / (2 * step)
    v = G / F * (surface(x=X + step) - surface(x=X - step)) / (2 * step)
    fields = {
        "eta": (surface(), "m"),
        "u": (u + 0.004 * wave(1, 0, 0.5) + 0.003, "m s-1"),
        "v": (v + 0.003 * wave(0, 1, 2.0) - 0.002, "m s-1"),
        "dye": (3 + wave(1, -1, 0.7), "mg m-3"),
    }
    if with_terrain:
        fields |= {"b": (15 * wave(1, -1, 1.7), "m"), "coriolis": (F * (1 + 0.04 * wave(1, 1, 2.6)), "s-1")}
    variables = {name: (("y", "x"), values, {"units": units}) for name, (values, units) in fields.items()}
    return xr.Dataset(variables, {"x": ("x", X, {"units": "m"}), "y": ("y", Y, {"units": "m"})})


def save(name="south.nc", **options):
    """Write the file, and return the parameters that start a run from it."""
    dataset(**options).to_netcdf(name)
    return {"initial": name, **PHYSICS, "reproducible": True}
