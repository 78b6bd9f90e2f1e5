"""fluidsim's shallow water, with our kept modes and damping rate, as a program for the benchmarks."""

import importlib
from typing import Any

import numpy as np
from mpi4py import MPI
from serving import serve

K0 = 6
# Each of its fields, with our name for it, and what ours has added to it and is multiplied by.
_FIELDS = (("eta", "h", 1, 1), ("ux", "u", 0, K0), ("uy", "v", 0, K0))


def simulation(solver: str, n: int, eps: float, dt: float, as_dedalus: bool) -> Any:
    """With f = 1/ε and c = 1/(k0√ε), its time is our t and its velocity our u/k0."""

    class Damped(importlib.import_module(f"fluidsim.solvers.{solver}.solver").Simul):
        def compute_freq_diss(self) -> tuple[Any, float]:
            return 10 * eps * (self.oper.K2 / (n / 2) ** 2) ** 3, 0.0

    params = Damped.create_default_params()
    params.oper.nx = params.oper.ny = n
    params.oper.Lx = params.oper.Ly = 2 * np.pi
    params.oper.type_fft = "fft2d.mpi_with_fftwmpi2d" if MPI.COMM_WORLD.size > 1 else "fft2d.with_pyfftw"
    params.oper.truncation_shape = "spherical"
    params.oper.coef_dealiasing = 2 / 3 + 1e-9  # it keeps k < n/3, and we keep k ≤ n/3
    if as_dedalus:  # the square |kx|, |ky| < n // 3
        params.oper.truncation_shape = "cubic"
        params.oper.coef_dealiasing = (n // 3 - 0.5) / (n / 2)
    params.f = 1 / eps
    params.c2 = 1 / (K0**2 * eps)
    params.time_stepping.USE_CFL = False
    params.time_stepping.deltat0 = dt
    params.time_stepping.deltat_max = dt
    params.time_stepping.type_time_scheme = "RK4"
    params.output.HAS_TO_SAVE = False
    params.init_fields.type = "constant"
    made = Damped(params)
    assert made.time_stepping.deltat == dt
    return made


class FluidsimFlow:
    def __init__(self, solver: str, initial: str, eps: float, dt: float, as_dedalus: bool = False) -> None:
        """`solver` is sw1l or sw1l.exactlin. With `as_dedalus`, it keeps the modes that Dedalus keeps."""
        given = np.load(initial)
        self.t = 0.0
        self._dt = dt
        self._simulation = simulation(solver, len(given["h"]), eps, dt, as_dedalus)
        grid = self._simulation.oper
        first = grid.seq_indices_first_X[0] if MPI.COMM_WORLD.size > 1 else 0
        own_rows = slice(first, first + grid.shapeX_loc[0])
        state = self._simulation.state
        for name, ours, zero, unit in _FIELDS:
            state.state_phys.set_var(name, (given[ours][own_rows] - zero) / unit)
        state.statespect_from_statephys()
        state.statephys_from_statespect()

    def step(self) -> None:
        try:
            with np.errstate(all="ignore"):
                self._simulation.time_stepping.one_time_step_computation()  # with no outputs and no CFL check
        except ValueError as error:  # which is how it tells of a NaN
            raise FloatingPointError from error
        self.t += self._dt

    def fields(self) -> dict[str, np.ndarray]:
        fields = {}
        for name, ours, zero, unit in _FIELDS:
            parts = MPI.COMM_WORLD.allgather(np.array(self._simulation.state.state_phys.get_var(name)))
            fields[ours] = zero + unit * np.concatenate(parts)
        return fields


if __name__ == "__main__":
    serve(FluidsimFlow)
