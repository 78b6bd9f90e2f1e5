"""The ground b and the Coriolis parameter f, for ε(u_t + u·∇u) + f u^⊥ + ∇s = 0 with the surface s = h + b."""

import math
from functools import cached_property

import numpy as np

from ..errors import ComputationError, InputError
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..spectral.helmholtz import Helmholtz, NotPositive
from ..spectral.space import Range, Space

_ROUND_OFF = 1e-14  # the tolerance of a division
_LEAST_F = 1e-9  # in model units; a smaller one is zero but for rounding
_MOST_ROSSBY_PHASE = 0.5  # ωΔt of the fastest Rossby wave
SAME_DEPTH = 0.02  # in mean depths; how near the layer's depth the mean of a ground that is a depth must be
HEIGHT_WORDS = r"height|elevation|altitude|above|positive.up"  # a ground that is called so is no depth


class Terrain:
    """The fields `b` and `f` on `grid`. `given` has those of them that were given, by their parameters' names.

    In layers, what is given is one layer's. `f` is then in every layer, and `b` in the lowest, over its depth at rest.
    """

    def __init__(self, grid: Space, b: Array | None, f: Array | None) -> None:
        """The mean of b is 0. On the plane that of f is 1, or 0 if f gives no scale.

        None is a flat bottom, or f = 1.
        """
        self.grid = grid
        self.given = {name: field for name, field in {"topography": b, "coriolis": f}.items() if field is not None}
        layers = grid.layers
        self.b = grid.zeros()
        if b is not None:
            layers.split(self.b)[-1] = b / layers.depths[-1]
        self.f = grid.plus(grid.zeros(), 1) if f is None else layers.repeated(f)
        self.b_range = grid.extremes(self.b)
        self.f_range = grid.extremes(self.f)
        if not self.b_range.greatest < 1:
            top = f"the top of {layers.name_of(layers.count - 1)}" if layers.are_given else "the surface"
            raise InputError(
                f"topography: the ground rises {self.b_range.greatest * layers.depths[-1]:.3g} mean depths above its "
                f"mean, and so reaches {top}. Check its size and its units."
            )

    def resampled(self, grid: Space) -> "Terrain":
        """The same on another `grid` of its domain."""
        given = {name: grid.horizontal.resample(field, self.grid.horizontal) for name, field in self.given.items()}
        return Terrain(grid, given.get("topography"), given.get("coriolis"))

    @property
    def f_spread(self) -> float:
        """The most by which f departs from the middle of its range."""
        return (self.f_range.greatest - self.f_range.least) / 2

    @cached_property
    def on_grid(self) -> Array:
        """The values of b and of f, stacked, as `Space.lift` gives them."""
        return self.grid.lift(np.stack([self.b, self.f]), vectors=())

    def divide(self, a: Array, h: Array) -> Array:
        """The x whose filtered product with h is `a`. Over rough ground the filtered quotient is not that."""
        x = self.grid.quotient(a, h)
        solver = Helmholtz(self.grid, a=0.0, tolerance=_ROUND_OFF)
        try:
            solver.set_coefficient(h)
        except NotPositive as error:  # whose words are of q, which here may have any sign
            raise ComputationError("the layer would dry out") from error
        solver.solve(a[None], x[None])
        return x

    # q = f + q b
    @cached_property
    def resting_q(self) -> Array:
        """The potential vorticity of the fluid at rest, whose surface is level."""
        return self.divide(self.f, self.grid.plus(-self.b, 1))

    def _slope_of_resting_q(self) -> float:
        """c|∇q| at its greatest, for the c of the fastest vertical mode."""
        return self.grid.layers.greatest_speed * self.grid.largest(self.grid.grad(self.resting_q))

    # ω = c²|K × ∇q|/(1 + εc²K²) ≤ c|∇q|/(2√ε), and over steep ground ω ≤ Δq/ε
    def longest_step(self, eps: float) -> float:
        """The limit on any model's step, from a bound on the frequency of the Rossby waves that ride on q at rest."""
        least, greatest = self.grid.extremes(self.resting_q)
        slope = self._slope_of_resting_q()
        frequency = min(slope / (2 * math.sqrt(eps)), (greatest - least) / eps)
        return _MOST_ROSSBY_PHASE / max(frequency, 1e-300)  # it is zero where q at rest is uniform

    # ω ≤ c|∇q|/(2f√ε) and ω ≤ Δq/ε
    def longest_step_on_the_sphere(self, eps: float) -> float:
        """The same for a balance model there, whose slow waves are fastest near the equator."""
        least, greatest = self.grid.extremes(self.resting_q)
        slope = self._slope_of_resting_q()
        least_f = max(self.f_range.least, _LEAST_F)
        frequency = min(slope / (2 * least_f * math.sqrt(eps)), (greatest - least) / eps)
        return max(_MOST_ROSSBY_PHASE / max(frequency, 1e-300), step_at_an_equator(slope, eps))


# ω ≤ √(βc), with β = |∇q|/ε and c = 1/√ε
def step_at_an_equator(slope: float, eps: float) -> float:
    """A step that resolves every slow wave, however small f is, where q at rest has this `slope`."""
    return _MOST_ROSSBY_PHASE / max(math.sqrt(slope / eps**1.5), 1e-300)


# f = sin φ
def planetary_f(grid: Space) -> Array:
    """The Coriolis parameter of a sphere that turns eastward."""
    return grid.pattern("sin-y")


# L_d = c√ε/f
def deformation_radii(grid: Space, eps: float, terrain: Terrain | None) -> Array:
    """That of each vertical mode. Where f has no usual value, as on the sphere, its rms stands for it."""
    has_usual_f = terrain is None or (grid.geometry.is_flat and np.min(grid.mean(terrain.f)) > 0.5)
    f = grid.rms(terrain.f) if terrain and not has_usual_f else 1.0
    return grid.layers.speeds * (math.sqrt(eps) / f if f > _LEAST_F else math.inf)


def range_of_f(terrain: Terrain | None) -> Range:
    return terrain.f_range if terrain else Range(1.0, 1.0)


def middle_f(terrain: Terrain | None) -> float:
    """f₀, the middle of the range of f."""
    least, greatest = range_of_f(terrain)
    middle = (least + greatest) / 2
    return middle if abs(middle) > _LEAST_F else 0.0


def f_vanishes(f: Range) -> bool:
    """Whether an f of this range fails to be positive throughout."""
    return not f.least > _LEAST_F


def check_has_balance(f: Range, who: str, mend: str) -> None:
    """Refuse an f of this range unless it is positive throughout. `who` needs that, and `mend` is a sentence."""
    if f_vanishes(f):
        fault = "the fluid does not rotate" if f.greatest <= _LEAST_F else "f changes sign or vanishes in this box"
        raise InputError(f"{who} needs an f of one sign, since no balance holds where f is zero, but {fault}. {mend}")


def warn_of_upside_down(grid: Space, name: str) -> None:
    """For a ground that does not say that it is a depth, and yet has the mean of one."""
    warn(
        grid.comm,
        f"topography: {name} is taken as the ground's height, though its mean is the layer's depth. If it is a depth, "
        "the ground is upside down: give it the attribute positive = down, or the name depth.",
    )
