"""Where the modes m ≤ l ≤ T of a triangular truncation lie in a field, and which rank has them.

The order m has T + 1 − m modes, so a column for each order would be half empty, and the ranks' work would be uneven.
Instead the triangle is folded. The column c has the order c at the places l ≥ c, and in the c places before those it
has the order T + 1 − c, which has just so many modes. For T = 4, as (l, m):

    column 0    0,0  1,0  2,0  3,0  4,0
    column 1    4,4  1,1  2,1  3,1  4,1
    column 2    3,3  4,3  2,2  3,2  4,2
"""

import math
from typing import NamedTuple

import numpy as np

from ...runtime.kernels import Array

# What a step does to a mode apart from its Legendre transform, as the latitudes of that transform that cost as much.
_OTHER_WORK_A_MODE = 40
_MARGIN_OF_THE_TURN = 10  # times m^⅓; in l cos φ, so far past its turning point is a Legendre function still felt


class Order(NamedTuple):
    """Where the modes of one order m lie among a rank's."""

    m: int
    column: int
    first_place: int  # which has the degree l = m


class Triangle:
    """The modes up to the degree `top`."""

    def __init__(self, top: int) -> None:
        self.top = top
        self.column_count = (top + 1) // 2 + 1

    def modes(self, columns: slice) -> tuple[Array, Array, Array]:
        """For these `columns`, the degree and the order of each place, and whether it holds a mode."""
        column, place = np.mgrid[columns, : self.top + 1]
        is_folded = place < column
        folded_order = self.top + 1 - column
        degree = np.where(is_folded, folded_order + place, place)
        order = np.where(is_folded, folded_order, column)
        return degree, order, ~is_folded | (folded_order > column)  # for an odd T, the middle order has no partner

    def places(self, degree: Array, order: Array) -> tuple[Array, Array]:
        """The column and the place of each mode. It undoes `modes`."""
        is_folded = order >= self.column_count
        return np.where(is_folded, self.top + 1 - order, order), np.where(is_folded, degree - order, degree)

    def runs(self, columns: slice) -> tuple[range, range]:
        """The orders in these `columns`: the low ones, and those that are folded in."""
        first_folded = max(self.top + 2 - columns.stop, self.column_count)
        past_the_last = self.top + 2 - max(columns.start, 1)
        return range(columns.start, columns.stop), range(first_folded, max(first_folded, past_the_last))

    def orders(self, columns: slice) -> list[Order]:
        """The same, rising, each with its place among these `columns`."""
        low, folded = self.runs(columns)
        return [
            *(Order(m, m - columns.start, m) for m in low),
            *(Order(m, self.top + 1 - m - columns.start, 0) for m in folded),
        ]

    def work_of_columns(self, ny: int) -> Array:
        """The work of a step on each column, in terms of its Legendre transform. A high order skips the poles."""
        m = np.arange(self.top + 1)
        least_cosine = np.clip((m - _MARGIN_OF_THE_TURN * np.cbrt(m)) / (self.top + 1), 0, 1)
        latitudes = ny / math.pi * np.arccos(least_cosine)  # in one hemisphere
        columns, _ = self.places(m, m)
        return np.bincount(columns, (self.top + 1 - m) * latitudes) + _OTHER_WORK_A_MODE * (self.top + 1)

    def column_edges(self, ny: int, ranks: int) -> Array:
        """The first column of each rank, and then the number of all. The busiest rank has the least work possible."""
        work_before = np.r_[0, np.cumsum(self.work_of_columns(ny))]

        def edges_within(most_work: float) -> Array:
            edges = [0]
            for rank in range(ranks):
                that_fit = int(np.searchsorted(work_before, work_before[edges[-1]] + most_work, side="right")) - 1
                edges.append(min(that_fit, self.column_count - (ranks - 1 - rank)))  # each rank needs a column
            return np.array(edges, np.int64)

        too_little, enough = np.diff(work_before).max() - 1, work_before[-1] + 1
        while enough - too_little > 1:
            middle = (too_little + enough) / 2
            edges = edges_within(middle)
            will_do = edges[-1] == self.column_count and np.diff(edges).min() > 0
            too_little, enough = (too_little, middle) if will_do else (middle, enough)
        return edges_within(enough)
