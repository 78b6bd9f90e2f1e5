"""The spectra of a study: the paper's figures 8, 9 and 10, and the spectra of the errors."""

from collections.abc import Mapping
from typing import Any

from ...analysis.rotation import with_meaning
from ...analysis.studies import MODERATE_EPS, PAPER_ORDER, Case, Study, select_near
from ...variables.flow import DELTA, GAMMA, H, Q, U
from ...variables.run_file import BALANCE_TERMS
from ...variables.variable import Variable
from ..drawing.panels import CaptionedFigure, Panels, add_legend, add_legend_beside
from ..drawing.scales import scale_axis_of
from ..drawing.spectra import draw_spectrum, finish_spectra, wavenumber_marks
from ..drawing.style import colour, look_of
from ..labels import difference_symbol, dimension_suffix, lam_label, model_of_curve, power_label, time_label
from ..notation import eps_text

_LAM_LINESTYLES = ("-.", "-", "--")  # so that of the paper's three values, ½ is solid


def of_both_models(study: Study) -> CaptionedFigure:
    """Figure 8: the spectra of γ, δ and q, at the start, early and late."""
    having = "spectrum_transformed_q" if study.select(having="spectrum_transformed_q") else "spectrum_sw_q"
    eps, lams = select_near(study, MODERATE_EPS, having=having)
    outputs = sorted({0, study.early_output, study.last_output})
    subjects = with_meaning(PAPER_ORDER, study.longest_run)
    along = scale_axis_of(study.longest_run)
    panels = Panels(len(subjects), len(outputs), panel_size=(2.9, 2.4), sharex=True, sharey="row")
    for row, subject in enumerate(subjects):
        for column, output in enumerate(outputs):
            title = time_label(study, output)
            axes = panels.prepare(row, column, x=along.label, y=power_label(subject), title=title, log="xy")
            for lam in lams:
                line = look_of(model_of_curve(study, lam)).line
                for side, model, linestyle in (("transformed", "balance model", "-"), ("sw", "shallow water", "--")):
                    spectra = study.samples(f"spectrum_{side}_{subject.name}", output, Case(eps, lam))
                    label = f"{model}, {lam_label(study, lam)}"
                    draw_spectrum(panels, axes, label, spectra, along, linestyle=linestyle, **line)
    add_legend(panels)
    caption = (
        f"For ε = {eps_text(eps)}. Solid lines are the transformed balance model, and dashed ones the shallow-water "
        "run that began from it."
    )
    return _finished(panels, study, eps, caption)


def of_balance_model(study: Study) -> CaptionedFigure:
    """Figure 9: the spectra of the balance model's own q, h and u, at the end."""
    y_labels = {subject: power_label(subject) for subject in (Q, H, U)}
    return _at_the_end(study, "balance", y_labels, "The power of u is that of both components.", width=2.9)


def of_terms(study: Study) -> CaptionedFigure:
    """Figure 10: the spectra of the terms on the right of the equations for γ and δ, with a column for each λ."""
    eps, lams = select_near(study, MODERATE_EPS, having="spectrum_gamma_lhs")
    labels = study.select(having="spectrum_gamma_lhs")[0].labels
    width = 2.8 + 1.6 / len(lams)  # each column has its share of the room for the legend
    along = scale_axis_of(study.longest_run)
    panels = Panels(2, len(lams), panel_size=(width, 2.9), sharex=True, sharey="row")
    for row, subject in enumerate((GAMMA, DELTA)):
        y_label = f"power in the {subject.symbol} equation{dimension_suffix(subject.dimension**2)}"
        for column, lam in enumerate(lams):
            axes = panels.prepare(row, column, x=along.label, y=y_label, title=lam_label(study, lam), log="xy")
            for i, (name, formula) in enumerate(_formulas_of_terms(subject, labels).items()):
                spectra = study.samples(name, study.last_output, Case(eps, lam))
                linestyle = "-" if i % 2 == 0 else "--"
                draw_spectrum(panels, axes, formula, spectra, along, color=colour(i), linestyle=linestyle)
        fullest_panel = max(panels.axes[row], key=lambda axes: len(axes.lines))  # some terms vanish for some λ
        add_legend_beside(panels.axes[row, -1], curves_of=fullest_panel)
    caption = (
        f"At {time_label(study, study.last_output)}, for ε = {eps_text(eps)}, with α = ε(λ + ½) and β = ε(½ − λ). "
        "The terms in β vanish at λ = ½."
    )
    return _finished(panels, study, eps, caption)


def of_errors(study: Study) -> CaptionedFigure:
    """The spectra of shallow water less the transformed balance model, at the end."""
    y_labels = {
        subject: f"power of {difference_symbol(subject)}{dimension_suffix(subject.dimension**2)}"
        for subject in PAPER_ORDER
    }
    remark = "An error whose spectrum rises to the end grows on a finer grid."
    return _at_the_end(study, "error", y_labels, remark, width=3.0)


def _at_the_end(study: Study, kind: str, labels: dict[Variable, str], remark: str, *, width: float) -> CaptionedFigure:
    """A panel for each variable's spectrum of this `kind`, such as spectrum_error_q, with a curve for each λ."""
    eps, lams = select_near(study, MODERATE_EPS, having=f"spectrum_{kind}_q")
    title = time_label(study, study.last_output)
    along = scale_axis_of(study.longest_run)
    panels = Panels(1, len(labels), panel_size=(width, 2.7), sharex=True, sharey=True)
    for column, (subject, y_label) in enumerate(labels.items()):
        axes = panels.prepare(0, column, x=along.label, y=y_label, title=title, log="xy")
        for lam, linestyle in zip(lams, _LAM_LINESTYLES, strict=False):
            spectra = study.samples(f"spectrum_{kind}_{subject.name}", study.last_output, Case(eps, lam))
            line = look_of(model_of_curve(study, lam)).line
            draw_spectrum(panels, axes, lam_label(study, lam), spectra, along, linestyle=linestyle, **line)
    add_legend(panels)
    return _finished(panels, study, eps, f"For ε = {eps_text(eps)}. {remark}")


def _formulas_of_terms(subject: Variable, labels: Mapping[str, Any]) -> dict[str, str]:
    """The formula of each term on the right of the equation for `subject`, by the name of its spectrum.

    `labels` are those of a run file, which gives each formula as a long_name.
    """
    left_side = f"spectrum_{subject.name}_lhs"
    terms = [term for term in BALANCE_TERMS.variables if term.subject is subject and term.name != left_side]
    return {term.name: labels[term.name]["long_name"] for term in terms if term.name in labels}


def _finished(panels: Panels, study: Study, eps: float, caption: str) -> CaptionedFigure:
    """Mark the wavenumbers that matter at this ε, and explain the marks after the `caption`."""
    run = study.select(eps=eps)[0]
    finish_spectra(panels, run)
    return CaptionedFigure(panels, f"{caption} {wavenumber_marks(run)}")
