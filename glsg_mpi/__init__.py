"""Balance in rotating shallow water: the GLSG benchmark and flow decomposition, on MPI.

The names in `__all__` are the public interface. They load on first use, so that importing the package starts
neither MPI nor the compiler. Editors and type checkers read them from __init__.pyi.
"""

import importlib
from typing import Any

from .runtime.version import __version__ as __version__

# The module that defines each public name.
_HOMES = {
    "Balanced": "balancing.iteration",
    "BalanceModel": "models.balance",
    "BusyError": "errors",
    "ComputationError": "errors",
    "ConvergenceResult": "ensemble.convergence.study",
    "Flow": "equations.flow",
    "Forcing": "models.forcing",
    "GlsgError": "errors",
    "InputError": "errors",
    "MemberResult": "ensemble.sweep",
    "Model": "models.model",
    "RunResult": "simulation.run",
    "Split": "decomposition.answer",
    "StorageError": "errors",
    "SweepResult": "ensemble.sweep",
    "balance": "api.flows",
    "balance_dataset": "api.splits",
    "balance_file": "api.splits",
    "converge": "api.ensembles",
    "currents": "api.currents",
    "make_model": "api.flows",
    "open_results": "api.reading",
    "report": "api.reports",
    "resume": "api.ensembles",
    "run": "api.runs",
    "sweep": "api.ensembles",
    "transform": "api.flows",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = importlib.import_module(f"{__name__}.{_HOMES[name]}")
    return getattr(home, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
