"""The x or y axis of a variable, and how the axes of its parts in several files join into one."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...runtime.kernels import Array
from ..meaning.coordinates import Coordinate

_MISFIT = 0.05  # how many cells a part's points may lie off the common grid


@dataclass
class Axis:
    """x or y of one variable. Points are counted in ascending order, whichever way the file runs."""

    size: int
    coordinate: Coordinate | None

    @property
    def step(self) -> float | None:
        """The signed spacing, in metres if the coordinate is a length. None if there is no coordinate."""
        return self.coordinate.step * self.coordinate.metres if self.coordinate else None

    @property
    def least(self) -> float:
        """The least value of the coordinate, in metres if it is a length."""
        return float(self.coordinate.values.min()) * self.coordinate.metres if self.coordinate else 0.0

    @property
    def direction(self) -> int:
        """−1 if the file runs downward, and otherwise 1."""
        return -1 if self.step and self.step < 0 else 1

    def place(self, start: int, stop: int) -> slice:
        """Where the points start … stop − 1 are in the file."""
        if self.direction > 0:
            return slice(start, stop)
        return slice(self.size - stop, self.size - start)


class Placement(NamedTuple):
    """Along one axis, the points of a variable that get an answer, in the order in which its file has them."""

    in_file: Array  # the index of each in the file
    in_domain: Array  # and the cell of the domain whose answer it gets


class JoinedAxis(NamedTuple):
    whole: Axis
    starts: list[int]  # the first point of each part, on the whole


def join(parts: list[Axis], axis_name: str, variable_name: str) -> JoinedAxis:
    """Place the axes that a variable has in several files by their coordinates. The names are for messages."""
    first = parts[0]
    files = f"the files that hold {variable_name}"
    if not all(part.step for part in parts):
        if any(part.size != first.size or part.step for part in parts):
            raise InputError(f"{files} have no coordinates in {axis_name} to place them by.")
        return JoinedAxis(first, starts=[0] * len(parts))

    least = min(part.least for part in parts)
    longest = max(parts, key=lambda part: part.size)  # which tells the step best
    step = _spacing(longest)
    starts = []
    for part in parts:
        start = (part.least - least) / step
        drift = abs(_spacing(part) / step - 1) * part.size
        if not math.isfinite(start) or max(abs(start - round(start)), drift) > _MISFIT:
            raise InputError(f"{files} do not lie on one even grid in {axis_name}.")
        starts.append(round(start))

    size = max(start + part.size for start, part in zip(starts, parts, strict=True))
    if size == first.size:
        return JoinedAxis(first, starts)
    if size > sum(part.size for part in parts):
        raise InputError(f"{files} leave a gap in {axis_name}. Add the file that is missing.")

    # The whole has the units and the direction of the first part.
    assert first.coordinate
    values = (least + step * np.arange(size)) / first.coordinate.metres
    for start, part in zip(starts, parts, strict=True):  # the files' own values, to the last bit
        assert part.coordinate
        to_first_units = part.coordinate.metres / first.coordinate.metres
        values[start : start + part.size] = np.sort(part.coordinate.values) * to_first_units
    coordinate = Coordinate(values[:: first.direction], first.coordinate.source)
    return JoinedAxis(Axis(size, coordinate), starts)


def _spacing(axis: Axis) -> float:
    """The distance between neighbouring points of an axis that has a coordinate."""
    assert axis.step
    return abs(axis.step)
