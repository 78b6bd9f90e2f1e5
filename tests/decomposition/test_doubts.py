"""What `currents` and `balance` cannot know of a map is NaN, or gets a warning. A sound map gets none."""

from functools import partial

import numpy as np
import pyproj
import pytest
import xarray as xr
from globe import LAT, LON, OMEGA, YX, G, M, R, Vortex, mercator_metres, on_axes
from helpers import glsg_here

import glsg_mpi
from glsg_mpi.variables.balance_file import FLAGS
from glsg_mpi.variables.currents_file import CURRENT_FLAGS

F = 1e-4
METRES = 1e4 * np.arange(24)
SLOPE = 2e-6


def on_plane(**fields):
    return xr.Dataset(fields, {"y": ("y", METRES, M), "x": ("x", METRES, M)})


def sloping_sea(is_wet):
    """Its current is gs/f along x."""
    return on_plane(ssh=(YX, np.where(is_wet, 0.7 - SLOPE * METRES[:, None], np.nan), M))


currents_on_plane = partial(glsg_mpi.currents, f=F)
balance_on_plane = partial(glsg_mpi.balance_dataset, f=F, g=G, depth=2, edges="open", keep="h")


@pytest.mark.parametrize(
    ("job", "u", "bit"),
    [(currents_on_plane, "u", CURRENT_FLAGS["no_slope"]), (balance_on_plane, "balanced_u", FLAGS["no_slope"])],
)
def test_a_point_with_no_slope_to_take_has_no_current(job, u, bit, caplog):
    has_no_slope = np.zeros((24, 24), bool)
    has_no_slope[5, 14:21] = True  # a channel that leaves the sea
    has_no_slope[10:16, 19] = True  # a long lake
    has_no_slope[20, 20] = True  # a pond
    is_wet = has_no_slope | (np.arange(24) < 14)
    is_wet[12, 14] = True  # a notch
    flow = job(sloping_sea(is_wet))
    np.testing.assert_array_equal(flow["flags"] & bit > 0, has_no_slope)
    np.testing.assert_array_equal(flow[u].notnull(), is_wet & ~has_no_slope)
    assert bit in flow["flags"].flag_masks and flow["flags"].flag_masks.dtype == flow["flags"].dtype
    assert flow.geostrophic_u[12, 14] == pytest.approx(G * SLOPE / F, rel=0.2)
    assert "4% of the points of ssh have no neighbour" in caplog.text


@pytest.mark.parametrize("job", [currents_on_plane, balance_on_plane])
@pytest.mark.parametrize("axes", [[0], [1], [0, 1]], ids=["rows", "columns", "chequered"])
def test_a_map_with_no_slope_anywhere_is_refused(job, axes):
    is_wet = np.indices((24, 24))[axes].sum(axis=0) % 2 == 0
    with pytest.raises(glsg_mpi.InputError, match="no slope"):
        job(sloping_sea(is_wet))


MAP = ("lat", "lon")
MARS = 3389.5e3
TILT = np.linspace(0, 1, 16) * np.ones((16, 1))
balance_on_sphere = partial(glsg_mpi.balance_dataset, depth=2, keep="h", method="geostrophic")


def small_sea():
    return on_axes(Vortex(dip=0.1), 148 + np.arange(16) / 4, 33 + np.arange(16) / 4).data


@pytest.mark.parametrize("job", [glsg_mpi.currents, balance_on_sphere])
@pytest.mark.parametrize(
    ("variables", "attrs", "said"),
    [
        ({"sIceLoad": (MAP, 900 * TILT)}, {}, "sIceLoad is the weight of the ice"),
        ({"w": (("t", *MAP), [TILT, 0 * TILT], {"long_name": "Sea-ice loading"})}, {}, "w is the weight of the ice"),
        ({"height_cor_xover": (MAP, TILT, M)}, {}, "height_cor_xover is a crossover correction"),
        ({"crs": ((), 0, {"semi_major_axis": 3396190})}, {}, "semi_major_axis, the planet has radius = 3.39619e+06"),
        ({"crs": ((), 0, {"crs_wkt": pyproj.CRS(f"+proj=longlat +R={MARS}").to_wkt()})}, {}, "radius = 3.3895e+06"),
        ({"radius": ((), 3389.5, {"units": "km"})}, {}, "radius = 3.3895e+06"),
        ({}, {"proj4": f"+proj=longlat +R={MARS}"}, "radius = 3.3895e+06"),
        ({}, {"planet_radius": MARS}, "radius = 3.3895e+06"),
        ({}, {"rotation_rate": "-7.292e-5 rad/s"}, "omega = -7.292e-05"),
        ({}, {"gravity": 3.71}, "g = 3.71"),
    ],
)
def test_what_a_file_states_and_is_not_used_gets_one_warning(job, variables, attrs, said, caplog):
    job(small_sea().assign(variables).assign_attrs(attrs))
    (message,) = caplog.messages
    assert said in message


def test_what_changes_nothing_gets_no_warning(caplog):
    harmless = {
        "sIceLoad": (MAP, 0 * TILT),
        "hice": (MAP, TILT, {"long_name": "ice thickness"}),
        "height_cor_xover_qual": (MAP, TILT.round(), {"long_name": "quality flag for the crossover correction"}),
        "crs": ((), 0, {"semi_major_axis": 6378137.0, "spatial_ref": "GEOGCS[broken"}),
    }
    attrs = {"earth_radius": 6371.229, "radius": 9e4, "g": 9.8, "omega": "unknown", "wkt": "GEOGCS[\udcff"}
    glsg_mpi.currents(small_sea().assign(harmless).assign_attrs(attrs))
    calibrated = small_sea().adt.assign_attrs(long_name="calibrated sea level")
    glsg_mpi.currents(xr.Dataset({"adt": calibrated, "height_cor_xover": (MAP, TILT, M)}))
    glsg_mpi.currents(small_sea().assign_attrs(planet_radius=MARS), radius=MARS)
    assert not caplog.messages


def test_a_periodic_box_is_told_of_its_ice_too(caplog):
    wave = np.cos(2 * np.pi * METRES / 24e4) * np.ones((24, 1))
    data = on_plane(ETAN=(YX, 0.01 * wave, M), sIceLoad=(YX, 900 + 10 * wave))
    glsg_mpi.balance_dataset(data, f=F, g=G, depth=2, keep="h", method="geostrophic")
    assert "the weight of the ice" in caplog.text


def test_a_radius_that_cannot_place_the_points_gets_a_warning(caplog):
    data = mercator_metres().data.isel(x=slice(8), y=slice(8))
    del data.crs.attrs["earth_radius"]
    glsg_mpi.currents(data, radius=MARS)
    currents_on_plane(sloping_sea(np.ones((24, 24), bool)), radius=MARS)
    assert "its projection states no radius" in caplog.text and "radius has no effect" in caplog.text


SPEED = {"units": "m s-1"}


@pytest.mark.parametrize("job", [glsg_mpi.currents, partial(balance_on_sphere, depth=5000)])
@pytest.mark.parametrize(("name", "dip", "units", "medium"), [("adt", 8, "m", "sea"), ("zg", 1500, "gpm", "sky")])
def test_a_speed_that_no_sea_or_sky_has_gets_one_warning(job, name, dip, units, medium, caplog):
    """The geostrophic speed reaches 0.86 g dip/(f radius), which is 8 or 190 m/s, in the second map of three."""
    size = 1 if medium == "sea" else 8
    steps = size * np.arange(-12, 12) / 4
    hollow = on_axes(Vortex(150, 35, -dip, size * 1e5), 150 + steps, 35 + steps).data.adt
    maps = xr.concat([hollow / 100, hollow, hollow], "time").assign_attrs(units=units)
    job(maps[:1].to_dataset(name=name))
    assert "too fast" not in caplog.text
    job(maps.to_dataset(name=name))
    assert caplog.text.count(f"too fast for any {medium}. Check the units of {name}") == 1


@pytest.mark.parametrize(
    ("name", "height", "has_velocity", "is_too_fast"),
    [("ssh", 40, True, True), ("eta", 40, True, False), ("eta", 40, False, True), ("eta", 0.4, False, False)],
)
def test_a_periodic_layer_is_judged_as_a_sea_unless_it_may_be_a_sky(name, height, has_velocity, is_too_fast, caplog):
    k = 2 * np.pi / 24e4
    phase = k * METRES * np.ones((24, 1))
    flow = {name: (YX, height * np.sin(phase), M)}
    if has_velocity:
        flow |= {"u": (YX, 0 * phase, SPEED), "v": (YX, G * height * k / F * np.cos(phase), SPEED)}
    glsg_mpi.balance_dataset(on_plane(**flow), f=F, g=G, depth=8000, keep="h", method="geostrophic")
    assert (f"up to {G * height * k / F:.3g} m/s" in caplog.text) == ("too fast" in caplog.text) == is_too_fast


def test_centimetres_called_metres_are_among_the_causes_of_a_refusal():
    for job in (glsg_mpi.currents, balance_on_sphere):
        with pytest.raises(glsg_mpi.InputError, match="units"):
            job((500 * small_sea().adt).assign_attrs(M).to_dataset())


@pytest.mark.parametrize("radii", [2, 12])
def test_a_window_that_is_too_small_to_tell_a_wave_gets_a_warning(radii, caplog):
    """The wave has no potential vorticity, so none of it is balanced."""
    depth = (F * 24e4 / radii) ** 2 / G
    k = 2 * np.pi / 75e4
    phase = k * (0.8 * METRES + 0.6 * METRES[:, None]) + 1
    frequency = np.sqrt(F**2 + G * depth * k**2)
    velocity = 0.01 * (0.8 + 0.6j) * (np.cos(phase) + 1j * F / frequency * np.sin(phase))
    height = 0.01 * k * depth / frequency * np.cos(phase)
    wave = on_plane(eta=(YX, height, M), u=(YX, velocity.real, SPEED), v=(YX, velocity.imag, SPEED))
    split = glsg_mpi.balance_dataset(wave, f=F, g=G, depth=depth, edges="open")
    error = np.sqrt((split.balanced_u**2 + split.balanced_v**2).mean() / np.mean(abs(velocity) ** 2))
    assert ("is 2 deformation radii wide" in caplog.text) == bool(caplog.messages) == (error > 0.05) == (radii == 2)
    caplog.clear()
    glsg_mpi.balance_dataset(wave, f=F, g=G, depth=depth, edges="open", keep="h")
    assert not caplog.messages


@pytest.mark.parametrize("keep", ["q", "h"])
def test_a_deep_layer_on_the_sphere_gets_that_warning_in_its_report_too(keep):
    """u = U cos φ is steady if gη = −(RΩU + U²/2) sin²φ."""
    lon, lat = 3.75 * np.arange(16), 15 + 3.75 * np.arange(16)
    phi = np.radians(lat)[:, None] + 0 * lon
    height = 600 - (R * OMEGA * 40 + 800) / G * np.sin(phi) ** 2
    flow = {"eta": (MAP, height, M), "u": (MAP, 40 * np.cos(phi), SPEED), "v": (MAP, 0 * phi, SPEED)}
    xr.Dataset(flow, {"lon": ("lon", lon, LON), "lat": ("lat", lat, LAT)}).to_netcdf("in.nc")
    done = glsg_here("balance", "in.nc", "--depth=8500", "--method=geostrophic", f"--keep={keep}", "-o", "out.h5")
    assert done.stderr.count("warning") == 1 and "deformation radii wide" in done.stderr
    assert keep == "h" or "radii wide" in glsg_mpi.report("out.h5", "report").read_text("utf-8")
