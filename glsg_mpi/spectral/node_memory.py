"""The memory of a rank's buffer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..runtime.kernels import Array, aligned
from ..runtime.parallel import Comm

Neighbours = tuple[int, ...]  # the ranks that share memory with this one, itself included, in rising order


@dataclass(frozen=True)
class NodeMemory:
    """`segments` has a row of bytes for each of the `neighbours`."""

    neighbours: Neighbours
    segments: Array

    def wait_for_neighbours(self) -> None:
        """A rank that is alone waits for nobody."""

    def check_open(self) -> None:
        """A rank's own memory lasts as long as it is used."""


def node_memory(comm: Comm, bytes_needed: Callable[[Neighbours], int]) -> NodeMemory:
    """Memory for the buffer of a grid."""
    alone = (comm.rank,)
    return NodeMemory(alone, aligned(bytes_needed(alone), np.uint8)[None])
