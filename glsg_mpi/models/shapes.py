"""The named shapes of the ground, of f and of tracers. Lengths are in the unit of x, of which a row has 2π."""

import numpy as np

from ..parameters.shapes import Shape
from ..runtime.kernels import Array
from ..spectral.space import Space

_ROUGHEST = 10  # the greatest wavenumber of rough ground
_ROUNDING = 1e-9  # of a wavenumber, so that a mode with exactly the greatest one is kept
_ROUGH_SEED_OFFSET = 2**62  # makes the phases unlike those of any start
_BLOB_WIDTH = 0.5


def _rough_modulus(k: Array) -> Array:
    """The size of the modes of wavenumber `k`, for the shell spectrum k⁻²."""
    return np.where((k > 0) & (k < _ROUGHEST + _ROUNDING), np.maximum(k, 1) ** -1.5, 0)


def _rough(grid: Space, seed: int) -> Array:
    """Random ground of rms 1, which is the same on every grid that keeps all its modes."""
    # The rms is taken over all its modes, whichever of them this grid or this rank has.
    rms = np.linalg.norm(_rough_modulus(grid.geometry.wavenumbers_up_to(_ROUGHEST)))
    phases = grid.random_phases(seed + _ROUGH_SEED_OFFSET)
    return _rough_modulus(grid.wavenumbers()) * grid.keep * np.exp(1j * phases) / rms


def shape(grid: Space, named: Shape) -> Array:
    """The field of a shape, whose numbers are in model units."""
    numbers = named.numbers
    match named.name:
        case "seamount":
            return numbers["height"] * grid.pattern("bump", numbers["radius"])
        case "ridge":
            return numbers["height"] * grid.pattern("ridge", numbers["radius"])
        case "rough":
            return numbers["height"] * _rough(grid, int(numbers["seed"]))
        case "williamson-5":
            return numbers["height"] * grid.pattern("cone")
        case "sin":
            return numbers["size"] * grid.pattern("sin-y")
        case "floor":
            return grid.pattern("floor", numbers["floor"])
        case "sin-x" | "sin-y":
            return grid.pattern(named.name)
        case "blob":
            return grid.pattern("bump", _BLOB_WIDTH)
    raise ValueError(f"the shape {named} has no field")


def finest_wavenumber(named: Shape) -> float:
    """The greatest wavenumber that a ground or an f needs, to be right to about 1 %."""
    match named.name:
        case "seamount" | "ridge":
            return 3 / named.numbers["radius"]
        case "floor":
            return 2.5 / named.numbers["floor"]
        case "rough":
            return _ROUGHEST
    return 0  # any grid has a sine, and rounds off the tip of Williamson's cone, as that case intends
