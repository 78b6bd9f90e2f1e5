"""Files that are right by CF, netCDF, HDF5 or xarray, in ways that are easy to overlook."""

import pandas as pd
import pint
import pytest
import sea
import xarray as xr
from sea import PHYSICS, assert_right, collocated, saved, split

import glsg_mpi
from glsg_mpi import InputError

pytestmark = pytest.mark.filterwarnings("ignore")

DAYS = pd.date_range("2020-01-01", periods=3)


# Units


def test_a_stated_f_and_g_are_read_in_their_own_units():
    data = collocated().assign(f=((), 3600 * sea.F, {"units": "h-1"}), g=((), 100 * sea.G, {"units": "cm s-2"}))
    assert_right(split(saved(data), f=None, g=None))


def test_a_constant_of_another_dimension_is_no_f():
    data = collocated().assign(f=((), 0.5, {"units": "kg"}), g=sea.G)
    with pytest.raises(InputError, match="f and g"):
        split(saved(data), f=None, g=None)


def test_arrays_of_pint_keep_their_units():
    data = collocated()
    quantity = pint.UnitRegistry().Quantity
    in_cm = {
        name: (field.dims, quantity(100 * field.values, "cm" if name == "eta" else "cm/s"))
        for name, field in data.items()
    }
    result = glsg_mpi.balance_dataset(xr.Dataset(in_cm, data.coords), **PHYSICS)
    assert result.balanced_h.units == "centimeter"
    assert_right(result / 100)
