"""Puts together the section on one run."""

from functools import partial

import numpy as np

from ...analysis.studies import last_output
from ...simulation.parameter_units import si_meanings
from ...storage.in_si import is_in_si
from ...storage.one_layer import layer_count
from ...storage.results import Results
from ...storage.validation import is_tally
from ...variables.flow import LAYER, VORTICITY
from ...variables.run_file import SERIES, SIDES
from ..drawing.panels import CaptionedFigure
from ..fields import describe_terrain
from ..labels import output_label, units_note
from ..layers import in_each_layer
from ..notation import list_text
from ..page import Page
from ..text_blocks import Table
from . import curves, maps
from .budgets import describe_budgets
from .in_layers import describe_layers, errors_by_layer
from .means import describe_means
from .on_the_sphere import describe_last_flow, describe_zonal_profiles, rows_text
from .summary import run_summary
from .waves import describe_waves
from .zonal_mean import describe_zonal_mean

_OWN_NUMBERS_A_FIGURE = 9
_OWN_FIELDS_A_FIGURE = 4


def describe_run(page: Page, run: Results) -> None:
    """Add all that the run's file allows."""
    status = run.attrs["status"]
    if status != "complete":
        page.add_notice(
            f"This run is {status}, with its last output at {output_label(run, -1)}. {run.attrs['failure']}"
        )
    page.add_summary(run_summary(run))
    page.add_settings(_settings(run))
    page.add_footnote(units_note(run))

    if run.has_layers:
        describe_layers(page, run)
    elif run.is_on_sphere:
        describe_last_flow(page, {output_label(run, -1): run})
    describe_terrain(page, run)
    _describe_errors(page, run)
    if maps.stored_fields(run):
        in_each_layer(page, run, _describe_fields)
    else:
        page.add_notice("There are no maps, because the run stored no fields. To get them, run it with --fields all.")
    in_each_layer(page, run, describe_means)
    if run.is_on_sphere:
        in_each_layer(page, run, describe_zonal_profiles)
    describe_zonal_mean(page, run)
    in_each_layer(page, run, _describe_tracers, among=run.config.tracer_layers)
    _describe_own_diagnostics(page, run)
    _describe_invariants(page, run)
    describe_budgets(page, run)
    page.add_figure_if_possible("spectra", "The spectra", partial(curves.last_spectra, run))
    describe_waves(page, run)
    page.add_table(_costs_table(run))


def _settings(run: Results) -> dict[str, object]:
    """The run's parameters as it stored them, with what they come to in SI units if it has scales."""
    settings = run.config.stated_values()
    if not run.config.has_slow_time:
        settings.pop("tau_end", None)
    for name, meaning in si_meanings(run.config, run.frame).items():
        settings[name] = f"{settings[name]} ({meaning})"
    return settings


def _describe_fields(page: Page, run: Results) -> None:
    """Add maps of the first side that has fields, which is shallow water if it has any, and maps of the errors."""
    fields = maps.stored_fields(run)
    side = fields[0].side
    assert side  # every field has one
    last = last_output(run)
    first_group, *other_groups = maps.field_groups(run, side)
    page.add_figure("fields", f"The {SIDES[side]} fields", _flow_in_time(run, first_group))
    has_vorticity = any(field.subject is VORTICITY for field in fields)  # which is stored only on request
    is_judged_by_its_currents = is_in_si(run) or run.config.form == "momentum"  # as a sea is, or a strong flow
    if other_groups and (is_judged_by_its_currents or has_vorticity):
        title = f"The {SIDES[side]} height and velocity"
        page.add_figure("flow", title, _flow_in_time(run, other_groups[0]))

    if "error_q" in run.series:
        first_after_start = min(1, last)
        columns = {output_label(run, output): maps.Snapshot(run, output) for output in (first_after_start, last)}
        title = "Shallow water less the transformed balance model"
        page.add_figure_if_possible("differences", title, partial(maps.differences, columns))


def _flow_in_time(run: Results, names: list[str]) -> CaptionedFigure:
    panels, caption = maps.fields_in_time(run, names)
    return CaptionedFigure(panels, f"{rows_text(names)} {caption}" if run.is_on_sphere else caption)


def _describe_tracers(page: Page, run: Results) -> None:
    """Add maps of shallow water's tracers, or else of the balance model's."""
    for side in SIDES:
        tracers = maps.stored_tracers(run, side)
        if tracers:
            page.add_figure("tracers", f"The {SIDES[side]} tracers", maps.fields_in_time(run, tracers))
            return


def _describe_own_diagnostics(page: Page, run: Results) -> None:
    """Add curves of the user's own diagnostics that are numbers, and maps of those that are fields."""
    numbers = maps.own_variables(run, SERIES)
    with_gaps = [name for name in numbers if np.isnan(run.series[name]).any()]
    if with_gaps:
        page.add_notice(f"Of your own diagnostics, these have no value at some outputs: {list_text(with_gaps)}.")
    for first in range(0, len(numbers), _OWN_NUMBERS_A_FIGURE):
        names = numbers[first : first + _OWN_NUMBERS_A_FIGURE]
        page.add_figure("diagnostics", "Your own numbers", curves.own_numbers(run, names))

    _describe_own_fields(page, run, maps.own_fields(run))
    if run.has_layers:
        by_layer = maps.own_variables(run, ("time", LAYER.name, *run.map_dims))
        in_each_layer(page, run, partial(_describe_own_fields, fields=by_layer))


def _describe_own_fields(page: Page, run: Results, fields: list[str]) -> None:
    for first in range(0, len(fields), _OWN_FIELDS_A_FIGURE):
        names = fields[first : first + _OWN_FIELDS_A_FIGURE]
        panels, caption = maps.fields_in_time(run, names)
        caption = f"{curves.long_names_text(run, names)} {caption}"
        page.add_figure("diagnostic-fields", "Your own fields", CaptionedFigure(panels, caption))


def _describe_errors(page: Page, run: Results) -> None:
    if "error_q" in run.series and last_output(run) > 0:
        page.add_figure("errors", "The errors in time", curves.errors(run))
        if layer_count(run) > 1:
            page.add_figure("layer-errors", "The errors in each layer", errors_by_layer(run))
    elif not run.is_on_sphere:  # where a run of one model is the usual one
        page.add_note("There are no errors to show. They need a run of both models, with an output after the start.")


def _describe_invariants(page: Page, run: Results) -> None:
    names = ["mass", "energy", "potential enstrophy"]
    if curves.ANGULAR_MOMENTUM in run.our_series:
        names.append("angular momentum")
    page.add_figure("invariants", f"How well {list_text(names)} are conserved", curves.invariants(run))


def _costs_table(run: Results) -> Table:
    rows = [[name, f"{value:.4g}"] for name, value in run.attrs.items() if is_tally(name)]
    note = "The names are those of the file's attributes. The times are in seconds, and are those of the first process."
    return Table("What the run cost", ["attribute", "value"], rows, note)
