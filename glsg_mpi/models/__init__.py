"""Everything that steps in time, one file a model, and the starts."""

import functools
import importlib
import pkgutil
import sys
from importlib import metadata
from pathlib import Path

from ..errors import InputError
from ..parameters.parsing import shown, suggestion, word
from .balance import BalanceModel

BUILT_IN = "built-in"
RELEASED_MODELS = ("glsg", "delta-gamma")  # in a file that states no origin, any other name was a user's class


@functools.cache
def _import_models() -> None:
    """A model registers itself when its file is imported. Users of release 1.0 kept theirs in the second folder."""
    for folder in ("models", "balancing.forecasts"):
        for module in pkgutil.iter_modules([str(Path(__file__).parents[1].joinpath(*folder.split(".")))]):
            importlib.import_module(f"..{folder}.{module.name}", __name__)


@functools.cache
def _entry_points() -> dict[str, metadata.EntryPoint]:
    return {word(point.name): point for point in metadata.entry_points(group="glsg_mpi.balance_models")}


def _users_model(name: str) -> type[BalanceModel] | None:
    """A script's or a file's, or else an installed package's. Only the package that has this name is imported."""
    if name not in BalanceModel.registry and (point := _entry_points().get(name)):
        try:
            found = point.load()
        except Exception as error:
            raise InputError(f"the balance model {name} cannot be loaded from {point.value}: {error!r}.") from None
        if isinstance(found, type) and issubclass(found, BalanceModel):
            BalanceModel.registry[name] = found
        elif name not in BalanceModel.registry:  # a module may have registered it
            raise InputError(f"the balance model {name}, {point.value}, is no subclass of glsg_mpi.BalanceModel.")
    return BalanceModel.registry.get(name)


def load_model_file(path: Path) -> None:
    """Only for a file that the user names on the command line."""
    _import_models()
    before, name = dict(BalanceModel.registry), f"model_file_{path.stem}"
    module = sys.modules[name] = type(sys)(name)
    module.__file__ = str(path)
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except OSError as error:
        raise InputError(f"cannot load {path}: {error.strerror}.") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {path}: {type(error).__name__}: {error}.") from None
    if BalanceModel.registry == before:
        raise InputError(f'{path} defines no model, as in: class Mine(glsg_mpi.BalanceModel, name="mine").')


def balance_model(name: str, origin: str | None = None) -> type[BalanceModel]:
    """A user's class wins over ours. With the `origin` that a file states, it must be of the same kind."""
    _import_models()
    ours = BalanceModel.built_in.get(name)
    if origin == BUILT_IN and ours:
        return ours
    if found := _users_model(name) or (None if origin else ours):
        return found
    if origin:
        raise InputError(
            f"this was made with a user's own class for the balance model {shown(name)} ({shown(origin)}). "
            "Name its file with --model-file, install its package, or define it in your script."
        )
    known = [*BalanceModel.built_in, *BalanceModel.registry, *_entry_points()]
    raise InputError(
        f"balance_model: {shown(name)} is not one of {', '.join(known)}.{suggestion(name, known)} "
        "For one of your own, name its file with --model-file."
    )


def origin_of(kind: type) -> str:
    ours = kind in BalanceModel.built_in.values() or kind.__module__ == f"{__name__}.over_terrain"
    return BUILT_IN if ours else f"{kind.__module__}.{kind.__qualname__}"


def stated_origin(values: dict[str, object]) -> str:
    """Of the model in a run file's attributes, or in a sweep member's settings."""
    usual = BUILT_IN if values["balance_model"] in RELEASED_MODELS else "not recorded"
    return str(values.get("balance_model_origin", usual))
