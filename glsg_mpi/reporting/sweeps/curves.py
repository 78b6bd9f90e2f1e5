"""Curves against ε and λ: the paper's figures 3, 6 and 7, the parts of the errors, and studies side by side."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from ...analysis.studies import MODERATE_EPS, Case, MissingData, Study, lam_nearest_half, model_has_lam
from ...variables.flow import Q
from ..drawing.panels import CaptionedFigure, Panels, add_legend, add_legend_beside
from ..drawing.style import colour, marker
from ..labels import distinguishing_labels, error_label, lam_label, symbol_with_units, time_label
from ..notation import eps_text
from ..runs.waves import ERROR_PARTS, error_parts_note
from .selection import PAPER_ORDER, lams_with_curves

_SEEDS_NOTE = "With several seeds, the line is their mean and the band their range."
_FAILURE_HEIGHT = 0.97  # of the crosses for failed runs, as a share of the panel's height


@dataclass(frozen=True)
class EpsScan:
    """The runs of a `study` with one λ, which make a curve against ε. Its `style_number` picks colour and marker."""

    study: Study
    lam: float
    label: str
    style_number: int

    @property
    def failed_eps(self) -> list[float]:
        return [case.eps for case in self.study.failed if case.lam == self.lam]


def draw_against_eps(panels: Panels, axes: Axes, scan: EpsScan, name: str, output: int, *, fit_slope: bool) -> None:
    """Draw the series `name` at one output."""
    study = scan.study
    cases = [Case(eps, scan.lam) for eps in study.eps_values(lam=scan.lam, having=name)]
    panels.draw_curve(
        axes,
        scan.label,
        x=np.array([case.eps for case in cases]),
        samples=[study.samples(name, output, case) for case in cases],
        causes=[study.causes(name, output, case) for case in cases],
        fit_slope=fit_slope,
        color=colour(scan.style_number),
        marker=marker(scan.style_number),
    )


def q_change(study: Study) -> CaptionedFigure:
    """Figure 3: how far q has moved by the end. It is the balance model's q, or else shallow water's."""
    if study.select(having="balance_q_change"):
        name = "balance_q_change"
        model = "balance"
    else:
        name = "sw_q_change"
        model = "shallow-water"
    scans = _scans_of(study, having=name)

    panels = Panels(1, 1, panel_size=(4.2, 3.0))
    axes = panels.prepare_against_eps(0, 0, y="rms(q − q(0))", title=time_label(study, study.last_output), log_y=False)
    for scan in scans:
        draw_against_eps(panels, axes, scan, name, study.last_output, fit_slope=False)
    _mark_failed(axes, [eps for scan in scans for eps in scan.failed_eps])
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])  # a flat curve would lie on the frame
    add_legend(axes)
    return CaptionedFigure(panels, f"For the {model} model's q. {_SEEDS_NOTE}")


def errors_against_eps(study: Study) -> CaptionedFigure:
    """Figure 6: the errors against ε, with a curve for each λ."""
    return _errors_early_and_late(_scans_of(study, having="error_q"))


def studies_side_by_side(studies: list[Study]) -> CaptionedFigure:
    """Like figure 6, with a curve for each study, at its λ nearest to ½."""
    scans: list[EpsScan] = []
    distinctions = distinguishing_labels([study.settings for study in studies], brief=True)
    for study, distinction in zip(studies, distinctions, strict=True):
        try:
            lam = lam_nearest_half(lams_with_curves(study, having="error_q"))
        except MissingData:
            continue
        phrases = f"{distinction}, {lam_label(study, lam)}".split(", ")
        label = ", ".join(dict.fromkeys(phrases))  # both may name the model, and once is enough
        scans.append(EpsScan(study, lam, label, style_number=len(scans)))
    if len(scans) < 2:
        raise MissingData("it needs errors at two or more values of ε in two studies")
    return _errors_early_and_late(scans)


def errors_against_lam(study: Study) -> CaptionedFigure:
    """Figure 7: the errors against λ, early and late."""
    eps = _eps_with_most_lams(study)
    cases = [Case(eps, lam) for lam in study.lam_values(eps=eps, having="error_q")]
    if len(cases) < 2 or study.last_output == 0:
        raise MissingData("it needs errors for two or more values of λ, after the start")

    panels = Panels(1, 1, panel_size=(6.2, 3.6))
    x_label = "λ" if model_has_lam(study.settings) else "λ of the start"
    axes = panels.prepare(0, 0, x=x_label, y="rms error (of δ and γ in U/L)", title=f"ε = {eps_text(eps)}", log="y")
    for i, subject in enumerate(PAPER_ORDER):
        name = f"error_{subject.name}"
        for output in sorted({study.early_output, study.last_output}):
            panels.draw_curve(
                axes,
                f"{subject.symbol}, {time_label(study, output)}",
                x=np.array([case.lam for case in cases]),
                samples=[study.samples(name, output, case) for case in cases],
                causes=[study.causes(name, output, case) for case in cases],
                color=colour(i),
                linestyle="-" if output == study.last_output else "--",
                marker=marker(i),
            )
    _mark_failed(axes, [case.lam for case in study.failed if case.eps == eps])
    add_legend_beside(axes)
    return CaptionedFigure(panels, f"Dashed lines are early, and solid ones late. {_SEEDS_NOTE}")


def error_parts_against_eps(study: Study) -> CaptionedFigure:
    """Each error at the end, with its waves and its slow drift. There is a column for each λ."""
    lams = lams_with_curves(study, having="drift_q")
    panels = Panels(len(PAPER_ORDER), len(lams), panel_size=(3.6, 2.6), sharex=True, sharey="row")
    for row, subject in enumerate(PAPER_ORDER):
        y_label = f"rms {symbol_with_units(subject)}"
        for column, lam in enumerate(lams):
            axes = panels.prepare_against_eps(row, column, y=y_label, title=lam_label(study, lam))
            for i, (part, label) in enumerate(ERROR_PARTS.items()):
                if part == "waves" and subject is Q:  # the method keeps q, or nearly
                    continue
                scan = EpsScan(study, lam, label, style_number=i)
                draw_against_eps(panels, axes, scan, f"{part}_{subject.name}", study.last_output, fit_slope=True)
            add_legend(axes)
    note = error_parts_note(study.settings["rebalance"])
    return CaptionedFigure(panels, f"At {time_label(study, study.last_output)}. {note}")


def _scans_of(study: Study, *, having: str) -> list[EpsScan]:
    """A scan for each λ that a figure of the variable `having` shows."""
    lams = lams_with_curves(study, having=having)
    return [EpsScan(study, lam, lam_label(study, lam), style_number=i) for i, lam in enumerate(lams)]


def _errors_early_and_late(scans: list[EpsScan]) -> CaptionedFigure:
    """A row for each error, a column for each of the two times, and in every panel a curve for each scan."""
    # Each column gives the output that it shows of a study, since the studies may differ in that.
    columns: list[Callable[[Study], int]] = [lambda study: study.last_output]
    first_study = scans[0].study
    if first_study.early_output < first_study.last_output:
        columns.insert(0, lambda study: study.early_output)

    panels = Panels(len(PAPER_ORDER), len(columns), panel_size=(4.2, 2.8), sharex=True, sharey="row")
    for row, subject in enumerate(PAPER_ORDER):
        for column, output_of in enumerate(columns):
            times = dict.fromkeys(time_label(scan.study, output_of(scan.study)) for scan in scans)
            axes = panels.prepare_against_eps(row, column, y=error_label(subject), title=" or ".join(times))
            for scan in scans:
                draw_against_eps(panels, axes, scan, f"error_{subject.name}", output_of(scan.study), fit_slope=True)
            _mark_failed(axes, [eps for scan in scans for eps in scan.failed_eps])
            add_legend(axes)
    return CaptionedFigure(panels, f"A slope is fitted to the longest stretch of unmarked points. {_SEEDS_NOTE}")


def _eps_with_most_lams(study: Study) -> float:
    """The ε that has errors for the most values of λ. Among equals, it is the nearest to the paper's."""
    counts = {eps: len(study.lam_values(eps=eps, having="error_q")) for eps in study.eps_values()}
    most = max(counts.values())
    candidates = [eps for eps, count in counts.items() if count == most]
    return min(candidates, key=lambda eps: abs(eps - MODERATE_EPS))


def _mark_failed(axes: Axes, x: list[float]) -> None:
    """Put a cross along the top of the panel at each x where a run has failed."""
    if x:
        axes.plot(x, [_FAILURE_HEIGHT] * len(x), "kx", transform=axes.get_xaxis_transform(), label="failed")
