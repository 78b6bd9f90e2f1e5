"""A random flow over a seamount. Is λ = ½ still the best GLSG model?"""

import glsg_mpi

glsg_mpi.sweep(
    "seamount",
    topography="seamount:0.2:0.7",  # its height in mean depths, and its radius in a box 2π wide
    lam=[0, 0.5, 1],
    n=64,
    k0=3,
    tau_end=0.05,
    outputs=2,
)
study = glsg_mpi.open_results("seamount")
for lam in study.lam.values:
    print(f"lam = {lam:g}: E_q = {study.error_q.sel(lam=lam).isel(tau=-1).item():.1e}")
