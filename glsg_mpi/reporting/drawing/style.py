"""The house style of the figures: fonts, colours and markers.

Each model, each λ and each balancing method has one colour and one marker, its `Look`, in every figure of a report.
"""

from collections.abc import Container, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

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
    "figure.autolayout": False,  # since each figure chooses its own layout
    "figure.constrained_layout.use": False,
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

# For curves that are no models, such as the terms of a budget. The models have theirs in FIXED_LOOKS.
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK, GREY)
_MARKERS = ("o", "s", "D", "^", "v", "<", ">", "P")
_LINESTYLES = ("-", "--", ":", "-.")

# Matplotlib reads a number in quotes as a grey, from 0 for black to 1 for white.
GUIDE_GREY = "0.35"  # of lines that guide the eye
LAND_GREY = "0.75"  # of the points of a map that have no value

GREY_BAND: dict[str, Any] = {"color": "0.5", "alpha": 0.15, "linewidth": 0}  # shades a range of an axis

# The rim of a box lets the field under it show through. Its line stands out on any colour scale.
RIM_SHADE: dict[str, Any] = {"color": "0.68", "alpha": 0.45, "linewidth": 0}
RIM_LINE: dict[str, Any] = {"color": "0.2", "linestyle": "--", "linewidth": 0.7, "zorder": 3}

STREAMLINES: dict[str, Any] = {"density": 1.1, "color": "white", "linewidth": 0.5, "arrowsize": 0.6}

# A value that is not reliable keeps the shape and the colour of its marker, but is left open.
OPEN_MARKER: dict[str, Any] = {"linestyle": "", "markerfacecolor": "white", "markersize": 5.5}

_TOO_MANY_FOR_MARKERS = 50  # points on one curve

SHALLOW_WATER = "shallow water"
Model = str | float  # the name of a model or of a balancing method; or for the GLSG family, its λ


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


class Look(NamedTuple):
    """How the curves of one model are drawn. The marker tells them apart in print, where there is no colour."""

    colour: str
    marker: str

    @property
    def line(self) -> dict[str, Any]:
        """Matplotlib's keywords for a line without markers."""
        return {"color": self.colour}

    @property
    def marked_line(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker}

    def line_through(self, points: int) -> dict[str, Any]:
        """The line for a curve of so many points, which has markers unless they would hide it."""
        return self.line if is_crowded(points) else self.marked_line


# These are the same in every report, so that figures from several can stand in one paper.
FIXED_LOOKS: dict[Model, Look] = {
    SHALLOW_WATER: Look(BLACK, "o"),
    0.0: Look(GREEN, "s"),
    0.5: Look(BLUE, "o"),
    1.0: Look(VERMILION, "^"),
    "quasi-geostrophic": Look(PURPLE, "v"),
    "semi-geostrophic": Look(ORANGE, "D"),
    "delta-gamma": Look(SKY_BLUE, "p"),
    "delta-gamma-2": Look(BROWN, "<"),
}
_SYNONYMS: dict[Model, Model] = {"delta-gamma-1": "delta-gamma"}

_looks: ContextVar[dict[Model, Look]] = ContextVar("looks")


@contextmanager
def palette_of_one_report() -> Iterator[None]:
    """Within the block, a model that has no fixed look keeps the one that it is first given."""
    token = _looks.set(dict(FIXED_LOOKS))
    try:
        yield
    finally:
        _looks.reset(token)


def look_of(model: Model) -> Look:
    """Once the spare colours are used up they come again, each with another marker."""
    looks = _looks.get()
    model = _SYNONYMS.get(model, model)
    if model not in looks:
        earlier = len(looks) - len(FIXED_LOOKS)
        looks[model] = Look(SPARE_COLOURS[earlier % len(SPARE_COLOURS)], marker(earlier))
    return looks[model]
