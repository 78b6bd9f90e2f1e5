import itertools
import logging
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import (
    ROOT,
    TINY,
    assert_ok,
    assert_refused,
    assert_same_run,
    flags,
    glsg,
    glsg_here,
    load,
    unbalanced_arrays,
)

import glsg_mpi
from glsg_mpi import InputError, resume, run
from glsg_mpi.parameters.config import Config
from glsg_mpi.parameters.constants import FIELDS


def test_the_file_is_what_the_manual_says():
    result = run("run.h5", n="24x18", k0=2, tau_end=0.03, outputs=3, monitor_every=2)
    data = load("run.h5")
    np.testing.assert_allclose(data.tau, [0, 0.01, 0.02, 0.03], rtol=1e-14)
    assert all(data[name].shape == (4, 18, 24) for name in FIELDS) and data.y[1] == data.x[1]
    assert all({"long_name", "units"} <= data[name].attrs.keys() for name in data.variables)
    for name in ("q", "delta", "gamma"):
        rms = np.sqrt(((data[f"sw_{name}"] - data[f"transformed_{name}"]) ** 2).mean(["x", "y"]))
        np.testing.assert_allclose(result.errors[name], rms, rtol=1e-6, atol=1e-15)
        np.testing.assert_allclose(data[f"spectrum_sw_{name}"].sum("k"), (data[f"sw_{name}"] ** 2).mean(["x", "y"]))
        assert result.errors[name][0] < 1e-15 < result.errors[name][1]
    energy = (0.125 * data.sw_h * (data.sw_u**2 + data.sw_v**2) + data.sw_h**2).mean(["x", "y"]) / 2
    np.testing.assert_allclose(data.sw_energy, energy, rtol=1e-7)
    np.testing.assert_allclose(data.balance_enstrophy, (data.balance_h * data.balance_q**2).mean(["x", "y"]) / 2)
    assert len(data.sw_monitor_time) == data.sw_steps // 2 and (data.sw_monitor_cfl < 0.7).all()
    assert data.status == "complete" and data.format_version == 6 and data.seconds_transforms > 0
    assert [path.name for path in Path().iterdir()] == ["run.h5"]


def test_the_attributes_repeat_the_run():
    run("a.h5", **{**TINY, "n": "20x16"}, eps="2^-1.5", lam=0.3, seed=5, fields="sw,balance_h", reproducible=True)
    attrs = load("a.h5").attrs
    run("b.h5", **{name: attrs[name] for name in Config.names() if name in attrs})
    assert_same_run("a.h5", "b.h5", atol=0)
    assert "balance_q" not in load("b.h5")


@pytest.mark.parametrize(("model", "absent"), [("sw", "balance_q"), ("balance", "sw_q")])
def test_one_model_alone_does_as_it_does_beside_the_other(model, absent):
    run("both.h5", **TINY)
    run("one.h5", model=model, **TINY)
    one = load("one.h5")
    assert absent not in one and "error_q" not in one
    np.testing.assert_allclose(one[f"{model}_u"], load("both.h5")[f"{model}_u"], rtol=0, atol=1e-13)


def test_a_shallow_water_state_from_a_file_is_the_start_as_it_is():
    arrays = dict(zip("huv", unbalanced_arrays(64), strict=True))
    np.savez("state.npz", **arrays)
    run("run.h5", initial="state.npz", k0=3, t_end=0.1, outputs=1)
    first = load("run.h5").isel(time=0)
    for name, values in arrays.items():
        np.testing.assert_allclose(first[f"sw_{name}"], values, rtol=0, atol=1e-8)
    assert float((first.sw_q - first.transformed_q).std()) < 1e-8 and first.error_delta > 0.01


def test_an_initial_balance_quiets_the_waves():
    options = {"n": 48, "k0": 3, "model": "sw", "t_end": 0.1, "outputs": 1}
    run("raw.h5", **options)
    run("quiet.h5", initial_balance="delta-gamma", **options)
    raw, quiet = (glsg_mpi.balance_file(f"{name}.h5", f"{name}-split.h5")[0] for name in ("raw", "quiet"))
    assert quiet.imbalance < raw.imbalance / 20


@pytest.mark.parametrize(("eps", "warns"), [(0.5, True), (2**-5, False)])
def test_slow_warns_when_waves_survive(eps, warns, caplog):
    with caplog.at_level(logging.WARNING):
        run("run.h5", n=48, eps=eps, scheme="slow", t_end=4, outputs=1, fields="none")
    assert ("survive" in caplog.text) == warns == (load("run.h5").wave_cutoff[-1] > 0)


@pytest.mark.parametrize(("scheme", "model"), [("rk4", "glsg"), ("exponential", "delta-gamma")])
def test_stopping_again_and_again_changes_nothing(scheme, model):
    options = {**TINY, "t_end": 3, "scheme": scheme, "balance_model": model, "monitor_every": 1, "tolerance": 1e-12}
    run("whole.h5", **options)
    calls = itertools.count(1)
    result, pieces = run("pieces.h5", stop=lambda: next(calls) % 3 == 0, **options), 1
    while result.status == "stopped":
        result, pieces = resume("pieces.h5", stop=lambda: next(calls) % 3 == 0), pieces + 1
    assert pieces > 4
    assert_same_run("whole.h5", "pieces.h5", atol=1e-10)
    np.testing.assert_allclose(load("whole.h5").sw_monitor_time, load("pieces.h5").sw_monitor_time)


def test_an_extended_run_keeps_its_interval_on_other_ranks():
    run("whole.h5", **{**TINY, "t_end": 2, "outputs": 4})
    run("run.h5", **TINY)
    assert_ok(glsg("resume", "run.h5", "--t-end", "2", ranks=3, shared=True))
    assert_same_run("whole.h5", "run.h5", atol=1e-8)
    assert load("run.h5").outputs == 4
    resume("run.h5", t_end=2.2)
    np.testing.assert_allclose(resume("run.h5", t_end=3).time, [0, 0.5, 1, 1.5, 2, 2.2, 2.5, 3])


def test_resume_leaves_alone_what_it_cannot_or_need_not_do():
    run("run.h5", **TINY)
    before = Path("run.h5").read_bytes()
    assert resume("run.h5").status == "complete"
    for parameters, cause in [({"t_end": 0.5}, "past that end"), ({"eps": 1}, "unknown"), ({"t_end": 1e6}, "outputs")]:
        with pytest.raises(InputError, match=cause):
            resume("run.h5", **parameters)
    assert Path("run.h5").read_bytes() == before
    with h5py.File("run.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="newer"):
        resume("run.h5")


def test_a_file_of_format_1_opens_and_resumes():
    """tests/data/format-1.h5 was stopped between two outputs. It must never be made again."""
    shutil.copy(ROOT / "tests/data/format-1.h5", "old.h5")
    with glsg_mpi.open_results("old.h5") as data:
        assert data.status == "stopped" and len(data.time) == 2 and data.restart_sw_time > data.time[-1]
    assert resume("old.h5").status == "complete" and load("old.h5").format_version == 1
    run("new.h5", n="16x14", k0=2, t_end=3, outputs=3, fields="sw_q,balance_h", monitor_every=1)
    # That release counted the start's mean flow among its waves, and a resumed run keeps the account that it has.
    assert_same_run("old.h5", "new.h5", atol=1e-8, apart_from=["wave_survival"])
    assert glsg_mpi.report("old.h5", "report").exists()


def test_a_dry_run_counts_the_steps_and_writes_nothing(tmp_path):
    done = glsg_here("run", "--n", 48, "--tau-end", 0.1, "--outputs", 2, "--dry-run", "-o", "run.h5")
    assert not list(tmp_path.iterdir())
    foreseen = int(re.search(r"(\d+) sw", done.stdout)[1])
    glsg_mpi.run("run.h5", n=48, tau_end=0.1, outputs=2)
    assert load("run.h5").attrs["sw_steps"] == pytest.approx(foreseen, rel=0.2)
    assert_refused(glsg_here("run"), "-o")


def test_the_way_out_is_named():
    run("run.h5", **TINY, fields="sw_q", stop=lambda: True)
    done = glsg_here("run", *flags(**TINY), "-o", "run.h5")
    assert_refused(done, "glsg resume run.h5")
    assert "overwrite" not in done.stderr
    done = glsg_here("balance", "run.h5", "-o", "split.h5")
    assert_refused(done, "--fields sw_h,sw_u,sw_v")
    assert "restart" not in done.stderr


@pytest.mark.parametrize(("method", "has_waves"), [("geostrophic", True), ("delta-gamma", False), ("optimal", False)])
def test_only_a_start_with_waves_can_lose_them(method, has_waves):
    run("run.h5", **{**TINY, "t_end": 4}, scheme="slow", initial_balance=method, ramp_time=1)
    assert float(load("run.h5").wave_survival[-1]) == pytest.approx(0 if has_waves else 1, abs=1e-3)
