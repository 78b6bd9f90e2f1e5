"""Numbers with units, as people type them."""

from datetime import timedelta

import numpy as np
import pint
import pytest

from glsg_mpi import InputError
from glsg_mpi.parameters.config import Config

TEN_DAYS = ["10d", "10 D", "10 days", "240h", "14400 min", "8.64e5s", "20/2 day", "20d/2", "5 d * 2"]
TEN_DAYS += [timedelta(days=10), np.timedelta64(10, "D"), np.timedelta64(864 * 10**12, "ns")]


def spelled(name, value):
    return Config.build({name: value}).values()[name]


@pytest.mark.parametrize("typed", TEN_DAYS)
def test_ten_days(typed):
    assert spelled("t_end", typed) == "864000.0s"


@pytest.mark.parametrize(
    "typed",
    [
        "1e-6/s",
        "1e-6 1/s",
        "1e-6 s-1",
        "1e-6s^-1",
        "10⁻⁶ s⁻¹",
        "10^-6/s",
        "1E−6 per second",
        "0.0864/d",
        "0.0864 d-1",
        "1/(1e6 s)",
        "0.216 per (2.5 d)",
        "1e-6 s**(-1)",
        "1e-6 s(-1)",
    ],
)
def test_a_rate(typed):
    assert float(spelled("drag", typed).removesuffix("/s")) == pytest.approx(1e-6, rel=1e-14)


@pytest.mark.parametrize(
    ("name", "typed", "expected"),
    [
        ("stirring", "1e-9 W/kg", "1e-09m2/s3"),
        ("stirring", "1e-9 m2 s-3", "1e-09m2/s3"),
        ("stirring", pint.Quantity(2.0, "m^2/s^3"), "2.0m2/s3"),
        ("stirring", "2 m2.s-3", "2.0m2/s3"),
        ("g", "2 m1 s-2", 2),
        ("relaxation", pint.Quantity(2.0, "1/s"), "2.0/s"),
        ("f", "-1e-4/s", -1e-4),
        ("g", "2 cm/s^2", 0.02),
        ("depth", "0.5km", 500),
        ("length", "700km x 600 km", "700000.0x600000.0"),
        ("probes", "200km:350km, -5 km:0m", "200000.0m:350000.0m,-5000.0m:0.0m"),
        ("probes", [("200km", "350km")], "200000.0m:350000.0m"),
        ("topography", "seamount:100m:50km", "seamount:100.0m:50000.0m"),
        ("topography", "Seamount 100 m  50 km", "seamount:100.0m:50000.0m"),
        ("topography", "ridge:-0.1:50 km", "ridge:-0.1:50000.0m"),
        ("topography", "rough:10m", "rough:10.0m:1"),
        # Bare numbers, of which the first is Fortran's.
        ("t_end", "1.25d-1", 0.125),
        ("drag", "1/8", 0.125),
        ("topography", "seamount  0.1  1", "seamount:0.1:1.0"),
    ],
)
def test_what_is_spelled_reads_back(name, typed, expected):
    assert spelled(name, typed) == expected
    assert spelled(name, expected) == expected


@pytest.mark.parametrize(
    ("name", "typed", "cause"),
    [
        ("t_end", "10m", "nor a time such as .* 30min"),
        ("t_end", "10 bananas", "nor a time"),
        ("t_end", "1d 2h", "nor a time"),
        ("t_end", "1d2h", "nor a time"),
        ("t_end", "86 400 s", "nor a time"),
        *(("t_end", typed, "ambiguous") for typed in ("2 d 12", "1h 30", "2d.5", "2 d - 12", "2 d (12)", "2h1")),
        *(("t_end", typed, "ambiguous") for typed in ("2 d 1/2", "1 d^1.5", "2 days 1e1")),
        ("drag", "1/(86 400 s)", "ambiguous"),
        ("f", "1e-4 s-1 2", "ambiguous"),
        ("depth", "3 km 500", "ambiguous"),
        ("length", "700km 5x600km", "ambiguous"),
        ("length", "1Mm", "nor a length"),
        ("wall_time", "1d2h", "ambiguous"),
        ("t_end", "1,5d", "has a comma"),
        ("t_end", "-1d", "greater than 0"),
        ("t_end", "1e999d", "not a finite number"),
        ("t_end", np.timedelta64("NaT"), "not a finite number"),
        ("drag", "10d", "nor a rate"),
        ("drag", "1/10d", r"nor a rate such as .*1/\(10d\)"),
        ("stirring", "1e-9/s", "nor a power"),
        ("coriolis", "sin:0.2m", "not a finite number"),
        ("tau_end", "10d", "not a finite number"),
        ("length", "700x600km", "only some"),
        ("probes", "1Mm:1Mm", "nor a length"),
        ("probes", "200:350km", "only some"),
        ("probes", "5km", "not a finite number"),
    ],
)
def test_what_is_ambiguous_or_of_another_kind_is_refused(name, typed, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        Config.parse(name, typed)
