"""What mpirun or srun says that it started. This is known without starting MPI."""

import os
from typing import NamedTuple

# The environment variables in which each launcher gives the number of processes, and the number of this one.
# Innermost launcher first: mpirun inside a SLURM step leaves SLURM's variables in place.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


class Launch(NamedTuple):
    """The launcher started `size` processes, of which this is the one numbered `rank`, from 0."""

    size: int
    rank: int


def launched() -> Launch:
    """What the launcher says. Without a launcher there is one process."""
    for size_variable, rank_variable in _LAUNCHERS:
        size = os.environ.get(size_variable, "")
        if size.isdigit():
            return Launch(size=int(size), rank=int(os.environ.get(rank_variable) or 0))
    return Launch(size=1, rank=0)
