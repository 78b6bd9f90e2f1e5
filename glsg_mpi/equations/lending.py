"""What a user's diagnostics, forcings and models get in the place of a run's own grid, terrain and flow.

They get copies, and not arrays that are read-only: to set K2[0, 0] = 1 is a common way to avoid 0/0, and a compiled
kernel may take no other array.
"""

import copy
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from ..spectral.space import Space
from .flow import Flow
from .terrain import Terrain


class _LentGrid:
    """Stands for any space, with its own copy of each array. Its operators stay the `lender`'s, so none is spoilt."""

    def __init__(self, lender: Space) -> None:
        for name in dir(lender):
            if not name.startswith("_") and not hasattr(_LentGrid, name):
                setattr(self, name, _copy_if_array(getattr(lender, name)))
        self.frame = copy.deepcopy(lender.frame)
        self.layers = copy.deepcopy(lender.layers)
        self.horizontal = self if lender.horizontal is lender else lent(lender.horizontal)
        self._lender = lender

    def with_precision(self, precision: str) -> "Space | _LentGrid":
        return self if precision == self._lender.precision else lent(self._lender.with_precision(precision))

    def announcing(self, announce: Callable[[], None]) -> Space:
        return lent(self._lender.announcing(announce))


def lent(grid: Space) -> Space:
    """The `grid` as a user's code gets it."""
    return cast(Space, _LentGrid(grid))


def is_lent(grid: Space) -> bool:
    return isinstance(grid, _LentGrid)


def unlent(grid: Space) -> Space:
    """The grid whose arrays no user has had: the lender of a lent one, and otherwise the grid itself."""
    return grid._lender if isinstance(grid, _LentGrid) else grid


def _copy_if_array(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) else value


def lent_terrain(terrain: Terrain | None, grid: Space) -> Terrain | None:
    """A copy of the `terrain`, on the lent `grid`."""
    if terrain is None:
        return None
    other = copy.copy(terrain)
    for name, value in vars(terrain).items():
        setattr(other, name, _copy_if_array(value))
    other.given = {name: field.copy() for name, field in terrain.given.items()}
    other.grid = grid
    return other


def taken_back(flow: Flow) -> Flow:
    """A model's `flow` as a run may keep and measure it. One that a user's model gave is copied to the run's grid."""
    return flow.copy_on(unlent(flow.grid), flow.terrain) if is_lent(flow.grid) else flow
