"""Puts together the section on a sweep: its members, and for each study the paper's figures, others, and its claims."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ...analysis.claims import judge_claims
from ...analysis.orders import limit_study_for, shows_the_limit
from ...analysis.studies import Member, Study, model_has_lam
from ...storage.in_si import in_si_units, is_in_si
from ...storage.sweeps.summary import member_cells, member_columns, tally_text
from ..drawing.panels import CaptionedFigure
from ..fields import describe_terrain
from ..labels import MODEL_UNITS_IN_LAYERS, model_units_note, model_units_note_on_the_sphere
from ..notation import count_text
from ..page import Page
from ..runs.budgets import describe_budgets
from ..runs.waves import describe_waves
from ..stratification import SYMBOLS_IN_LAYERS
from ..text_blocks import Table
from . import curves, maps, spectra
from .claims import describe_claims
from .orders import local_orders, orders_table
from .summary import study_summary

_HOW_TO_FINISH = (
    "To finish the runs that are stopped or pending, give glsg resume this folder. To try the failed ones again, "
    "repeat the sweep's command with --retry-failed."
)
_PHYSICAL_NOTE = (
    "For a sweep in physical units, the maps and the figures of a single run are in SI units, on the input's own "
    "coordinates, and so are the results against a swept setting. The paper's curves and spectra stay in model units."
)


@dataclass(frozen=True)
class _Figure:
    """One figure of a study, and the function that draws it. `name` is that of its files."""

    name: str
    title: str
    draw: Callable[[Study], CaptionedFigure]
    number_in_paper: int | None = None
    is_about_glsg: bool = False  # if so, a study of another model goes without it
    needs_papers_setting: bool = False  # if so, no run on the sphere or in layers stores what it needs

    def suits(self, study: Study) -> bool:
        if self.needs_papers_setting and not study.is_in_papers_setting:
            return False
        return model_has_lam(study.settings) or not self.is_about_glsg

    def heading(self, study: Study) -> str:
        if self.number_in_paper is None:
            return self.title
        if not study.is_in_papers_setting:
            setting = "the plane" if study.is_on_sphere else "one layer"
            return f"{self.title} (like the paper's figure {self.number_in_paper}, which is of {setting})"
        return f"{self.title} (the paper's figure {self.number_in_paper})"


def _of_the_paper(number: int, title: str, draw: Callable[[Study], CaptionedFigure], **options: bool) -> _Figure:
    return _Figure(f"figure{number:02}", title, draw, number, **options)


# Those that show the findings come first.
_FIGURES = (
    _of_the_paper(7, "The errors against λ", curves.errors_against_lam),
    _of_the_paper(6, "The errors against ε", curves.errors_against_eps),
    _Figure("large-scale-errors", "The large-scale errors against ε", curves.large_scale_errors_against_eps),
    _of_the_paper(2, "The shallow-water flow", maps.evolution),
    _of_the_paper(3, "How far the flow evolves", curves.q_change),
    _of_the_paper(1, "What the transformation does to q", maps.transformation, is_about_glsg=True),
    _of_the_paper(4, "Where the models differ early on", maps.early_differences),
    _of_the_paper(5, "Where the models differ at the end", maps.late_differences),
    _of_the_paper(8, "Spectra of both models", spectra.of_both_models),
    _of_the_paper(9, "Spectra of the balance model", spectra.of_balance_model),
    _of_the_paper(
        10,
        "Spectra of the terms of the balance relation",
        spectra.of_terms,
        is_about_glsg=True,
        needs_papers_setting=True,
    ),
    _Figure("error-spectra", "Spectra of the differences", spectra.of_errors),
)


def describe_members(page: Page, members: list[Member]) -> None:
    """Count the members by their state, and list those that are not complete."""
    tally = tally_text(member.state for member in members)
    page.add_paragraph(f"This folder holds {count_text(len(members), 'run')}: {tally}.")

    columns = member_columns([member.values for member in members])
    unfinished = [member for member in members if member.state != "complete"]
    rows = [[*member_cells(member.values, columns), member.state, member.reason] for member in unfinished]
    if rows:
        page.add_table(Table("Runs that are not complete", [*columns, "status", "reason"], rows, _HOW_TO_FINISH))


def describe_study(page: Page, study: Study, all_studies: list[Study]) -> None:
    """Add all that the study's runs allow. For a figure that they do not allow, say what it needs.

    Another of `all_studies` may take the same flow to smaller ε, and then it bears on the paper's claims too.
    """
    limit_study = limit_study_for(study, all_studies)
    judgements = judge_claims(study, limit_study) if _is_like_the_paper(study) else []
    page.add_summary(study_summary(study, judgements))
    page.add_settings(study.settings)
    add_units_of_studies(page, [study])
    if not study.runs:
        page.add_notice("There are no figures, because no run has an output yet.")
        return

    first_run = in_si_units(study.runs[0])
    if is_in_si(first_run):
        page.add_footnote(_PHYSICAL_NOTE)
    describe_terrain(page, first_run)
    if shows_the_limit(study):
        page.add_figure("local-orders", "How fast the errors fall with ε", local_orders(study))
        page.add_table(orders_table(study), "orders")
    for figure in _FIGURES:
        if figure.suits(study):
            page.add_figure_if_possible(figure.name, figure.heading(study), partial(figure.draw, study))
    _describe_waves_and_budgets(page, study)
    if judgements:
        describe_claims(page, study, judgements, limit_study)


def add_units_of_studies(page: Page, studies: list[Study]) -> None:
    """Say what the model units are, in which the studies' curves are drawn, for each geometry that they have."""
    on_the_plane = [study for study in studies if not study.is_on_sphere]
    if on_the_plane:
        page.add_footnote(model_units_note(has_slow_time=any(study.has_slow_time for study in on_the_plane)))
    for study in studies:
        if study.is_on_sphere and study.runs:
            page.add_footnote(model_units_note_on_the_sphere(study.runs[0]))
        if study.has_layers:
            page.add_footnote(f"{MODEL_UNITS_IN_LAYERS} {SYMBOLS_IN_LAYERS}")


def _is_like_the_paper(study: Study) -> bool:
    """Whether the paper's claims are about such runs: of the GLSG model, with its scaling, in one flat layer."""
    is_flat = bool(study.runs) and study.is_in_papers_setting and not study.runs[0].config.has_terrain
    return is_flat and model_has_lam(study.settings) and study.has_papers_scaling


def _describe_waves_and_budgets(page: Page, study: Study) -> None:
    """Add the parts of the errors against ε. If one model ran alone, the first run's own figures stand in for them."""
    run = in_si_units(study.runs[0])
    has_budgets_or_waves = any(name in run.series for name in ("flux_energy", "imbalance", "probe"))
    if "error_q" not in run.series and has_budgets_or_waves:
        page.add_paragraph(f"The next figures are of {run.path.name}. For another run, report its own file.")
        describe_budgets(page, run)
        describe_waves(page, run)
    elif "rebalance" in study.settings:
        page.add_figure_if_possible("waves", "Waves and slow drift", partial(curves.error_parts_against_eps, study))
