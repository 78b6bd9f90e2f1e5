"""Prepares a run from a named start or from a user's file."""

from typing import Any

from ..models.initial import STARTS
from ..runtime.feedback import notice
from ..runtime.parallel import Comm
from ..variables.frame import Frame, mirror_for
from .fixed_fields import FixedFields
from .settings import checked
from .start import Prepared, make_grid


def prepare(given: dict[str, Any], comm: Comm) -> Prepared:
    """Check the parameters `given`, make the grid, and read any files. It is collective."""
    config = checked(given)
    if config.initial not in STARTS:
        from .from_file import prepare_from_file  # only now, since it loads xarray

        return prepare_from_file(given, comm)

    frame = Frame(mirrored_axis=mirror_for(config.f))
    if frame.mirrored_axis:
        notice(comm, "f is negative, so the run holds the mirror image in x of the fields in the files.")
    fixed = FixedFields(config, make_grid(config, comm, frame), frame)
    return Prepared(config, fixed, fixed.terrain(fixed.ground()))
