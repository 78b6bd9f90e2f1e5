"""A figure of lettered panels, with its ticks and legends. It remembers the numbers of every curve on it.

Legends stand outside the panels, so that none can cover a curve. The ticks of a logarithmic axis get labels of ours,
since matplotlib's own need the formula parser, which the house style turns off.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from string import ascii_lowercase
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from ...analysis.orders import LEAST_POINTS_OF_A_SLOPE, slope_in_eps
from ...analysis.trust import Causes
from ...runtime.kernels import Array
from ..notation import decimal_text, eps_text, power_of_ten_text
from .style import GUIDE_GREY, OPEN_MARKER

Sharing = bool | Literal["row", "col"]  # whether all panels, or those of each row or column, share an axis
LogAxes = Literal["", "x", "y", "xy"]

GUIDE_LINE = "guide"  # the id of a line that shows no data
_MOST_COLUMNS = 3
_EXTRA_WIDTH = 0.6  # in inches, for the labels around the panels
_EXTRA_HEIGHT = 0.4

# A logarithmic axis whose ends differ by less than these factors has too few powers of ten to be read by.
_SPAN_TO_LABEL_ALL_TICKS = 3
_SPAN_TO_LABEL_2_AND_5 = 20

# In inches: about what an entry of a legend takes.
_WIDTH_OF_A_SAMPLE = 0.6
_WIDTH_OF_A_LETTER = 0.062


class CurvePoint(NamedTuple):
    """One point of a curve, as a row of the figure's CSV file. `value` is the mean of the samples."""

    panel: str
    curve: str
    x: float | str
    value: float
    least: float
    greatest: float
    samples: int
    decided_by: str


CURVE_COLUMNS = ["panel", "curve", "x", "value", "least", "greatest", "samples", "decided by"]


def grid_of_panels(count: int) -> tuple[int, int]:
    """The rows and the columns for so many panels."""
    rows = math.ceil(count / _MOST_COLUMNS)
    return rows, math.ceil(count / rows)


class Panels:
    """A figure with `rows` by `columns` panels. `panel_size` is the width and the height of each, in inches."""

    def __init__(
        self,
        rows: int,
        columns: int,
        *,
        panel_size: tuple[float, float],
        sharex: Sharing = False,
        sharey: Sharing = False,
    ) -> None:
        width, height = panel_size
        size = (_EXTRA_WIDTH + width * columns, _EXTRA_HEIGHT + height * rows)
        self.figure = Figure(figsize=size, layout="constrained")
        self.axes: Array = self.figure.subplots(rows, columns, squeeze=False, sharex=sharex, sharey=sharey)
        self.points: list[CurvePoint] = []
        self.marked_causes: Causes = set()  # those of all the points that have an open marker
        self.slopes: dict[Line2D, float] = {}  # of the curves that were fitted
        self.notes: list[str] = []  # for the caption, on what the panels have drawn by themselves
        if self.axes.size > 1:
            for letter, axes in zip(ascii_lowercase, self.axes.flat, strict=False):
                axes.set_title(f"({letter})", loc="left", fontweight="bold")

    @property
    def places(self) -> list[tuple[int, int]]:
        """The row and the column of each panel, in the order of reading."""
        rows, columns = self.axes.shape
        return list(itertools.product(range(rows), range(columns)))

    def hide_after(self, count: int) -> None:
        """Leave the places after so many empty."""
        for axes in self.axes.flat[count:]:
            axes.set_visible(False)

    def add_note(self, note: str) -> None:
        """Have the caption end with this sentence, once."""
        if note and note not in self.notes:
            self.notes.append(note)

    def prepare(self, row: int, column: int, *, x: str, y: str, title: str = "", log: LogAxes = "") -> Axes:
        """Give a panel of curves the labels `x` and `y`, and return its axes. `log` names the logarithmic ones."""
        axes: Axes = self.axes[row, column]
        axes.set(xlabel=x, ylabel=y, title=title)
        if "x" in log:
            axes.set_xscale("log", nonpositive="mask")
            label_powers_of_ten(axes.xaxis)
        if "y" in log:
            axes.set_yscale("log", nonpositive="mask")
            label_powers_of_ten(axes.yaxis)
        axes.grid(alpha=0.25, linewidth=0.5)
        return axes

    def prepare_against_eps(self, row: int, column: int, *, y: str, title: str = "", log_y: bool = True) -> Axes:
        """The same for a panel that has ε along x."""
        axes = self.prepare(row, column, x="ε", y=y, title=title, log="xy" if log_y else "x")
        use_eps_scale(axes)
        return axes

    def draw_curve(
        self,
        axes: Axes,
        label: str,
        x: Array,
        samples: Array | Sequence[Any],
        *,
        causes: Sequence[Causes] = (),
        fit_slope: bool = False,
        x_names: Sequence[str] = (),
        **style: Any,
    ) -> None:
        """Draw a curve with matplotlib's `style`, and keep its numbers.

        `samples` has a value, or a list of values, for each x. Several give their mean, and a band over their range.
        The points that have numerical `causes` get open markers. With `fit_slope`, x is ε, and `slopes` gets the slope,
        which is never fitted through or across such a point. `x_names` is for an x that only counts off names.
        """
        curve = _Curve(x, samples, causes)
        can_be_shown = np.isfinite(curve.mean)
        if axes.get_yscale() == "log":
            can_be_shown &= curve.mean > 0
        if can_be_shown.any():
            (line,) = axes.plot(curve.x, curve.mean, label=label, **style)
            if (curve.greatest > curve.least).any():
                axes.fill_between(curve.x, curve.least, curve.greatest, color=line.get_color(), alpha=0.2, linewidth=0)
            self._mark_doubtful_points(axes, line, curve)
            if fit_slope:
                self._fit_slope(line, curve)
        self._keep_points(axes, label, curve, x_names or curve.x.tolist())

    def _mark_doubtful_points(self, axes: Axes, line: Line2D, curve: "_Curve") -> None:
        is_doubtful = np.array([bool(causes) for causes in curve.causes])
        if is_doubtful.any():
            shape = "o" if line.get_marker() in ("", "None") else line.get_marker()
            axes.plot(
                curve.x[is_doubtful], curve.mean[is_doubtful], color=line.get_color(), marker=shape, **OPEN_MARKER
            )
            self.marked_causes.update(*curve.causes)

    def _fit_slope(self, line: Line2D, curve: "_Curve") -> None:
        """It gets none if too few neighbouring points are reliable."""
        least_points = min(LEAST_POINTS_OF_A_SLOPE, len(curve.x))  # a curve of just two points gets its slope too
        fit = slope_in_eps(curve.x, curve.mean, curve.causes, least_points)
        if fit and math.isfinite(fit.slope):
            self.slopes[line] = fit.slope

    def _keep_points(self, axes: Axes, label: str, curve: "_Curve", x: Sequence[float | str]) -> None:
        panel = f"{axes.get_ylabel()} against {axes.get_xlabel()}"
        if axes.get_title():
            panel += f"; {axes.get_title()}"
        for i, samples in enumerate(curve.samples):
            if len(samples) == 0:
                continue
            point = CurvePoint(
                panel=panel,
                curve=label,
                x=x[i],
                value=curve.mean[i].item(),
                least=curve.least[i].item(),
                greatest=curve.greatest[i].item(),
                samples=len(samples),
                decided_by=" and ".join(sorted(curve.causes[i])),
            )
            self.points.append(point)


class CaptionedFigure(NamedTuple):
    """A figure that is ready for the page."""

    panels: Panels
    caption: str


class _Curve:
    """The samples and the causes at each x, with the mean and the range of the samples. With none, those are NaN."""

    def __init__(self, x: Array, samples: Array | Sequence[Any], causes: Sequence[Causes]) -> None:
        self.x = x
        self.samples = [np.atleast_1d(at_one_x) for at_one_x in samples]
        self.causes: Sequence[Causes] = causes or [set() for _ in self.samples]
        self.mean = self._at_each_x(np.mean)
        self.least = self._at_each_x(np.min)
        self.greatest = self._at_each_x(np.max)

    def _at_each_x(self, statistic: Callable[[Array], Any]) -> Array:
        return np.array([statistic(samples) if samples.size else np.nan for samples in self.samples])


def add_guide_line(axes: Axes, x: float, name: str, linestyle: str = ":") -> None:
    """Draw a vertical line, with its name at the top."""
    axes.axvline(x, color=GUIDE_GREY, linestyle=linestyle, linewidth=0.8, gid=GUIDE_LINE)
    axes.annotate(
        name,
        xy=(x, 1),
        xycoords=axes.get_xaxis_transform(),
        xytext=(-2, -3),
        textcoords="offset points",
        annotation_clip=True,
        horizontalalignment="right",
        verticalalignment="top",
        fontsize=7.5,
        color="0.25",
    )


def label_powers_of_ten(axis: Axis) -> None:
    """Label the ticks of a logarithmic axis."""
    axis.set_major_formatter(FuncFormatter(lambda value, _position: power_of_ten_text(value)))
    axis.set_minor_formatter(FuncFormatter(partial(_minor_tick_label, axis)))


def _minor_tick_label(axis: Axis, value: float, _position: int) -> str:
    low, high = axis.get_view_interval()
    span = high / low
    leading_digit = round(value / 10 ** math.floor(math.log10(value)))
    if span < _SPAN_TO_LABEL_ALL_TICKS or (span < _SPAN_TO_LABEL_2_AND_5 and leading_digit in (2, 5)):
        return power_of_ten_text(value)
    return ""


def use_eps_scale(axes: Axes) -> None:
    """Make the x axis logarithmic, with ticks at the powers of two, as the paper has its ε."""
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda eps, _position: eps_text(eps)))
    axes.xaxis.set_minor_formatter(NullFormatter())


def use_few_x_ticks(axes: Axes) -> None:
    """For a narrow panel, in which the usual number of labels would run together."""
    axes.locator_params(axis="x", nbins=4)


def use_short_y_labels(axes: Axes) -> None:
    """Take a common power of ten out of the labels of a linear y axis, if its values are small or large."""
    axes.ticklabel_format(axis="y", scilimits=(-2, 3))


def add_legend(panels: Panels) -> None:
    """Below the figure, name each of its curves once, and explain the open markers if it has any."""
    entries: dict[str, Artist] = {}
    for axes in panels.axes.flat:
        lines, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, lines, strict=True))
    if panels.marked_causes:
        entries["open markers: not reliable"] = Line2D([], [], color=GUIDE_GREY, marker="o", **OPEN_MARKER)
    if not entries:
        return
    entry_width = _WIDTH_OF_A_SAMPLE + _WIDTH_OF_A_LETTER * max(len(label) for label in entries)
    most_columns = max(1, int(panels.figure.get_figwidth() / entry_width))
    rows = math.ceil(len(entries) / most_columns)
    columns = math.ceil(len(entries) / rows)
    panels.figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


def add_legend_beside(axes: Axes, curves_of: Axes) -> None:
    """To the right of a row of panels, name the curves of the panel `curves_of`."""
    lines, labels = curves_of.get_legend_handles_labels()
    if lines:
        axes.legend(lines, labels, loc="center left", bbox_to_anchor=(1, 0.5))


def add_slopes_beside(panels: Panels) -> None:
    """To the right of each panel, give the slopes that were fitted to its curves."""
    for axes in panels.axes.flat:
        lines = [line for line in axes.lines if line in panels.slopes]
        labels = [decimal_text(panels.slopes[line], 2) for line in lines]
        if lines:
            axes.legend(lines, labels, title="slope", loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.4)
