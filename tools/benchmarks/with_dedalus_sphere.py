"""Galewsky's jet in Dedalus 3 on one rank, as a program for the benchmarks.

The gravity waves, the Coriolis term and the damping are implicit. The units are the radius and the hour, which keep
its matrices well scaled. Arrays are [longitude, latitude from the south], and vectors are (eastward, southward).
"""

import logging
import math

import dedalus.public as d3
import galewsky
import numpy as np
from dedalus.core.operators import SphereEllProduct
from galewsky import GRAVITY, HOUR, MEAN_DEPTH, RADIUS, ROTATION
from serving import serve

# The vorticity is −div(skew(u)). This form of the advection needs fewer transforms than u·∇u
_MOMENTUM = "dt(u) + g*grad(eta) + 2*Omega*MulCosine(skew(u)) + damping(u) = div(skew(u))*skew(u) - grad(u@u/2)"
_MASS = "dt(eta) + H*div(u) + damping(eta) = -div(eta*u)"


def _basis(sphere: d3.S2Coordinates, truncation: int) -> d3.SphereBasis:
    """The triangular truncation, with its products on the same grid as the other codes'."""
    # Its real basis of shape (M, N) keeps the orders below M/2 and the degrees to N − 2, and 4 must divide M
    shape = (4 * math.ceil((truncation + 1) / 2), truncation + 2)
    grid = galewsky.grid_shape(truncation)[::-1]
    scales = [(points - 0.5) / modes for points, modes in zip(grid, shape, strict=True)]  # it rounds the points up
    return d3.SphereBasis(sphere, shape, dtype=np.float64, radius=1, dealias=scales)


class DedalusFlow(galewsky.EqualSteps):
    def __init__(self, truncation: int, scheme: str, step: float) -> None:
        super().__init__(step)
        sphere = d3.S2Coordinates("phi", "theta")
        ranks = d3.Distributor(sphere, dtype=np.float64)
        self._basis = _basis(sphere, truncation)
        self._u = ranks.VectorField(sphere, bases=self._basis)
        eta = ranks.Field(bases=self._basis)

        east, height = galewsky.start(truncation)
        velocity = np.stack([east.T, np.zeros_like(east.T)])
        for field, values in ((self._u, velocity * HOUR / RADIUS), (eta, height.T / RADIUS)):
            field.change_scales(self._basis.dealias)
            field["g"] = values
            field.change_layout("c")  # which truncates it

        def damping(field: d3.Field) -> SphereEllProduct:
            return SphereEllProduct(field, sphere, lambda degree, _: HOUR * galewsky.damping_rate(degree, truncation))

        constants = {"g": GRAVITY * HOUR**2 / RADIUS, "Omega": ROTATION * HOUR, "H": MEAN_DEPTH / RADIUS}
        problem = d3.IVP([self._u, eta], namespace={"u": self._u, "eta": eta, "damping": damping, **constants})
        problem.add_equation(_MOMENTUM)
        problem.add_equation(_MASS)
        self._solver = problem.build_solver(scheme)

    def step(self) -> None:
        with np.errstate(all="ignore"):
            self._solver.step(self.dt / HOUR)
        self.steps += 1

    def fields(self) -> dict[str, np.ndarray]:
        vorticity = (-d3.div(d3.skew(self._u))).evaluate()
        vorticity.change_scales(self._basis.dealias)
        return {"vorticity": vorticity["g"].T / HOUR}


if __name__ == "__main__":
    logging.disable(logging.INFO)
    serve(DedalusFlow)
