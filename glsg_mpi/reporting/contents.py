"""Decides what goes on the page: a section for each input, and then the sections that compare them."""

from functools import partial

from ..analysis.contests import find_tournament_in_layers
from ..analysis.floors import find_floor_study
from ..analysis.methods import has_open_edges
from ..analysis.rivals import groups_of_rivals
from ..analysis.scans import find_scans
from ..analysis.strengths import find_ladders
from ..analysis.studies import Study, last_output
from ..storage.in_si import in_si_units
from ..storage.results import Results
from ..storage.sweeps.manifest import shared_settings
from .balances.section import describe_balance_file, describe_methods_across_eps
from .convergence.section import describe_convergence
from .currents import describe_currents
from .global_splits.section import describe_global_split
from .inputs import ConvergenceStudy, CurrentsFile, GlobalSplitFile, Input, Sweep
from .labels import distinguishing_labels, units_note
from .movies import describe_motion
from .page import Page
from .runs.section import describe_run
from .sweeps.curves import studies_side_by_side
from .sweeps.floors import describe_floors
from .sweeps.in_layers import describe_tournament
from .sweeps.rivals import describe_rivals
from .sweeps.scans import describe_scans
from .sweeps.section import add_units_of_studies, describe_members, describe_study
from .sweeps.strengths import describe_strengths

_MOST_DRAWN = 8  # studies of one sweep, and single files, that get figures of their own
_MOST_BESIDE_A_TOURNAMENT = 4  # of more studies, only the tournament is shown


def fill_page(page: Page, inputs: list[Input], *, animate: bool) -> None:
    """Describe the `inputs`."""
    sweeps = {each.path: each for each in inputs if isinstance(each, Sweep)}  # one may have been given twice
    studies = [study for sweep in sweeps.values() for study in sweep.studies]
    files: list[Results] = []
    for done, each in enumerate(inputs):
        page.share_done = done / len(inputs)
        if isinstance(each, Results):
            files.append(each)
            if len(files) > _MOST_DRAWN:
                continue
        page.start_section(str(each.path))
        match each:
            case Results():
                _describe_file(page, in_si_units(each), animate=animate)
            case CurrentsFile():
                describe_currents(page, each.path)
            case GlobalSplitFile():
                describe_global_split(page, each.path)
            case ConvergenceStudy():
                describe_convergence(page, each.findings, each.path)
            case Sweep():
                _describe_sweep(page, each, studies)
    if len(files) > _MOST_DRAWN:
        page.add_notice(f"Only the first {_MOST_DRAWN} of {len(files)} files have figures of their own.")

    _compare_studies(page, studies)
    periodic_boxes = [file for file in files if file.kind == "balance" and not has_open_edges(file)]
    describe_methods_across_eps(page, periodic_boxes)


def _describe_file(page: Page, file: Results, *, animate: bool) -> None:
    if file.kind == "run":
        describe_run(page, file)
        if animate:
            describe_motion(page, file)
    else:
        describe_balance_file(page, file)


def _describe_sweep(page: Page, sweep: Sweep, all_studies: list[Study]) -> None:
    """`all_studies` are those of all the inputs, since one sweep may bear on the verdicts of another."""
    studies = sweep.studies
    describe_members(page, sweep.members)
    if not studies:
        page.add_notice("There are no figures, because no run has an output yet.")

    if find_floor_study(studies):  # which has a section of its own
        _add_shared_settings(page, studies)
        page.add_footnote(units_note(next(run for study in studies for run in study.runs)))
        return

    if len(studies) > _MOST_BESIDE_A_TOURNAMENT and find_tournament_in_layers(studies):
        _add_shared_settings(page, studies)
        add_units_of_studies(page, studies)
        return

    scans = find_scans(sweep.finished, sweep.swept)
    if scans:
        describe_scans(page, scans)

    have_errors = any(study.select(having="error_q") for study in studies)
    if not have_errors and any(run.is_on_sphere for study in studies for run in study.runs):
        _finish_sweep_on_the_sphere(page, sweep, has_scans=bool(scans))
        return

    scans_show_all = bool(scans) and len(studies) > 1 and not have_errors
    ranking_shows_all = len(studies) > _MOST_DRAWN and bool(groups_of_rivals(studies))
    if scans_show_all or ranking_shows_all or find_ladders(studies):  # so none is singled out
        _add_shared_settings(page, studies)
        add_units_of_studies(page, studies)
        return

    labels = distinguishing_labels([study.settings for study in studies], brief=False)
    for study, label in zip(studies[:_MOST_DRAWN], labels[:_MOST_DRAWN], strict=True):
        if label:
            page.start_section(f"{sweep.path}: {label}")
        describe_study(page, study, all_studies)
    if len(studies) > _MOST_DRAWN:
        page.add_notice(f"Only the first {_MOST_DRAWN} of {len(studies)} sets of settings are drawn.")


def _finish_sweep_on_the_sphere(page: Page, sweep: Sweep, *, has_scans: bool) -> None:
    """For a sweep of one model, which has no errors to draw. With nothing to compare yet, one run is shown."""
    runs = [run for study in sweep.studies for run in study.runs]
    if not has_scans:
        furthest = max(runs, key=last_output)
        page.add_paragraph(f"The figures are of {furthest.path.name}. For another run, report its own file.")
        describe_run(page, in_si_units(furthest))
        return
    _add_shared_settings(page, sweep.studies)
    one_of_each_geometry = {run.is_on_sphere: run for _values, run in reversed(sweep.finished)}
    for run in one_of_each_geometry.values():
        page.add_footnote(units_note(run))


def _add_shared_settings(page: Page, studies: list[Study]) -> None:
    shared = shared_settings([study.settings for study in studies])
    page.add_settings(dict(sorted(shared.items())))


def _compare_studies(page: Page, studies: list[Study]) -> None:
    """Rank the balance models, and draw all the studies in one figure, unless they are many and the ranking will do."""
    if floor_study := find_floor_study(studies):
        describe_floors(page, floor_study)
        return
    if ladders := find_ladders(studies):
        describe_strengths(page, ladders)
        return
    if tournament := find_tournament_in_layers(studies):
        describe_tournament(page, tournament)
        return
    groups = groups_of_rivals(studies)
    if groups:
        describe_rivals(page, groups)
    ranking_will_do = len(studies) > _MOST_DRAWN and bool(groups)
    with_errors = [study for study in studies if study.select(having="error_q")]
    # Errors at a fixed t and at a fixed τ have other orders in ε, and would mislead in one figure.
    comparable = [study for study in with_errors if study.counts_in_tau == with_errors[0].counts_in_tau]
    if len(comparable) > 1 and not ranking_will_do:
        page.start_section("The studies side by side")
        page.add_figure_if_possible("comparison", "The errors against ε", partial(studies_side_by_side, comparable))
