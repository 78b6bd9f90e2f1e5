"""The paper's figures 3, 6 and 7, and the comparison of several studies."""

from typing import Any

import numpy as np

from ...analysis.notation import SYMBOLS, eps_text
from ...analysis.studies import Missing, Study, has_lam
from ..drawing.panels import MARKERS, UNITS, Sheet, colour
from .maps import Drawn

ERRORS = ("gamma", "delta", "q")
_BAND = " With several seeds, the line is their mean and the band their range."


def error_label(name: str) -> str:
    return f"rms error of {SYMBOLS[name]}{UNITS[name]}"


def against_eps(
    sheet: Sheet, axes: Any, study: Study, name: str, output: int, lam: float, label: str, i: int, *, slope: bool = True
) -> None:
    eps = study.values("eps", study.select(lam=lam, having=name))
    samples = [study.samples(name, output, value, lam) for value in eps]
    style: dict[str, Any] = {"color": colour(i), "marker": MARKERS[i % len(MARKERS)]}
    causes = [study.causes(name, output, value, lam) for value in eps]
    sheet.curve(axes, label, np.array(eps), samples, slope=slope, causes=causes, **style)


def _mark_failed(axes: Any, places: list[float]) -> None:
    if places:
        along_top = axes.get_xaxis_transform()
        axes.plot(places, [0.97] * len(places), "kx", transform=along_top, label="failed")


def q_change(study: Study) -> Drawn:
    name = "balance_q_change" if study.select(having="balance_q_change") else "sw_q_change"
    sheet, lams = Sheet(1, 1, panel=(4.2, 3.0)), study.lams_across_eps(name)
    axes = sheet.frame(0, 0, "ε", "rms(q − q(0))", study.when(study.last), log="x")
    for i, lam in enumerate(lams):
        against_eps(sheet, axes, study, name, study.last, lam, study.label(lam), i, slope=False)
    _mark_failed(axes, [eps for eps, lam in study.failed if lam in lams])
    axes.set_ylim(bottom=0)
    sheet.legend(axes)
    return sheet, f"For the {'balance' if name[0] == 'b' else 'shallow-water'} model's q.{_BAND}"


def _errors_against_eps(lines: list[tuple[str, Study, float]]) -> Sheet:
    first = lines[0][1]
    times = ["early", "last"] if first.early < first.last else ["last"]
    sheet = Sheet(3, len(times), panel=(4.2, 2.8), sharex=True, sharey="row")
    for row, name in enumerate(ERRORS):
        for column, time in enumerate(times):
            title = " or ".join(dict.fromkeys(study.when(getattr(study, time)) for _, study, _ in lines))
            axes = sheet.frame(row, column, "ε", error_label(name), title)
            for i, (label, study, lam) in enumerate(lines):
                against_eps(sheet, axes, study, f"error_{name}", getattr(study, time), lam, label, i)
            _mark_failed(axes, [eps for _, study, shown in lines for eps, lam in study.failed if lam == shown])
            sheet.legend(axes)
    return sheet


def errors_against_eps(study: Study) -> Drawn:
    sheet = _errors_against_eps([(study.label(lam), study, lam) for lam in study.lams_across_eps("error_q")])
    return sheet, f"A slope is fitted to the longest stretch of unmarked points.{_BAND}"


def comparison(labelled: list[tuple[str, Study]]) -> Drawn:
    """Each study at its λ nearest to ½."""
    lines = []
    for label, study in labelled:
        try:
            lam = min(study.lams_across_eps("error_q"), key=lambda lam: abs(lam - 0.5))
        except Missing:
            continue
        lines.append((", ".join(dict.fromkeys(f"{label}, {study.label(lam)}".split(", "))), study, lam))
    if len(lines) < 2:
        raise Missing("it needs errors at two or more values of ε in two studies")
    return _errors_against_eps(lines), f"A slope is fitted to the longest stretch of unmarked points.{_BAND}"


def errors_against_lam(study: Study) -> Drawn:
    scans = {eps: study.values("lam", study.select(eps, having="error_q")) for eps in study.values("eps", study.runs)}
    eps = max(scans, key=lambda eps: (len(scans[eps]), -abs(eps - 0.125)), default=1.0)
    if len(lams := scans.get(eps, [])) < 2 or not study.last:
        raise Missing("it needs errors for two or more values of λ, after the start")
    sheet = Sheet(1, 1, panel=(6.2, 3.6))
    axes = sheet.frame(
        0,
        0,
        "λ" if has_lam(study.settings) else "λ of the start",
        "rms error (of δ and γ in U/L)",
        f"ε = {eps_text(eps)}",
        log="y",
    )
    for i, name in enumerate(ERRORS):
        for output, dashes in {study.early: "--", study.last: "-"}.items():
            samples = [study.samples(f"error_{name}", output, eps, lam) for lam in lams]
            label = f"{SYMBOLS[name]}, {study.when(output)}"
            causes = [study.causes(f"error_{name}", output, eps, lam) for lam in lams]
            style: dict[str, Any] = {"color": colour(i), "linestyle": dashes, "marker": MARKERS[i]}
            sheet.curve(axes, label, np.array(lams), samples, causes=causes, **style)
    _mark_failed(axes, [lam for failed_eps, lam in study.failed if failed_eps == eps])
    sheet.legend(axes, loc="center left", bbox_to_anchor=(1, 0.5))
    return sheet, f"Dashed lines are early, and solid ones late.{_BAND}"
