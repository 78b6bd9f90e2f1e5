"""Everything that steps in time, one file a model, and the starts."""

import functools
import importlib
import pkgutil
from importlib import metadata
from pathlib import Path

from ..errors import InputError
from ..parameters.parsing import shown, suggestion, word
from ..runtime.user_code import run_python_file
from .balance import BalanceModel

BUILT_IN = "built-in"  # the origin of our own models. That of a user's model is the full name of its class
RELEASED_MODELS = ("glsg", "delta-gamma")  # in a file that states no origin, any other name was a user's class


@functools.cache
def _import_models() -> None:
    """Import every file in the two folders of models, since a model registers itself when its file is imported."""
    for folder in ("models", "balancing.forecasts"):  # users of release 1.0 kept theirs in the second
        path = Path(__file__).parents[1].joinpath(*folder.split("."))
        for module in pkgutil.iter_modules([str(path)]):
            importlib.import_module(f"..{folder}.{module.name}", __name__)


@functools.cache
def _entry_points() -> dict[str, metadata.EntryPoint]:
    """The balance models that installed packages offer, by name. None of them is imported yet."""
    return {word(point.name): point for point in metadata.entry_points(group="glsg_mpi.balance_models")}


def _users_model(name: str) -> type[BalanceModel] | None:
    """The class of this name that a script or a model file has defined, or else an installed package. None if none has.

    Only the package that offers this name is imported.
    """
    if name not in BalanceModel.registry and name in _entry_points():
        _load_entry_point(name, _entry_points()[name])
    return BalanceModel.registry.get(name)


def _load_entry_point(name: str, point: metadata.EntryPoint) -> None:
    """Import a package's model, and see to it that it is registered as `name`."""
    try:
        loaded = point.load()
    except Exception as error:  # someone else's code may raise anything
        raise InputError(f"the balance model {name} cannot be loaded from {point.value}: {error!r}.") from error
    if isinstance(loaded, type) and issubclass(loaded, BalanceModel):
        BalanceModel.registry[name] = loaded
    elif name not in BalanceModel.registry:  # a module may have registered it
        raise InputError(f"the balance model {name}, {point.value}, is no subclass of glsg_mpi.BalanceModel.")


def load_model_file(path: Path) -> None:
    """Run the Python file `path`, whose classes then register themselves."""
    _import_models()
    registered_before = dict(BalanceModel.registry)
    run_python_file(path, f"model_file_{path.stem}")
    if BalanceModel.registry == registered_before:
        raise InputError(f'{path} defines no model, as in: class Mine(glsg_mpi.BalanceModel, name="mine").')


def balance_model(name: str, origin: str | None = None) -> type[BalanceModel]:
    """The class of the balance model `name`. A user's class wins over ours of the same name.

    To go on with a run, give the `origin` that its file states: the class must then be ours or a user's, as it was.
    """
    _import_models()
    ours = BalanceModel.built_in.get(name)
    if ours and origin == BUILT_IN:
        return ours
    users = _users_model(name)
    if users:
        return users
    if ours and not origin:
        return ours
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
    """What a run file records of where the model class `kind` came from."""
    is_ours = kind in BalanceModel.built_in.values() or kind.__module__ == f"{__name__}.over_terrain"
    return BUILT_IN if is_ours else f"{kind.__module__}.{kind.__qualname__}"


def stated_origin(values: dict[str, object]) -> str:
    """The origin of the balance model, according to a run file's attributes or a sweep member's settings."""
    if_unstated = BUILT_IN if values["balance_model"] in RELEASED_MODELS else "not recorded"
    return str(values.get("balance_model_origin", if_unstated))
