"""The records of several variables and files on one time axis, and the choice of those to read."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...parameters.reading import Reading
from ...runtime.kernels import Array
from ...storage.netcdf_rules import ROUNDINGS
from ..meaning import dates
from ..meaning.coordinates import Coordinate
from ..meaning.oriented import OrientedVariable

_NEAR = 0.01  # how far a time may be from a record's, as a share of the spacing there
_FURTHEST = 0.25  # and how far at the most, however coarsely the times are stored
_HOLE = 1.5  # a step of more than this many times the least one has skipped a record
# A file's only time has no spacing to go by. It is matched to six printed digits, but within these bounds.
_PRINTED_DIGITS = 1e-5
_LEAST_SLACK = 1e-12
_MOST_SLACK = 0.5


class _Moment(NamedTuple):
    """Identifies a record across files. A time that one file repeats is two records."""

    time_index: int  # among the distinct times of all files
    repetition: int  # how often the file has had this time before


def _are_rival_forecasts(pieces: list[OrientedVariable]) -> bool:
    """Whether some of them are forecasts for one time from different starts, which only their starts tell apart."""
    first = pieces[0]
    forecasts: set[tuple[float, float]] = set()
    for piece in pieces:
        if not (first.starts and first.times and piece.starts and piece.times):
            return False
        starts = dates.in_units_of(first.starts, piece.starts)
        forecasts.update(zip(starts, dates.in_units_of(first.times, piece.times), strict=True))
    return len({time for _start, time in forecasts}) < len(forecasts)


def names_one_record(options: Reading) -> bool:
    """Whether the user has chosen one, by its time or by its index."""
    return options.time is not None or isinstance(options.time_index, int)


class Records:
    """The common time axis of some pieces, each of which is one variable in one file.

    Attributes
    ----------
    count : the number of common records.
    times : their times, or None if no file gives any.
    index : `index[piece][record]` is the piece's own index of a common record. It lacks those that the piece lacks.
    """

    def __init__(self, pieces: list[OrientedVariable], *, may_have_holes: bool = False) -> None:
        self.count = pieces[0].size("t")
        self.times: Coordinate | None = None
        self.index: dict[OrientedVariable, dict[int, int]] = {}
        self._noise = 0.0  # times that differ by no more are the same

        times_by_piece = {}  # all in the units of the first
        go_by_starts = _are_rival_forecasts(pieces)
        for piece in pieces:
            times = piece.starts if go_by_starts else piece.times
            if times:
                self.times = self.times or times
                times_by_piece[piece] = dates.in_units_of(self.times, times)
                one_rounding = times.source.noise(times_by_piece[piece]) / ROUNDINGS
                self._noise = max(self._noise, one_rounding)

        if self.times is None or self._are_the_same(list(times_by_piece.values())):
            self._match_by_position(pieces)
            return
        for piece in pieces:
            if not piece.times:
                raise InputError(f"{piece.container.name} has no time to place it by.")
        self.times = self._match_by_time(times_by_piece, self.times)
        if not may_have_holes:
            self._refuse_holes(self.times.values)

    def _are_the_same(self, time_axes: list[Array]) -> bool:
        first = time_axes[0]
        return all(
            times.shape == first.shape and np.allclose(times, first, rtol=0, atol=self._noise, equal_nan=True)
            for times in time_axes
        )

    def _match_by_position(self, pieces: list[OrientedVariable]) -> None:
        """Take each piece to hold every record, in the same order."""
        for piece in pieces:
            if piece.size("t") != self.count:
                shapes = f"{piece.variable.shape} and {pieces[0].variable.shape}"
                raise InputError(f"the shapes of {piece.variable.name} and the height do not fit together: {shapes}.")
        same_order = {record: record for record in range(self.count)}
        self.index = dict.fromkeys(pieces, same_order)

    def _match_by_time(self, times_by_piece: dict[OrientedVariable, Array], first: Coordinate) -> Coordinate:
        """Make a record of each time that any piece has, and return those times, in rising order."""
        all_times = np.unique(np.concatenate([times[np.isfinite(times)] for times in times_by_piece.values()]))
        if not all_times.size:
            raise InputError(f"{first.source.file} has no time to place it by.")
        distinct = all_times[np.r_[True, np.diff(all_times) > self._noise]]

        moments_by_piece = {piece: _moments(times, distinct) for piece, times in times_by_piece.items()}
        all_moments = sorted({moment for moments in moments_by_piece.values() for moment in moments})
        record_of = {moment: record for record, moment in enumerate(all_moments)}
        self.count = len(all_moments)
        for piece, moments in moments_by_piece.items():
            self.index[piece] = {record_of[moment]: own_index for moment, own_index in moments.items()}
        return Coordinate(distinct[[moment.time_index for moment in all_moments]], first.source)

    def _refuse_holes(self, times: Array) -> None:
        """Refuse times that are evenly spaced but for a hole just before a file begins. A file is missing there."""
        steps = np.diff(times)
        if steps.size < 2 or not steps.min() > 0:
            return
        with np.errstate(all="ignore"):
            multiples = steps / steps.min()
        are_whole = np.allclose(multiples, multiples.round(), rtol=0, atol=_NEAR)
        are_mostly_one = (multiples < _HOLE).mean() >= 0.5
        if not (are_whole and are_mostly_one):
            return
        first_records = {min(records) for records in self.index.values() if records}
        for before in np.flatnonzero(multiples > _HOLE).tolist():
            if before + 1 in first_records:
                raise InputError(
                    f"there is a gap in time, between {self.label(before)} and {self.label(before + 1)}. "
                    "Add the file that is missing, or take the two stretches one at a time."
                )

    def label(self, record: int) -> str:
        """What messages call a record: its time, with the date if it has one, or else its number."""
        if not self.times or not math.isfinite(self.times.values[record]):
            return f"record {record}"
        time = self.times.values[record]
        date = dates.date_at(self.times, time)
        return f"{time:.12g} ({date})" if date else f"{time:.12g}"

    def choose(self, options: Reading, finished: int) -> list[int]:
        """The records that `options` ask for: by default the last.

        `finished` counts the records before any at the end that the model had not done writing.
        """
        index = options.time_index
        if options.time is not None:
            if index is not None:
                raise InputError("give time or time_index, not both.")
            index = self._record_at(options.time)
        if index is None:
            return list(range(finished))[-1:]
        if isinstance(index, str):  # "all"
            return list(range(finished))

        if not -self.count <= index < self.count:
            raise InputError(f"time_index is {index}, but the records are 0 to {self.count - 1}.")
        record = index % self.count
        if record >= finished:
            raise InputError(
                f"record {record} was not written to its end, and has missing values. Choose another with --time-index."
            )
        return [record]

    def _record_at(self, time: float | str) -> int:
        """The one record at a time, which is a number in the file's units or a date."""
        if not self.times or not np.isfinite(self.times.values).any():
            raise InputError("time needs a time coordinate; use --time-index.")
        times = self.times.values
        if isinstance(time, str):
            wanted = dates.time_at(self.times, time)
            slack = self._noise + dates.one_second(self.times)
        else:
            wanted = time
            slack = self._noise

        distances = np.nan_to_num(np.abs(times - wanted), nan=np.inf)
        nearest = int(distances.argmin())
        from_nearest = np.abs(times - times[nearest])
        if (from_nearest > 0).any():
            spacing = from_nearest[from_nearest > 0].min()
            slack = min(max(slack, _NEAR * spacing), _FURTHEST * spacing)
        elif not isinstance(time, str):
            slack = max(slack, min(_PRINTED_DIGITS * abs(time), _MOST_SLACK), _LEAST_SLACK)

        matches = np.flatnonzero(distances <= slack).tolist()
        if len(matches) > 1:
            raise InputError(
                f"the records {matches[0]} and {matches[1]} both have that time; choose with --time-index."
            )
        if not matches:
            raise InputError(f"there is no record at that time; the nearest is {self.label(nearest)}.")
        return nearest


def _moments(times: Array, distinct: Array) -> dict[_Moment, int]:
    """One piece's own index of each of its records. `distinct` has the times of all pieces, in rising order."""
    repetitions: Counter[int] = Counter()
    own_indices = {}
    for own_index in np.flatnonzero(np.isfinite(times)).tolist():
        time_index = int(np.searchsorted(distinct, times[own_index], side="right")) - 1
        own_indices[_Moment(time_index, repetitions[time_index])] = own_index
        repetitions[time_index] += 1
    return own_indices
