"""Time means, against shorter steps and against exact solutions, and their bounds."""

import itertools
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import TINY, assert_ok, assert_same_run, finish, flags, glsg, launch, load, mesh
from linear_waves import evolved, flow_of, frequency, relative_error, stored_fields, travelling_wave
from scipy.integrate import simpson

import glsg_mpi

EXACT = {"n": 16, "k0": 2, "tolerance": 1e-13}


@pytest.mark.parametrize(("side", "name"), [("sw", "sw"), ("balance", "glsg"), ("transformed", "glsg")])
def test_a_mean_is_as_accurate_as_the_snapshot(side, name):
    """Against Simpson's rule on much shorter steps."""
    glsg_mpi.run("run.h5", **EXACT, t_end=2, outputs=2, averages="u", fields="u")
    stored = load("run.h5")

    model = glsg_mpi.make_model(name, **EXACT)
    flow_of_model = model.transformed if side == "transformed" else model.flow
    np.testing.assert_allclose(stored[f"mean_{side}_u"][0], flow_of_model().array("u"), atol=1e-12)
    history = []
    for t in np.linspace(1, 2, 41):
        while model.t < t:
            model.advance(min(t, model.t + 0.025))
        history.append(flow_of_model().array("u"))
    error_of_mean = np.linalg.norm(stored[f"mean_{side}_u"][2] - simpson(history, dx=0.025, axis=0))
    error_of_snapshot = np.linalg.norm(stored[f"{side}_u"][2] - history[-1])
    assert error_of_mean < max(3 * error_of_snapshot, 1e-4 * np.linalg.norm(history[-1]))


def test_the_mean_of_an_inertial_oscillation_converges_at_fourth_order():
    """u + iv = 0.1 exp(−it/ε), whose mean over a quarter of a period is 0.1 (1 − i) 2/π."""
    x, _ = mesh(8)
    np.savez("current.npz", h=1 + 0 * x, u=0.1 + 0 * x, v=0 * x)
    errors = []
    for factor in (0.2, 0.1):
        options = {"model": "sw", "scheme": "exponential", "eps": 0.5, "t_end": np.pi / 4, "outputs": 1}
        glsg_mpi.run("run.h5", initial="current.npz", **options, dt_factor=factor, averages="u,v", overwrite=True)
        last = load("run.h5").isel(time=-1)
        mean = last.mean_sw_u + 1j * last.mean_sw_v
        errors.append(float(abs(mean - 0.2 / np.pi * (1 - 1j)).max()) * last.sw_steps**4)
    assert errors == pytest.approx([0.2 * np.sqrt(2) / np.pi * (np.pi / 2) ** 4 / 2880] * 2, rel=1e-2)


@pytest.mark.parametrize("k", [1, 6])
def test_the_mean_of_a_wave_at_the_usual_step(k):
    """The mean of cos(kx − ωt) is its value halfway, times sinc(ωT/2)."""
    wave = travelling_wave(24, k, 1e-6)
    options = {"model": "sw", "scheme": "exponential", "hyperviscosity": 0, "t_end": 2, "outputs": 1}
    glsg_mpi.run("run.h5", initial=flow_of(wave), averages="h,u,v", **options)
    exact = evolved(wave, 1) * np.sin(frequency(k)) / frequency(k)
    assert relative_error(stored_fields(load("run.h5"), "mean_sw")[-1], exact) < 1e-3


def test_the_bounds_of_the_means_through_a_resume_a_copy_and_si_units():
    x, _ = mesh(12)
    np.savez("sea.npz", eta=np.cos(x), u=0 * x, v=0 * x)
    sea = {"initial": "sea.npz", "f": -1e-4, "g": 0.02, "depth": 500, "length": 8e5, "model": "sw", "averages": "u"}
    glsg_mpi.run("run.h5", **sea, t_end="2h", outputs=2)
    glsg_mpi.resume("run.h5", t_end="150min")
    load("run.h5").to_netcdf("copy.h5")
    for path, physical in [("run.h5", "all"), ("run.h5", True), ("copy.h5", "all")]:
        data = glsg_mpi.open_results(path, physical=physical)
        bounds = data[data.time.bounds]
        np.testing.assert_allclose(bounds / 3600, [[0, 0], [0, 1], [1, 2], [2, 2.5]])
        assert bounds.units == data.time.units == "s" and bounds.encoding["_FillValue"] is None
    glsg_mpi.balance_file("run.h5", "split.h5", method="geostrophic", time_index="all")
    assert "bounds" not in load("split.h5").time.attrs


@pytest.mark.parametrize("end", [{"t_end": 1}, {"tau_end": 0.01}])
def test_the_bounds_in_a_sweep(end):
    glsg_mpi.sweep("study", n=12, k0=2, eps=[0.25, 0.5], model="sw", averages="u", outputs=2, **end)
    data = glsg_mpi.open_results("study")
    bounds = data[data.time.bounds]
    assert bounds.dims == (*data.time.dims, "bnds")
    np.testing.assert_allclose(bounds[..., 1], data.time)
    np.testing.assert_allclose(bounds[..., 0], data.time[..., [0, 0, 1]])


def test_runs_of_a_sweep_with_other_intervals_have_bounds_of_their_own():
    glsg_mpi.sweep("study", n=12, k0=2, model="sw", averages="u", t_end=1, cases=[{"outputs": 1}, {"outputs": 2}])
    data = glsg_mpi.open_results("study").squeeze()
    assert "bounds" not in data.time.attrs
    np.testing.assert_allclose(data.time_bounds.sel(time=1), [[0, 1], [0.5, 1]])


def test_they_leave_the_run_as_it_is_and_are_not_kept_unasked():
    glsg_mpi.run("plain.h5", **TINY, reproducible=True)
    glsg_mpi.run("averaged.h5", **TINY, reproducible=True, averages="sw,balance")
    assert_same_run("plain.h5", "averaged.h5", atol=0)
    assert not [name for name in load("plain.h5") if name.startswith("mean_") or "integral" in name]
    assert "time_bounds" not in load("plain.h5") and "bounds" not in load("plain.h5").time.attrs


def test_stopping_between_outputs_changes_no_mean():
    options = {**EXACT, "t_end": 3, "outputs": 2, "averages": "q,u"}
    glsg_mpi.run("whole.h5", **options)
    calls = itertools.count(1)
    while glsg_mpi.run("parts.h5", resume=True, stop=lambda: next(calls) % 3 == 0, **options).status == "stopped":
        pass
    assert next(calls) > 12
    assert_same_run("whole.h5", "parts.h5", atol=1e-10)


def test_a_kill_changes_no_mean_on_other_ranks():
    options = {**EXACT, "model": "sw", "drag": 0.1, "t_end": 20, "outputs": 1, "averages": "h,vorticity"}
    process = launch("run", *flags(**options), "--checkpoint-every=1e-3", "-o", "killed.h5")
    while not Path("killed.h5.glsg-next").exists() or not Path("killed.h5").exists():
        assert process.poll() is None
        time.sleep(0.01)
    time.sleep(0.1)
    process.send_signal(signal.SIGKILL)
    finish(process)
    assert load("killed.h5").status == "running"
    assert_ok(glsg("resume", "killed.h5", "--checkpoint-every=1h", ranks=3, shared=True))
    glsg_mpi.run("whole.h5", **options)
    assert_same_run("whole.h5", "killed.h5", atol=1e-10)
