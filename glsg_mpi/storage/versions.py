"""The versions of our file format, and of the conventions that it follows."""

from pathlib import Path
from typing import Any

from ..errors import InputError, damaged
from ..parameters.parsing import shown
from ..runtime.version import __version__
from ..variables.own import OWN_ATTR

FORMAT_VERSION = 5  # the newest that this release reads
_MODELS_OF_FORMAT_1 = ("glsg", "delta-gamma")

# A release that knows only format 1 would resume a run that has one of these attributes, and silently leave it out.
_SINCE_FORMAT_2 = {
    "rebalance",
    "probes",
    "topography",
    "coriolis",
    "drag",
    "relaxation",
    "stirring",
    "own_forcing",
    "tracers",
    "budgets",
}


def format_of(attrs: dict[str, Any]) -> int:
    """The oldest format that will do for a run file with these attributes."""
    if needs_format_5(attrs):
        return 5
    if attrs.get("precision") == "mixed":  # an older release would go on in double, and the file would not say so
        return 4
    if "stirring" in attrs and attrs.get("stirring_generation"):  # an older release would resume it with another force
        return 3
    is_built_in = attrs.get("balance_model_origin") == "built-in"
    has_new_model = is_built_in and attrs["balance_model"] not in _MODELS_OF_FORMAT_1
    has_new_feature = not _SINCE_FORMAT_2.isdisjoint(attrs)
    return 2 if has_new_model or has_new_feature else 1


def needs_format_5(attrs: dict[str, Any]) -> bool:
    """Whether a run with these attributes or settings stores something that no earlier format has."""
    return "vorticity" in attrs.get("fields", "") or "averages" in attrs or OWN_ATTR in attrs


def check_version(path: Path, version: Any) -> None:
    """Refuse a file whose `format_version` is no version, or one that is newer than this release."""
    if not isinstance(version, int) or version < 1:
        raise damaged(path, f"its format_version is {shown(version)}")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which needs a newer glsg-mpi.")


def cf_attrs(what: str) -> dict[str, str]:
    """The attributes that CF asks of every file. `what` it is completes its title, as "run file" does."""
    return {"Conventions": "CF-1.11", "title": f"A {what} of glsg-mpi", "history": f"Written by glsg-mpi {__version__}"}
