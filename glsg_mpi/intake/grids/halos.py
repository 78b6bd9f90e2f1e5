"""Finds the lines at the end of an axis that repeat those at its start: an end point, or halos of any width."""

from dataclasses import dataclass

import numpy as np

from ...runtime.kernels import Array
from .mosaic import Axis, Mosaic, Span

_LEAST_PERIOD = 4  # points
_SAME = 1e-3  # two lines are the same if they differ by at most this share of the change between neighbours
_VARIES = 10  # a field varies if it changes by more than this many times its noise
_CUT_NINTHS = (2, 4, 5, 7)  # where the cuts along an axis lie, in ninths of the width across it
_BOX_TOLERANCE = 1e-6  # relative; for a coordinate to span 2π


def lines(field: Mosaic, record: int, axis: str, along: Span, across: Span) -> Array:
    """A block of a field, with the index along `axis` first."""
    if axis == "y":
        return field.read(record, along, across)
    return field.read(record, across, along).T


def find_repeats(fields: list[Mosaic], record: int) -> dict[str, int]:
    """How many of the height's lines are repeats, in x and in y. The height is the first of `fields`."""
    height = fields[0]
    x_repeats = _evident_repeats(fields, record, "x", height.x)
    y_repeats = _evident_repeats(fields, record, "y", height.y)
    return {
        "x": _guessed_repeats(height.x, height.y, y_repeats) if x_repeats is None else x_repeats,
        "y": _guessed_repeats(height.y, height.x, x_repeats) if y_repeats is None else y_repeats,
    }


def _evident_repeats(fields: list[Mosaic], record: int, name: str, axis: Axis) -> int | None:
    """The repeats along the height's `axis` that the file states or the values show. None if they are too flat."""
    if axis.coordinate and "halo" in axis.coordinate.source.attrs:
        return 2 * int(axis.coordinate.source.number("halo"))
    halo_lines = _halo_lines(fields, record, name, axis.size)
    if halo_lines:
        return halo_lines
    repeats_its_end = _repeats_its_end(fields, record, name, axis.size)
    return None if repeats_its_end is None else int(repeats_its_end)


def _guessed_repeats(axis: Axis, other_axis: Axis, other_repeats: int | None) -> int:
    """The repeats along an axis on which nothing varies. Go by a box of 2π, or else by the other axis."""
    if axis.step:
        first_to_last = abs(axis.step) * (axis.size - 1)
        if abs(first_to_last / (2 * np.pi) - 1) < _BOX_TOLERANCE:
            return 1
    if not other_repeats or axis.size - other_repeats < _LEAST_PERIOD:
        return 0
    has_halos = other_repeats > 1
    return other_repeats if has_halos or axis.size == other_axis.size else 0


def _width(field: Mosaic, axis: str) -> int:
    """The number of points across `axis`."""
    return field.x.size if axis == "y" else field.y.size


@dataclass(frozen=True)
class _Cuts:
    """A field's values on a few lines along an axis, as [point, line], and how far storing may have moved them."""

    values: Array
    noise: float

    def points_like_the_first(self) -> Array:
        """For each point, whether it has the values of the first."""
        largest_step = np.abs(np.diff(self.values, axis=0)).max()
        slack = max(self.noise, _SAME * largest_step)
        return (np.abs(self.values - self.values[0]) <= slack).all(axis=1)

    def have_period(self, period: int) -> bool:
        """Whether the points from `period` on, if there are any, repeat those at the start."""
        if len(self.values) <= period:
            return True
        slack = max(self.noise, _SAME * self._steps_at_start(period).max())
        return bool(np.abs(self.values[period:] - self.values[:-period]).max() <= slack)

    def vary_where_repeated(self, period: int) -> bool:
        """Whether the values vary within the points that repeat. If not, their repeating tells nothing."""
        if len(self.values) <= period:
            return False
        return bool(self._steps_at_start(period)[:-1].max(initial=0) > _VARIES * self.noise)

    def _steps_at_start(self, period: int) -> Array:
        """The size of the change from each point that would be repeated to the next."""
        repeated = len(self.values) - period
        return np.abs(np.diff(self.values[: repeated + 1], axis=0))


def _read_cuts(field: Mosaic, record: int, axis: str) -> _Cuts:
    places = [_width(field, axis) * ninths // 9 for ninths in _CUT_NINTHS]
    whole_length = (0, field.axes[axis].size)
    values = np.hstack([lines(field, record, axis, whole_length, (place, place + 1)) for place in places])
    return _Cuts(values, field.variable.noise(values))


def _halo_lines(fields: list[Mosaic], record: int, axis: str, size: int) -> int:
    """How many of the `size` lines along `axis` are repeats, if those are two or more. Otherwise 0."""
    all_cuts = [_read_cuts(field, record, axis) for field in fields]

    could_be_period = np.ones(size, bool)  # by the first point alone, which leaves few to try
    for cuts in all_cuts:
        could_be_period[: len(cuts.values)] &= cuts.points_like_the_first()[:size]
    periods = [period for period in np.flatnonzero(could_be_period).tolist() if _LEAST_PERIOD <= period <= size - 2]

    for period in reversed(periods):
        if _all_have_period(all_cuts, period) and any(cuts.vary_where_repeated(period) for cuts in all_cuts):
            repeats = size - period
            # A pattern that fits the box several times repeats too, with or without an end point.
            is_pattern = _all_have_period(all_cuts, repeats) or _all_have_period(all_cuts, repeats - 1)
            return 0 if is_pattern else repeats
    return 0


def _all_have_period(all_cuts: list[_Cuts], period: int) -> bool:
    return all(cuts.have_period(period) for cuts in all_cuts)


def _repeats_its_end(fields: list[Mosaic], record: int, axis: str, size: int) -> bool | None:
    """Whether the last of `size` lines is the first again, or None if the fields are too flat there to tell."""
    verdicts = []
    for field in fields:
        if field.axes[axis].size < size:
            continue
        across = (0, _width(field, axis))
        end = lines(field, record, axis, (size - 3, size), across)
        start = lines(field, record, axis, (0, 3), across)
        noise = field.variable.noise(np.vstack([end, start]))
        step = max(np.abs(start[1] - start[0]).max(), np.abs(end[-1] - end[-2]).max())
        slack = max(noise, _SAME * step)
        if not np.abs(end[-1] - start[0]).max() <= slack:
            return False
        if step > _VARIES * noise:
            # A field that is even about a point between two cells has equal ends too. Take the smoother way.
            is_even = np.abs(end[-2] - start[1]).max() <= slack
            is_smoother_without_last = _roughness(end[:-1], start) < _roughness(end[1:], start)
            verdicts.append(not is_even or is_smoother_without_last)
    return any(verdicts) if verdicts else None


def _roughness(two_before: Array, three_after: Array) -> float:
    """The largest fourth difference of five lines that would follow each other across the edge of the box."""
    return float(np.abs(np.diff(np.vstack([two_before, three_after]), n=4, axis=0)).max())
