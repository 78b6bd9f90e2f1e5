"""Convergence studies of one model, forced and stirred, and the sampling error of a time mean."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_ok, flags, glsg, load, mesh, smooth_height
from scipy.signal import lfilter

from glsg_mpi import InputError, converge, report
from glsg_mpi.ensemble.convergence.findings import read_findings
from glsg_mpi.ensemble.convergence.sampling import blocks_of, time_mean
from glsg_mpi.ensemble.lost_waves import lost_wave_power
from glsg_mpi.storage.results import read_results
from glsg_mpi.variables.flow import H, U

SMOOTH = {"initial": "h.npz", "k0": 3, "outputs": 1, "hyperviscosity": 1}
STIRRED = {"model": "sw", "amplitude": 0, "k0": 2, "stirring": 1e-5, "stirring_k": 2.5, "drag": 0.5, "budgets": False}
STIRRED.update(scheme="exponential", eps=0.5, n=[12, 18], t_end=40, outputs=32)


@pytest.fixture(autouse=True)
def smooth_start(in_scratch_folder):
    np.savez("h.npz", h=smooth_height(*mesh(16)))


def runs_of(findings, series, folder="check"):
    return [load(f"{folder}/{run['file']}") for run in findings["runs"][series]]


def verdicts(findings):
    return {name: quantity["verdict"] for name, quantity in findings["quantities"].items()}


def test_a_forced_run_on_two_ranks():
    options = flags(model="sw", drag=0.1, n="24,36", t_end=1, dt_factor=0.2, **SMOOTH)
    assert_ok(done := glsg("converge", *options, "-o", "check", ranks=2, shared=True))
    found = json.loads(Path("check/convergence.json").read_text())
    assert done.stdout.count("  converged to 2 %") == len(found["quantities"]) == 6
    for quantity in found["quantities"].values():
        assert quantity["effects"]["step"]["order"] == pytest.approx(4, abs=0.7)

    def velocity(run):
        return np.stack([run.sw_u[-1], run.sw_v[-1]])

    more_damped, reference = runs_of(found, "hyperviscosity")
    change = np.linalg.norm(velocity(more_damped) - velocity(reference)) / np.linalg.norm(velocity(reference))
    assert found["quantities"]["sw_velocity"]["effects"]["hyperviscosity"]["bar"] == pytest.approx(change, rel=1e-5)
    h = reference.sw_h[-1].values
    energy = (0.125 * h * (velocity(reference) ** 2).sum(axis=0) + (h - 1) ** 2).mean() / 2
    assert found["quantities"]["sw_energy"]["value"] == pytest.approx(energy)
    assert "For shallow water at the slow time" in report("check", "report").read_text("utf-8")


def test_a_balance_model_on_a_coarse_grid_has_not_converged():
    found = converge("check", model="balance", n=[12, 18], k0=2, t_end=3, outputs=1, dt_factor=0.5).findings
    assert list(found["quantities"]) == [f"balance_{name}" for name in ("energy", "q", "h", "velocity")]
    assert "the grid moves it" in verdicts(found)["balance_q"]
    assert asdict(read_findings(Path("check/convergence.json"))) == found

    del found["quantities"]["balance_q"]["effects"]["step"]["values"][0]
    Path("check/convergence.json").write_text(json.dumps({"format_version": 5, **found}))
    with pytest.raises(InputError, match="is damaged"):
        report("check", "report")


def test_a_terrain_does_not_hide_the_flow_and_a_fluid_at_rest_is_zero():
    x, _ = mesh(16)
    ground = 0.2 * np.cos(x)
    np.savez("rest.npz", h=1 - ground, u=0 * x, v=0 * x)
    options = {"initial": "rest.npz", "topography": ground, "model": "sw", "k0": 2, "t_end": 1, "outputs": 1}
    assert set(verdicts(converge("check", **options, n=[48, 64]).findings).values()) == {"zero in every run"}


def test_waves_that_every_step_removes_are_missed_in_the_height_too():
    """A ripple at rest, with εK² = 1, is half balanced. The waves' h has a half of the other half's mean square."""
    x, _ = mesh(16)
    np.savez("ripple.npz", h=1 + 1e-3 * np.cos(4 * x), u=0 * x, v=0 * x)
    options = {
        "initial": "ripple.npz",
        "model": "sw",
        "eps": 2**-10,
        "k0": 0.125,
        "scheme": "slow",
        "hyperviscosity": 0,
    }
    found = converge("check", **options, n=[16, 24], t_end=20, outputs=1).findings
    assert all("damped gravity waves" in verdicts(found)[f"sw_{name}"] for name in ("h", "velocity", "energy"))
    run = read_results(Path("check", found["reference"]))
    height, velocity = (lost_wave_power(run, subject, -1) for subject in (H, U))
    assert height == pytest.approx(0.5e-3**2 / 4, rel=1e-2)
    assert (2**-10 * velocity + height) / 2 == pytest.approx(
        run.series["sw_energy"][0] - run.series["sw_energy"][-1], rel=1e-2
    )


def test_a_stirred_run_has_the_time_mean_that_its_budget_demands():
    """In the mean, the drag takes what the stirring gives: r ε mean(|u|²) = P."""
    diagnostics = {"loss": lambda flow, t: 0.5 * flow.eps * flow.grid.inner(flow.u, flow.u)}
    found = converge(
        "check", **STIRRED, hyperviscosity=0.01, averages="u", accuracy=0.5, diagnostics=diagnostics
    ).findings
    loss = found["quantities"]["loss"]
    assert abs(loss["value"] / 1e-5 - 1) < loss["sampling_error"] < 0.3 and loss["converged"]
    reference = runs_of(found, "plain")[-1]
    assert "sw_q" not in reference and found["mean_from_tau"] == reference.tau[16]
    assert found["quantities"]["sw_energy"]["value"] == pytest.approx(float(reference.sw_energy[17:].mean()) - 0.5)
    mean_flow = found["quantities"]["mean_sw_u"]  # which is all chance
    assert mean_flow["value"] == pytest.approx(float(np.sqrt((reference.mean_sw_u[17:].mean("time") ** 2).mean())))
    assert mean_flow["sampling_error"] > 1 and mean_flow["verdict"].startswith("undecided")
    assert "As time means of shallow water" in report("check", "report").read_text("utf-8")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"hyperviscosity": 300, "t_end": 20, "outputs": 16}, "the hyperviscosity moves it"),
        ({"drag": 0, "hyperviscosity": 0, "t_end": 20, "outputs": 16}, "may not have settled"),
        ({"t_end": 2, "outputs": 2}, "too few outputs"),
        ({"t_end": 0.1, "outputs": 16}, "the step was hardly refined"),
    ],
)
def test_what_keeps_a_time_mean_from_converging(changes, cause):
    energy = converge("check", **{**STIRRED, **changes}).findings["quantities"]["sw_energy"]
    assert cause in energy["verdict"] and not energy["converged"]


@pytest.mark.parametrize("memory", [0, 0.5, 0.8])
def test_the_sampling_error_covers_the_true_mean_and_is_not_much_wider(memory):
    """Each of the 32 samples keeps so much of the one before, and the true mean is 0."""
    noise = np.random.default_rng(1).standard_normal((1000, 96))
    records = lfilter([1], [1, -memory], noise)
    means = [time_mean(np.array([record[block].mean() for block in blocks_of(range(63, 96))])) for record in records]
    assert np.mean([abs(mean.value) < mean.sampling_error for mean in means]) > 0.9
    true_standard_error = np.std([mean.value for mean in means])
    assert np.median([mean.sampling_error for mean in means]) < 4 * true_standard_error


def test_the_verdict_on_a_diagnostic_does_not_depend_on_its_unit(caplog):
    diagnostics = {
        "large": lambda flow, t: -flow.array("delta").max(),
        "small": lambda flow, t: 1e-20 * flow.array("delta").max(),
        "failing": lambda flow, t: 1 / (t - 1),
    }
    found = verdicts(
        converge("check", model="sw", n=[12, 16], k0=2, t_end=1, outputs=1, diagnostics=diagnostics).findings
    )
    assert found["small"] == found["large"] and "the grid moves it" in found["small"]
    assert "failing" not in found and "failing is not judged" in caplog.text
