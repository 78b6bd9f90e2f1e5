"""Files that are right by CF, netCDF, HDF5 or xarray, in ways that are easy to overlook."""

import h5py
import netCDF4
import numpy as np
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


# Times


def test_a_scalar_time_of_any_name_places_its_file():
    data = sea.series(DAYS, 1).rename(time="valid_time")
    names = [saved(data.isel(valid_time=day), f"day{day}.nc") for day in range(3)]
    assert_right(split(names, time="2020-01-02"))

    height = saved(data[["eta"]].isel(valid_time=0), "height.nc")
    velocity = saved(data[["u", "v"]].isel(valid_time=1), "velocity.nc")
    with pytest.raises(InputError, match="gap"):
        split([height, velocity])


def test_the_two_gregorian_calendars_agree_on_modern_dates():
    data = sea.series(DAYS, 1)
    saved(data[["eta"]], "height.nc", encoding={"time": {"units": "hours since 2019-06-01", "calendar": "gregorian"}})
    saved(data[["u", "v"]], "velocity.nc")
    assert_right(split(["height.nc", "velocity.nc"], time="2020-01-02"))


@pytest.mark.parametrize(("start_count", "choice"), [(1, {"time_index": 1}), (2, {"select": "lead_time=1"})])
def test_a_forecast_with_a_start_and_a_lead_time(start_count, choice):
    data = sea.series([0, 6, 12], 1).rename(time="lead_time").expand_dims(time=DAYS[:start_count])
    assert_right(split(saved(data), **choice))


def test_the_bounds_of_the_times_are_no_field():
    data = sea.series([0.5, 1.5, 2.5], 2, bounds="time_bnds")
    data["H"] = (data.eta + sea.DEPTH).assign_attrs(units="m")
    data["time_bnds"] = (("time", "ends"), [[0.0, 1], [1, 2], [2, 3]])
    assert_right(split(saved(data.drop_vars("eta"))))


# Texts and links


@pytest.mark.parametrize("form", ["characters", "zarr strings", "auxiliary"])
def test_the_labels_of_a_vector_in_each_form_that_texts_take(form):
    data = collocated()
    data = xr.Dataset({"eta": data.eta, "velocity": xr.concat([data.v, data.u], "component")})
    if form == "characters":
        name = saved(data.assign_coords(component=["v", "u"]), format="NETCDF4_CLASSIC")
    elif form == "auxiliary":
        name = saved(data.assign_coords(name=("component", ["v", "u"])))
    else:
        name = "in.zarr"
        data.assign_coords(component=np.array(["v", "u"], object)).to_zarr(name)
    assert_right(split(name))


def test_ragged_and_unwritten_variables_beside_the_flow():
    saved(collocated(), engine="netcdf4")
    with netCDF4.Dataset("in.nc", "a") as file:
        file.createVariable("ragged", file.createVLType("i4", "list"), ("y",))
        file.createDimension("entry", None)
        file.createVariable("log", str, ("entry",))
        file.createVariable("size", "f8", ("entry",))[:3] = 1
    assert_right(split("in.nc"))


def test_velocities_behind_links_to_another_file():
    data = collocated()
    with h5py.File("velocity.h5", "w") as file:
        file.update({name: data[name].values for name in "uv"})
    with h5py.File("in.h5", "w") as file:
        file.update({name: data[name].values for name in ("eta", "x", "y")})
        file.update({name: h5py.ExternalLink("velocity.h5", name) for name in "uv"})
        file["lost"] = h5py.ExternalLink("nowhere.h5", "lost")
    assert_right(split("in.h5"))
