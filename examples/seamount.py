"""Eddies over a seamount in the southern ocean. How does the drag change the mean flow that they drive?"""

import numpy as np
import xarray as xr

import glsg_mpi

f, g, depth, width, n = -1e-4, 0.02, 500.0, 800e3, 96
x = xr.DataArray(np.arange(n) * width / n, dims="x", attrs={"units": "m"})
y = x.rename(x="y")
k = 2 * np.pi / width
eta = 9 * np.sin(4 * k * x + 3 * k * y) + 8 * np.sin(5 * k * x - 2 * k * y + 1) + 7 * np.sin(k * x + 5 * k * y + 2)
hill = 100 * np.exp(-((x - width / 2) ** 2 + (y - width / 2) ** 2) / 90e3**2)
sea = xr.Dataset({"eta": eta.assign_attrs(units="m"), "b": hill.assign_attrs(units="m")}, {"x": x, "y": y})

# The start has a height alone, so it gets its balanced currents.
start = {"initial": sea, "topography": sea.b, "f": f, "g": g, "depth": depth}
run = {"model": "sw", "scheme": "exponential", "hyperviscosity": 100, "t_end": "400d", "budgets": False}
glsg_mpi.sweep("seamount", drag=[0, "3e-8/s", "1e-7/s"], averages="u,v,vorticity", fields="vorticity", **start, **run)

study = glsg_mpi.open_results("seamount", physical="all").squeeze()
mean = study.mean_sw_vorticity.isel(time=slice(6, None)).mean("time")  # of the later half
print("drag and mean vorticity at the summit, in 1/s:", mean.drag.values, mean.sel(x=400e3, y=400e3).values)
glsg_mpi.report("seamount", "seamount-report", overwrite=True)
