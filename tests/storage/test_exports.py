"""Every Dataset that we return can be saved, and every file that we write is labelled as CF asks."""

import cf_xarray  # noqa: F401
import charts
import netCDF4
import numpy as np
import pytest
import sea
import xarray as xr
from helpers import TINY

import glsg_mpi

pytestmark = pytest.mark.filterwarnings("ignore")

BRIEF = {"t_end": 0.1, "outputs": 1, "reproducible": True}
EVERYTHING = {"probes": 2, "rebalance": "geostrophic", "tracers": "blob", "topography": "ridge:0.02:1", "budgets": True}
DATED = {"units": "days since 2000-01-01"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds one of each kind of file, and the inputs box.nc and map.nc."""
    folder = tmp_path_factory.mktemp("exports")
    sea.series([0.0, 1.0], 1, **DATED).to_netcdf(folder / "box.nc")
    chart = charts.on_sphere(np.arange(-3, 3, 0.25), np.arange(30, 36, 0.25), charts.eddies)
    chart["adt"][:4, :4] = np.nan
    chart.expand_dims(time=[0.0]).assign_coords(time=("time", [0.0], DATED)).to_netcdf(folder / "map.nc")

    physical = {"initial": folder / "box.nc", **sea.PHYSICS, **BRIEF}
    glsg_mpi.run(folder / "run.h5", monitor_every=1, **physical, **EVERYTHING)
    glsg_mpi.sweep(folder / "sweep", eps=[0.1, 0.2], model="sw", **physical)
    cases = [{"scheme": "slow"}, {"budgets": True, "n": "16x18"}, {"reproducible": False}]
    glsg_mpi.sweep(folder / "cases", cases=cases, **{**TINY, **BRIEF})
    two_methods = {"method": "geostrophic,delta-gamma", "time_index": "all"}
    glsg_mpi.balance_file(folder / "box.nc", folder / "box.h5", **sea.PHYSICS, **two_methods)
    glsg_mpi.balance_file(folder / "run.h5", folder / "of_run.h5", **two_methods)
    glsg_mpi.balance_file(folder / "map.nc", folder / "sphere.h5", time_index="all", **charts.SEA_LEVEL)
    return folder


def assert_survives(data):
    assert data.Conventions == "CF-1.11" and data.title and data.history
    data.to_netcdf("first.nc", engine="netcdf4")
    data.to_netcdf("second.nc", engine="h5netcdf")
    data.to_zarr("third.zarr")
    for name, engine in {"first.nc": "netcdf4", "second.nc": "h5netcdf", "third.zarr": "zarr"}.items():
        again = xr.load_dataset(name, engine=engine)
        assert again.attrs.keys() == data.attrs.keys()
        for variable in data.variables:
            saved, original = (dataset.variables[variable].to_base_variable() for dataset in (again, data))
            xr.testing.assert_equal(saved, original.compute())
    with xr.open_dataset("first.nc", decode_cf=False) as raw:
        assert not [dim for dim in raw.dims if "_FillValue" in raw[dim].attrs]


@pytest.mark.parametrize(
    ("name", "physical"),
    [
        *[(name, False) for name in ("run.h5", "sweep", "cases", "box.h5", "sphere.h5")],
        *[(name, "all") for name in ("run.h5", "sweep", "sphere.h5")],
        ("run.h5", True),
    ],
)
def test_what_open_results_gives_can_be_saved(folder, name, physical):
    with glsg_mpi.open_results(folder / name, physical=physical) as data:
        assert_survives(data)


@pytest.mark.parametrize(
    ("name", "options"), [("box.nc", {**sea.PHYSICS, "method": "geostrophic,nnmd-1"}), ("map.nc", charts.SEA_LEVEL)]
)
def test_what_balance_dataset_gives_can_be_saved(folder, name, options):
    with xr.open_dataset(folder / name) as given:
        assert_survives(glsg_mpi.balance_dataset(given, **options))
        assert np.isnan(given["x" if "x" in given.dims else "lon"].encoding["_FillValue"])  # the input is untouched


# Labels


@pytest.mark.parametrize("name", ["run.h5", "box.h5", "sphere.h5"])
def test_each_float_that_may_be_missing_declares_it_and_no_axis_does(folder, name):
    with netCDF4.Dataset(folder / name) as file:
        for variable in file.variables.values():
            may_be_missing = variable.dtype == float and variable.name not in file.dimensions
            assert ("_FillValue" in variable.ncattrs()) == may_be_missing, variable.name
            assert not may_be_missing or np.isnan(variable.getncattr("_FillValue"))


def test_netcdf_masks_the_land(folder):
    with netCDF4.Dataset(folder / "sphere.h5") as file:
        assert file["balanced_u"][0].mask.sum() == 16


def test_cf_xarray_finds_one_longitude_one_latitude_and_the_time(folder):
    with glsg_mpi.open_results(folder / "sphere.h5") as data, xr.open_dataset(folder / "map.nc") as given:
        for found in (data, data.balanced_u):
            np.testing.assert_array_equal(found.cf["longitude"], given.lon)
            np.testing.assert_array_equal(found.cf["latitude"], given.lat)
            np.testing.assert_array_equal(found.cf["time"], given.time)


@pytest.mark.parametrize("name", ["box.h5", "of_run.h5"])
def test_the_wall_time_is_in_seconds(folder, name):
    with glsg_mpi.open_results(folder / name) as data:
        assert data.seconds.units == "s" and data.seconds.dtype == float
