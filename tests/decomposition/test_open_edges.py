"""Open windows, longitude and latitude, land, and whole maps."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from charts import SEA_LEVEL, G, eddies, eddy, error, on_sphere, zonal_flow
from helpers import assert_ok, assert_refused, flags, glsg, glsg_here, load

import glsg_mpi
from glsg_mpi.variables.balance_file import FLAGS

LON, LAT = np.arange(-5.875, 6, 0.25), np.arange(30.125, 42, 0.25)
ABOVE_DATUM = "sea_surface_height_above_geopotential_datum"
CURRENT = "eastward_sea_water_velocity"


def speed(out):
    return float(np.sqrt((out.balanced_u**2 + out.balanced_v**2).mean()))


@pytest.mark.parametrize(("height", "f"), [(-0.3, 1e-4), (0.25, 1e-4), (-0.3, -1e-4)])
def test_an_eddy_cut_by_the_edge_has_the_gradient_wind(height, f):
    data, exact = eddy(height, f)
    out = glsg_mpi.balance_dataset(data, f=f, g=G, edges="open", **SEA_LEVEL)
    print(error(out, exact))
    assert error(out, exact) < 1e-3 and out.correction > 0.05
    assert (out.flags[8:-8, 8:-8] == 0).all() and (out.flags[:8] == FLAGS["near_edge"]).all()
    assert abs(out.divergence[8:-8, 8:-8]).max() < 1e-3 * abs(f * out.rossby_number).max()
    assert out.rossby_number[30, 6] * height < 0


@pytest.fixture(scope="module")
def periodic(tmp_path_factory):
    """A run's last state, 0.9 cells to a deformation radius."""
    path = tmp_path_factory.mktemp("periodic") / "run.h5"
    glsg_mpi.run(path, model="sw", n=128, eps=1 / 16, t_end=1, outputs=1, fields="sw_h,sw_u,sw_v")
    return path


@pytest.mark.parametrize(
    ("method", "keep"), [("delta-gamma-2", "h"), ("delta-gamma-2", "q"), ("nnmd-3", None), ("glsg", None)]
)
def test_a_window_of_a_periodic_run_has_the_periodic_answer(periodic, method, keep):
    glsg_mpi.balance_file(periodic, "whole.h5", method=method, keep=keep)
    glsg_mpi.balance_file(periodic, "part.h5", method=method, keep=keep, region="1,4.5,2,5")
    part = load("part.h5")
    whole = load("whole.h5").sel(x=part.x, y=part.y)
    print(error(part, np.stack([whole.balanced_u, whole.balanced_v]), 5))
    assert error(part, np.stack([whole.balanced_u, whole.balanced_v]), 5) < 1e-4
    np.testing.assert_allclose((part.balanced_u + part.imbalance_u), whole.balanced_u + whole.imbalance_u, atol=1e-14)


@pytest.mark.parametrize(("sign", "first"), [(1, 30), (-1, 30), (1, 60)])
def test_a_steady_zonal_flow_on_the_sphere(sign, first):
    data, u = zonal_flow(LON, sign * (first + np.arange(0.125, 16, 0.25)))  # in the south, the latitudes run downward
    out = glsg_mpi.balance_dataset(data, **SEA_LEVEL)
    print(error(out, np.stack([u, 0 * u])))
    assert error(out, np.stack([u, 0 * u])) < 1e-4 < abs(out.geostrophic_u - u)[8:-8].max() / abs(u).max()


def test_an_eddy_on_the_sphere_has_the_gradient_wind_of_its_latitude():
    def height(lam, phi):
        return -0.3 * np.exp(-((np.cos(phi) * lam) ** 2 + (phi - np.radians(60)) ** 2) * (6371 / 40) ** 2)

    out = glsg_mpi.balance_dataset(on_sphere(np.arange(-24, 25) / 8, 60 + np.arange(-24, 25) / 16, height), **SEA_LEVEL)
    _, exact = eddy(-0.3, 2 * 7.2921e-5 * np.sin(np.pi / 3), (24, 24), (49, 49), 4e4, 6.371e6 * np.radians(1 / 16))
    assert error(out, exact) < 0.02 and out.correction > 0.05  # f and the metric vary by 1 % across it


def test_velocities_on_the_sphere_and_on_faces_are_found_balanced():
    first = glsg_mpi.balance_dataset(data := on_sphere(LON, LAT, eddies), **SEA_LEVEL)
    again = glsg_mpi.balance_dataset(
        data.assign(u=first.balanced_u, v=first.balanced_v), depth=2, method="delta-gamma-2"
    )
    assert abs(again.imbalance_u[12:-12, 12:-12]).max() < 1e-3 * speed(first)
    data, _ = eddy(-0.2, -1e-4)
    u, v = eddy(-0.2, -1e-4, (6.5, 30))[1][0], eddy(-0.2, -1e-4, (6, 30.5))[1][1]
    data = data.assign(u=(("y", "x"), u), v=(("y", "x"), v))
    out = glsg_mpi.balance_dataset(data, f=-1e-4, g=G, depth=0.5, edges="open", c_grid=True, method="delta-gamma-2")
    assert error(out, np.stack([u, v]), 12) < 1e-3


def test_every_way_to_write_a_region_gives_one_answer():
    world, options = np.arange(0.125, 360, 0.25), flags(**SEA_LEVEL)
    expected = glsg_mpi.balance_dataset(on_sphere(LON, LAT, eddies), **SEA_LEVEL)
    maps = {"zero": (world, LAT), "dateline": (world - 180, LAT[::-1]), "jump": (LON % 360, LAT)}
    for (name, axes), region in zip(maps.items(), ("-6,6,30,42", "354,6,30N,42N", "6W,6E,0,90"), strict=True):
        on_sphere(*axes, eddies).transpose("lon", "lat").to_netcdf(f"{name}.nc")
        assert_ok(glsg_here("balance", f"{name}.nc", "--region", region, *options, "-o", f"{name}.h5"))
        out = load(f"{name}.h5")
        assert (
            (np.diff(out.x) > 0).all() and set(out.longitude.values) <= set(axes[0]) and (out.latitude == axes[1]).all()
        )
        np.testing.assert_allclose(out.balanced_v.sortby("y"), expected.balanced_v, atol=1e-6)
    with xr.open_dataset("zero.nc") as data:
        part = glsg_mpi.balance_dataset(data, region=(-6, 6, 30, 42), **SEA_LEVEL)
    np.testing.assert_allclose(part.balanced_v.T, expected.balanced_v, atol=1e-6)
    assert out.balanced_u.standard_name == "eastward_sea_water_velocity" and out.flags.dtype == np.int8


@pytest.mark.parametrize("land", [np.nan, 0.0])
def test_land_is_filled_masked_and_flagged(land):
    data, exact = eddy(-0.2, centre=(24, 28))
    island = (data.x > 4.4e5) & (data.y < 2e5)
    out = glsg_mpi.balance_dataset((data + 0.5).where(~island, land), f=1e-4, g=G, edges="open", **SEA_LEVEL)
    assert ((out.flags & FLAGS["land"] > 0) == island).all() and (out.balanced_u.isnull() == island).all()
    assert out.flags[22, 50] == FLAGS["near_coast"] and error(out.fillna(0), exact) < 1e-3


def test_a_lone_zero_is_land_only_if_it_is_a_cliff():
    data, exact = eddy(-0.2, centre=(24, 28))
    data["ssh"] += 0.5
    data.ssh[20, 40] = data.ssh[0] = 0
    out = glsg_mpi.balance_dataset(data, f=1e-4, g=G, edges="open", **SEA_LEVEL)
    assert (out.balanced_u.isnull() == (data.ssh == 0)).all() and error(out.fillna(0), exact) < 0.01
    data = eddy(-0.2, centre=(24, 28))[0]
    for sea in (data.round(4), data - data.ssh[28, 27]):
        assert glsg_mpi.balance_dataset(sea, f=1e-4, g=G, edges="open", **SEA_LEVEL).balanced_u.notnull().all()


def test_the_limiter_acts_only_where_it_must():
    data, _ = eddy(0.9, centre=(20, 28))
    weak, exact = eddy(-0.2, centre=(46, 28))
    out = glsg_mpi.balance_dataset(data + weak, f=1e-4, g=G, edges="open", **SEA_LEVEL)
    assert out.flags[28, 20] == FLAGS["limiter"] and np.isfinite(out.balanced_u).all()
    assert not out.flags[28, 46] and abs(out.balanced_v - exact[1])[28, 46:54].max() < 0.01


@pytest.mark.parametrize("f", [1e-4, -1e-4])
def test_the_limiters_flag_lies_on_the_high_in_either_hemisphere(f):
    data, _ = eddy(0.9, centre=(24, 16))
    out = glsg_mpi.balance_dataset(data, f=f, g=G, edges="open", **SEA_LEVEL)
    rows, columns = np.nonzero(out.flags.values & FLAGS["limiter"])
    assert (columns.mean(), rows.mean()) == pytest.approx((24, 16), abs=1)


def wide_map(days=1):
    lon, lat = np.arange(0.25, 80, 0.5), np.arange(-5.75, 45, 0.5)
    maps = [on_sphere(lon, lat, lambda lam, phi, day=day: eddies(lam / 2 + day, phi / 2)) for day in range(days)]
    return xr.concat(maps, "time").assign_coords(time=np.arange(days).astype("M8[D]").astype("M8[ns]"))


@pytest.mark.renders
def test_a_map_is_joined_without_seams_on_any_number_of_ranks():
    wide_map(2).where(lambda data: (data.lon < 70) | (data.lat < 35)).to_netcdf("map.nc")
    words = ["balance", "map.nc", *flags(**SEA_LEVEL), "--time-index=all"]
    assert_ok(glsg_here(*words, "-o", "one.h5"))
    assert_ok(glsg(*words, "-o", "three.h5", ranks=3, shared=True))
    one, three = load("one.h5"), load("three.h5")
    xr.testing.assert_allclose(one.drop_vars("seconds"), three.drop_vars("seconds"), atol=1e-12)
    assert (one.windows > 4).all() and (one.seam > 0).all() and (one.seam < 0.003).all()
    assert (one.flags.sel(y=slice(10)) == FLAGS["near_equator_or_pole"]).all() and one.balanced_u[:, :32].isnull().all()
    glsg_mpi.balance_file("map.nc", "part.h5", region="25,55,20,38", **SEA_LEVEL)
    part = load("part.h5").isel(x=slice(8, -8), y=slice(8, -8))
    assert abs(part.balanced_u - one.balanced_u[-1]).max() < 0.003 * speed(part)
    page = glsg_mpi.report("one.h5", "report").read_text("utf-8")
    assert "the pieces differ" in page and Path("report/flags.png").exists()


def test_a_whole_circle_has_no_edge():
    data = on_sphere(np.arange(0, 361.0, 1.5), np.arange(40, 56.0), lambda lam, phi: 0.3 * np.sin(9 * lam + 20 * phi))
    out = glsg_mpi.balance_dataset(data.interp(lat=np.arange(40, 55, 0.5), method="cubic"), **SEA_LEVEL)
    assert not out.flags[15].any() and (out.balanced_v[:, 0] == out.balanced_v[:, -1]).all()
    np.testing.assert_allclose(out.balanced_v[15, :80], out.balanced_v[15, 160:240], atol=1e-4 * speed(out))


def test_a_window_that_fails_is_masked_and_counted(monkeypatch):
    from glsg_mpi.decomposition.windows.window import ExtendedWindow

    balance, calls = ExtendedWindow.balance, []

    def second_fails(*arguments):
        if len(calls.append(0) or calls) == 2:
            raise glsg_mpi.ComputationError("it diverged")
        return balance(*arguments)

    monkeypatch.setattr(ExtendedWindow, "balance", second_fails)
    wide_map().sel(lat=slice(28, 45)).to_netcdf("map.nc")
    assert_ok(done := glsg_here("balance", "map.nc", *flags(**SEA_LEVEL), "-o", "out.h5"))
    out = load("out.h5")
    assert "1 of 2 windows did not converge" in done.stderr and out.balanced_u.isnull().any()
    assert (out.balanced_u.isnull() == (out.flags & FLAGS["not_converged"] > 0)).all()
    assert_refused(glsg_here("balance", "map.nc", *flags(**SEA_LEVEL, max_iterations=1), "-o=no.h5"), "converge", 1)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda data: data, {"depth": 0.1}, "--depth 0.5 would do"),
        (lambda data: data, {"depth": None}, "give --depth"),
        (lambda data: data.assign_coords(lat=data.lat.copy(data=data.lat - 36)), {}, "equator"),
        (lambda data: data.where(False), {}, "all land"),
        (
            lambda data: xr.concat([data + 1, data - 1], "t").rename(adt="h"),
            {"depth": None, "time_index": "all"},
            "--depth",
        ),
        (lambda data: data.rename(lon="rlon", lat="rlat"), {}, "rotated pole"),
        (lambda data: data + 9 * np.sin(data.lon), {}, "holds the geoid"),
        (lambda data: data, {"region": "100,120,30,40"}, "0 cells in x"),
        (lambda data: data, {"region": "30,40,-5"}, "W,E,S,N"),
        (lambda data: data, {"f": 1e-4}, "comes from the latitude"),
        (lambda data: data, {"keep": None}, "--keep h"),
        (lambda data: data, {"topography": "ridge"}, "cannot take topography"),
        (lambda data: eddy(-0.2)[0], {"f": 1e-4, "g": G}, "--edges open"),
        (lambda data: eddy(0)[0].where(lambda d: d.x > 0), {"f": 1e-4, "g": G}, "missing values"),
    ],
)
def test_refusals(change, options, cause):
    change(on_sphere(LON, LAT, eddies)).to_netcdf("map.nc")
    given = {name: value for name, value in {**SEA_LEVEL, **options}.items() if value is not None}
    assert_refused(glsg_here("balance", "map.nc", *flags(**given), "-o", "out.h5"), cause)


def test_an_anomaly_alone_gets_a_warning():
    (data := on_sphere(LON, LAT, eddies)).rename(adt="sla").to_netcdf("sla.nc")
    data.assign(sla=data.adt / 2).to_netcdf("both.nc")
    assert "mean current" in glsg_here("balance", "sla.nc", *flags(**SEA_LEVEL), "-o", "a.h5").stderr
    assert "h = adt" in glsg_here("balance", "both.nc", *flags(**SEA_LEVEL), "-o", "b.h5").stdout


def test_a_geopotential_comes_back_as_a_height_in_metres():
    data, exact = eddy(-0.3)
    geopotential = xr.Dataset({"phi": (G * data.ssh).assign_attrs(units="m2 s-2")})
    out = glsg_mpi.balance_dataset(geopotential, f=1e-4, g=G, edges="open", **SEA_LEVEL)
    assert out.balanced_h.units == "m" and error(out, exact) < 1e-3
    np.testing.assert_allclose(out.balanced_h, data.ssh, atol=1e-12)


@pytest.mark.parametrize(
    ("factor", "attrs", "of_u", "of_h"),
    [
        (G, {"units": "m**2 s**-2", "standard_name": "geopotential"}, "eastward_wind", "geopotential_height"),
        (G, {"units": "J kg-1", "long_name": "Geopotential"}, "eastward_wind", "geopotential_height"),
        (1, {"units": "gpm"}, "eastward_wind", None),
        (G, {"units": "m2 s-2", "long_name": "pressure over density"}, None, None),
        (1, {"units": "m", "standard_name": ABOVE_DATUM}, CURRENT, ABOVE_DATUM),
    ],
)
def test_winds_are_labelled_as_winds_and_currents_as_currents(factor, attrs, of_u, of_h):
    sea, u = zonal_flow(LON[:20], LAT[:24])
    data = xr.Dataset({"z": (factor * (sea.adt + 2)).assign_attrs(attrs)})
    out = glsg_mpi.balance_dataset(data, h_var="z", **SEA_LEVEL)
    assert error(out, np.stack([u, 0 * u])) < 1e-2
    np.testing.assert_allclose(out.balanced_h, sea.adt + 2, rtol=1e-10)
    assert out.balanced_h.units in ("m", "gpm")
    assert (out.balanced_u.attrs.get("standard_name"), out.balanced_h.attrs.get("standard_name")) == (of_u, of_h)
    assert (out.geostrophic_v.attrs.get("standard_name") == "geostrophic_northward_wind") == (of_u == "eastward_wind")


def test_a_sea_at_rest_needs_no_correction():
    data, _ = eddy(0.0)
    out = glsg_mpi.balance_dataset(data + 0.25, f=1e-4, g=G, edges="open", **SEA_LEVEL)
    assert out.correction == 0 and not out.balanced_u.any()
