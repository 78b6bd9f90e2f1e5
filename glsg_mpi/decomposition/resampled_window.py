"""Balances one window of a grid that is not even: resample it to a chart, balance that, and interpolate back."""

import math

import numpy as np

from ..balancing.iteration import Balanced
from ..intake.grids.sheet import Sheet
from ..parameters.config import Balancing
from ..runtime.kernels import Array
from ..variables.balance_file import BALANCE, BALANCED, GEOSTROPHIC
from ..variables.flow import VELOCITY, H
from .continuation import filled
from .turned_chart import TurnedChart, hemispheres
from .window import WINDOW_FIELDS, BalancedWindow, ExtendedWindow

_SCALARS = (BALANCE["rossby_number"], BALANCE["divergence"])


class ResampledWindow:
    """It is used as an `ExtendedWindow` is. Velocities are eastward and northward, on the points of the height.

    Only the change that balancing makes is interpolated back, so what a method keeps stays exactly as it was given.
    """

    def __init__(self, sheet: Sheet, height: Array, depth: float, g: float) -> None:
        self._sheet = sheet
        self._height = filled(height)
        self._velocity: Array | None = None
        parts = [part for part in hemispheres(sheet, np.ones(sheet.shape, bool)) if np.isfinite(height[part]).any()]
        self.is_in_reach = sum(parts, np.zeros(sheet.shape, bool))
        self._charts = [TurnedChart(sheet, part, g) for part in parts]
        self._heights = [filled(chart.from_sheet(self._height)) for chart in self._charts]
        self._velocities: list[Array] = []
        # The depth is that under the mean of the wet points, and each chart has a mean of its own.
        self._windows = [
            ExtendedWindow(chart, on_chart, depth + on_chart.mean() - np.nanmean(height))
            for chart, on_chart in zip(self._charts, self._heights, strict=True)
        ]
        radius = math.sqrt(g * depth) / np.median(abs(sheet.f))
        self.cells_a_radius = (radius / np.median(sheet.height_of_cells), radius / np.median(sheet.width_of_cells))

    def take_velocity(self, velocity: Array) -> None:
        self._velocity = np.stack([filled(part) for part in velocity])
        vector = self._sheet.vector(self._velocity)
        for chart, window in zip(self._charts, self._windows, strict=True):
            on_chart = chart.vector_from_sheet(vector)
            window.take_velocity(on_chart)
            self._velocities.append(on_chart)

    def balance(self, method: str, options: Balancing) -> BalancedWindow:
        """The fields are NaN at the latitudes that are out of reach."""
        sheet = self._sheet
        fields = {variable: np.full(sheet.shape, np.nan) for variable in WINDOW_FIELDS}
        is_limited = np.zeros(sheet.shape, bool)
        results: list[Balanced] = []
        for number, chart in enumerate(self._charts):
            on_chart = self._windows[number].balance(method, options)
            found = {variable: chart.to_sheet(on_chart.fields[variable]) for variable in _SCALARS}
            found[BALANCED[H]] = self._height + chart.to_sheet(on_chart.fields[BALANCED[H]] - self._heights[number])

            balanced, geostrophic = (
                np.stack([on_chart.fields[kind[part]] for part in VELOCITY]) for kind in (BALANCED, GEOSTROPHIC)
            )
            if self._velocity is None:
                balanced = sheet.components(chart.vector_to_sheet(balanced))
            else:
                change = np.stack([filled(part) for part in balanced - self._velocities[number]])
                balanced = self._velocity + sheet.components(chart.vector_to_sheet(change))
            found.update(zip([BALANCED[part] for part in VELOCITY], balanced, strict=True))
            found.update(zip(GEOSTROPHIC.values(), sheet.components(chart.vector_to_sheet(geostrophic)), strict=True))

            for variable, values in found.items():
                np.copyto(fields[variable], values, where=np.isfinite(values))
            is_limited |= chart.to_sheet(on_chart.is_limited.astype(float)) > 0.5
            results.append(on_chart.result)
        return BalancedWindow(fields, is_limited, max(results, key=lambda result: result.iterations))
