"""With f = 0 there is no slow time, and a short run in SI units is not counted in days."""

from pathlib import Path

import pytest

from glsg_mpi.reporting.labels import clock_of, output_label
from glsg_mpi.reporting.runs.summary import run_summary
from glsg_mpi.storage.in_si import in_si_units
from glsg_mpi.storage.results import read_results


@pytest.mark.parametrize(
    ("name", "label", "end", "title", "span"),
    [
        ("sponged", "t", 8, "t = 8", "up to the time t = 8"),
        ("equator", "time [days]", 2, "day 2", "for 2 days"),
        ("southern", "time [hours]", 3, "t = 3 h", "for 3 hours"),
        ("dam_break", "time [s]", 4, "t = 4 s", "for 4 seconds"),
    ],
)
def test_the_clock_of_a_run(request, name, label, end, title, span):
    run = request.getfixturevalue(name)
    clock = clock_of(run)
    assert (clock.label, clock.times[-1], output_label(run, -1)) == (label, pytest.approx(end), title)
    summary = run_summary(run)
    assert f"{title}," in summary.finding and span in summary.what_was_run[0]


def test_a_short_run_of_an_older_format_stays_in_days():
    run = in_si_units(read_results(Path(__file__).parents[1] / "data/format-2-south.h5"))
    assert output_label(run, -1) == "day 0.08418"
