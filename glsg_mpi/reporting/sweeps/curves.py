"""Curves against ε and λ: the paper's figures 3, 6 and 7, the parts of the errors, and studies side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...analysis.studies import (
    MODERATE_EPS,
    PAPER_ORDER,
    Case,
    MissingData,
    Study,
    lam_nearest_half,
    lams_with_curves,
    model_has_lam,
)
from ...variables.flow import Q
from ...variables.run_file import COMPARED_VARIABLES
from ..drawing.panels import CaptionedFigure, Panels, add_guide_line, add_legend, add_slopes_beside
from ..drawing.style import BLACK, GREY, Look, linestyle, look_of, marker, unused_marker
from ..labels import (
    distinguishing_labels,
    error_label,
    kinds_of_error,
    lam_label,
    large_scales_note,
    model_of_curve,
    symbol_with_units,
    time_label,
)
from ..notation import eps_text
from ..runs.waves import ERROR_PARTS, error_parts_note

_SLOPES_NOTE = "A slope p means that the error falls as ε^p, and is fitted to neighbouring filled markers."
_EXPECTED_SLOPES = (
    "Slopes under 2 are to be expected in the paper's range of ε: those of δ and γ reach 2 only at smaller ε, which "
    "glsg sweep orders shows."
)
_FAILURE_HEIGHT = 0.97  # of the crosses for failed runs, as a share of the panel's height


@dataclass(frozen=True)
class EpsCurve:
    """The runs of a `study` with one λ, which make a curve against ε at one `output`."""

    study: Study
    lam: float
    output: int
    label: str
    look: Look
    linestyle: str = "-"

    @classmethod
    def of(cls, study: Study, lam: float, label: str = "") -> "EpsCurve":
        """At the last output, with the look of its model, and unless a `label` is given with that model's name."""
        return cls(study, lam, study.last_output, label or lam_label(study, lam), look_of(model_of_curve(study, lam)))

    @property
    def failed_eps(self) -> list[float]:
        return [case.eps for case in self.study.failed if case.lam == self.lam]


def _draw_against_eps(panels: Panels, axes: Axes, curve: EpsCurve, name: str, *, fit_slope: bool) -> None:
    """Draw the series `name`."""
    study = curve.study
    cases = [Case(eps, curve.lam) for eps in study.eps_values(lam=curve.lam, having=name)]
    panels.draw_curve(
        axes,
        curve.label,
        x=np.array([case.eps for case in cases]),
        samples=[study.samples(name, curve.output, case) for case in cases],
        causes=[study.causes(name, curve.output, case) for case in cases],
        fit_slope=fit_slope,
        linestyle=curve.linestyle,
        **curve.look.marked_line,
    )


def error_panels(
    rows: Sequence[tuple[str, list[EpsCurve]]],
    panel_size: tuple[float, float],
    *,
    large_scales: bool = False,
    fit_slopes: bool = True,
) -> Panels:
    """The errors against ε, whole or at the `large_scales`, in a column each. Each row has its title and its curves."""
    kind, adjective = ("large_scale_error", "large-scale ") if large_scales else ("error", "")
    panels = Panels(len(rows), len(COMPARED_VARIABLES), panel_size=panel_size, sharex=True, sharey="col")
    for row, (title, curves) in enumerate(rows):
        for column, subject in enumerate(COMPARED_VARIABLES):
            axes = panels.prepare_against_eps(row, column, y=adjective + error_label(subject), title=title)
            for curve in curves:
                _draw_against_eps(panels, axes, curve, f"{kind}_{subject.name}", fit_slope=fit_slopes)
    add_slopes_beside(panels)
    return panels


def _slopes_note(study: Study) -> str:
    is_like_the_paper = study.has_papers_scaling and study.is_in_papers_setting
    return f"{_SLOPES_NOTE} {_EXPECTED_SLOPES}" if is_like_the_paper else _SLOPES_NOTE


def seeds_note(study: Study) -> str:
    """What a caption says of the bands, which only a study with several seeds has."""
    has_bands = len({run.attrs["seed"] for run in study.runs}) > 1
    return "Each line is the mean over the seeds, and its band is their range." if has_bands else ""


def q_change(study: Study) -> CaptionedFigure:
    """Figure 3: how far q has moved by the end. It is the balance model's q, or else shallow water's."""
    if study.select(having="balance_q_change"):
        name = "balance_q_change"
        model = "balance"
    else:
        name = "sw_q_change"
        model = "shallow-water"
    curves = eps_curves_of(study, having=name)

    panels = Panels(1, 1, panel_size=(4.2, 3.0))
    axes = panels.prepare_against_eps(0, 0, y="rms(q − q(0))", title=time_label(study, study.last_output), log_y=False)
    for curve in curves:
        _draw_against_eps(panels, axes, curve, name, fit_slope=False)
    _mark_failed(axes, [eps for curve in curves for eps in curve.failed_eps])
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])  # a flat curve would lie on the frame
    add_legend(panels)
    return CaptionedFigure(
        panels, f"How far the {model} model's potential vorticity q has moved from its start. {seeds_note(study)}"
    )


def errors_against_eps(study: Study) -> CaptionedFigure:
    """Figure 6: the errors against ε, with a curve for each λ."""
    return _errors_early_and_late(eps_curves_of(study, having="error_q"))


def large_scale_errors_against_eps(study: Study) -> CaptionedFigure:
    """The same for the errors' large scales, at the end."""
    curves = eps_curves_of(study, having="large_scale_error_q")
    panels = error_panels([(time_label(study, study.last_output), curves)], (3.4, 2.9), large_scales=True)
    add_legend(panels)
    return CaptionedFigure(panels, f"{large_scales_note(study.longest_run)} {_slopes_note(study)} {seeds_note(study)}")


def studies_side_by_side(studies: list[Study]) -> CaptionedFigure:
    """Like figure 6, with a curve for each study, at its λ nearest to ½."""
    curves: list[EpsCurve] = []
    distinctions = distinguishing_labels([study.settings for study in studies], brief=True)
    for study, distinction in zip(studies, distinctions, strict=True):
        try:
            lam = lam_nearest_half(lams_with_curves(study, having="error_q"))
        except MissingData:
            continue
        phrases = f"{distinction}, {lam_label(study, lam)}".split(", ")
        label = ", ".join(dict.fromkeys(phrases))  # both may name the model, and once is enough
        curves.append(_told_apart(EpsCurve.of(study, lam, label), earlier=curves))
    if len(curves) < 2:
        raise MissingData("it needs errors at two or more values of ε in two studies")
    return _errors_early_and_late(curves)


def _told_apart(curve: EpsCurve, earlier: list[EpsCurve]) -> EpsCurve:
    """A model keeps its colour. So if an `earlier` curve has that too, this one gets another marker and line."""
    repeats = sum(other.look.colour == curve.look.colour for other in earlier)
    if not repeats:
        return curve
    new_marker = unused_marker([other.look.marker for other in earlier])
    return replace(curve, look=Look(curve.look.colour, new_marker), linestyle=linestyle(repeats))


def errors_against_lam(study: Study) -> CaptionedFigure:
    """Figure 7: the errors against λ, with a row for the early time and one for the end."""
    eps = _eps_with_most_lams(study)
    cases = [Case(eps, lam) for lam in study.lam_values(eps=eps, having="error_q")]
    if len(cases) < 2 or study.last_output == 0:
        raise MissingData("it needs errors for two or more values of λ, after the start")

    lams = np.array([case.lam for case in cases])
    x_label = "λ" if model_has_lam(study.settings) else "λ of the start"
    outputs = sorted({study.early_output, study.last_output})
    panels = Panels(len(outputs), len(COMPARED_VARIABLES), panel_size=(2.9, 2.8), sharex=True, sharey="col")
    for row, column in panels.places:
        output = outputs[row]
        subject = COMPARED_VARIABLES[column]
        title = f"ε = {eps_text(eps)}, {time_label(study, output)}"
        axes = panels.prepare(row, column, x=x_label, y=error_label(subject), title=title, log="y")
        # A curve runs through many models, so it has the colour of none.
        for kind, grey in zip(kinds_of_error(subject, among=study.longest_run.series), (BLACK, GREY), strict=False):
            samples = [study.samples(kind.name, output, case) for case in cases]
            causes = [study.causes(kind.name, output, case) for case in cases]
            style: dict[str, Any] = {"color": grey, "marker": "o", "linestyle": kind.linestyle}
            panels.draw_curve(axes, kind.label, lams, samples, causes=causes, **style)
        if model_has_lam(study.settings) and lams[0] < 0.5 < lams[-1]:
            add_guide_line(axes, 0.5, "L1")
        _mark_failed(axes, [case.lam for case in study.failed if case.eps == eps])
    add_legend(panels)
    caption = "The lower a point lies, the closer the balance model with that λ has stayed to shallow water."
    return CaptionedFigure(panels, f"{caption} {large_scales_note(study.longest_run)} {seeds_note(study)}")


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
                look = look_of(model_of_curve(study, lam))._replace(marker=marker(i))
                curve = EpsCurve(study, lam, study.last_output, label, look, linestyle(i))
                _draw_against_eps(panels, axes, curve, f"{part}_{subject.name}", fit_slope=True)
    add_slopes_beside(panels)
    add_legend(panels)
    note = error_parts_note(study.settings["rebalance"])
    return CaptionedFigure(panels, f"At {time_label(study, study.last_output)}. {note}")


def eps_curves_of(study: Study, *, having: str) -> list[EpsCurve]:
    """A curve for each λ that a figure of the variable `having` shows."""
    lams = lams_with_curves(study, having=having)
    return [EpsCurve.of(study, lam) for lam in lams]


def _errors_early_and_late(curves: list[EpsCurve]) -> CaptionedFigure:
    """A row for each of the two times, in which the studies may differ."""
    first_study = curves[0].study
    early = [replace(curve, output=curve.study.early_output) for curve in curves]
    rows = []
    for row in (early, curves) if first_study.early_output < first_study.last_output else (curves,):
        times = dict.fromkeys(time_label(curve.study, curve.output) for curve in row)
        rows.append((" or ".join(times), row))
    panels = error_panels(rows, (3.4, 2.8))
    for axes in panels.axes.flat:
        _mark_failed(axes, [eps for curve in curves for eps in curve.failed_eps])
    add_legend(panels)
    return CaptionedFigure(panels, f"{_slopes_note(first_study)} {seeds_note(first_study)}")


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
