"""A sponge along the edges of the box, which takes up the waves that reach them."""

import math
from functools import cached_property

import numpy as np

from ..equations.flow import Flow
from ..runtime.kernels import P1, P2, Array, kernel
from ..spectral.engine import Vector, Work
from ..spectral.rim import Rim
from .attachment import Attachment
from .forcing import Forcing
from .model import Model

_STRENGTH = 3  # r_max w/c. A stronger sponge reflects more, and a weaker one lets more through
_MOST_DECAY_A_STEP = 2.0  # r_max Δt


# u_t = −(ζu)^⊥ + …, so the force F = −r(u − u₀) adds F^⊥ to the flux ζu. The source is R = −r(h − h₀).
@kernel
def _add_to_products(products: P2, fields: P2, rates: P1, target: P2, first: int) -> None:
    u, v, eta = fields[0], fields[1], fields[3]
    r, u0, v0, eta0 = rates[first:], target[0, first:], target[1, first:], target[2, first:]
    zeta_u, zeta_v, source = products[0], products[1], products[5]
    for i in range(eta.size):
        zeta_u[i] += r[i] * (v[i] - v0[i])
        zeta_v[i] -= r[i] * (u[i] - u0[i])
        source[i] = -r[i] * (eta[i] - eta0[i])


class Sponge(Attachment, Forcing):
    """Relaxes the height and the velocity of a `model` to those that it has now, inside the `rim`.

    It does not keep the mean depth. Its terms ride along in the model's pass, and only the budgets ask for them apart.
    """

    budget = "sponge"

    # r = (3c/w) sin²(πe/2w), at the distance e into a rim of the width w
    def __init__(self, model: Model, rim: Rim) -> None:
        super().__init__()
        self._grid = grid = model.step_grid
        wave_speed = grid.layers.eddy_speed / math.sqrt(model.eps)
        self.greatest_rate = _STRENGTH * wave_speed / (rim.width * grid.k0)
        self._rates = grid.lift_values(self.greatest_rate * rim.strength(*grid.coordinates()))
        self.longest_step = _MOST_DECAY_A_STEP / self.greatest_rate
        flow = model.stage_flow(model.state)
        self._target = np.stack([*flow.u, grid.plus(flow.h, -1)])
        self.fields = dict(zip(("sponge_u", "sponge_v", "sponge_eta"), self._target, strict=True))

    @cached_property
    def work(self) -> Work:
        """What it does to each block of the pass. Ask only at a pass, when a resume has filled in the target."""
        target = self._grid.lift(self._target, vectors=[0])
        return lambda fields, products, span: _add_to_products(products, fields, self._rates, target, span.start)

    # F = −r(u − u₀)
    def force(self, flow: Flow, t: float) -> Array:
        force = self._grid.empty(2)
        self._grid.pipe([Vector(self._target[:2] - flow.u)], self._times_rates, [Vector(force)])
        return force

    # R = −r(h − h₀)
    def source(self, flow: Flow, t: float) -> Array:
        source = self._grid.empty()
        self._grid.pipe([self._target[2] - self._grid.plus(flow.h, -1)], self._times_rates, [source])
        return source

    def _times_rates(self, fields: Array, out: Array, span: slice) -> None:
        np.multiply(fields, self._rates[span], out=out)
