"""The sentences on one run that open the page: how large its errors are, and how far to trust them."""

import math
from collections.abc import Iterator

from ...analysis.budgets import budget_closure
from ...analysis.studies import last_output, model_has_lam
from ...storage.in_si import is_in_si
from ...storage.results import Results
from ...variables.dimensions import ENERGY, Dimension
from ...variables.flow import Q
from ...variables.run_file import COMPARED_VARIABLES, RUN
from ..doubts import trust_sentences
from ..labels import model_name, output_label
from ..notation import eps_text, lam_text, list_text, number_text, percent_text, units_text
from .budgets import closure_text

_ROUND_OFF = 1e-12  # a q that has moved no further is at rest


def run_summary(run: Results) -> Iterator[str]:
    """Yield the summary, piece by piece."""
    if run.attrs["status"] != "complete":
        yield f"The run is {run.attrs['status']}."

    if last_output(run) == 0:
        yield "There is no output after the start yet."
    elif "error_q" in run.series:
        yield from _of_both_models(run)
    else:
        yield from _of_one_model(run)

    if is_in_si(run):
        speeds = run.series["sw_max_speed" if "sw_max_speed" in run.series else "balance_max_speed"]
        yield f"The fastest current went from {speeds[0]:.3g} m/s to {speeds[-1]:.3g} m/s."
    if _has_last_value(run, "imbalance"):
        share = percent_text(_last_value(run, "imbalance"))
        yield f"By {run.attrs['rebalance']}, {share} of shallow water's rms velocity is not balanced."
    closure = budget_closure(run)
    if closure:
        yield closure_text(closure)


def _of_both_models(run: Results) -> Iterator[str]:
    errors = [f"{_last_text(run, f'error_{subject.name}')} in {subject.symbol}" for subject in COMPARED_VARIABLES]
    yield f"{_opening(run)} {_balance_model(run)} differs from shallow water by {list_text(errors)} (rms)."
    q_change = _last_value(run, _q_change_name(run))
    if q_change > _ROUND_OFF * run.frame.unit(Q):
        yield f"The first is {number_text(100 * _last_value(run, 'error_q') / q_change)} % of how far q has moved."
    yield from trust_sentences([run])
    if _has_last_value(run, "drift_delta"):
        waves = _last_text(run, "waves_delta")
        drift = _last_text(run, "drift_delta")
        yield f"In δ, shallow water's waves are {waves}, and the slow drift is {drift}."


def _of_one_model(run: Results) -> Iterator[str]:
    if "sw_energy" in run.series:
        model = "shallow water"
        energy = run.series["sw_energy"]
    else:
        model = _balance_model(run)
        energy = run.series["balance_energy"]
    yield f"{_opening(run)} the q of {model} has moved by {_last_text(run, _q_change_name(run))} rms,"
    yield f"and its energy has changed by {_with_units(energy[-1] - energy[0], ENERGY, run)}."
    yield "One model ran alone, so there are no errors."


def _opening(run: Results) -> str:
    return f"By {output_label(run, -1)}, at ε = {eps_text(run.attrs['eps'])},"


def _balance_model(run: Results) -> str:
    """Such as "the GLSG model with λ = ½"."""
    if model_has_lam(run.attrs):
        return f"{model_name(run.attrs)} with λ = {lam_text(run.attrs['lam'])}"
    return model_name(run.attrs)


def _q_change_name(run: Results) -> str:
    """The series of how far q has moved since the start: shallow water's, or else the balance model's."""
    return "sw_q_change" if "sw_q_change" in run.series else "balance_q_change"


def _with_units(value: float, dimension: Dimension, run: Results) -> str:
    """Such as "2.1×10⁻⁷ s⁻¹". A value in model units stands alone."""
    return f"{number_text(value)} {units_text(dimension.si_units)}" if is_in_si(run) else number_text(value)


def _last_text(run: Results, name: str) -> str:
    return _with_units(_last_value(run, name), RUN[name].dimension, run)


def _last_value(run: Results, name: str) -> float:
    return float(run.series[name][-1])


def _has_last_value(run: Results, name: str) -> bool:
    return name in run.series and math.isfinite(_last_value(run, name))
