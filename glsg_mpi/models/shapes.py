"""The named shapes of the ground, of f and of tracers. Lengths are in the unit of x, of which the box has 2π."""

import numpy as np

from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .initial import random_phases

_ROUGHEST = 10  # wavenumber


def _bump(grid: Grid, width: float, *, along_y: bool = True) -> Array:
    """A periodic exp(−r²/(2 width²)) in the middle of the box."""
    x, y, aspect = grid.x, grid.y[grid.rows, None], grid.aspect
    exponent = np.cos(x - np.pi) - 1 + along_y * aspect**2 * (np.cos(y / aspect - np.pi) - 1)
    return grid.to_spectral(np.exp(exponent / width**2))


def _rough(grid: Grid, seed: int) -> Array:
    """Of rms 1, with the shell spectrum k⁻², and the same at every n that keeps it."""

    def modulus(k: Array) -> Array:
        return np.where((k > 0) & (k < _ROUGHEST + 1e-9), np.maximum(k, 1) ** -1.5, 0)

    top = int(_ROUGHEST * grid.aspect + 1e-9)
    every = np.hypot(np.arange(-_ROUGHEST, _ROUGHEST + 1)[:, None], np.arange(-top, top + 1) / grid.aspect)
    phases = random_phases(grid, seed + 2**62)  # unlike those of any start
    return modulus(grid.k0 * np.sqrt(grid.K2)) * grid.keep * np.exp(1j * phases) / np.linalg.norm(modulus(every))


def _sine(grid: Grid, *, of_x: bool = False) -> Array:
    x, y = np.meshgrid(grid.x, grid.y[grid.rows] / grid.aspect)
    return grid.to_spectral(np.sin(x if of_x else y))


def shape(grid: Grid, text: str) -> Array:
    """Of a name with its numbers, as `parameters.shapes` spells it."""
    name, *numbers = text.split(":")
    size, extra = (*map(float, numbers), 1.0, 1.0)[:2]
    makers = {
        "seamount": lambda: _bump(grid, extra),
        "ridge": lambda: _bump(grid, extra, along_y=False),
        "rough": lambda: _rough(grid, int(extra)),
        "sin": lambda: _sine(grid),
        "sin-x": lambda: _sine(grid, of_x=True),
        "sin-y": lambda: _sine(grid),
        "blob": lambda: _bump(grid, 0.5),
    }
    return size * makers[name]()


def finest_wavenumber(text: str) -> float:
    """Of a ground. Past it a Gaussian's spectrum is under 1 % of its peak."""
    name, _, width = text.split(":")
    return _ROUGHEST if name == "rough" else 3 / float(width)
