"""Turbulence from rest: random stirring against drag, with a tracer, and the budget of its energy."""

import glsg_mpi

glsg_mpi.run(
    "forced.h5",
    model="sw",
    n=64,
    k0=3,
    amplitude=0,  # start from rest
    stirring=2e-5,  # energy per unit of time
    stirring_k=5,
    drag=0.01,
    hyperviscosity=100,
    tracers="sin-y",
    scheme="exponential",
    t_end=60,
    overwrite=True,
)
with glsg_mpi.open_results("forced.h5") as run:
    for term in ("input", "drag", "hyperviscosity", "residual"):
        print(f"{term}: {float(run[f'budget_energy_{term}'][-1]):.2e}")
