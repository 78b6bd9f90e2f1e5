"""Surface currents from a map of sea level: a cold ring off a coast, in longitude and latitude."""

import numpy as np
import xarray as xr

import glsg_mpi

lon = xr.DataArray(np.arange(-72, -62, 0.125), dims="lon", attrs={"units": "degrees_east"})
lat = xr.DataArray(np.arange(32, 40, 0.125), dims="lat", attrs={"units": "degrees_north"})
kilometres = 111.2 * np.hypot(lat - 36, (lon + 66) * np.cos(np.radians(36)))
adt = (0.5 - 0.6 * np.exp(-((kilometres / 80) ** 2))).where(lat - lon < 109)
sea = xr.Dataset({"adt": adt.assign_attrs(units="m")}, {"lon": lon, "lat": lat})

currents = glsg_mpi.currents(sea)
trusted = currents.where(currents.flags == 0)
print(f"geostrophic: up to {np.hypot(trusted.geostrophic_u, trusted.geostrophic_v).max():.2f} m/s")
print(f"balanced: up to {np.hypot(trusted.u, trusted.v).max():.2f} m/s")
