"""How long a step the momentum form may take, and the filter that keeps its long steps stable.

The schemes `exponential` and `slow` take L exactly, and what a varying f, a varying depth and a sponge add to it
explicitly. Those terms would let waves grow whose ωΔt is near a multiple of π. The depth varies with the ground, and
with the flow's own height. tools/trials/resonances.py checks the numbers for it and for the sponge.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..equations.terrain import Terrain, range_of_f
from ..equations.waves import frequency
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..spectral.space import Range
from ..stepping.limits import Extremes, advective_step, rounded_down, rounded_up
from .shallow_water import EXPONENTIAL_PHASE, RK4_MOST_PHASE

_EXPLICIT_CORIOLIS_PHASE = 0.3  # f′Δt/ε
_HIGH_GROUND = 0.22  # in mean depths. Over higher ground, a long step lets the Rossby waves grow slowly
_STEEP_GROUND = 0.5  # over which no filter holds the gravity waves, so the step must resolve them all
_ENDLESS = 1e100  # crossings of a cell in a step, for a fluid at rest
_RUNGS_TO_HALF_A_STEP = 16  # each new length of an exponential step needs new coefficients
_RUNGS_TO_TWICE_THE_UNEVENNESS = 2  # and so does each new filter


def _switch(y: Array, power: int) -> Array:
    raised: Array = np.clip(y, 1e-3, 1e3) ** power  # which so stays in range
    return raised / (1 + raised)


@dataclass(frozen=True)
class ExplicitTerms:
    """The sizes of the linear terms that L lacks."""

    eps: float
    f: Range
    relief: float = 0.0  # max|b|
    step_for_rossby_waves: float = math.inf  # of the ground
    sponge_rate: float = 0.0  # the greatest
    unevenness: float = 0.0  # max|h − 1| of the flow
    is_on_sphere: bool = False
    wave_speed: float = 1.0  # the c of the fastest vertical mode

    @classmethod
    def of(cls, terrain: Terrain | None, eps: float, wave_speed: float = 1.0) -> "ExplicitTerms":
        is_on_sphere = terrain is not None and not terrain.grid.geometry.is_flat
        flat = cls(eps, range_of_f(terrain), is_on_sphere=is_on_sphere, wave_speed=wave_speed)
        if terrain is None or "topography" not in terrain.given:
            return flat
        relief = max(-terrain.b_range.least, terrain.b_range.greatest)
        return replace(flat, relief=relief, step_for_rossby_waves=terrain.longest_step(eps))

    def following(self, extremes: Extremes) -> "ExplicitTerms":
        """The terms in a flow with these `extremes`."""
        unevenness = max(1 - extremes.least_h, extremes.greatest_h - 1, 0.0)
        return replace(self, unevenness=rounded_up(unevenness, _RUNGS_TO_TWICE_THE_UNEVENNESS))

    @property
    def f_spread(self) -> float:
        """f′ = max|f − f₀|"""
        return (self.f.greatest - self.f.least) / 2

    # log H = −0.05 (f′Δt/ε)² s₈(x/2) − (½ max|b| + 0.03 (rΔt)²) s₁₂(x/2.4) − ¼ a x s₃₂(x√(1 + a)/3),
    # with x = ωΔt, the unevenness a, and the switch sₚ(y) = yᵖ/(1 + yᵖ). The sphere adds −0.0004 a³ min(x, 2.2)⁶.
    def log_filter(self, phase: Array, dt: float) -> Array:
        """A mild `LogFilter`, which is 0 for linear waves on a flat f-plane with no sponge."""
        x = np.abs(phase)
        for_f = 0.05 * (self.f_spread * dt / self.eps) ** 2
        for_the_rest = self.relief / 2 + 0.03 * (self.sponge_rate * dt) ** 2
        # Every flow has this term, so it sets in sharply, just before the waves in the deepest water resonate.
        in_the_deepest_water = x * math.sqrt(1 + self.unevenness)
        log_H: Array = -self.unevenness * x / 4 * _switch(in_the_deepest_water / 3, 32)
        if for_f:
            log_H -= for_f * _switch(x / 2, 8)
        if for_the_rest:
            log_H -= for_the_rest * _switch(x / 2.4, 12)
        if self.is_on_sphere:  # where a wave may stay in deep, moving water for good, and then gains a little
            log_H -= 4e-4 * self.unevenness**3 * np.minimum(x, 2.2) ** 6
        return log_H

    # Δt ≤ 1.2ε/|f₀| and Δt ≤ 0.3ε/f′
    def step_for_rotation(self) -> float:
        f0 = self.f.greatest - self.f_spread
        turning = max(abs(f0) / EXPONENTIAL_PHASE, self.f_spread / _EXPLICIT_CORIOLIS_PHASE)
        return self.eps / turning if turning else math.inf

    def step_over_the_ground(self, resolving_step: float) -> float:
        """The limit for a scheme that takes L exactly. It need not be under the step that resolves every wave."""
        if self.relief > _STEEP_GROUND:
            return resolving_step
        shortened = self.step_for_rossby_waves / max(1.0, (self.relief / _HIGH_GROUND) ** 2)
        return max(resolving_step, shortened)


# rk4: Δt ≤ Δx√ε/c, and (ω + K max|u|) Δt ≤ 2.6 for the fastest kept wave.   slow: no limit for the rotation.
def momentum_form_step(
    config: Config, spacing: float, largest_K2: float, extremes: Extremes, explicit: ExplicitTerms
) -> float:
    """The longest step that the scheme allows, on a grid of this `spacing` whose finest mode has `largest_K2`."""
    crossing = spacing * math.sqrt(config.eps) / explicit.wave_speed  # in which the fastest wave crosses a cell
    greatest_f = max(-explicit.f.least, explicit.f.greatest)
    fastest = float(frequency(extremes.greatest_h * explicit.wave_speed**2 * largest_K2, config.eps, greatest_f))
    resolving_step = RK4_MOST_PHASE / (fastest + extremes.speed * math.sqrt(largest_K2))
    advective = advective_step(spacing, extremes)
    if config.scheme == "rk4":
        return min(advective, crossing, resolving_step)

    of_the_flow = min(advective, explicit.step_over_the_ground(resolving_step), _ENDLESS * crossing)
    step = crossing * rounded_down(of_the_flow / crossing, _RUNGS_TO_HALF_A_STEP)
    return step if config.scheme == "slow" else min(step, explicit.step_for_rotation())
