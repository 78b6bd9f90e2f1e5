"""The figure, the table and the sentences on how fast the errors fall as ε does."""

from collections.abc import Iterator

from ...analysis.claims import SECOND_ORDER, Verdict
from ...analysis.orders import ErrorsAlongEps, SlopeInEps
from ...analysis.studies import SMALL_EPS, Study, lam_nearest_half
from ...variables.flow import DELTA, GAMMA, Q
from ...variables.run_file import COMPARED_VARIABLES
from ..drawing.panels import GUIDE_LINE, CaptionedFigure, Panels, add_legend
from ..drawing.style import GREY_BAND, GUIDE_GREY
from ..experiment import studied_model_text
from ..labels import lam_label, time_label
from ..notation import decimal_text, eps_text, list_text
from ..text_blocks import Table
from .curves import eps_curves_of

_HEADER = ["error in", "model", "order in the paper's range", "order below it", "verdict on ε²"]
_NOT_MEASURED = "too few reliable errors"


def local_orders(study: Study) -> CaptionedFigure:
    """The order between each two neighbouring values of ε, with a panel for each error and a curve for each λ."""
    eps_values = study.eps_values(having="error_q")
    curves = eps_curves_of(study, having="error_q")
    title = time_label(study, study.last_output)
    panels = Panels(1, len(COMPARED_VARIABLES), panel_size=(2.9, 2.9), sharex=True, sharey=True)
    for column, subject in enumerate(COMPARED_VARIABLES):
        axes = panels.prepare_against_eps(
            0, column, y=f"order of the error of {subject.symbol}", title=title, log_y=False
        )
        for curve in curves:
            eps, orders, causes = ErrorsAlongEps.of(study, f"error_{subject.name}", curve.lam).local_orders()
            panels.draw_curve(axes, curve.label, eps, orders, causes=causes, **curve.look.marked_line)
        axes.axhline(2, color=GUIDE_GREY, linestyle=":", linewidth=0.8, gid=GUIDE_LINE)
        if eps_values[0] < SMALL_EPS < eps_values[-1]:
            axes.axvspan(SMALL_EPS, eps_values[-1], **GREY_BAND, label="the paper's range of ε")
    add_legend(panels)
    caption = (
        "Each point is the power p for which the error goes as ε^p between two neighbouring runs. The dotted line is "
        f"the ε² that the paper gives for δ and γ{_in_its_setting(study)}. Much of those two errors is gravity waves, "
        "whose phase at the end differs from run to run, and that makes single points swing."
    )
    return CaptionedFigure(panels, caption)


def _in_its_setting(study: Study) -> str:
    """With its space, for what the paper says. What the study shares with it goes unsaid."""
    return (" in one layer" if study.has_layers else "") + (" on the plane" if study.is_on_sphere else "")


def orders_table(study: Study) -> Table:
    """For a study that shows the limit: each error's order in the paper's range of ε, and below that range."""
    rows = []
    for subject in (DELTA, GAMMA, Q):
        for curve in eps_curves_of(study, having="error_q"):
            errors = ErrorsAlongEps.of(study, f"error_{subject.name}", curve.lam)
            within = errors.order_in_papers_range()
            below = errors.order_below_papers_range()
            is_claimed = subject is not Q and study.is_in_papers_setting
            verdict = _verdict(within, below).value if is_claimed else "the paper claims none"
            rows.append([subject.symbol, curve.label, _fit_cell(within), _fit_cell(below), verdict])
    note = (
        f"All of these are at the fixed time {time_label(study, study.last_output)}. The paper's own runs end at a "
        "fixed slow time τ, and so go on for longer as ε falls."
    )
    if study.is_in_papers_setting:
        note += " An order agrees with ε² if it is within 0.5 of 2."
    return Table("The orders in ε", _HEADER, rows, note)


def _verdict(within: SlopeInEps | None, below: SlopeInEps | None) -> Verdict:
    if below is None:
        return Verdict.NOT_JUDGED
    if not SECOND_ORDER.is_met_by(below.slope):
        return Verdict.DIFFERS
    return Verdict.AGREES if within and SECOND_ORDER.is_met_by(within.slope) else Verdict.AGREES_AT_SMALLER_EPS


def _fit_cell(fit: SlopeInEps | None) -> str:
    return f"{decimal_text(fit.slope, 2)} ({span_text(fit)})" if fit else _NOT_MEASURED


def span_text(fit: SlopeInEps) -> str:
    return f"ε = {eps_text(fit.least_eps)} to {eps_text(fit.greatest_eps)}"


def order_findings(study: Study) -> Iterator[str]:
    """For a study that shows the limit. The first sentence is of δ, for the λ that is nearest to ½."""
    lams = study.lam_values(having="error_q")
    lam = lam_nearest_half(lams)
    errors = ErrorsAlongEps.of(study, "error_delta", lam)
    below = errors.order_below_papers_range()
    within = errors.order_in_papers_range()
    subject = f"the error in {DELTA.description} of {studied_model_text(study, lam)}"
    if below is None:
        yield f"At the smallest Rossby numbers, {subject} is not reliable, so its order in ε cannot be measured."
    else:
        finding = (
            f"At small Rossby numbers ({span_text(below)}) and the fixed time {time_label(study, study.last_output)}, "
            f"{subject} falls as ε to the power {decimal_text(below.slope, 2)}"
        )
        yield finding + (f", against {decimal_text(within.slope, 2)} in the paper's range of ε." if within else ".")
    yield f"The paper gives the power 2 for δ and γ{_in_its_setting(study)}, and here it is measured at the smallest ε."

    for variable in (DELTA, GAMMA, Q):
        orders = []
        for each_lam in lams:
            fit = ErrorsAlongEps.of(study, f"error_{variable.name}", each_lam).order_below_papers_range()
            if fit:
                orders.append(f"{decimal_text(fit.slope, 2)} for {lam_label(study, each_lam)}")
        if orders:
            yield f"For {variable.symbol}, it comes to {list_text(orders)}."
