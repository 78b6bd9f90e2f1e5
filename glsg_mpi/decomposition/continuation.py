"""Makes a window with land in it into a smooth, periodic field."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..runtime.kernels import Array

_ORDER = 10  # of the prediction
_TENSION = 3.0  # cells inland over which a slope levels off


def ramp(theta: Array) -> Array:
    """From 0 to 1, with every derivative zero at both ends."""
    theta = np.clip(theta, 1e-9, 1 - 1e-9)
    return (1 + np.tanh((1 / (1 - theta) - 1 / theta) / 2)) / 2


# (Δ² − Δ/ℓ²) a = 0 where a is missing, with no flux through the window's edges
def filled(values: Array) -> Array:
    missing = np.isnan(values).ravel()
    if not missing.any() or missing.all():
        return np.nan_to_num(values)
    differences = [sparse.eye(size - 1, size, 1) - sparse.eye(size - 1, size) for size in values.shape[::-1]]
    minus_laplacian = sparse.kronsum(*(d.T @ d for d in differences), "csr")
    rows = minus_laplacian[missing] @ minus_laplacian + minus_laplacian[missing] / _TENSION**2
    result = values.flatten()
    result[missing] = spsolve(rows[:, missing].tocsc(), -(rows[:, ~missing] @ result[~missing]), "MMD_AT_PLUS_A")
    return result.reshape(values.shape)


def _burg(rows: Array) -> Array:
    """c in x[i] ≈ Σ c[j] x[i − p + j], one set for all rows. With Burg's recursion it cannot blow up."""
    forward, backward, a, floor = rows[:, 1:], rows[:, :-1], np.ones(1), 1e-26 * (rows**2).sum()
    for _ in range(min(_ORDER, rows.shape[1] // 2)):
        if not (power := (forward**2).sum() + (backward**2).sum()) > floor:
            break
        k = -2 * (forward * backward).sum() / power
        a = np.r_[a, 0] + k * np.r_[0, a[::-1]]
        forward, backward = (forward + k * backward)[:, 1:], (backward + k * forward)[:, :-1]
    return -a[:0:-1]


def _closed(rows: Array, gap: int) -> Array:
    """Each row predicted onward from both ends, and the two predictions blended."""
    mean = rows.mean(axis=1, keepdims=True)
    c = _burg(anomaly := rows - mean)
    lines = np.zeros((2, len(rows), c.size + gap))
    lines[..., : c.size] = anomaly[:, rows.shape[1] - c.size :], anomaly[:, : c.size][:, ::-1]
    for i in range(gap):
        lines[..., c.size + i] = lines[..., i : i + c.size] @ c
    weight = ramp(np.arange(1, gap + 1) / (gap + 1))
    return np.hstack([rows, mean + (1 - weight) * lines[0, :, c.size :] + weight * lines[1, :, c.size :][:, ::-1]])


def continued(values: Array, shape: tuple[int, int]) -> Array:
    """A periodic field of this `shape`, which begins with `values`."""
    wide = _closed(filled(values), shape[1] - values.shape[1])
    return _closed(wide.T, shape[0] - values.shape[0]).T
