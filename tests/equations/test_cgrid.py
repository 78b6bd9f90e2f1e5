import functools
import logging

import numpy as np
import pytest
from helpers import assert_ok, flags, glsg, load
from sadourny import Sadourny

import glsg_mpi

OPTIONS = {"eps": 0.25, "k0": 3, "c_grid": "northeast"}


@functools.cache
def state(n):
    return Sadourny(n, 0.25, 3).wave_free_state()


def false_waves(n, method, numerics):
    eta, u, v = state(n)
    np.savez("in.npz", h=1 + eta, u=u, v=v)
    return glsg_mpi.balance_file("in.npz", "out.h5", overwrite=True, method=method, numerics=numerics, **OPTIONS)[
        0
    ].imbalance


@pytest.mark.parametrize("method", ["delta-gamma", "delta-gamma-2", "optimal"])
def test_a_c_grid_models_flow_without_waves_has_none(method):
    """48 points are 15 cells a wavelength."""
    assert false_waves(48, method, "c-grid") < 2e-4 and false_waves(48, method, "spectral") > 5e-3


def test_what_is_left_falls_with_the_square_of_the_spacing():
    coarse, fine = (false_waves(n, "delta-gamma-2", "c-grid") for n in (32, 64))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("mirrored", [False, True])
def test_its_geostrophic_part_is_the_models_own_up_to_the_last_mode(mirrored):
    model = Sadourny(15, 0.25, 3)
    noise = np.random.default_rng(0).normal(size=(3, 15, 15)) * 1e-2
    noise[0] -= noise[0].mean()
    wanted, options = model.geostrophic(noise), {**OPTIONS, "depth": 1, "f": 4, "g": 4, "k0": None, "length": 6 * np.pi}
    if mirrored:
        noise, wanted = (a[:, :, ::-1] * np.array([1, -1, 1])[:, None, None] for a in (noise, wanted))
        options |= {"f": -4, "c_grid": "northwest"}
    np.savez("in.npz", eta=noise[0], u=noise[1], v=noise[2])
    glsg_mpi.balance_file("in.npz", "out.h5", method="geostrophic", numerics="c-grid", **options)
    np.testing.assert_allclose([load("out.h5")[f"balanced_{name}"] for name in "huv"], wanted, atol=1e-14)


def test_on_three_ranks_all_means_all_that_can():
    one = false_waves(32, "delta-gamma-2", "c-grid")
    line = flags(**OPTIONS, numerics="c-grid", method="all", ramp_time=1)
    assert_ok(glsg("balance", "in.npz", *line, "-o", "all.h5", ranks=3, shared=True))
    assert len(load("all.h5").balance) == 4
    assert load("all.h5").imbalance.sel(balance="delta-gamma-2") == pytest.approx(one, rel=1e-7)


def test_the_hint_and_the_refusal(caplog):
    false_waves(32, "geostrophic", "c-grid")
    with caplog.at_level(logging.INFO):
        glsg_mpi.balance_file("in.npz", "hint.h5", **OPTIONS)
    assert "--numerics c-grid" in caplog.text
    with pytest.raises(glsg_mpi.InputError, match="no form"):
        false_waves(32, "glsg", "c-grid")
