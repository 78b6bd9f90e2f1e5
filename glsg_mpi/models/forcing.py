"""Forces and sources for shallow water: drag, relaxation, random stirring, and a user's own."""

import math
from dataclasses import replace

import numpy as np

from ..equations.flow import Flow
from ..errors import InputError
from ..parameters.config import DEFAULT_K0, Config
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from ..stepping import STAGE_TIMES
from .attachment import Attachment
from .initial import random_phases
from .model import Model


class Forcing:
    """Subclass it, and define `force`, `source` or both. Steps are no longer than `longest_step`."""

    longest_step = math.inf
    budget = "input"  # the term of the budgets that it counts under

    def force(self, flow: Flow, t: float) -> Array | None:
        """The vector F in u_t = … + F."""
        return None

    def source(self, flow: Flow, t: float) -> Array | None:
        """The field R in h_t = … + R. Its mean is dropped."""
        return None

    def _renew(self, model: Model) -> None:
        """Before each step."""


class Drag(Forcing):
    budget = "drag"

    def __init__(self, rate: float) -> None:
        self._rate, self.longest_step = rate, 0.1 / rate

    # F = −r u
    def force(self, flow: Flow, t: float) -> Array:
        return -self._rate * flow.u


class Relaxation(Forcing):
    budget = "relaxation"

    def __init__(self, rate: float, target: Array) -> None:
        self._rate, self._target, self.longest_step = rate, target, 0.1 / rate

    # R = r (s_target − s)
    def source(self, flow: Flow, t: float) -> Array:
        return self._rate * (self._target - flow.surface)


def ring_of(config: Config, n: tuple[int, int], aspect: float) -> tuple[float, float]:
    middle, width = config.stirring_k or config.k0 or DEFAULT_K0, config.stirring_width or 1.0
    if middle + width > min(n[0], n[1] / aspect) / 3:
        raise InputError(f"the ring of the stirring reaches k = {middle + width:g}, and so passes n/3.")
    return middle - width, middle + width


class Stirring(Forcing):
    """F = ∇^⊥ψ, with R = ψ if it is balanced. ψ is new at each step, and depends on the seed and the step's number."""

    def __init__(self, grid: Grid, config: Config) -> None:
        self._power, self._balanced = config.stirring or 0.0, float(config.stir != "velocity")
        (least, greatest), k = ring_of(replace(config, k0=grid.k0), grid.n, grid.aspect), grid.k0 * np.sqrt(grid.K2)
        self._ring, self._psi = (least - 1e-9 <= k) & (k <= greatest + 1e-9) & (k > 0) & grid.keep, grid.zeros()
        if not grid.sums(self._ring.sum())[0]:
            raise InputError(f"the ring of the stirring, k = {least:g} to {greatest:g}, holds no modes.")
        self._stiffness = config.eps * grid.K2 + self._balanced
        # One step's kick, of speed √(2PΔt/ε), must itself obey the limit of advection.
        self.longest_step = (0.02 * grid.spacing**2 * config.eps / self._power) ** (1 / 3)

    # A step adds the energy Δt mean(gψ) + ½Δt² mean((εK² + 1)ψ²). ψ makes the first term 0, and the second PΔt.
    def _renew(self, model: Model) -> None:
        grid, flow, key = model.grid, model.flow(), ((model.config.seed + 2**33) * 2**30 + model.steps) % 2**64
        psi = self._ring * np.exp(1j * random_phases(grid, key))
        m, bernoulli = energy_gradient(flow)
        g = self._ring * (self._balanced * bernoulli - model.eps * grid.curl(m))
        psi -= g * (grid.inner(g, psi) / (grid.inner(g, g) + 1e-6 * self._power * model.dt))
        self._psi = psi * math.sqrt(2 * self._power / (model.dt * grid.inner(psi, self._stiffness * psi)))

    def force(self, flow: Flow, t: float) -> Array:
        return flow.grid.perp_grad(self._psi)

    def source(self, flow: Flow, t: float) -> Array | None:
        return self._psi if self._balanced else None


# δE = mean(ε m·δu + (s + ε|u|²/2) δh), with m = hu
def energy_gradient(flow: Flow) -> tuple[Array, Array]:
    def products(fields: Array, out: Array, _: slice) -> None:
        out[:2], out[2] = fields[2] * fields[:2], fields[0] ** 2 + fields[1] ** 2

    flow.grid.pipe([*flow.u, flow.h], products, found := flow.grid.zeros(3))
    return found[:2], flow.surface + flow.eps / 2 * found[2]


def pushes(forcing: Forcing, flow: Flow, t: float) -> Array:
    """(F, R) as three fields."""
    total = flow.grid.zeros(3)
    for name, place in (("force", total[:2]), ("source", total[2])):
        if (value := getattr(forcing, name)(flow, t)) is not None:
            if np.shape(value) != place.shape:
                kind = "a vector" if name == "force" else "a field"
                raise InputError(f"{type(forcing).__name__}.{name} must give {kind} of the grid; see to_spectral.")
            np.multiply(value, flow.grid.keep, out=place)
    total[2] *= flow.grid.K2 > 0
    return total


class Forced(Attachment):
    def __init__(self, model: Model, forcings: list[Forcing]) -> None:
        super().__init__()
        self._model, self._forcings = model, forcings
        self.longest_step = min(forcing.longest_step for forcing in forcings)

    def begin_step(self) -> None:
        for forcing in self._forcings:
            forcing._renew(self._model)

    # q_t += (ε∇^⊥·F − qR)/h     δ_t += ∇·F     γ_t += ∇^⊥·F − ΔR     ū_t += mean F     σ_t += ε∇^⊥·F − R
    def add(self, state: Array, out: Array, stage: int) -> None:
        model, grid, flow = self._model, self._model.grid, self._model.stage_flow(state)
        total = np.sum([pushes(each, flow, model.t + STAGE_TIMES[stage] * model.dt) for each in self._forcings], axis=0)
        spin, R, q_t = grid.curl(total[:2]), total[2], grid.zeros(1)
        grid.pipe([model.eps * spin, flow.q, R, flow.h], lambda f, o, _: np.divide(f[0] - f[1] * f[2], f[3], o[0]), q_t)
        out[0] += q_t[0]
        out[1] += grid.div(total[:2])
        out[2] += spin + grid.K2 * R
        out[3] += model.eps * spin - R
        if grid.has_mean:
            out[1:3, 0, 0] += total[:2, 0, 0]
