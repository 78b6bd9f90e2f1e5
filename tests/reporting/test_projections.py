"""Where the points of the sphere lie in its pictures."""

import numpy as np
import pyproj
import pytest

from glsg_mpi.reporting.drawing.globe_pixels import GlobePixels
from glsg_mpi.reporting.drawing.projections import NORTH, SOUTH, EqualEarth, PolarView
from glsg_mpi.spectral.sphere.globe import Globe

ALL = [EqualEarth(), PolarView(NORTH), PolarView(SOUTH)]
LONGITUDES, LATITUDES = (axis.values for axis in Globe(64, k0=1.0).axes())


def on_the_grid(function):
    return function(*np.meshgrid(np.radians(LONGITUDES), np.radians(LATITUDES)))


@pytest.mark.parametrize(
    ("projection", "latitude", "definition"),
    [
        (EqualEarth(), 30, "+proj=eqearth +lon_0=180"),
        (PolarView(NORTH), 30, "+proj=laea +lat_0=90 +lon_0=-90"),
        (PolarView(SOUTH), -70, "+proj=laea +lat_0=-90 +lon_0=-90"),
    ],
)
def test_a_point_lands_where_proj_puts_it_and_comes_back(projection, latitude, definition):
    x, y = projection.project(250.0, latitude)
    assert (x, y) == pytest.approx(pyproj.Proj(f"{definition} +R=1")(250, latitude))
    np.testing.assert_allclose(projection.unproject(x, y), (250, latitude))


@pytest.mark.parametrize(("projection", "share"), list(zip(ALL, [1, 0.5, 0.5], strict=True)))
def test_the_outline_holds_the_true_area(projection, share):
    x, y = projection.outline()
    assert abs(np.trapezoid(y, x)) == pytest.approx(4 * np.pi * share, rel=1e-3)


@pytest.mark.parametrize("projection", ALL)
def test_a_picture_has_no_seam_and_no_gap_at_a_pole(projection):
    def tilted(lon, lat):
        return np.cos(lat) * np.sin(lon) + np.sin(lat)

    pixels = GlobePixels(projection, LONGITUDES, LATITUDES, pixels_a_radius=60)
    exact = tilted(*np.radians(projection.unproject(pixels.x, pixels.y[:, None])))
    np.testing.assert_allclose(pixels.of(on_the_grid(tilted)), exact, atol=5e-3)


@pytest.mark.parametrize("pole", [NORTH, SOUTH])
def test_an_eastward_flow_turns_about_the_pole(pole):
    pixels = GlobePixels(PolarView(pole), LONGITUDES, LATITUDES, pixels_a_radius=10)
    u = on_the_grid(lambda lon, lat: np.cos(lat))
    x, y = np.meshgrid(pixels.x, pixels.y)
    exact = np.where(np.hypot(x, y) < np.sqrt(2), pole * np.stack([-y, x]), np.nan)
    np.testing.assert_allclose(pixels.direction_of(u, 0 * u), exact, atol=5e-3)


@pytest.mark.parametrize("first_longitude", [-180, 2.8125])
def test_a_users_grid_may_begin_at_any_longitude_and_have_the_poles(first_longitude):
    def tilted(lon, lat):
        return np.cos(np.radians(lat)) * np.sin(np.radians(lon))

    longitudes = LONGITUDES + first_longitude
    latitudes = np.linspace(-90, 90, 37)
    pixels = GlobePixels(EqualEarth(), longitudes, latitudes, pixels_a_radius=60)
    exact = tilted(*EqualEarth().unproject(pixels.x, pixels.y[:, None]))
    np.testing.assert_allclose(pixels.of(tilted(longitudes, latitudes[:, None])), exact, atol=5e-3)
