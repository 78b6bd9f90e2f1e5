"""The Gaussian latitudes, and the associated Legendre functions P_l^m on them.

A field is Σ a_lm P_l^m(sin φ) e^{imλ} over the degrees l and the orders |m| ≤ l. The P have the mean square 1, so a_00
is the field's mean.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ...runtime.kernels import R1, R2, Array, kernel

_HEADROOM = 2.0**900  # the recurrence runs on this times P, since cos^m φ would underflow past the degree 1,900


class Latitudes(NamedTuple):
    """Gaussian latitudes from the south, with their weights in a mean, which add up to 1."""

    sines: Array
    weights: Array

    @property
    def cosines(self) -> Array:
        return np.sqrt((1 - self.sines) * (1 + self.sines))

    @property
    def degrees(self) -> Array:
        return np.degrees(np.arcsin(self.sines))

    def northern(self) -> "Latitudes":
        """Those from the equator on. One that lies on it belongs to both halves, and so has half its weight."""
        count = len(self.sines)
        weights = self.weights[count // 2 :].copy()
        if count % 2:
            weights[0] /= 2
        return Latitudes(self.sines[count // 2 :], weights)


# w = 2/((1 − μ²) P′²), where P = 0 is the Legendre polynomial of the degree n and (1 − μ²) P′ = n (P_{n−1} − μP)
@functools.cache
def gaussian_latitudes(count: int) -> Latitudes:
    """So many of them. They average every polynomial in sin φ of a degree under 2·count exactly."""
    from scipy import special  # only now, since it is slow to load

    sines, _ = special.roots_legendre(count)  # whose own weights lose up to five digits near the poles
    slopes = special.eval_legendre(count - 1, sines) - sines * special.eval_legendre(count, sines)
    weights = (1 - sines) * (1 + sines) / slopes**2
    weights = weights + weights[::-1]
    return Latitudes(sines, weights / weights.sum())


# ε_l = √((l² − m²)/(4l² − 1)), with which sin φ P_l = ε_{l+1} P_{l+1} + ε_l P_{l−1}
@register_jitable(inline="always")
def coupling(degree: Any, order: int) -> Any:
    """For one degree, or for an array of them."""
    return np.sqrt((degree**2 - order**2) / np.abs(4 * degree**2 - 1))


# P_{l+1} = (sin φ P_l − ε_l P_{l−1})/ε_{l+1}
@kernel
def _fill_legendre(out: R2, order: int, sines: R1, first: R1) -> None:
    now = first.copy()
    before = np.zeros(sines.size)
    for row in range(out.shape[0]):
        lower = coupling(order + row, order)
        over_upper = 1 / coupling(order + row + 1, order)
        for j in range(sines.size):
            out[row, j] = now[j]
            before[j], now[j] = now[j], (sines[j] * now[j] - lower * before[j]) * over_upper


# P_m^m = √(Π (2k + 1)/(2k)) cos^m φ, over k = 1 … m
def legendre_functions(order: int, top: int, sines: Array, cosines: Array) -> Array:
    """P_l^m of this `order` for l = m … `top`, as [degree, latitude]."""
    scaled = np.empty((top - order + 1, len(sines)))
    size = math.sqrt(np.prod(1 + 0.5 / np.arange(1, order + 1)))
    half_power = cosines ** (order / 2)
    _fill_legendre(scaled, order, np.array(sines, float), size * _HEADROOM * half_power * half_power)
    return scaled / _HEADROOM
