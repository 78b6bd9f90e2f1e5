"""The spectra, the zonal means and the invariants of a run on the sphere."""

import numpy as np
import pytest

from glsg_mpi.reporting.runs import curves
from glsg_mpi.reporting.runs.budgets import describe_budgets
from glsg_mpi.reporting.runs.maps import Snapshot
from glsg_mpi.reporting.runs.waves import describe_waves
from glsg_mpi.reporting.runs.zonal_profiles import zonal_profiles

pytestmark = pytest.mark.usefixtures("page")  # for its palette


def points_of(panels, panel):
    """The x and the values of the curves in the panels whose names begin so."""
    return np.array([(point.x, point.value) for point in panels.points if point.panel.startswith(panel)]).T


def test_a_spectrum_has_every_degree_up_to_the_truncation(galewsky):
    panels, caption = curves.last_spectra(galewsky)
    degrees, power = points_of(panels, "power of δ [s⁻²] against degree l")
    assert list(degrees) == list(range(1, 32))
    assert power.sum() == pytest.approx(galewsky.series["area_weight"] @ (galewsky.field("sw_delta", -1) ** 2).mean(1))
    assert [text.get_text() for text in panels.axes[0, 0].texts] == ["T31"]
    assert "box" not in caption and "k0" not in caption


def test_the_fluxes_are_by_degree_too(mountain, page, figures):
    describe_budgets(page, mountain)
    assert figures["budgets"].panels.axes[1, 0].get_xlabel() == "degree l"


def test_the_angular_momentum_is_among_the_invariants(mountain):
    panels, _ = curves.invariants(mountain)
    hours, change = points_of(panels, "relative change of the\nangular momentum")
    stored = mountain.as_stored.series["sw_angular_momentum"]
    assert list(hours) == pytest.approx([0, 1, 2])
    assert list(change) == pytest.approx(stored / stored[0] - 1)
    assert "trades it with the ground" in panels.notes[0]


def test_frequencies_count_in_twice_the_planets_rotation(galewsky, page, figures):
    describe_waves(page, galewsky)
    panels, caption = figures["frequencies"]
    frequencies, _ = points_of(panels, "power of δ [s⁻²] against ω/2Ω")
    seconds = galewsky.series["probe_sw_time"]
    two_omega = 2 * 7.292e-5
    assert frequencies[0] == pytest.approx(2 * np.pi / (len(seconds) * np.diff(seconds).mean()) / two_omega)
    marks = {text.get_text(): text.xy[0] for text in panels.axes[0, 0].texts}
    assert marks == pytest.approx({"Ω": 0.5, "l = 1": np.sqrt(2 * 9.80616 * 10e3) / 6.37122e6 / two_omega}, rel=1e-4)
    assert "ω ≥ f" not in caption


def test_the_zonal_means_of_a_solid_rotation_over_a_mountain(mountain):
    panels, _ = zonal_profiles({"start": Snapshot(mountain, 0)})
    latitudes, u = points_of(panels, "eastward velocity u [m s⁻¹] against latitude")
    _, surface = points_of(panels, "surface height [m]")
    drop = (6.37122e6 * 7.292e-5 * 20 + 20**2 / 2) / 9.80616
    np.testing.assert_allclose(u, 20 * np.cos(np.radians(latitudes)))
    np.testing.assert_allclose(surface, 5619.926 + drop * (1 / 3 - np.sin(np.radians(latitudes)) ** 2), atol=0.01)
