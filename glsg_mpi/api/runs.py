"""One run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..diagnostics.own import Diagnostics
from ..models.forcing import Forcing
from ..parameters.config import Config
from ..reporting.doubts import judged
from ..runtime.callbacks import users_callbacks
from ..runtime.feedback import Progress, Stop, only_in_a_notebook
from ..runtime.parallel import Comm
from ..simulation.run import RunResult, start_or_resume
from .keywords import keywords_of, with_keywords


@with_keywords(keywords_of(Config.parameters()))
def run(
    output: str | Path,
    config: str | Path | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    forcing: Forcing | Sequence[Forcing] | None = None,
    diagnostics: Diagnostics | None = None,
    comm: Comm | None = None,
    progress: Progress | bool = only_in_a_notebook,
    stop: Stop | None = None,
    **parameters: Any,
) -> RunResult:
    """Run a balance model beside shallow water, and measure how far they part.

    Parameters
    ----------
    output : str or Path
        The run file to write, which `open_results` opens.
    resume : bool, default False
        If `output` exists, finish it with the parameters that it holds. Of those that are given, only `wall_time`,
        `checkpoint_every` and `transforms` then count.

    Returns
    -------
    RunResult
        The run's status, its errors at each output, and its warnings.

    Raises
    ------
    InputError
        If a parameter or a file is unusable. Nothing has been overwritten.
    ComputationError
        If a model blows up or dries out. The file keeps the outputs before that.

    Examples
    --------
    >>> import glsg_mpi
    >>> result = glsg_mpi.run("run.h5", eps="2^-3", lam=0.5, n=36, t_end=1, outputs=2)
    >>> result.status
    'complete'
    >>> print(result.time)
    [0.  0.5 1. ]
    """
    with users_callbacks(progress, stop, comm) as callbacks:
        path = start_or_resume(
            output,
            config,
            parameters,
            overwrite=overwrite,
            resume=resume,
            forcing=forcing,
            diagnostics=diagnostics,
            comm=comm,
            progress=callbacks.progress,
            stop=callbacks.stop,
        )
    return judged(path, comm)
