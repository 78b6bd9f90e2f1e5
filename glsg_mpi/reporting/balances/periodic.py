"""The figures of files that `glsg balance` wrote."""

import math
from collections.abc import Iterator

import numpy as np

from ...analysis.notation import eps_text, number_text
from ...analysis.tables import Table
from ...intake.meaning import units
from ...parameters.config import FileBalancing
from ...parameters.constants import LOW_ORDER
from ...runtime.kernels import Array
from ...storage.results import Results
from ..drawing import frequencies
from ..drawing.maps import box_of, map_of
from ..drawing.panels import MARKERS, Sheet, colour, map_sheet, typeset
from ..page import Page
from ..runs.budgets import describe_terrain
from ..sweeps.maps import OWN_SCALES
from ..sweeps.spectra import cut_off_round_off
from ..sweeps.summary import listed, span

Places = dict[str, tuple[int, ...]]
_PARTS = {"balanced": "-", "imbalance": "--"}
_MOST_SAMPLES = 2**22  # values of one variable that a frequency spectrum reads


def places_of(file: Results) -> Places:
    """Each method's index into the variables, at the last time."""
    last = (len(file.series["time"]) - 1,) if "time" in file.series else ()
    if "balance" in file.series:
        return {str(method): (*last, i) for i, method in enumerate(file.series["balance"])}
    return {str(file.attrs["method"]): last}


def _units(file: Results, name: str) -> str:
    return typeset(file.labels[name]["units"])


def all_times(file: Results, name: str, at: tuple[int, ...]) -> Array:
    return file.series[name][:, at[1]] if at[1:] else file.series[name]


def _answer(file: Results, good: Places) -> Iterator[str]:
    if not good:
        yield "No method converged at the last time."
        return
    if "imbalance_u" not in file.fields:
        changes = [f"{number_text(100 * file.series['correction'][at])} % by {method}" for method, at in good.items()]
        yield f"The flow that belongs to this height differs from the geostrophic one, in rms, by {listed(changes)}."
        return
    shares = {method: 100 * float(file.series["imbalance"][at]) for method, at in good.items()}
    method, when = min(shares, key=shares.__getitem__), " at the last time" * ("time" in file.series)
    yield f"By {method} balance, {number_text(shares[method])} % of the rms velocity is not balanced{when}."
    if others := [f"{other} finds {number_text(share)} %" for other, share in shares.items() if other != method]:
        yield f"That is the least: {listed(others)}."
    if when and (series := [100 * a for a in all_times(file, "imbalance", good[method]) if np.isfinite(a)]):
        yield f"Over {len(series)} records it is {span(series)} %."
    high = [share for name, share in shares.items() if name not in LOW_ORDER]
    if len(high) > 1 and max(high) < 1.1 * min(high):
        yield "The nonlinear methods agree to 10 %, so this is the flow's own imbalance, and not their error."
    else:
        yield "A method's own error counts as imbalance, so this is an upper bound until two of high order agree."


def _in_time(page: Page, file: Results, places: Places) -> None:
    times, stated = file.series["time"], file.labels["time"]["units"]
    sheet = Sheet(1, 2, panel=(4.2, 2.8))
    for column, (name, what) in enumerate((("imbalance", "u"), ("height_imbalance", "h"))):
        clock = file.labels["time"]["long_name"] + typeset(stated)
        axes = sheet.frame(0, column, clock, f"imbalanced share of {what}", log="y")
        for i, (method, at) in enumerate(places.items()):
            values = all_times(file, name, at)
            sheet.curve(axes, method, times, values, color=colour(i), marker="o" * (len(times) < 50))
    sheet.legend(sheet.axes[0, 0])
    page.figure("series", "The imbalance in time", sheet, "The rms of the imbalance over that of the flow.")
    if not frequencies.is_even(times):
        page.missing(f"No frequency spectra: they need {frequencies.LEAST_RECORDS} or more evenly spaced records.")
        return
    unit, f = units.parse(stated.split(" since ")[0]), None
    if "f" in file.attrs and unit and unit.powers == (0, 1, 0):
        f = abs(file.attrs["f"]) * unit.factor
    elif "f" not in file.attrs and file.labels["time"]["long_name"] == "time":
        f = 1 / file.attrs["eps"]
    stride = math.ceil(
        math.sqrt(max(1 / 1024, len(times) / _MOST_SAMPLES) * len(file.series["x"]) * len(file.series["y"]))
    )
    sheet, spacing = Sheet(1, 2, panel=(4.2, 3.0)), float(np.diff(times).mean()) * (f or 1)
    for column, name in enumerate("hu"):
        axes = sheet.frame(
            0,
            column,
            "ω/f" if f else "ω, per unit of time",
            f"power of {name}" + _units(file, f"spectrum_balanced_{name}"),
        )
        for i, (method, at) in enumerate(places.items()):
            for part, dashes in _PARTS.items():
                values = file.field(f"{part}_{name}", slice(None), *at[1:], *[slice(None, None, stride)] * 2)
                frequencies.draw(sheet, axes, f"{method}, {part}", values, spacing, color=colour(i), linestyle=dashes)
        if f:
            sheet.mark(axes, 1, "f")
    sheet.legend(sheet.axes[0, 1], loc="center left", bbox_to_anchor=(1, 0.5))
    aliased = " The records are too far apart to show waves, which appear at false, lower frequencies."
    caption = "Gravity waves have ω ≥ f." + aliased * bool(f and spacing > math.pi)
    page.figure("frequencies", "The frequency spectra of both parts", sheet, caption)


def describe_settings(page: Page, file: Results) -> None:
    hidden = ("eps", "k0", "aspect") * ("f" in file.attrs)  # in physical units they are only an inner choice
    names = [name for name in ("source", *FileBalancing.names()) if name in file.attrs and name not in hidden]
    stated = "those of the input" if "g" in file.attrs else "model units, with h in mean depths and u in U"
    page.settings({name: file.attrs[name] for name in names} | {"units": stated})


def describe_balance(page: Page, file: Results) -> None:
    places, columns = places_of(file), ("imbalance", "height_imbalance", "iterations", "residual", "seconds")
    good = {method: at for method, at in places.items() if np.isfinite(file.series["iterations"][at])}
    when = " at the last time" * ("time" in file.series)
    page.answer(_answer(file, good))
    describe_settings(page, file)
    for remark in filter(None, (file.attrs["failure"], file.attrs.get("advice"))):
        page.missing(remark)
    describe_terrain(page, file)
    if len(file.series.get("time", ())) > 1 and "imbalance_u" in file.fields:
        _in_time(page, file, places)

    for method, at in good.items():
        sheet = map_sheet(2, 3, box := box_of(file))
        for row, part in enumerate(_PARTS):
            for column, name in enumerate("huv"):
                anomaly = (part, name) == ("balanced", "h")
                title = f"{'balanced' if row == 0 else 'imbalanced'} {name}{' − mean' * anomaly}"
                if f"{part}_{name}" in file.fields:
                    values = map_of(file, f"{part}_{name}", *at)
                else:
                    title = f"balanced − geostrophic {name}"
                    values = map_of(file, f"balanced_{name}", *at) - map_of(file, f"geostrophic_{name}", *at)
                label = name + _units(file, f"balanced_{name}")
                sheet.map(row, column, title, values - anomaly * values.mean(), label, box)
        page.figure("parts", f"The two parts, by {method} balance{when}", sheet, OWN_SCALES)

    sheet = Sheet(1, 2, panel=(4.0, 3.0))
    for column, name in enumerate("hu"):
        axes = sheet.frame(0, column, "k", f"power of {name}{_units(file, f'spectrum_balanced_{name}')}")
        for i, (method, at) in enumerate(good.items()):
            for part, dashes in _PARTS.items():
                if (power := file.series.get(f"spectrum_{part}_{name}")) is not None:
                    sheet.spectrum(axes, f"{method}, {part}", [power[at]], color=colour(i), linestyle=dashes)
        sheet.mark(axes, len(file.series["x"]) / 3, "n/3", "-")
    sheet.legend(sheet.axes[0, 1], loc="center left", bbox_to_anchor=(1, 0.5))
    cut_off_round_off(sheet)
    caption = "k counts the waves across the box. Past n/3 every method is geostrophic balance."
    page.figure("part-spectra", f"The spectra of both parts{when}", sheet, caption)
    rows = [
        [m, *(f"{file.series[name][at]:.4g}" if m in good else "failed" for name in columns)]
        for m, at in places.items()
    ]
    page.table(Table(f"The imbalance that each method finds{when}", ["method", *columns], rows), "imbalance")


def compare_balances(page: Page, files: list[Results]) -> None:
    """Imbalance and cost against ε, for files in model units."""
    found: dict[str, dict[float, list[tuple[float, float]]]] = {}
    for file in (file for file in files if "f" not in file.attrs):
        for method, at in places_of(file).items():
            label = method + f", λ = {file.attrs['lam']:g}" * method.startswith("glsg")
            pair = float(file.series["imbalance"][at]), float(file.series["seconds"][at])
            found.setdefault(label, {}).setdefault(file.attrs["eps"], []).append(pair)
    if not any(len(by_eps) > 1 for by_eps in found.values()):
        return
    page.section("The methods side by side")
    eps = min(value for by_eps in found.values() for value in by_eps)
    ranked = sorted((np.mean(by_eps[eps], axis=0)[0], label) for label, by_eps in found.items() if eps in by_eps)
    shares = [f"{label} {number_text(share)}" for share, label in ranked if np.isfinite(share)]
    page.answer([f"At ε = {eps_text(eps)}, from the least imbalance to the most: {', '.join(shares)}."], first=True)
    sheet = Sheet(1, 2, panel=(4.3, 3.3))
    for column, what in enumerate(("rms(imbalanced u)/rms(u)", "seconds a state")):
        axes = sheet.frame(0, column, "ε", what)
        for i, (label, by_eps) in enumerate(found.items()):
            x, marker = np.array(sorted(by_eps)), MARKERS[i % len(MARKERS)]
            samples = [[pair[column] for pair in by_eps[value]] for value in x]
            sheet.curve(axes, label, x, samples, slope=column == 0, color=colour(i), marker=marker)
    sheet.figure.legend(*sheet.axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    page.figure("methods", "Imbalance and cost against ε", sheet, "")
