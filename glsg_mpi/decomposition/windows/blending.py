"""The ranks share the overlapping windows of a map, and each blends the answers for its own rows.

A `Blend` is the weighted mean of the windows, which is all that the currents need. For `glsg balance`, a
`BalanceBlend` also knows where a window has failed, and measures how far the windows disagree.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from mpi4py.util import pkl5

from ...runtime.kernels import Array
from ...runtime.parallel import Comm, errors_on_all_ranks
from ...variables.balance_file import BALANCED, FLAGS
from ...variables.flow import U, V
from ...variables.variable import Variable
from .tiling import Window
from .window import WINDOW_FIELDS

Task = TypeVar("Task")

WINDOWS_A_ROUND = 16  # that a rank does between two exchanges
_LEAST_WEIGHT_TO_FLAG = 0.01  # a window's flags count where it has more weight than this

_LEAST_WEIGHT_TO_ANSWER = 0.5  # of the windows that converged, for a point to have a value
_FULL_WEIGHT = 0.99


@dataclass(frozen=True)
class Patch:
    """An answer in one window, or in some of its rows."""

    key: Any  # tells which of several maps it belongs to
    rows: Array  # of the whole map
    columns: Array
    weight: Array
    flags: Array
    fields: Array | None  # stacked. None if the window is all land, or has failed

    @classmethod
    def of(
        cls, key: Any, window: Window, map_shape: tuple[int, int], flags: Array, fields: Array | None = None
    ) -> "Patch":
        """The patch for a whole `window`, which on a cyclic map may run past the end."""
        ny, nx = map_shape
        weight = np.outer(window.y.weight, window.x.weight)
        return cls(
            key, rows=window.y.cells % ny, columns=window.x.cells % nx, weight=weight, flags=flags, fields=fields
        )

    def within(self, slab: slice) -> "Patch":
        """The part that lies in these rows of the region, with its rows counted from the first of them."""
        inside = (slab.start <= self.rows) & (self.rows < slab.stop)
        return replace(
            self,
            rows=self.rows[inside] - slab.start,
            weight=self.weight[inside],
            flags=self.flags[inside],
            fields=None if self.fields is None else self.fields[:, inside],
        )


def shared_out(
    tasks: Sequence[Task], work: Callable[[Task], list[Patch]], own_rows: slice, comm: Comm
) -> Iterator[Patch]:
    """Let the ranks take the `tasks` in turn, and give each the parts of all patches that lie in its `own_rows`.

    `work` must not communicate. The patches come in the order of the tasks, so sums do not depend on the ranks.
    """
    slabs = comm.allgather(own_rows)
    post = pkl5.Intracomm(comm)  # whose messages may be larger than 2 GiB
    tasks_a_round = WINDOWS_A_ROUND * comm.size
    for start in range(0, len(tasks), tasks_a_round):
        own_numbers = range(start + comm.rank, min(start + tasks_a_round, len(tasks)), comm.size)
        with errors_on_all_ranks(comm):
            own_patches = [(number, patch) for number in own_numbers for patch in work(tasks[number])]
        for_each_rank = [[(number, patch.within(slab)) for number, patch in own_patches] for slab in slabs]
        del own_patches
        arrived = [numbered for from_one_rank in post.alltoall(for_each_rank) for numbered in from_one_rank]
        yield from (patch for _, patch in sorted(arrived, key=lambda numbered: numbered[0]))


class Blend:
    """One map on this rank's rows: sums over the windows, each with its weight w."""

    def __init__(self, shape: tuple[int, int], field_count: int) -> None:
        self._flags = np.zeros(shape, int)
        self._weight = np.zeros(shape)  # Σw, over the windows that have fields
        self._fields = np.zeros((field_count, *shape))  # Σw a, for each field a

    def add(self, patch: Patch) -> None:
        """Add a patch that lies within this rank's rows."""
        rows, columns = np.ix_(patch.rows, patch.columns)
        self._flags[rows, columns] |= np.where(patch.weight > _LEAST_WEIGHT_TO_FLAG, patch.flags, 0)
        if patch.fields is not None:
            self._weight[rows, columns] += patch.weight
            self._fields[:, rows, columns] += patch.weight * patch.fields

    def flags(self) -> Array:
        """Those of all the windows."""
        return self._flags.copy()

    def means(self) -> Array:
        """The weighted mean of each field, and NaN where no window has any."""
        return self._fields / np.where(self._weight > 0, self._weight, np.nan)


def _speed_squared(fields: Array) -> Array:
    """|u|² of the balanced velocity in a stack of WINDOW_FIELDS."""
    u = fields[WINDOW_FIELDS.index(BALANCED[U])]
    v = fields[WINDOW_FIELDS.index(BALANCED[V])]
    return u**2 + v**2


class BalanceBlend(Blend):
    """One method on one record. Some of its windows may have failed."""

    def __init__(self, shape: tuple[int, int]) -> None:
        super().__init__(shape, len(WINDOW_FIELDS))
        self._coverage = np.zeros(shape)  # Σw over all windows. The other sums are over those that converged
        self._weight_squared = np.zeros(shape)  # Σw²
        self._speed_squared = np.zeros(shape)  # Σw|u|²

    def add(self, patch: Patch) -> None:
        super().add(patch)
        rows, columns = np.ix_(patch.rows, patch.columns)
        weight = patch.weight
        self._coverage[rows, columns] += weight
        if patch.fields is not None:
            self._weight_squared[rows, columns] += weight * weight
            self._speed_squared[rows, columns] += weight * _speed_squared(patch.fields)

    def _is_left_out(self) -> Array:
        return self._flags & (FLAGS["land"] | FLAGS["near_equator_or_pole"] | FLAGS["no_slope"]) > 0

    def _has_answer(self) -> Array:
        return (self._weight >= _LEAST_WEIGHT_TO_ANSWER) & ~self._is_left_out()

    def _inverse_weight(self) -> Array:
        """1/Σw, and NaN where there is no answer."""
        return np.divide(1, self._weight, out=np.full_like(self._weight, np.nan), where=self._has_answer())

    def fields(self) -> dict[Variable, Array]:
        """The weighted mean of each field."""
        return dict(zip(WINDOW_FIELDS, self._fields * self._inverse_weight(), strict=True))

    def flags(self) -> Array:
        """The windows' own flags, with those for points that a window failed at or that none covers."""
        has_answer = self._has_answer()
        is_covered = self._coverage > 0
        flags = super().flags()
        flags[has_answer & (self._weight < _FULL_WEIGHT)] |= FLAGS["near_edge"]  # of a neighbour that has failed
        flags[is_covered & ~has_answer & ~self._is_left_out()] |= FLAGS["not_converged"]
        flags[~is_covered] |= FLAGS["near_equator_or_pole"]
        return flags

    # Two windows of the weights w₁ and w₂, whose velocities differ by d, have the variance w₁w₂|d|².
    def seam(self, where: Array, comm: Comm) -> float:
        """rms|d|/rms|u| over the overlaps, at the points `where` that have an answer. It is collective."""
        inverse_weight = self._inverse_weight()
        speed_squared = _speed_squared(self._fields * inverse_weight)
        variance = self._speed_squared * inverse_weight - speed_squared
        product_of_weights = (1 - self._weight_squared * inverse_weight**2) / 2
        own_sums = np.array([np.nansum(variance[where]), np.nansum((product_of_weights * speed_squared)[where])])
        of_differences, of_speeds = comm.allreduce(own_sums)
        return math.sqrt(max(of_differences, 0) / of_speeds) if of_speeds > 0 else 0.0
