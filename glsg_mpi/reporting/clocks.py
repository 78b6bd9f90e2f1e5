"""How a report counts time: in the slow time τ, in the model's time t, or in days, hours or seconds."""

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.time_units import DAYS, HOURS, SECONDS, TimeUnit, unit_for
from ..parameters.dimensions import TIME
from ..runtime.kernels import Array
from ..storage.in_si import is_in_si
from ..storage.results import Results


class Timekeeping(NamedTuple):
    """One way to count time. It takes a file's `variable` in multiples of `unit`."""

    label: str  # of an axis
    moment: str  # a time in a title, with {} for its value
    prefix: str = ""  # what a sentence puts before that
    variable: str = "time"
    unit: float = 1.0

    def times(self, file: Results) -> Array:
        return file.series[self.variable] / self.unit

    def short_text(self, time: float) -> str:
        """Such as "τ = 0.1" or "day 2.5"."""
        return self.moment.format(f"{time:.4g}")

    def long_text(self, time: float) -> str:
        """Such as "the slow time τ = 0.1"."""
        return self.prefix + self.short_text(time)


SLOW_TIME = Timekeeping("τ", "τ = {}", "the slow time ", variable="tau")
MODEL_TIME = Timekeeping("t", "t = {}", "the time ")
_IN_SI = {
    DAYS: Timekeeping("time [days]", "day {}", unit=DAYS.seconds),
    HOURS: Timekeeping("time [hours]", "t = {} h", unit=HOURS.seconds),
    SECONDS: Timekeeping("time [s]", "t = {} s"),
}


def timekeeping_of(files: Sequence[Results]) -> Timekeeping:
    """The way that suits all these runs. A balance file has one only if it is in SI units."""
    if all(is_in_si(file) for file in files):
        return _IN_SI[si_unit_of(files)]
    return SLOW_TIME if all(run.config.has_slow_time for run in files) else MODEL_TIME


def si_unit_of(files: Sequence[Results]) -> TimeUnit:
    """The unit that suits the longest of these files in SI units."""
    return unit_for(max(_last_second(file) for file in files), [file.attrs for file in files])


def _last_second(file: Results) -> float:
    """For a run it is the planned end, so that the unit stays the same while it runs."""
    if file.kind == "run":
        return file.config.end * file.frame.scales.size_of(TIME)
    return float(file.series["time"].max())
