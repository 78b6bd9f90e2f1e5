"""Judges a run from its file, once it has ended or was stopped."""

from dataclasses import replace

from ..analysis.trust import VARIABLES_OF_THE_CHECKS
from ..runtime.log import verdict_log
from ..runtime.parallel import Comm, communicator, on_root
from ..simulation.run import RunResult
from ..storage.results import read_results
from .doubts import warnings_about


def judged(result: RunResult, comm: Comm | None) -> RunResult:
    """The same result with its `warnings`, which are logged too. It is collective."""
    warnings = on_root(communicator(comm), lambda: _logged_warnings(result))
    return replace(result, warnings=warnings)


def _logged_warnings(result: RunResult) -> tuple[str, ...]:
    stored = read_results(result.path, "run", only=VARIABLES_OF_THE_CHECKS)
    warnings = warnings_about([stored])
    if warnings:
        verdict_log.warning(f"{result.path}: {' '.join(warnings)}")
    return tuple(warnings)
