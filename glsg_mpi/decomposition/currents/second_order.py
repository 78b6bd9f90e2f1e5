"""The correction to geostrophy by second-order δ–γ balance, which keeps the height. It is for the sea."""

from dataclasses import dataclass

import numpy as np

from ...errors import ComputationError
from ...intake.grids.sheet import Sheet
from ...parameters import earth
from ...parameters.balancing import Balancing
from ...runtime.kernels import Array
from ..windows.chart import TurnedChart, hemispheres
from ..windows.continuation import quickly_filled, ramp
from ..windows.window import ExtendedWindow

WAVE_SPEED = (earth.GRAVITY * 2.0) ** 0.5  # m/s, of the layer that carries the sea's eddies. It is 2 m deep
FINEST_CELL = 9e3  # of the chart, in metres
COARSEST_CELL = 70e3  # a map of larger cells shows no eddies, and the first order has all that it can tell

_REFINEMENT = 1.25  # of its grid for the products. The finest scales, which that leaves out, hardly change C
_FADING_DEGREES = 2.0  # inside the latitudes at which it holds, over which it takes over from the first order
_OPTIONS = Balancing(keep="h", tolerance=3e-3, max_iterations=12)


@dataclass(frozen=True)
class SecondOrder:
    """What was found on a sheet."""

    correction: Array  # a vector, in m/s
    weight: Array  # 1 where that holds, and 0 where it has failed or cannot go
    is_limited: Array


def second_order(sheet: Sheet, height: Array, is_wet: Array, g: float, depth: float, transforms: str) -> SecondOrder:
    """The correction for a smooth `height` in metres, which has no NaN, over a layer of this `depth`."""
    correction = np.zeros((3, *sheet.shape))
    weight = np.zeros(sheet.shape)
    is_limited = np.zeros(sheet.shape, bool)
    for wanted in hemispheres(sheet, is_wet):
        chart = TurnedChart(sheet, wanted, g, finest=FINEST_CELL, order=3)
        on_chart = quickly_filled(chart.from_sheet(height))
        fall = on_chart.mean() - on_chart.min()
        window = ExtendedWindow(chart, on_chart, max(depth, 2 * fall), transforms, refinement=_REFINEMENT)
        try:
            components, is_limited_on_chart = window.nonlinear_flow("delta-gamma-2", _OPTIONS)
        except ComputationError:
            continue
        correction[:, wanted] = chart.vector_to_sheet(components)[:, wanted]
        weight[wanted] = _fading(sheet)[wanted]
        if is_limited_on_chart.any():
            is_limited |= chart.to_sheet(is_limited_on_chart.astype(float)) > 0.5
    return SecondOrder(correction, weight, is_limited)


def _fading(sheet: Sheet) -> Array:
    """Rises from 0 to 1, inward from the lowest and the highest latitude."""
    if not sheet.is_sphere:
        return np.ones(sheet.shape)
    latitude = abs(sheet.latitude)
    return ramp(np.minimum(latitude - earth.LOWEST_LATITUDE, earth.HIGHEST_LATITUDE - latitude) / _FADING_DEGREES)
