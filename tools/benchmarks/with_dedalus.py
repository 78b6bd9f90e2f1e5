"""Shallow water in Dedalus 3 on one rank, with our damping rate, as a program for the benchmarks.

The waves and the damping are implicit, in its scheme RK443. It forms its products on our grid, and keeps a square of
modes where we keep the circle inside it.
"""

import logging

import dedalus.public as d3
import numpy as np
from serving import serve

K0 = 6


class DedalusFlow:
    def __init__(self, initial: str, eps: float, dt: float) -> None:
        given = np.load(initial)
        n = len(given["h"])
        size = 2 * (n // 3)
        self._scale = n / size  # from its own grid to ours
        self._dt = dt

        plane = d3.CartesianCoordinates("x", "y")
        ranks = d3.Distributor(plane, dtype=float)
        bases = [d3.RealFourier(plane[name], size, (0, 2 * np.pi * K0), dealias=self._scale) for name in "xy"]
        self._eta = ranks.Field(bases=bases)
        self._u = ranks.VectorField(plane, bases=bases)
        for field, values in ((self._eta, given["h"].T - 1), (self._u, [given["u"].T, given["v"].T])):
            field.change_scales(self._scale)
            field["g"] = values

        names = {"eta": self._eta, "u": self._u, "eps": eps, "nu": 10 * eps * (2 * K0 / n) ** 6}
        problem = d3.IVP([self._eta, self._u], namespace=names)
        problem.add_equation("dt(eta) + div(u) - nu*lap(lap(lap(eta))) = -div(eta*u)")
        problem.add_equation("dt(u) + (skew(u) + grad(eta))/eps - nu*lap(lap(lap(u))) = -u@grad(u)")
        self._solver = problem.build_solver(d3.RK443)

    @property
    def t(self) -> float:
        return self._solver.sim_time

    def step(self) -> None:
        with np.errstate(all="ignore"):
            self._solver.step(self._dt)

    def fields(self) -> dict[str, np.ndarray]:
        for field in (self._eta, self._u):
            field.change_scales(self._scale)
        u, v = self._u["g"]
        return {"h": 1 + self._eta["g"].T, "u": u.T, "v": v.T}


if __name__ == "__main__":
    logging.disable(logging.INFO)
    serve(DedalusFlow)
