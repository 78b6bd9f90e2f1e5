"""ETDRK4 (Cox & Matthews 2002), exact for the damping and for one oscillating pair of fields.

Fields 1 and 2 of the state obey a_t = upper·b and b_t = −lower·a. That block B squares to −ω², so
f((B − ν)Δt) = Re f(z)·I + Im f(z)/ω·B, with z = (iω − ν)Δt. The other fields have ω = 0.
"""

import cmath
import math
from functools import cached_property

import numpy as np
from numba.extending import register_jitable

from ..runtime.kernels import C3, C4, R2, R3, Array, kernel
from . import Stepper

# The rows of the coefficients: E½ = e^(z/2), E = e^z, and the weights that `_plain_stage` shows in use.
_COEFFICIENTS = 6
HALF, WHOLE, Q, F1, F2, F3 = range(_COEFFICIENTS)
_PAIR = (1, 2)  # the rows of the state that oscillate
# The Taylor series of φ₃, from its highest power down.
_SERIES = tuple(1 / math.factorial(k) for k in range(16, 2, -1))
_FILTERED_PHASE = 2.6


# log H = −(ωΔt/2.6)³². Without H, waves with ωΔt near or past π grow.
def _log_filter(phase: Array) -> Array:
    power: Array = np.clip(np.abs(phase) / _FILTERED_PHASE, 1e-3, 10.0)  # so that its 32nd power stays in range
    for _ in range(5):  # five squarings are many times quicker than ** 32
        power *= power
    return -power


def phase_that_damps(loss: Array) -> Array:
    """The ωΔt at which one step takes this small share of a free wave's amplitude."""
    phase: Array = _FILTERED_PHASE * loss ** (1 / 32)
    return phase


# φ₀ = H e^z and φₖ₊₁ = (φₖ − 1/k!)/z. That cancels for small z, where H = 1 and the series takes over.
@register_jitable
def _phi(z: complex, phi0: complex) -> tuple[complex, complex, complex]:
    size = z.real**2 + z.imag**2
    if size < 0.25:
        phi3 = 0j
        for term in _SERIES:
            phi3 = phi3 * z + term
        return (phi3 * z + 0.5) * z + 1, phi3 * z + 0.5, phi3
    inverse = z.conjugate() * (1 / size)
    phi1 = (phi0 - 1) * inverse
    phi2 = (phi1 - 1) * inverse
    return phi1, phi2, (phi2 - 0.5) * inverse


@register_jitable
def _weights(z: complex, half: complex, dt: float) -> tuple[complex, ...]:
    """In the order of HALF to F3, from `half` = √H e^(z/2)."""
    phi1, phi2, phi3 = _phi(z, half * half)
    first, last = phi1 - 3 * phi2 + 4 * phi3, 4 * phi3 - phi2
    return half, half * half, dt / 2 * _phi(z * 0.5, half)[0], dt * first, 2 * dt * (phi2 - 2 * phi3), dt * last


@kernel
def _coefficients(plain: R3, wave: C3, damping: R2, omega: R2, log_filter: R2, dt: float) -> None:
    for i in range(omega.shape[0]):
        for j in range(omega.shape[1]):
            if j > -j % omega.shape[1] and damping[i, j] == damping[i, -j] and omega[i, j] == omega[i, -j]:
                for k in range(6):  # the mirror image in ky
                    plain[k, i, j], wave[k, i, j] = plain[k, i, -j], wave[k, i, -j]
                continue
            z = complex(-dt * damping[i, j], dt * omega[i, j])
            still = _weights(complex(z.real), complex(math.exp(z.real / 2)), dt)
            moving = _weights(z, cmath.exp((z + log_filter[i, j]) * 0.5), dt)
            for k in range(6):
                plain[k, i, j], wave[k, i, j] = still[k].real, complex(moving[k].real, moving[k].imag / omega[i, j])


# f(L) x for the pair x = (a, b), where `wave` holds Re f + i Im f/ω
@register_jitable(inline="always")
def _pair(wave: complex, a: complex, b: complex, upper: float, lower: float) -> tuple[complex, complex]:
    same, up, down = wave.real, wave.imag * upper, wave.imag * lower
    return (
        complex(same * a.real + up * b.real, same * a.imag + up * b.imag),
        complex(same * b.real - down * a.real, same * b.imag - down * a.imag),
    )


# a = E½ y + Q N(y)     b = E½ y + Q N(a)     c = E½ a + Q (2N(b) − N(y))
# y ← E y + F1 N(y) + F2 (N(a) + N(b)) + F3 N(c)
# `trial` is a, b and c in turn. `later` keeps E½ y for b, and `spare` keeps E½ a − Q N(y) for c.
@kernel
def _plain_stage(stage: int, state: C3, rate: C3, work: C4, row: int, f: R3, first: int) -> None:
    y, N = state[row], rate[row]
    trial, later, spare = work[0, row], work[1, row], work[2, row]
    for c in range(rate.shape[1]):
        i = first + c
        if stage == 0:
            for j in range(y.shape[1]):
                later[i, j], push = f[HALF, i, j] * y[i, j], f[Q, i, j] * N[c, j]
                trial[i, j] = later[i, j] + push
                spare[i, j] = f[HALF, i, j] * trial[i, j] - push
                y[i, j] = f[WHOLE, i, j] * y[i, j] + f[F1, i, j] * N[c, j]
        elif stage < 3:
            base = later if stage == 1 else spare
            for j in range(y.shape[1]):
                trial[i, j] = base[i, j] + stage * f[Q, i, j] * N[c, j]
                y[i, j] += f[F2, i, j] * N[c, j]
        else:
            for j in range(y.shape[1]):
                y[i, j] += f[F3, i, j] * N[c, j]


# The same for the pair. N is the tendency less `block` times B.
@kernel
def _wave_stage(
    stage: int, y: C3, rate: C3, work: C4, f: C3, upper: float, lower: R2, block: float, first: int
) -> None:
    trial, later, spare = work[0], work[1], work[2]
    at, base = trial if stage else y, later if stage == 1 else spare
    for c in range(rate.shape[1]):
        i = first + c
        for j in range(y.shape[2]):
            low = lower[i, j]
            Na, Nb = rate[1, c, j] - block * upper * at[2, i, j], rate[2, c, j] + block * low * at[1, i, j]
            a, b = y[1, i, j], y[2, i, j]
            if stage == 0:
                half_a, half_b = _pair(f[HALF, i, j], a, b, upper, low)
                push_a, push_b = _pair(f[Q, i, j], Na, Nb, upper, low)
                next_a, next_b = _pair(f[HALF, i, j], half_a + push_a, half_b + push_b, upper, low)
                later[1, i, j], trial[1, i, j], spare[1, i, j] = half_a, half_a + push_a, next_a - push_a
                later[2, i, j], trial[2, i, j], spare[2, i, j] = half_b, half_b + push_b, next_b - push_b
                a, b = _pair(f[WHOLE, i, j], a, b, upper, low)
            elif stage < 3:
                push_a, push_b = _pair(f[Q, i, j], Na, Nb, upper, low)
                trial[1, i, j], trial[2, i, j] = base[1, i, j] + stage * push_a, base[2, i, j] + stage * push_b
            gain_a, gain_b = _pair(f[F1 + (stage + 1) // 2, i, j], Na, Nb, upper, low)
            y[1, i, j], y[2, i, j] = a + gain_a, b + gain_b


class Exponential(Stepper):
    """Steps a stack of so many `fields`, with the rates of `damping` and the block of `upper` and `lower` exact.

    If `whole`, the tendency that it is given includes the block's terms. A negative step integrates backward.
    """

    def __init__(self, fields: int, damping: Array, upper: float, lower: Array, *, whole: bool = True) -> None:
        self._damping = damping
        self._upper = upper
        self._lower = lower
        self._block_in_tendency = 1.0 if whole else 0.0  # how much of it `_wave_stage` must take out again
        self._plain_rows = [row for row in range(fields) if row not in _PAIR]
        self._shape = (fields, *damping.shape)
        # The coefficients of the plain rows and of the pair, and the step that they were made for.
        self._plain = np.zeros((_COEFFICIENTS, *damping.shape))
        self._wave = np.zeros((_COEFFICIENTS, *damping.shape), complex)
        self._dt = 0.0

    @cached_property
    def _work(self) -> Array:
        """Three arrays like the state. They are made when they are needed, and kept until `release`."""
        return np.empty((3, *self._shape), complex)

    @property
    def trial(self) -> Array:
        trial: Array = self._work[0]
        return trial

    def release(self) -> None:
        vars(self).pop("_work", None)

    def _set_step(self, dt: float) -> None:
        omega = np.sqrt(self._upper * self._lower)
        _coefficients(self._plain, self._wave, self._damping, omega, _log_filter(omega * dt), dt)
        self._dt = dt

    def stage(self, stage: int, state: Array, rate: Array, dt: float, first: int = 0) -> None:
        if dt != self._dt:
            self._set_step(dt)
        work = self._work
        _wave_stage(stage, state, rate, work, self._wave, self._upper, self._lower, self._block_in_tendency, first)
        for row in self._plain_rows:
            _plain_stage(stage, state, rate, work, row, self._plain, first)

    def log_gain(self, phase: Array) -> Array:
        return _log_filter(phase)
