"""The figures that only a run in layers gets: its layers side by side, and their curves in time."""

from functools import partial

from ...analysis.rotation import has_potential_vorticity
from ...analysis.scans import energy_of_motion
from ...storage.one_layer import layer_count
from ...storage.results import Results
from ...variables.flow import Q
from ...variables.run_file import COMPARED_VARIABLES, SIDES, main_side
from ..drawing.panels import CaptionedFigure, Panels, add_legend, use_few_x_ticks, use_short_y_labels
from ..drawing.style import BLACK, colour, linestyle
from ..labels import clock_of, error_label, file_units_suffix, output_label
from ..layers import say_which_are_shown, shown_layers
from ..page import Page
from ..stratification import share_of_the_depth
from ..vertical_modes import describe_modes_of_run
from .maps import last_maps, stored_fields
from .on_the_sphere import describe_last_flow, title_at_the_end
from .vertical_section import vertical_sections


def describe_layers(page: Page, run: Results) -> None:
    """Add what shows all the layers together. The figures of each layer by itself come later."""
    say_which_are_shown(page, layer_count(run))
    layers = {f"{name}, {output_label(run, -1)}": layer for name, layer in shown_layers(run).items()}
    fields = stored_fields(run)
    if run.is_on_sphere:
        describe_last_flow(page, layers)
    elif fields and layer_count(run) > 1:
        page.add_figure("layers", title_at_the_end(fields[0].name), last_maps(layers, fields[0].name))
    page.add_figure_if_possible("section", "A vertical section", partial(vertical_sections, run))
    describe_modes_of_run(page, run)
    if energy_of_motion(run).any():
        page.add_figure("layers-in-time", "The layers in time", _layers_in_time(run))


def _layers_in_time(run: Results) -> CaptionedFigure:
    """The energies of the main model, and the range of its q, if it has any."""
    side = main_side(run.config.model)
    has_q = has_potential_vorticity(run)
    panels = Panels(1, 2 if has_q else 1, panel_size=(4.2, 2.8))
    _draw_energies(panels, run, side)
    caption = (
        f"These are the {SIDES[side]} values. In the energy, each layer's curve is its kinetic energy. The potential "
        "energy is that of all the interfaces, above what they have at rest."
    )
    if has_q:
        _draw_ranges_of_q(panels, run, side)
        caption += " Each layer's q keeps within its first range, unless it is forced or the grid is too coarse."
    for axes in panels.axes.flat:
        use_few_x_ticks(axes)
    add_legend(panels)
    return CaptionedFigure(panels, caption)


def _draw_energies(panels: Panels, run: Results, side: str) -> None:
    clock = clock_of(run)
    potential = f"{side}_potential_energy"
    axes = panels.prepare(0, 0, x=clock.label, y=f"energy{file_units_suffix(run, potential)}", log="y")
    for i, (name, layer) in enumerate(shown_layers(run).items()):
        panels.draw_curve(axes, name, clock.times, layer.series[f"{side}_kinetic_energy"], color=colour(i))
    panels.draw_curve(axes, "potential energy", clock.times, run.series[potential], color=BLACK, linestyle="--")


def _draw_ranges_of_q(panels: Panels, run: Results, side: str) -> None:
    """Each q is taken times its layer's depth at rest, since a thin layer's is far larger than a thick one's."""
    clock = clock_of(run)
    unit = "f/H" if run.config.has_slow_time else "U/(εLH)"  # where f gives no scale
    axes = panels.prepare(0, 1, x=clock.label, y=f"least and greatest q,\nover {unit} of its layer")
    for i, (name, layer) in enumerate(shown_layers(run).items()):
        at_rest = run.frame.unit(Q) / share_of_the_depth(layer)
        for end in ("least", "greatest"):
            panels.draw_curve(axes, name, clock.times, layer.series[f"{side}_{end}_q"] / at_rest, color=colour(i))


def errors_by_layer(run: Results) -> CaptionedFigure:
    """The errors of q, δ and γ against time, with a curve for each layer that is shown."""
    clock = clock_of(run)
    panels = Panels(1, len(COMPARED_VARIABLES), panel_size=(2.9, 2.6))
    for column, subject in enumerate(COMPARED_VARIABLES):
        axes = panels.prepare(0, column, x=clock.label, y=error_label(subject, run))
        use_few_x_ticks(axes)
        use_short_y_labels(axes)
        for i, (name, layer) in enumerate(shown_layers(run).items()):
            errors = layer.series[f"layer_error_{subject.name}"]
            panels.draw_curve(axes, name, clock.times, errors, color=colour(i), linestyle=linestyle(i))
    add_legend(panels)
    return CaptionedFigure(panels, "A layer's q at rest is f over its depth, so a thin layer has larger errors in q.")
