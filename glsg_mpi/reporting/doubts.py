"""The sentences that say which errors are not reliable, why, and what to run for the true ones."""

from collections.abc import Iterator

from ..analysis.trust import CAUSES, GRID, ROUNDING, SCHEME, Causes, Doubt, doubts_about
from ..storage.results import Results
from .commands import Changes, can_be_repeated, converge_command, flags_of, grid_text, repeat_command, repeated_with
from .notation import list_text
from .summary import Advice

_WHAT_IS_WRONG = {
    SCHEME: "the time steps have damped gravity waves that are a large part of the error",
    GRID: "the value changes with the resolution",
    ROUNDING: "the value is hardly larger than the rounding of mixed precision",
}
_MENDS = {SCHEME: "with time steps that keep the waves", GRID: "on a finer grid", ROUNDING: "in double precision"}
_NAME_SUFFIXES = {SCHEME: "waves", GRID: "finer", ROUNDING: "double"}  # of the repeated run's file or folder
_NO_DOUBTS = "The errors at the end pass this report's checks that the grid and the time steps are fine enough."
_LARGE_SCALES_SPARED = (
    "The large-scale parts are not affected. Once the flow has filaments, no grid may be fine enough for the whole "
    "error, and those parts are then the numbers to quote."
)
_STEP_REFINEMENT = 4
_GRID_REFINEMENT = 2


def trust_sentences(runs: list[Results]) -> Iterator[Advice]:
    """How far to trust the last values of these runs. For error bars, it proposes a study of the first."""
    with_errors = [run for run in runs if "error_q" in run.series]
    warnings = warnings_about(with_errors)
    yield from warnings
    if with_errors and not warnings:
        yield _NO_DOUBTS
    if runs and not warnings:
        yield from _how_to_get_error_bars(runs[0], is_one_of_many=len(runs) > 1)


def warnings_about(runs: list[Results]) -> list[Advice]:
    """Which of the last errors of these runs are not reliable, why, and what mends that. All must have errors."""
    return [advice for doubt in doubts_about(runs) for advice in _warning(doubt, len(runs))]


def _warning(doubt: Doubt, run_count: int) -> Iterator[Advice]:
    symbols = list_text([subject.symbol for subject in doubt.subjects])
    errors = f"error in {symbols} is" if len(doubt.subjects) == 1 else f"errors in {symbols} are"
    opening = f"In {len(doubt.runs)} of the {run_count} runs, the" if run_count > 1 else "The"
    yield f"{opening} {errors} not reliable, because {_WHAT_IS_WRONG[doubt.cause]}."
    if doubt.cause == GRID and doubt.spares_the_large_scales:
        yield _LARGE_SCALES_SPARED

    first = doubt.runs[0]
    if not can_be_repeated(first):
        yield remedy({doubt.cause}, first)
        return
    repeated = repeated_with(first, doubt.runs)
    which = "the run" if len(doubt.runs) == 1 else "those runs"
    if len(repeated) < len(doubt.runs):
        which = f"{len(repeated)} of those runs"
    yield f"This repeats {which} {_MENDS[doubt.cause]}:"
    yield repeat_command(repeated, better_settings(doubt.cause, first), suffix=_NAME_SUFFIXES[doubt.cause])


def _how_to_get_error_bars(run: Results, *, is_one_of_many: bool) -> Iterator[Advice]:
    yield "The values have no error bars yet."
    if can_be_repeated(run):
        yield f"This convergence study gives them{' for one of the runs' if is_one_of_many else ''}:"
        grids = [grid_text(run), grid_text(run, _GRID_REFINEMENT)]
        yield converge_command(run, {"n": grids}, output="check")
    elif "own_forcing" in run.attrs:
        yield "To get them, repeat the run on a finer grid, and with a smaller dt_factor."
    else:
        yield "To get them, call glsg_mpi.converge with the same parameters, and a list of grids for n."


def reasons(causes: Causes) -> str:
    """A clause that says what is wrong. Of several causes, any one may be at work."""
    return " or ".join(_WHAT_IS_WRONG[cause] for cause in CAUSES if cause in causes)


def remedy(causes: Causes, run: Results) -> str:
    """A sentence with the flags that give the true value of an error of this run."""
    flags = [word for cause in CAUSES if cause in causes for word in flags_of(better_settings(cause, run))]
    return f"To mend that, run it again with {' '.join(flags)}."


def better_settings(cause: str, run: Results) -> Changes:
    """What to change in a run, so that this cause no longer decides its errors."""
    if cause == GRID:
        return {"n": grid_text(run, _GRID_REFINEMENT)}
    if cause == ROUNDING:
        return {"precision": "double", "tolerance": run.config.strict_tolerance}
    if run.attrs["scheme"] != "exponential":
        return {"scheme": "exponential"}
    return {"dt_factor": run.attrs["dt_factor"] / _STEP_REFINEMENT}
