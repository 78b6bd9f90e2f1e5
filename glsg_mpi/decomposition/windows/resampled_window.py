"""Balances one window of a grid that is not even: resample it to a chart, balance that, and interpolate back."""

import math

import numpy as np

from ...intake.grids.sheet import Sheet
from ...parameters.balancing import Balancing
from ...runtime.kernels import Array
from ...variables.balance_file import BALANCE, BALANCED, GEOSTROPHIC
from ...variables.flow import VELOCITY, H
from .chart import TurnedChart, hemispheres
from .continuation import filled
from .window import WINDOW_FIELDS, BalancedWindow, ExtendedWindow

_SCALARS = (BALANCE["rossby_number"], BALANCE["divergence"])
_BALANCED_VELOCITY = [BALANCED[component] for component in VELOCITY]


class _OnChart:
    """The part of a window that one chart holds. It is given, and gives back, fields of the sheet with no land."""

    def __init__(self, sheet: Sheet, wanted: Array, height: Array, bottom: float, g: float, transforms: str) -> None:
        """`bottom` is the level on which the layer lies."""
        self._sheet = sheet
        self._chart = TurnedChart(sheet, wanted, g)
        self._height = height
        self._height_on_chart = filled(self._chart.from_sheet(height))
        depth = self._height_on_chart.mean() - bottom
        self._window = ExtendedWindow(self._chart, self._height_on_chart, depth, transforms)
        # Without the user's own velocity, all of the balanced one is the change.
        self._velocity = np.zeros((2, *sheet.shape))
        self._velocity_on_chart = np.zeros((2, *self._chart.shape))

    def take_velocity(self, velocity: Array) -> None:
        self._velocity = velocity
        self._velocity_on_chart = self._chart.vector_from_sheet(self._sheet.vector(velocity))
        self._window.take_velocity(self._velocity_on_chart)

    def balance(self, method: str, options: Balancing) -> BalancedWindow:
        """The fields are NaN outside this part."""
        chart = self._chart
        found = self._window.balance(method, options)
        fields = {variable: chart.to_sheet(found.fields[variable]) for variable in _SCALARS}
        fields[BALANCED[H]] = self._height + chart.to_sheet(found.fields[BALANCED[H]] - self._height_on_chart)

        change = np.stack([found.fields[variable] for variable in _BALANCED_VELOCITY]) - self._velocity_on_chart
        fields.update(zip(_BALANCED_VELOCITY, self._velocity + self._to_sheet(change), strict=True))
        geostrophic = np.stack([found.fields[variable] for variable in GEOSTROPHIC.values()])
        fields.update(zip(GEOSTROPHIC.values(), self._to_sheet(geostrophic), strict=True))
        is_limited = chart.to_sheet(found.is_limited.astype(float)) > 0.5
        return BalancedWindow(fields, is_limited, found.result)

    def _to_sheet(self, components: Array) -> Array:
        """From along the chart's axes, with NaN where it overhangs the sheet, to eastward and northward."""
        return self._sheet.components(self._chart.vector_to_sheet(np.stack([filled(part) for part in components])))


class ResampledWindow:
    """A `ReadyWindow`. Its velocities are eastward and northward, on the points of the height.

    Only the change that balancing makes is interpolated back, so what a method keeps stays exactly as it was given.
    """

    def __init__(self, sheet: Sheet, height: Array, depth: float, g: float, transforms: str) -> None:
        """`height` is NaN on land. `depth` is that of the layer where `height` has its mean."""
        bottom = float(np.nanmean(height)) - depth
        without_land = filled(height)
        self.is_in_reach = np.zeros(sheet.shape, bool)
        self._parts = []
        for wanted in hemispheres(sheet, np.ones(sheet.shape, bool)):
            if np.isfinite(height[wanted]).any():
                self.is_in_reach |= wanted
                self._parts.append(_OnChart(sheet, wanted, without_land, bottom, g, transforms))
        radius = math.sqrt(g * depth) / np.median(abs(sheet.f))
        self.cells_a_radius = (radius / np.median(sheet.height_of_cells), radius / np.median(sheet.width_of_cells))

    def take_velocity(self, velocity: Array) -> None:
        without_land = np.stack([filled(component) for component in velocity])
        for part in self._parts:
            part.take_velocity(without_land)

    def balance(self, method: str, options: Balancing) -> BalancedWindow:
        """The fields are NaN at the latitudes that are out of reach."""
        parts = [part.balance(method, options) for part in self._parts]
        fields = {variable: np.fmax.reduce([part.fields[variable] for part in parts]) for variable in WINDOW_FIELDS}
        is_limited = np.logical_or.reduce([part.is_limited for part in parts])
        hardest = max((part.result for part in parts), key=lambda result: result.iterations)
        return BalancedWindow(fields, is_limited, hardest)
