"""A split of the whole sphere: its records and levels, files of our own, its ranks, and what it refuses."""

from pathlib import Path

import numpy as np
import on_the_sphere as sphere
import pytest
import xarray as xr
from helpers import TINY, assert_ok, assert_refused, glsg, glsg_here, load, messages, script, unbalanced_arrays

import glsg_mpi

LONGITUDES = np.arange(-180, 180, 15.0)
LATITUDES = np.linspace(90, -90, 13)
ONE_MAP = sphere.dataset(LONGITUDES, LATITUDES)
SPHERE = ["--geometry", "sphere", "--depth", "10km"]
OPTIONS = {"geometry": "sphere", "depth": "10km"}
TIMINGS = ["seconds", "residual"]


def reanalysis(times=2, levels=(850, 500, 200)):
    """A geopotential and winds whose strength differs from map to map."""
    dates = np.datetime64("2024-01-01", "ns") + np.timedelta64(6, "h") * np.arange(times)
    level = xr.DataArray(list(levels), {"level": ("level", list(levels), {"units": "hPa"})})
    strength = xr.DataArray(1 + 0.1 * np.arange(times), {"time": dates}) * (1.2 - level / 1000)
    z = sphere.GRAVITY * (strength * (ONE_MAP.h - 5000) + 12 * (1100 - level))
    winds = {name: (strength * ONE_MAP[name]).assign_attrs(units="m s-1") for name in "uv"}
    return xr.Dataset({"z": z.assign_attrs(units="m2 s-2", standard_name="geopotential"), **winds})


def assert_same(a, b, atol=1e-7):
    xr.testing.assert_allclose(a.drop_vars(TIMINGS), b.drop_vars(TIMINGS), rtol=1e-9, atol=atol)


@pytest.fixture(scope="module")
def all_maps():
    return glsg_mpi.balance_dataset(reanalysis(), **OPTIONS)


def test_every_map_is_split_as_it_would_be_alone(all_maps):
    given = reanalysis()
    assert all_maps.balanced_h.dims == given.z.dims and all_maps.imbalance.dims == ("time", "level")
    assert all_maps.uncertainty_u.dims == ("time", "level", "lat") and all_maps.level.units == "hPa"
    assert len(np.unique(all_maps.imbalance)) == 6
    assert_same(glsg_mpi.balance_dataset(given.isel(time=1, level=2), **OPTIONS), all_maps.isel(time=1, level=2))
    assert_same(glsg_mpi.balance_dataset(given, select="level=1", **OPTIONS), all_maps.isel(level=1))
    assert_same(glsg_mpi.balance_dataset(given, time="2024-01-01T06", **OPTIONS), all_maps.isel(time=1))


def test_a_file_gives_what_its_dataset_does(all_maps):
    reanalysis().to_netcdf("given.nc")
    done = glsg_here("balance", "given.nc", *SPHERE, "-o", "split.h5")
    assert_ok(done)
    assert "6 maps on the whole sphere at T10" in done.stdout and done.stdout.count("level 200 hPa") == 2
    assert not done.stderr
    assert_same(load("split.h5"), all_maps)
    stored = glsg_mpi.open_results("split.h5")
    assert_same(stored, all_maps)
    expected = {"geometry": "sphere", "truncation": 10, "depth": 1e4, "g": sphere.GRAVITY, "format_version": 9}
    assert expected.items() <= stored.attrs.items() and (stored.radius, stored.omega) == (sphere.RADIUS, sphere.OMEGA)

    (split,) = glsg_mpi.balance_file("given.nc", "one.h5", time_index=0, select="level=2", **OPTIONS)
    assert split.imbalance == pytest.approx(all_maps.imbalance[0, 2].item())
    assert_same(load("one.h5"), all_maps.isel(time=0, level=2))


def test_members_and_methods_in_any_order_of_the_dimensions(all_maps):
    given = xr.concat([reanalysis(), reanalysis().isel(time=[1, 0]).assign_coords(time=all_maps.time)], "member")
    given["z"] = given.z.transpose("lon", "level", "lat", "member", "time")
    given.to_netcdf("given.nc")
    splits = glsg_mpi.balance_file("given.nc", "split.h5", method="geostrophic,delta-gamma", **OPTIONS)
    assert len(splits) == 24 and splits[2].level == "level 850 hPa, member 1"
    stored = load("split.h5")
    assert stored.balanced_u.dims == ("balance", *given.z.dims) and stored.unresolved_u.dims == given.z.dims
    swapped = stored.sel(balance="delta-gamma", member=1, drop=True).isel(time=[1, 0]).assign_coords(time=stored.time)
    assert_same(swapped.transpose("time", "level", "lat", "lon", ...), all_maps)


def test_several_files(all_maps):
    """Each variable is in files of its own, by time and in tiles."""
    given = reanalysis()
    for name in "zuv":
        for record in range(2):
            for tile, rows in enumerate((slice(0, 5), slice(5, None))):
                given[name].isel(time=[record], lat=rows).to_netcdf(f"{name}{record}{tile}.nc")
    glsg_mpi.balance_file("*.nc", "split.h5", **OPTIONS)
    assert_same(load("split.h5"), all_maps)


def test_grib(all_maps):
    eccodes = pytest.importorskip("eccodes")
    given = reanalysis().isel(time=0)
    grid = {"Ni": 24, "Nj": 13, "iDirectionIncrementInDegrees": 15, "jDirectionIncrementInDegrees": 15}
    for which, longitude, latitude in (("First", -180, 90), ("Last", 165, -90)):
        grid |= {f"longitudeOf{which}GridPointInDegrees": longitude, f"latitudeOf{which}GridPointInDegrees": latitude}
    with open("given.grib", "wb") as file:
        for name in "uzv":
            for level in given.level.values.tolist():
                message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib1")
                eccodes.codes_set_key_vals(message, grid | {"shortName": name, "level": level, "bitsPerValue": 24})
                eccodes.codes_set_values(message, given[name].sel(level=level).values.ravel())
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)
    glsg_mpi.balance_file("given.grib", "split.h5", **OPTIONS)
    stored = load("split.h5").sel(isobaricInhPa=given.level.values)
    np.testing.assert_allclose(stored.imbalance_u, all_maps.imbalance_u[0], rtol=0, atol=1e-4)


def test_layers_of_different_depths_each_get_their_own_modes(caplog):
    layers = [ONE_MAP, ONE_MAP.assign(h=ONE_MAP.h.copy(data=ONE_MAP.h - 3000))]
    parts = glsg_mpi.balance_dataset(xr.concat(layers, "case"), geometry="sphere")
    np.testing.assert_allclose(parts.mean_depth, [5000, 2000])
    assert_same(parts.isel(case=1), glsg_mpi.balance_dataset(layers[1], geometry="sphere"))
    assert not any("as if it were alone" in message for message in messages(caplog))
    glsg_mpi.balance_dataset(xr.concat(layers, "layer"), geometry="sphere")
    assert sum("as if it were alone" in message for message in messages(caplog)) == 1


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_same_on_several_ranks(all_maps, ranks):
    given = reanalysis()
    given.to_netcdf("given.nc")
    assert_ok(glsg("balance", "given.nc", *SPHERE, "-o", "split.h5", ranks=ranks, shared=True))
    assert_same(load("split.h5"), all_maps, atol=1e-6)

    given.z[1, 2, -1, 3] = np.nan  # which the last rank alone sees
    given.to_netcdf("holed.nc")
    done = glsg("balance", "holed.nc", *SPHERE, "-o", "holed.h5", ranks=ranks, shared=True)
    assert done.returncode == 1 and "NaN: record 1, level 200 hPa" in done.stderr
    assert_same(load("holed.h5").isel(time=0), all_maps.isel(time=0), atol=1e-6)

    # Here a rank has no row of the winds but that on a pole.
    coarse = sphere.dataset(np.arange(0, 360, 45.0), np.linspace(-90, 90, 5))
    coarse.to_netcdf("coarse.nc")
    code = """
        import glsg_mpi, xarray as xr
        parts = glsg_mpi.balance_dataset(xr.load_dataset("coarse.nc"), geometry="sphere", n="T5")
        expected = xr.load_dataset("expected.nc")
        xr.testing.assert_allclose(parts[list(expected)], expected, rtol=1e-9, atol=1e-6)
    """
    glsg_mpi.balance_dataset(coarse, geometry="sphere", n="T5").drop_vars(TIMINGS).to_netcdf("expected.nc")
    assert_ok(script(code, ranks=ranks, shared=True))


def test_a_failure_on_one_level_leaves_the_others(all_maps):
    given = reanalysis().isel(time=0)
    given["u"][1] *= 60
    given["z"][2] *= 300
    given.to_netcdf("given.nc")
    done = glsg_here("balance", "given.nc", *SPHERE, "-o", "split.h5")
    assert done.returncode == 1 and "2 of 3 maps" in done.stderr
    assert "At level 500 hPa: delta-gamma balance did not converge" in done.stdout and "Try a lower" in done.stdout
    assert "At level 200 hPa: the layer is too shallow" in done.stdout
    stored = load("split.h5")
    assert stored.status == "failed"
    assert_same(stored.isel(level=0), all_maps.isel(time=0, level=0))
    failed = stored.isel(level=[1, 2])
    assert all(failed[name].isnull().all() for name in ("balanced_h", "imbalance_v", "uncertainty_u", "imbalance"))
    assert all(failed[name].notnull().all() for name in ("unresolved_h", "stream_function", "energy_kelvin"))

    assert_refused(glsg_here("balance", "given.nc", *SPHERE, "--select", "level=1", "-o", "a.h5"), "converge", status=1)
    assert_refused(glsg_here("balance", "given.nc", *SPHERE, "--select", "level=2", "-o", "a.h5"), "greater --depth")


RUNS = {
    "SI units, over a mountain": {"initial": "williamson-5", "t_end": "6h"},
    "model units, under a floor": {"geometry": "sphere", "k0": 2, "t_end": 0.2, "coriolis": "floor:1"},
}


@pytest.mark.parametrize("case", RUNS)
def test_a_run_of_ours_needs_no_parameter(case):
    """It has its own truncation and terrain, so the answer is that for the run's own flow."""
    glsg_mpi.run("run.h5", model="sw", n="T21", outputs=1, rebalance="delta-gamma", **RUNS[case])
    assert_ok(glsg_here("balance", "run.h5", "-o", "split.h5"))
    run, parts = glsg_mpi.open_results("run.h5"), glsg_mpi.open_results("split.h5")
    expected = glsg_mpi.balance(glsg_mpi.make_model("sw", initial="run.h5").flow()).flow
    assert parts.truncation == 21 and parts.balanced_h.units == "1" and parts.balanced_h.dims == run.sw_h.dims
    for name in "huv":
        np.testing.assert_allclose(parts[f"balanced_{name}"][-1], expected.array(name), rtol=0, atol=1e-11)
        np.testing.assert_allclose(
            parts[f"balanced_{name}"] + parts[f"imbalance_{name}"], run[f"sw_{name}"], atol=1e-11
        )
    np.testing.assert_allclose(parts.imbalance, run.imbalance, rtol=0, atol=1e-7)
    assert ("kelvin_h" in parts) == ("coriolis" not in parts)
    assert_same(glsg_mpi.balance_dataset(run), parts, atol=1e-11)

    # The balanced flow is its own balanced part.
    assert max(split.imbalance for split in glsg_mpi.balance_file("split.h5", "again.h5")) < 1e-6
    if "initial" in RUNS[case]:
        in_si = glsg_mpi.balance_dataset(glsg_mpi.open_results("run.h5", physical="all"))
        converted = glsg_mpi.open_results("split.h5", physical="all")
        assert_same(converted, in_si, atol=1e-5)
        assert {name: converted[name].units for name in in_si} == {name: in_si[name].units for name in in_si}


def test_a_split_of_a_level_remembers_its_depth(all_maps):
    again = glsg_mpi.balance_dataset(all_maps.isel(time=0))
    assert again.depth == 1e4 and again.imbalance.max() < 1e-6


def test_a_damaged_file_is_refused():
    ONE_MAP.to_netcdf("given.nc")
    glsg_mpi.balance_file("given.nc", "split.h5", geometry="sphere")
    damages = {
        "lacks 'unresolved_u'": lambda data: data.drop_vars("unresolved_u"),
        "lacks 'lat'": lambda data: data.drop_vars("lat"),
        "needs a newer glsg-mpi": lambda data: data.assign_attrs(format_version=99),
        "its status is": lambda data: data.assign_attrs(status=3),
    }
    glsg_mpi.open_results("split.h5").to_netcdf("copy.h5")
    assert glsg_mpi.open_results("copy.h5").truncation == 10
    for number, (cause, damage) in enumerate(damages.items()):
        damage(load("split.h5")).to_netcdf(f"{number}.h5")
        with pytest.raises(glsg_mpi.InputError, match=cause):
            glsg_mpi.open_results(f"{number}.h5")


@pytest.mark.parametrize(
    ("change", "flags", "cause"),
    [
        (None, ["--f", "1e-4"], "f has no meaning on the sphere"),
        (None, ["--beta", "1e-11"], "beta has no meaning"),
        (None, ["--region", "0,90,20,60"], "needs the whole globe"),
        (None, ["--edges", "open"], "edges has no meaning"),
        (None, ["--aspect", "1"], "no box"),
        (None, ["--length", "1000km"], "no box"),
        (None, ["--keep", "h"], "at the equator f vanishes"),
        (None, ["--method", "glsg"], "floor"),
        (None, ["--omega", "0"], "does not turn"),
        (None, ["--n", "T683"], "up to T682"),
        (None, ["--method", "optimal", "--slow-ramp", "1"], "give eps too"),
        (None, ["--select", "plev=0"], "no dimension 'plev'"),
        (lambda data: data[["z"]], [], "no velocities"),
        (lambda data: data[["u", "v"]], [], "--keep vorticity"),
        (lambda data: data.isel(lat=slice(0, 8)), [], "do not cover the whole globe"),
        (lambda data: data.assign(z=data.z.isel(level=0, drop=True)), [], "not on the same levels"),
        (lambda data: data.assign(u=data.u[:, ::-1].rename(level="lev")), [], "lev 200 hPa to lev 850 hPa"),
        (lambda data: data.rename(level="imbalance"), [], "whose name the answer needs"),
    ],
)
def test_what_is_refused(change, flags, cause):
    (change or xr.Dataset.copy)(reanalysis(times=1)).to_netcdf("given.nc")
    assert_refused(glsg_here("balance", "given.nc", *SPHERE, *flags, "-o", "split.h5"), cause)
    assert not Path("split.h5").exists()


def test_a_depth_is_needed_and_so_is_one_level():
    given = reanalysis(times=1)
    with pytest.raises(glsg_mpi.InputError, match=r"pressure level.*--depth"):
        glsg_mpi.balance_dataset(given, geometry="sphere")
    with pytest.raises(glsg_mpi.InputError, match=r"winds alone.*--depth"):
        glsg_mpi.balance_dataset(given[["u", "v"]], geometry="sphere", keep="vorticity")
    given.z.sel(level=500).to_netcdf("z.nc")
    given[["u", "v"]].sel(level=200).to_netcdf("winds.nc")
    assert_refused(glsg_here("balance", "z.nc", "winds.nc", *SPHERE, "-o", "split.h5"), "another level")


@pytest.mark.parametrize("parameter", [{"radius": "3000km"}, {"omega": 1e-4}, {"n": "T10"}, {"n": 32}])
def test_the_spheres_parameters_are_refused_elsewhere(parameter):
    with pytest.raises(glsg_mpi.InputError, match="is for the sphere"):
        glsg_mpi.balance_dataset(ONE_MAP, **parameter)


def test_a_file_of_ours_keeps_its_geometry():
    glsg_mpi.run("plane.h5", **TINY)
    assert_refused(glsg_here("balance", "plane.h5", "--geometry", "sphere", "-o", "a.h5"), "not on the whole sphere")
    flow = glsg_mpi.make_model("sw", initial="williamson-2", n="T10").flow().to_dataset()
    assert glsg_mpi.balance_dataset(flow).truncation == 10
    with pytest.raises(glsg_mpi.InputError, match="is on the sphere"):
        glsg_mpi.balance_dataset(flow, geometry="plane")


def test_windows_tell_of_the_whole_sphere(caplog):
    def times_told(data, **parameters):
        caplog.clear()
        glsg_mpi.balance_dataset(data, method="geostrophic", **parameters)
        return sum("--geometry sphere" in message for message in messages(caplog))

    at_rest = sphere.dataset(
        np.arange(0, 360, 10.0), np.arange(-87.5, 90, 5), lambda lon, _: (2 + 0 * lon, *[0 * lon] * 2)
    )
    given = at_rest.expand_dims(time=2)
    assert times_told(given) == 1
    assert times_told(given, region="0,180,10,80") == 0
    assert times_told(given.isel(lat=slice(18, None))) == 0
    assert times_told(given.where((given.lon > 30) | (given.lat < 50))) == 0
    with pytest.raises(glsg_mpi.InputError, match="--geometry sphere splits them all"):
        glsg_mpi.balance_dataset(reanalysis())


@pytest.mark.parametrize(
    ("names", "of_the_height", "of_the_winds"),
    [
        (("hgt", "uwnd", "vwnd"), {"long_name": "mean Daily Geopotential height", "units": "m"}, {}),
        (("HGT_GDS0_ISBL", "UGRD_GDS0_ISBL", "VGRD_GDS0_ISBL"), {"units": "gpm"}, {}),
        (("H", "U", "V"), {"standard_name": "edge_heights", "units": "m"}, {"long_name": "wind"}),
    ],
)
def test_the_names_of_other_reanalyses(all_maps, names, of_the_height, of_the_winds):
    given = reanalysis()
    height = (given.z / sphere.GRAVITY).drop_attrs(deep=False).assign_attrs(of_the_height)
    winds = (given[name].assign_attrs(of_the_winds) for name in "uv")
    parts = glsg_mpi.balance_dataset(xr.Dataset(dict(zip(names, (height, *winds), strict=True))), **OPTIONS)
    np.testing.assert_allclose(parts.balanced_h, all_maps.balanced_h, atol=1e-6)


def test_a_geopotential_with_no_units_is_asked_for_them():
    given = reanalysis()
    del given.z.attrs["units"]
    with pytest.raises(glsg_mpi.InputError, match="geopotential with no units"):
        glsg_mpi.balance_dataset(given, **OPTIONS)


def test_calm_winds_that_are_rounded_to_zero_are_no_land():
    given = reanalysis()
    given.v[0, 0, 4, 3:6] = 0
    assert np.isfinite(glsg_mpi.balance_dataset(given, **OPTIONS).imbalance).all()
    sea = ONE_MAP.assign(v=given.v[0, 0].drop_vars(["time", "level"]))
    with pytest.raises(glsg_mpi.InputError, match="like land"):
        glsg_mpi.balance_dataset(sea, geometry="sphere")


def balanced_air():
    """A level whose winds belong to its height."""
    parts = glsg_mpi.balance_dataset(reanalysis().isel(time=0, level=2), **OPTIONS)
    z = (sphere.GRAVITY * parts.balanced_h).assign_attrs(units="m2 s-2", standard_name="geopotential")
    return xr.Dataset({"z": z, "u": parts.balanced_u, "v": parts.balanced_v})


@pytest.mark.parametrize(
    ("spoil", "options", "warning"),
    [
        (lambda air: air, {}, None),
        (lambda air: air.assign(z=air.z.copy(data=air.z / sphere.GRAVITY)), {}, "times the size"),
        (lambda air: air, {"u_var": "v", "v_var": "u"}, "are not exchanged"),
        (
            lambda air: air,
            {"method": "geostrophic,delta-gamma", "max_iterations": 1},
            "answer is NaN, since delta-gamma",
        ),
    ],
)
def test_a_split_that_means_nothing_is_not_silent(caplog, spoil, options, warning):
    given = spoil(balanced_air())
    caplog.clear()
    glsg_mpi.balance_dataset(given, **OPTIONS, **options)
    warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert any(warning in each for each in warnings) if warning else not warnings


def test_a_truncation_past_the_data_is_named(caplog):
    glsg_mpi.balance_dataset(ONE_MAP, geometry="sphere")
    assert not any("points resolve" in message for message in messages(caplog))
    glsg_mpi.balance_dataset(ONE_MAP, geometry="sphere", n="T15")
    assert any("points resolve T10" in message for message in messages(caplog))


@pytest.mark.renders
def test_a_level_under_the_ground_fails_alone(all_maps):
    given = reanalysis()
    given.u[:, 0, 4, 5] = np.nan
    given.to_netcdf("holed.nc")
    assert glsg_here("balance", "holed.nc", *SPHERE, "-o", "split.h5").returncode == 1
    parts = load("split.h5")
    assert all(parts[name].isel(level=0).isnull().all() for name in parts) and "under the ground" in parts.failure
    assert_same(parts.isel(level=[1, 2]), all_maps.isel(level=[1, 2]))
    assert "2 failed" in glsg_mpi.report("split.h5", "report").read_text("utf-8")

    # With nothing else to keep, or in a layer that is no level, holes are the input's fault.
    assert_refused(glsg_here("balance", "holed.nc", *SPHERE, "--select", "level=0", "-o", "a.h5"), "missing values")
    sea = ONE_MAP.expand_dims(time=2).copy(deep=True)
    sea.h[1, 4, 5] = np.nan
    with pytest.raises(glsg_mpi.InputError, match="That is at record 1"):
        glsg_mpi.balance_dataset(sea, geometry="sphere")


@pytest.mark.parametrize("geometry", ["sphere", "plane"])
def test_a_ground_in_memory_is_as_good_as_its_file(geometry):
    given, options = ONE_MAP, {"geometry": geometry}
    if geometry == "plane":
        metres = {"x": 1e4 * np.arange(24), "y": 1e4 * np.arange(24)}
        h, u, v = unbalanced_arrays()
        given = xr.Dataset({"h": (("y", "x"), 100 * h), "u": (("y", "x"), u), "v": (("y", "x"), v)}, metres)
        options |= {"f": 1e-4, "g": 1}
    ground = (0.1 * (given.h - given.h.mean())).assign_attrs(units="m").rename("b")
    ground.to_netcdf("ground.nc")
    from_file, in_memory = (glsg_mpi.balance_dataset(given, topography=b, **options) for b in ("ground.nc", ground))
    assert abs(in_memory.balanced_u - from_file.balanced_u).max() < 1e-10
    assert abs(in_memory.balanced_u - glsg_mpi.balance_dataset(given, **options).balanced_u).max() > 1e-4
    with pytest.raises(glsg_mpi.InputError, match="unclear how a bare array lies"):
        glsg_mpi.balance_dataset(given.transpose(), topography=ground.values, **options)
