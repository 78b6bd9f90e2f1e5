"""Time means, against sums that are made by hand and against an exact solution."""

import itertools
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import TINY, assert_ok, assert_same_run, finish, flags, glsg, launch, load, mesh

import glsg_mpi

EXACT = {"n": 16, "k0": 2, "tolerance": 1e-13}


@pytest.mark.parametrize(("side", "name"), [("sw", "sw"), ("balance", "glsg"), ("transformed", "glsg")])
def test_a_mean_is_the_trapezoidal_rule_on_the_steps(side, name):
    glsg_mpi.run("run.h5", **EXACT, dt_factor=0.2, t_end=2, outputs=2, averages="u", fields="none")
    stored = load("run.h5")[f"mean_{side}_u"]

    model = glsg_mpi.make_model(name, **EXACT, dt_factor=0.2)
    flow_of_model = model.transformed if side == "transformed" else model.flow
    history = {}

    def note(model):
        history[model.t] = flow_of_model().array("u")

    note(model)
    np.testing.assert_allclose(stored[0], history[0], atol=1e-12)
    for end in (1, 2):
        model.advance(end, note)
        times = [t for t in history if t >= end - 1]
        assert len(times) > 2
        np.testing.assert_allclose(stored[end], np.trapezoid([history[t] for t in times], times, axis=0), atol=1e-11)


def test_the_mean_of_an_inertial_oscillation_converges_at_second_order():
    """u + iv = 0.1 exp(−it/ε), whose mean over a quarter of a period is 0.1 (1 − i) 2/π."""
    x, _ = mesh(8)
    np.savez("current.npz", h=1 + 0 * x, u=0.1 + 0 * x, v=0 * x)
    errors = []
    for factor in (0.05, 0.025):
        options = {"model": "sw", "scheme": "exponential", "eps": 0.5, "t_end": np.pi / 4, "outputs": 1}
        glsg_mpi.run("run.h5", initial="current.npz", **options, dt_factor=factor, averages="u,v", overwrite=True)
        last = load("run.h5").isel(time=-1)
        mean = last.mean_sw_u + 1j * last.mean_sw_v
        errors.append(float(abs(mean - 0.2 / np.pi * (1 - 1j)).max()) * last.sw_steps**2)
    assert errors == pytest.approx([0.2 * np.sqrt(2) / np.pi * (np.pi / 2) ** 2 / 12] * 2, rel=1e-2)


def test_they_leave_the_run_as_it_is_and_are_not_kept_unasked():
    glsg_mpi.run("plain.h5", **TINY, reproducible=True)
    glsg_mpi.run("averaged.h5", **TINY, reproducible=True, averages="sw,balance")
    assert_same_run("plain.h5", "averaged.h5", atol=0)
    assert not [name for name in load("plain.h5") if name.startswith("mean_") or "integral" in name]
    assert (load("plain.h5").format_version, load("averaged.h5").format_version) == (1, 5)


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
    assert_ok(glsg("resume", "killed.h5", "--checkpoint-every=1h", ranks=3))
    glsg_mpi.run("whole.h5", **options)
    assert_same_run("whole.h5", "killed.h5", atol=1e-10)
