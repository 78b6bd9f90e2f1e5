"""Differences and blurs along the rows and the columns of a grid. Values are [y, x], or [component, y, x]."""

import numpy as np
from scipy import ndimage

from ...runtime.kernels import I2, R2, R3, Array, kernel

ALONG_Y = -2
ALONG_X = -1

# The weights of a[i + k] − a[i − k], for k from 1, in the centred differences of the orders 2, 4, 6 and 8.
_CENTRED = np.array(
    [
        [1 / 2, 0, 0, 0],
        [2 / 3, -1 / 12, 0, 0],
        [3 / 4, -3 / 20, 1 / 60, 0],
        [4 / 5, -1 / 5, 4 / 105, -1 / 280],
    ]
)
_BOXES_A_BLUR = 3  # so many running means in a row are within 3 % of a Gaussian


def _as_rows(values: Array, axis: int, dtype: type = float) -> Array:
    """A copy of `values` in which `axis` comes last."""
    return np.array(values.swapaxes(axis, -1), dtype, order="C")


def difference(values: Array, axis: int) -> Array:
    """The change of `values` in one step along `axis`.

    It is of order 8, and of the highest order that fits near an edge or a NaN. It is NaN if no neighbour is known.
    """
    stack = values.reshape(-1, *values.shape[-2:])
    is_known = np.isfinite(stack[0])
    rows = _as_rows(stack, axis)
    result = np.full(rows.shape, np.nan)
    _difference_along_rows(rows, _as_rows(is_known, axis, np.int64), _CENTRED, result)
    return result.swapaxes(axis, -1).reshape(values.shape)


@kernel
def _difference_along_rows(values: R3, is_known: I2, weights: R2, out: R3) -> None:
    components, rows, size = values.shape
    most = len(weights)
    for row in range(rows):
        for i in range(size):
            if not is_known[row, i]:
                continue
            before = 0  # how many points in a row are known on each side
            while before < most and i - before > 0 and is_known[row, i - before - 1]:
                before += 1
            after = 0
            while after < most and i + after < size - 1 and is_known[row, i + after + 1]:
                after += 1
            reach = min(before, after)
            side = 1 if after else -1
            for component in range(components):
                line = values[component, row]
                if reach:
                    total = 0.0
                    for k in range(1, reach + 1):
                        total += weights[reach - 1, k - 1] * (line[i + k] - line[i - k])
                    out[component, row, i] = total
                elif before + after > 1:
                    out[component, row, i] = side * (2 * line[i + side] - 1.5 * line[i] - 0.5 * line[i + 2 * side])
                elif before + after == 1:
                    out[component, row, i] = side * (line[i + side] - line[i])


def has_no_slope(values: Array) -> Array:
    """The points of a field [y, x] that have a value, but no neighbour with one along x, or none along y.

    A notch that is one cell deep is not among them, since the sea at its mouth lends it a slope.
    """
    is_known = np.isfinite(values)
    found = np.zeros(values.shape, bool)
    if is_known.all():
        return found
    for axis in (ALONG_Y, ALONG_X):
        has_difference = np.isfinite(difference(values, axis))
        lacks_difference = is_known & ~has_difference
        is_out_of_reach = lacks_difference & ~ndimage.binary_dilation(has_difference)
        found |= ndimage.binary_propagation(is_out_of_reach, mask=lacks_difference)  # along the whole of a channel
    return found


def blurred(values: Array, in_rows: Array | float, in_columns: Array | float) -> Array:
    """`values` under a Gaussian whose σ is so many rows and columns, and may differ from point to point.

    The time does not grow with σ. At an edge the Gaussian is cut off, so a slope is not kept there.
    """
    stack = values.reshape(-1, *values.shape[-2:])
    for axis, sigma in ((ALONG_Y, in_rows), (ALONG_X, in_columns)):
        rows = _as_rows(stack, axis)
        variance = np.broadcast_to(np.square(sigma) / _BOXES_A_BLUR, values.shape[-2:])
        _running_means_along_rows(rows, _as_rows(variance, axis), _BOXES_A_BLUR)
        stack = rows.swapaxes(axis, -1)
    return stack.reshape(values.shape)


# A box with the weight 1 out to ±r, and α at ±(r + 1), has the variance v if
# α = (2r + 1)(r(r + 1) − 3v)/(6(v − (r + 1)²)).
@kernel
def _running_means_along_rows(values: R3, variance: R2, passes: int) -> None:
    components, rows, size = values.shape
    sums = np.zeros(size + 1)
    starts, stops, outer_starts, outer_stops = np.empty((4, size), np.uint64)
    inner_weights, outer_weights = np.empty((2, size))
    for row in range(rows):
        for i in range(size):
            v = min(variance[row, i], float(size) ** 2)
            r = int((np.sqrt(12 * v + 1) - 1) / 2)
            alpha = (2 * r + 1) * (r * (r + 1) - 3 * v) / (6 * (v - (r + 1) ** 2))
            starts[i] = max(i - r, 0)
            stops[i] = min(i + r + 1, size)
            outer_starts[i] = max(i - r - 1, 0)
            outer_stops[i] = min(i + r + 2, size)
            total = (1 - alpha) * (stops[i] - starts[i]) + alpha * (outer_stops[i] - outer_starts[i])
            inner_weights[i] = (1 - alpha) / total
            outer_weights[i] = alpha / total
        for component in range(components):
            line = values[component, row]
            for _ in range(passes):
                for i in range(size):
                    sums[i + 1] = sums[i] + line[i]
                for i in range(size):
                    inner = sums[stops[i]] - sums[starts[i]]
                    outer = sums[outer_stops[i]] - sums[outer_starts[i]]
                    line[i] = inner_weights[i] * inner + outer_weights[i] * outer


def nearest_known(is_known: Array) -> Array:
    """For each point, the row and the column of the nearest one that `is_known`."""
    indices: Array = ndimage.distance_transform_edt(~is_known, return_distances=False, return_indices=True)
    return indices


def with_nearest(values: Array) -> Array:
    """`values`, in which each point with a NaN has the nearest values that are known. If none is, all are 0."""
    is_known = np.isfinite(values.reshape(-1, *values.shape[-2:]).sum(axis=0))
    if is_known.all():
        return values
    if not is_known.any():
        return np.zeros(values.shape)
    rows, columns = nearest_known(is_known)
    return values[..., rows, columns]


# The sixth difference of white noise has the variance 924 σ², and half of a Gaussian's values lie within 0.6745 σ.
def white_noise(values: Array) -> float:
    """The rms of the white noise in a smooth field [y, x], from the axis that shows less of it. NaN is passed over."""
    estimates = []
    for axis in (ALONG_Y, ALONG_X):
        sixth = abs(np.diff(values, 6, axis))
        sixth = sixth[np.isfinite(sixth)]
        if sixth.size:
            estimates.append(float(np.median(sixth)) / (0.6745 * 924**0.5))
    return min(estimates, default=0.0)
