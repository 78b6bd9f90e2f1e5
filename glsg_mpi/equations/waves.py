"""The split of a flow into linear potential vorticity and waves, and the account of what a step does to waves.

A flow is three fields: σ = εζ − h, δ and γ. The means of δ and γ are zero, so their k = 0 places hold the mean
flow (ū, v̄), which obeys the same linear equations there.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.kernels import C2, C3, R1, R2, Array, kernel
from ..spectral.grid import Grid
from .flow import Flow
from .rows import FieldRow, ModeRow

_NO_WAVES = 1e-26  # a power of the start's waves that is only round-off


class WaveBlock(NamedTuple):
    """The linear equations of the waves, δ_t = upper·γ and γ_t = −lower·δ."""

    upper: float
    lower: Array  # for each mode


# δ_t = γ/ε and γ_t = −εω²δ, with ω² = (1 + εK²)/ε²
def wave_block(grid: Grid, eps: float) -> WaveBlock:
    return WaveBlock(upper=1 / eps, lower=1 / eps + grid.K2)


# ω² = (1 + εK²)/ε²
def frequency(K2: Array | float, eps: float) -> Array:
    """The frequency ω of a linear wave whose wavenumber has the square `K2`."""
    return np.asarray(np.sqrt(1 + eps * K2) / eps)


# h = (εγ − σ)/(1 + εK²), with mean 1
@kernel
def height(h: C2, sigma: C2, gamma: C2, K2: R2, eps: float) -> None:
    for i in range(h.shape[0]):
        for j in range(h.shape[1]):
            h[i, j] = (eps * gamma[i, j] - sigma[i, j]) * (1 / (1 + eps * K2[i, j]))
    if K2[0, 0] == 0:
        h[0, 0] = 1


# ζ = γ + Δh and u = ū + ∇^⊥Δ⁻¹ζ + ∇Δ⁻¹δ, into the fields (u, v, ζ, h)
@kernel
def velocity(fields: C3, delta: C2, gamma: C2, Kx: R1, Ky: R1, inverse_K2: R2) -> None:
    u, v, zeta, h = fields[0], fields[1], fields[2], fields[3]
    for i in range(Kx.size):
        for j in range(Ky.size):
            zeta[i, j] = gamma[i, j] - (Kx[i] ** 2 + Ky[j] ** 2) * h[i, j]
            psi, chi = -1j * inverse_K2[i, j] * zeta[i, j], -1j * inverse_K2[i, j] * delta[i, j]
            u[i, j], v[i, j] = Kx[i] * chi - Ky[j] * psi, Ky[j] * chi + Kx[i] * psi
    if Kx[0] == 0:
        u[0, 0], v[0, 0], zeta[0, 0] = delta[0, 0], gamma[0, 0], 0


def to_modes(flow: Flow) -> Array:
    """The state (σ, δ, γ) of a flow, with its mean flow."""
    grid = flow.grid
    modes = np.stack([flow.eps * grid.curl(flow.u) - flow.surface, flow.delta, flow.gamma])
    if grid.has_mean:
        modes[ModeRow.SIGMA, 0, 0] = 0
        modes[ModeRow.WAVES, 0, 0] = flow.u[:, 0, 0]
    return modes


def set_fields(grid: Grid, eps: float, fields: Array, modes: Array) -> None:
    """Write to `fields` the (u, v, ζ, h) of the state `modes`, which is (σ, δ, γ)."""
    sigma, delta, gamma = modes
    height(fields[FieldRow.H], sigma, gamma, grid.K2, eps)
    velocity(fields, delta, gamma, grid.Kx, grid.Ky, grid.inverse_K2)


class WaveAccount:
    """How much of each free linear wave the time steps have left, shell by shell. Hyperviscosity is not counted.

    For each shell, `power` is the mean δ² of the start's waves at their peak, `log_left` is the logarithm of the share
    of their amplitude that is left, and `omega` is their frequency.
    """

    def __init__(self, grid: Grid, eps: float) -> None:
        self._grid = grid
        self._eps = eps
        self.power = grid.shell_sums(np.zeros(grid.shape))
        self.log_left = np.zeros_like(self.power)
        K2_of_shells = (np.arange(self.power.size) / grid.k0) ** 2
        self.omega = frequency(np.minimum(K2_of_shells, grid.largest_K2), eps)

    # A free wave has |δ|² = |δ_t/ω|² + |γ_t/(εω²)|² at its peak, whatever its phase.
    def note_start(self, delta_t: Array, gamma_t: Array) -> None:
        """Note which waves the start holds, from its rates of change."""
        omega2 = frequency(self._grid.K2, self._eps) ** 2
        density = abs(delta_t) ** 2 / omega2 + abs(gamma_t / (self._eps * omega2)) ** 2
        density *= self._grid.K2 > 0  # the k = 0 places hold the mean flow, which has no δ
        self.power[:] = self._grid.shell_sums(density)

    def cutoff(self) -> float:
        """The least wavenumber whose free waves have lost half their amplitude, or infinity."""
        lost = np.flatnonzero(self.log_left < np.log(0.5))
        return float(lost[0]) if lost.size else np.inf

    def survival(self) -> float:
        """The share of the rms δ of the start's free waves that is left."""
        total = self.power.sum()
        if not total > _NO_WAVES:
            return 1.0
        power_left = self.power @ np.exp(2 * np.minimum(self.log_left, 0))
        return float(np.sqrt(power_left / total))
