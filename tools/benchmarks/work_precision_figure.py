"""The figure of the work–precision benchmark."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

# The colours are Okabe and Ito's, which colour-blind readers can tell apart.
_OUR_COLOURS = {"rk4": "#56B4E9", "exponential": "#0072B2", "slow": "#009E73"}
_OUR_FORMS = {"pv": {"marker": "o", "alpha": 0.35}, "momentum": {"marker": "v"}}
_PEERS_STYLES = {
    "sw1l": {"label": "fluidsim, sw1l", "color": "#E69F00", "marker": "s"},
    "sw1l.exactlin": {"label": "fluidsim, sw1l.exactlin", "color": "#D55E00", "marker": "D"},
    "Dedalus": {"label": "Dedalus, RK443", "color": "#000000", "marker": "^"},
}


def _style(curve: str) -> dict[str, Any]:
    if curve in _PEERS_STYLES:
        return _PEERS_STYLES[curve]
    form, scheme, precision = curve.split(", ")
    if_mixed = {"linestyle": "--", "markerfacecolor": "white"} if precision == "mixed" else {}
    return {"label": f"ours: {curve}", "color": _OUR_COLOURS[scheme], **_OUR_FORMS[form], **if_mixed}


def draw(results: list[dict[str, Any]], path: Path) -> None:
    """A column for each case of the `results`, with the error in q above that in δ."""
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    panels = figure.subplots(2, len(results), sharex="col", squeeze=False)
    for result, column in zip(results, panels.T, strict=True):
        stable = [point for point in result["points"] if point[2] is not None]
        for curve in dict.fromkeys(name for name, *_ in stable):
            seconds, *errors = zip(*(numbers for name, _, *numbers in stable if name == curve), strict=True)
            for axes, values in zip(column, errors, strict=True):
                axes.loglog(seconds, values, markersize=4.5, linewidth=1.3, **_style(curve))
        column[0].set_title(result["title"])
        column[-1].set_xlabel("seconds on one core")
        for axes, symbol, gap in zip(column, ("q", "δ"), result["gap"] or (None, None), strict=True):
            if gap:
                axes.axhline(gap, color="0.5", linestyle=":", label="the limit of pv less fluidsim's")
            axes.set_ylabel(f"rms error in {symbol}")
            axes.grid(color="0.9")
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False, fontsize=9
    )
    figure.savefig(path, dpi=110)
