"""The life cycle of a baroclinic jet in the sea. Where does its energy go, and how strong are its gravity waves?"""

import glsg_mpi

sea = {"layers": "1km:3km", "gravities": "9.81:0.02", "f": 1e-4, "length": "1200km"}
jet = {"initial": "jet", "k0": 2, "amplitude": 0.5}  # across each of its two jets, the interface drops by 1000 m
balance = {"initial_balance": "delta-gamma-3", "rebalance": "delta-gamma-3"}  # no waves at first; then measure them
run = {"model": "sw", "n": 256, "t_end": "30d", "outputs": 6, "budgets": True, "damping_factor": 4}

glsg_mpi.run("cycle.h5", overwrite=True, **sea, **jet, **balance, **run)
glsg_mpi.balance_file("cycle.h5", "waves.h5", method="delta-gamma-3", overwrite=True)  # maps of the last day's waves

cycle = glsg_mpi.open_results("cycle.h5", physical="all")
for output in range(cycle.sizes["time"]):
    now = cycle.isel(time=output)
    converted = now.budget_energy_conversion / cycle.sw_potential_energy[0]
    barotropic = now.sw_mode_energy.sel(vertical_mode=1) / now.sw_mode_energy.sum()
    day = now.time / 86400
    print(f"day {day:2.0f}: converted {converted:.2f}, barotropic {barotropic:.2f}, waves {now.imbalance:.1e}")
glsg_mpi.report(["cycle.h5", "waves.h5"], "cycle-report", overwrite=True)
