"""Stirring on a β-plane makes zonal jets. Do they lie as far apart as the Rhines scale says?"""

import numpy as np

import glsg_mpi

sea = {"f": 1e-4, "g": 9.81, "depth": 1000, "length": "2000km", "amplitude": 0}  # a fluid at rest
forcing = {"stirring": "1e-9m2/s3", "stirring_k": 16, "drag": "1/(400d)", "sponge_edges": "none", "damping_factor": 2}
run = {"model": "sw", "n": 160, "t_end": "1500d", "outputs": 60, "fields": "u", "precision": "mixed", "budgets": False}
jets = glsg_mpi.sweep("jets", beta=[2e-11, 4e-11, 8e-11], **sea, **forcing, **run)

later = glsg_mpi.open_results("jets", physical="all").squeeze().isel(time=slice(30, None))
for beta in later.beta.values:
    zonal = later.sw_u.sel(beta=beta).mean("x")
    power = (abs(np.fft.rfft(zonal.values)) ** 2).mean(axis=0)[1:]
    spacing = np.average(2000 / np.arange(1, power.size + 1), weights=power)  # in km
    speed = later.sw_froude_number.sel(beta=beta).mean() * np.sqrt(9.81 * 1000)
    rhines = 2e-3 * np.pi * np.sqrt(2 * speed / beta)
    print(f"β = {beta:.0e}: eastward jets lie {spacing:.0f} km apart, and the Rhines scale is {rhines:.0f} km")
glsg_mpi.report([member.path for member in jets.members], "jets-report", overwrite=True)
