"""The unit in which the times of a run in SI units are counted."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..parameters.units import SECONDS_A_DAY

_SECONDS_AN_HOUR = 3600
_LEAST_DAYS = 0.25  # anything shorter is counted in hours
_FIRST_FORMAT_WITH_SHORT_UNITS = 7  # the report of an older file stays as it was, in days
_ROUNDING = 1e-9  # of a time that has been through model units


class TimeUnit(NamedTuple):
    """Its `name` is a plural, and it lasts so many `seconds`."""

    name: str
    seconds: float


DAYS = TimeUnit("days", SECONDS_A_DAY)
HOURS = TimeUnit("hours", _SECONDS_AN_HOUR)
SECONDS = TimeUnit("seconds", 1)


def unit_for(seconds: float, files: Iterable[Mapping[str, Any]]) -> TimeUnit:
    """The unit for times of up to so many `seconds`, in files that have these attributes."""
    if all(attrs["format_version"] < _FIRST_FORMAT_WITH_SHORT_UNITS for attrs in files):
        return DAYS
    seconds *= 1 + _ROUNDING
    if seconds >= _LEAST_DAYS * DAYS.seconds:
        return DAYS
    return HOURS if seconds >= HOURS.seconds else SECONDS
