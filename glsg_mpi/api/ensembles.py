"""Sweeps and convergence studies, and `resume`, which takes a sweep as well as a run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..diagnostics.own import Diagnostics
from ..ensemble.convergence.study import STIRRED_OUTPUTS, ConvergenceResult, study_convergence
from ..ensemble.lists import can_be_listed
from ..ensemble.resume import resume_path
from ..ensemble.sweep import SweepResult, run_sweep
from ..models.forcing import Forcing
from ..parameters.config import KEPT_CONTROLS, RESUME_PARAMETERS, Config
from ..reporting.doubts import judged
from ..runtime.callbacks import users_callbacks
from ..runtime.feedback import Progress, Stop, only_in_a_notebook
from ..runtime.parallel import Comm
from ..simulation.run import RunResult
from .keywords import Keyword, keywords_of, with_keywords

_OF_A_RUN = {keyword.name: keyword for keyword in keywords_of(Config.parameters())}
_ABOUT_CASES = (
    'sets of parameters that differ in other ways, as in [{"scheme": "slow"}, {"initial": "jet", "lam": [0, 1]}]. '
    "Each is laid over the other keywords, and swept by itself"
)


def _or_a_list(name: str) -> Keyword:
    """The keyword of a run, as a sweep takes it."""
    keyword = _OF_A_RUN[name]
    list_type: Any = Iterable
    return replace(keyword, accepts=keyword.accepts | list_type[keyword.accepts], doc=f"{keyword.doc}; or a list")


_LISTED = [name for name in Config.names() if can_be_listed(name)]
_OF_A_SWEEP = {
    "cases": Keyword("cases", Sequence[Mapping[str, Any]], None, _ABOUT_CASES),
    **_OF_A_RUN,
    **{name: _or_a_list(name) for name in _LISTED},
}
_OF_A_STUDY = {
    **_OF_A_RUN,
    "n": replace(_or_a_list("n"), default="128,256,512", doc="two or more grids of one shape"),
    "dt_factor": replace(_or_a_list("dt_factor"), doc="the factors of the steps; one alone is also halved twice"),
    "fields": replace(_OF_A_RUN["fields"], default="none", doc="fields to store besides those that the study needs"),
    "outputs": replace(_OF_A_RUN["outputs"], doc=f"equal output intervals; {STIRRED_OUTPUTS} for a stirred run"),
    "step_n": replace(_OF_A_RUN["step_n"], doc="not allowed, since the study sets it itself"),
}
_OF_RESUME = {
    **{name: _OF_A_RUN[name] for name in RESUME_PARAMETERS},
    "tau_end": replace(_OF_A_RUN["tau_end"], doc="a new end for a run, as tau = eps t/(4 pi)"),
    "t_end": replace(_OF_A_RUN["t_end"], doc="a new end for a run, in model time or with a unit, as 20d"),
    **{name: replace(_OF_A_RUN[name], default=None) for name in KEPT_CONTROLS},  # the run keeps its own
    "ranks_per_run": Keyword("ranks_per_run", int, None, "for a sweep: the ranks that do each run (default: 1)"),
}


@with_keywords(_OF_A_SWEEP.values())
def sweep(
    output: str | Path,
    config: str | Path | None = None,
    *,
    ranks_per_run: int = 1,
    retry_failed: bool = False,
    diagnostics: Diagnostics | None = None,
    comm: Comm | None = None,
    progress: Progress | bool = only_in_a_notebook,
    stop: Stop | None = None,
    **parameters: Any,
) -> SweepResult:
    """Make a run for every combination of the values that are listed, unless the folder holds it already.

    Any parameter that takes one value takes a list. But a list of files as `initial` is the parts of one start, and one
    as `length` is the two sides of the box, so `cases` sweeps those. A run that fails is recorded with its reason, and
    raises nothing.

    Parameters
    ----------
    output : str or Path
        The folder of the sweep, which `open_results` opens as one Dataset.
    config : str or Path, optional
        A TOML file of parameters, or the preset "demo", "paper", "orders", "rivals", "strong", "sphere" or "layers".
        A keyword that is given overrides it, and one
        that is not given never does.
    ranks_per_run : int, default 1
        How many ranks do each run together. It must divide the number of ranks.
    retry_failed : bool, default False
        Run the members again that failed before.

    Returns
    -------
    SweepResult
        The status of the sweep, and of each of its runs.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.sweep("study", lam=[0, 0.5, 1], n=36, t_end=1, outputs=1)
    >>> errors = glsg_mpi.open_results(result.path).error_q.isel(time=-1).squeeze()
    >>> float(errors.idxmin("lam"))
    0.5
    """
    with users_callbacks(progress, stop, comm) as callbacks:
        return run_sweep(
            output,
            config,
            parameters,
            ranks_per_run=ranks_per_run,
            retry_failed=retry_failed,
            diagnostics=diagnostics,
            comm=comm,
            progress=callbacks.progress,
            stop=callbacks.stop,
        )


@with_keywords(_OF_A_STUDY.values())
def converge(
    output: str | Path,
    config: str | Path | None = None,
    *,
    accuracy: float = 0.02,
    check_precision: bool = False,
    ranks_per_run: int | None = None,
    diagnostics: Diagnostics | None = None,
    comm: Comm | None = None,
    progress: Progress | bool = only_in_a_notebook,
    stop: Stop | None = None,
    **parameters: Any,
) -> ConvergenceResult:
    """Judge whether a run has converged, by changing its grid, its step and its damping one at a time.

    With both models it judges the errors. With one, as in a forced run, it judges the fields and the energy, and for a
    stirred run their time means, with the sampling error of those.

    Parameters
    ----------
    output : str or Path
        The folder for the runs and for convergence.json.
    accuracy : float, default 0.02
        A result has converged if none of the changes moves it by more than this share of itself.
    check_precision : bool, default False
        Repeat the run on the finest grid in the other precision, mixed or double, and judge that change too.
    ranks_per_run : int, optional
        How many ranks do each run together. The default is all of them.

    Returns
    -------
    ConvergenceResult
        The verdict on each result of the run on the finest grid.

    Raises
    ------
    ComputationError
        If one of the runs fails.

    Examples
    --------
    These grids are far too coarse:

    >>> import glsg_mpi
    >>> result = glsg_mpi.converge("check", n=[12, 16], k0=2, t_end=0.2, outputs=1)
    >>> result.findings["errors"]["error_q"]["converged"]
    False
    """
    with users_callbacks(progress, stop, comm) as callbacks:
        return study_convergence(
            output,
            config,
            parameters,
            accuracy=accuracy,
            check_precision=check_precision,
            ranks_per_run=ranks_per_run,
            diagnostics=diagnostics,
            comm=comm,
            progress=callbacks.progress,
            stop=callbacks.stop,
        )


@with_keywords(_OF_RESUME.values())
def resume(
    path: str | Path,
    *,
    forcing: Forcing | Sequence[Forcing] | None = None,
    diagnostics: Diagnostics | None = None,
    comm: Comm | None = None,
    progress: Progress | bool = only_in_a_notebook,
    stop: Stop | None = None,
    **parameters: Any,
) -> RunResult | SweepResult:
    """Finish or extend a run, or finish a sweep, on any number of ranks.

    A run keeps its interval between outputs. An end between two of them gets an output of its own.

    Parameters
    ----------
    path : str or Path
        A run file, or the folder of a sweep.
    forcing : Forcing or list of Forcing, optional
        Your own forcing, if the run was started with one. A file cannot hold it.

    Returns
    -------
    RunResult or SweepResult
        What `run` returns for a file, and what `sweep` returns for a folder.

    Examples
    --------
    >>> import glsg_mpi
    >>> first = glsg_mpi.run("run.h5", n=36, t_end=1, outputs=2)
    >>> print(glsg_mpi.resume("run.h5", t_end=2).time)
    [0.  0.5 1.  1.5 2. ]
    """
    with users_callbacks(progress, stop, comm) as callbacks:
        result = resume_path(
            path,
            parameters,
            forcing=forcing,
            diagnostics=diagnostics,
            comm=comm,
            progress=callbacks.progress,
            stop=callbacks.stop,
        )
    return judged(result, comm) if isinstance(result, Path) else result
