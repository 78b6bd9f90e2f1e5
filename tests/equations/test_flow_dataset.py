"""A flow as a Dataset, and the way back."""

import numpy as np
import pytest
import south
import xarray as xr
from helpers import load, mesh, smooth_height
from value_checks import assert_close

import glsg_mpi

TERRAIN = {"topography": "input", "coriolis": "input"}


def test_it_has_the_values_and_needs_no_parameter_as_a_start():
    x, y = mesh(48, 40, aspect=0.7)
    ground = 0.05 * np.cos(x)
    h, u, v = smooth_height(x, y / 0.7) - ground, 0.02 * np.sin(y / 0.7), 0.03 * np.sin(2 * x)
    flow = glsg_mpi.Flow.from_arrays(h, u, v, eps=0.3, k0=2, aspect=0.7, topography=ground)
    data = flow.to_dataset()
    assert_close(data.vorticity.values, (0.06 * np.cos(2 * x) - 0.02 / 0.7 * np.cos(y / 0.7)) / 2)
    assert_close(data.y.values, y[:, 0])
    data.to_netcdf("flow.nc")
    xr.testing.assert_allclose(glsg_mpi.make_model("sw", initial="flow.nc").flow().to_dataset(), data, atol=1e-9)
    with pytest.raises(glsg_mpi.InputError, match="physical units"):
        flow.to_dataset(physical=True)


@pytest.mark.parametrize("physical", [False, True])
def test_a_southern_sea_comes_back_in_si_units_even_by_way_of_a_file(physical):
    first = glsg_mpi.make_model("sw", **south.save(), **TERRAIN).flow()
    first.to_dataset(physical=physical).to_netcdf("flow.nc")
    sea = south.dataset()
    for flow in (first, glsg_mpi.make_model("sw", initial="flow.nc").flow()):
        data = flow.to_dataset(physical="all")
        assert (data.u.units, data.x.units) == ("m s-1", "m")
        assert (data.f, data.g) == pytest.approx((south.F, south.G))
        for name, expected in {"x": sea.x, "u": sea.u, "v": sea.v, "topography": sea.b}.items():
            assert_close(data[name].values, expected.values)
        assert_close(data.h.values - south.DEPTH, (sea.eta - sea.b).values)


def test_a_diagnostic_in_si_units_keeps_its_place_in_the_south_across_a_resume(caplog):
    diagnostics = {"eastward": lambda flow, t: flow.to_dataset(physical=True).u.T}
    diagnostics["unclear"] = lambda flow, t: flow.to_dataset(physical=True).u.values
    glsg_mpi.run("run.h5", **south.save(), **TERRAIN, model="sw", t_end="6h", outputs=1, diagnostics=diagnostics)
    glsg_mpi.resume("run.h5", t_end="12h", diagnostics=diagnostics)
    with glsg_mpi.open_results("run.h5", physical="all") as run:
        assert_close(run.eastward.values, run.sw_u.values)
        assert run.unclear.isnull().all() and "Give a DataArray" in caplog.text
    assert load("run.h5").sizes["time"] == 3
