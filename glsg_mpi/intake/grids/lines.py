"""The rows or the columns of any structured grid, in the order in which they lie side by side.

A file may start them anywhere round the Earth, repeat some at its end, and leave some out, as between the two strips of
a swath. Here they are cells, with empty ones in the gaps.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...runtime.kernels import Array
from .mosaic import Axis, Placement
from .sheet import dot, length

GAP = -1  # stands for the point of a cell that the file lacks. Like any point outside the file, it reads as NaN

_JUMP = 1.6  # a step of more than so many of those beside it has skipped a line
_LIKE_A_STEP = 0.6  # the share of a step by which the one that closes a circle may differ from it
_NEIGHBOURS = 3  # steps on each side that it is compared with
_WIDEST_GAP = 24  # cells, past which the two sides of a gap know nothing of each other
_MOST_REPEATS = 8  # lines at the end of a map of the world that may be its first ones again


@dataclass(frozen=True)
class Lines:
    """The cells along one axis, and the points of the file that get their answers."""

    points: Array  # for each cell, its point in the file, or GAP
    is_cyclic: bool  # whether the last cell lies beside the first
    answered_points: Array  # the file's points that get an answer
    answering_cells: Array  # and the cell of each

    @property
    def size(self) -> int:
        return len(self.points)

    def placement(self, axis: Axis) -> Placement:
        """The same two lists, in the order of a file that has this `axis`."""
        in_file = axis.in_file(self.answered_points)
        return Placement(in_file[:: axis.direction], in_domain=self.answering_cells[:: axis.direction])

    def cut_to(self, is_wanted: Array) -> "Lines":
        """The shortest stretch that has all the wanted cells. One that crosses the file's seam stays in one piece."""
        wanted = np.flatnonzero(is_wanted)
        if len(wanted) == self.size:
            return self
        first, last = wanted[0], wanted[-1]
        if self.is_cyclic:
            widest = np.diff(wanted, append=first + self.size).argmax()
            first, last = wanted[(widest + 1) % len(wanted)], wanted[widest]
        points = self.points[(first + np.arange((last - first) % self.size + 1)) % self.size]
        cells = np.flatnonzero(points != GAP)
        return Lines(points, is_cyclic=False, answered_points=points[cells], answering_cells=cells)


def find_lines(places: Array, name: str, *, may_be_cyclic: bool) -> Lines:
    """The cells along the axis that messages call `name`, from the `places` [3, line, point] on a few lines."""
    size = places.shape[-1]
    period = _period(places) if may_be_cyclic else None
    first = (size - period) // 2 if period else 0  # a halo lies at both ends, and may have been masked
    order = first + np.arange(period or size)
    steps = np.roll(places[..., order], -1, axis=-1) - places[..., order]  # the last leads back to the first point
    if not period:
        steps = steps[..., :-1]
    skipped = _skipped_lines(steps)
    _check_order(steps, skipped, name)

    is_cyclic = bool(period) and not skipped.any()
    if period and not is_cyclic:  # a map that was sorted across the date line begins after its widest gap
        widths = _typical(length(steps))
        is_widest = np.isclose(widths, np.nanmax(widths))  # round-off must not choose between equal gaps
        start = is_widest.argmax() + 1
        order = np.roll(order, -start)
        skipped = np.roll(skipped, -start)
    cells = np.arange(len(order)) + np.r_[0, np.cumsum(skipped[: len(order) - 1])]
    points = np.full(cells[-1] + 1, GAP)
    points[cells] = order
    answered = np.arange(size)
    cell_of_point = cells[np.argsort(order)]
    return Lines(points, is_cyclic, answered, answering_cells=cell_of_point[(answered - first) % len(order)])


def _typical(values: Array) -> Array:
    """The median over the first axis, which passes over holes, and over a kink in one line."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a point has no value on any line
        median: Array = np.nanmedian(values, axis=0)
    return median


def _period(places: Array) -> int | None:
    """How many points make a full circle, if the last ones lead on to the first."""
    size = places.shape[-1]
    first_step = places[..., 1] - places[..., 0]
    for period in range(size, max(size - _MOST_REPEATS, 3), -1):
        closing_step = places[..., 0] - places[..., period - 1]
        with np.errstate(all="ignore"):
            if _typical(length(closing_step - first_step) / length(first_step)) < _LIKE_A_STEP:
                return period
    return None


def _skipped_lines(steps: Array) -> Array:
    """For each step, how many empty cells stand in for the lines that it passes over."""
    lengths = _typical(length(steps))
    padded = np.pad(lengths, _NEIGHBOURS, constant_values=np.nan)
    beside = _typical(np.lib.stride_tricks.sliding_window_view(padded, _NEIGHBOURS).T)
    usual = np.fmax(beside[: len(lengths)], beside[_NEIGHBOURS + 1 :])
    with np.errstate(all="ignore"):
        ratio = lengths / usual
    skipped: Array = np.where(ratio > _JUMP, np.minimum(ratio.round() - 1, _WIDEST_GAP), 0).astype(int)
    return skipped


def _check_order(steps: Array, skipped: Array, name: str) -> None:
    """Refuse points that repeat or turn back. A step across a gap may go anywhere."""
    plain = np.flatnonzero(skipped == 0)
    turns = _typical(dot(steps[..., plain[1:]], steps[..., plain[:-1]]))
    wrong = plain[1:][turns <= 0]
    if wrong.size:
        raise InputError(
            f"its points are not in order along {name}: they repeat or turn back near the index {wrong[0]}. "
            "Sort them, and drop those that are there twice."
        )
