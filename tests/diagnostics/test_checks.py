"""A run says when its grid or its steps spoil the flow: in what it prints, in Python and in its report."""

import html
import shlex
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_ok, assert_same_run, flags, glsg, glsg_here, load, mesh
from linear_waves import (
    EPS,
    K0,
    evolved,
    fields_of,
    flow_of,
    hump_at_rest,
    relative_error,
    stored_fields,
    travelling_wave,
    uniform_current,
)

import glsg_mpi
from glsg_mpi.analysis.trust import failures_of
from glsg_mpi.ensemble.lost_waves import lost_wave_power
from glsg_mpi.reporting.runs.summary import run_summary
from glsg_mpi.storage.results import read_results
from glsg_mpi.variables.flow import U

DAMPED = "have damped or delayed gravity waves"
UNRESOLVED = "the grid does not resolve the flow"


def saved(fields):
    """The parameters that start a run from these (η, u, v)."""
    eta, u, v = fields
    np.savez("start.npz", h=1 + eta, u=u, v=v)
    return {"initial": "start.npz", "eps": EPS, "k0": K0}


def two_patches():
    """Two vortices of nearly uniform potential vorticity, which merge."""
    x, y = mesh(32)
    patches = [np.exp(-((((x - place) ** 2 + (y - np.pi) ** 2) / 0.45**2) ** 2)) for place in (2.6, 3.7)]
    np.savez("patches.npz", q=1 + sum(patches))
    return {"initial": "patches.npz", "eps": 1, "k0": 4, "n": 24, "hyperviscosity": 0, "t_end": 80}


def failed_signs(path="run.h5"):
    return {check.sign for check in failures_of(read_results(Path(path)))}


@pytest.mark.parametrize(
    "start", [uniform_current(16, 0.1), travelling_wave(16, 3, 1e-7), hump_at_rest(24, 1e-7)], ids=["f", "wave", "hump"]
)
@pytest.mark.parametrize("options", [{"dt_factor": 0.6}, {"scheme": "exponential", "dt_factor": 2.3}], ids=str)
def test_the_stated_error_of_the_waves_is_the_true_one(start, options, caplog):
    start = fields_of(flow_of(start))
    result = glsg_mpi.run("run.h5", **saved(start), model="sw", hyperviscosity=0, t_end=8, outputs=1, **options)
    data = load("run.h5")
    true_error = relative_error(stored_fields(data)[-1, 1:], evolved(start, 8)[1:])
    assert true_error > 0.02 and float(data.wave_error[-1]) == pytest.approx(true_error, rel=0.5)
    mend = "--dt-factor" if "scheme" in options else "--scheme exponential"
    assert DAMPED in caplog.messages[0] and mend in caplog.messages[0]
    assert DAMPED in result.warnings[0] and mend in result.warnings[-1]


@pytest.mark.parametrize("model", ["sw", "both"])
def test_the_command_warns_at_once_and_its_closing_command_mends_the_run(model):
    done = glsg_here("run", *flags(**saved(uniform_current(12, 0.1)), model=model, t_end=10, outputs=2), "-o", "run.h5")
    assert done.stderr.count("glsg: warning") == 1 and f"run.h5: by t = 5, the time steps {DAMPED}" in done.stderr
    assert "The flow is not reliable" in done.stdout
    (command,) = [line for line in done.stdout.splitlines() if line.startswith("    glsg run")]
    better = glsg_here(*shlex.split(command)[1:])
    assert not better.stderr and "not reliable" not in better.stdout
    np.testing.assert_allclose(load("run-better.h5").sw_mean_flow, 0.1)


def test_slow_is_meant_to_remove_the_waves(caplog):
    result = glsg_mpi.run("run.h5", **saved(uniform_current(12, 0.1)), model="sw", scheme="slow", t_end=20, outputs=1)
    assert load("run.h5").sw_mean_flow[-1] < 0.01 and not result.warnings and DAMPED not in caplog.text


def test_waves_that_matter_to_the_divergence_alone_are_no_fault_of_the_flow():
    done = glsg_here("run", *flags(n=48, k0=3, eps=2**-5, lam=1, model="sw", t_end=2, outputs=1), "-o", "run.h5")
    assert not done.stderr and "The divergence is not reliable" in done.stdout
    assert (
        failed_signs() == {"wave_error_delta"}
        and "not reliable" not in run_summary(read_results(Path("run.h5"))).finding
    )


def test_a_convergence_study_counts_a_lost_inertial_oscillation():
    glsg_mpi.run("run.h5", **saved(uniform_current(12, 0.1)), model="sw", t_end=10, outputs=1)
    run = read_results(Path("run.h5"))
    assert lost_wave_power(run, U, -1) == pytest.approx(0.1**2 - run.series["sw_mean_flow"][-1] ** 2)


@pytest.mark.parametrize(("model", "sides"), [("sw", ["sw"]), ("balance", ["balance"]), ("both", ["sw", "balance"])])
def test_a_merger_on_too_coarse_a_grid(model, sides, caplog):
    result = glsg_mpi.run("run.h5", **two_patches(), model=model, outputs=1)
    assert failed_signs() >= {f"{side}_{sign}" for side in sides for sign in ("pile_up", "q_overshoot")}
    assert ("sw_energy_rise" in failed_signs()) == ("sw" in sides)
    assert caplog.text.count("run.h5: by t =") >= len(sides) and UNRESOLVED in caplog.text
    assert UNRESOLVED in " ".join(result.warnings) and "--n 48" in result.warnings[-1]


def test_a_bore_that_rings_between_two_outputs():
    options = {"model": "sw", "scheme": "exponential", "drag": 0.3, "t_end": 30, "outputs": 1}
    glsg_mpi.run("run.h5", **saved(travelling_wave(32, 4, 0.25)), **options)
    data = load("run.h5")
    assert data.sw_max_speed[-1] < 0.1 * data.sw_max_speed[0] and failed_signs() == {"sw_pile_up"}


@pytest.mark.parametrize("model", ["sw", "balance"])
def test_a_hyperviscosity_that_takes_the_flow(model):
    """One geostrophic mode loses the share 1 − exp(−2νt) of its energy."""
    x, _ = mesh(16)
    start = saved(1e-4 * np.stack([np.cos(4 * x), 0 * x, -4 / K0 * np.sin(4 * x)]))
    result = glsg_mpi.run("run.h5", **start, model=model, t_end=5, outputs=2)
    data = load("run.h5")
    np.testing.assert_allclose(data[f"{model}_energy_loss"], -np.expm1(-2 * 10 * EPS / 2**6 * data.time), rtol=1e-3)
    assert "the damping of the finest scales has taken" in result.warnings[0]


QUIET = {
    "eddies": {"n": 48, "k0": 2, "scheme": "exponential"},
    "rest": {"n": 16, "k0": 2, "amplitude": 0},
    "a lake over rough ground": {"n": 30, "k0": 2, "amplitude": 0, "topography": "rough:0.1", "coriolis": "sin:0.2"},
    "that in mixed precision": {"n": 30, "k0": 2, "amplitude": 0, "topography": "rough:0.1", "precision": "mixed"},
    "a spin-down": {"n": 48, "k0": 2, "drag": 0.1, "scheme": "exponential"},
}


@pytest.mark.parametrize("name", QUIET)
def test_a_sound_run_raises_no_alarm(name, caplog):
    result = glsg_mpi.run("run.h5", **QUIET[name], model="sw", t_end=6, outputs=2)
    assert not result.warnings and not caplog.messages


def test_a_short_standing_wave_does_not_pile_up():
    x, _ = mesh(16)
    start = saved(np.stack([1e-6 * np.cos(5 * x), 0 * x, 0 * x]))
    result = glsg_mpi.run("run.h5", **start, model="sw", scheme="exponential", hyperviscosity=0, t_end=2, outputs=5)
    assert not result.warnings


def test_a_model_in_memory_warns_once(caplog):
    model = glsg_mpi.make_model("sw", flow_of(uniform_current(12, 0.1)))
    model.advance(3)
    assert DAMPED in caplog.text
    model.advance(20)
    assert len(caplog.messages) == 1


def test_the_reports_of_a_run_and_of_a_sweep():
    options = {**saved(uniform_current(12, 0.1)), "model": "sw", "t_end": 10, "outputs": 1, "fields": "none"}
    swept = glsg_mpi.sweep("study", scheme=["rk4", "exponential"], **options)
    page = html.unescape(glsg_mpi.report("study", "report").read_text("utf-8"))
    assert f"In 1 of the 2 runs, the flow is not reliable, because the time steps {DAMPED}" in page
    summaries = {each.parameters["scheme"]: run_summary(read_results(each.path)) for each in swept.members}
    assert summaries["rk4"].finding.endswith("but the flow is not reliable.")
    assert "passes the run's checks" in summaries["exponential"].how_far_to_trust[0]


def test_the_real_rossby_and_froude_numbers_are_stated():
    """v = 0.3 sin 2x has the vorticity 0.3 cos 2x."""
    x, _ = mesh(16)
    start = saved(0.3 * np.stack([-np.cos(2 * x), 0 * x, np.sin(2 * x)]))
    done = glsg_here("run", *flags(**start, model="sw", t_end=0.1, outputs=1), "-o", "run.h5")
    result = glsg_mpi.resume("run.h5")
    np.testing.assert_allclose(result.rossby_number, EPS * 0.3 / np.sqrt(2), rtol=1e-3)
    np.testing.assert_allclose(result.froude_number, np.sqrt(EPS) * 0.3 / np.sqrt(2), rtol=1e-3)
    for text in (done.stdout, repr(result), " ".join(run_summary(read_results(Path("run.h5"))).what_was_run)):
        assert "Rossby number" in text and "0.053" in text and "0.11" in text


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_steps_the_signs_and_the_warnings_are_the_same_on_any_ranks(ranks):
    words = flags(**saved(travelling_wave(24, 3, 0.2)), scheme="exponential", t_end=2, outputs=2, tolerance=1e-13)
    alone = glsg_here("run", *words, "-o", "alone.h5")
    assert_ok(together := glsg("run", *words, "-o", "together.h5", ranks=ranks, shared=True))
    assert_same_run("alone.h5", "together.h5", atol=1e-9)
    assert together.stderr.count(UNRESOLVED) == alone.stderr.count(UNRESOLVED) == 1
