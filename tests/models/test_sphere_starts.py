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
