"""The summary of a convergence study. The terminal shows it too, so nothing here draws."""

import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...analysis.studies import MissingData
from ...analysis.trust import ROUNDING
from ...diagnostics.checks import SCHEME
from ...ensemble.convergence.findings import (
    BothModelsFindings,
    Findings,
    JudgedValue,
    OneModelFindings,
    StudiedRun,
)
from ...ensemble.convergence.judge import bars_beyond
from ...storage.in_si import in_si_units
from ...storage.results import Results, read_results
from ...storage.sweeps.manifest import is_member_name
from ...variables.flow import DELTA, GAMMA, Q
from ...variables.run_file import COMPARED_VARIABLES
from ...variables.variable import Variable
from ..commands import can_be_repeated, converge_command, flags_of, global_grid_text, grid_text, later_end
from ..doubts import better_settings
from ..experiment import balance_model_text, units_of_errors, what_was_run
from ..notation import list_text, number_text, percent_text, power_of_ten_text
from ..text_blocks import Advice, Summary
from ..vorticity import with_vorticity
from .clock import StudyClock, clock_of_study

_HOW_IT_WORKS = (
    "That run was then repeated with a coarser grid, with shorter time steps and with twice the {}, "
    "changing one of them at a time."
)
_WHAT_A_BAR_IS = "An error bar is the sum of what those changes do. It is an estimate, and not a strict bound."
_FILAMENTS = (
    "Where only the large-scale part has converged, the usual cause is filaments, which reach any grid. The whole "
    "error may then have no limit, and its large-scale part is the number to quote."
)
_LONGER = 4  # how many times as long a run is proposed, if chance has left a time mean undecided


def read_run(folder: Path, name: str) -> Results:
    """A run that the findings name. On the sphere it is in SI units, if it has any.

    Raises MissingData if it has been removed since.
    """
    if not is_member_name(name) or not os.path.exists(folder / name):
        raise MissingData(f"the run {name} is no longer in {folder}")
    run = with_vorticity(read_results(folder / name, "run"))
    return in_si_units(run) if run.is_on_sphere else run


def reference_of(findings: Findings, folder: Path) -> Results | None:
    """The run on the finest grid, unless it has been removed since."""
    try:
        return read_run(folder, findings.reference)
    except MissingData:
        return None


def convergence_summary(findings: Findings, folder: Path) -> Summary:
    """The `findings` are those of the study in `folder`."""
    reference = reference_of(findings, folder)
    setup = [*what_was_run([reference]), _HOW_IT_WORKS.format(findings.damping_name)] if reference else []
    clock = clock_of_study(findings, reference)

    if isinstance(findings, BothModelsFindings):
        model = balance_model_text(reference.attrs, reference.attrs["lam"]) if reference else "the balance model"
        finding, *further_findings = _of_both_models(findings, model, clock)
        further_findings += units_of_errors([reference]) if reference else []
        # A whole error may have no limit, so a further study aims at the large-scale parts if there are any.
        to_mend = list((findings.large_scale_errors or findings.errors).values())
    else:
        finding, *further_findings = _of_one_model(findings, clock)
        to_mend = list(findings.quantities.values())

    trust: list[Advice] = [
        f"A value counts as converged if no single change moves it by more than {percent_text(findings.accuracy)}.",
        *_caveats(findings, reference),
    ]
    unconverged = [judged for judged in to_mend if not judged.converged]
    if unconverged and reference:
        trust += _next_study(unconverged, findings, reference, folder)
    return Summary(finding, setup, further_findings, trust)


def _of_both_models(findings: BothModelsFindings, model: str, clock: StudyClock) -> Iterator[str]:
    end = clock.timekeeping.long_text(clock.time_at(findings.tau))
    yield f"At {end}, the {_verdict_on(Q, findings, of_model=f' of {model}')}."
    for subject in (DELTA, GAMMA):
        yield f"The {_verdict_on(subject, findings)}."
    if "precision" in findings.runs:
        changes = [percent_text(error.effects["precision"].change) for error in findings.errors.values()]
        yield f"Between mixed and double precision, the three errors differ by {list_text(changes)}."


def _verdict_on(subject: Variable, findings: BothModelsFindings, of_model: str = "") -> str:
    whole, large_scales = findings.both_parts(subject.name)
    text = f"error in {subject.description}{of_model} {_state_of(whole)}"
    if large_scales:
        link = "and" if large_scales.converged == whole.converged else "but"
        text += f", {link} its large-scale part {_state_of(large_scales)}"
    return text


def _state_of(error: JudgedValue) -> str:
    if not math.isfinite(error.value):
        return "is not finite"
    if error.converged:
        return f"has converged (it is {power_of_ten_text(error.value, digits=4)} ± {percent_text(error.error_bar)})"
    return f"has not converged (it is {number_text(error.value)} on the finest grid)"


def _of_one_model(findings: OneModelFindings, clock: StudyClock) -> Iterator[str]:
    """The quantities by their verdicts, in one sentence. The table of the verdicts has the causes."""
    by_state: dict[str, list[str]] = {}
    for quantity in findings.quantities.values():
        state = "not converged"
        if quantity.converged:
            state = f"converged to within {percent_text(findings.accuracy)}"
        elif quantity.is_undecided:
            state = "not been run for long enough to tell"
        by_state.setdefault(state, []).append(f"the {quantity.description}")
    clauses = [
        f"{list_text(names)} {'has' if len(names) == 1 else 'have'} {state}" for state, names in by_state.items()
    ]

    model = "shallow water" if findings.model == "sw" else "the balance model"
    end = clock.time_at(findings.tau)
    opening = f"For {model} at {clock.timekeeping.long_text(end)}"
    if findings.mean_from_tau is not None:
        start = clock.short_text(findings.mean_from_tau)
        opening = f"As time means of {model}, from {start} to {end:.4g}"
    yield f"{opening}, {'; '.join(clauses)}."


def _caveats(findings: Findings, reference: Results | None) -> Iterator[str]:
    if isinstance(findings, OneModelFindings):
        if findings.mean_from_tau is not None:
            yield "The stirring is random, so a mean is undecided if chance alone could hide a change of that size."
        return
    yield _WHAT_A_BAR_IS
    if findings.large_scale_errors:
        scales = "degrees" if reference and reference.is_on_sphere else "wavenumbers"
        yield f"The large-scale part of an error counts only the {scales} up to twice the parameter k0."
    if any(_has_converged_only_at_large_scales(subject, findings) for subject in COMPARED_VARIABLES):
        yield _FILAMENTS


def _has_converged_only_at_large_scales(subject: Variable, findings: BothModelsFindings) -> bool:
    whole, large_scales = findings.both_parts(subject.name)
    return large_scales is not None and large_scales.converged and not whole.converged


def _next_study(
    unconverged: Iterable[JudgedValue], findings: Findings, reference: Results, folder: Path
) -> Iterator[Advice]:
    changes: dict[str, Any] = {}
    for judged in unconverged:
        changes |= _mends_for(judged, findings.accuracy, reference)
    if not changes:
        return
    if not can_be_repeated(reference):
        yield f"For the values that have not converged, run the study again with {' '.join(flags_of(changes))}."
        return
    grids = [grid_of_studied(run, reference) for run in findings.runs["plain"]]
    yield "For the values that have not converged, this is the study to try next:"
    yield converge_command(
        reference, {"n": grids, "accuracy": findings.accuracy, **changes}, output=f"{folder.resolve().name}-next"
    )


def grid_of_studied(run: StudiedRun, reference: Results) -> str:
    """As --n takes it."""
    return global_grid_text(points_along_x(run)) if reference.is_on_sphere else str(run.n)


def points_along_x(run: StudiedRun) -> int:
    """That is 256 for a grid such as 256x128."""
    return int(str(run.n).partition("x")[0])


def _mends_for(judged: JudgedValue, accuracy: float, reference: Results) -> dict[str, Any]:
    """The parameters that would bring one value closer to convergence."""
    if judged.is_undecided:
        return dict(later_end(reference, _LONGER))
    too_large = bars_beyond(judged.effects, accuracy)
    changes: dict[str, Any] = {}
    if "grid" in too_large or "hyperviscosity" in too_large:  # a finer grid also damps each mode less
        changes["n"] = [grid_text(reference), grid_text(reference, refinement=2)]
    if "step" in too_large:
        changes["dt_factor"] = reference.config.dt_factor / 2
    if "precision" in too_large:
        changes |= better_settings({ROUNDING}, reference)
    if "gravity waves" in judged.verdict:
        changes |= better_settings({SCHEME}, reference)
    return changes
