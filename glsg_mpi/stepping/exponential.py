"""ETDRK4 (Cox & Matthews 2002), exact for the damping and for one oscillating pair of fields.

Fields 1 and 2 of the state obey a_t = upper·b and b_t = −lower·a. That block B squares to −ω², so
f((B − ν)Δt) = Re f(z)·I + Im f(z)/ω·B, with z = (iω − ν)Δt. The other fields have ω = 0.
"""

import math

import numpy as np

from ..runtime.kernels import C2, C3, R2, Array, kernel
from . import Tendency

HALF, WHOLE, Q, F1, F2, F3 = range(6)


# log H = −(ωΔt/2.6)³². Without H, waves with ωΔt near or past π grow.
def _log_filter(phase: Array) -> Array:
    return -(np.minimum(np.abs(phase) / 2.6, 10.0) ** 32)


# φ₀ = H e^z and φₖ₊₁ = (φₖ − 1/k!)/z. That cancels for small z, where H = 1 and the series takes over.
def _phi(z: Array, log_filter: Array | float) -> list[Array]:
    small = np.abs(z) < 0.5
    phi = [np.exp(z + log_filter)]
    for k in range(3):
        phi.append((phi[k] - 1 / math.factorial(k)) / np.where(small, 1, z))
    near = z[small]
    series = np.zeros_like(near)
    for k in range(16, 0, -1):
        series = series * near + 1 / math.factorial(k)
        if k <= 3:
            phi[k][small] = series
    return phi


def _coefficients(out: Array, z: Array, log_filter: Array | float, dt: float) -> None:
    half, phi_half, _, _ = _phi(z / 2, log_filter / 2)
    out[HALF], out[Q] = half, dt / 2 * phi_half
    out[WHOLE], phi1, phi2, phi3 = _phi(z, log_filter)
    out[F1] = dt * (phi1 - 3 * phi2 + 4 * phi3)
    out[F2] = 2 * dt * (phi2 - 2 * phi3)
    out[F3] = dt * (4 * phi3 - phi2)


# out = base + f(L) x, where `wave` holds Re f + i Im f/ω, and `plain` holds f at ω = 0. keep = 0 drops `base`.
@kernel
def _add(out: C3, base: C3, keep: float, x: C3, plain: R2, wave: C2, upper: float, lower: R2) -> None:
    for i in range(x.shape[1]):
        for f in range(x.shape[0]):
            if f != 1 and f != 2:
                for j in range(x.shape[2]):
                    out[f, i, j] = keep * base[f, i, j] + plain[i, j] * x[f, i, j]
        for j in range(x.shape[2]):
            a, b, same, other = x[1, i, j], x[2, i, j], wave[i, j].real, wave[i, j].imag
            out[1, i, j] = keep * base[1, i, j] + same * a + other * upper * b
            out[2, i, j] = keep * base[2, i, j] + same * b - other * lower[i, j] * a


# N = tendency − B y
@kernel
def _remove_block(rate: C3, y: C3, upper: float, lower: R2) -> None:
    for i in range(y.shape[1]):
        for j in range(y.shape[2]):
            rate[1, i, j] -= upper * y[2, i, j]
            rate[2, i, j] += lower[i, j] * y[1, i, j]


class Exponential:
    """The tendency includes the block if it is `whole`. A negative step integrates backward."""

    def __init__(self, fields: int, damping: Array, upper: float, lower: Array, *, whole: bool = True) -> None:
        self._damping, self._upper, self._lower = damping, upper, lower
        self._remove_block = _remove_block if whole else lambda *_: None
        self._plain = np.zeros((6, *damping.shape))
        self._wave = np.zeros((6, *damping.shape), complex)
        self._a, self._trial, self._rate = np.zeros((3, fields, *damping.shape), complex)
        self._dt = 0.0

    def _set_step(self, dt: float) -> None:
        for i in range(0, len(self._damping), 64):  # in parts, to keep the temporaries small
            part = slice(i, i + 64)
            omega, decay = np.sqrt(self._upper * self._lower[part]), -dt * self._damping[part]
            _coefficients(self._plain[:, part], decay, 0.0, dt)
            _coefficients(self._wave[:, part], decay + 1j * omega * dt, _log_filter(omega * dt), dt)
            self._wave[:, part].imag /= omega
        self._dt = dt

    # a = E½ y + Q N(y)     b = E½ y + Q N(a)     c = E½ a + Q (2N(b) − N(y))
    # y ← E y + F1 N(y) + F2 (N(a) + N(b)) + F3 N(c)
    def step(self, state: Array, rate: Array, dt: float, tendency: Tendency) -> None:
        if dt != self._dt:
            self._set_step(dt)
        y, first, a, trial, N = state, rate, self._a, self._trial, self._rate
        block = self._upper, self._lower

        def add(out: Array, base: Array | None, which: int, x: Array) -> None:
            keep, base = (0.0, x) if base is None else (1.0, base)
            _add(out, base, keep, x, self._plain[which], self._wave[which], *block)

        def evaluate(at: Array, stage: int, weight: int) -> None:
            tendency(at, N, stage)
            self._remove_block(N, at, *block)
            add(y, y, weight, N)

        self._remove_block(first, y, *block)
        add(trial, None, HALF, y)
        add(a, trial, Q, first)
        add(y, None, WHOLE, y)
        add(y, y, F1, first)
        evaluate(a, 1, F2)
        add(trial, trial, Q, N)
        evaluate(trial, 2, F2)
        N *= 2
        N -= first
        add(trial, None, HALF, a)
        add(trial, trial, Q, N)
        evaluate(trial, 3, F3)

    def log_gain(self, phase: Array) -> Array:
        return _log_filter(phase)
