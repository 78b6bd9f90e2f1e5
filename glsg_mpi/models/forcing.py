"""Forces and sources for shallow water: drag, relaxation, random stirring, and a user's own."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..equations.flow import Flow
from ..equations.rows import StateRow, vector_and_field
from ..errors import InputError
from ..parameters.config import Config
from ..parameters.constants import DEFAULT_K0
from ..runtime.kernels import Array
from ..spectral.grid import Grid, Range
from ..stepping import STAGE_TIMES
from .attachment import Attachment
from .initial import random_phases
from .model import Model

_MOST_DECAY_A_STEP = 0.1  # rΔt, for a drag or a relaxation at the rate r
_ROUNDING = 1e-9  # of a wavenumber, so that a mode on the edge of the ring is in it
_SEEDS_A_GENERATION = 2_654_435_761  # odd, so that no generation comes round again, and far from any usual seed


class Forcing:
    """The base of a forcing of your own, for shallow water.

    Subclass it, define `force`, `source` or both, and give an instance as the argument `forcing` of `run`, `resume` or
    `make_model`. In the budgets it counts as input.

    Attributes
    ----------
    longest_step : float
        No step is longer than this. Set it if the forcing changes quickly.

    Examples
    --------
    >>> import glsg_mpi
    >>> class Friction(glsg_mpi.Forcing):
    ...     def force(self, flow, t):
    ...         return -0.5 * flow.u
    >>> model = glsg_mpi.make_model("sw", n=36, forcing=Friction())
    >>> energy = model.energy()
    >>> model.advance(1.0)
    >>> model.energy() < energy
    True
    """

    longest_step = math.inf
    budget = "input"  # the term of the budgets that it counts under

    def force(self, flow: Flow, t: float) -> Array | None:
        """Give the force F in u_t = … + F.

        Parameters
        ----------
        flow : Flow
            The flow, of which `grid`, `h` and `u` may be used. It must not be changed.
        t : float
            The model time.

        Returns
        -------
        numpy.ndarray or None
            Two fields of the grid, stacked; or None for no force.
        """
        return None

    def source(self, flow: Flow, t: float) -> Array | None:
        """Give the source R in h_t = … + R. Its mean is dropped.

        Parameters
        ----------
        flow : Flow
            The flow, of which `grid`, `h` and `u` may be used. It must not be changed.
        t : float
            The model time.

        Returns
        -------
        numpy.ndarray or None
            A field of the grid, or None for no source.
        """
        return None

    def _renew(self, model: Model) -> None:
        """Called before each step of `model`, for a forcing that changes from step to step."""


class Drag(Forcing):
    """Linear drag on the velocity, at the given rate."""

    budget = "drag"

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self.longest_step = _MOST_DECAY_A_STEP / rate

    # F = −r u
    def force(self, flow: Flow, t: float) -> Array:
        return -self._rate * flow.u


class Relaxation(Forcing):
    """Draws the surface toward the field `target`, at the given rate."""

    budget = "relaxation"

    def __init__(self, rate: float, target: Array) -> None:
        self._rate = rate
        self._target = target
        self.longest_step = _MOST_DECAY_A_STEP / rate

    # R = r (s_target − s)
    def source(self, flow: Flow, t: float) -> Array:
        return self._rate * (self._target - flow.surface)


def ring_of(config: Config, n: tuple[int, int], aspect: float) -> Range:
    """The least and the greatest wavenumber that is stirred. Raises InputError if a grid of `n` points lacks some."""
    nx, ny = n
    middle = config.stirring_k or config.k0 or DEFAULT_K0
    width = config.stirring_width or 1.0
    if middle + width > min(nx, ny / aspect) / 3:
        raise InputError(f"the ring of the stirring reaches k = {middle + width:g}, and so passes n/3.")
    return Range(middle - width, middle + width)


class Stirring(Forcing):
    """A random force on a ring of wavenumbers, which puts in energy at a steady rate P.

    F = ∇^⊥ψ, with R = ψ if it is balanced. ψ is new at each step, and depends on `_seed_of_step`.
    """

    def __init__(self, grid: Grid, config: Config) -> None:
        self._power = config.stirring or 0.0
        self._R_over_psi = 0.0 if config.stir == "velocity" else 1.0
        least, greatest = ring_of(replace(config, k0=grid.k0), grid.n, grid.aspect)
        k = grid.k0 * np.sqrt(grid.K2)
        self._ring = (least - _ROUNDING <= k) & (k <= greatest + _ROUNDING) & (k > 0) & grid.keep
        (modes_in_ring,) = grid.sums(self._ring.sum())
        if modes_in_ring == 0:
            raise InputError(f"the ring of the stirring, k = {least:g} to {greatest:g}, holds no modes.")
        self._psi = grid.zeros()
        self._stiffness = config.eps * grid.K2 + self._R_over_psi
        # One step's kick, of speed √(2PΔt/ε), must itself obey the limit of advection.
        self.longest_step = (0.02 * grid.spacing**2 * config.eps / self._power) ** (1 / 3)

    # A step adds the energy Δt mean(gψ) + ½Δt² mean((εK² + 1)ψ²). ψ makes the first term 0, and the second PΔt.
    def _renew(self, model: Model) -> None:
        grid = model.grid
        flow = model.flow()
        psi = self._ring * np.exp(1j * random_phases(grid, _seed_of_step(model.config, model.steps)))
        m, bernoulli = energy_gradient(flow)
        g = self._ring * (self._R_over_psi * bernoulli - model.eps * grid.curl(m))
        floor = 1e-6 * self._power * model.dt  # for a fluid at rest, where g = 0
        psi -= g * (grid.inner(g, psi) / (grid.inner(g, g) + floor))
        self._psi = psi * math.sqrt(2 * self._power / (model.dt * grid.inner(psi, self._stiffness * psi)))

    def force(self, flow: Flow, t: float) -> Array:
        return flow.grid.perp_grad(self._psi)

    def source(self, flow: Flow, t: float) -> Array | None:
        return None if self._R_over_psi == 0 else self._psi


def _seed_of_step(config: Config, step: int) -> int:
    """A 64-bit seed for one step's phases. The step has the low 30 bits, and the offset makes it unlike a start's."""
    seed = config.seed + 2**33 + config.stirring_generation * _SEEDS_A_GENERATION
    return (seed * 2**30 + step) % 2**64


class EnergyGradient(NamedTuple):
    """How the energy changes with the velocity and with the height."""

    m: Array  # the vector hu
    bernoulli: Array  # the field s + ε|u|²/2


# δE = mean(ε m·δu + (s + ε|u|²/2) δh), with m = hu
def energy_gradient(flow: Flow) -> EnergyGradient:
    def multiply(fields: Array, out: Array, _: slice) -> None:
        u, v, h = fields
        hu, hv, speed2 = out
        hu[:] = h * u
        hv[:] = h * v
        speed2[:] = u**2 + v**2

    products = flow.grid.zeros(3)
    flow.grid.pipe([*flow.u, flow.h], multiply, products)
    m, speed2 = vector_and_field(products)
    return EnergyGradient(m, bernoulli=flow.surface + flow.eps / 2 * speed2)


def force_and_source(forcing: Forcing, flow: Flow, t: float) -> Array:
    """The force and the source of `forcing`, filtered, as the three fields (F_x, F_y, R). R has no mean."""
    grid = flow.grid
    stack = grid.zeros(3)
    F, R = vector_and_field(stack)
    name = type(forcing).__name__
    _filter_into(F, forcing.force(flow, t), grid, f"{name}.force must give a vector")
    _filter_into(R, forcing.source(flow, t), grid, f"{name}.source must give a field")
    R *= grid.K2 > 0
    return stack


def _filter_into(out: Array, given: Array | None, grid: Grid, demand: str) -> None:
    """Write the kept modes of what a forcing has `given`, if anything. One of the wrong shape is told the `demand`."""
    if given is None:
        return
    if np.shape(given) != out.shape:
        raise InputError(f"{demand} of the grid; see to_spectral.")
    np.multiply(given, grid.keep, out=out)


# (ε∇^⊥·F − qR)/h
def _forcing_of_q(fields: Array, out: Array, _: slice) -> None:
    eps_curl_F, q, R, h = fields
    (q_t,) = out
    np.divide(eps_curl_F - q * R, h, out=q_t)


class Forced(Attachment):
    """Adds the sum of the `forcings` to the tendency of a shallow-water `model`."""

    def __init__(self, model: Model, forcings: list[Forcing]) -> None:
        super().__init__()
        self._model = model
        self._forcings = forcings
        self._terms = np.zeros_like(model.state)  # of the stage at hand
        self.longest_step = min(forcing.longest_step for forcing in forcings)

    def begin_step(self) -> None:
        for forcing in self._forcings:
            forcing._renew(self._model)

    # q_t += (ε∇^⊥·F − qR)/h     δ_t += ∇·F     γ_t += ∇^⊥·F − ΔR     ū_t += mean F     σ_t += ε∇^⊥·F − R
    def begin_stage(self, state: Array, stage: int) -> None:
        model = self._model
        grid = model.grid
        flow = model.stage_flow(state)
        t = model.t + STAGE_TIMES[stage] * model.dt
        F, R = vector_and_field(np.sum([force_and_source(forcing, flow, t) for forcing in self._forcings], axis=0))
        curl_F = grid.curl(F)
        terms = self._terms
        grid.pipe([model.eps * curl_F, flow.q, R, flow.h], _forcing_of_q, [terms[StateRow.Q]])
        terms[StateRow.DELTA] = grid.div(F)
        terms[StateRow.GAMMA] = curl_F + grid.K2 * R
        terms[StateRow.SIGMA] = model.eps * curl_F - R
        if grid.has_mean:
            terms[StateRow.WAVES, 0, 0] = F[:, 0, 0]

    def add(self, state: Array, rate: Array, first: int) -> None:
        rate += self._terms[:, first : first + rate.shape[1]]
