"""Our own files: runs, balance files, sweep folders and their locks."""

import os
from typing import Any

# Open MPI opens no file without a component for shared file pointers, though HDF5 uses none. Of the three, sm makes a
# semaphore named after the file, which blocks other users, and lockedfile overflows a buffer on long paths.
os.environ.setdefault("OMPI_MCA_sharedfp", "^sm,lockedfile")

FORMAT_VERSION = 2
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
    """The oldest that will do. A release that knows only format 1 would resume the others without what it lacks."""
    new_model = attrs.get("balance_model_origin") == "built-in" and attrs["balance_model"] not in (
        "glsg",
        "delta-gamma",
    )
    return 2 if new_model or attrs.keys() & _SINCE_FORMAT_2 else 1
