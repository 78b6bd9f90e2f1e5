"""The maps and the spectra of runs whose f is zero, or is that of a β-plane."""

import numpy as np
import pytest

from glsg_mpi.reporting.fields import describe_terrain, shown_field
from glsg_mpi.reporting.runs.maps import field_groups
from glsg_mpi.reporting.runs.waves import describe_waves


def test_with_no_rotation_q_is_zero_at_rest(sponged):
    q = shown_field(sponged, "sw_q")
    assert q.label == "q"
    np.testing.assert_array_equal(q.read(1), sponged.field("sw_q", 1))


@pytest.mark.parametrize(("name", "f", "beta", "depth"), [("equator", 0, 2e-11, 150), ("southern", -1e-4, 1e-11, 500)])
def test_on_a_beta_plane_q_at_rest_is_its_profile(request, name, f, beta, depth):
    run = request.getfixturevalue(name)
    q = shown_field(run, "sw_q")
    y = run.series["y"]
    at_rest = run.field("sw_q", 1) - q.read(1)
    assert q.label == "q − f(y)/H [m⁻¹ s⁻¹]"
    assert at_rest[18, 3] == pytest.approx((f + beta * (y[18] - y[16])) / depth, rel=1e-3)


def test_what_has_no_meaning_gets_no_map(sponged, page, figures):
    describe_terrain(page, sponged)
    assert not figures
    assert field_groups(sponged, "sw") == [["sw_q", "sw_delta"], ["sw_h", "sw_u", "sw_v"]]


def test_with_no_rotation_a_frequency_is_in_model_units(sponged, page, figures):
    describe_waves(page, sponged)
    lowest = figures["frequencies"].panels.points[0]
    times = sponged.series["probe_sw_time"]
    assert lowest.panel.endswith("against ω [U/L]")
    assert lowest.x == pytest.approx(2 * np.pi / (len(times) * np.diff(times).mean()))
