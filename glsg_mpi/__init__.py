"""Balance in rotating shallow water: the GLSG benchmark and flow decomposition, on MPI.

The names in `__all__` are the public interface. They load on first use, so that importing the package starts
neither MPI nor the compiler.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import BusyError, ComputationError, GlsgError, InputError, StorageError
from .runtime.version import __version__ as __version__

if TYPE_CHECKING:
    from .balancing import balance
    from .decomposition.dataset import balance_dataset
    from .decomposition.files import balance_file
    from .ensemble.converge import converge
    from .ensemble.resume import resume
    from .ensemble.sweep import sweep
    from .equations.flow import Flow
    from .models.balance import BalanceModel
    from .models.forcing import Forcing
    from .reporting.report import report
    from .simulation.in_memory import make_model, transform
    from .simulation.run import run
    from .storage.datasets import open_results

__all__ = [
    "BalanceModel",
    "BusyError",
    "ComputationError",
    "Flow",
    "Forcing",
    "GlsgError",
    "InputError",
    "StorageError",
    "balance",
    "balance_dataset",
    "balance_file",
    "converge",
    "make_model",
    "open_results",
    "report",
    "resume",
    "run",
    "sweep",
    "transform",
]

_HOMES = {
    "BalanceModel": "models.balance",
    "Flow": "equations.flow",
    "Forcing": "models.forcing",
    "balance": "balancing",
    "balance_dataset": "decomposition.dataset",
    "balance_file": "decomposition.files",
    "converge": "ensemble.converge",
    "make_model": "simulation.in_memory",
    "open_results": "storage.datasets",
    "report": "reporting.report",
    "resume": "ensemble.resume",
    "run": "simulation.run",
    "sweep": "ensemble.sweep",
    "transform": "simulation.in_memory",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
