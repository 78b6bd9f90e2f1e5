"""Makes a window with land in it into a smooth, periodic field."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from ...intake.grids.stencils import blurred, with_nearest
from ...runtime.kernels import Array

_ORDER = 10  # how many earlier values predict the next
_TENSION = 3.0  # cells inland over which a slope levels off
_EXACT_CELLS = 5  # inland, to which a quick fill solves its equation


def ramp(theta: Array) -> Array:
    """Rises from 0 at theta = 0 to 1 at theta = 1, with every derivative zero at both ends."""
    theta = np.clip(theta, 1e-9, 1 - 1e-9)
    return (1 + np.tanh((1 / (1 - theta) - 1 / theta) / 2)) / 2


def continued(values: Array, shape: tuple[int, int]) -> Array:
    """A periodic field of this larger `shape`, which begins with `values`. Where those are NaN, it is filled."""
    rows, columns = shape
    wider = _with_gap_closed(filled(values), columns - values.shape[1])
    return _with_gap_closed(wider.T, rows - values.shape[0]).T


def levelled_off(values: Array, rows: int, *, cells: float) -> Array:
    """`values` with more rows, periodic in y. Past each end the slope dies out over so many `cells`."""
    past_end = np.arange(1.0, rows - len(values) + 1)[:, np.newaxis]
    overshoot = cells * np.tanh(past_end / cells)
    from_last_row = values[-1] + (values[-1] - values[-2]) * overshoot
    from_first_row = values[0] + (values[0] - values[1]) * overshoot[::-1]
    weight = ramp(past_end / (len(past_end) + 1))
    return np.concatenate([values, (1 - weight) * from_last_row + weight * from_first_row])


# (Δ² − Δ/ℓ²) a = 0 where a is missing, with no flux through the window's edges
def filled(values: Array) -> Array:
    """`values`, with a smooth surface in the place of each patch of NaN."""
    missing = np.isnan(values).ravel()
    if not missing.any() or missing.all():
        return np.nan_to_num(values)
    ny, nx = values.shape
    minus_laplacian = sparse.kronsum(_minus_second_difference(nx), _minus_second_difference(ny), "csr")
    equations = minus_laplacian[missing] @ minus_laplacian + minus_laplacian[missing] / _TENSION**2
    result = values.flatten()
    known_terms = equations[:, ~missing] @ result[~missing]
    result[missing] = spsolve(equations[:, missing].tocsc(), -known_terms, permc_spec="MMD_AT_PLUS_A")
    return result.reshape(values.shape)


def quickly_filled(values: Array) -> Array:
    """The same within a few cells of the known values, and only smooth further in. Its time goes with the coast."""
    is_inland = ~ndimage.maximum_filter(np.isfinite(values), 2 * _EXACT_CELLS + 1)
    if is_inland.any():
        values = np.where(is_inland, blurred(with_nearest(values), _TENSION, _TENSION), values)
    return filled(values)


def _minus_second_difference(size: int) -> sparse.spmatrix:
    difference = sparse.eye(size - 1, size, 1) - sparse.eye(size - 1, size)
    return difference.T @ difference


def _with_gap_closed(rows: Array, gap: int) -> Array:
    """`rows`, each with `gap` more values that lead from its end round to its start.

    Each row is predicted onward from its end and backward from its start, and the two predictions are blended.
    """
    mean = rows.mean(axis=1, keepdims=True)
    anomaly = rows - mean
    coefficients = _prediction_coefficients(anomaly)
    onward = _predicted(anomaly, coefficients, gap)
    backward = _predicted(anomaly[:, ::-1], coefficients, gap)[:, ::-1]
    weight = ramp(np.arange(1, gap + 1) / (gap + 1))
    return np.hstack([rows, mean + (1 - weight) * onward + weight * backward])


# x[i] = Σ c[j] x[i − p + j], for the p coefficients c
def _predicted(rows: Array, coefficients: Array, count: int) -> Array:
    """The next `count` values of each row."""
    order = coefficients.size
    lines = np.zeros((len(rows), order + count))
    lines[:, :order] = rows[:, rows.shape[1] - order :]
    for i in range(count):
        lines[:, order + i] = lines[:, i : i + order] @ coefficients
    return lines[:, order:]


def _prediction_coefficients(rows: Array) -> Array:
    """One set of coefficients for all the rows, by Burg's recursion, with which a prediction cannot blow up."""
    forward_errors = rows[:, 1:]
    backward_errors = rows[:, :-1]
    error_filter = np.ones(1)
    round_off = 1e-26 * (rows**2).sum()
    for _ in range(min(_ORDER, rows.shape[1] // 2)):
        power = (forward_errors**2).sum() + (backward_errors**2).sum()
        if not power > round_off:
            break
        reflection = -2 * (forward_errors * backward_errors).sum() / power
        padded = np.append(error_filter, 0)
        error_filter = padded + reflection * padded[::-1]
        next_forward = forward_errors + reflection * backward_errors
        next_backward = backward_errors + reflection * forward_errors
        forward_errors = next_forward[:, 1:]
        backward_errors = next_backward[:, :-1]
    return -error_filter[:0:-1]
