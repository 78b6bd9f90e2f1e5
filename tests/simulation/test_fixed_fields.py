"""The ground, and the target of a relaxation over it."""

import numpy as np
import pytest
from helpers import mesh

import glsg_mpi

_, Y = mesh(16)
GROUND = 0.05 * np.sin(2 * Y)
SURFACE = 0.01 * np.cos(Y)


@pytest.mark.parametrize("target", [{"eta": SURFACE}, {"h": 1 + SURFACE - GROUND}], ids=["surface", "thickness"])
def test_over_a_ground_a_target_is_a_surface_or_a_thickness(target):
    """A geostrophic jet whose surface is the target already is steady."""
    np.savez("start.npz", eta=SURFACE, u=0.01 * np.sin(Y), v=0 * Y)
    np.savez("ground.npz", b=GROUND)
    np.savez("target.npz", **target)
    files = {"initial": "start.npz", "topography": "ground.npz", "relax_to": "target.npz"}
    model = glsg_mpi.make_model("sw", k0=1, relaxation=1, hyperviscosity=0, **files)
    model.advance(1)
    np.testing.assert_allclose(model.flow().array("h"), 1 + SURFACE - GROUND, atol=1e-10)


@pytest.mark.parametrize(
    ("n", "aspect", "is_smoothed"),
    [("36x18", 0.5, False), ("36x18", 1, True), ("36x36", 2, True), ("36x72", 2, False), ("18x36", 1, True)],
)
def test_a_seamount_must_be_resolved_along_both_axes(n, aspect, is_smoothed, caplog):
    """This one needs 30 points in each 2π."""
    glsg_mpi.make_model("sw", n=n, aspect=aspect, k0=2, topography="seamount:0.1:0.3")
    assert ("this grid smooths seamount" in caplog.text) == is_smoothed
