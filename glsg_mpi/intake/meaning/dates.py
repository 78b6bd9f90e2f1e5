"""What the numbers of a time coordinate mean: their units, their calendar, and the dates that they stand for."""

from dataclasses import asdict, dataclass

import cftime
import numpy as np

from ...errors import InputError
from ...parameters import units
from ...parameters.parsing import date_parts
from ...runtime.kernels import Array
from ..containers.faults import reading
from .coordinates import Coordinate

# What some models call their calendars, and what cftime calls them.
_CALENDAR_NAMES = {
    "": "standard",
    "thirty_day_months": "360_day",
    "360.0 days in every year": "360_day",
    "365.0 days in every year": "noleap",
    "365.25 days in every year": "julian",
}
_GREGORIAN_CALENDARS = {"standard", "proleptic_gregorian"}  # which name the same days alike from 1582 on


@dataclass(frozen=True)
class _Dating:
    """How a coordinate counts from a date."""

    units: str  # as in "days since 2000-01-01"
    calendar: str


def _dating(times: Coordinate) -> _Dating | None:
    """How `times` count from a date, or None if they do not."""
    stated = times.source.text("units")
    if " since " not in stated:
        return None
    calendar = times.source.text("calendar").lower()
    return _Dating(stated, _CALENDAR_NAMES.get(calendar, calendar))


def in_units_of(reference: Coordinate, times: Coordinate) -> Array:
    """The values of `times`, counted as `reference` counts. xarray, for one, counts each file from its start."""
    target = _dating(reference)
    given = _dating(times)
    target_units = reference.source.text("units")
    given_units = times.source.text("units")
    if target == given and target_units == given_units:
        return times.values

    if target and given:
        with reading(reference.source.file):
            target_calendar = cftime.num2date(0, target.units, target.calendar).calendar
        with reading(times.source.file):
            dates = cftime.num2date(times.values, given.units, given.calendar)
            if {dates[0].calendar, target_calendar} == _GREGORIAN_CALENDARS:
                dates = [date.change_calendar(target_calendar) for date in dates]
            if dates[0].calendar == target_calendar:  # one calendar may have two names
                return np.asarray(cftime.date2num(dates, target.units, target.calendar), float)
    elif not target and not given:
        target_unit = units.parse(target_units)
        given_unit = units.parse(given_units)
        if target_unit and given_unit and target_unit.powers == given_unit.powers:
            return times.values * given_unit.factor / target_unit.factor

    first = asdict(target) if target else target_units
    second = asdict(given) if given else given_units
    raise InputError(f"the files count time in ways that cannot be compared: {first} and {second}.")


def date_at(times: Coordinate, time: float) -> str | None:
    """The date of a value of `times` in ISO form, or None if its units and calendar give none."""
    dating = _dating(times)
    if not dating:
        return None
    with reading(times.source.file):
        try:
            return str(cftime.num2date(time, dating.units, dating.calendar).isoformat())
        except (ValueError, OverflowError):
            return None


def time_at(times: Coordinate, date: str) -> float:
    """The value that `times` would have at a date, which the user has given in the file's own calendar."""
    dating = _dating(times)
    if not dating:
        raise InputError(f"time is a date, but {times.source.name} has no units such as 'days since …'.")
    parts = date_parts(date)
    with reading(times.source.file):
        try:
            moment = cftime.datetime(**parts, calendar=dating.calendar)
            return float(cftime.date2num(moment, dating.units, dating.calendar))
        except ValueError as error:
            raise InputError(
                f"time: {date} is no date that its calendar, {dating.calendar}, knows ({error})."
            ) from error


def one_second(times: Coordinate) -> float:
    """One second in the units of `times`, which count from a date. It is 0 if the unit is unknown."""
    unit_name = times.source.text("units").split()[0]
    unit = units.parse(unit_name)
    return 1 / unit.factor if unit else 0.0
