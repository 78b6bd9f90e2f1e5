"""What counts as missing, by the rules of netCDF and CF, and what must not."""

import dataclasses

import netCDF4
import numpy as np
import pytest
import sea
import xarray as xr
from sea import assert_right, collocated, saved, split

import glsg_mpi
from glsg_mpi.intake.containers.variable import constant

pytestmark = pytest.mark.filterwarnings("ignore")


def read(stored, dtype, **attrs):
    return constant("a", "file", np.array(stored, dtype), ("i",), attrs).read().tolist()


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "u2"])
@pytest.mark.parametrize("key", ["_FillValue", "missing_value"])
@pytest.mark.parametrize("fill", [np.float32(1e20), -1e34, 0.5, np.nan, 2**32, 2**32 + 1, "none"])
def test_a_fill_that_the_stored_type_cannot_hold_matches_nothing(dtype, key, fill):
    assert read([0, 1, 2], dtype, scale_factor=0.5, add_offset=10, **{key: fill}) == [10, 10.5, 11]


@pytest.mark.parametrize(
    ("stored", "dtype", "attrs"),
    [
        (-999, "i2", {"missing_value": -999.0}),
        (-999, "i2", {"missing_value": "-999"}),
        (-999, "i2", {"missing_value": [-888, -999], "_FillValue": np.int16(-777)}),
        (-999.9, "f4", {"missing_value": -999.9}),
        (-1, "i1", {"_Unsigned": "true", "_FillValue": 255}),
        (-1, "i1", {"_Unsigned": "true", "_FillValue": np.int8(-1)}),
        (-2, "i2", {"valid_range": np.array([0, 70000])}),
        (-2, "i1", {"_Unsigned": "true", "valid_range": np.array([0, -6], "i1")}),
    ],
)
def test_a_fill_that_it_can_hold_matches_just_that(stored, dtype, attrs):
    np.testing.assert_array_equal(read([0, stored, 1], dtype, **attrs), [0, np.nan, 1])


@pytest.mark.parametrize(
    ("stored", "dtype", "says", "meant"),
    [(-2, "i1", "true", 254), (-2, ">i2", "True", 65534), (254, "u1", "false", -2)],
)
def test_integers_have_the_sign_that_the_file_means(stored, dtype, says, meant):
    assert read([stored], dtype, _Unsigned=says, scale_factor=0.5) == [meant / 2]


@pytest.mark.parametrize("dtype", ["i2", "i4", "i8", "u2", "u4", "u8"])
def test_integers_that_netcdf_never_wrote_are_missing(dtype):
    variable = constant("a", "file", np.array([1, netCDF4.default_fillvals[dtype]], dtype), ("i",))
    np.testing.assert_array_equal(dataclasses.replace(variable, netcdf=True).read(), [1, np.nan])


def test_a_valid_range_from_zero_to_zero_is_none():
    assert read([-1, 0, 1], "f4", valid_min=0.0, valid_max=0.0) == [-1, 0, 1]


def test_a_tiny_fill_is_not_taken_for_zero():
    assert read([0, 1], "f4", missing_value=1e-60) == [0, 1]


def test_stored_zeros_beside_a_float_missing_value_stay_sea():
    data = collocated()
    level = float(data.eta[3, 3])
    counts = ((data.eta - level) / 1e-3).round().astype("i2")
    saved(data.assign(eta=counts.assign_attrs(units="m", scale_factor=1e-3, add_offset=level)))
    with netCDF4.Dataset("in.nc", "a") as file:
        file["eta"].setncattr("missing_value", np.float32(1e20))
    assert_right(split("in.nc"), accuracy=1e-4)


@pytest.mark.parametrize("stale", [{"valid_min": 0.0, "valid_max": 1.0}, {"valid_range": [0.0, 1.0]}])
@pytest.mark.parametrize("in_memory", [False, True])
def test_a_stale_valid_range_leaves_the_coordinates_whole(stale, in_memory):
    data = sea.series([10.0, 20.0, 30.0], 1, units="hours")
    for name in ("time", "x", "y"):
        data[name].attrs.update(stale)
    result = glsg_mpi.balance_dataset(data, time=20, **sea.PHYSICS) if in_memory else split(saved(data), time=20)
    assert_right(result)
    np.testing.assert_array_equal(result.x, data.x)
    if not in_memory:
        split("in.nc", time_index="all")
        stored = xr.load_dataset("out.h5", engine="h5netcdf", decode_timedelta=False)
        np.testing.assert_array_equal(stored.time, [10, 20, 30])


def test_a_coordinate_may_have_its_fill_among_its_values():
    data = sea.series([0.0, 1.0, 2.0], 0, collocated(first=(-0.5, -0.5)))
    saved(data, encoding={name: {"_FillValue": 0.0} for name in ("time", "x", "y")})
    result = split("in.nc", time_index="all")
    np.testing.assert_array_equal(result.time, [0, 1, 2])
    np.testing.assert_array_equal(result.x, data.x)


def test_a_time_that_was_never_written_stays_missing():
    time = constant("time", "file", np.array([0.0, 1.0, -999.0]), ("time",), {"_FillValue": -999.0})
    np.testing.assert_array_equal(time.read_coordinates(), [0, 1, np.nan])


def test_the_range_of_packed_numbers_is_not_applied_to_values_that_were_unpacked():
    data = collocated()
    data.eta.attrs["valid_range"] = np.array([0, 30000], "i2")
    assert_right(glsg_mpi.balance_dataset(data, **sea.PHYSICS))
    assert_right(split(saved(data)))
