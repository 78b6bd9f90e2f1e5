"""The scheme ETDRK4 (Cox & Matthews 2002) for y_t = (L − ν) y + N(y), which is exact for the waves and the damping.

L makes waves of the frequencies ω, and ν is the rate of damping. With z = (L − ν)Δt, one step is

    a = E½ y + Q N(y)        b = E½ y + Q N(a)        c = E½ a + Q (2N(b) − N(y))
    y ← E y + F₁ N(y) + F₂ (N(a) + N(b)) + F₃ N(c)

Its six coefficients are functions of z. So each is known from two numbers a mode: its value for what stands still,
where z = −νΔt, and its value for the wave, where z = (iω − ν)Δt.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numba.extending import register_jitable

from ..runtime.kernels import C3, I1, R2, R3, Array, kernel
from . import LAST_STAGE, Stepper

# The names of the coefficients. This scheme has the first six, and `krogstad.py` also the last three.
E_HALF, E, Q, F1, F2, F3, P1, P2, R = range(9)
COEFFICIENTS = 6

_FILTERED_PHASE = 2.6
_SMALL_Z2 = 0.25  # of |z|², under which the recurrence for φ loses digits
_LEAST_FILTERED_PHASE = 0.05  # under it any filter is 1 but for rounding, which the recurrence for φ would amplify
_SERIES_OF_PHI3 = tuple(1 / math.factorial(k) for k in range(16, 2, -1))  # from its highest power down


# log_filter(phase, dt) is the logarithm of H, by which a step of dt multiplies a free wave with ωΔt = phase.
LogFilter = Callable[[Array, float], Array]


# log H = −(ωΔt/2.6)³²
def removing_fast_waves(phase: Array, dt: float) -> Array:
    """The `LogFilter` that removes the waves that a step cannot resolve, of which those near π would grow."""
    power: Array = np.clip(np.abs(phase) / _FILTERED_PHASE, 1e-3, 10.0)  # so that its 32nd power stays in range
    for _ in range(5):  # five squarings are many times quicker than ** 32
        power *= power
    return -power


def phase_that_damps(loss: Array) -> Array:
    """The ωΔt at which one step takes this small share of a free wave's amplitude."""
    phase: Array = _FILTERED_PHASE * loss ** (1 / 32)
    return phase


# φ₀ = H e^z,   φₖ₊₁ = (φₖ − 1/k!)/z
@register_jitable
def _phi(z: complex, phi0: complex, log_H: float) -> tuple[complex, complex, complex]:
    """φ₁, φ₂ and φ₃. For a small z, φ₃ comes from its Taylor series and the recurrence runs backward."""
    z2 = z.real**2 + z.imag**2
    if z2 < _SMALL_Z2:
        phi3 = 0j
        for term in _SERIES_OF_PHI3:
            phi3 = phi3 * z + term
        if log_H:  # or else the filter would move even a steady flow
            phi3 -= phi0 * math.expm1(-log_H) / z**3
        phi2 = phi3 * z + 0.5
        phi1 = phi2 * z + 1
    else:
        inverse_z = z.conjugate() * (1 / z2)
        phi1 = (phi0 - 1) * inverse_z
        phi2 = (phi1 - 1) * inverse_z
        phi3 = (phi2 - 0.5) * inverse_z
    return phi1, phi2, phi3


# E½ = √H e^(z/2)          E = E½²                 Q = ½Δt φ₁(z/2)
# F₁ = Δt(φ₁ − 3φ₂ + 4φ₃)   F₂ = 2Δt(φ₂ − 2φ₃)      F₃ = Δt(4φ₃ − φ₂)
# P₁ = Δt φ₁                P₂ = 2Δt φ₂             R = Δt φ₂(z/2)
@register_jitable
def _coefficients_at(z: complex, e_half: complex, log_H: float, dt: float) -> tuple[complex, ...]:
    e = e_half * e_half
    phi1_of_half, phi2_of_half, _ = _phi(0.5 * z, e_half, 0.5 * log_H)
    phi1, phi2, phi3 = _phi(z, e, log_H)
    q = dt / 2 * phi1_of_half
    f1 = dt * (phi1 - 3 * phi2 + 4 * phi3)
    f2 = 2 * dt * (phi2 - 2 * phi3)
    f3 = dt * (4 * phi3 - phi2)
    return e_half, e, q, f1, f2, f3, dt * phi1, 2 * dt * phi2, dt * phi2_of_half


@kernel
def _fill_coefficients(still: R3, wave: C3, names: I1, damping: R2, omega: R2, log_H: R2, dt: float) -> None:
    modes = omega.shape[1]
    for i in range(omega.shape[0]):
        for j in range(modes):
            # On the plane a column's second half mirrors its first, which saves half of the work.
            mirror = modes - j
            if mirror < j and damping[i, mirror] == damping[i, j] and omega[i, mirror] == omega[i, j]:
                for place in range(names.size):
                    still[place, i, j] = still[place, i, mirror]
                    wave[place, i, j] = wave[place, i, mirror]
                continue
            decay = -dt * damping[i, j]
            z = complex(decay, dt * omega[i, j])
            of_still = _coefficients_at(complex(decay), complex(math.exp(decay / 2)), 0.0, dt)
            of_wave = _coefficients_at(z, cmath.exp(0.5 * (z + log_H[i, j])), log_H[i, j], dt)
            for place, name in enumerate(names):
                still[place, i, j] = of_still[name].real
                wave[place, i, j] = of_wave[name]


class Coefficients:
    """Those of a step of `dt`, as [coefficient, column, mode]: for what is `still`, and for the `wave`."""

    def __init__(
        self, damping: Array, omega: Array, log_filter: LogFilter, names: Sequence[int] = range(COEFFICIENTS)
    ) -> None:
        self._names = np.array(names, np.int64)
        self.log_filter = log_filter
        self._damping = damping
        self._omega = omega
        self.still = np.zeros((len(names), *omega.shape))
        self.wave = np.zeros((len(names), *omega.shape), complex)
        self.dt = 0.0

    def set_damping(self, rates: Array) -> None:
        if rates is not self._damping:
            self._damping = rates
            self.forget()

    def forget(self) -> None:
        """Have them worked out anew for the next step."""
        self.dt = 0.0

    def set_step(self, dt: float) -> None:
        phase = self._omega * dt
        log_H = np.where(abs(phase) < _LEAST_FILTERED_PHASE, 0.0, self.log_filter(phase, dt))
        _fill_coefficients(self.still, self.wave, self._names, self._damping, self._omega, log_H, dt)
        self.dt = dt


class FunctionOfL(NamedTuple):
    """A real function f, by its values f(0) = `still` and f(iω) = `wave` for each mode of these `columns`."""

    still: Array
    wave: Array
    columns: slice


class LinearWaves(Protocol):
    """What the scheme must know of L."""

    frequencies: Array  # ω, for each mode

    def function_of_L(self, f: FunctionOfL, y: Array, out: Array, plus: Array | None = None) -> None:
        """Write f(L) y to `out`, with `plus` added if that is given. All have the columns of f, and may overlap."""


class Exponential(Stepper):
    """The scheme for any L, as the formulas have it. Its tendency is N alone. A negative step integrates backward.

    `exponential_pair.py` has a quicker form for the paper's variables.
    """

    needs: tuple[int, ...] = (E_HALF, E, Q, F1, F2, F3)

    def __init__(self, waves: LinearWaves, damping: Array, log_filter: LogFilter = removing_fast_waves) -> None:
        self._waves = waves
        self._coefficients = Coefficients(damping, waves.frequencies, log_filter, self.needs)
        self._work: Array | None = None  # three arrays like the state, from the first stage until `release`

    @property
    def trial(self) -> Array:
        assert self._work is not None
        trial: Array = self._work[0]
        return trial

    def set_damping(self, rates: Array) -> None:
        self._coefficients.set_damping(rates)

    def renew_filter(self) -> None:
        """Take note that the `log_filter` now gives other values."""
        self._coefficients.forget()

    def release(self) -> None:
        self._work = None

    def stage(self, stage: int, state: Array, rate: Array, dt: float, first: int = 0) -> None:
        coefficients = self._coefficients
        if dt != coefficients.dt:
            coefficients.set_step(dt)
        if self._work is None:
            self._work = np.empty((3, *state.shape), complex)
        columns = slice(first, first + rate.shape[1])
        self._advance(stage, state[:, columns], rate, columns)

    def _work_on(self, columns: slice) -> Array:
        """These `columns` of the three work arrays, of which the first is the trial state."""
        assert self._work is not None
        return self._work[:, :, columns]

    def _multiplier(self, columns: slice) -> Callable[..., None]:
        """A function for these `columns`, which sets out = plus + the coefficient of this `name` times the `factor`."""
        coefficients = self._coefficients

        def times(name: int, factor: Array, out: Array, plus: Array | None = None) -> None:
            place = self.needs.index(name)
            f = FunctionOfL(coefficients.still[place, columns], coefficients.wave[place, columns], columns)
            self._waves.function_of_L(f, factor, out, plus)

        return times

    def _advance(self, stage: int, y: Array, rate: Array, columns: slice) -> None:
        """The stage itself, for these `columns` of the state and of its rate."""
        trial, start_of_b, start_of_c = self._work_on(columns)
        times = self._multiplier(columns)
        if stage == 0:
            times(E_HALF, y, out=start_of_b)
            times(Q, rate, out=trial, plus=start_of_b)  # a
            np.subtract(start_of_b, trial, out=start_of_c)  # −Q N(y)
            times(E_HALF, trial, out=start_of_c, plus=start_of_c)
            times(E, y, out=y)
            times(F1, rate, out=y, plus=y)
        elif stage == 1:
            times(F2, rate, out=y, plus=y)
            times(Q, rate, out=trial, plus=start_of_b)  # b
        elif stage == LAST_STAGE:
            times(F3, rate, out=y, plus=y)
        else:
            times(F2, rate, out=y, plus=y)
            rate *= 2
            times(Q, rate, out=trial, plus=start_of_c)  # c

    def log_gain(self, phase: Array) -> Array:
        return self._coefficients.log_filter(phase, self._coefficients.dt)
