"""Random numbers that depend on a mode's own numbers, and so not on the grid or on the ranks."""

import numpy as np

from ..runtime.kernels import Array


def random_shares(seed: int, *mode_numbers: Array) -> Array:
    """For each mode a number from 0 to 1, which is a hash of the `seed` and of the integers that name the mode."""
    key = _mix(np.full(mode_numbers[0].shape, seed, np.uint64))
    for numbers in mode_numbers:
        key = _mix(key ^ numbers.astype(np.uint64))
    return key / 2.0**64


def _mix(z: Array) -> Array:
    """The finaliser of SplitMix64. Changing it would change every seed's flow."""
    z = z + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))
