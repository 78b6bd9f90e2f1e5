"""The versions of our file format, and of the conventions that it follows."""

from pathlib import Path
from typing import Any

from ..errors import InputError, damaged
from ..parameters.parsing import shown
from ..runtime.version import __version__
from ..variables.own import OWN_ATTR

FORMAT_VERSION = 6  # the newest that this release reads, and that of each new run


def format_after_resuming(earlier_version: int, attrs: dict[str, Any]) -> int:
    """A run goes on in the format that it began with, unless it gains a user's own diagnostics."""
    return max(earlier_version, 5) if needs_format_5(attrs) else earlier_version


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
