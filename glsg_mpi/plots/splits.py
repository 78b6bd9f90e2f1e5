"""The figures of files that `glsg balance` wrote."""

import numpy as np

from ..runtime.kernels import Array
from ..runtime.tables import Table
from ..storage.results import Results
from .page import Page
from .sheet import MARKERS, Sheet, colour
from .spectra import cut_off_round_off
from .study import box_of, map_of


def _places(file: Results) -> dict[str, tuple[int, ...]]:
    """Each method's index into the variables, at the last time."""
    last = (len(file.series["time"]) - 1,) if "time" in file.series else ()
    if "balance" in file.series:
        return {str(method): (*last, i) for i, method in enumerate(file.series["balance"])}
    return {str(file.attrs["method"]): last}


def _units(file: Results, name: str) -> str:
    return "" if (units := file.labels[name]["units"]) == "1" else f" [{units}]"


def describe_balance(page: Page, file: Results) -> None:
    places, columns = _places(file), ("imbalance", "height_imbalance", "iterations", "residual", "seconds")
    good = {method: at for method, at in places.items() if np.isfinite(file.series["imbalance"][at])}
    page.paragraph(f"From {file.attrs['source']}" + ", at its last time" * ("time" in file.series) + ".")
    if file.attrs["failure"]:
        page.missing(file.attrs["failure"])
    rows = [
        [m, *(f"{file.series[name][at]:.4g}" if m in good else "failed" for name in columns)]
        for m, at in places.items()
    ]
    page.table(Table("The imbalance that each method finds", ["method", *columns], rows), "imbalance")

    for method, at in good.items():
        sheet = Sheet(2, 3, panel=(3.3, 2.6), sharex=True, sharey=True)
        for row, part in enumerate(("balanced", "imbalance")):
            for column, name in enumerate("huv"):
                values = map_of(file, f"{part}_{name}", *at)
                anomaly = (part, name) == ("balanced", "h")
                title = f"{'balanced' if row == 0 else 'imbalanced'} {name}{' less its mean' * anomaly}"
                label = name + _units(file, f"{part}_{name}")
                sheet.maps(row, {title: values - anomaly * values.mean()}, label, box_of(file), first=column)
        page.figure("parts", f"The two parts, by {method} balance", sheet, "Each map has its own colour scale.")

    sheet = Sheet(1, 2, panel=(4.0, 3.0))
    for column, name in enumerate("hu"):
        axes = sheet.frame(0, column, "k", f"power of {name}{_units(file, f'spectrum_balanced_{name}')}")
        for i, (method, at) in enumerate(good.items()):
            for part, dashes in (("balanced", "-"), ("imbalance", "--")):
                power: Array = file.series[f"spectrum_{part}_{name}"][at]
                sheet.spectrum(axes, f"{method}, {part}", [power], color=colour(i), linestyle=dashes)
    sheet.legend(sheet.axes[0, 1], loc="center left", bbox_to_anchor=(1, 0.5))
    cut_off_round_off(sheet)
    page.figure("part-spectra", "The spectra of both parts", sheet, "k counts the waves across the box.")


def compare_balances(page: Page, files: list[Results]) -> None:
    """Imbalance and cost against ε, for files in model units."""
    found: dict[str, dict[float, list[tuple[float, float]]]] = {}
    for file in (file for file in files if "f" not in file.attrs):
        for method, at in _places(file).items():
            label = method + f", λ = {file.attrs['lam']:g}" * method.startswith("glsg")
            pair = float(file.series["imbalance"][at]), float(file.series["seconds"][at])
            found.setdefault(label, {}).setdefault(file.attrs["eps"], []).append(pair)
    if not any(len(by_eps) > 1 for by_eps in found.values()):
        return
    page.section("The methods side by side")
    sheet = Sheet(1, 2, panel=(4.3, 3.3))
    for column, what in enumerate(("rms(imbalanced u)/rms(u)", "seconds a state")):
        axes = sheet.frame(0, column, "ε", what)
        for i, (label, by_eps) in enumerate(found.items()):
            eps, style = sorted(by_eps), {"color": colour(i), "marker": MARKERS[i % len(MARKERS)]}
            samples = [[pair[column] for pair in by_eps[value]] for value in eps]
            sheet.curve(axes, label, np.array(eps), samples, slope=column == 0, **style)
    sheet.figure.legend(*sheet.axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    page.figure("methods", "Imbalance and cost against ε", sheet, "")
