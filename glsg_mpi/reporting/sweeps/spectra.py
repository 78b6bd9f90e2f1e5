"""The paper's figures 8, 9 and 10."""

import math

from ...analysis.notation import SYMBOLS, eps_text
from ...analysis.studies import Study
from ...storage.results import Results
from ..drawing.panels import Sheet, colour
from .maps import Drawn

MARKS = (
    " The dotted line is k0 and the solid one the filter. In the grey range, hyperviscosity alone would halve a mode "
    "within the run."
)
_UNITS = {"delta": " [U²/L²]", "gamma": " [U²/L²]", "u": " [U²]"}


def power_label(name: str) -> str:
    return f"power of {SYMBOLS[name]}{_UNITS.get(name, '')}"


def cut_off_round_off(sheet: Sheet) -> None:
    """Show each row's top 14 decades. Below them, a spectrum shows only the solver's tolerance."""
    for row in sheet.axes:
        if peaks := [line.get_ydata().max() for axes in row for line in axes.lines if line.get_gid() != "mark"]:
            bottom = max(min(axes.get_ylim()[0] for axes in row), max(peaks) * 1e-14)
            for axes in row:
                axes.set_ylim(bottom, 5 * max(peaks))


# ν(k) t = ln 2, with ν = Cε(2k/n)⁶
def finish(sheet: Sheet, run: Results) -> None:
    """Choose the range, and mark k0, the filter and the damped wavenumbers of `run`."""
    attrs, n = run.attrs, len(run.series["x"])
    damping = attrs["hyperviscosity"] * attrs["eps"] * run.series["time"][-1]
    cut_off_round_off(sheet)
    for axes in sheet.axes.flat:
        sheet.mark(axes, attrs["k0"], "k0")
        sheet.mark(axes, n / 3, "n/3", "-")
        if damping and (first := n / 2 * (math.log(2) / damping) ** (1 / 6)) < n / 3:
            axes.axvspan(first, n / 3, color="0.5", alpha=0.15, linewidth=0)


def of_errors(study: Study) -> Drawn:
    eps, lams = study.trio("spectrum_error_q", 2**-3)
    sheet = Sheet(1, 3, panel=(3.0, 2.7), sharex=True, sharey=True)
    for column, name in enumerate(("gamma", "delta", "q")):
        symbol = SYMBOLS[name]
        axes = sheet.frame(
            0, column, "k", f"power of {symbol} − T[{symbol}]{_UNITS.get(name, '')}", study.when(study.last)
        )
        for i, lam in enumerate(lams):
            if powers := study.samples(f"spectrum_error_{name}", study.last, eps, lam):
                sheet.spectrum(axes, study.label(lam), powers, color=colour(i), linestyle=("-.", "-", "--")[i])
    sheet.legend(sheet.axes[0, 0], loc="lower right")
    finish(sheet, study.select(eps)[0])
    return sheet, f"For ε = {eps_text(eps)}. An error whose spectrum rises to the filter grows on a finer grid.{MARKS}"


def against_shallow_water(study: Study) -> Drawn:
    having = "spectrum_transformed_q" if study.select(having="spectrum_transformed_q") else "spectrum_sw_q"
    eps, lams = study.trio(having, 2**-3)
    outputs = sorted({0, study.early, study.last})
    sheet = Sheet(3, len(outputs), panel=(2.9, 2.4), sharex=True, sharey="row")
    for row, name in enumerate(("gamma", "delta", "q")):
        for column, output in enumerate(outputs):
            axes = sheet.frame(row, column, "k", power_label(name), study.when(output))
            for i, lam in enumerate(lams):
                for side, label, dashes in (("transformed", "T", "-"), ("sw", "shallow water", "--")):
                    if powers := study.samples(f"spectrum_{side}_{name}", output, eps, lam):
                        sheet.spectrum(axes, f"{label}, {study.label(lam)}", powers, color=colour(i), linestyle=dashes)
    sheet.legend(sheet.axes[2, -1], loc="lower left")
    finish(sheet, study.select(eps)[0])
    return (
        sheet,
        f"For ε = {eps_text(eps)}. Solid lines are the transformed balance model, and dashed ones shallow water."
        + MARKS,
    )


def of_balance_model(study: Study) -> Drawn:
    eps, lams = study.trio("spectrum_balance_q", 2**-3)
    sheet = Sheet(1, 3, panel=(2.9, 2.7), sharex=True, sharey=True)
    for column, name in enumerate("qhu"):
        axes = sheet.frame(0, column, "k", power_label(name), study.when(study.last))
        for i, lam in enumerate(lams):
            if powers := study.samples(f"spectrum_balance_{name}", study.last, eps, lam):
                sheet.spectrum(axes, study.label(lam), powers, color=colour(i), linestyle=("-.", "-", "--")[i])
    sheet.legend(sheet.axes[0, 0], loc="lower left")
    finish(sheet, study.select(eps)[0])
    return sheet, f"For ε = {eps_text(eps)}. The power of u is that of both components.{MARKS}"


def of_terms(study: Study) -> Drawn:
    eps, lams = study.trio("spectrum_gamma_lhs", 2**-3)
    labels = study.select(having="spectrum_gamma_lhs")[0].labels
    sheet = Sheet(2, len(lams), panel=(2.8 + 1.6 / len(lams), 2.9), sharex=True, sharey="row")
    for row, side in enumerate(("gamma", "delta")):
        names = sorted(name for name in labels if name.startswith(f"spectrum_{side}_term"))
        for column, lam in enumerate(lams):
            axes = sheet.frame(row, column, "k", f"power in the {SYMBOLS[side]} equation [U²/L²]", study.label(lam))
            for i, name in enumerate(names):
                if powers := study.samples(name, study.last, eps, lam):
                    sheet.spectrum(
                        axes, labels[name]["long_name"], powers, color=colour(i), linestyle="-" if i % 2 == 0 else "--"
                    )
        fullest = max(sheet.axes[row], key=lambda axes: len(axes.lines))
        if fullest.lines:
            sheet.axes[row, -1].legend(*fullest.get_legend_handles_labels(), loc="center left", bbox_to_anchor=(1, 0.5))
    finish(sheet, study.select(eps)[0])
    return sheet, (
        f"At {study.when(study.last)}, for ε = {eps_text(eps)}, with α = ε(λ + ½) and β = ε(½ − λ). "
        f"The terms in β vanish at λ = ½.{MARKS}"
    )
