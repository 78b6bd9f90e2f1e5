"""Land that no missing value marks."""

import numpy as np

from ...runtime.kernels import Array

_CLIFF = 5  # how many times the field's usual bend a jump must be, to be a coast


def written_as_zeros(values: Array) -> Array:
    """Where a map of a displacement has land that its model wrote as zeros.

    The sea may be at zero too. So the zeros count as land, all of them, only if at one of them the field leads up to
    a cliff from every side on which there is sea.
    """
    zeros: Array = values == 0
    if not zeros.any():
        return zeros
    sea = np.pad(np.where(zeros, np.nan, values), 2, constant_values=np.nan)
    bends = np.concatenate([np.diff(sea, 2, axis).ravel() for axis in (0, 1)])
    usual_bend = np.sqrt(np.nansum(bends**2) / max(np.isfinite(bends).sum(), 1))

    rows, columns = np.argwhere(zeros).T + 2

    def neighbours(cells: int) -> Array:
        """The sea so many cells from each zero, as [side, zero]."""
        steps = [(cells, 0), (-cells, 0), (0, cells), (0, -cells)]
        return np.array([sea[rows + up, columns + right] for up, right in steps])

    near = neighbours(1)
    far = neighbours(2)
    # How far from zero the sea would arrive, if it went on in a straight line, less one cell's change.
    misses = abs(2 * near - far) - abs(near - far)
    is_cliff = np.fmin.reduce(misses) > _CLIFF * usual_bend
    return zeros if is_cliff.any() else np.zeros_like(zeros)
