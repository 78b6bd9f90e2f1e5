"""A figure in the house style, which remembers the numbers of every curve drawn on it."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, ScalarFormatter

from ..runtime.kernels import Array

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
SYMBOLS = {"q": "q", "delta": "δ", "gamma": "γ", "h": "h", "u": "u", "v": "v"}
UNITS = {"q": "", "delta": " [U/L]", "gamma": " [U/L]", "h": "", "u": " [U]", "v": " [U]"}
MOST_PIXELS = 1024  # along a side of a map; larger fields are read with a stride
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def eps_text(eps: float) -> str:
    power = math.log2(eps)
    return f"2{str(round(power)).translate(_RAISED)}" if power == round(power) < 0 else f"{eps:.4g}"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def fitted_slope(x: Array, y: Array) -> float:
    """Of log y against log x, by least squares."""
    usable = np.isfinite(y) & (y > 0)
    return float(np.polyfit(np.log(x[usable]), np.log(y[usable]), 1)[0]) if usable.sum() > 1 else math.nan


def _decade(value: float, _: object) -> str:
    if value == 0:
        return "0"
    power = math.floor(math.log10(abs(value)) + 1e-9)
    factor = f"{value / 10.0**power:.2g}".replace("-", "−")
    return {"1": "", "−1": "−"}.get(factor, factor + "×") + "10" + str(power).translate(_RAISED)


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

    def curve(self, axes: Any, label: str, x: Array, samples: Any, *, slope: bool = False, **style: Any) -> None:
        """`samples` has one or more values for each x. Several give their mean, and a band over their range."""
        values = [np.atleast_1d(sample) for sample in samples]
        mean, low, high = (np.array([f(v) if v.size else np.nan for v in values]) for f in (np.mean, np.min, np.max))
        shown = np.isfinite(mean) & ((mean > 0) | (axes.get_yscale() != "log"))
        x = np.asarray(x)
        fit = fitted_slope(x, mean) if slope else math.nan
        if shown.any():
            (line,) = axes.plot(x, mean, label=label + f", slope {fit:.2f}" * math.isfinite(fit), **style)
            if (high > low).any():
                axes.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
        panel = f"{axes.get_ylabel()} against {axes.get_xlabel()}; {axes.get_title()}".removesuffix("; ")
        rows = zip(x.tolist(), mean.tolist(), low.tolist(), high.tolist(), map(len, values), strict=True)
        self.numbers += [[panel, label, *row] for row in rows if row[-1]]

    def spectrum(self, axes: Any, label: str, powers: list[Array], **style: Any) -> None:
        """Without the mean, and without the last shell, which the filter cuts."""
        shells = np.array(powers).T[1:-1]
        self.curve(axes, label, np.arange(1, len(shells) + 1), shells, **style)

    def legend(self, axes: Any, **options: Any) -> None:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(**options)

    def maps(
        self,
        row: int,
        fields: dict[str, Array | None],
        label: str,
        box: tuple[Array, Array, str],
        *,
        first: int = 0,
        limit: float | None = None,
        linear_below: float | None = None,
    ) -> list[Any]:
        """Maps by their titles, in a row from the column `first`, on one colour scale that is centred on zero."""
        x, y, units = box
        largest = max((float(np.abs(a).max()) for a in fields.values() if a is not None), default=0.0)
        limit = limit or largest or 1.0
        norm = Normalize(-limit, limit)
        if linear_below:
            limit = max(limit, linear_below)
            norm = SymLogNorm(linear_below, vmin=-limit, vmax=limit)
        dx, dy, images = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2, []
        panels = self.axes[row, first : first + len(fields)]
        for axes, (title, values) in zip(panels, fields.items(), strict=True):
            axes.set(title=title, xlabel=f"x{units}" * (row == len(self.axes) - 1))
            if values is None:
                axes.text(0.5, 0.5, "not stored", ha="center", transform=axes.transAxes)
                continue
            extent = (x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy)
            images.append(axes.imshow(values, origin="lower", extent=extent, cmap="RdBu_r", norm=norm))
        self.axes[row, 0].set_ylabel(f"y{units}")
        if images:
            ticks: Any = FuncFormatter(_decade) if linear_below else ScalarFormatter(useMathText=False)
            if not linear_below:
                ticks.set_powerlimits((-2, 3))
            extend = "both" if largest > limit else "neither"
            bar = self.figure.colorbar(images[0], ax=panels, label=label, format=ticks, extend=extend, shrink=0.85)
            if linear_below and 2 * linear_below < limit < 10 * linear_below:  # under a decade has no tick of its own
                bar.set_ticks([-limit, -linear_below, 0, linear_below, limit])
        return images


def map_sheet(rows: int, columns: int) -> Sheet:
    return Sheet(rows, columns, panel=(2.6 + 0.6 / columns, 2.6), sharex=True, sharey=True)
