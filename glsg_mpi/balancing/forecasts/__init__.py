"""The balance models that a run can use. Every module in this folder is imported, and registers its own."""

import importlib
import pkgutil

from ...errors import InputError
from ...models.balance import BalanceModel
from ...parameters.parsing import shown, suggestion

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")


def balance_model(name: str) -> type[BalanceModel]:
    known = BalanceModel.registry
    if name not in known:
        raise InputError(f"balance_model: {shown(name)} is not one of {', '.join(known)}.{suggestion(name, known)}")
    return known[name]
