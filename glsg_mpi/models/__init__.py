"""Everything that steps in time, one file a model, and the starts."""

import functools
import importlib
import pkgutil
from pathlib import Path

from ..errors import InputError
from ..parameters.parsing import shown, suggestion
from .balance import BalanceModel


@functools.cache
def _import_models() -> None:
    """A model registers itself when its file is imported. Users of release 1.0 kept theirs in the second folder."""
    for folder in ("models", "balancing.forecasts"):
        for module in pkgutil.iter_modules([str(Path(__file__).parents[1].joinpath(*folder.split(".")))]):
            importlib.import_module(f"..{folder}.{module.name}", __name__)


def balance_model(name: str) -> type[BalanceModel]:
    _import_models()
    known = BalanceModel.registry
    if name not in known:
        raise InputError(f"balance_model: {shown(name)} is not one of {', '.join(known)}.{suggestion(name, known)}")
    return known[name]
