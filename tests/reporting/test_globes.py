"""The maps of a run on the sphere."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.contour import ContourSet

from glsg_mpi.reporting.drawing.maps import area_mean
from glsg_mpi.reporting.drawing.projections import NORTH, SOUTH, EqualEarth
from glsg_mpi.reporting.fields import compared_maps, describe_terrain, shown_field, with_polar_views
from glsg_mpi.reporting.runs.maps import fields_in_time, own_fields
from glsg_mpi.reporting.runs.means import mean_flows
from glsg_mpi.reporting.vorticity import with_vorticity
from glsg_mpi.storage.in_si import in_si_units

RADIUS, OMEGA, G = 6.37122e6, 7.292e-5, 9.80616


def sine_of_latitude(run):
    return np.sin(np.radians(run.series["latitude"]))[:, None] + 0 * run.series["longitude"]


def place_of_the_peak(image):
    left, right, bottom, top = image.get_extent()
    values = image.get_array()
    row, column = np.unravel_index(values.argmax(), values.shape)
    rows, columns = values.shape
    return left + (right - left) * (column + 0.5) / columns, bottom + (top - bottom) * (row + 0.5) / rows


def test_a_mean_is_weighed_by_the_area(mountain):
    assert area_mean(mountain, sine_of_latitude(mountain) ** 2) == pytest.approx(1 / 3)
    blob = shown_field(mountain, "sw_tracer_0").read(0)
    assert mountain.series["area_weight"] @ blob.mean(axis=1) == pytest.approx(0, abs=1e-14)


def test_a_users_field_is_shown_less_its_true_mean(mountain):
    assert own_fields(mountain) == ["level"]
    assert shown_field(mountain, "level").label == "level − 10.3333"


@pytest.mark.parametrize("most_pixels", [1024, 24])
def test_the_mountain_is_drawn_at_its_place_however_the_grid_is_thinned(
    mountain, page, figures, monkeypatch, most_pixels
):
    monkeypatch.setattr("glsg_mpi.reporting.drawing.maps.MOST_PIXELS", most_pixels)
    describe_terrain(page, mountain)
    (axes,) = figures["terrain"].panels.axes.flat  # a planet's own f gets no map
    np.testing.assert_allclose(place_of_the_peak(axes.images[0]), EqualEarth().project(270, 30), atol=0.13)
    assert {"30°N", "60°S", "270°E"} <= {text.get_text() for text in axes.texts}


def test_over_a_mountain_the_surface_is_shown_and_the_ground_is_outlined(mountain):
    surface = shown_field(mountain, "sw_h")
    drop = (RADIUS * OMEGA * 20 + 20**2 / 2) / G
    assert surface.label == "h + b − H [m]"
    np.testing.assert_allclose(surface.read(0), drop * (1 / 3 - sine_of_latitude(mountain) ** 2), atol=1e-6)

    (axes,) = fields_in_time(mountain, ["sw_h"], outputs=[0]).panels.axes.flat
    (contours,) = (each for each in axes.collections if isinstance(each, ContourSet))
    assert contours.get_paths()[-1].contains_point(EqualEarth().project(270, 30))


def test_q_is_shown_less_that_of_the_planet(galewsky):
    q = shown_field(galewsky, "sw_q")
    at_rest = galewsky.field("sw_q", 1) - q.read(1)
    assert q.label == "q − f/H [m⁻¹ s⁻¹]"
    np.testing.assert_allclose(at_rest, 2 * OMEGA * sine_of_latitude(galewsky) / 10e3, rtol=1e-4)


def test_the_vorticity_follows_from_the_velocity(mountain):
    stored = mountain.as_stored
    assert "sw_vorticity" not in stored.names
    np.testing.assert_allclose(mountain.field("sw_vorticity", 0), 40 * sine_of_latitude(stored) / RADIUS, atol=1e-16)


def test_with_no_velocity_or_on_the_plane_none_is_added(mountain, equator):
    for stored in (replace(mountain.as_stored, fields=("sw_u",)), equator.as_stored):
        assert "sw_vorticity" not in in_si_units(with_vorticity(stored)).fields


def test_the_polar_views_are_of_where_the_flow_is(galewsky):
    field = shown_field(galewsky, "sw_vorticity")
    jet = field.read(0)
    for values, poles in [(jet, (NORTH,)), (jet[::-1], (SOUTH,)), (jet + jet[::-1], (NORTH, SOUTH))]:
        assert with_polar_views([field], [values]).poles == poles


def test_runs_on_two_grids_are_each_drawn_on_their_own(mountain, galewsky):
    fields = [shown_field(run, "sw_u") for run in (mountain, galewsky)]
    panels, _ = compared_maps("ab", fields, [field.read(0) for field in fields])
    for axes, latitude in zip(panels.axes.flat, (0, 45), strict=True):
        _, y = place_of_the_peak(axes.images[0])
        assert y == pytest.approx(EqualEarth().project(0, latitude)[1], abs=0.06)


def test_the_lines_of_a_zonal_mean_flow_are_level(mountain):
    (axes,) = mean_flows({"": mountain}).panels.axes.flat
    on_the_world = next(lines for lines in axes.collections if lines.get_linewidth()[0] == 0.5)
    southern = [line for line in on_the_world.get_segments() if -1.1 < line[0, 1] < -0.5]
    assert southern and all(np.ptp(line[:, 1]) < 0.02 and line[-1, 0] >= line[0, 0] for line in southern)
