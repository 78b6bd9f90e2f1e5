"""The house style of the figures: fonts, colours and markers."""

from collections.abc import Container
from typing import Any

HOUSE_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8.5,
    "legend.title_fontsize": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "image.interpolation_stage": "data",  # blending the colours instead would turn fine stripes purple
    "text.usetex": False,
    "text.parse_math": False,  # labels may hold users' text, and a $ in it is no formula
}

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY_BLUE = "#56B4E9"
BLACK = "#000000"
GREY = "#999999"
# These were chosen to stay as far from those, and from each other, in simulated colour blindness.
BROWN = "#663311"
SPARE_COLOURS = ("#9988FF", "#AACC77", "#444455", "#AA5544", "#4433AA")

# For curves that are no models, such as the terms of a budget. The models have theirs in palette.py.
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK, GREY)
_MARKERS = ("o", "s", "D", "^", "v", "<", ">", "P")
_LINESTYLES = ("-", "--", ":", "-.")

# Matplotlib reads a number in quotes as a grey, from 0 for black to 1 for white.
GUIDE_GREY = "0.35"  # of lines that guide the eye
LAND_GREY = "0.75"  # of the points of a map that have no value

GREY_BAND: dict[str, Any] = {"color": "0.5", "alpha": 0.15, "linewidth": 0}  # shades a range of an axis

# A value that is not reliable keeps the shape and the colour of its marker, but is left open.
OPEN_MARKER: dict[str, Any] = {"linestyle": "", "markerfacecolor": "white", "markersize": 5.5}

_TOO_MANY_FOR_MARKERS = 50  # points on one curve


def colour(index: int) -> str:
    """The colour of the curve with this number. After eight, they repeat."""
    return _COLOURS[index % len(_COLOURS)]


def marker(index: int) -> str:
    """The marker of the curve with this number. After eight, they repeat."""
    return _MARKERS[index % len(_MARKERS)]


def unused_marker(in_use: Container[str]) -> str:
    """The first marker that is not `in_use`. If all are, it is the last."""
    return next((shape for shape in _MARKERS if shape not in in_use), _MARKERS[-1])


def linestyle(index: int) -> str:
    """The line of the curve with this number, among those of one colour. After four, they repeat."""
    return _LINESTYLES[index % len(_LINESTYLES)]


def is_crowded(points: int) -> bool:
    """Whether a curve has so many points that markers would hide it."""
    return points >= _TOO_MANY_FOR_MARKERS


def marker_unless_crowded(index: int, points: int) -> str:
    return "" if is_crowded(points) else marker(index)
