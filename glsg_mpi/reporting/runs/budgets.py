"""The budgets of a run's energy and potential enstrophy, and their fluxes through the wavenumbers."""

from ...analysis.damping import damping_name
from ...analysis.rotation import has_potential_vorticity
from ...analysis.trust import Closure, budget_closure, budget_terms
from ...storage.results import Results
from ...variables.run_file import INVARIANTS
from ..drawing.panels import CaptionedFigure, Panels, add_legend, use_few_x_ticks, use_short_y_labels
from ..drawing.scales import scale_axis_of
from ..drawing.spectra import draw_spectrum, has_shells_to_draw
from ..drawing.style import GUIDE_GREY, colour, linestyle, marker_unless_crowded
from ..labels import clock_of, file_units_suffix
from ..notation import number_text
from ..page import Page

CONVERSION = "budget_energy_conversion"

_FLUX_NOTE = (
    "A positive flux goes to small scales. Its line is the mean of the later outputs, and the band their range."
)
_SPONGE_NOTE = "The sponge also adds or takes fluid, and the energy counts that of the layer at rest. So it may gain."
_CONVERSION_NOTE = (
    "The conversion is the work of the pressure, and rises while baroclinic instability feeds the eddies. The kinetic "
    "energy gained and the potential energy lost differ from it only by any forcing and damping."
)


def describe_budgets(page: Page, run: Results) -> None:
    """Add a figure with a column for each invariant, if the run has budgets."""
    if "flux_energy" not in run.series:
        return
    invariants = list(INVARIANTS) if has_potential_vorticity(run) else ["energy"]
    has_fluxes = has_shells_to_draw(run)
    panels = Panels(2 if has_fluxes else 1, len(invariants), panel_size=(4.2, 2.8))
    for column, invariant in enumerate(invariants):
        _draw_budget(panels, column, run, invariant)
        if has_fluxes:
            _draw_flux(panels, column, run, invariant)
    for axes in panels.axes.flat:
        use_short_y_labels(axes)
    add_legend(panels)

    closure = budget_closure(run)
    caption = f"{_FLUX_NOTE if has_fluxes else ''} {closure_text(closure) if closure else ''}"
    if run.config.rim_edges != "none" and not run.has_layers:
        caption += f" {_SPONGE_NOTE}"
    page.add_figure("budgets", "The budgets and the spectral fluxes", CaptionedFigure(panels, caption))
    if run.has_layers:
        page.add_figure("conversion", "The conversion of potential to kinetic energy", _conversion(run))


def _conversion(run: Results) -> CaptionedFigure:
    """It has a figure of its own, since it is no gain of energy, and may dwarf those that are."""
    kinetic = run.series["sw_kinetic_energy"].sum(axis=1)
    potential = run.series["sw_potential_energy"]
    curves = {
        "conversion": run.series[CONVERSION],
        "kinetic energy gained": kinetic - kinetic[0],
        "potential energy lost": potential[0] - potential,
    }
    clock = clock_of(run)
    panels = Panels(1, 1, panel_size=(5.4, 2.8))
    axes = panels.prepare(0, 0, x=clock.label, y=f"energy since the start{file_units_suffix(run, CONVERSION)}")
    use_few_x_ticks(axes)
    use_short_y_labels(axes)
    for i, (label, values) in enumerate(curves.items()):
        panels.draw_curve(axes, label, clock.times, values, color=colour(i), linestyle=linestyle(i))
    add_legend(panels)
    return CaptionedFigure(panels, _CONVERSION_NOTE)


def closure_text(closure: Closure) -> str:
    """Say how well the budgets close, and what to do if they close poorly."""
    text = f"What the budget of energy leaves unexplained is {number_text(closure.energy)} % of its largest term"
    if closure.enstrophy is not None:
        text += f", and for the potential enstrophy it is {number_text(closure.enstrophy)} %"
    text += "."
    if closure.is_poor:
        text += (
            " That rest is the work of the time steps and the grid, so a smaller --dt-factor or a larger --n shrinks "
            "it."
        )
    return text


def _draw_budget(panels: Panels, column: int, run: Results, invariant: str) -> None:
    """In the top row, draw each term that is not always zero, against time."""
    clock = clock_of(run)
    units = file_units_suffix(run, f"budget_{invariant}_residual")
    axes = panels.prepare(0, column, x=clock.label, y=f"{INVARIANTS[invariant]} gained{units}")
    for i, term in enumerate((*budget_terms(run), "residual")):
        gain = run.series[f"budget_{invariant}_{term}"]
        if gain.any():
            marker = marker_unless_crowded(i, len(gain))
            label = damping_name(run) if term == "hyperviscosity" else term
            panels.draw_curve(axes, label, clock.times, gain, color=colour(i), marker=marker)


def _draw_flux(panels: Panels, column: int, run: Results, invariant: str) -> None:
    """In the bottom row, draw the flux against k, over the later half of the outputs."""
    units = file_units_suffix(run, f"flux_{invariant}")
    along = scale_axis_of(run)
    axes = panels.prepare(1, column, x=along.label, y=f"flux of {INVARIANTS[invariant]}{units}", log="x")
    fluxes = run.series[f"flux_{invariant}"]
    later_half = fluxes[len(fluxes) // 2 :]
    draw_spectrum(panels, axes, "flux", list(later_half), along, color=colour(0))
    axes.axhline(0, color=GUIDE_GREY, linewidth=0.8)
