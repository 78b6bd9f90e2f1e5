"""Turbulence from rest, stirred against a drag. How strong do its vortices get, and has that converged?"""

import glsg_mpi


def rossby_number(flow, t):
    """The largest vorticity, over f."""
    return flow.eps * abs(flow.array("vorticity")).max()


forcing = {"amplitude": 0, "stirring": 1e-4, "stirring_k": 5, "drag": 0.05}  # amplitude 0 is a fluid at rest
numerics = {"scheme": "exponential", "dt_factor": 0.5, "hyperviscosity": 30, "budgets": False}
case = {"model": "sw", "eps": 0.25, "k0": 3, "diagnostics": {"rossby_number": rossby_number}, **forcing, **numerics}

glsg_mpi.run("stirred.h5", n=96, t_end=200, outputs=100, fields="vorticity", overwrite=True, **case)
check = glsg_mpi.converge("stirred-check", n=[64, 96], t_end=400, accuracy=0.1, ranks_per_run=1, **case)
print(check)
glsg_mpi.report(["stirred.h5", "stirred-check"], "stirred-report", movie="sw_vorticity", overwrite=True)
