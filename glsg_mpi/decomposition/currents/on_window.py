"""The currents or the winds on one window of a map:  u = u_g(F η) + C(G η)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...intake.grids.sheet import Sheet, length
from ...intake.grids.stencils import ALONG_X, ALONG_Y, difference, has_no_slope, white_noise
from ...runtime.kernels import Array
from ...variables.currents_file import CURRENT_FLAGS
from ..windows.continuation import quickly_filled, ramp
from ..windows.tiling import COAST_CELLS
from .first_order import FirstOrder
from .noise import NoiseFilter
from .second_order import FINEST_CELL, second_order

_BLUR_FOR_SECOND_ORDER = 0.75  # σ over ℓ
_LEAST_BLUR = FINEST_CELL / 3  # in metres, so that finer scales do not fold back on its chart
_REACH_OF_A_FALSE_SLOPE = 20e3  # metres
_AT_REST = 1e-9  # m/s
_LEAST_FLAGGED_CUT = 1e-4  # m/s. In still water the least trace of a correction exceeds U, and that is no strong flow


@dataclass(frozen=True)
class Method:
    """What holds for all the windows of one map."""

    g: float
    least_f: float  # where |f| is smaller there is no answer
    noise: float | None  # its rms in metres, or None to find it in each window
    depth: float | None  # of the layer for the second order, or None for the first order alone
    transforms: str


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
    dy, dx = (float(np.median(sizes[::4, ::4])) for sizes in (sheet.height_of_cells, sheet.width_of_cells))
    without_noise = NoiseFilter(height, noise, dy, dx)
    # The differences take in no land, so a sea on its other side may stand at any level.
    slope = sheet.gradient_from(*(without_noise(difference(height, axis)) for axis in (ALONG_Y, ALONG_X)))

    first = FirstOrder(sheet, slope, is_wet, method.g, method.least_f)
    geostrophic_flow = first.geostrophic_flow()
    correction = first.correction()
    flags = np.full(sheet.shape, CURRENT_FLAGS["first_order"])
    if method.depth:
        blur = np.hypot(_BLUR_FOR_SECOND_ORDER * first.advective_length, max(_LEAST_BLUR, without_noise.length))
        smooth_height = sheet.blurred_with_slope(quickly_filled(_on_one_level(height)), blur)
        second = second_order(sheet, smooth_height, is_wet, method.g, method.depth, method.transforms)
        weight = second.weight
        if not is_wet.all():
            weight = weight * _trust_in_fill(sheet, first, sheet.gradient(smooth_height) - sheet.blurred(slope, blur))
        correction += weight * (second.correction - correction)
        flags[weight > 0.5] = 0
        flags[second.is_limited & (weight > 0)] |= CURRENT_FLAGS["limiter"]

    # No balance changes a flow by more than its own size. It would at a lone bad point, which U hardly feels.
    size = length(correction)
    is_too_large = size > first.speed_nearby
    correction[:, is_too_large] *= first.speed_nearby[is_too_large] / size[is_too_large]
    flags[size > first.speed_nearby + _LEAST_FLAGGED_CUT] |= CURRENT_FLAGS["limiter"]

    flow = geostrophic_flow + correction
    flags[ndimage.maximum_filter(~is_wet, 2 * COAST_CELLS + 1)] |= CURRENT_FLAGS["near_coast"]
    flags[has_no_slope(height)] = CURRENT_FLAGS["no_slope"]
    return WindowFlow(
        flow=sheet.components(flow),
        geostrophic_flow=sheet.components(geostrophic_flow),
        rossby_number=first.rossby_number(flow),
        noise=noise,
        flags=flags,
    )


def _on_one_level(height: Array) -> Array:
    """The height less its mean, with each separate sea at the level of the largest where the two are nearest."""
    seas, count = ndimage.label(np.isfinite(height))
    if count > 1:
        largest = np.bincount(seas.ravel())[1:].argmax() + 1
        distance, (rows, columns) = ndimage.distance_transform_edt(seas != largest, return_indices=True)
        step_from_largest = height - height[rows, columns]
        numbers = np.arange(1, count + 1)
        least_distance = np.r_[0, ndimage.minimum(distance, seas, numbers)]
        # Along a straight gap many points are equally near. All of them count, so that no sort chooses among them.
        nearest_shores = np.where(distance == least_distance[seas], seas, 0)
        height = height - np.r_[0, ndimage.median(step_from_largest, nearest_shores, numbers)][seas]
    anomaly: Array = height - np.nanmean(height)
    return anomaly


def _trust_in_fill(sheet: Sheet, first: FirstOrder, false_slope: Array) -> Array:
    """The second order needs a height on land too, and across an isthmus that may be a steep ramp.

    This is 1 where the flow of such a `false_slope` is under half of U, and 0 where it exceeds U.
    """
    false_speed = sheet.blurred(first.speed_of_slope(false_slope), _REACH_OF_A_FALSE_SLOPE)
    return 1 - ramp(2 * false_speed / (first.speed_nearby + _AT_REST) - 1)
