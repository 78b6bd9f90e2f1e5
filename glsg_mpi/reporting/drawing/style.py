"""The house style of the figures: fonts, colours and markers."""

from typing import Any

HOUSE_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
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
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK, GREY)
_MARKERS = ("o", "s", "D", "^", "v", "<", ">", "P")

# Matplotlib reads a number in quotes as a grey, from 0 for black to 1 for white.
GUIDE_GREY = "0.35"  # of lines that guide the eye
LAND_GREY = "0.75"  # of the points of a map that have no value

_TOO_MANY_FOR_MARKERS = 50  # points on one curve


def colour(index: int) -> str:
    """The colour of the curve with this number. After eight, they repeat."""
    return _COLOURS[index % len(_COLOURS)]


def marker(index: int) -> str:
    """The marker of the curve with this number. After eight, they repeat."""
    return _MARKERS[index % len(_MARKERS)]


def marker_unless_crowded(index: int, points: int) -> str:
    """The same, or no marker if the curve has so many points that markers would hide it."""
    return marker(index) if points < _TOO_MANY_FOR_MARKERS else ""
