"""Sweeps that are given Datasets, Flows and arrays."""

from pathlib import Path

import numpy as np
import pytest
import south
import xarray as xr
from helpers import assert_ok, load, mesh, script, smooth_flow
from value_checks import assert_close

import glsg_mpi
from glsg_mpi import InputError, open_results, sweep

SEA = {**south.PHYSICS, "model": "sw", "t_end": "1h", "outputs": 1}


def untidy_sea():
    """It was packed once and changed since, and has dates and attributes that netCDF cannot hold."""
    sea = south.dataset().expand_dims(time=[np.datetime64("2020-01-01")])
    sea.to_netcdf("packed.nc", encoding={"u": {"dtype": "int16", "scale_factor": 1e-3, "_FillValue": -999}})
    sea = xr.load_dataset("packed.nc").assign_attrs(checked=True, notes={"a": None}, nothing=None)
    sea.u.values[:] = south.dataset().u.values
    return sea


def test_the_runs_that_start_after_a_resume_have_the_same_data():
    sea = untidy_sea()
    options = {"initial": sea, "topography": sea.b, "coriolis": "input", "tracers": ["blob", sea.dye.values[0]], **SEA}
    sweep("at_once", **options, drag=[0, 0.1])
    assert sweep("later", **options, drag=[0, 0.1], stop=lambda: True).status == "stopped"
    Path("later").rename("moved")
    assert glsg_mpi.resume("moved").status == "complete"
    resumed = open_results("moved", physical="all")
    xr.testing.assert_allclose(resumed, open_results("at_once", physical="all"), rtol=1e-7, atol=1e-13)
    assert_close(resumed.sw_tracer_1.isel(time=0, drag=1).squeeze().values, sea.dye.values[0])
    assert sea.attrs["nothing"] is None and sea.u.encoding["scale_factor"] == 1e-3


def test_lists_of_them_are_numbered_in_order_and_known_again_by_their_content():
    x, _ = mesh(16)
    options = {"initial": smooth_flow(16), "model": "sw", "t_end": 0.1, "outputs": 1}
    sweep("study", **options, topography=[0.02 * np.cos(x), "none", 0.01 * np.cos(x)])
    grown = sweep("study", **options, topography=[0.03 * np.cos(x), 0.01 * np.cos(x)])
    assert open_results("study").topography.values.tolist() == ["none", "array-1", "array-2", "array-3"]
    heights = {member.path.stem[-7:]: float(load(member.path).topography.max()) for member in grown.members}
    assert heights == pytest.approx({"array-3": 0.03, "array-2": 0.01})
    with pytest.raises(InputError, match="another initial"):
        sweep("study", **{**options, "initial": smooth_flow(16, lam=1)})
    assert len(list(Path("study/inputs").iterdir())) == 4


def test_on_two_groups_and_with_data_that_differs_between_the_ranks():
    done = script(
        """
        import glsg_mpi, numpy as np, pytest
        from helpers import smooth_flow

        flows = [smooth_flow(16, lam=lam) for lam in (0, 1)]
        result = glsg_mpi.sweep("study", initial=flows, model="sw", t_end=0.1, outputs=1)
        assert result.status == "complete"
        with pytest.raises(glsg_mpi.InputError, match="different data"):
            glsg_mpi.run("run.h5", initial=flows[0], tracers=np.full((16, 16), flows[0].grid.comm.rank))
        """,
        ranks=2,
        shared=True,
    )
    assert_ok(done)
    first = open_results("study").isel(time=0).squeeze()
    np.testing.assert_allclose(first.sw_q.sel(initial="flow-2"), smooth_flow(16, lam=1).array("q"), atol=1e-12)
