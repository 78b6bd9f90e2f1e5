"""The split of a flow into linear potential vorticity and waves, and the account of what a step does to waves.

A flow is three fields: σ = εζ − h, δ and γ. The means of δ and γ are zero, so their k = 0 places hold the mean
flow (ū, v̄), which obeys the same linear equations there.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.kernels import C2, R1, R2, Z3, Array, kept_modes, kernel
from ..spectral.engine import Source
from ..spectral.plane.grid import as_plane
from ..spectral.space import Space
from .flow import Flow
from .rows import FieldRow, ModeRow

_NO_WAVES = 1e-26  # a power of the start's waves that is only round-off


class WaveBlock(NamedTuple):
    """The linear equations of the waves, δ_t = upper·γ and γ_t = −lower·δ."""

    upper: float
    lower: Array  # for each mode


# δ_t = γ/ε and γ_t = −εω²δ, with ω² = (1 + εK²)/ε²
def wave_block(grid: Space, eps: float) -> WaveBlock:
    return WaveBlock(upper=1 / eps, lower=1 / eps + grid.K2)


# ω² = (f² + εK²)/ε²
def frequency(K2: Array | float, eps: float, f: float = 1.0) -> Array:
    """The frequency ω of a linear wave whose wavenumber has the square `K2`."""
    return np.asarray(np.sqrt(f**2 + eps * K2) / eps)


# h = (εγ − σ)/(1 + εK²), with mean 1
@kernel
def height(h: C2, sigma: C2, gamma: C2, K2: R2, eps: float) -> None:
    for i in range(h.shape[0]):
        for j in range(h.shape[1]):
            h[i, j] = (eps * gamma[i, j] - sigma[i, j]) * (1 / (1 + eps * K2[i, j]))
    if K2[0, 0] == 0:
        h[0, 0] = 1


# η = h − 1,   ζ = γ + Δh,   u = ū + ∇^⊥Δ⁻¹ζ + ∇Δ⁻¹δ
@kernel
def form_fields(fields: Z3, first: int, h: C2, delta: C2, gamma: C2, Kx: R1, Ky: R1, inverse_K2: R2) -> None:
    """Write (u, v, ζ, η) to `fields`, which are a source's lines for the columns from `first` on, or whole fields."""
    for c in range(fields.shape[1]):
        i = first + c
        kx = Kx[i]
        for start, stop, gap in kept_modes(Ky.size // 2, Ky.size, fields.shape[2]):
            for j in range(start, stop):
                ky = Ky[j]
                eta = h[i, j]
                zeta = gamma[i, j] - (kx**2 + ky**2) * eta
                i_psi = -1j * inverse_K2[i, j] * zeta
                i_chi = -1j * inverse_K2[i, j] * delta[i, j]
                fields[0, c, j + gap] = kx * i_chi - ky * i_psi
                fields[1, c, j + gap] = ky * i_chi + kx * i_psi
                fields[2, c, j + gap] = zeta
                fields[3, c, j + gap] = eta
        if kx == 0:
            fields[0, c, 0], fields[1, c, 0], fields[2, c, 0], fields[3, c, 0] = delta[i, 0], gamma[i, 0], 0, 0


def fields_of(grid: Space, h: Array, delta: Array, gamma: Array) -> Source:
    """The source of (u, v, ζ, η) for a pass of the transforms."""
    plane = as_plane(grid)
    return Source(
        FieldRow.COUNT,
        lambda lines, first: form_fields(lines, first, h, delta, gamma, plane.Kx, plane.Ky, plane.inverse_K2),
        vectors=FieldRow.VECTORS,
    )


def to_modes(flow: Flow) -> Array:
    """The state (σ, δ, γ) of a flow, with its mean flow."""
    grid = flow.grid
    modes = np.stack([flow.eps * grid.curl(flow.u) - flow.surface, flow.delta, flow.gamma])
    grid.set_mean(modes[ModeRow.SIGMA], 0)
    grid.set_mean(modes[ModeRow.WAVES], grid.local_mean(flow.u))
    return modes


def set_fields(grid: Space, eps: float, fields: Array, modes: Array) -> None:
    """Write to `fields` the (u, v, ζ, η) of the state `modes`, which is (σ, δ, γ)."""
    sigma, delta, gamma = modes
    h = fields[FieldRow.ETA]
    height(h, sigma, gamma, grid.K2, eps)
    fields_of(grid, h, delta, gamma).visit(fields, 0)


# A free wave has |δ|² = |δ_t/ω|² + |γ_t/(εω²)|² at its peak, whatever its phase.
def peak_divergence2(grid: Space, eps: float, delta_t: Array, gamma_t: Array) -> Array:
    """For each mode, that |δ|² of the wave with these rates. At k = 0 it is the inertial oscillation's |ū|²."""
    omega2 = (1 + eps * grid.K2) / eps**2
    delta_t2 = delta_t.real**2 + delta_t.imag**2
    gamma_t2 = gamma_t.real**2 + gamma_t.imag**2
    peak2: Array = (delta_t2 + gamma_t2 / (eps**2 * omega2)) / omega2
    return peak2


class WaveAccount:
    """How much of each free linear wave the time steps have left, shell by shell. The damping is not counted.

    For each shell, `power` is the mean δ² of the start's waves at their peak, and `log_left` is the logarithm of the
    share of their amplitude that is left. In layers, the second vertical mode stands for all but the first.

    `K2`, `wave_K2` (which is c²K²) and `omega` (for the constant `f`) have all the shells of one vertical mode after
    the other, as `sums` gives them. `after_first_mode` is the part of those that the steps try to resolve.
    """

    def __init__(self, grid: Space, eps: float, f: float) -> None:
        self._grid = grid
        shells = grid.shell_count
        self.power = np.zeros(shells)
        self.log_left = np.zeros_like(self.power)
        self.after_first_mode = slice(grid.layers.eddy_mode * shells, None)

        K2_of_shells = np.minimum(grid.geometry.shell_K2(np.arange(shells)), grid.largest_K2)
        self.K2 = np.tile(K2_of_shells, grid.layers.count)
        self.wave_K2 = np.outer(grid.layers.speeds**2, K2_of_shells).ravel()
        self.omega = frequency(self.wave_K2, eps, f)

    def sums(self, density: Array) -> Array:
        """The sum of a state's `density` over each shell of each vertical mode."""
        return self._grid.shell_sums_by_layer(density).ravel()

    def note_start(self, peak_divergence2: Array) -> None:
        """Note which waves the start holds, from the square of each mode's δ at its peak."""
        by_vertical_mode = self.sums(peak_divergence2)[self.after_first_mode].reshape(-1, self.power.size)
        self.power[:] = by_vertical_mode.sum(axis=0)

    def note_step(self, log_gain: Array) -> None:
        """Note what a step has done to the waves of each `omega`."""
        self.log_left += log_gain[self.after_first_mode][: self.log_left.size].real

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
