"""Joins the balanced windows of one map, and measures how far they disagree."""

import math

import numpy as np

from ...runtime.kernels import Array
from ...runtime.parallel import Comm
from ...variables.balance_file import BALANCED, FLAGS
from ...variables.flow import U, V
from ...variables.variable import Variable
from .blending import Blend, Patch
from .window import WINDOW_FIELDS

_LEAST_WEIGHT_TO_ANSWER = 0.5  # of the windows that converged, for a point to have a value
_FULL_WEIGHT = 0.99


def _speed_squared(fields: Array) -> Array:
    """|u|² of the balanced velocity in a stack of WINDOW_FIELDS."""
    u = fields[WINDOW_FIELDS.index(BALANCED[U])]
    v = fields[WINDOW_FIELDS.index(BALANCED[V])]
    return u**2 + v**2


class WindowBlend(Blend):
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
