"""The records of several variables and files on one time axis, and the choice of those to read."""

import math
from collections import Counter
from typing import Any

import cftime
import numpy as np

from ...errors import InputError
from ...parameters.config import Reading
from ...parameters.parsing import date_parts
from ...runtime.kernels import Array
from ..meaning import units
from ..meaning.axes import Coordinate, OrientedVariable

_NEAR = 0.01  # how far a time may be from a record's, as a share of the spacing there
_CALENDARS = {
    "thirty_day_months": "360_day",
    "360.0 days in every year": "360_day",
}
_CALENDARS |= {"365.0 days in every year": "noleap", "365.25 days in every year": "julian", "": "standard"}


def _calendar(times: Coordinate) -> dict[str, Any] | None:
    stated, name = times.source.text("units"), times.source.text("calendar").lower()
    return {"units": stated, "calendar": _CALENDARS.get(name, name)} if " since " in stated else None


def _in_units_of(first: Coordinate, times: Coordinate) -> Array:
    """xarray, for one, counts each file's times from that file's first."""
    ours, theirs = (_calendar(c) or c.source.text("units") for c in (first, times))
    if ours == theirs:
        return times.values
    if isinstance(ours, dict) and isinstance(theirs, dict):
        dates = cftime.num2date(times.values, **theirs)
        if dates[0].calendar == cftime.num2date(0, **ours).calendar:
            return np.asarray(cftime.date2num(dates, **ours), float)
    elif isinstance(ours, str) and isinstance(theirs, str):
        a, b = units.parse(ours), units.parse(theirs)
        if a and b and a.powers == b.powers:
            return times.values * b.factor / a.factor
    raise InputError(f"the files count time in ways that cannot be compared: {ours} and {theirs}.")


class Records:
    """`index[piece]` says which of the piece's own records each of the common ones is."""

    def __init__(self, pieces: list[OrientedVariable]) -> None:
        timed = [(piece, piece.times) for piece in pieces if piece.times]
        self.times = timed[0][1] if timed else None
        values = {piece: _in_units_of(timed[0][1], times) for piece, times in timed}
        noise = max((times.source.noise(values[piece]) / 4 for piece, times in timed), default=0.0)
        self.count, self._noise = pieces[0].size("t"), noise
        first = values[timed[0][0]] if timed else np.empty(0)
        if all(v.shape == first.shape and np.allclose(v, first, 0, noise, equal_nan=True) for v in values.values()):
            if odd := next((piece for piece in pieces if piece.size("t") != self.count), None):
                shapes = f"{odd.item.shape} and {pieces[0].item.shape}"
                raise InputError(f"the shapes of {odd.item.name} and the height do not fit together: {shapes}.")
            same = {record: record for record in range(self.count)}
            self.index = dict.fromkeys(pieces, same)
        elif len(timed) < len(pieces):
            raise InputError(f"{next(p for p in pieces if not p.times).container.name} has no time to place it by.")
        else:
            self._merge(values, timed[0][1])

    def _merge(self, values: dict[OrientedVariable, Array], first: Coordinate) -> None:
        every = np.unique(np.concatenate([v[np.isfinite(v)] for v in values.values()]))
        distinct = every[np.r_[True, np.diff(every) > self._noise]]
        keys: dict[OrientedVariable, dict[tuple[int, int], int]] = {}
        for piece, times in values.items():
            seen, keys[piece] = Counter[int](), {}
            for own in np.flatnonzero(np.isfinite(times)).tolist():
                place = int(np.searchsorted(distinct, times[own], "right")) - 1
                keys[piece][place, seen[place]] = own  # a time that one file repeats is two records
                seen[place] += 1
        order = {key: record for record, key in enumerate(sorted({key for own in keys.values() for key in own}))}
        self.count, self.times = len(order), Coordinate(distinct[[place for place, _ in order]], first.source)
        self.index = {piece: {order[key]: own for key, own in found.items()} for piece, found in keys.items()}
        # Files that are evenly spaced but for a hole have lost one of their number.
        steps, starts = np.diff(self.times.values), {min(found) for found in self.index.values() if found}
        if steps.size > 1 and steps.min() > 0:
            counts = steps / steps.min()
            holes = [i for i in np.flatnonzero(counts > 1.5).tolist() if i + 1 in starts]
            if holes and np.allclose(counts, counts.round(), 0, _NEAR) and (counts < 1.5).mean() >= 0.5:
                raise InputError(
                    f"there is a gap in time, between {self.label(holes[0])} and {self.label(holes[0] + 1)}. "
                    "Add the file that is missing, or take the two stretches one at a time."
                )

    def label(self, record: int) -> str:
        if not self.times or not math.isfinite(value := self.times.values[record]):
            return f"record {record}"
        try:
            date = f" ({cftime.num2date(value, **dated).isoformat()})" if (dated := _calendar(self.times)) else ""
        except (ValueError, OverflowError):
            date = ""
        return f"{value:.12g}{date}"

    def _at(self, time: float | str) -> int:
        if not self.times or not np.isfinite(times := self.times.values).any():
            raise InputError("time needs a time coordinate; use --time-index.")
        value, slack = time, self._noise
        if isinstance(time, str):
            if not (dated := _calendar(self.times)):
                raise InputError(f"time is a date, but {self.times.source.name} has no units such as 'days since …'.")
            try:
                date = cftime.datetime(**date_parts(time), calendar=dated["calendar"])
                value = float(cftime.date2num(date, **dated))
            except ValueError as error:
                raise InputError(
                    f"time: {time} is no date that its calendar, {dated['calendar']}, knows ({error})."
                ) from None
            slack += (units.parse(dated["units"].split()[0]) or units.Unit((), math.inf)).factor ** -1  # one second
        distance = np.nan_to_num(np.abs(times - value), nan=np.inf)
        nearest = int(distance.argmin())
        gaps = np.abs(times - times[nearest])
        if (gaps > 0).any():
            slack = min(max(slack, _NEAR * gaps[gaps > 0].min()), gaps[gaps > 0].min() / 4)
        elif not isinstance(time, str):  # with one time there is no spacing, so allow for six printed digits
            slack = max(slack, min(1e-5 * abs(time), 0.5), 1e-12)
        matches = np.flatnonzero(distance <= slack).tolist()
        if len(matches) > 1:
            raise InputError(
                f"the records {matches[0]} and {matches[1]} both have that time; choose with --time-index."
            )
        if not matches:
            raise InputError(f"there is no record at that time; the nearest is {self.label(nearest)}.")
        return nearest

    def choose(self, options: Reading, finished: int) -> list[int]:
        """`finished` counts the records before any at the end that the model had not done writing."""
        index = options.time_index
        if options.time is not None:
            if index is not None:
                raise InputError("give time or time_index, not both.")
            index = self._at(options.time)
        if index is None or isinstance(index, str):
            return list(range(finished))[0 if index else -1 :]
        if not -self.count <= index < self.count:
            raise InputError(f"time_index is {index}, but the records are 0 to {self.count - 1}.")
        if index % self.count >= finished:
            raise InputError(f"record {index % self.count} was not written to its end, and has missing values.")
        return [index % self.count]
