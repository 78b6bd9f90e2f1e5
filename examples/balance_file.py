"""Split a Dataset in metres and seconds into an eddy field and a wave, in the southern hemisphere."""

import numpy as np
import xarray as xr

import glsg_mpi

f, g, depth, width, n = -1e-4, 0.02, 500.0, 600e3, 64
x, y = np.meshgrid(*[width * np.arange(n) / n] * 2)
k = 2 * np.pi / width

# Geostrophic eddies, and an inertia-gravity wave 1 m high.
eta = 10 * np.sin(2 * k * x) * np.sin(k * y)
u = -g / f * 10 * k * np.sin(2 * k * x) * np.cos(k * y)
v = g / f * 20 * k * np.cos(2 * k * x) * np.sin(k * y)
omega = np.sqrt(f**2 + g * depth * (5 * k) ** 2)
eta += np.cos(5 * k * x)
u += omega / (5 * k * depth) * np.cos(5 * k * x)
v += f / (5 * k * depth) * np.sin(5 * k * x)

ocean = xr.Dataset(
    {
        name: (("y", "x"), a, {"units": units})
        for name, a, units in [("ssh", eta, "m"), ("u", u, "m/s"), ("v", v, "m/s")]
    },
    {"x": ("x", x[0] / 1e3, {"units": "km"}), "y": ("y", y[:, 0] / 1e3, {"units": "km"})},
)
parts = glsg_mpi.balance_dataset(ocean, f=f, g=g, depth=depth)
height = 2 * float((parts.imbalance_h * np.cos(5 * k * x)).mean())

# The same from a file to a file, which no rank need hold whole.
ocean.to_netcdf("ocean.nc")
(split,) = glsg_mpi.balance_file("ocean.nc", "split.h5", f=f, g=g, depth=depth, overwrite=True)
print(f"{split.imbalance:.0%} of the rms velocity is imbalance; the wave is {height:.2f} m high")
