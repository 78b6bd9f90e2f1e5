"""Balance in rotating shallow water: the GLSG benchmark and flow decomposition, on MPI.

The names in `__all__` are the public interface. They load on first use, so that importing the package starts
neither MPI nor the compiler.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import BusyError, ComputationError, GlsgError, InputError, StorageError

if TYPE_CHECKING:
    from .balancing import balance
    from .equations.flow import Flow
    from .experiments.balance import balance_file
    from .experiments.by_hand import make_model, transform
    from .experiments.converge import converge
    from .experiments.dataset import balance_dataset
    from .experiments.resume import resume
    from .experiments.run import run
    from .experiments.sweep import sweep
    from .models.balance import BalanceModel
    from .models.forcing import Forcing
    from .plots.report import report
    from .storage.datasets import open_results

__version__ = "1.0.0"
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
    "balance_dataset": "experiments.dataset",
    "balance_file": "experiments.balance",
    "converge": "experiments.converge",
    "make_model": "experiments.by_hand",
    "open_results": "storage.datasets",
    "report": "plots.report",
    "resume": "experiments.resume",
    "run": "experiments.run",
    "sweep": "experiments.sweep",
    "transform": "experiments.by_hand",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
