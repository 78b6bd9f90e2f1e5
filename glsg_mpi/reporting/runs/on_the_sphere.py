"""The figures that only runs on the sphere get: of one run, and of several side by side."""

from functools import partial

from ...analysis.studies import last_output
from ...storage.results import Results
from ...variables.flow import DELTA, VORTICITY, WORDS_ON_THE_SPHERE, Q
from ...variables.run_file import RUN
from ..drawing.panels import CaptionedFigure, Panels, add_legend
from ..drawing.scales import DEGREE
from ..drawing.spectra import draw_spectrum, hide_round_off
from ..drawing.style import colour, linestyle
from ..labels import output_label, power_label
from ..layers import name_of_the_top, top_layers
from ..notation import list_text
from ..page import Page
from .maps import Snapshot, last_maps, stored_fields
from .zonal_profiles import zonal_profiles

_SIGN_OF_THE_VORTICITY = "Seen from above, red fluid spins anticlockwise and blue fluid clockwise."


def describe_last_flow(page: Page, runs: dict[str, Results]) -> None:
    """Add the global map and the polar views of the field that shows the flow best, for each run by its title."""
    fields = stored_fields(next(iter(runs.values())))
    if fields:
        name = fields[0].name
        having = {title: run for title, run in runs.items() if name in run.fields}
        panels, caption = last_maps(having, name)
        if RUN.subject_of(name) is VORTICITY:
            caption = f"{_SIGN_OF_THE_VORTICITY} {caption}".rstrip()
        page.add_figure("globe", title_at_the_end(name), CaptionedFigure(panels, caption))


def title_at_the_end(name: str) -> str:
    """That of the last maps of a field of the flow."""
    return f"The {_what_it_is(name)} at the end"


def rows_text(names: list[str]) -> str:
    """For the caption of a figure that has a row of maps for each of these fields of the flow."""
    fields = [f"the {_what_it_is(name)} {RUN.subject_of(name).symbol}" for name in names]
    return f"The maps show {list_text(fields)}."


def _what_it_is(name: str) -> str:
    description = RUN.subject_of(name).description
    return WORDS_ON_THE_SPHERE.get(description, description)


def describe_zonal_profiles(page: Page, run: Results) -> None:
    """Add the zonal means at the start, halfway and at the end."""
    last = last_output(run)
    snapshots = {output_label(run, output): Snapshot(run, output) for output in sorted({0, last // 2, last})}
    page.add_figure_if_possible("zonal-profiles", "The zonal means", partial(zonal_profiles, snapshots))


def compare_last_curves(page: Page, runs: dict[str, Results]) -> None:
    """Add the zonal means and the spectra at the end, with a curve for each run by its label."""
    snapshots = {label: Snapshot(run, last_output(run)) for label, run in top_layers(runs).items()}
    with page.narrowed_to(name_of_the_top(runs)):
        page.add_figure_if_possible("zonal-profiles", "The zonal means at the end", partial(zonal_profiles, snapshots))
    page.add_figure("spectra", "The spectra at the end", _last_spectra(runs))


def _last_spectra(runs: dict[str, Results]) -> CaptionedFigure:
    first = next(iter(runs.values()))
    panels = Panels(1, 2, panel_size=(4.2, 2.8))
    for column, subject in enumerate((Q, DELTA)):
        y_label = power_label(subject, first)
        axes = panels.prepare(0, column, x=DEGREE.label, y=y_label, title=subject.description, log="xy")
        for i, (label, run) in enumerate(runs.items()):
            side = "transformed" if run.config.model == "balance" else "sw"  # a balance model's own δ has no spectrum
            last = run.series[f"spectrum_{side}_{subject.name}"][-1]
            draw_spectrum(panels, axes, label, [last], DEGREE, color=colour(i), linestyle=linestyle(i))
    add_legend(panels)
    hide_round_off(panels, each_alone=True)
    return CaptionedFigure(panels, f"How the variance is spread over the scales. {DEGREE.meaning}")
