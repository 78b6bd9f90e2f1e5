"""δ–γ balance and nonlinear normal modes of any order, and what each method keeps."""

import logging

import numpy as np
import pytest
import xarray as xr
from helpers import assert_ok, assert_refused, distance, glsg, glsg_here, load, mesh, smooth_flow, unbalanced_arrays
from reference import geostrophic_start, misses

import glsg_mpi
from glsg_mpi.parameters.constants import KEEPS

# h, u, v and δ from an independent code.
VALUES = {
    ("delta-gamma-3", "q"): (1.095789155, 0.08546858033, -0.01336353636, 5.149962696e-05),
    ("delta-gamma-3", "linear-pv"): (1.095805138, 0.08549397716, -0.01336758846, 5.140204816e-05),
    ("delta-gamma-3", "h"): (1.09595313, 0.08575510905, -0.01342918925, 5.163199929e-05),
    ("delta-gamma-3", "vorticity"): (1.095257124, 0.08505623784, -0.0130609728, 4.926200251e-05),
    ("nnmd-1", None): (1.095809001, 0.08547703883, -0.01337395853, 5.874596007e-05),
    ("nnmd-2", None): (1.095805208, 0.08549378264, -0.01336710224, 5.080560076e-05),
    ("nnmd-4", None): (1.095805138, 0.08549397682, -0.01336758752, 5.139596934e-05),
}


@pytest.mark.parametrize(("method", "keep"), VALUES)
def test_values_of_an_independent_code(method, keep):
    flow = glsg_mpi.balance(geostrophic_start(), method, keep=keep, tolerance=1e-11).flow
    assert not misses(flow, VALUES[method, keep])


@pytest.mark.parametrize(
    ("method", "expected"),
    [("delta-gamma-2", 5.1e-8), ("nnmd-0", 1.3e-2), ("nnmd-1", 2.2e-4), ("nnmd-2", 8.3e-6), ("nnmd-4", 2.8e-8)],
)
def test_diagnosed_imbalance_of_an_independent_code(method, expected):
    start = glsg_mpi.balance(smooth_flow(64, 1 / 4), method, tolerance=1e-12).flow
    model = glsg_mpi.make_model("sw", start, hyperviscosity=0, dt_factor=0.125, tolerance=1e-13)
    model.advance(3)
    flow = model.flow()
    waves = flow.u - glsg_mpi.balance(flow, method, tolerance=1e-12).flow.u
    assert flow.grid.rms(waves) / flow.grid.rms(flow.u) == pytest.approx(expected, rel=0.05)  # of two digits


@pytest.mark.parametrize("numerics", ["spectral", "c-grid"])
def test_both_series_tend_to_one_flow(numerics):
    def balanced(method):
        return glsg_mpi.balance(smooth_flow(48), method, keep="linear-pv", numerics=numerics, tolerance=1e-13).flow

    best = balanced("delta-gamma-6")
    for names in (["nnmd-1", "nnmd-3", "nnmd-5", "nnmd-8"], ["delta-gamma-1", "delta-gamma-2", "delta-gamma-3"]):
        gaps = np.array([distance(balanced(name), best) for name in names])
        assert (gaps[1:] < gaps[:-1] / 10).all() and gaps[-1] < 1e-9


@pytest.mark.parametrize("keep", KEEPS)
@pytest.mark.parametrize("method", ["geostrophic", "delta-gamma-2", "nnmd-3", "optimal"])
def test_what_is_kept_stays_and_the_rest_moves(method, keep):
    given = glsg_mpi.Flow.from_arrays(*unbalanced_arrays(), eps=0.125, k0=3)
    found, grid = glsg_mpi.balance(given, method, keep=keep, ramp_time=2, tolerance=1e-10).flow, given.grid
    zeta, h = grid.curl(found.u - given.u), found.h - given.h
    changes = {"q": found.q - given.q, "linear-pv": given.eps * zeta - h, "h": h, "vorticity": zeta}
    assert [name for name, change in changes.items() if grid.rms(change * (grid.K2 > 0)) < 1e-9] == [keep]


def test_glsg_keeps_q_alone():
    with pytest.raises(glsg_mpi.InputError, match="cannot keep h"):
        glsg_mpi.balance(smooth_flow(), "glsg", keep="h")


def strong_flow(amplitude):
    """A jet whose vorticity is many times f, with a meander."""
    x, y = mesh(48)
    h, meander = 1 + amplitude * np.cos(4 * y) + 0.01 * np.cos(5 * x + y), 0.01 * np.sin(5 * x + y)
    return glsg_mpi.Flow.from_arrays(h, 4 * amplitude * np.sin(4 * y) + meander, -5 * meander, eps=1, k0=1)


def test_an_order_that_has_stopped_helping_is_told_and_a_diverged_one_refused(caplog):
    assert not glsg_mpi.balance(smooth_flow(48), "nnmd-6").advice
    with caplog.at_level(logging.WARNING, "glsg_mpi"):
        assert "have stopped helping" in glsg_mpi.balance(strong_flow(0.3), "nnmd-8").advice
    assert "have stopped helping" in caplog.text
    with pytest.raises(glsg_mpi.ComputationError, match="series diverged"):
        glsg_mpi.balance(strong_flow(0.7), "nnmd-8")


@pytest.mark.parametrize("method", ["delta-gamma-2", "nnmd-3", "optimal"])
def test_a_steady_jet_with_negative_pv_is_balanced(method, caplog):
    _, y = mesh(24)
    jet = glsg_mpi.Flow.from_arrays(1 + 0.1 * np.cos(4 * y), 0.4 * np.sin(4 * y), 0 * y, eps=1, k0=1)
    assert distance(glsg_mpi.balance(jet, method, ramp_time=1).flow, jet) < 1e-8
    assert "inertially unstable" in caplog.text
    with pytest.raises(glsg_mpi.InputError, match="must be positive"):
        glsg_mpi.balance(jet, "glsg")


def test_a_slow_ramp_makes_optimal_balance_improve_with_eps():
    def error(eps, **ramp):
        best = glsg_mpi.balance(flow := smooth_flow(32, eps), "nnmd-6").flow
        return distance(glsg_mpi.balance(flow, "optimal", tolerance=1e-10, **ramp).flow, best)

    assert error(1 / 4, slow_ramp=1) == pytest.approx(error(1 / 4, ramp_time=4))
    assert error(1 / 16, slow_ramp=1) < error(1 / 16, ramp_time=4) / 30


@pytest.mark.parametrize("f", [1e-4, -1e-4])
def test_a_height_alone_gives_the_gradient_wind(f):
    x = (np.arange(96) - 48) * 5e3
    r2, radius = x**2 + x[:, None] ** 2, 4e4
    eta = -0.2 * np.exp(-r2 / radius**2)
    data = xr.Dataset({"ssh": (("y", "x"), eta, {"units": "m"})}, {n: (n, x, {"units": "m"}) for n in "xy"})
    options = {"f": f, "g": 9.81, "depth": 4, "method": "delta-gamma-2"}
    out = glsg_mpi.balance_dataset(data, keep="h", **options)
    geostrophic = -2 * 9.81 * eta / (f * radius**2)  # angular velocities
    exact = f / 2 * (np.sqrt(1 + 4 * geostrophic / f) - 1)
    np.testing.assert_allclose(out.balanced_v, exact * x, atol=1e-5)
    np.testing.assert_allclose(out.geostrophic_v, geostrophic * x, atol=1e-5)
    assert "imbalance_u" not in out and 0.05 < out.correction < 0.2
    if f < 0:
        data.to_netcdf("ssh.nc", engine="h5netcdf")
        words = ["balance", "ssh.nc", *(f"--{key}={value}" for key, value in options.items()), "-o", "out.h5"]
        assert_refused(glsg_here(*words), "--keep h")
        assert_ok(glsg(*words, "--keep", "h", ranks=3, shared=True))
        np.testing.assert_allclose(load("out.h5").balanced_u, out.balanced_u, atol=1e-10)
        assert "differs from the geostrophic" in glsg_mpi.report("out.h5", "report").read_text()


def test_all_keeps_its_meaning_and_takes_more():
    np.savez("state.npz", **dict(zip("huv", unbalanced_arrays(), strict=True)))
    splits = glsg_mpi.balance_file("state.npz", "out.h5", eps=0.1, k0=3, method="all,nnmd-2", keep="h", ramp_time=1)
    assert [split.method for split in splits] == ["geostrophic", "delta-gamma", "delta-gamma-2", "optimal", "nnmd-2"]
    assert_refused(glsg_here("balance", "state.npz", "--method", "nnmd-9", "-o", "no.h5"), "nnmd-N (0 to 8)")
