"""Prints how much the fastest-growing linear mode gains in one exponential step of the momentum form.

The ground and the sponge vary along x alone, so each wavenumber in y has a small matrix for its step. The wave speed
and the cell are 1. Each cell of the table has the gain without the mild filter of `momentum_steps.py`, and with it.
"""

import numpy as np

from glsg_mpi.models.momentum_steps import ExplicitTerms
from glsg_mpi.spectral.space import Range
from glsg_mpi.stepping.exponential import Coefficients, LogFilter

N = 48
STEPS = (1.2, 1.6, 2.5, 4, 8)
RIM = 12
X = np.arange(N)
KX = 2 * np.pi * np.r_[0 : N // 3 + 1, -(N // 3) : 0] / N
TO_GRID = np.exp(1j * np.outer(X, KX))
ONE = np.eye(len(KX))


def times(values: np.ndarray) -> np.ndarray:
    """The matrix of the filtered product with these values."""
    return TO_GRID.conj().T @ (values[:, None] * TO_GRID) / N


def gain(dt: float, f: float, ky: float, ground: np.ndarray, sponge: np.ndarray, log_filter: LogFilter) -> float:
    d_dx, d_dy, zero = np.diag(1j * KX), 1j * ky * ONE, 0 * ONE
    b, r = times(ground), times(sponge)
    L = np.block([[zero, -d_dx, -d_dy], [-d_dx, zero, f * ONE], [-d_dy, -f * ONE, zero]])
    S = np.block([[-r, d_dx @ b, d_dy @ b], [zero, -r, zero], [zero, zero, -r]])
    omega = np.sqrt(f**2 + KX**2 + ky**2)
    coefficients = Coefficients(np.zeros((1, len(KX))), omega[None], log_filter)
    coefficients.set_step(dt)

    def function_of_L(still: np.ndarray, wave: np.ndarray) -> np.ndarray:
        still, wave, of_rows = (np.tile(each.ravel(), 3)[:, None] for each in (still, wave, omega))
        return still * np.eye(len(L)) + wave.imag / of_rows * L - (wave.real - still) / of_rows**2 * (L @ L)

    E_half, E, Q, F1, F2, F3 = map(function_of_L, coefficients.still, coefficients.wave)
    stage_a = E_half + Q @ S
    stage_b = E_half + Q @ S @ stage_a
    stage_c = E_half @ stage_a + Q @ (2 * S @ stage_b - S)
    step = E + F1 @ S + F2 @ S @ (stage_a + stage_b) + F3 @ S @ stage_c
    return float(np.log(abs(np.linalg.eigvals(step)).max()))


def row(name: str, ground: np.ndarray, sponge: np.ndarray) -> None:
    explicit = ExplicitTerms(1.0, Range(1.0, 1.0), relief=abs(ground).max(), sponge_rate=sponge.max())
    cells = []
    for dt in STEPS:
        cases = [(dt, turn / dt, ky, ground, sponge) for turn in (0.01, 0.4, 1.2) for ky in (0, 0.13, 0.4, 1)]
        filters = (lambda phase, _: 0 * phase, explicit.log_filter)
        cells.append(", ".join(f"{max(gain(*case, each) for case in cases):.0e}" for each in filters))
    print("|", " | ".join([name, *cells]), "|", flush=True)


bump = np.exp((np.cos(2 * np.pi * X / N) - 1) / 0.25)
bump = (bump - bump.mean()) / (1 - bump.mean())
into_rim = np.maximum(RIM - np.minimum(X, N - X), 0)
print("|", " | ".join(["Δt", *map(str, STEPS)]), "|")
for height in (0.05, 0.2, 0.5, 0.7):
    row(f"a ridge of {height}", height * bump, 0 * X)
row("a sponge", 0 * X, 3 / RIM * np.sin(np.pi * into_rim / (2 * RIM)) ** 2)
