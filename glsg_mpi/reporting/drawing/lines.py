"""Draws the fields of a box that is only a few points across as lines along it, since a map would be a sliver."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...runtime.kernels import Array
from .maps import FEW_POINTS, MapCoordinates, MapPanels, Picture, thinning_of_grid
from .panels import use_few_x_ticks, use_short_y_labels
from .style import BLUE

_LEAST_ELONGATION = 8  # the points along a narrow box, over those across it
_HEADROOM = 1.05  # keeps a line that reaches a given limit off the frame
_LEAST_VISIBLE_BAND = 1e-3  # as a share of the range of a panel's values
_PANEL_HEIGHT = 2.0  # inches


def is_narrow(coordinates: MapCoordinates) -> bool:
    across, along = sorted((len(coordinates.x), len(coordinates.y)))
    return across <= FEW_POINTS and along >= _LEAST_ELONGATION * across


def _varies_across(sections: Array) -> bool:
    return bool(np.ptp(sections, axis=1).max() > _LEAST_VISIBLE_BAND * np.ptp(sections))


@dataclass(frozen=True)
class _LongAxis:
    """The axis `name` of a narrow box, with the `points` of it that are drawn. The other axis is `across`."""

    name: str
    across: str
    label: str
    points: Array

    @classmethod
    def of(cls, coordinates: MapCoordinates) -> "_LongAxis":
        rows, columns = thinning_of_grid(len(coordinates.y), len(coordinates.x))
        if len(coordinates.x) > len(coordinates.y):
            return cls("x", "y", coordinates.x_label, coordinates.x[columns])
        return cls("y", "x", coordinates.y_label, coordinates.y[rows])

    def sections(self, values: Array) -> Array:
        """For each of the `points`, the `values` of a map across the box."""
        return values.T if self.name == "x" else values


@dataclass(frozen=True)
class _Profile:
    """The `Picture` of a field as a line."""

    line: Line2D
    axis: _LongAxis

    def set_data(self, values: Array, /) -> None:
        self.line.set_ydata(self.axis.sections(values).mean(axis=1))


class LinePanels(MapPanels):
    """They stand in for maps. What would label a colour bar labels the vertical axis."""

    own_scales = "Each panel has its own vertical scale."
    one_scale = "The panels have one vertical scale."
    scale_name = "vertical scale"

    _shares_y = False

    def __init__(self, coordinates: MapCoordinates, rows: int, columns: int, panel_size: tuple[float, float]) -> None:
        super().__init__(coordinates, rows, columns, panel_size)
        self.figure.set_layout_engine("constrained")  # since lines have no fixed shape
        self._axis = _LongAxis.of(coordinates)

    @classmethod
    def fitted_to(cls, coordinates: MapCoordinates, *, rows: int, columns: int) -> "LinePanels":
        width = {1: 7.0, 2: 4.3}.get(columns, 3.1)
        return cls(coordinates, rows, columns, panel_size=(width, _PANEL_HEIGHT))

    def _label_axes(self, row: int, column: int) -> None:
        axes = self.axes[row, column]
        axes.set_xlabel(self._axis.label)  # which the figure's CSV file needs of every panel
        axes.xaxis.label.set_visible(row == len(self.axes) - 1)
        axes.set_xlim(self._axis.points.min(), self._axis.points.max())
        use_few_x_ticks(axes)

    def _draw(
        self, axes: Axes, values: Array, coordinates: MapCoordinates, bar_label: str, limit: float, *, signed: bool
    ) -> Picture | None:
        axes.set_ylabel(bar_label)
        axes.grid(alpha=0.25, linewidth=0.5)
        use_short_y_labels(axes)
        sections = self._axis.sections(values)
        self.draw_curve(axes, bar_label, self._axis.points, sections, color=BLUE)
        if limit:
            top = _HEADROOM * limit
            axes.set_ylim(-top if signed else 0, top)
        coordinates.rim.shade_line_plot(axes, along=self._axis.name)
        self.add_note(f"The box is only a few points across, so each line is the mean along {self._axis.across}.")
        if _varies_across(sections):
            self.add_note("A band around a line is the range of those values.")
        return _Profile(axes.lines[0], self._axis) if axes.lines else None  # it has none if every section has a gap

    def _leave_empty(self, axes: Axes) -> None:
        axes.set_yticks([])
