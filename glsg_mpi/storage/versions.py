"""The versions of our file format, and of the conventions that it follows."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, damaged
from ..parameters.config import Config
from ..parameters.parsing import shown
from ..runtime.version import __version__
from ..variables.own import OWN_ATTR

_FORMAT_OF_A_NEW_RUN = 6  # unless it uses a parameter that needs a newer one
_FORMAT_OF_OWN_DIAGNOSTICS = 5
_SECOND_FORMAT_OF_A_SWEEP = 5  # sweep.json never had the formats 2 to 4
FORMAT_OF_A_GLOBAL_SPLIT = 9  # an older release would take it for a run
# The newest that this release reads.
FORMAT_VERSION = max(FORMAT_OF_A_GLOBAL_SPLIT, *(parameter.newest_format for parameter in Config.parameters()))


def _format_of_parameters(values: Mapping[str, Any]) -> int:
    """The oldest format whose releases know all that these parameters ask for."""
    return max(parameter.format_for(values.get(parameter.name)) for parameter in Config.parameters())


def format_of_run(attrs: Mapping[str, Any], earlier_version: int | None) -> int:
    """The format of a run file with these attributes. `earlier_version` is the one that it has, if it is resumed.

    A run goes on in the format that it began with, unless it gains something that needs a newer one.
    """
    formats = [earlier_version or _FORMAT_OF_A_NEW_RUN, _format_of_parameters(attrs)]
    if OWN_ATTR in attrs:
        formats.append(_FORMAT_OF_OWN_DIAGNOSTICS)
    return max(formats)


def format_of_sweep(members: Iterable[Mapping[str, Any]], earlier_version: int) -> int:
    """The format of a sweep.json whose `members` have these values. It covers the runs that have no file yet."""
    needed = max((_format_of_parameters(values) for values in members), default=1)
    return earlier_version if needed < _SECOND_FORMAT_OF_A_SWEEP else max(needed, earlier_version)


def check_version(path: Path, version: Any) -> None:
    """Refuse a file whose `format_version` is no version, or one that is newer than this release."""
    if not isinstance(version, int) or version < 1:
        raise damaged(path, f"its format_version is {shown(version)}")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which needs a newer glsg-mpi.")


def cf_attrs(what: str) -> dict[str, str]:
    """The attributes that CF asks of every file. `what` it is completes its title, as "run file" does."""
    return {"Conventions": "CF-1.11", "title": f"A {what} of glsg-mpi", "history": f"Written by glsg-mpi {__version__}"}
