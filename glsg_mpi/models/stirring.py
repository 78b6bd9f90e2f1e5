"""Random stirring of shallow water."""

import math
from dataclasses import replace

import numpy as np

from ..equations.waves import frequency
from ..errors import InputError
from ..parameters.config import Config
from ..parameters.constants import DEFAULT_K0
from ..runtime.kernels import Array
from ..spectral.geometry import Geometry
from ..spectral.space import Range, Space
from .linear_forcing import LinearForcing
from .shallow_water import ShallowWater

_ROUNDING = 1e-9  # of a wavenumber, so that a mode on the edge of the ring is in it
_SEEDS_A_GENERATION = 2_654_435_761  # odd, so that no generation comes round again, and far from any usual seed
_REACH_OF_THE_WAVES = 3  # in wavenumbers of the ring
_PHASE_OF_THE_WAVES = 1.8  # ωΔt of the fastest of them


def _ring(config: Config) -> Range:
    middle = config.stirring_k or config.k0 or DEFAULT_K0
    width = config.stirring_width or 1.0
    return Range(middle - width, middle + width)


def ring_of(config: Config, geometry: Geometry) -> Range:
    """The least and the greatest wavenumber that is stirred. Raises InputError if the `geometry` lacks some."""
    ring = _ring(config)
    if ring.greatest > geometry.resolved_wavenumber:
        edge = "n/3" if geometry.is_flat else "the truncation"
        raise InputError(
            f"the ring of the stirring reaches k = {ring.greatest:g}, and so passes {edge}, the last wavenumber that "
            "the grid keeps. Raise --n, or lower --stirring-k."
        )
    return ring


def longest_stirred_step(config: Config, geometry: Geometry) -> float:
    """The longest step that the stirring allows on this `geometry`."""
    assert config.stirring
    nx, _ = geometry.n
    spacing = geometry.spacing
    # One step's kick, of speed √(2PΔt/ε), must itself obey the limit of advection.
    of_the_kick = math.pow(0.02 * spacing**2 * config.eps / config.stirring, 1 / 3)
    makes_few_waves = config.stir != "velocity" or not (config.has_slow_time or config.beta or config.coriolis)
    if config.scheme != "exponential" or (config.form == "momentum" and makes_few_waves):
        return of_the_kick

    # The step would follow the waves that the stirring makes anyway. But the force depends on the steps, so the runs of
    # a convergence study feel the same one only if a limit that does not depend on the flow comes first.
    finest_K = 2 * math.pi / (3 * spacing) * (config.step_n or nx) / nx
    reached_K = _REACH_OF_THE_WAVES * _ring(config).greatest / (config.k0 or DEFAULT_K0)
    fastest = float(frequency(min(reached_K, finest_K) ** 2, config.eps, config.usual_f))
    return min(of_the_kick, _PHASE_OF_THE_WAVES / fastest)


class Stirring(LinearForcing):
    """A random force on a ring of wavenumbers, which puts in energy at a steady rate P.

    F = ∇^⊥ψ, and if it is balanced R is the height whose pressure is ψ. ψ is new at each step, and depends on
    `_seed_of_step`.
    """

    def __init__(self, grid: Space, config: Config) -> None:
        self._grid = grid
        self._power = config.stirring or 0.0
        self._R_over_psi = 0.0 if config.stir == "velocity" else 1.0
        config = replace(config, k0=grid.k0)
        least, greatest = ring_of(config, grid.geometry)
        k = grid.wavenumbers()
        # The indices of this rank's modes in the ring. They are few, so ψ is worked out for them alone.
        is_in_ring = (least - _ROUNDING <= k) & (k <= greatest + _ROUNDING) & (k > 0) & grid.keep
        self._ring = np.nonzero(grid.layers.only_in(config.stirred_layers or [1], is_in_ring))
        columns, _ = self._ring
        self._multiplicity = grid.multiplicity[columns]
        (modes_in_ring,) = grid.sums(columns.size)
        if modes_in_ring == 0:
            raise InputError(
                f"the ring of the stirring, k = {least:g} to {greatest:g}, holds no modes. Raise --stirring-width."
            )
        self.psi: Array = grid.zeros()
        self.longest_step = longest_stirred_step(config, grid.geometry)

    def _own_inner(self, a: Array, b: Array) -> float:
        """This rank's part of mean(ab), for two fields that are given on the ring."""
        return float(self._multiplicity @ (a * b.conj()).real)

    # A step adds the energy Δt mean(gψ) + ½Δt² mean(εK²ψ² + ψR). ψ makes the first term 0, and the second PΔt.
    def renew(self, model: ShallowWater) -> None:
        grid = self._grid
        ring = self._ring
        height_for = grid.layers.height_for
        seed = _seed_of_step(model.config, model.steps)
        psi = np.exp(1j * grid.random_phases(seed, ring))

        m, bernoulli = model.energy_gradient()
        g = self._R_over_psi * height_for(bernoulli)[ring] - model.eps * grid.curl(m)[ring]
        g_psi, g_g = grid.sums([self._own_inner(g, psi), self._own_inner(g, g)])
        floor = 1e-6 * self._power * model.dt  # for a fluid at rest, where g = 0
        psi -= g * (g_psi / (g_g + floor))

        self.psi[ring] = psi
        R = self._R_over_psi * height_for(self.psi)[ring]
        (size,) = grid.sums(self._own_inner(psi, model.eps * grid.K2[ring] * psi + R))
        self.psi[ring] = psi * math.sqrt(2 * self._power / (model.dt * size))
        self.supply = height_for(self.psi) if self._R_over_psi else None


def _seed_of_step(config: Config, step: int) -> int:
    """A 64-bit seed for one step's phases. The step has the low 30 bits, and the offset makes it unlike a start's."""
    seed = config.seed + 2**33 + config.stirring_generation * _SEEDS_A_GENERATION
    return (seed * 2**30 + step) % 2**64
