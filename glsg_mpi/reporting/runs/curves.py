"""The curves of one run: its errors, invariants and own diagnostics in time, and its last spectra."""

from ...analysis.damping import damping_name
from ...analysis.rotation import has_potential_vorticity, with_meaning
from ...analysis.studies import MissingData
from ...analysis.trust import numerical_causes
from ...ensemble.convergence.quantities import least_conserved
from ...ensemble.lost_waves import WAVE_POWER
from ...storage.in_si import is_in_si
from ...storage.results import Results
from ...variables.flow import DELTA
from ...variables.run_file import COMPARED_VARIABLES, MODEL_SIDES
from ..drawing.panels import CaptionedFigure, Panels, add_legend, grid_of_panels, use_few_x_ticks, use_short_y_labels
from ..drawing.scales import scale_axis_of
from ..drawing.spectra import draw_spectrum, finish_spectra, has_shells_to_draw, wavenumber_marks
from ..drawing.style import GUIDE_GREY, SHALLOW_WATER, colour, look_of, marker_unless_crowded
from ..labels import (
    SIDE_NAMES,
    clock_of,
    error_label,
    file_units_suffix,
    kinds_of_error,
    large_scales_note,
    model_of_side,
    output_label,
    power_label,
)
from ..notation import list_text

ANGULAR_MOMENTUM = "sw_angular_momentum"


def errors(run: Results) -> CaptionedFigure:
    """The errors of q, δ and γ against time, whole and at the large scales, for a run of both models."""
    clock = clock_of(run)
    style = look_of(model_of_side(run, "balance")).line_through(len(clock.times))
    panels = Panels(1, len(COMPARED_VARIABLES), panel_size=(2.9, 2.6))
    for column, subject in enumerate(COMPARED_VARIABLES):
        axes = panels.prepare(0, column, x=clock.label, y=error_label(subject, run))
        use_short_y_labels(axes)
        for kind in kinds_of_error(subject, among=run.series):
            causes = [numerical_causes(run, kind.name, output) for output in range(len(clock.times))]
            values = run.series[kind.name]
            panels.draw_curve(axes, kind.label, clock.times, values, causes=causes, linestyle=kind.linestyle, **style)
    add_legend(panels)

    percent_left = 100 * run.series["wave_survival"][-1]
    started_with_waves = run.series[WAVE_POWER].any()
    caption = f"The time steps have left {percent_left:.3g} % of the amplitude of the start's gravity waves."
    return CaptionedFigure(panels, f"{large_scales_note(run)} {caption if started_with_waves else ''}")


def invariants(run: Results) -> CaptionedFigure:
    """The relative change of each model's mass, energy and potential enstrophy against time.

    On the sphere, shallow water's angular momentum is shown too.
    """
    clock = clock_of(run)
    names = ["mass", "energy", "enstrophy"] if has_potential_vorticity(run) else ["mass", "energy"]
    has_angular_momentum = ANGULAR_MOMENTUM in run.our_series
    panels = Panels(*grid_of_panels(len(names) + has_angular_momentum), panel_size=(2.9, 2.4))
    if has_angular_momentum:
        _draw_angular_momentum(panels, run)
    for place, invariant in zip(panels.places, names, strict=False):
        axes = panels.prepare(*place, x=clock.label, y=f"relative change of the {invariant}")
        use_short_y_labels(axes)
        for side in MODEL_SIDES:
            if f"{side}_{invariant}" not in run.series:
                continue
            values = least_conserved(run.series[f"{side}_{invariant}"])
            if values[0] != 0:  # a forcing may have made all the enstrophy
                change = values / values[0] - 1
                panels.draw_curve(axes, SIDE_NAMES[side], clock.times, change, **look_of(model_of_side(run, side)).line)
    add_legend(panels)
    if run.has_layers:
        panels.add_note("The mass is that of the layer in which it changes most, and the energy counts from rest.")
    return CaptionedFigure(panels, _what_changes_invariants(run))


def _draw_angular_momentum(panels: Panels, run: Results) -> None:
    """In the last panel. On a sphere at rest it may begin at about zero, so there its change is not a relative one."""
    clock = clock_of(run)
    values = run.series[ANGULAR_MOMENTUM]
    if run.config.sense_of_rotation:
        label = "relative change of the\nangular momentum"
        change = values / values[0] - 1
    else:
        label = f"change of the\nangular momentum{file_units_suffix(run, ANGULAR_MOMENTUM)}"
        change = values - values[0]
    axes = panels.prepare(*panels.places[-1], x=clock.label, y=label)
    use_short_y_labels(axes)
    panels.draw_curve(axes, SIDE_NAMES["sw"], clock.times, change, **look_of(SHALLOW_WATER).line)
    if run.config.topography:
        panels.add_note("The angular momentum is the exception, since the flow trades it with the ground.")
    if run.config.coriolis:
        panels.add_note("With an f that is not the planet's own, the angular momentum need not be conserved.")


def _what_changes_invariants(run: Results) -> str:
    sinks = {"the viscosity": run.config.viscosity, "the sponge": run.config.rim_edges != "none"}
    present = [name for name, is_present in sinks.items() if is_present]
    numerics = f"the {damping_name(run)}, the filter and the time steps"
    if present:
        causes = list_text(["any forcing", *present])
        text = f"These change through {causes}, and also through {numerics}."
    else:
        text = (
            f"The exact equations conserve these. They change only through any forcing, and through {numerics}, so "
            "without forcing smaller is better."
        )
    return text if has_potential_vorticity(run) else f"{text} This flow has no potential enstrophy."


def last_spectra(run: Results) -> CaptionedFigure:
    """The last spectra of q, δ and γ: of each model that ran, and of their difference.

    In SI units they cannot share an axis, since q has other units than δ and γ.
    """
    if not has_shells_to_draw(run):
        raise MissingData("k counts the waves along x, and the box has too few points there")
    balance_colour = look_of(model_of_side(run, "balance")).colour
    subjects = with_meaning(COMPARED_VARIABLES, run) if has_potential_vorticity(run) else [DELTA]
    panels = Panels(1, len(subjects), panel_size=(2.9, 2.8), sharey=not is_in_si(run))
    along = scale_axis_of(run)
    title = output_label(run, -1)
    for column, subject in enumerate(subjects):
        axes = panels.prepare(0, column, x=along.label, y=power_label(subject, run), title=title, log="xy")
        for name, label, line_colour, linestyle in (
            (f"spectrum_transformed_{subject.name}", SIDE_NAMES["transformed"], balance_colour, "-"),
            (f"spectrum_sw_{subject.name}", SIDE_NAMES["sw"], look_of(SHALLOW_WATER).colour, "--"),
            (f"spectrum_error_{subject.name}", "their difference", GUIDE_GREY, ":"),
        ):
            if name in run.series:
                last = run.series[name][-1]
                draw_spectrum(panels, axes, label, [last], along, color=line_colour, linestyle=linestyle)
    add_legend(panels)
    finish_spectra(panels, run)
    return CaptionedFigure(
        panels,
        f"How the variance is spread over the scales. {wavenumber_marks(run)}",
    )


def own_numbers(run: Results, names: list[str]) -> CaptionedFigure:
    """The user's own diagnostics with these names, against time."""
    clock = clock_of(run)
    panels = Panels(*grid_of_panels(len(names)), panel_size=(2.9 if len(names) > 2 else 4.2, 2.6))
    panels.hide_after(len(names))
    marker = marker_unless_crowded(0, len(clock.times))
    for place, name in zip(panels.places, names, strict=False):
        axes = panels.prepare(*place, x=clock.label, y=name)
        use_few_x_ticks(axes)
        use_short_y_labels(axes)
        panels.draw_curve(axes, name, clock.times, run.series[name], color=colour(0), marker=marker)
    return CaptionedFigure(panels, long_names_text(run, names))


def long_names_text(run: Results, names: list[str]) -> str:
    return " ".join(f"{name}: {run.labels[name]['long_name']}." for name in names)
