"""The summary of one run: how large its errors are, and how far to trust them."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...analysis.rotation import rotates
from ...analysis.scans import energy_of_motion
from ...analysis.studies import last_output
from ...analysis.trust import budget_closure, failures_of, numerical_causes
from ...diagnostics.checks import DIVERGENCE
from ...parameters.dimensions import ENERGY, Dimension
from ...storage.in_si import is_in_si
from ...storage.one_layer import layer_count, one_layer
from ...storage.results import Results
from ...variables.flow import VORTICITY, Q
from ...variables.run_file import COMPARED_VARIABLES, RUN, main_side
from ..clocks import timekeeping_of
from ..doubts import trust_sentences
from ..experiment import balance_model_text, what_was_run
from ..notation import list_text, number_text, percent_text, precise_text, units_text
from ..text_blocks import Advice, Command, Summary
from ..vorticity import vorticity_name
from .budgets import CONVERSION, closure_text

_ROUND_OFF = 1e-12  # a q that has moved no further is at rest


def run_summary(run: Results) -> Summary:
    """It is of the run's last output, whether or not the run is complete."""
    if last_output(run) == 0:
        finding = "The run has no output after its start yet, so there is nothing to measure."
    elif "error_q" in run.series:
        finding = _finding_of_both_models(run)
    elif rotates(run):
        finding = _finding_of_one_model(run)
    else:
        finding = _finding_without_rotation(run)
    return Summary(finding, list(what_was_run([run])), list(_further_findings(run)), list(_trust(run)))


def _finding_of_both_models(run: Results) -> str:
    model = balance_model_text(run.attrs, run.attrs["lam"])
    finding = (
        f"By {_end(run)}, the potential vorticity of {model} differs from that of shallow water by "
        f"{_last_text(run, 'error_q')} (rms)"
    )
    q_change = _last_value(run, _q_change_name(run))
    if q_change > _ROUND_OFF * run.frame.unit(Q):
        finding += f", which is {percent_text(_last_value(run, 'error_q') / q_change)} of how much it has changed"
    if numerical_causes(run, "error_q", output=-1):
        return finding + ", but this value is not reliable."
    return finding + _caveat_of_the_flow(run) + "."


def _finding_of_one_model(run: Results) -> str:
    if "sw_energy" in run.series:
        model = "shallow water"
        energy = run.series["sw_energy"]
    else:
        model = balance_model_text(run.attrs, run.attrs["lam"])
        energy = run.series["balance_energy"]
    what = "energy"
    if run.config.rim_edges != "none":  # a sponge changes the mass, whose energy would hide the motion's
        what = "energy above rest"
        energy = energy_of_motion(run)
    change = _with_units(energy[-1] - energy[0], ENERGY, run)
    if run.is_on_sphere:
        change += _share_of_the_motion(run)
    return (
        f"By {_end(run)}, the potential vorticity of {model} has changed by {_last_text(run, _q_change_name(run))} "
        f"(rms), and its {what} by {change}{_caveat_of_the_flow(run)}."
    )


def _share_of_the_motion(run: Results) -> str:
    """The change of the energy beside what the start had above rest, with a space. It is empty if that was less."""
    first, last = energy_of_motion(run)[[0, -1]]
    change = abs(last - first)
    return f" ({percent_text(change / first)} of the start's energy above rest)" if change < first else ""


def _finding_without_rotation(run: Results) -> str:
    """Such a flow may have no potential vorticity at all, so this is of its energy."""
    energies = energy_of_motion(run)
    first, last = (_with_units(energies[output], ENERGY, run, precise_text) for output in (0, -1))
    return (
        f"By {_end(run)}, the energy of shallow water above that of rest has gone from {first} to {last}"
        f"{_caveat_of_the_flow(run)}."
    )


def _caveat_of_the_flow(run: Results) -> str:
    return ", but the flow is not reliable" if failures_of(run).keys() - {DIVERGENCE} else ""


def _end(run: Results) -> str:
    timekeeping = timekeeping_of([run])
    return timekeeping.long_text(timekeeping.times(run)[-1])


def _further_findings(run: Results) -> Iterator[str]:
    if "error_q" in run.series and last_output(run) > 0:
        yield f"The errors are {_three_errors(run, 'error')}."
        if all(f"large_scale_error_{subject.name}" in run.series for subject in COMPARED_VARIABLES):
            yield (
                "Counting only the large scales, which depend least on the grid, they are "
                f"{_three_errors(run, 'large_scale_error')}."
            )
    if _has_last_value(run, "drift_delta"):
        yield (
            f"Of the error in δ, {_last_text(run, 'waves_delta')} is gravity waves in shallow water, and "
            f"{_last_text(run, 'drift_delta')} is a slow drift between the two balanced flows."
        )
    if is_in_si(run):
        speeds = run.series["sw_max_speed" if "sw_max_speed" in run.series else "balance_max_speed"]
        fastest = "greatest speed" if run.is_on_sphere else "fastest current"  # which may be a wind
        yield f"The {fastest} went from {speeds[0]:.3g} m/s to {speeds[-1]:.3g} m/s."
    if run.is_on_sphere and vorticity_name(run) in run.fields:  # whose range papers give for a standard case
        layers = [one_layer(run, index) for index in range(layer_count(run))]
        vorticity = np.array([layer.field(vorticity_name(run), last_output(run)) for layer in layers])
        greatest = _with_units(vorticity.max(), VORTICITY.dimension, run)
        yield f"At the end, the relative vorticity ranges from {number_text(vorticity.min())} to {greatest}."
    if _has_last_value(run, "imbalance"):
        share = percent_text(_last_value(run, "imbalance"))
        yield f"The method {run.attrs['rebalance']} finds that {share} of shallow water's rms velocity is not balanced."
    if layer_count(run) > 1:
        yield from _findings_in_layers(run)


def _findings_in_layers(run: Results) -> Iterator[str]:
    side = main_side(run.config.model)
    energies = run.series[f"{side}_mode_energy"][[0, -1]]
    if last_output(run) > 0 and energies.any(axis=1).all():
        first, last = (percent_text(of_modes[0] / of_modes.sum()) for of_modes in energies)
        yield f"The first vertical mode has {first} of the energy at the start, and {last} at the end."
    if last_output(run) > 0 and CONVERSION in run.series:
        converted = _last_value(run, CONVERSION)
        source, result = ("potential", "kinetic") if converted >= 0 else ("kinetic", "potential")
        yield f"In all, {_with_units(abs(converted), ENERGY, run)} of {source} energy has become {result} energy."


def _trust(run: Results) -> Iterator[Advice]:
    if run.attrs["status"] == "failed":
        yield "The run failed, so its last outputs may already be spoilt."
    elif run.attrs["status"] != "complete":
        yield "The run has not reached its end. Unless it is still running, this finishes it:"
        yield Command.of(["glsg", "resume", str(run.path)])
    closure = budget_closure(run)
    if closure:
        yield closure_text(closure)
    if last_output(run) > 0:
        yield from trust_sentences([run])


def _three_errors(run: Results, kind: str) -> str:
    errors = [f"{_last_text(run, f'{kind}_{subject.name}')} in {subject.symbol}" for subject in COMPARED_VARIABLES]
    return list_text(errors)


def _q_change_name(run: Results) -> str:
    """The series of how far q has moved since the start: shallow water's, or else the balance model's."""
    return "sw_q_change" if "sw_q_change" in run.series else "balance_q_change"


def _with_units(value: float, dimension: Dimension, run: Results, spell: Callable[[float], str] = number_text) -> str:
    """Such as "2.1×10⁻⁷ s⁻¹". A value in model units stands alone."""
    return f"{spell(value)} {units_text(dimension.si_units)}" if is_in_si(run) else spell(value)


def _last_text(run: Results, name: str) -> str:
    return _with_units(_last_value(run, name), RUN[name].dimension, run)


def _last_value(run: Results, name: str) -> float:
    return float(run.series[name][-1])


def _has_last_value(run: Results, name: str) -> bool:
    return name in run.series and math.isfinite(_last_value(run, name))
