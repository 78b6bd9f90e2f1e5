"""The maps of a study: the paper's figures 1, 2, 4 and 5. Each shows the first seed, and the top layer."""

from ...analysis.studies import SMALL_EPS, MissingData, Study, lam_nearest_half, select_near
from ...storage.in_si import in_si_units
from ...storage.one_layer import one_layer
from ...storage.results import Results
from ...variables.flow import Q
from ..drawing.field_panels import panels_for
from ..drawing.maps import map_coordinates
from ..drawing.panels import CaptionedFigure
from ..labels import dimension_suffix, lam_label, time_label
from ..notation import eps_text
from ..runs.maps import Snapshot, differences, field_groups, fields_in_time, read_difference
from ..stratification import layer_name

_THE_FIELDS = "potential vorticity q, the divergence δ and the ageostrophic vorticity γ, as far as they were stored"


def transformation(study: Study) -> CaptionedFigure:
    """Figure 1: T[q] − q at the start, for each λ."""
    runs = _runs_by_title(study, having="balance_q")
    shifts = {title: read_difference(run, "transformed_q", "balance_q", output=0) for title, run in runs.items()}
    if all(shift is None for shift in shifts.values()):
        raise MissingData("no run has transformed_q")
    first_run = next(iter(runs.values()))
    panels = panels_for(map_coordinates(first_run), rows=1, columns=len(runs))
    for column, (title, shift) in enumerate(shifts.items()):
        panels.draw_map(0, column, shift, title=title, bar_label="T[q] − q" + dimension_suffix(Q.dimension, first_run))
    what = (
        "The transformation T takes the balance model's flow to shallow-water variables. These maps show its change "
        "to q"
    )
    return CaptionedFigure(
        panels, f"{what} at the start, for {_eps_and_seeds(list(runs.values()))}. {panels.own_scales}"
    )


def evolution(study: Study) -> CaptionedFigure:
    """Figure 2: shallow water's fields at the start, halfway and at the end."""
    eps, lams = select_near(study, SMALL_EPS, having="sw_q")
    lam = lam_nearest_half(lams)
    run = _shown(study.select(eps=eps, lam=lam, having="sw_q"))
    fields = field_groups(run, "sw")[0]
    panels, caption = fields_in_time(run, fields, outputs=[0, study.last_output // 2, study.last_output])
    which = f"ε = {eps_text(eps)}, {lam_label(study, lam)}, seed {run.attrs['seed']}{_which_layer(run)}"
    return CaptionedFigure(panels, f"The {_THE_FIELDS}, for {which}. {caption}")


def early_differences(study: Study) -> CaptionedFigure:
    """Figure 4: shallow water less the transformed balance model, soon after the start, for each λ."""
    if study.early_output == study.last_output:
        raise MissingData("it needs an output between the start and the end")
    return _differences_at(study, study.early_output)


def late_differences(study: Study) -> CaptionedFigure:
    """Figure 5: the same at the end."""
    return _differences_at(study, study.last_output)


def _differences_at(study: Study, output: int) -> CaptionedFigure:
    runs = _runs_by_title(study, having="sw_q")
    panels, caption = differences({title: Snapshot(run, output) for title, run in runs.items()})
    which = _eps_and_seeds(list(runs.values()))
    what = "Shallow water less the balance model, whose flow T[…] has been transformed to shallow-water variables"
    return CaptionedFigure(panels, f"{what}, at {time_label(study, output)}, for {which}. {caption}")


def _runs_by_title(study: Study, *, having: str) -> dict[str, Results]:
    """A run for each column of maps. They have one ε and the field `having`, and differ in λ."""
    eps, lams = select_near(study, SMALL_EPS, having=having)
    return {lam_label(study, lam): _shown(study.select(eps=eps, lam=lam, having=having)) for lam in lams}


def _shown(runs: list[Results]) -> Results:
    """The top layer of the first of these runs, which differ in their seeds."""
    return one_layer(in_si_units(runs[0]), 0)


def _which_layer(layer: Results) -> str:
    """The end of a sentence on what a map shows. It is empty if the run has no layers."""
    return f", in {layer_name(layer)}" if layer.has_layers else ""


def _eps_and_seeds(runs: list[Results]) -> str:
    """Such as "ε = 2⁻⁵, seed 1", for runs that have one ε."""
    seeds = dict.fromkeys(str(run.attrs["seed"]) for run in runs)
    return f"ε = {eps_text(runs[0].attrs['eps'])}, seed {', '.join(seeds)}{_which_layer(runs[0])}"
