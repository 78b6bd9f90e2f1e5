"""The values of `glsg_mpi.currents`, against flows that are known exactly."""

import numpy as np
import pytest
import xarray as xr
from globe import GRIDS, LAT, LON, OMEGA, YX, G, M, R, Vortex, axes_at, on_axes, on_mesh

import glsg_mpi
from glsg_mpi.variables.currents_file import CURRENT_FLAGS

GPM = {"units": "gpm"}


def has(flow, flag):
    return (flow["flags"] & CURRENT_FLAGS[flag]) > 0


@pytest.mark.parametrize("make", [on_axes, *GRIDS])
def test_a_vortex_has_its_gradient_wind_on_any_grid(make):
    chart = make()
    flow = glsg_mpi.currents(chart.data)
    assert chart.error(flow.u, flow.v) < 0.01
    assert chart.error(flow.geostrophic_u, flow.geostrophic_v) > 0.025
    assert chart.error(flow.geostrophic_u, flow.geostrophic_v, geostrophic=True) < 0.003
    height = chart.data[flow.h_var]
    assert flow.u.dims == height.dims and flow.u.isnull().equals(height.isnull().assign_coords(flow.u.coords))
    assert not has(flow, "first_order").any()


@pytest.mark.parametrize("lat", [89.7, -90, 7.8])
def test_the_first_order_goes_where_the_second_cannot(lat):
    vortex = Vortex(30, lat, dip=0.5 if abs(lat) > 80 else 0.004)
    chart = on_mesh(vortex)
    flow = glsg_mpi.currents(chart.data)
    assert chart.error(flow.u, flow.v) < 0.01
    assert has(flow, "first_order")[23, 24]


def test_a_window_that_fails_gets_the_first_order_and_its_flag(monkeypatch):
    from glsg_mpi.decomposition.windows.window import ExtendedWindow

    def fail(*_):
        raise glsg_mpi.ComputationError("the iteration diverged")

    monkeypatch.setattr(ExtendedWindow, "nonlinear_flow", fail)
    chart = on_axes()
    flow = glsg_mpi.currents(chart.data)
    assert has(flow, "first_order").all() and chart.error(flow.u, flow.v) < 0.02


@pytest.mark.parametrize("f", [1e-4, -1e-4])
def test_a_plane_with_its_own_f_and_uneven_cells(f):
    x = np.cumsum(np.linspace(8e3, 14e3, 50))
    y = np.cumsum(np.linspace(13e3, 9e3, 46))
    offset = x - 260e3 + 1j * (y[:, None] - 270e3)
    shape = np.exp(-(abs(offset / 80e3) ** 2))
    rate = f / 2 * (np.sqrt(1 + 8 * G * 0.3 * shape / 80e3**2 / f**2) - 1)
    coords = {"x": ("x", x / 1e3, {"units": "km"}), "y": ("y", y / 1e3, {"units": "km"})}
    data = xr.Dataset({"eta": (YX, -30 * shape, {"units": "cm"}), "f": (YX, f + 0 * shape, {"units": "s-1"})}, coords)
    flow = glsg_mpi.currents(data)
    exact = 1j * rate * offset
    assert abs(flow.u + 1j * flow.v - exact).max() < 0.01 * abs(exact).max()
    assert flow.rossby_number.max() == pytest.approx(2 * (rate / f).max(), rel=0.03)
    xr.testing.assert_allclose(glsg_mpi.currents(data.drop_vars("f"), f=f).u, flow.u)


def world(height, lon, lat, attrs):
    values = height(*np.meshgrid(lon, lat))
    return xr.DataArray(values, {"lat": ("lat", lat, LAT), "lon": ("lon", lon, LON)}, name="hgt", attrs=attrs)


def test_a_wind_that_turns_with_the_whole_earth():
    """u = U cos φ has gη = −(RΩU + U²/2) sin²φ, so geostrophy is too fast by U/2RΩ, which is 4 %."""
    lon, lat = np.arange(0, 360.1, 2.5), np.arange(90, -90.1, -2.5)
    height = world(lambda _, lat: 5900 - (R * OMEGA * 40 + 800) / G * np.sin(np.radians(lat)) ** 2, lon, lat, GPM)
    flow = glsg_mpi.currents(height)
    assert flow.u.isnull().equals((abs(flow.lat) < 5).broadcast_like(flow.u))
    assert has(flow, "near_equator").equals(flow.u.isnull())
    assert abs(flow.u - 40 * np.cos(np.radians(flow.lat))).max() < 0.25 and abs(flow.v).max() < 0.01
    assert flow.u.standard_name == "eastward_wind"


def test_a_wind_straight_across_the_pole():
    direction = np.array([0.8, 0.6, 0])
    lon, lat = np.arange(-180, 180, 3.0), np.arange(60, 90.1, 1.5)
    flow = glsg_mpi.currents(world(lambda lon, lat: 5000 + 500 * axes_at(lon, lat)[0] @ direction, lon, lat, GPM))
    _, east, north = axes_at(lon, 90)
    exact = 500 * G / (2 * OMEGA * R) * (-north @ direction + 1j * east @ direction)
    np.testing.assert_allclose((flow.u + 1j * flow.v).sel(lat=90), exact, atol=0.01 * abs(exact).max())


def test_windows_join_without_a_seam_all_round_the_earth():
    vortices = [Vortex(lon, -45, dip=0.8, radius=170e3) for lon in range(0, 360, 24)]
    lon, lat = np.arange(0, 360, 0.5), np.arange(-52, -38, 0.4)
    flow = glsg_mpi.currents(world(lambda *at: sum(each.height(*at) for each in vortices), lon, lat, M).rename("adt"))
    exact = sum(each.flow(*np.meshgrid(lon, lat)) for each in vortices)
    assert abs(flow.u + 1j * flow.v - exact).max() < 0.006 * abs(exact).max()
    assert not has(flow, "near_edge")[5:-5].any()


def test_noise_is_found_and_filtered_or_set_by_the_user():
    chart = on_mesh(shape=(96, 96), cells_a_radius=20)
    noisy = chart.data.ssh + 0.003 * np.random.default_rng(0).standard_normal(chart.lon.shape)
    flows = {noise: glsg_mpi.currents(noisy.assign_attrs(M), noise=noise) for noise in ("auto", "3mm", "None")}
    errors = {noise: chart.error(flow.u, flow.v) for noise, flow in flows.items()}
    assert flows["auto"].noise_rms == pytest.approx(0.003, rel=0.05)
    assert max(errors["auto"], errors["3mm"]) < 0.06 < 0.3 < errors["None"]


def test_a_lone_bad_point_makes_no_large_correction():
    height = on_mesh(Vortex(dip=0.1), cells_a_radius=30).data.ssh
    height[:, 40:] = np.nan
    height[20, 43] = 0.3
    flow = glsg_mpi.currents(height)
    assert np.hypot(flow.u - flow.geostrophic_u, flow.v - flow.geostrophic_v).max() < 0.3
    assert has(flow, "large_rossby_number").equals(abs(flow.rossby_number) > 1)


def test_a_current_keeps_its_speed_up_to_a_coast_whatever_lies_behind_that():
    """A lake 3 m higher lies in the sea, behind a dike that is one cell wide."""
    metres = 1e4 * np.arange(50)
    x, y = np.meshgrid(metres, metres)
    from_lake = np.hypot(x - 3e5, y - 2e5)
    height = np.where(from_lake < 7e4, 3, -2e-6 * y)
    height[(abs(from_lake - 7e4) < 8e3) | (y > 4.5e5)] = np.nan
    flow = glsg_mpi.currents(xr.DataArray(height, {"y": ("y", metres, M), "x": ("x", metres, M)}, attrs=M), f=1e-4)
    speed = G * 2e-6 / 1e-4
    error = abs(flow.u + 1j * flow.v - np.where(from_lake < 7e4, 0, speed)) / speed
    assert error.where(from_lake > 1.5e5).max() < 0.02 and error.max() < 0.25


def test_a_masked_halo_gets_the_answer_of_the_points_that_it_repeats():
    lon, lat = np.arange(-3, 361, 3.0), np.arange(30, 60, 3.0)
    height = world(lambda lon, lat: 0.3 * np.sin(np.radians(4 * lon + 9 * lat)), lon, lat, M).rename("ssh")
    flow = glsg_mpi.currents(height.where((height.lon >= 0) & (height.lon < 360)).assign_attrs(M))
    np.testing.assert_allclose(flow.v[:, 1:-1], glsg_mpi.currents(height[:, 1:-1]).v, atol=1e-12, equal_nan=False)
    np.testing.assert_array_equal(flow.v[:, 0], flow.v[:, -2])


def test_a_sea_at_rest_has_no_current():
    flow = glsg_mpi.currents(0 * on_axes().data)
    assert (flow.u == 0).all() and (flow.v == 0).all()


def test_still_water_round_a_lone_eddy_is_not_flagged_as_too_strong():
    lon = xr.DataArray(-70 + np.arange(60) / 4, dims="lon", attrs={"units": "degrees_east"})
    lat = xr.DataArray(30 + np.arange(48) / 4, dims="lat", attrs={"units": "degrees_north"})
    km_squared = 111**2 * ((lat - 36) ** 2 + (np.cos(np.radians(36)) * (lon + 62.5)) ** 2)
    adt = (0.4 * np.exp(-km_squared / (2 * 80**2))).assign_attrs(units="m")
    flow = glsg_mpi.currents(xr.Dataset({"adt": adt}, {"lon": lon, "lat": lat}))
    assert 0.3 < np.hypot(flow.u, flow.v).max() < 0.4 and not (flow["flags"] & 4).any()


def test_two_seas_are_levelled_alike_from_either_end_of_a_straight_gap():
    """All of one shore is equally near to the other. The steps across are 1, 4, 9, 16 and 25 m."""
    from glsg_mpi.decomposition.currents.on_window import _on_one_level

    height = np.zeros((5, 6))
    height[:, 3] = np.nan
    height[:, 4:] = np.arange(1, 6)[:, None] ** 2
    for rows in (height, height[::-1]):
        levelled = _on_one_level(rows)
        np.testing.assert_allclose(levelled[:, 4] - levelled[:, 2], rows[:, 4] - 9, atol=1e-12)


def rows_at_ten_and_eleven_degrees():
    return on_axes(Vortex(150, 12, 0.1, 150e3), 147 + np.arange(25) / 4, 8 + np.arange(25) / 4).data, {}


def cells_that_end_amid_those_of_the_chart(size):
    metres = size * np.arange(30)
    height = -0.1 * np.exp(-(np.add.outer((metres - 5e4) ** 2, (metres - 4e4) ** 2)) / 4e4**2)
    return xr.DataArray(height, {"y": ("y", metres, M), "x": ("x", metres, M)}, attrs=M), {"f": 1e-4}


@pytest.mark.parametrize(
    ("data", "options"), [rows_at_ten_and_eleven_degrees(), *map(cells_that_end_amid_those_of_the_chart, (3e3, 4.5e3))]
)
def test_the_last_bit_of_a_coordinate_decides_nothing(data, options):
    y = "lat" if "lat" in data.dims else "y"
    nudged = [data.assign_coords({y: data[y].copy(data=data[y] * factor)}) for factor in (1 - 1e-15, 1 + 1e-15)]
    lower, higher = (glsg_mpi.currents(each, **options) for each in nudged)
    np.testing.assert_array_equal(lower["flags"], higher["flags"])
    np.testing.assert_allclose(lower.u, higher.u, rtol=0, atol=1e-7)


@pytest.mark.parametrize("omega", [7.088e-5, -3e-5])
def test_a_wind_that_turns_with_the_whole_of_another_planet(omega):
    """u = U cos φ has gη = −(aΩU + U²/2) sin²φ."""
    fall = (3389.5e3 * omega * 5 + 12.5) / 3.71
    lon, lat = np.arange(0, 360, 10.0), np.arange(-87.5, 90, 2.5)
    height = world(lambda _, lat: 5900 - fall * np.sin(np.radians(lat)) ** 2, lon, lat, GPM)
    flow = glsg_mpi.currents(height, radius="3389.5 km", omega=omega, g=3.71)
    assert abs(flow.u - 5 * np.cos(np.radians(flow.lat))).max() < 0.02 and abs(flow.v).max() < 0.01
    assert flow.u.isnull().equals((abs(flow.lat) < 5).broadcast_like(flow.u))
    assert (flow.radius, flow.omega) == (3389.5e3, omega)


@pytest.mark.parametrize("make", [on_axes, on_mesh])
def test_a_vortex_has_its_gradient_wind_to_second_order_on_a_small_planet_that_turns_westward(make, monkeypatch):
    planet = {"R": 2e6, "OMEGA": -1.5e-4, "G": 4.0}
    for name, value in planet.items():
        monkeypatch.setattr(f"globe.{name}", value)
    chart = make(Vortex(radius=30e3))
    flow = glsg_mpi.currents(chart.data, radius=2e6, omega="-1.5e-4 rad/s", g=4)
    assert chart.error(flow.u, flow.v) < 0.01 < 0.025 < chart.error(flow.geostrophic_u, flow.geostrophic_v)
    assert not has(flow, "first_order").any() and flow.rossby_number.max() > 0.2
