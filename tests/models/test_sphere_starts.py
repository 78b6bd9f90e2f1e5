"""The random start on the sphere: in a belt, and at a given Froude number."""

import numpy as np
import on_the_sphere as sphere
import pytest

import glsg_mpi


@pytest.mark.parametrize("belt", [-50, 0, 90])
def test_a_belt_lies_about_its_latitude_on_any_grid(belt):
    flows = {n: glsg_mpi.make_model("sw", n=n, geometry="sphere", belt=belt).flow() for n in (128, 192)}
    grid = flows[192].grid
    psi = grid.to_grid(grid.inverse_laplacian(flows[192].vorticity))
    assert abs(psi).max() == pytest.approx(0.2, rel=0.02)
    latitudes, _ = sphere.gaussian(96)
    along_latitudes = np.std(psi, axis=1)
    assert along_latitudes[abs(latitudes - belt) > 35].max() < 0.01 * along_latitudes.max()
    assert abs(flows[128].grid.resample_each(flows[192].u, grid) - flows[128].u).max() < 1e-6


@pytest.mark.parametrize("coriolis", [None, "floor:0.5"])
def test_a_start_of_a_given_froude_number_is_balanced(coriolis):
    flow = glsg_mpi.make_model("sw", n="T21", froude=0.05, coriolis=coriolis, geometry="sphere", k0=2).flow()
    assert sphere.rms(np.hypot(flow.array("u"), flow.array("v"))) * flow.eps**0.5 == pytest.approx(0.05, rel=1e-6)
    assert flow.grid.rms(glsg_mpi.balance(flow).flow.u - flow.u) < 1e-7 * flow.grid.rms(flow.u)
    assert flow.grid.rms(flow.delta) > 1e-3 * flow.grid.rms(flow.vorticity)


def test_on_a_fine_grid_that_start_is_balanced_by_the_modes_of_a_coarser_one():
    start = {"geometry": "sphere", "froude": 0.05, "topography": "seamount:0.1"}
    fine = glsg_mpi.make_model("sw", n="T127", **start).flow()
    assert fine.grid.rms(glsg_mpi.balance(fine).flow.u - fine.u) < 1e-7 * fine.grid.rms(fine.u)
