"""The named shapes of the ground, of f and of tracers. Lengths are in the unit of x, of which the box has 2π."""

import numpy as np

from ..parameters.shapes import Shape
from ..runtime.kernels import Array
from ..spectral.plane.grid import Grid
from .initial import random_phases

_ROUGHEST = 10  # the greatest wavenumber of rough ground
_ROUNDING = 1e-9  # of a wavenumber, so that a mode with exactly the greatest one is kept
_ROUGH_SEED_OFFSET = 2**62  # makes the phases unlike those of any start
_BLOB_WIDTH = 0.5


def _bump(grid: Grid, width: float, *, along_y: bool = True) -> Array:
    """A periodic exp(−r²/(2 width²)) in the middle of the box. Unless it varies `along_y` too, it is a ridge."""
    x, y = grid.coordinates()
    y_weight = grid.aspect**2 if along_y else 0.0
    exponent = np.cos(x - np.pi) - 1 + y_weight * (np.cos(y / grid.aspect - np.pi) - 1)
    return grid.to_spectral(np.exp(exponent / width**2))


def _rough_modulus(k: Array) -> Array:
    """The size of the modes of wavenumber `k`, for the shell spectrum k⁻²."""
    return np.where((k > 0) & (k < _ROUGHEST + _ROUNDING), np.maximum(k, 1) ** -1.5, 0)


def _rough(grid: Grid, seed: int) -> Array:
    """Random ground of rms 1, which is the same on every grid that keeps all its modes."""
    # The rms is taken over all its modes, whichever of them this grid or this rank has.
    top_y = int(_ROUGHEST * grid.aspect + _ROUNDING)
    all_kx = np.arange(-_ROUGHEST, _ROUGHEST + 1)[:, None]
    all_ky = np.arange(-top_y, top_y + 1) / grid.aspect
    rms = np.linalg.norm(_rough_modulus(np.hypot(all_kx, all_ky)))
    phases = random_phases(grid.mode_x, grid.mode_y, seed + _ROUGH_SEED_OFFSET)
    return _rough_modulus(grid.k0 * np.sqrt(grid.K2)) * grid.keep * np.exp(1j * phases) / rms


def _sine(grid: Grid, *, of_x: bool = False) -> Array:
    """One wave across the box, along y or along x."""
    x, y = np.meshgrid(grid.x, grid.y[grid.rows] / grid.aspect)
    return grid.to_spectral(np.sin(x if of_x else y))


def shape(grid: Grid, named: Shape) -> Array:
    """The field of a shape, whose numbers are in model units."""
    numbers = named.numbers
    match named.name:
        case "seamount":
            return numbers["height"] * _bump(grid, numbers["radius"])
        case "ridge":
            return numbers["height"] * _bump(grid, numbers["radius"], along_y=False)
        case "rough":
            return numbers["height"] * _rough(grid, int(numbers["seed"]))
        case "sin":
            return numbers["size"] * _sine(grid)
        case "sin-x":
            return _sine(grid, of_x=True)
        case "sin-y":
            return _sine(grid)
        case "blob":
            return _bump(grid, _BLOB_WIDTH)
    raise ValueError(f"the shape {named} has no field")


def finest_wavenumber(ground: Shape) -> float:
    """The greatest wavenumber that a ground needs. Past it a Gaussian's spectrum is under 1 % of its peak."""
    return _ROUGHEST if ground.name == "rough" else 3 / ground.numbers["radius"]
