"""Legends. All of them stand outside the panels, so that none can cover a curve."""

import math

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..notation import decimal_text
from .panels import Panels
from .style import GUIDE_GREY, OPEN_MARKER

# In inches: about what an entry of a legend takes.
_WIDTH_OF_A_SAMPLE = 0.6
_WIDTH_OF_A_LETTER = 0.062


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
