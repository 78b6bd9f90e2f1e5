"""Land that no missing value marks."""

import numpy as np

from ...runtime.kernels import Array


def written_as_zeros(values: Array) -> Array:
    """Land that a model wrote as zeros: all of them, if from every side the field leads up to a cliff at one."""
    zeros: Array = values == 0
    if not zeros.any():
        return zeros
    rest, (j, i) = np.pad(np.where(zeros, np.nan, values), 2, constant_values=np.nan), np.argwhere(zeros).T + 2
    bends = np.concatenate([np.diff(rest, 2, axis).ravel() for axis in (0, 1)])
    usual = np.sqrt(np.nansum(bends**2) / max(np.isfinite(bends).sum(), 1))
    near, far = (np.array([rest[j + n, i], rest[j - n, i], rest[j, i + n], rest[j, i - n]]) for n in (1, 2))
    cliffs = np.fmin.reduce(abs(2 * near - far) - abs(near - far)) > 5 * usual
    return zeros & cliffs.any()
