"""The scheme of `exponential.py` in fused kernels, for a state in which only one pair of fields makes waves.

The pair (α, β) is in the rows 1 and 2, and obeys α_t = upper·β and β_t = −lower·α. The other rows stand still. Each
kernel is one branch of `Exponential.stage`, first for the still rows and then for the pair. Its `rate` has only the
columns from `first` on.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..runtime.kernels import C3, I1, R2, R3, Array, kernel
from . import LAST_STAGE, Stepper
from .exponential import Coefficients, removing_fast_waves

# The places in `Coefficients`. They are not imported, since a compiled kernel is renewed only if its own file changes.
E_HALF, E, Q, F1, F2, F3 = range(6)
_ALPHA = 1
_BETA = 2
_Pair = tuple[complex, complex]


# L² = −ω² on the pair, so f(L) = Re f(iω) + (Im f(iω)/ω) L
@register_jitable(inline="always")
def _times(f: complex, pair: _Pair, upper: float, lower: float) -> _Pair:
    """A coefficient times the `pair`. `f` is Re f(iω) + i Im f(iω)/ω."""
    alpha, beta = pair
    return _mixed(f.real, alpha, f.imag * upper, beta), _mixed(f.real, beta, -f.imag * lower, alpha)


@register_jitable(inline="always")
def _mixed(a: float, x: complex, b: float, y: complex) -> complex:
    """ax + by. Written as that, the real factors would be multiplied as complex numbers."""
    return complex(a * x.real + b * y.real, a * x.imag + b * y.imag)


@register_jitable(inline="always")
def _plus(pair: _Pair, factor: float, other: _Pair) -> _Pair:
    """pair + factor·other"""
    return _mixed(1.0, pair[0], factor, other[0]), _mixed(1.0, pair[1], factor, other[1])


# N = rate − L y
@kernel
def _take_out_L(rate: C3, first: int, y: C3, upper: float, lower: R2) -> None:
    for c in range(rate.shape[1]):
        i = first + c
        for j in range(rate.shape[2]):
            rate[_ALPHA, c, j] = _mixed(1.0, rate[_ALPHA, c, j], -upper, y[_BETA, i, j])
            rate[_BETA, c, j] = _mixed(1.0, rate[_BETA, c, j], lower[i, j], y[_ALPHA, i, j])


# a = E½ y + Q N(y),   y ← E y + F₁ N(y)
@kernel
def _first_stage(
    y: C3, rate: C3, first: int, a: C3, start_of_b: C3, start_of_c: C3,
    still_rows: I1, still: R3, wave: C3, upper: float, lower: R2,
) -> None:  # fmt: skip
    for c in range(rate.shape[1]):
        i = first + c
        for row in still_rows:
            for j in range(rate.shape[2]):
                push = still[Q, i, j] * rate[row, c, j]
                start_of_b[row, i, j] = still[E_HALF, i, j] * y[row, i, j]
                a[row, i, j] = start_of_b[row, i, j] + push
                start_of_c[row, i, j] = still[E_HALF, i, j] * a[row, i, j] - push
                y[row, i, j] = _mixed(still[E, i, j], y[row, i, j], still[F1, i, j], rate[row, c, j])

        for j in range(rate.shape[2]):
            pair = y[_ALPHA, i, j], y[_BETA, i, j]
            N = rate[_ALPHA, c, j], rate[_BETA, c, j]
            pair_push = _times(wave[Q, i, j], N, upper, lower[i, j])
            half_turned = _times(wave[E_HALF, i, j], pair, upper, lower[i, j])
            pair_a = _plus(half_turned, 1.0, pair_push)
            a_half_turned = _times(wave[E_HALF, i, j], pair_a, upper, lower[i, j])
            turned = _times(wave[E, i, j], pair, upper, lower[i, j])
            gain = _times(wave[F1, i, j], N, upper, lower[i, j])
            start_of_b[_ALPHA, i, j], start_of_b[_BETA, i, j] = half_turned
            a[_ALPHA, i, j], a[_BETA, i, j] = pair_a
            start_of_c[_ALPHA, i, j], start_of_c[_BETA, i, j] = _plus(a_half_turned, -1.0, pair_push)
            y[_ALPHA, i, j], y[_BETA, i, j] = _plus(turned, 1.0, gain)


# trial = start + pushes·Q N,   y ← y + F₂ N
@kernel
def _middle_stage(
    y: C3, rate: C3, first: int, trial: C3, start: C3, pushes: float,
    still_rows: I1, still: R3, wave: C3, upper: float, lower: R2,
) -> None:  # fmt: skip
    for c in range(rate.shape[1]):
        i = first + c
        for row in still_rows:
            for j in range(rate.shape[2]):
                trial[row, i, j] = _mixed(1.0, start[row, i, j], pushes * still[Q, i, j], rate[row, c, j])
                y[row, i, j] = _mixed(1.0, y[row, i, j], still[F2, i, j], rate[row, c, j])

        for j in range(rate.shape[2]):
            pair = y[_ALPHA, i, j], y[_BETA, i, j]
            pair_start = start[_ALPHA, i, j], start[_BETA, i, j]
            N = rate[_ALPHA, c, j], rate[_BETA, c, j]
            push = _times(wave[Q, i, j], N, upper, lower[i, j])
            gain = _times(wave[F2, i, j], N, upper, lower[i, j])
            trial[_ALPHA, i, j], trial[_BETA, i, j] = _plus(pair_start, pushes, push)
            y[_ALPHA, i, j], y[_BETA, i, j] = _plus(pair, 1.0, gain)


# y ← y + F₃ N(c)
@kernel
def _last_stage(y: C3, rate: C3, first: int, still_rows: I1, still: R3, wave: C3, upper: float, lower: R2) -> None:
    for c in range(rate.shape[1]):
        i = first + c
        for row in still_rows:
            for j in range(rate.shape[2]):
                y[row, i, j] = _mixed(1.0, y[row, i, j], still[F3, i, j], rate[row, c, j])

        for j in range(rate.shape[2]):
            pair = y[_ALPHA, i, j], y[_BETA, i, j]
            N = rate[_ALPHA, c, j], rate[_BETA, c, j]
            gain = _times(wave[F3, i, j], N, upper, lower[i, j])
            y[_ALPHA, i, j], y[_BETA, i, j] = _plus(pair, 1.0, gain)


class _Work(NamedTuple):
    """Three arrays like the state."""

    trial: Array  # a, b and c in turn
    start_of_b: Array  # E½ y
    start_of_c: Array  # E½ a − Q N(y)


class ExponentialPair(Stepper):
    """Steps a stack of so many `fields`. `damping` and `lower` have a value for each mode.

    If `whole`, the tendency that it is given has the terms of L too. A negative step integrates backward.
    """

    def __init__(self, fields: int, damping: Array, upper: float, lower: Array, *, whole: bool = True) -> None:
        self._upper = upper
        self._lower = lower
        self._is_whole = whole
        self._still_rows = np.setdiff1d(np.arange(fields, dtype=np.int64), [_ALPHA, _BETA])
        self._shape = (fields, *damping.shape)
        self._omega = np.sqrt(upper * lower)
        self._coefficients = Coefficients(damping, self._omega, removing_fast_waves)

    @cached_property
    def _work(self) -> _Work:
        """They are made when they are needed, and kept until `release`."""
        return _Work(*np.empty((3, *self._shape), complex))

    @property
    def trial(self) -> Array:
        return self._work.trial

    def set_damping(self, rates: Array) -> None:
        self._coefficients.set_damping(rates)

    def release(self) -> None:
        vars(self).pop("_work", None)

    def stage(self, stage: int, state: Array, rate: Array, dt: float, first: int = 0) -> None:
        coefficients = self._coefficients
        if dt != coefficients.dt:
            coefficients.set_step(dt)
            coefficients.wave.imag /= self._omega  # as `_times` takes them
        trial, start_of_b, start_of_c = self._work
        if self._is_whole:
            _take_out_L(rate, first, state if stage == 0 else trial, self._upper, self._lower)

        scheme = (self._still_rows, coefficients.still, coefficients.wave, self._upper, self._lower)
        if stage == 0:
            _first_stage(state, rate, first, trial, start_of_b, start_of_c, *scheme)
        elif stage == LAST_STAGE:
            _last_stage(state, rate, first, *scheme)
        elif stage == 1:
            _middle_stage(state, rate, first, trial, start_of_b, 1.0, *scheme)
        else:
            _middle_stage(state, rate, first, trial, start_of_c, 2.0, *scheme)

    def log_gain(self, phase: Array) -> Array:
        return removing_fast_waves(phase, self._coefficients.dt)
