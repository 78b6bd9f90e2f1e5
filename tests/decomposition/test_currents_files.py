"""`glsg currents` on files as users have them: their land, their dimensions, their parts, and what is refused."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from globe import LAT, LON, YX, G, M, Vortex, mercator_metres, on_axes, on_mesh
from helpers import assert_ok, assert_refused, glsg, glsg_here

import glsg_mpi

SMALL = {"shape": (24, 28), "cells_a_radius": 4, "turn": 20}
LAND = xr.DataArray(np.subtract.outer(np.arange(24), np.arange(28)) > 12, dims=YX)


def small(**names):
    return on_mesh(**SMALL, **names).data


def of_files(*datasets, flags=()):
    """What the command prints for these Datasets, each saved as a file, and what it writes."""
    names = [f"in{number}.nc" for number in range(len(datasets))]
    for name, data in zip(names, datasets, strict=True):
        data.to_netcdf(name)
    done = glsg_here("currents", *names, "-o", "out.nc", "--overwrite", *flags)
    return done, xr.load_dataset("out.nc") if done.returncode == 0 else None


def assert_same_flow(found, expected, atol=1e-10):
    assert found.u.dims == expected.u.dims
    for name in ("u", "v", "geostrophic_u", "geostrophic_v", "rossby_number", "flags"):
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=atol, err_msg=name)


@pytest.fixture(scope="module")
def with_land():
    return glsg_mpi.currents(small().where(~LAND))


ROUGH = 0.01 * xr.DataArray(np.random.default_rng(0).random(LAND.shape), dims=YX)
MARKS = {
    "an unnamed fill": (-99.0, {}),
    "a small fill": (1.5, {}),
    "mask_rho": (ROUGH, {"mask_rho": 1.0 * ~LAND}),
    "a mask with its meanings": (
        ROUGH,
        {"mask": (1 * LAND).assign_attrs(flag_values=[0, 1], flag_meanings="sea land")},
    ),
    "a mask that only the values explain": (0.001, {"mask": 1 * LAND}),
    "CROCO's misnamed mask": (0.001, {"m": (1 * ~LAND).assign_attrs(standard_name="land_binary_mask")}),
    "a mask with levels": (ROUGH, {"tmask": xr.concat([1 * ~LAND, 0 * LAND], "z").expand_dims("t")}),
    "a mask of what is not land": (ROUGH, {"mask": (1 * LAND).assign_attrs(flag_meanings="not_land land")}),
    "a share of land": (ROUGH, {"lsm": xr.where(LAND, 0.9, 20 * ROUGH)}),
    "POP's two depths": (
        ROUGH,
        {
            "HU": (4e5 * ~LAND.roll(x=2)).assign_attrs(units="cm", long_name="ocean depth at U points"),
            "HT": (4e5 * ~LAND).assign_attrs(units="cm", long_name="ocean depth at T points"),
        },
    ),
    "an elevation, mostly of land": (0.0, {"bathymetry": xr.where(LAND, 3000, -40).assign_attrs(M)}),
    "a depth of 0": (ROUGH, {"Depth": (4000.0 * ~LAND).assign_attrs(M)}),
    "dry cells": (2.1 + ROUGH, {"h": xr.where(LAND, -2 - ROUGH, 50).assign_attrs(M, long_name="bathymetry")}),
}


@pytest.mark.parametrize("name", MARKS)
def test_land_is_found_however_it_is_marked(name, with_land):
    fill, marks = MARKS[name]
    data = small()
    data["ssh"] = data.ssh.where(~LAND, fill).assign_attrs(M)
    assert with_land.u.isnull().values.tolist() == LAND.values.tolist()
    assert_same_flow(glsg_mpi.currents(data.assign(marks)), with_land)


@pytest.mark.parametrize(
    ("level", "marks"),
    [
        (-28, {"depth": (10 + 0 * LAND).assign_attrs(M)}),
        (1.5, {"h": (5 * ~LAND).assign_attrs(M, long_name="bathymetry"), "wetdry_mask_rho": 1 + 0 * LAND}),
        (0, {"mld": (50 + 0 * LAND).where(~LAND).assign_attrs(M, long_name="bottom depth of the mixed layer")}),
    ],
)
def test_a_lake_and_a_flooded_flat_are_wet(level, marks):
    assert glsg_mpi.currents((0.1 * small() + level).assign(marks)).u.notnull().all()


def test_a_flat_sea_is_no_land_and_an_unclear_mask_is_named():
    data = small()
    data["ssh"] = data.ssh.round(3)
    done, flow = of_files(data.assign(mask=1 * ~(data.ssh < -0.2) * (data.ssh < -0.05)))
    assert flow.u.notnull().all() and "['mask'] may mark land" in done.stderr


def test_the_coordinates_and_the_mask_may_lie_in_a_grid_file(with_land):
    data = small(names=("sossheig", "glamt", "gphit"))
    grid = data.drop_vars("sossheig").reset_coords().assign(tmask=1 * ~LAND)
    grid = xr.Dataset({"glamu": grid.glamt + 1, "gphiu": grid.gphit + 1, **grid}).rename(y="j", x="i")
    alone = data.reset_coords(drop=True)
    assert_refused(of_files(alone)[0], "Name the model's grid file")
    _, flow = of_files(alone, grid)
    assert_same_flow(flow, with_land)
    np.testing.assert_array_equal(flow.gphit, data.gphit)


def stack():
    """With members, levels and times round the plane, and x before y. Each map is a weaker copy of the last."""
    times = np.array(["2020-01-01", "2020-01-02"], "datetime64[ns]")
    coords = {"member": ["a", "b"], "time": times, "level": [500], "year": ("time", [2020, 2020])}
    strength = xr.DataArray([[[0.2], [0.4]], [[0.7], [1]]], coords, ("member", "time", "level"))
    height = (strength * small().ssh).transpose("member", "x", "time", "y", "level").assign_attrs(M)
    unneeded = {"u": ("other", [1j.imag]), "v": (("a", "b", "c"), np.zeros((2, 3, 4)), {"units": "furlongs"})}
    return xr.Dataset({"ssh": height, **unneeded})


def test_the_answer_has_the_dimensions_and_the_coordinates_of_the_height():
    data = stack()
    done, flow = of_files(data)
    in_memory = glsg_mpi.currents(data)
    assert "4 maps of 28x24 points" in done.stdout
    assert_same_flow(flow, in_memory)
    for answer in (flow, in_memory):
        assert answer.u.dims == data.ssh.dims
        xr.testing.assert_equal(answer.u.coords.to_dataset(), data.ssh.coords.to_dataset())
    one = glsg_mpi.currents(data.ssh.isel(member=1, time=0))
    assert_same_flow(flow.isel(member=1, time=0), one)
    with netCDF4.Dataset("out.nc") as file:
        assert file["u"].dimensions == data.ssh.dims and "x" not in file.variables
        assert file["u"].units == "m s-1" and file["lat"].units == "degrees_north"

    _, chosen = of_files(data, flags=["--time", "2020-01-01", "--select", "member=1"])
    assert_same_flow(chosen, one)
    assert chosen.member == "b" and chosen.time == data.time[0]
    assert glsg_mpi.open_results("out.nc").u.equals(chosen.u)


@pytest.mark.parametrize("has_time_dimension", [True, False])
def test_a_file_for_each_day_even_if_one_is_missing(has_time_dimension):
    days = [(small() * day / 5).assign_coords(time=np.datetime64(f"2020-01-0{day}", "ns")) for day in (5, 1, 2, 3)]
    _, flow = of_files(*[day.expand_dims("time") if has_time_dimension else day for day in days])
    whole = xr.concat(days, "time").sortby("time")
    assert_same_flow(flow, glsg_mpi.currents(whole))
    np.testing.assert_array_equal(flow.time, whole.time)


def test_a_file_for_each_tile():
    data = small().assign_coords(x=np.arange(28), y=np.arange(24))
    halves = (slice(0, 11), slice(11, None))
    _, flow = of_files(*[data.isel(x=x, y=y) for x in halves for y in halves])
    assert_same_flow(flow, glsg_mpi.currents(data))
    xr.testing.assert_equal(flow.coords.to_dataset(), data.coords.to_dataset())


def test_faces_that_each_have_their_own_coordinates():
    faces = [on_mesh(Vortex(lat=lat), **SMALL).data for lat in (30, -50)]
    blank = faces[0].where(False).assign_coords(lon=0 * faces[0].lon, lat=0 * faces[0].lat)
    data = xr.concat([blank, *faces], "face", coords="all").transpose("y", "face", "x")
    _, flow = of_files(data.assign(ssh=data.ssh.expand_dims(time=2)))
    assert flow.lat.dims == data.lat.dims and flow.u.isel(face=0).isnull().all()
    for number, face in enumerate(faces, start=1):
        assert_same_flow(flow.isel(face=number, time=1), glsg_mpi.currents(face))
        np.testing.assert_array_equal(flow.lat.isel(face=number), face.lat)


def test_a_projection_keeps_its_axes_and_gets_longitudes():
    chart = mercator_metres()
    _, flow = of_files(chart.data)
    np.testing.assert_allclose([flow.longitude, flow.latitude], [chart.lon, chart.lat], atol=1e-9)
    assert flow.x.equals(chart.data.x) and flow[flow.u.grid_mapping].grid_mapping_name == "mercator"
    with xr.open_dataset("in0.nc", decode_coords="all") as data:
        assert_same_flow(glsg_mpi.currents(data.zos), flow)


def test_a_region_may_cross_the_seam():
    chart = on_axes(Vortex(0, 35), lon=np.arange(0, 360, 0.25))
    _, flow = of_files(chart.data, flags=["--region", "3W,4E,32.5,37"])
    part = chart.data.sel(lon=np.r_[357:360:0.25, 0:4.1:0.25], lat=slice(32.5, 37))
    assert_same_flow(flow, glsg_mpi.currents(part))
    assert flow.lon.equals(part.lon) and flow.lat.equals(part.lat)


def test_x_and_y_that_only_the_grid_mapping_calls_degrees():
    data = on_axes().data
    raster = data.rename(lon="x", lat="y").drop_attrs().assign(crs=((), 0, {"grid_mapping_name": "latitude_longitude"}))
    raster.adt.attrs["grid_mapping"] = "crs"
    np.testing.assert_array_equal(glsg_mpi.currents(raster).u, glsg_mpi.currents(data).u)


def test_arrays_without_names():
    chart = on_axes()
    np.savez("map.npz", ssh=chart.data.adt.values, lon=chart.data.lon.values, lat=chart.data.lat.values)
    assert_ok(glsg_here("currents", "map.npz", "-o", "out.nc"))
    flow = xr.load_dataset("out.nc").rename(y="lat_", x="lon_")
    np.testing.assert_allclose(flow.u, glsg_mpi.currents(chart.data).u, atol=1e-10)


def sky():
    chart = on_axes(Vortex(20, 50, 100, 900e3), np.arange(-30, 70, 2.0), np.arange(76, 24, -1.0))
    return chart, chart.data.adt + 5500


@pytest.mark.parametrize(
    ("name", "factor", "attrs"),
    [
        ("z", G, {"units": "m**2 s**-2"}),
        ("HGT_500mb", 1, {"units": "gpm"}),
        ("H", 1, {"units": "m"}),
        ("zg", 0.1, {"units": "dam", "long_name": "Geopotential Height"}),
    ],
)
def test_a_geopotential_gives_winds(name, factor, attrs):
    chart, height = sky()
    land = (100 * (height > 5480)).assign_attrs(units="%")
    flow = glsg_mpi.currents(xr.Dataset({name: (factor * height).assign_attrs(attrs), "lsm": land}))
    assert chart.error(flow.u, flow.v) < 0.03 < 0.1 < chart.error(flow.geostrophic_u, flow.geostrophic_v)
    assert flow.u.notnull().all() and flow.medium == "air"


def test_grib_with_other_kinds_of_level(tmp_path):
    import eccodes

    chart, height = sky()
    grid = {
        "Ni": 50, "Nj": 52, "iDirectionIncrementInDegrees": 2, "jDirectionIncrementInDegrees": 1,
        "longitudeOfFirstGridPointInDegrees": 330, "longitudeOfLastGridPointInDegrees": 68,
        "latitudeOfFirstGridPointInDegrees": 76, "latitudeOfLastGridPointInDegrees": 25,
    }  # fmt: skip
    with open("sky.grb", "wb") as file:
        for kind, level, values in (
            ("maxWind", 0, height**2),
            ("isobaricInhPa", 500, height),
            ("isobaricInhPa", 300, 0 * height + 9e3),
        ):
            message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
            for key, value in {
                **grid,
                "shortName": "gh",
                "typeOfLevel": kind,
                "level": level,
                "bitsPerValue": 24,
            }.items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, values.values.ravel())
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    assert_ok(glsg_here("currents", "sky.grb", "-o", "out.nc"))
    flow = xr.load_dataset("out.nc").rename(latitude="lat", longitude="lon")
    assert chart.error(flow.u.sel(isobaricInhPa=500), flow.v.sel(isobaricInhPa=500)) < 0.03
    assert (flow.u.sel(isobaricInhPa=300) == 0).all()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.nc", "sky.grb"]

    (tmp_path / "cut.grb").write_bytes((tmp_path / "sky.grb").read_bytes()[:-100])
    assert_refused(glsg_here("currents", "cut.grb", "-o", "other.nc"), "damaged or incomplete")


def test_the_geoid_is_told_by_the_values_and_an_anomaly_is_named():
    data = small()
    data.ssh.attrs.update(standard_name="sea_surface_height_above_reference_ellipsoid", long_name="sea level anomaly")
    done, flow = of_files(data)
    assert "lacks the mean flow" in done.stderr and flow.height_is_anomaly
    for geoid in (20 * np.sin(data.lon), 40 + 1.2 * (data.lat - 35)):
        with_geoid = data.assign(ssh=(data.ssh + geoid).assign_attrs(M))
        assert_refused(of_files(with_geoid)[0], "geoid")
    assert_ok(of_files(with_geoid, flags=["--as-is"])[0])
    done, of_lake = of_files(data.assign(ssh=(data.ssh + 183).assign_attrs(data.ssh.attrs)))
    assert "lies metres from zero" in done.stderr and "mean flow" in done.stderr
    assert_same_flow(of_lake, flow, atol=1e-6)


def mesh_of_triangles(*times):
    nodes = np.random.default_rng(0).random((3, 50))
    data = xr.Dataset(
        {"zeta": ("node", nodes[0], M), "lon": ("node", nodes[1], LON), "lat": ("node", 40 + nodes[2], LAT)}
    )
    return data.assign(zeta=data.zeta.expand_dims(time=list(times))) if times else data


def plane():
    metres = {name: (name, 1e4 * np.arange(size), M) for name, size in LAND.sizes.items()}
    return small().reset_coords(drop=True).assign_coords(metres)


@pytest.mark.parametrize(
    ("make", "flags", "cause"),
    [
        (mesh_of_triangles, [], "unstructured mesh"),
        (lambda: mesh_of_triangles(0, 1, 2, 3, 4), [], "unstructured mesh"),
        (plane, [], "Give --f"),
        (lambda: plane().assign_attrs(f0=1e-4, beta=2e-11), [], "states f and beta"),
        (small, ["--f", "1e-4"], "Leave out --f"),
        (small, ["--region", "0,10,0,10"], "the map lies within"),
        (small, ["--noise", "loud"], "auto, none or a length"),
        (lambda: small().where(False), [], "no value at sea"),
        (lambda: on_mesh(Vortex(lat=0), **SMALL).data, [], "within 5 degrees of the equator"),
        (lambda: on_axes().data.isel(lon=[0, 1, 2, 4, 3, 5, 6, 7]), [], "not in order along lon"),
        (lambda: small().assign(eta=small().ssh), [], "choose with --h-var"),
        (lambda: (plane() + 500).rename(ssh="h").expand_dims(layer=2), ["--f", "1e-4"], "thickness of a layer"),
        (
            lambda: mercator_metres().data.assign(crs=((), 0, {"grid_mapping_name": "flat"})),
            [],
            "no projection that is known",
        ),
        (lambda: small().assign(ssh=small().ssh.assign_attrs(units="Pa")), [], "is a pressure"),
    ],
)
def test_refusals(make, flags, cause, tmp_path):
    assert_refused(of_files(make(), flags=flags)[0], cause)
    assert [path.name for path in tmp_path.iterdir()] == ["in0.nc"]


def test_the_same_on_one_two_and_three_ranks():
    """There are several windows and maps, land with an unnamed fill, and a region."""
    lon, lat = np.arange(0, 80, 0.5), np.arange(48, 25, -0.5)
    height = sum(on_axes(Vortex(x, 35, radius=170e3), lon, lat).data.adt for x in (10, 22, 45))
    height = height.where((height.lon < 60) | (height.lat > 32), -9).assign_attrs(M)
    _, serial = of_files(
        xr.concat([height, height[::-1].assign_coords(lat=height.lat)], "time"), flags=["--region=2,70,26,47"]
    )
    assert 0.02 < serial.u.isnull().mean() < 0.1
    for ranks in (2, 3):
        assert_ok(glsg("currents", "in0.nc", "--region=2,70,26,47", "-o", f"{ranks}.nc", ranks=ranks, shared=True))
        assert_same_flow(xr.load_dataset(f"{ranks}.nc"), serial, atol=1e-12)
