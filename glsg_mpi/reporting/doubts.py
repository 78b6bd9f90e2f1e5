"""The sentences that say which errors not to trust, and what to run for the true ones."""

from collections.abc import Iterator

from ..analysis.trust import CAUSES, GRID, ROUNDING, SCHEME, Causes, doubts_about
from ..storage.results import Results
from .notation import list_text

_NO_DOUBTS = "No error is marked as decided by the numerics, but only glsg converge gives error bars."
_WHAT_IS_WRONG = {
    SCHEME: "the time steps have damped gravity waves that are a large part of the error",
    GRID: "the value changes with the resolution",
    ROUNDING: "the value is hardly larger than the rounding of mixed precision",
}
_STEP_REFINEMENT = 4
_GRID_REFINEMENT = 2


def trust_sentences(runs: list[Results]) -> Iterator[str]:
    """How far to trust the errors at each run's last output. Of runs that have no errors, nothing is said."""
    runs = [run for run in runs if "error_q" in run.series]
    doubts = doubts_about(runs)
    for doubt in doubts:
        errors = list_text([f"E_{subject.symbol}" for subject in doubt.subjects])
        where = f" in {len(doubt.runs)} of {len(runs)} runs" if len(runs) > 1 else ""
        yield f"Do not trust {errors}{where}: {remedy({doubt.cause}, doubt.runs[0])}."
    if runs and not doubts:
        yield _NO_DOUBTS


def reasons(causes: Causes) -> str:
    """A clause that says what is wrong. Of several causes, any one may be at work."""
    return " or ".join(_WHAT_IS_WRONG[cause] for cause in CAUSES if cause in causes)


def remedy(causes: Causes, run: Results) -> str:
    """A clause that names the `causes` of an error of this run, and the flags that give the true value."""
    mends = {SCHEME: _better_steps(run), GRID: _finer_grid(run), ROUNDING: "--precision double"}
    in_order = [cause for cause in CAUSES if cause in causes]
    subject = list_text([f"the {cause}" for cause in in_order])
    verb = "decides" if len(in_order) == 1 else "decide"
    return f"{subject} {verb} it; run {' '.join(mends[cause] for cause in in_order)}"


def _better_steps(run: Results) -> str:
    if run.attrs["scheme"] != "exponential":
        return "--scheme exponential"
    return f"--dt-factor {run.attrs['dt_factor'] / _STEP_REFINEMENT:g}"


def _finer_grid(run: Results) -> str:
    nx = _GRID_REFINEMENT * len(run.series["x"])
    ny = _GRID_REFINEMENT * len(run.series["y"])
    return f"--n {nx}" if nx == ny else f"--n {nx}x{ny}"
