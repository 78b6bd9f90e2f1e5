"""Puts together the section on a balance file of either kind, and that which compares the methods over several ε."""

import numpy as np

from ...analysis.methods import (
    INNER_CHOICES,
    MethodAcrossEps,
    has_open_edges,
    is_in_physical_units,
    last_converged_record,
    last_record,
    method_results,
    methods_across_eps,
    rank_by_imbalance,
)
from ...parameters.balancing import FileBalancing
from ...parameters.layers import SCALES_OF_LAYERS
from ...storage.in_si import is_in_si
from ...storage.results import Results
from ..drawing.panels import CaptionedFigure, Panels, add_legend, add_slopes_beside
from ..drawing.style import look_of
from ..labels import model_of_method
from ..notation import eps_text, list_text, number_text
from ..page import Page
from ..stratification import SYMBOLS_IN_LAYERS
from ..text_blocks import Summary
from .open_edges import describe_open_edges
from .periodic import describe_periodic_box

_WHAT_TO_TRY = (
    "The flow may be too strong or too rough for these methods. Run glsg balance again with --method geostrophic, "
    "which always has an answer. For the currents of a map of sea level, use glsg currents."
)

_Y_LABELS = {"imbalance": "rms(imbalanced u)/rms(u)", "seconds": "seconds a state"}


def describe_balance_file(page: Page, file: Results) -> None:
    """Add what each method found at the last record, or with open edges at the last one that has an answer."""
    if has_open_edges(file):
        record = last_converged_record(file)
        when = "" if record is None else f" in record {record}"
        describe_results = describe_open_edges
    else:
        record = last_record(file)
        when = "" if record is None else " at the last time"
        describe_results = describe_periodic_box
    results = method_results(file, record)
    if not any(result.converged for result in results):
        page.add_summary(Summary(f"No method found a balanced flow{when}.", [], [], [_WHAT_TO_TRY]))
    _describe_settings(page, file)
    describe_results(page, file, results, when)


def _describe_settings(page: Page, file: Results) -> None:
    """List the file's source, its parameters and its units, at the end of the page."""
    hidden = [*(INNER_CHOICES if is_in_physical_units(file) else ()), *(SCALES_OF_LAYERS if file.has_layers else ())]
    names = [name for name in ("source", *FileBalancing.names()) if name in file.attrs and name not in hidden]
    settings = {name: file.attrs[name] for name in names}
    page.add_settings({**settings, "units": _units(file)})
    if file.has_layers:
        page.add_footnote(SYMBOLS_IN_LAYERS)


def _units(file: Results) -> str:
    if is_in_si(file):
        return "SI units, on the coordinates of the run's input"
    return "those of the input" if "g" in file.attrs else "model units, with h in mean depths and u in U"


def describe_methods_across_eps(page: Page, files: list[Results]) -> None:
    """Add imbalance and cost against ε, if the files in model units have some method at more than one ε."""
    methods = methods_across_eps(files)
    if not any(len(method.by_eps) > 1 for method in methods):
        return
    page.start_section("The methods side by side")
    eps = min(min(method.by_eps) for method in methods)
    ranked = rank_by_imbalance(methods, eps)
    if ranked:
        page.add_summary(_summary(ranked, eps, len(files)), first=True)
    page.add_figure("methods", "Imbalance and cost against ε", _imbalance_and_cost(methods))


def _summary(ranked: list[MethodAcrossEps], eps: float, file_count: int) -> Summary:
    best, *others = ranked
    finding = (
        f"At the Rossby number ε = {eps_text(eps)}, the method {best.label} leaves the least of the velocity as "
        f"imbalance: a share of {number_text(best.mean_imbalance(eps))}."
    )
    shares = [f"{method.label} leaves {number_text(method.mean_imbalance(eps))}" for method in others]
    setup = f"In {file_count} files, flows were split into a balanced part and the rest, which is called the imbalance."
    trust = "A method's own error counts as imbalance, but so do any gravity waves that the flow really has."
    return Summary(finding, [setup], [f"Of the others, {list_text(shares)}."] if shares else [], [trust])


def _imbalance_and_cost(methods: list[MethodAcrossEps]) -> CaptionedFigure:
    panels = Panels(1, 2, panel_size=(4.3, 3.3))
    for column, (name, y_label) in enumerate(_Y_LABELS.items()):
        axes = panels.prepare_against_eps(0, column, y=y_label)
        for method in methods:
            eps_values = sorted(method.by_eps)
            panels.draw_curve(
                axes,
                method.label,
                x=np.array(eps_values),
                samples=[method.samples(name, eps) for eps in eps_values],
                fit_slope=name == "imbalance",
                **look_of(model_of_method(method.by_eps[eps_values[0]][0])).marked_line,
            )
    add_slopes_beside(panels)
    add_legend(panels)
    return CaptionedFigure(panels, "The better a method is, the less of the same flow it leaves as imbalance.")
