"""Convergence studies in layers."""

import numpy as np
import pytest
from helpers import mesh

import glsg_mpi
from glsg_mpi.ensemble.lost_waves import lost_wave_energy, lost_wave_power
from glsg_mpi.storage.results import read_results
from glsg_mpi.variables.flow import GAMMA, H, U

DEPTHS = np.array([0.25, 0.75])
G = np.array([[3, 3], [3, 5]])
FLOW = {"layers": DEPTHS, "gravities": [3, 2], "k0": 2, "amplitude": 0.02, "outputs": 1}
STUDY = {**FLOW, "n": [12, 16], "dt_factor": [1, 0.5], "t_end": 0.1}


def rms_over_the_depth(field):
    return np.sqrt(DEPTHS @ (field**2).mean(["y", "x"]).values)


def test_a_study_of_both_models_judges_their_errors_over_the_whole_depth(tmp_path):
    findings = glsg_mpi.converge(tmp_path, **STUDY, fields="transformed_q").findings
    last = glsg_mpi.open_results(tmp_path / findings["reference"]).isel(time=-1)
    assert findings["errors"]["error_q"]["value"] == pytest.approx(rms_over_the_depth(last.sw_q - last.transformed_q))
    assert abs(findings["runs"]["plain"][-1]["drifts"]["sw_mass"]) < 1e-14


def test_a_study_of_one_model_judges_each_layers_departure_from_rest(tmp_path):
    findings = glsg_mpi.converge(tmp_path, **STUDY, model="sw", topography="seamount:0.1", averages="u").findings
    last = glsg_mpi.open_results(tmp_path / findings["reference"]).isel(time=-1)
    height = last.sw_h + last.topography * (last.layer == 2)
    values = {name: quantity["value"] for name, quantity in findings["quantities"].items()}
    assert values["sw_h"] == pytest.approx(rms_over_the_depth(height - height.mean(["y", "x"])))
    assert values["sw_velocity"] == pytest.approx(rms_over_the_depth(np.hypot(last.sw_u, last.sw_v)))
    assert values["sw_energy"] == pytest.approx(float(last.sw_kinetic_energy.sum() + last.sw_potential_energy))
    assert "mean_sw_u" in values


def test_a_wave_of_the_second_mode_that_is_lost_whole_has_its_own_sizes(tmp_path):
    """The wave is η = e cos(Kx − ωt), whose mean squares stay as they are."""
    eps = 0.25
    squared_speeds, shapes = (each.real for each in np.linalg.eig(G * DEPTHS))
    omega = np.sqrt(1 + eps * squared_speeds.min()) / eps  # for K = 1
    shape = 1e-5 * shapes[:, squared_speeds.argmin(), None, None]
    x, _ = mesh(12)
    h = DEPTHS[:, None, None] * (1 + shape * np.cos(2 * x))
    wave = glsg_mpi.Flow.from_arrays(
        h, omega * shape * np.cos(2 * x), shape * np.sin(2 * x) / eps, eps=eps, k0=2, gravities=[3, 2]
    )
    wave = wave.to_dataset()

    glsg_mpi.run(tmp_path / "run.h5", **FLOW, n=12, eps=eps, model="sw", t_end=0.01)
    run = read_results(tmp_path / "run.h5")
    run.series["sw_mean_flow"][:] = 0
    run.series["restart_sw_wave_power"][:] = 2 * rms_over_the_depth(wave.delta) ** 2 * (run.series["k"] == 2)
    run.series["restart_sw_wave_log_left"][:] = -50

    eta = wave.h - wave.h.mean(["y", "x"])
    for subject, field in {H: eta, U: np.hypot(wave.u, wave.v), GAMMA: wave.gamma}.items():
        assert np.sqrt(lost_wave_power(run, subject, -1)) == pytest.approx(rms_over_the_depth(field), rel=1e-3)
    potential = (eta.values * np.tensordot(G, eta.values, 1)).sum(axis=0).mean() / 2
    kinetic = eps * rms_over_the_depth(np.hypot(wave.u, wave.v)) ** 2 / 2
    assert lost_wave_energy(run, -1) == pytest.approx(kinetic + potential, rel=1e-3, abs=0)
