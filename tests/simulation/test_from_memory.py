"""Runs that start from a Dataset, a Flow or arrays."""

from pathlib import Path

import numpy as np
import pytest
import south
import xarray as xr
from helpers import TINY, assert_ok, assert_same_run, glsg_here, load, mesh, smooth_flow
from value_checks import assert_close

import glsg_mpi

SEA = {**south.PHYSICS, "model": "sw", "reproducible": True, "relaxation": "0.1/d"}
HALF_A_DAY = {"t_end": "12h", "outputs": 2}


def as_arrays(sea):
    return {"topography": sea.b.values, "coriolis": sea.coriolis.values, "tracers": [sea.dye.values, "blob"]}


def as_data_arrays(sea):
    turned = sea.transpose().isel(y=slice(None, None, -1))
    in_km = (turned.b / 1e3).rename(None).assign_attrs(units="km")
    return {"topography": in_km, "coriolis": turned.coriolis, "tracers": [turned.dye, "blob"]}


def as_input(sea):
    return {"topography": "input", "coriolis": sea, "tracers": ["input", "blob"]}


@pytest.mark.parametrize("fields", [as_arrays, as_data_arrays, as_input])
def test_memory_gives_the_run_that_a_file_gives_and_it_resumes_from_its_file_alone(fields):
    name = south.save()["initial"]
    from_file = {"topography": name, "coriolis": name, "tracers": [name, "blob"], "relax_to": name}
    glsg_mpi.run("file.h5", initial=name, **from_file, **SEA, **HALF_A_DAY)
    Path(name).unlink()
    sea = south.dataset()
    glsg_mpi.run("memory.h5", initial=sea, **fields(sea), relax_to=sea.eta, **SEA, t_end="6h", outputs=1)
    assert_ok(glsg_here("resume", "memory.h5", "--t-end", "12h"))
    assert_same_run("file.h5", "memory.h5", atol=1e-8)
    with glsg_mpi.open_results("memory.h5", physical="all") as run:
        assert run.initial == "dataset-1" and len(run.initial_sha256) == 64
        assert_close(run.topography.values, sea.b.values)
    xr.testing.assert_identical(sea, south.dataset())


@pytest.mark.parametrize("terrain", [{}, {"topography": "seamount:0.1:1", "coriolis": "sin"}])
def test_a_run_goes_on_exactly_from_a_models_flow(terrain):
    model = glsg_mpi.make_model("sw", n=16, k0=2, eps=0.3, tolerance=1e-13, **terrain)
    model.advance(0.5)
    glsg_mpi.run("run.h5", initial=model.flow(), model="sw", tolerance=1e-13, t_end=0.5, outputs=1)
    model.advance(1)
    np.testing.assert_allclose(load("run.h5").sw_u[-1], model.flow().array("u"), atol=1e-11)


def test_a_flow_takes_another_grid_and_any_other_parameter():
    flow = smooth_flow(32)
    model = glsg_mpi.make_model("sw", initial=flow, n=64, tracers=np.sin(mesh(16)[0]))
    np.testing.assert_allclose(model.flow().array("u")[::2, ::2], flow.array("u"), atol=1e-5)
    np.testing.assert_allclose(model.grid.gather(model.attachments[0].values[0]), np.sin(mesh(64)[0]), atol=1e-14)


def test_a_flow_hands_down_its_scales():
    flow = glsg_mpi.make_model("sw", initial=south.dataset(with_terrain=False), **south.PHYSICS).flow()
    glsg_mpi.run("run.h5", initial=flow, model="sw", t_end="1h", outputs=1)
    with glsg_mpi.open_results("run.h5", physical="all") as run:
        assert_close(run.sw_u.values[0], south.dataset().u.values)
        assert_close(run.time.values, [0, 3600])


def test_a_fluid_at_rest_and_one_that_varies_along_one_axis_keep_their_grid():
    x, _ = mesh(12, 16)
    for height in (1 + 0 * x, 1 + 0.1 * np.cos(x + np.pi / 12)):  # whose last column is its first
        flow = glsg_mpi.Flow.from_arrays(height, 0 * x, 0 * x, eps=0.5)
        np.testing.assert_allclose(glsg_mpi.make_model("sw", initial=flow).flow().array("h"), height)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"initial": np.ones((16, 16))}, "use Flow.from_arrays"),
        ({"initial": [south.dataset()] * 2}, "only a sweep takes a list"),
        ({"topography": np.zeros(16)}, r"must be \[y, x\]"),
        ({"topography": np.full((16, 16), np.nan)}, "missing values"),
        ({"tracers": np.ones((16, 16), complex)}, "real numbers"),
        ({"initial": south.dataset().transpose(), "tracers": np.ones((24, 27))}, "unclear how"),
        ({"initial": south.dataset().sortby("y", ascending=False), "tracers": np.ones((24, 27))}, "unclear how"),
    ],
)
def test_what_is_refused(parameters, cause):
    usual = south.PHYSICS if "initial" in parameters else TINY
    with pytest.raises(glsg_mpi.InputError, match=cause):
        glsg_mpi.run("run.h5", **usual, **parameters)
    assert not Path("run.h5").exists()


def test_an_array_from_our_own_dataset_in_model_units_keeps_its_place_in_the_south():
    sea = south.dataset()
    ours = glsg_mpi.make_model("sw", initial=sea, topography=sea.b, **south.PHYSICS).flow().to_dataset()
    half = ours.topography / 2
    half.attrs = {}  # as older xarray leaves it
    flow = glsg_mpi.make_model("sw", initial=sea, topography=half, **south.PHYSICS).flow()
    assert_close(flow.to_dataset(physical=True).topography.values, sea.b.values / 2)
