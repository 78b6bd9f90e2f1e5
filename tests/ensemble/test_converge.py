import json
import shutil
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pytest
from helpers import assert_ok, flags, glsg, mesh, smooth_height

from glsg_mpi import InputError, converge, report
from glsg_mpi.ensemble.convergence.judge import observed_order


@pytest.fixture(autouse=True)
def smooth_start(in_scratch_folder):
    np.savez("h.npz", h=smooth_height(*mesh(16)))


SMOOTH = {"initial": "h.npz", "k0": 3, "outputs": 1, "hyperviscosity": 1}


def test_a_converged_case_on_two_ranks():
    done = glsg("converge", *flags(n="32,48,64", t_end=1, dt_factor=0.5, **SMOOTH), "-o", "check", ranks=2, shared=True)
    assert_ok(done)
    found = json.loads(Path("check/convergence.json").read_text())
    assert all(error["converged"] for error in found["errors"].values()) and done.stdout.count("converged to 2 %") == 6
    assert found["errors"]["error_delta"]["effects"]["step"]["order"] == pytest.approx(4, abs=0.7)
    rough, fine = (change["sw_q"] for change in found["field_changes"]["grid"])
    assert 0 < fine < rough / 10
    assert len({run["sw_steps"] for run in found["runs"]["grid"]}) == 1
    assert "converged to 2 %" in report("check", "report").read_text()


def test_a_coarse_grid_has_not_converged():
    found = converge("check", n=[12, 18], k0=2, t_end=3, outputs=1, dt_factor=0.2).findings
    assert "the grid moves it" in found["errors"]["error_q"]["verdict"]


def test_waves_that_every_step_removes_are_not_mistaken_for_convergence():
    found = converge("check", n=[48, 64], eps="2^-7", scheme="slow", t_end=4, accuracy=0.2, **SMOOTH).findings
    delta = found["errors"]["error_gamma"]
    assert all(delta["effects"][name]["bar"] < 0.2 for name in ("grid", "step", "hyperviscosity"))
    for name in ("error_delta", "error_gamma"):
        assert not found["errors"][name]["converged"] and "damped the gravity waves" in found["errors"][name]["verdict"]


def test_observed_order():
    sizes = [1, 0.6, 0.25]
    assert observed_order(sizes, [5 - size**3 for size in sizes]) == 3
    assert observed_order(sizes, [1, 2, 1.5]) is None


@pytest.mark.parametrize(
    "parameters", [{"n": 64}, {"n": "64,128x64"}, {"lam": "0,1"}, {"drag": "0,0.1"}, {"step_n": 64}]
)
def test_what_is_no_convergence_study(parameters):
    with pytest.raises(InputError, match="convergence study"):
        converge("check", **parameters)


QUICK = {"n": [12, 16], "k0": 2, "t_end": 0.1, "outputs": 1}


@pytest.mark.parametrize("bug", [TypeError, KeyError, ZeroDivisionError])
def test_a_bug_in_the_judging_is_not_taken_for_damage(bug):
    with mock.patch("glsg_mpi.ensemble.convergence.study.judge", side_effect=bug("ours")), pytest.raises(bug):
        converge("check", **QUICK)


@pytest.fixture(scope="module")
def finished_study(tmp_path_factory):
    return converge(tmp_path_factory.mktemp("finished") / "check", **QUICK)


def test_an_undamaged_copy_of_a_study_is_judged_the_same(finished_study):
    shutil.copytree(finished_study.path, "check")
    assert converge("check", **QUICK).findings["errors"] == finished_study.findings["errors"]


@pytest.mark.parametrize("name", ["wave_survival", "sw_energy", "spectrum_sw_q", "sw_q"])
@pytest.mark.parametrize("shape", [None, (5,), (2, 3, 4)])
def test_a_run_with_a_variable_lost_or_of_another_shape(name, shape, finished_study):
    shutil.copytree(finished_study.path, "check")
    reference = Path("check", finished_study.findings["reference"])
    with h5py.File(reference, "r+") as file:
        del file[name]
        if shape:
            file[name] = np.ones(shape)
    with pytest.raises(InputError, match="is damaged"):
        converge("check", **QUICK)
