"""The scales of axes, and the labels of their ticks.

Matplotlib's own labels for a logarithmic axis need the formula parser, which the house style turns off.
"""

import math
from functools import partial

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, NullFormatter

from ..notation import eps_text, power_of_ten_text

# A logarithmic axis whose ends differ by less than these factors has too few powers of ten to be read by.
_SPAN_TO_LABEL_ALL_TICKS = 3
_SPAN_TO_LABEL_2_AND_5 = 20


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
