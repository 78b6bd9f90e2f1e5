"""What `rebalance` and `probes` show of a run's waves."""

import numpy as np
from scipy.interpolate import CubicSpline

from ...analysis.notation import SYMBOLS
from ...analysis.studies import Missing, Study
from ...parameters.constants import COMPARED
from ...storage.results import Results
from ...variables.run_file import SIDES
from ..drawing import frequencies
from ..drawing.panels import MARKERS, UNITS, Sheet, colour
from ..page import Page
from ..sweeps.curves import ERRORS, against_eps
from ..sweeps.maps import Drawn

_PARTS = {"error": "whole error", "waves": "waves", "drift": "slow drift"}
_SPLIT = (
    "The waves are shallow water less its balanced part, by {}. The slow drift is that part less the balance model. "
    "The two add up to the error as fields, and roughly as squares."
)


def _split(run: Results) -> Drawn:
    series, sheet = run.series, Sheet(2, 3, panel=(2.9, 2.4))
    for column, name in enumerate(COMPARED):
        axes = sheet.frame(0, column, "τ", f"rms {SYMBOLS[name]}{UNITS[name]}", log="")
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
        for i, (part, label) in enumerate(_PARTS.items()):
            if f"{part}_{name}" in series:
                style = {"color": colour(i), "marker": MARKERS[i], "linestyle": ("-", "--", ":")[i]}
                sheet.curve(axes, label, series["tau"], series[f"{part}_{name}"], **style)  # type: ignore[arg-type]
    axes = sheet.frame(1, 0, "τ", "imbalanced share", log="y")
    for i, (name, label) in enumerate({"imbalance": "of u", "height_imbalance": "of h"}.items()):
        sheet.curve(axes, label, series["tau"], series[name], color=colour(i), marker=MARKERS[i])
    for column, name in enumerate("uh", 1):
        axes = sheet.frame(1, column, "k", f"power of the imbalanced {name}")
        for i, output in enumerate(sorted({1 % len(series["tau"]), len(series["tau"]) - 1})):
            power = series[f"spectrum_imbalance_{name}"][output]
            sheet.spectrum(axes, f"τ = {series['tau'][output]:.4g}", [power], color=colour(i))
    for axes in (sheet.axes[0, 0], *sheet.axes[1, :2]):
        sheet.legend(axes)
    return sheet, _SPLIT.format(run.attrs["rebalance"])


def _frequencies(run: Results) -> Drawn:
    sheet, eps = Sheet(1, 2, panel=(4.2, 3.0)), run.attrs["eps"]
    for column, name in enumerate(("delta", "h")):
        axes = sheet.frame(0, column, "ω/f", f"power of {SYMBOLS[name]}")
        for i, side in enumerate(("sw", "balance")):
            if len(times := run.series.get(f"probe_{side}_time", np.empty(0))) >= frequencies.LEAST_RECORDS:
                even, step = np.linspace(times[0], times[-1], len(times), retstep=True)  # the steps vary a little
                values = CubicSpline(times, run.series[f"probe_{side}_{name}"])(even)
                frequencies.draw(sheet, axes, SIDES[side], values, float(step) / eps, color=colour(i))
        sheet.mark(axes, 1, "f")
    if not sheet.numbers:
        raise Missing(f"they need {frequencies.LEAST_RECORDS} or more steps")
    sheet.legend(sheet.axes[0, 0])
    return sheet, "The mean over the probes, with a Hann window. Gravity waves have ω ≥ f."


def describe_waves(page: Page, run: Results) -> None:
    if "imbalance" in run.series:
        page.draw("waves", "Waves and slow drift", lambda: _split(run))
    if "probe" in run.series:
        page.draw("frequencies", "The frequency spectra at the probes", lambda: _frequencies(run))


def split_against_eps(study: Study) -> Drawn:
    lams = study.lams_across_eps("drift_q")
    sheet = Sheet(3, len(lams), panel=(3.6, 2.6), sharex=True, sharey="row")
    for row, name in enumerate(ERRORS):
        for column, lam in enumerate(lams):
            axes = sheet.frame(row, column, "ε", f"rms {SYMBOLS[name]}{UNITS[name]}", study.label(lam))
            for i, (part, label) in enumerate(_PARTS.items()):
                if (part, name) != ("waves", "q"):  # the method keeps q, or nearly
                    against_eps(sheet, axes, study, f"{part}_{name}", study.last, lam, label, i)
            sheet.legend(axes)
    return sheet, f"At {study.when(study.last)}. {_SPLIT.format(study.settings['rebalance'])}"
