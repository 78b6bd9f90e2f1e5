"""What a user's diagnostics, forcings and models get in the place of a run's own grid, terrain and flow.

They get copies, and not arrays that are read-only: to set K2[0, 0] = 1 is a common way to avoid 0/0, and a compiled
kernel may take no other array.
"""

import copy
import inspect
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..spectral.plane.grid import Grid
from .flow import Flow
from .terrain import Terrain

T = TypeVar("T", Grid, Terrain)

_NOT_OPERATORS = ("coordinates", "with_precision", "announcing")  # they would hand out the lender's arrays
_OPERATORS = [
    name for name, _ in inspect.getmembers(Grid, inspect.isfunction) if name[0] != "_" and name not in _NOT_OPERATORS
]


class LentGrid(Grid):
    """A grid with its own copy of each array. Its operators stay the `lender`'s, so no change to a copy spoils them."""

    def __init__(self, lender: Grid) -> None:
        _copy_attributes(lender, self)
        vars(self).update({name: getattr(lender, name) for name in _OPERATORS})
        self.frame = copy.deepcopy(lender.frame)
        self._lender = lender

    def with_precision(self, precision: str) -> Grid:
        return self if precision == self.precision else LentGrid(self._lender.with_precision(precision))

    def announcing(self, announce: Callable[[], None]) -> Grid:
        return LentGrid(self._lender.announcing(announce))


def unlent(grid: Grid) -> Grid:
    """The grid whose arrays no user has had: the lender of a lent one, and otherwise the grid itself."""
    return grid._lender if isinstance(grid, LentGrid) else grid


def _copy_attributes(source: T, target: T) -> None:
    for name, value in vars(source).items():
        vars(target)[name] = value.copy() if isinstance(value, np.ndarray) else value


def lent_terrain(terrain: Terrain | None, grid: LentGrid) -> Terrain | None:
    """A copy of the `terrain`, on the lent `grid`."""
    if terrain is None:
        return None
    lent = copy.copy(terrain)
    _copy_attributes(terrain, lent)
    lent.given = {name: field.copy() for name, field in terrain.given.items()}
    lent.grid = grid
    return lent


def copy_on(flow: Flow, grid: Grid, terrain: Terrain | None) -> Flow:
    """A copy of the `flow`, with another `grid` and `terrain` of the same box."""
    return Flow(grid, flow.eps, flow.h.copy(), flow.u.copy(), flow.q.copy(), terrain)


def taken_back(flow: Flow) -> Flow:
    """A model's `flow` as a run may keep and measure it. One that a user's model gave is copied to the run's grid."""
    return copy_on(flow, unlent(flow.grid), flow.terrain) if isinstance(flow.grid, LentGrid) else flow
