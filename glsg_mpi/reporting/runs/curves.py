"""The curves of one run: its errors and invariants in time, and its last spectra."""

from ...analysis.trust import numerical_causes
from ...ensemble.lost_waves import WAVE_POWER
from ...storage.in_si import is_in_si
from ...storage.results import Results
from ...variables.run_file import COMPARED_VARIABLES, MODEL_SIDES, SIDES
from ..drawing.panels import CaptionedFigure, Panels, add_legend
from ..drawing.spectra import WAVENUMBER_MARKS, draw_spectrum, finish_spectra
from ..drawing.style import BLUE, GREEN, VERMILION, colour, marker
from ..drawing.ticks import use_short_y_labels
from ..labels import clock_of, error_label, output_label, power_label


def errors(run: Results) -> CaptionedFigure:
    """The errors of q, δ and γ against time, for a run of both models."""
    clock = clock_of(run)
    panels = Panels(1, len(COMPARED_VARIABLES), panel_size=(2.9, 2.4))
    for column, subject in enumerate(COMPARED_VARIABLES):
        axes = panels.prepare(0, column, x=clock.label, y=error_label(subject, run))
        use_short_y_labels(axes)
        name = f"error_{subject.name}"
        causes = [numerical_causes(run, name, output) for output in range(len(clock.times))]
        label = f"E_{subject.name}"
        panels.draw_curve(axes, label, clock.times, run.series[name], causes=causes, color=colour(column), marker="o")

    percent_left = 100 * run.series["wave_survival"][-1]
    started_with_waves = run.series[WAVE_POWER].any()
    caption = f"The time steps have left {percent_left:.3g} % of the amplitude of the start's gravity waves."
    return CaptionedFigure(panels, caption if started_with_waves else "")


def invariants(run: Results) -> CaptionedFigure:
    """The relative change of each model's mass, energy and potential enstrophy against time."""
    clock = clock_of(run)
    panels = Panels(1, 3, panel_size=(2.9, 2.4))
    for column, invariant in enumerate(("mass", "energy", "enstrophy")):
        axes = panels.prepare(0, column, x=clock.label, y=f"relative change of the {invariant}")
        for i, side in enumerate(MODEL_SIDES):
            values = run.series.get(f"{side}_{invariant}")
            if values is not None:
                change = values / values[0] - 1
                panels.draw_curve(axes, SIDES[side], clock.times, change, color=colour(i), marker=marker(i))
    add_legend(panels.axes[0, 0])
    return CaptionedFigure(panels, "They change through any forcing, hyperviscosity, the filter and the step.")


def last_spectra(run: Results) -> CaptionedFigure:
    """The last spectra of q, δ and γ: of each model that ran, and of their difference.

    In SI units they cannot share an axis, since q has other units than δ and γ.
    """
    panels = Panels(1, len(COMPARED_VARIABLES), panel_size=(2.9, 2.6), sharey=not is_in_si(run))
    for column, subject in enumerate(COMPARED_VARIABLES):
        axes = panels.prepare(0, column, x="k", y=power_label(subject, run), title=output_label(run, -1), log="xy")
        for name, label, line_colour, linestyle in (
            (f"spectrum_transformed_{subject.name}", SIDES["transformed"], VERMILION, "-"),
            (f"spectrum_sw_{subject.name}", SIDES["sw"], BLUE, "--"),
            (f"spectrum_error_{subject.name}", "their difference", GREEN, ":"),
        ):
            if name in run.series:
                draw_spectrum(panels, axes, label, [run.series[name][-1]], color=line_colour, linestyle=linestyle)
    add_legend(panels.axes[0, 0], loc="lower left")
    finish_spectra(panels, run)
    return CaptionedFigure(panels, f"Power in each shell of wavenumber k. {WAVENUMBER_MARKS}")
