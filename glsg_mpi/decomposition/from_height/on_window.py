"""The currents or the winds on one window of a map:  u = u_g(F η) + C(G η)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ...intake.grids.sheet import Sheet, length
from ...intake.grids.stencils import white_noise
from ...runtime.kernels import Array
from ...variables.currents_file import CURRENT_FLAGS
from ..continuation import continued, quickly_filled
from ..tiling import COAST_CELLS
from .first_order import FirstOrder
from .noise import without_noise
from .second_order import FINEST_CELL, second_order

_GAP = 32  # cells at least between the two ends of a window in its periodic box
_BLUR_FOR_SECOND_ORDER = 0.75  # σ over ℓ
_LEAST_BLUR = FINEST_CELL / 3  # in metres, so that finer scales do not fold back on its chart


@dataclass(frozen=True)
class Method:
    """What holds for all the windows of one map."""

    g: float
    least_f: float  # where |f| is smaller there is no answer
    noise: float | None  # its rms in metres, or None to find it in each window
    depth: float | None  # of the layer for the second order, or None for the first order alone


@dataclass(frozen=True)
class WindowFlow:
    """The answer on one window. Velocities are [eastward and northward, y, x], in m/s."""

    flow: Array
    geostrophic_flow: Array
    rossby_number: Array
    noise: float
    flags: Array


def flow_on_window(sheet: Sheet, height: Array, method: Method) -> WindowFlow:
    """The flow that goes with a `height` in metres, which is NaN on land but not everywhere."""
    is_wet = np.isfinite(height)
    noise = white_noise(height) if method.noise is None else method.noise
    clean = _clean_height(sheet, height, noise)

    first = FirstOrder(sheet, clean, is_wet, method.g, method.least_f)
    geostrophic_flow = first.geostrophic_flow()
    correction = first.correction()
    flags = np.full(sheet.shape, CURRENT_FLAGS["first_order"])
    if method.depth:
        blur = np.hypot(_BLUR_FOR_SECOND_ORDER * first.advective_length, _LEAST_BLUR)
        second = second_order(sheet, sheet.blurred_with_slope(clean, blur), is_wet, method.g, method.depth)
        correction += second.weight * (second.correction - correction)
        flags[second.weight > 0.5] = 0
        flags[second.is_limited] |= CURRENT_FLAGS["limiter"]

    # No balance changes a flow by more than its own size. It would at a lone bad point, which U hardly feels.
    size = length(correction)
    is_too_large = size > first.speed_nearby
    correction[:, is_too_large] *= first.speed_nearby[is_too_large] / size[is_too_large]
    flags[is_too_large] |= CURRENT_FLAGS["limiter"]

    flow = geostrophic_flow + correction
    flags[ndimage.maximum_filter(~is_wet, 2 * COAST_CELLS + 1)] |= CURRENT_FLAGS["near_coast"]
    return WindowFlow(
        flow=sheet.components(flow),
        geostrophic_flow=sheet.components(geostrophic_flow),
        rossby_number=first.rossby_number_of(flow),
        noise=noise,
        flags=flags,
    )


def _clean_height(sheet: Sheet, height: Array, noise: float) -> Array:
    """The height less its mean, with its land filled and its noise filtered out."""
    anomaly = height - np.nanmean(height)
    rows, columns = sheet.shape
    box_shape = (fft.next_fast_len(rows + _GAP, real=True), fft.next_fast_len(columns + _GAP, real=True))
    box = continued(quickly_filled(anomaly), box_shape)
    dy, dx = (float(np.median(sizes[::4, ::4])) for sizes in (sheet.height_of_cells, sheet.width_of_cells))
    return without_noise(box, anomaly, noise, dy, dx)[:rows, :columns]
