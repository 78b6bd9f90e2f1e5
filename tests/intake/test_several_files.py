"""Variables, tiles and times in files of their own, and the choice of a record."""

import datetime
import itertools
import random
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import assert_ok, assert_refused, flags, glsg, glsg_here, load
from sea import NX, NY, PHYSICS, assert_right, collocated, saved, series, split, staggered

import glsg_mpi
from glsg_mpi import InputError


def tiles(data, xs=(0, 7, NX), ys=(0, 5, 11, NY), overlap=0):
    names = []
    for i, (x, y) in enumerate(itertools.product(itertools.pairwise(xs), itertools.pairwise(ys))):
        cut = {"x": slice(x[0], x[1] + overlap), "y": slice(y[0], y[1] + overlap)}
        cut |= {"xq": slice(x[0], x[1] + 1), "yq": slice(y[0], y[1] + 1)}  # neighbours share a face
        names.append(saved(data.isel(cut, missing_dims="ignore"), f"tile{7 * i % 10}.nc"))
    return names


@pytest.mark.parametrize("overlap", [0, 2])
@pytest.mark.parametrize("data", [collocated(), staggered(-0.5, 1), series([0, 9], 1, staggered(-0.5, 1))])
def test_tiles_in_any_order(data, overlap):
    names = tiles(data, overlap=overlap)
    random.Random(1).shuffle(names)
    result = split(names)
    assert_right(result)
    np.testing.assert_array_equal(result.x, data.x)


def test_a_file_for_each_variable_strip_and_time_on_three_ranks():
    dates = np.array(["2001-01-30", "2001-01-31", "2001-02-01"], "M8[ns]")
    data = series(dates, 1, staggered(0.5))
    for name, record, half in itertools.product(data, range(3), range(2)):
        rows = {data[name].dims[1]: slice(10 * half, 10 * half + 10)}
        # xarray counts each file's time from that file's own date.
        saved(data[name].isel(time=record).isel(rows), f"{2 - record}{name}{half}.nc")
    assert_ok(
        glsg("balance", *Path().glob("*.nc"), *flags(**PHYSICS, time_index="all"), "-o", "all.h5", ranks=3, shared=True)
    )
    assert_right(load("all.h5").sel(time="2001-01-31"))
    assert_right(split("*.nc", time="2001-01-31"))


def test_the_same_axis_names_with_other_coordinates_in_each_file():
    data = staggered(0.5)
    names = [saved(data.eta, "T.nc"), saved(data.u.rename(xq="x"), "U.nc"), saved(data.v.rename(yq="y"), "V.nc")]
    assert_right(split(names))


def test_a_run_starts_from_several_files():
    names = tiles(staggered(-0.5, 1))
    options = flags(**PHYSICS, t_end=0.01, outputs=1)
    assert_ok(glsg_here("run", "--initial", *names, *options, "-o", "a.h5"))
    assert_ok(glsg_here("run", "--initial", "tile*.nc", *options, "-o", "b.h5"))
    glsg_mpi.run("c.h5", initial=saved(collocated()), **PHYSICS, t_end=0.01, outputs=1)
    assert load("a.h5").initial_sha256 == load("b.h5").initial_sha256
    np.testing.assert_allclose(load("a.h5").sw_u, load("c.h5").sw_u, atol=1e-12)
    assert_refused(glsg_here("run", "--initial", *names, *options, "-o", names[2], "--overwrite"), "is an input")


def each_time(times):
    data = series(times, 0, units="s")
    return [saved(data.isel(time=[i]), f"{i}.nc") for i in range(len(times))]


def changed_tile():
    names = tiles(collocated(), overlap=1)
    return [*names[1:], saved(load(names[0]).map(lambda a: 1.01 * a, keep_attrs=True), "changed.nc")]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: tiles(collocated())[1:], "gap"),
        (lambda: tiles(collocated(), xs=(0, NX))[::2], "gap"),
        (lambda: tiles(collocated(), xs=(0, NX))[:2], "not periodic"),
        (lambda: [saved(collocated(), "a.nc"), saved(collocated().u, "b.nc")], "clash"),
        (changed_tile, "clash"),
        (lambda: tiles(collocated().drop_vars(["x", "y"])), "no coordinates"),
        (lambda: each_time([0.0, 60, 120, 240]), "gap in time"),
        (lambda: [saved(series([0, 1], 1), "a.nc"), saved(series([1, 2], 1), "b.nc")], "clash"),
        (lambda: [saved(series([0], 0).drop_vars("v"), "a.nc"), saved(series([1], 0).v, "b.nc")], "gap"),
        (lambda: [saved(collocated().drop_vars("v"), "a.nc")], "add its file"),
    ],
)
def test_a_gap_or_a_clash_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        split(make())


def test_stretches_of_time_that_overlap_and_agree():
    data = series([0, 1, 2], 1)
    result = split([saved(data.isel(time=[1, 2]), "a.nc"), saved(data.isel(time=[0, 1]), "b.nc")], time_index="all")
    assert result.time.values.tolist() == [0, 1, 2]
    assert_right(result.isel(time=1))


@pytest.mark.parametrize("select", ["Layer=1,member=0", ["member = 0", "layer=1"], {"Layer": 1, "member": 0}])
def test_select(select):
    layers = series([0, 1, 2], 1).rename(time="Layer")
    saved(xr.concat([layers, layers.isel(Layer=[0, 0, 0]).assign_coords(Layer=layers.Layer)], "member"))
    assert_right(split("in.nc", select=select))


def test_select_as_flags_and_in_a_config_and_its_refusals():
    saved(series([0, 1], 1).rename(time="Layer").expand_dims(["time", "member"]))
    line = ["balance", "in.nc", *flags(**PHYSICS), "-o", "out.h5"]
    for words, cause in [
        ([], "--select Layer=0"),
        (["--select", "Layer=2"], "0 to 1"),
        (["--select", "Layer=1", "--select", "membr=0"], "Did you mean member"),
        (["--select", "x=1"], "x, y or time"),
        (["--select", "Layer"], "as in Layer=1"),
    ]:
        assert_refused(glsg_here(*line, *words), cause)
    assert_ok(glsg_here(*line, "--select", "Layer=1", "--select", "member=0"))
    assert_right(load("out.h5"))
    Path("a.toml").write_text('initial = ["in.nc"]\nselect = {Layer = 1}\nt_end = 0.01\noutputs = 1')
    glsg_mpi.run("run.h5", "a.toml", **PHYSICS)
    assert glsg_mpi.resume("run.h5", t_end=0.02).status == "complete" and load("run.h5").select == "Layer=1"


@pytest.mark.parametrize(
    ("calendar", "time"),
    [
        ("360_day", "2004-02-30T06:00"),
        ("noleap", "2004-03-01 06:00:00"),
        ("standard", "2004-2-29t6"),
        ("standard", datetime.datetime(2004, 2, 29, 6)),
        ("standard", np.datetime64("2004-02-29T06:00")),
        ("standard", 59.25),
    ],
)
def test_time_by_date(calendar, time):
    saved(series([59.0, 59.25, 59.5], 1, units="days since 2004-01-01", calendar=calendar))
    assert_right(split("in.nc", time=time))


@pytest.mark.parametrize(
    ("times", "units", "time", "cause"),
    [
        (1e9 + np.arange(3), "s", 1e9 + 4, "nearest is 1000000002"),
        ([0, 1e-13, 2e-13], "s", 1.4e-13, "no record"),
        ([1e9], "s", 1e9 + 60, "no record"),
        ([0.0, 5, 5], "s", 5, "--time-index"),
        ([0.0, 1, 2], "days since 2000-01-01", "2000-01-02T03:00", "nearest is 1 .2000-01-02"),
        ([0.0, 1, 2], "days since 2000-01-01", "2000-02-30", "calendar"),
        ([0.0, 1, 2], "s", "2000-01-01", "days since"),
        ([0.0, 1, 2], "days since 2000-01-01", "01/02/2000", "not a date such as"),
    ],
)
def test_a_time_that_is_not_one_record(times, units, time, cause):
    with pytest.raises(InputError, match=cause):
        split(saved(series(times, 0, units=units)), time=time)


def test_a_time_as_it_is_printed():
    assert_right(split(saved(series(np.pi * np.arange(3), 1)), time=3.14))


@pytest.mark.parametrize("how", ["not begun", "half", "zeros", "another file"])
def test_an_unfinished_last_record_is_passed_over(how, caplog):
    data = series([0.0, 1, 2], 1)
    names = [saved(data.isel(time=[0, 1]), engine="netcdf4", unlimited_dims="time")]
    with netCDF4.Dataset("in.nc", "a") as file:
        file["time"][2], file["eta"][2], file["u"][2] = 2, data.eta[2], data.u[2]
        if how != "not begun":
            file["v"][2, : NY // 2 if how == "half" else NY] = data.v[2, : NY // 2] if how == "half" else 0
    if how == "another file":
        names = [saved(data.drop_vars("v"), "a.nc"), saved(data.v[:2], "b.nc")]
    assert_right(split(names))
    assert "unfinished from record 2" in caplog.text
    assert len(split(names, time_index="all").time) == 2
    with pytest.raises(InputError, match="not written to its end"):
        split(names, time=2)


def test_a_surface_that_is_saved_more_often():
    data = series([0, 1, 2], 2)
    names = [saved(data.eta, "a.nc"), saved(data.drop_vars("eta").isel(time=[0, 2]), "b.nc")]
    assert_right(split(names))
    assert split(names, time_index="all").time.values.tolist() == [0, 2]
    with pytest.raises(InputError, match="not all of the variables"):
        split(names, time=1)


def test_nanoseconds_and_a_decoded_time_by_its_number():
    saved(series(np.arange(3) * 3_600_000_000_001, 1, units="nanoseconds since 2000-01-01"))
    assert_right(split("in.nc", time="2000-01-01T01:00"))
    saved(series([10.0, 20, 30], 1, units="days since 0001-01-01", calendar="noleap"))
    assert_right(glsg_mpi.balance_dataset(load("in.nc"), time=20, **PHYSICS))
