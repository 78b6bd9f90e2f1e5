"""The figures of a balance file with open edges."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ...analysis.notation import number_text
from ...analysis.tables import Table
from ...runtime.kernels import Array
from ...storage.results import Results
from ...variables.balance_file import FLAGS
from ..drawing.maps import box_of, map_of
from ..drawing.panels import COLOURS, MapAxes, Sheet, colour, typeset
from ..page import Page
from ..sweeps.summary import listed
from .periodic import all_times, describe_settings, places_of

# Later ones are drawn over earlier ones.
_SHADES = {
    "near_edge": ("near an edge", COLOURS[5]),
    "near_coast": ("near a coast", COLOURS[2]),
    "limiter": ("limited", COLOURS[4]),
    "not_converged": ("not converged", COLOURS[1]),
    "near_equator_or_pole": ("near the equator or a pole", "0.35"),
    "land": ("land", "0.75"),
}
_LIMITS = "This is the balance of one equivalent layer, with no wind, tides or walls."
_COLUMNS = ("correction", "imbalance", "seam", "unflagged_seam", "windows", "failed_windows", "iterations", "seconds")


def _sheet(file: Results, panels: int) -> tuple[Sheet, MapAxes, float]:
    """And how much taller than wide a degree is."""
    box, stretch = box_of(file), 1.0
    if "latitude" in file.series:
        box, stretch = (*box[:2], "longitude [°E]", "latitude [°N]"), 1 / math.cos(math.radians(box[1].mean()))
    shape = stretch * float(np.ptp(box[1]) / np.ptp(box[0]))
    columns = 1 if shape < 0.55 or panels == 1 else 2
    width = 4.4 if columns == 2 else 8.4 if shape < 0.55 else 5.5
    panel = width, min(max((0.88 * width - 0.8) * shape, 1.2), 5) + 0.35
    sheet = Sheet(math.ceil(panels / columns), columns, panel=panel, sharex=True, sharey=True)
    sheet.axes[0, 0].locator_params(nbins=7, steps=[1, 2, 3, 5, 6, 10])
    return sheet, box, stretch


def _draw(page: Page, file: Results, name: str, title: str, maps: dict[str, tuple[Array, str]], caption: str) -> None:
    sheet, box, stretch = _sheet(file, len(maps))
    for i, (what, (values, label)) in enumerate(maps.items()):
        row, column = divmod(i, sheet.axes.shape[1])
        sheet.map(row, column, what, values, label, box, signed=not label.startswith("|"))
        sheet.axes[row, column].set_aspect(stretch)
    page.figure(name, title, sheet, caption)


def _flags(page: Page, file: Results, flags: Array, title: str) -> None:
    sheet, (x, y, x_label, y_label), stretch = _sheet(file, 1)
    shown, (dx, dy) = np.zeros(flags.shape, int), ((line[1] - line[0]) / 2 for line in (x, y))
    for i, name in enumerate(_SHADES, 1):
        shown[flags & FLAGS[name] > 0] = i
    axes, shades = sheet.axes[0, 0], ListedColormap(["white", *(shade for _, shade in _SHADES.values())])
    extent = x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy
    axes.imshow(
        shown, shades, vmin=-0.5, vmax=len(_SHADES) + 0.5, origin="lower", extent=extent, interpolation="nearest"
    )
    axes.set(xlabel=x_label, ylabel=y_label, xlim=sorted(extent[:2]), ylim=sorted(extent[2:]), aspect=stretch)
    patches = [Patch(color=shade, label=label) for i, (label, shade) in enumerate(_SHADES.values(), 1) if i in shown]
    sheet.figure.legend(handles=patches, loc="outside lower center", ncols=3)
    page.figure("flags", title, sheet, "White points have no flag. The first three kinds keep their values.")


def _answer(file: Results, method: str, at: tuple[int, ...], flags: Array) -> Iterator[str]:
    values = {name: float(file.series[name][at]) for name in _COLUMNS}
    yield f"By {method}, the flow differs from the geostrophic one by {number_text(100 * values['correction'])} % rms."
    if file.attrs.get("keep") != "h":
        yield f"{number_text(100 * values['imbalance'])} % of the given velocity is not balanced."
    sea = flags[flags & FLAGS["land"] == 0]
    shares = {label: 100 * np.mean(sea & FLAGS[name] > 0) for name, (label, _) in _SHADES.items()}
    if found := [f"{number_text(share)} % {label}" for label, share in shares.items() if share]:
        yield f"Of the points at sea, these are flagged: {listed(found)}."
    if values["windows"] > 1:
        yield f"{values['failed_windows']:g} of {values['windows']:g} windows failed. Before they are blended,"
        seam, clear = (number_text(100 * values[name]) for name in ("seam", "unflagged_seam"))
        yield f"neighbours differ by {seam} % where they overlap, and by {clear} % at points with no flag."


def describe_currents(page: Page, file: Results) -> None:
    places, sentences = places_of(file), list[str]()
    when, speed = "", typeset(file.labels["balanced_u"]["units"])
    if "time" in file.series:
        record = int(np.argwhere(np.isfinite(file.series["iterations"]))[-1, 0])  # the last with an answer
        places, when = {method: (record, *at[1:]) for method, at in places.items()}, f" in record {record}"
    for method, at in places.items():
        if not np.isfinite(file.series["iterations"][at]):
            page.missing(f"{method} has no answer{when}. {file.attrs['failure']}")
            continue
        u, v, u_g, v_g = (map_of(file, f"{part}_{name}", *at) for part in ("balanced", "geostrophic") for name in "uv")
        maps = {
            "speed": (np.hypot(u, v), f"|u|{speed}"),
            "correction to geostrophy": (np.hypot(u - u_g, v - v_g), f"|u − u_g|{speed}"),
            "Rossby number": (map_of(file, "rossby_number", *at), "ζ/f"),
            "divergence": (map_of(file, "divergence", *at), "δ" + typeset(file.labels["divergence"]["units"])),
        }
        _draw(page, file, "currents", f"The flow by {method}{when}", maps, "Grey is land, or has no answer.")
        if file.attrs.get("keep") != "h":
            maps = {name: (map_of(file, f"imbalance_{name}", *at), name + speed) for name in "uv"}
            _draw(
                page, file, "parts", f"The imbalance by {method}{when}", maps, "The given flow less the balanced one."
            )
        _flags(page, file, flags := map_of(file, "flags", *at).astype(int), f"Where not to trust {method}{when}")
        sentences += _answer(file, method, at, flags)
    page.answer([*(sentences or [f"No method converged{when}."]), _LIMITS])
    describe_settings(page, file)
    if len(times := file.series.get("time", np.empty(0))) > 1:
        sheet = Sheet(1, 1, panel=(6.0, 2.8))
        axes = sheet.frame(0, 0, "time" + typeset(file.labels["time"]["units"]), "rms(u − u_g)/rms(u_g)", log="")
        for i, (method, at) in enumerate(places.items()):
            sheet.curve(axes, method, times, all_times(file, "correction", at), color=colour(i))
        sheet.legend(axes)
        page.figure("series", "The correction to geostrophy in time", sheet, "")
    rows = [[method, *(f"{file.series[name][at]:.4g}" for name in _COLUMNS)] for method, at in places.items()]
    page.table(Table(f"The figures of each method{when}", ["method", *_COLUMNS], rows), "imbalance")
