"""The named starts. Each is a balance-side height with mean 1 and max|h − 1| = amplitude."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..equations.flow import Flow
from ..equations.lending import LentGrid, copy_on
from ..errors import InputError
from ..parameters.config import Config
from ..runtime.kernels import Array
from ..runtime.parallel import Comm
from ..spectral.plane.grid import Grid, most_ranks


@dataclass(frozen=True)
class Start:
    """What the models start from: a shallow-water `flow`, and the GLSG `height` or the `q` it was made from, if any."""

    flow: Flow
    height: Array | None = None
    q: Array | None = None

    def for_model_on(self, grid: Grid) -> "Start":
        """The start as the model that has this `grid` may have it. A user's model, whose grid is lent, gets a copy."""
        if not isinstance(grid, LentGrid):
            return self
        return Start(copy_on(self.flow, grid, terrain=None), copy.copy(self.height), copy.copy(self.q))


def _mix(z: Array) -> Array:
    """The finaliser of SplitMix64. Changing it would change every seed's flow."""
    z = z + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def random_phases(mode_x: Array, mode_y: Array, seed: int) -> Array:
    """A random angle for each of these modes.

    It is a hash of (seed, kx, ky), and so the same on any grid and any number of ranks. It is odd in k, as the phases
    of a real field are.
    """
    mirrored = (mode_x == 0) & (mode_y < 0)  # the only modes whose opposites are stored too
    key = _mix(np.full(mirrored.shape, seed, np.uint64))
    for modes in (mode_x, np.where(mirrored, -mode_y, mode_y)):
        key = _mix(key ^ modes.astype(np.uint64))
    return np.where(mirrored, -2 * np.pi, 2 * np.pi) * (key / 2.0**64)


# Shell spectrum S = [k³/(k² + a k0²)^p]^power with a = (2p − 3)/3, and modulus √(S/k)
def _random(grid: Grid, config: Config) -> Array:
    """The paper's start: random phases, and a spectrum that peaks at k0."""
    p = config.spectrum_exponent
    a = (2 * p - 3) / 3
    K2 = np.where(grid.K2 > 0, grid.K2, 1)
    log_spectrum = config.spectrum_power * (1.5 * np.log(K2) - p * np.log((K2 + a) / (1 + a)))
    return (
        np.exp(log_spectrum / 2 - np.log(K2) / 4 + 1j * random_phases(grid.mode_x, grid.mode_y, config.seed))
        * grid.keep
    )


def _vortex_pair(grid: Grid, config: Config) -> Array:
    """A cyclone and an anticyclone: periodic Gaussians of radius L, 3L apart."""
    x, y = grid.coordinates()
    k0 = grid.k0
    aspect = grid.aspect
    offset = min(1.5 / k0, np.pi / 2)
    high = np.exp(k0**2 * (np.cos(x - np.pi + offset) - 1))
    low = np.exp(k0**2 * (np.cos(x - np.pi - offset) - 1))
    return grid.to_spectral((high - low) * np.exp((k0 * aspect) ** 2 * (np.cos(y / aspect - np.pi) - 1)))


def _jet(grid: Grid, config: Config) -> Array:
    """Two opposite Bickley jets of half-width L/2, with a slight meander that grows."""
    x, y = grid.coordinates()
    k0 = grid.k0
    aspect = grid.aspect
    waves = max(1, round(k0))
    meander = 0.02 / k0 * (np.cos(waves * x) + np.cos((waves + 1) * x + 1))
    return grid.to_spectral(np.tanh(2 * k0 * aspect * np.sin((y - meander) / aspect)))


Shape = Callable[[Grid, Config], Array]
STARTS: dict[str, Shape] = {"random": _random, "vortex-pair": _vortex_pair, "jet": _jet}


def check_resolved(name: str, n: tuple[int, int], k0: float, aspect: float) -> None:
    """Refuse a grid of `n` points that is too coarse for the start `name`."""
    nx, ny = n
    if min(nx, ny / aspect) / 3 < 2 * k0 * (1 - 1e-12):
        raise InputError(
            f"the {name} start needs n/3 >= 2 k0 on both axes: with k0 = {k0:g}, a grid of at least "
            f"{math.ceil(6 * k0)}x{math.ceil(6 * k0 * aspect - 1e-9)}, not {nx}x{ny}. Raise n or lower k0."
        )


def _anomaly(shape: Shape, grid: Grid, config: Config) -> Array:
    return grid.without_mean(shape(grid, config))


def _reference_size(k0: float, aspect: float) -> tuple[int, int]:
    """The grid on which a start's amplitude is measured. Changing it would change the size of every start.

    It has 64 points to a wave of k0. For a large k0 that is cut to 512 points in all, but never to under 12 a wave.
    """
    affordable = max(512, 12 * k0)
    nx = max(64, round(min(64 * k0, affordable)))
    return nx, max(8, round(nx * aspect))


def _peak(shape: Shape, grid: Grid, config: Config) -> float:
    """max|shape| on a grid that does not depend on n, so that a start is one flow at every n."""
    n = _reference_size(grid.k0, grid.aspect)
    takes_part = grid.comm.rank < most_ranks(n)
    comm = grid.comm.Split(color=0 if takes_part else 1)
    assert isinstance(comm, Comm)
    peak = 0.0
    if takes_part:
        reference = Grid(n, grid.k0, grid.aspect, comm, reproducible=True)
        peak = reference.largest(_anomaly(shape, reference, config))
    comm.Free()
    return grid.maxima(peak).item()


def named_height(grid: Grid, config: Config) -> Array:
    """The height of the start that `config.initial` names, with mean 1 and max|h − 1| = `config.amplitude`."""
    shape = STARTS[config.initial]
    peak = _peak(shape, grid, config)
    if peak == 0:
        raise InputError(f"the {config.initial} start has no modes in this box; raise k0.")
    return grid.plus(config.amplitude / peak * _anomaly(shape, grid, config), 1)
