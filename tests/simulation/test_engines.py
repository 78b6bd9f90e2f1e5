"""Every model and command runs on mpi4py-fft's own transforms, and gives what it does on the fused ones."""

import numpy as np
import pytest
import xarray as xr
from helpers import (
    TINY,
    assert_ok,
    assert_refused,
    assert_same_run,
    flags,
    glsg_here,
    load,
    mesh,
    script,
    smooth_height,
)

import glsg_mpi
from glsg_mpi.decomposition.windows import geometry
from glsg_mpi.spectral.fused import Fused
from glsg_mpi.spectral.plane.pfft import Pfft

RUNS = {
    "paper": {"rebalance": "nnmd-2", "probes": 2},
    "terrain": {"topography": "seamount:0.1", "coriolis": "sin:0.1", "scheme": "exponential"},
    "forced": {"model": "sw", "stirring": 1e-4, "drag": 0.1, "tracers": "blob", "averages": "h"},
    "slow": {"scheme": "slow", "balance_model": "delta-gamma"},
    "quasi-geostrophic": {"balance_model": "quasi-geostrophic", "initial_balance": "optimal", "ramp_time": 1},
    "semi-geostrophic": {"model": "balance", "balance_model": "semi-geostrophic"},
    "mixed": {"precision": "mixed"},
}
SMALL = {**TINY, "n": "18x12", "t_end": 0.3, "amplitude": 0.05, "tolerance": 1e-12}


def forbid_the_fused_engine(monkeypatch):
    monkeypatch.setattr(Fused, "pipe", lambda *_: pytest.fail("the fused engine was used"))
    geometry._grids.cache_clear()


def parameters_of(case):
    return {**SMALL, **RUNS[case], **({"tolerance": 1e-7} if case == "mixed" else {})}


@pytest.mark.parametrize("case", RUNS)
def test_each_model_gives_the_same_run(case, monkeypatch):
    glsg_mpi.run("fused.h5", **parameters_of(case))
    forbid_the_fused_engine(monkeypatch)
    glsg_mpi.run("pfft.h5", transforms="PFFT", **parameters_of(case))
    assert_same_run("fused.h5", "pfft.h5", atol=1e-5 if case == "mixed" else 1e-9)
    assert [load(f"{name}.h5").transforms for name in ("fused", "pfft")] == ["fused", "pfft"]


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_same_run_on_several_ranks(ranks):
    glsg_mpi.run("fused.h5", **parameters_of("terrain"))
    code = f"import glsg_mpi; glsg_mpi.run('pfft.h5', transforms='pfft', **{parameters_of('terrain')})"
    assert_ok(script(code, ranks, shared=True))
    assert_same_run("fused.h5", "pfft.h5", atol=1e-9)


def test_a_resume_keeps_the_engine_unless_it_is_given_another(monkeypatch):
    sw = {**SMALL, "model": "sw"}
    glsg_mpi.run("whole.h5", **{**sw, "t_end": 0.9, "outputs": 6})
    glsg_mpi.run("parts.h5", **sw)
    forbid_the_fused_engine(monkeypatch)
    assert_ok(glsg_here("resume", "parts.h5", "--t-end", 0.6, "--transforms", "pfft"))
    glsg_mpi.resume("parts.h5", t_end=0.9)
    assert_same_run("whole.h5", "parts.h5", atol=1e-9)


def test_studies_and_timings_take_the_engine(monkeypatch):
    forbid_the_fused_engine(monkeypatch)
    sw = {**SMALL, "model": "sw", "transforms": "pfft"}
    assert glsg_mpi.sweep("sweep", eps=[0.1, 0.2], **sw).status == "complete"
    assert glsg_mpi.converge("study", **{**sw, "n": [12, 16], "dt_factor": [1, 0.5]}).status == "complete"
    assert_ok(glsg_here("scaling", "--n", 16, "--k0", 2, "--time-limit", 0.1, "--transforms", "pfft"))


def test_a_stopped_sweep_goes_on_with_its_engine(monkeypatch):
    forbid_the_fused_engine(monkeypatch)
    assert glsg_mpi.sweep("sweep", **SMALL, lam=[0, 1], transforms="pfft", stop=lambda: True).status == "stopped"
    assert glsg_mpi.resume("sweep").status == "complete"


def test_a_finished_study_is_judged_with_the_engine_that_is_given_now(monkeypatch):
    study = flags(**{**SMALL, "n": "12,16", "dt_factor": "1,0.5", "model": "sw"})
    assert_ok(glsg_here("converge", *study, "-o", "study"))
    forbid_the_fused_engine(monkeypatch)
    assert_ok(glsg_here("converge", *study, "--transforms", "pfft", "-o", "study"))


def test_a_command_that_we_suggest_keeps_the_engine():
    advice = glsg_mpi.run("run.h5", **TINY, transforms="pfft").warnings[-1]
    assert "glsg run " in advice and "--transforms pfft" in advice


def test_a_sweep_takes_one_engine_and_no_list():
    assert_refused(glsg_here("sweep", "-o", "sweep", "--transforms", "fused,pfft"), "give one value")


def test_flows_in_memory_take_the_engine(monkeypatch):
    h = smooth_height(*mesh(16))
    expected = glsg_mpi.transform(h, eps=0.1, k0=2).array("u")
    forbid_the_fused_engine(monkeypatch)
    flow = glsg_mpi.transform(h, eps=0.1, k0=2, transforms="pfft")
    np.testing.assert_allclose(flow.array("u"), expected, rtol=0, atol=1e-12)
    again = glsg_mpi.Flow.from_arrays(*map(flow.array, "huv"), eps=0.1, k0=2, transforms="pfft")
    glsg_mpi.make_model("sw", glsg_mpi.balance(again).flow).step(0.01)
    glsg_mpi.make_model("glsg", initial=flow, transforms="pfft").step(0.01)


def sea(n=32, cell=1e4):
    x, y = mesh(n)
    along = ("x", cell * np.arange(n), {"units": "m"})
    eta = 0.5 * (smooth_height(x, y) - 1)
    fields = {"eta": (("y", "x"), eta, {"units": "m"}), "b": (("y", "x"), 0.1 * np.cos(x), {"units": "m"})}
    return xr.Dataset(fields, {"x": along, "y": ("y", *along[1:])})


@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("balance_dataset", {"keep": "h", "topography": "input"}),
        ("balance_dataset", {"keep": "h", "edges": "open"}),
        ("currents", {}),
    ],
)
def test_a_users_data_gets_the_same_answer(function, options, monkeypatch):
    options = {"f": 1e-4, "g": 9.81, "depth": 2, **options}
    fused = getattr(glsg_mpi, function)(sea(), **options)
    forbid_the_fused_engine(monkeypatch)
    passes = []
    pipe = Pfft.pipe
    monkeypatch.setattr(Pfft, "pipe", lambda *arguments: passes.append(pipe(*arguments)))
    pfft = getattr(glsg_mpi, function)(sea(), transforms="pfft", **options)
    xr.testing.assert_allclose(*(each.drop_vars("seconds", errors="ignore") for each in (pfft, fused)), atol=1e-9)
    assert passes and pfft.transforms == "pfft"


@pytest.mark.parametrize(("engine", "advice"), [(Fused, "--transforms pfft"), (Pfft, "Build mpi4py")])
def test_info_tells_which_engine_is_wrong(engine, advice, monkeypatch):
    assert "agree" in glsg_here("info").stdout
    as_rows = engine.as_rows
    monkeypatch.setattr(engine, "as_rows", lambda self, points: as_rows(self, points)[:, ::-1])
    assert_refused(glsg_here("info"), advice, status=1)
