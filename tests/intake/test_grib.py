"""GRIB's scanning, grids, times, ensembles and levels. Each map must come back at its own places and its own time."""

import itertools
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray as xr
from globe import Vortex
from helpers import assert_ok, assert_refused, glsg_here

import glsg_mpi
from glsg_mpi.intake.containers.opening import open_container

eccodes = pytest.importorskip("eccodes")

NX, NY = 12, 9
STEP = 2e5  # metres, on a projection
FLAGS = ("iScansNegatively", "jScansPositively", "jPointsAreConsecutive", "alternativeRowScanning")
# By the type of grid, its projection on GRIB's sphere and the keys that say the same.
PROJECTIONS = {
    "lambert": (
        "+proj=lcc +lat_1=40 +lat_2=60 +lat_0=40",
        {"Latin1InDegrees": 40, "Latin2InDegrees": 60, "LoVInDegrees": 5, "DxInMetres": STEP, "DyInMetres": STEP},
    ),
    "polar_stereographic": (
        "+proj=stere +lat_0=90 +lat_ts=40",
        {"orientationOfTheGridInDegrees": 5, "DxInMetres": STEP, "DyInMetres": STEP},
    ),
    "mercator": ("+proj=merc +lat_ts=40", {"orientationOfTheGridInDegrees": 0, "DiInMetres": STEP, "DjInMetres": STEP}),
}


def height(lon, lat):
    return 5500 + Vortex(20, 50, 100, 700e3).height(lon, lat)


def grid_of(kind, north):
    """Its keys, and its longitudes and latitudes from the lower left."""
    if kind in PROJECTIONS:
        projection, keys = PROJECTIONS[kind]
        project = pyproj.Proj(f"{projection} +lon_0=5 +R=6371229")
        x, y = project(8, 42)
        places = project(*np.meshgrid(x + STEP * np.arange(NX), y + STEP * np.arange(NY)), inverse=True)
        return {"shapeOfTheEarth": 6, "LaDInDegrees": 40, **keys}, *places
    keys, lat = {"jDirectionIncrementInDegrees": 2}, north - 2.0 * np.arange(NY)[::-1]
    if kind == "regular_gg":
        keys, lat = {"N": 32}, np.degrees(np.arcsin(np.polynomial.legendre.leggauss(64)[0]))[45 : 45 + NY]
    return {"iDirectionIncrementInDegrees": 3, **keys}, *np.meshgrid(-3 + 3.0 * np.arange(NX), lat)


def write(path, *messages):
    """Each message is given by its keys, and perhaps by its `north`ern edge and the `strength` of its low."""
    with open(path, "wb") as file:
        for given in messages:
            keys = {"gridType": "regular_ll", "shortName": "gh", "level": 500, "dataDate": 20240101, "dataTime": 0}
            keys |= dict.fromkeys(FLAGS, 0) | {"bitsPerValue": 24} | given
            grid, lon, lat = grid_of(keys["gridType"], keys.pop("north", 58))
            westward, northward, by_columns, alternating = (keys[flag] for flag in FLAGS)
            lon, lat = (each[:: 1 if northward else -1, :: -1 if westward else 1] for each in (lon, lat))
            corners = {"First": (0, 0)} | ({} if "DxInMetres" in grid else {"Last": (-1, -1)})
            for which, corner in corners.items():
                grid[f"longitudeOf{which}GridPointInDegrees"] = lon[corner] % 360
                grid[f"latitudeOf{which}GridPointInDegrees"] = lat[corner]
            values = 5500 + keys.pop("strength", 1) * (height(lon, lat) - 5500)
            lines = values.T if by_columns else values
            if alternating:
                lines[1::2] = lines[1::2, ::-1]
            message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
            for key, value in {**keys, "Nx": NX, "Ny": NY, **grid}.items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, lines.flatten())
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    return path


def currents(*files, flags=()):
    paths = [write(f"{number}.grib", *messages) for number, messages in enumerate(files)]
    return glsg_here("currents", *paths, "-o", "out.nc", "--overwrite", *flags)


def strengths(flow):
    """Of each map, against the first. The geostrophic wind is linear in the height."""
    speeds = abs(flow.geostrophic_v).max(["latitude", "longitude"]).values.ravel()
    return speeds / speeds[0]


def answer(*files, flags=()):
    assert_ok(currents(*files, flags=[*flags, "--noise", "none"]))
    return xr.load_dataset("out.nc", decode_timedelta=False)


def hours(times):
    return ((times.values.ravel() - np.datetime64("2024-01-01")) / np.timedelta64(1, "h")).tolist()


@pytest.mark.parametrize("kind", ["regular_ll", "regular_gg", *PROJECTIONS])
def test_every_order_of_scanning_puts_each_value_at_its_place(kind):
    _, true_lon, true_lat = grid_of(kind, 58)
    for flags in itertools.product((0, 1), repeat=4):
        path = write(Path("in.grib"), {"gridType": kind, **dict(zip(FLAGS, flags, strict=True))})
        with ExitStack() as stack:
            variables = open_container(path, stack, verify=False).variables
            values, lon, lat = (variables[name].read() for name in ("gh", "longitude", "latitude"))
        lon, lat = np.meshgrid(lon, lat) if lon.ndim == 1 else (lon, lat)
        rows = slice(None, None, 1 if flags[1] else -1)
        np.testing.assert_allclose([(lon + 180) % 360 - 180, lat], [true_lon[rows], true_lat[rows]], atol=1e-4)
        np.testing.assert_allclose(values, height(lon, lat), rtol=0, atol=2e-3)


def at(step, **keys):
    """Its strength tells its step."""
    return {"step": step, "strength": 1 + step / 60, **keys}


@pytest.mark.parametrize(
    "files",
    [
        [[at(12)], [at(0)], [at(6)]],
        [[at(0), at(6)], [at(12)]],
        [[at(0), at(6), at(0, dataTime=1200, strength=1.2)]],
    ],
)
def test_a_map_has_the_time_for_which_it_holds(files):
    flow = answer(*files)
    assert hours(flow[flow.u.dims[0]]) == [0, 6, 12]
    np.testing.assert_allclose(strengths(flow), [1, 1.1, 1.2], rtol=1e-4)


def test_a_step_is_chosen_by_its_date_or_by_its_index():
    forecast = [at(0), at(6), at(12)]
    whole = answer(forecast)
    assert whole.step.values.tolist() == [0, 6, 12] and hours(whole.valid_time) == [0, 6, 12]
    for flags in (["--time", "2024-01-01T06:00"], ["--select", "step=1"]):
        xr.testing.assert_equal(answer(forecast, flags=flags).u, whole.u.isel(step=1))
    with xr.open_dataset("0.grib", engine="cfgrib", indexpath="", decode_timedelta=True) as data:
        in_memory = glsg_mpi.currents(data.gh.drop_encoding(), time="2024-01-01T06:00", noise="none")
    np.testing.assert_allclose(in_memory.u, whole.u.isel(step=1), atol=1e-6)


def test_forecasts_that_overlap_keep_their_starts_and_their_steps():
    flow = answer([at(0), at(6)], [at(0, dataTime=600), at(6, dataTime=600)])
    assert flow.u.dims[:2] == ("time", "step") and hours(flow.time) == [0, 6]


def test_forecasts_for_one_time_are_told_apart_by_their_starts():
    flow = answer([at(6, dataTime=600)], [at(12)])
    assert hours(flow[flow.u.dims[0]]) == [0, 6]
    np.testing.assert_allclose(strengths(flow), [1, 1.1 / 1.2], rtol=1e-4)


def member(number, **keys):
    kind = "pf" if number else "cf"
    return {
        "productDefinitionTemplateNumber": 1,
        "number": number,
        "dataType": kind,
        "strength": 1 + number / 10,
    } | keys


def test_the_control_is_a_member():
    for control in (member(0), {"dataType": "cf"}):
        np.testing.assert_allclose(strengths(answer([member(2), control, member(1)])), [1, 1.1, 1.2], rtol=1e-4)


def test_one_grid_may_be_described_in_two_ways_and_a_map_may_be_repeated():
    flow = answer([at(0, dataType="an"), at(6, iScansNegatively=1, shapeOfTheEarth=6), at(0)])
    np.testing.assert_allclose(strengths(flow), [1, 1.1], rtol=1e-4)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([[at(0), at(6, north=30)]], "different grids"),
        ([[at(0), at(0, strength=2)]], "different ones for one time, level and member"),
        ([[at(0), {"stepType": "avg", "stepRange": "0-6"}]], "stepType"),
        ([[at(0)], [at(6, level=850)]], "another isobaricInhPa"),
        ([[member(1)], [member(2, step=6)]], "another number"),
        ([[{"typeOfLevel": "hybrid", "level": 90}]], "left out: gh on hybrid"),
    ],
)
def test_refusals(files, cause):
    assert_refused(currents(*files), cause)


def test_spherical_harmonics_are_not_called_damage():
    message = eccodes.codes_grib_new_from_samples("sh_pl_grib2")
    eccodes.codes_set(message, "shortName", "z")
    Path("in.grib").write_bytes(eccodes.codes_get_message(message))
    eccodes.codes_release(message)
    assert_refused(glsg_here("currents", "in.grib", "-o", "out.nc"), "a grid of the type sh")


def test_levels_in_pascals_are_pressure_levels():
    assert answer([{"scaleFactorOfFirstFixedSurface": 0, "scaledValueOfFirstFixedSurface": 40}]).isobaricInPa == 40


def test_a_geopotential_on_another_kind_of_level_is_left_out_with_a_warning():
    done = currents([{"typeOfLevel": "hybrid", "level": 90}, {}])
    assert_ok(done)
    assert "1 map" in done.stdout and done.stderr.count("left out: gh on hybrid") == 1
    done = glsg_here("balance", "0.grib", "--depth", 8000, "--method", "geostrophic", "--edges", "open", "-o", "b.h5")
    assert done.stderr.count("left out: gh on hybrid") == 1


def test_another_planets_radius_is_noticed():
    mars = {
        "shapeOfTheEarth": 1,
        "scaleFactorOfRadiusOfSphericalEarth": 0,
        "scaledValueOfRadiusOfSphericalEarth": 3389500,
    }
    assert "radius = 3.3895e+06" in currents([mars]).stderr
    for shape_of_the_earth in (0, 1, 2, 3, 5, 6, 7):  # of which 1, 3 and 7 leave their sizes to be given
        assert "radius" not in currents([{"shapeOfTheEarth": shape_of_the_earth}]).stderr
