"""A figure in the house style, which remembers the numbers of every curve drawn on it."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from ...analysis.notation import _RAISED, _decade, eps_text
from ...analysis.slopes import fitted_slope, longest_clear
from ...analysis.trust import GRID, SCHEME
from ...runtime.kernels import Array

STYLE: dict[Any, Any] = {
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
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "osD^v<>P"
UNITS = {"q": "", "delta": " [U/L]", "gamma": " [U/L]", "h": "", "u": " [U]", "v": " [U]"}
MOST_PIXELS = 1024  # along a side of a map; larger fields are read with a stride
_RINGS = {SCHEME: "o", GRID: "s"}
MapAxes = tuple[Array, Array, str, str]  # x, y and their labels


def typeset(units: str) -> str:
    """[m² s⁻²] for (m s-1)^2, and nothing for a pure number."""
    squared = re.fullmatch(r"\((.*)\)\^2", units)
    text = re.sub(r"/ ?([a-zA-Z]+)$", r" \1-1", squared[1] if squared else units)
    if not re.fullmatch(r"[a-zA-Z]+\^?(-?\d)?( [a-zA-Z]+\^?(-?\d)?)*", text):
        return "" if units in ("1", "") else f" [{units}]"
    powers = [
        (name, int(power or 1) * (1 + bool(squared))) for name, power in re.findall(r"([a-zA-Z]+)\^?(-?\d)?", text)
    ]
    return f" [{' '.join(name + str(power).translate(_RAISED) * (power != 1) for name, power in powers)}]"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def _label_decades(axis: Any) -> None:
    """Matplotlib's own labels for a logarithmic axis need the formula parser, which is off."""
    axis.set_major_formatter(FuncFormatter(_decade))

    def minor(value: float, position: object) -> str:
        low, high = axis.get_view_interval()
        digit = round(value / 10 ** math.floor(math.log10(value)))
        return _decade(value, position) if high / low < 3 or (high / low < 20 and digit in (2, 5)) else ""

    axis.set_minor_formatter(FuncFormatter(minor))


class Sheet:
    def __init__(self, rows: int, columns: int, *, panel: tuple[float, float] = (3.3, 2.5), **share: Any) -> None:
        self.figure = Figure(figsize=(0.6 + panel[0] * columns, 0.4 + panel[1] * rows), layout="constrained")
        self.axes: Any = self.figure.subplots(rows, columns, squeeze=False, **share)
        self.numbers: list[list[Any]] = []
        self.causes: set[str] = set()  # of the points that are ringed
        for letter, axes in zip("abcdefghijklmnopqrstuvwxyz" * (self.axes.size > 1), self.axes.flat, strict=False):
            axes.set_title(f"({letter})", loc="left", fontweight="bold")

    def frame(self, row: int, column: int, x: str, y: str, title: str = "", *, log: str = "xy") -> Any:
        """Label a panel of curves. `log` names its logarithmic axes."""
        axes = self.axes[row, column]
        axes.set(xlabel=x, ylabel=y, title=title)
        for name in log:
            getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
            _label_decades(getattr(axes, f"{name}axis"))
        if "x" in log and x == "ε":
            axes.set_xscale("log", base=2)
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: eps_text(value)))
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.25, linewidth=0.5)
        return axes

    def curve(
        self,
        axes: Any,
        label: str,
        x: Array,
        samples: Any,
        *,
        slope: bool = False,
        causes: Sequence[set[str]] = (),
        **style: Any,
    ) -> None:
        """`samples` has one or more values for each x. Several give their mean, and a band over their range.

        Points that have `causes` are ringed, and no slope is fitted through or across them.
        """
        values = [np.atleast_1d(sample) for sample in samples]
        mean, low, high = (np.array([f(v) if v.size else np.nan for v in values]) for f in (np.mean, np.min, np.max))
        shown = np.isfinite(mean) & ((mean > 0) | (axes.get_yscale() != "log"))
        x, causes, fitted = np.asarray(x), causes or [set()] * len(values), ""
        clear = longest_clear(causes)
        if slope and len(clear) >= min(3, len(x)) and math.isfinite(fit := fitted_slope(x[clear], mean[clear])):
            fitted = f", slope {fit:.2f}" + f" ({eps_text(x[clear[0]])} to {eps_text(x[clear[-1]])})" * any(causes)
        if shown.any():
            (line,) = axes.plot(x, mean, label=label + fitted, **style)
            if (high > low).any():
                axes.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
            for cause, ring in _RINGS.items():
                if places := [i for i, found in enumerate(causes) if cause in found]:
                    axes.plot(x[places], mean[places], ring, markersize=8, fillstyle="none", color="0.2", mew=0.7)
                    self.causes.add(cause)
        panel = f"{axes.get_ylabel()} against {axes.get_xlabel()}; {axes.get_title()}".removesuffix("; ")
        deciders = [" and ".join(sorted(found)) for found in causes]
        rows = zip(x.tolist(), mean.tolist(), low.tolist(), high.tolist(), map(len, values), deciders, strict=True)
        self.numbers += [[panel, label, *row] for row in rows if row[-2]]

    def spectrum(self, axes: Any, label: str, powers: list[Array], **style: Any) -> None:
        """Without the mean, and without the last shell, which the filter cuts."""
        shells = np.array(powers).T[1:-1]
        self.curve(axes, label, np.arange(1, len(shells) + 1), shells, **style)

    def mark(self, axes: Any, x: float, text: str, style: str = ":") -> None:
        """A named vertical line."""
        axes.axvline(x, color="0.35", linestyle=style, linewidth=0.8, gid="mark")
        place = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points", "annotation_clip": True}
        axes.annotate(text, (x, 1), (-2, -3), ha="right", va="top", fontsize=7.5, color="0.25", **place)

    def legend(self, axes: Any, **options: Any) -> None:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(**options)

    def map(
        self,
        row: int,
        column: int,
        title: str,
        values: Array | None,
        label: str,
        box: MapAxes,
        *,
        limit: float = 0,
        signed: bool = True,
    ) -> Any:
        """With a colour scale of its own, which a few extreme points do not stretch."""
        (x, y, x_label, y_label), axes = box, self.axes[row, column]
        axes.set(title=title, xlabel=x_label * (row == len(self.axes) - 1), ylabel=y_label * (column == 0))
        if values is None or not (sizes := np.abs(values[np.isfinite(values)])).size:
            axes.text(0.5, 0.5, "not stored" if values is None else "no values", ha="center", transform=axes.transAxes)
            return None
        limit = limit or float(np.quantile(sizes, 0.999)) or float(sizes.max()) or 1.0
        dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
        colours = {"cmap": "RdBu_r" if signed else "viridis", "norm": Normalize(-limit * signed, limit)}
        image = axes.imshow(values, origin="lower", extent=(x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy), **colours)
        axes.set(facecolor="0.75", xlim=sorted((x[0] - dx, x[-1] + dx)), ylim=sorted((y[0] - dy, y[-1] + dy)))
        power = math.floor(math.log10(limit)) * (not 0.1 <= limit < 1000)
        self.figure.colorbar(
            image,
            cax=axes.inset_axes((1.04, 0, 0.05, 1)),  # as tall as the map, whatever its shape
            label=label + f", ×{_decade(10.0**power, None)}" * bool(power),
            ticks=MaxNLocator(5, symmetric=signed, steps=[1, 2, 5, 10]),
            format=FuncFormatter(lambda value, _: f"{value / 10.0**power:.3g}".replace("-", "−")),
            extend=("both" if signed else "max") if sizes.max() > limit else "neither",
        )
        return image


def map_sheet(rows: int, columns: int, box: MapAxes) -> Sheet:
    width = 3.1 if columns > 2 else 4.3
    height = min(max((width - 0.9) * float(np.ptp(box[1]) / np.ptp(box[0])), 1.2), 4.5) + 0.35
    return Sheet(rows, columns, panel=(width, height), sharex=True, sharey=True)
