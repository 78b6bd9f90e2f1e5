"""What counts as missing, by the rules of netCDF and CF, and what must not."""

import netCDF4
import numpy as np
import pytest
from sea import assert_right, collocated, saved, split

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
