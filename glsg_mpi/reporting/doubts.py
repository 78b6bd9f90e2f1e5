"""Says which flows and errors are not reliable, why, and what to run for the true ones.

A report has these sentences in its summary, and a run gives them as its warnings when it ends.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..analysis.trust import (
    CAUSES,
    ROUNDING,
    VARIABLES_OF_THE_CHECKS,
    Causes,
    UnreliableErrors,
    UnreliableFlow,
    unreliable_errors,
    unreliable_flows,
)
from ..diagnostics.checks import (
    CHECKS,
    DIVERGENCE,
    GRID,
    SCHEME,
    WHAT_IS_WRONG,
    settings_that_keep_waves,
    way_to_start_without_waves,
)
from ..parameters.config import Config
from ..runtime.feedback import verdict_log
from ..runtime.parallel import Comm, communicator, on_root
from ..simulation.run import VARIABLES_OF_THE_RESULT, RunResult, result_of
from ..storage.results import Results, read_results
from .commands import can_be_repeated, converge_command, flags_of, grid_text, name_of, repeat_command, repeated_with
from .notation import list_text, percent_text
from .text_blocks import Advice

_WHAT_IS_WRONG = {
    SCHEME: "the time steps have damped gravity waves that are a large part of the error",
    GRID: "the grid is too coarse, so the value changes with the resolution",
    ROUNDING: "the value is hardly larger than the rounding of mixed precision",
}
_MENDS = {SCHEME: "with time steps that keep the waves", GRID: "on a finer grid", ROUNDING: "in double precision"}
_NO_DOUBTS = "The errors at the end pass this report's checks that the grid and the time steps are fine enough."
_NO_FAULTS = "The flow passes the run's checks that the grid resolves it, and that the time steps keep its waves."
_NO_FAULTS_OF_THE_GRID = "The flow passes the run's checks that the grid resolves it."
_ONLY_THE_DIVERGENCE = "Those waves are too weak to matter to the velocity or the height."
_ONLY_AN_OVERSHOOT = (
    "Filaments reach any grid, and more damping may not stop q from overshooting in them. The large scales may still "
    "be right, which glsg converge can tell."
)
_MORE_DAMPING = {
    "hyperviscosity": "raise --hyperviscosity",
    "flow": "raise --damping-factor",
    "time": "shorten --damping-time",
}
_LARGE_SCALES_SPARED = (
    "The large scales pass that check. In a long run no grid may be fine enough for the whole error, "
    "and its large-scale part is then the number to quote."
)
_GRID_REFINEMENT = 2


def judged(path: Path, comm: Comm | None) -> RunResult:
    """The result of the run in the file `path`, with its warnings, which are logged too. It is collective."""
    return on_root(communicator(comm), lambda: _read_and_judge(path))


def _read_and_judge(path: Path) -> RunResult:
    stored = read_results(path, "run", only=sorted({*VARIABLES_OF_THE_RESULT, *VARIABLES_OF_THE_CHECKS}))
    warnings = warnings_about([stored])
    if warnings:
        verdict_log.warning(f"{path}: {' '.join(warnings)}")
    return result_of(stored, warnings)


def trust_sentences(runs: list[Results]) -> Iterator[Advice]:
    """How far to trust the last values of these runs. For error bars, it proposes a study of the first."""
    warnings = warnings_about(runs)
    yield from warnings
    if warnings or not runs:
        return
    if all(_has_signs(run) for run in runs):
        were_waves_checked = all("wave_error" in run.our_series for run in runs)
        yield _NO_FAULTS if were_waves_checked else _NO_FAULTS_OF_THE_GRID
    if any("error_q" in run.series for run in runs):
        yield _NO_DOUBTS
    yield from _how_to_get_error_bars(runs[0], is_one_of_many=len(runs) > 1)


def _has_signs(run: Results) -> bool:
    """Whether the run has stored its checks of its flow. One of an older format has not."""
    series = run.our_series
    return any(check.sign in series for check in CHECKS)


def warnings_about(runs: list[Results]) -> list[Advice]:
    """Which flows and last errors of these runs are not reliable, why, and what mends them."""
    faults = unreliable_flows(runs)
    doubts = unreliable_errors([run for run in runs if "error_q" in run.series])
    if not faults and not doubts:
        return []
    warnings = [sentence for fault in faults for sentence in _warning_of_a_flow(fault, len(runs))]
    warnings += [sentence for doubt in doubts for sentence in _warning(doubt, len(runs))]
    return [*warnings, *_how_to_mend([*faults, *doubts])]


def _opening(affected_count: int, run_count: int) -> str:
    """The first words of a warning, up to its subject."""
    return f"In {affected_count} of the {run_count} runs, the" if run_count > 1 else "The"


def _warning_of_a_flow(fault: UnreliableFlow, run_count: int) -> Iterator[str]:
    up_to = "up to " if len(fault.runs) > 1 else ""
    first = fault.runs[0]
    clauses = [check.evidence.format(up_to + percent_text(value)) for check, value in fault.worst.items()]
    evidence = "; ".join(clauses)
    is_only_the_divergence = list(fault.worst) == [DIVERGENCE]
    what = "divergence" if is_only_the_divergence else "flow"
    opening = _opening(len(fault.runs), run_count)
    yield f"{opening} {what} is not reliable, because {WHAT_IS_WRONG[fault.cause]}: {evidence}."
    if is_only_the_divergence:
        yield _ONLY_THE_DIVERGENCE
    if all(check.sign.endswith("q_overshoot") for check in fault.worst):
        yield _ONLY_AN_OVERSHOOT
    elif fault.cause == GRID and not any(check.wants_less_damping for check in fault.worst):
        yield _no_grid_may_do(first.config)


def _no_grid_may_do(config: Config) -> str:
    """What to do about features that are finer than any grid. Only the momentum form takes a viscosity."""
    mend = f"If a finer one fails too, {_MORE_DAMPING[config.damping_rule]} until the run passes."
    if config.form == "pv":
        return f"Filaments and bores reach any grid. {mend}"
    return f"Filaments reach any grid. {mend} Bores need a {'larger ' if config.viscosity else ''}--viscosity."


def _warning(doubt: UnreliableErrors, run_count: int) -> Iterator[str]:
    symbols = [subject.symbol for subject in doubt.subjects]
    errors = f"error in {list_text(symbols, 'or')} is"  # in several runs, it need not be the same one
    if len(symbols) > 1 and len(doubt.runs) == 1:
        errors = f"errors in {list_text(symbols)} are"
    opening = _opening(len(doubt.runs), run_count)
    yield f"{opening} {errors} not reliable, because {_WHAT_IS_WRONG[doubt.cause]}."
    if doubt.cause == GRID and doubt.spares_the_large_scales:
        yield _LARGE_SCALES_SPARED


def _how_to_mend(doubts: Sequence[UnreliableFlow | UnreliableErrors]) -> Iterator[Advice]:
    """One command mends all the causes, so that nobody pays for a second run only to meet the next warning."""
    doubtful = list({run.path: run for doubt in doubts for run in doubt.runs}.values())
    first = doubtful[0]
    if not can_be_repeated(first):
        yield remedy(set(_causes_in([first], doubts)), first)
        return

    repeated = repeated_with(first, doubtful)
    causes = _causes_in(repeated, doubts)
    which = "the run" if len(doubtful) == 1 else "those runs"
    if len(repeated) < len(doubtful):
        which = f"{len(repeated)} of those runs"
    yield f"This repeats {which} {list_text([_MENDS[cause] for cause in causes])}:"
    yield repeat_command(repeated, better_settings(set(causes), first), suffix="better")
    if SCHEME in causes:
        yield from way_to_start_without_waves(first.config)


def _causes_in(runs: list[Results], doubts: Sequence[UnreliableFlow | UnreliableErrors]) -> list[str]:
    """The causes of those `doubts` that touch any of the `runs`."""
    paths = {run.path for run in runs}
    causes = {doubt.cause for doubt in doubts if any(run.path in paths for run in doubt.runs)}
    return [cause for cause in CAUSES if cause in causes]


def _how_to_get_error_bars(run: Results, *, is_one_of_many: bool) -> Iterator[Advice]:
    yield "The values have no error bars yet."
    if can_be_repeated(run):
        yield f"This convergence study gives them{' for one of the runs' if is_one_of_many else ''}:"
        grids = [grid_text(run), grid_text(run, _GRID_REFINEMENT)]
        yield converge_command(run, {"n": grids}, output=f"{name_of(run, in_sweep=is_one_of_many)}-check")
    elif "own_forcing" in run.attrs:
        yield "To get them, repeat the run on a finer grid, and with a smaller dt_factor."
    else:
        yield "To get them, call glsg_mpi.converge with the same parameters, and a list of grids for n."


def reasons(causes: Causes) -> str:
    """A clause that says what is wrong. Of several causes, any one may be at work."""
    return " or ".join(_WHAT_IS_WRONG[cause] for cause in CAUSES if cause in causes)


def remedy(causes: Causes, run: Results) -> str:
    """A sentence with the flags that give the true value of an error of this run."""
    return f"To mend that, run it again with {' '.join(flags_of(better_settings(causes, run)))}."


def better_settings(causes: Causes, run: Results) -> dict[str, Any]:
    """What to change in a run, so that these causes no longer decide its errors."""
    changes: dict[str, Any] = {}
    if SCHEME in causes:
        changes |= settings_that_keep_waves(run.config)
    if GRID in causes:
        changes["n"] = grid_text(run, _GRID_REFINEMENT)
    if ROUNDING in causes:
        changes |= {"precision": "double", "tolerance": run.config.strict_tolerance}
    return changes
