import numpy as np
import pytest
import xarray as xr
from helpers import TINY, assert_ok, script, unbalanced_arrays
from sea import DEPTH, PHYSICS, F, G, assert_right, collocated, saved, series, split, staggered

import glsg_mpi
from glsg_mpi import Flow, InputError, balance_dataset


@pytest.mark.parametrize("time", [np.array(["2000-01-01", "2000-01-02"], "M8[ns]"), np.array([0, 6], "m8[h]"), [0, 1]])
def test_the_answer_is_on_the_inputs_own_dimensions(time):
    data = series(time, 1, staggered(-0.5, 1)).expand_dims(k=[5.0]).isel(y=slice(None, None, -1))
    data = data.transpose("x", "xq", "time", "k", ...)
    before, out = data.copy(deep=True), balance_dataset(data, **PHYSICS)
    for role, name in zip("huv", ("eta", "u", "v"), strict=True):
        assert out[f"balanced_{role}"].dims == data[name].dims
        xr.testing.assert_allclose(out[f"balanced_{role}"] + out[f"imbalance_{role}"], data[name], atol=1e-14)
    assert_right(out.isel(time=1, k=0).sortby("y").transpose("y", "x", ...))
    assert out.imbalance.dims == ("time",) and out.balanced_u.units == "m s-1"
    xr.testing.assert_identical(data, before)
    saved(out)


def test_it_has_the_variables_of_a_file_for_several_methods_and_one_date():
    data = series(xr.date_range("2001-02-28", periods=3, calendar="360_day", use_cftime=True), 2)
    options = {"method": "geostrophic,delta-gamma", "time": "2001-02-30"}
    out, file = balance_dataset(data, **PHYSICS, **options), split(saved(data), **options)
    assert set(out) == set(file) and out.time == data.time[2]
    xr.testing.assert_allclose(out.drop_vars(["seconds", "time"]), file.drop_vars("seconds"), atol=1e-12)


def test_no_flags_that_the_data_answers():
    data = collocated().rename(eta="h")
    assert_right(balance_dataset(data.assign(h=data.h + DEPTH, f0=F).assign_attrs(g=G)))
    glsg_mpi.run("run.h5", initial=saved(collocated()), **PHYSICS, t_end=0.1, outputs=1)
    with glsg_mpi.open_results("run.h5") as plain, glsg_mpi.open_results("run.h5", physical=True) as physical:
        np.testing.assert_allclose(balance_dataset(plain).imbalance, balance_dataset(physical).imbalance, rtol=1e-6)


def test_on_two_ranks():
    code = """
        import glsg_mpi, sea
        sea.assert_right(glsg_mpi.balance_dataset(sea.staggered(), **sea.PHYSICS))
    """
    assert_ok(script(code, 2, shared=True))


def test_the_wrong_call_names_the_right_one():
    glsg_mpi.run("run.h5", **TINY)
    for call in (glsg_mpi.balance, lambda data: glsg_mpi.balance_file(data, "out.h5")):
        with pytest.raises(InputError, match="balance_dataset"):
            call(collocated())
    with pytest.raises(InputError, match=r"xarray\.Dataset"):
        balance_dataset("run.h5")


def test_a_flow_from_data_arrays_goes_by_their_dimensions():
    arrays = unbalanced_arrays()
    h, u, v = (xr.DataArray(a, {"y": np.arange(24), "x": np.arange(24)}, ("y", "x")) for a in arrays)
    flow = Flow.from_arrays(h.T, u.isel(y=slice(None, None, -1)), v.T.rename(x="xC", y="yC"), eps=0.1)
    for name, values in zip("huv", arrays, strict=True):
        np.testing.assert_allclose(flow.array(name), values, atol=1e-14)
