"""What has been released keeps working. tests/data/released.json and the files beside it may only be added to."""

import inspect
import json
import re
import shutil
from pathlib import Path

import numpy as np
import on_the_sphere as sphere
import pytest
import released
import stacked_sea
import xarray as xr
from globe import on_mesh
from helpers import ROOT, TINY, assert_same_run, load, mesh

import glsg_mpi
from glsg_mpi.parameters.balancing import FileBalancing
from glsg_mpi.parameters.config import Config

DATA = ROOT / "tests/data"
FROZEN = json.loads((DATA / "released.json").read_text("utf-8"))


def breaks(old, new):
    """The ways in which a call that fits the signature `old` could fail with `new`, or mean something else."""
    if old is None or new is None:
        return [] if old == new else ["a value has become a method, or a method a value"]
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    found = []
    for place, (name, kind, default) in enumerate(old):
        if name not in now or now[name][1] != kind:
            found.append(f"{name} is gone, or of another kind")
        elif kind == "POSITIONAL_OR_KEYWORD" and now[name][0] != place:
            found.append(f"{name} has moved")
        elif default not in ("required", now[name][2]):
            found.append(f"{name} has another default")
    added = [item for item in new if item[0] not in [name for name, _, _ in old]]
    return found + [
        f"{name} is new and required" for name, kind, default in added if default == "required" and "VAR" not in kind
    ]


def test_the_comparison_allows_additions_and_nothing_else():
    old = released.signature(lambda a, b=1, *, c=2: 0)
    assert not breaks(old, released.signature(lambda a, b=1, d=0, *, e=0, c=2, **more: 0))
    changes = [lambda a, b=1: 0, lambda a, d=0, b=1, *, c=2: 0, lambda a, b=1, *, c=3: 0, lambda a, b=1, *, c=2, d: 0]
    assert all(breaks(old, released.signature(change)) for change in changes)


def test_names_signatures_and_members():
    assert set(glsg_mpi.__all__) >= FROZEN["members"]["glsg_mpi"].keys() | FROZEN["errors"].keys()
    objects = released.objects()
    for owner, members in FROZEN["members"].items():
        for name, old in members.items():
            assert not breaks(old, released.member(objects[owner], name)), f"{owner}.{name}"


def test_each_documented_member_of_the_grid_is_frozen():
    page = (ROOT / "docs/reference/python.md").read_text("utf-8")
    section = page.partition("## The grid")[2].partition("\n## ")[0]
    first_column = " ".join(re.findall(r"(?m)^\| (`.*?) \|", section))
    assert set(re.findall(r"`(\w+)", first_column)) == FROZEN["members"]["model.grid"].keys()


def test_errors_keep_their_bases():
    for name, bases in FROZEN["errors"].items():
        assert {base.__name__ for base in inspect.getmro(getattr(glsg_mpi, name))} >= set(bases)


def test_flags():
    now = released.flags()
    for command, flags in FROZEN["flags"].items():
        for name, flag in flags.items():  # one that was needed may become optional
            assert now[command][name] in (flag, {**flag, "required": False}), name
        assert not [name for name, flag in now[command].items() if flag["required"] and name not in flags]


@pytest.mark.parametrize(("kind", "settings"), [("run", Config), ("balance", FileBalancing)])
def test_defaults_and_choices(kind, settings):
    assert released.defaults()[kind].items() >= FROZEN["defaults"][kind].items()
    for name, choices in FROZEN["choices"][kind].items():
        assert {word: repr(settings.parse(name, word)) for word in choices} == choices


def test_the_columns_of_the_summary():
    glsg_mpi.sweep("study", **TINY)
    columns, old = Path("study/summary.csv").read_text().splitlines()[0].split(","), FROZEN["summary.csv"]
    assert [name for name in columns if name in old] == old
    fixed = old.index("scheme") + 1  # what follows has no fixed place, since settings that vary go between
    assert columns[:fixed] == old[:fixed]


def test_a_balance_file_of_format_1_opens_whole_and_is_still_the_answer():
    """Two methods on two records of a southern C-grid in km. Neither file must ever be made again."""
    shutil.copy(DATA / "format-1-balance.h5", "old.h5")
    options = {"f": -1e-4, "g": 0.02, "depth": 400, "c_grid": True, "time_index": "all"}
    glsg_mpi.balance_file(DATA / "format-1-balance-input.nc", "new.h5", method="geostrophic,delta-gamma", **options)
    new = load("new.h5")
    with glsg_mpi.open_results("old.h5") as old:
        assert old.balanced_u.dims == ("time", "balance", "y", "x") and new.attrs.keys() >= old.attrs.keys()
        for name in old.variables.keys() - {"seconds", "iterations", "residual"}:
            xr.testing.assert_allclose(new[name], old[name], rtol=1e-6, atol=1e-7)
            assert new[name].attrs.get("units") == old[name].attrs.get("units")
    assert "delta-gamma" in glsg_mpi.report("old.h5", "report").read_text()


def test_a_balance_file_of_format_1_is_an_input():
    shutil.copy(DATA / "format-1-balance-single.h5", "old.h5")
    (again,) = glsg_mpi.balance_file("old.h5", "again.h5")
    assert again.imbalance < 1e-7 < load("old.h5").imbalance
    np.testing.assert_array_equal(load("again.h5").x, load("old.h5").x)


def test_a_split_of_the_globe_of_format_9_opens_whole():
    given = sphere.dataset(np.arange(-180, 180, 30.0), np.linspace(90, -90, 7))
    new = glsg_mpi.balance_dataset(given, geometry="sphere", method="delta-gamma,nnmd-1")
    with glsg_mpi.open_results(DATA / "format-9-balance.h5") as old:
        assert len(old) == 29 and list(old.balance.values) == ["delta-gamma", "nnmd-1"]
        for name in set(old) - {"seconds", "iterations", "residual"}:
            assert old[name].units == new[name].units
            np.testing.assert_allclose(old[name], new[name], rtol=1e-5, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", ["format-10-balance.h5", "format-10-balance-sphere.h5"])
def test_a_split_in_layers_of_format_10_opens_whole_and_is_an_input(name):
    if "sphere" in name:
        new = glsg_mpi.balance_dataset(stacked_sea.zonal_flow(nx=12, wobble=1e-3), **stacked_sea.GLOBE)
    else:
        given = stacked_sea.added(stacked_sea.eddies(), stacked_sea.wave(1, 0.004))
        new = glsg_mpi.balance_dataset(given, **stacked_sea.PLANE)
    with glsg_mpi.open_results(DATA / name) as old:
        assert old.balanced_h.dims[0] == "layer" and {"imbalance_by_mode", "mode_speed"} < set(old)
        for variable in set(old) - {"seconds", "iterations", "residual"}:
            assert old[variable].units == new[variable].units
            np.testing.assert_allclose(old[variable], new[variable], rtol=1e-5, atol=1e-6, err_msg=variable)
    layers = glsg_mpi.make_model("sw", initial=DATA / name).grid.layers
    assert 4000 * layers.depths == pytest.approx(stacked_sea.DEPTHS)


def test_a_currents_file_of_format_1_opens_whole_and_is_drawn():
    path = DATA / "format-1-currents.nc"
    chart = on_mesh(shape=(12, 14), cells_a_radius=3, turn=20)
    with glsg_mpi.open_results(path) as flow:
        assert list(flow) == ["u", "v", "geostrophic_u", "geostrophic_v", "rossby_number", "flags"]
        assert flow.u.dims == ("time", "y", "x") and (flow.u.notnull() == (chart.lon > 149)).all()
        assert flow.time == np.datetime64("2020-01-01")
        np.testing.assert_allclose(flow.lat, chart.lat)
        assert np.nanmedian(abs((flow.u + 1j * flow.v)[0] - chart.vortex.flow(chart.lon, chart.lat))) < 0.01
    assert "rms speed" in glsg_mpi.report(path, "report").read_text("utf-8")


def test_a_sweep_of_format_5_resumes_from_its_folder_alone():
    """Its terrain was an array. One run was stopped in the middle of a time mean, and the other has not begun."""
    shutil.copytree(DATA / "format-5-sweep", "old")
    diagnostics = {
        "top_speed": lambda flow, t: np.hypot(flow.array("u"), flow.array("v")).max(),
        "depth_squared": lambda flow, t: flow.array("h") ** 2,
    }
    assert glsg_mpi.resume("old", diagnostics=diagnostics).status == "complete"

    x, y = mesh(12)
    physics = {"model": "sw", "drag": [0.1, 0.2], "topography": 0.05 * np.cos(x + 2 * y)}
    stored = {"fields": "vorticity", "averages": "u", "budgets": False, "diagnostics": diagnostics}
    glsg_mpi.sweep("new", n=12, k0=2, t_end=1, outputs=2, **physics, **stored)
    for drag in physics["drag"]:
        name = f"eps0.125_lam0.5_seed1_n12_dt1_drag-{drag}.h5"
        assert_same_run(f"old/{name}", f"new/{name}", atol=1e-8, apart_from=["mean_sw_u"] if drag == 0.2 else [])

    # That release had summed its one step by the trapezoidal rule.
    glsg_mpi.run("steps.h5", n=12, k0=2, t_end=1, outputs=4, **{**physics, "drag": 0.2}, fields="u", averages="u")
    steps = load("steps.h5")
    of_steps = np.array([steps.sw_u[:2].mean("time"), *steps.mean_sw_u[2:]])
    np.testing.assert_allclose(load(f"old/{name}").mean_sw_u[1:], (of_steps[::2] + of_steps[1::2]) / 2, atol=1e-8)
    assert load(f"old/{name}").format_version == 5
    old = glsg_mpi.open_results("old")
    assert list(old.drag) == physics["drag"]
    assert {"sw_vorticity", "mean_sw_u", *diagnostics} <= set(old)


def test_a_run_of_format_6_resumes_with_its_waves_and_its_signs():
    """It was stopped between two outputs, with a step that its waves had shortened. It must never be made again."""
    shutil.copy(DATA / "format-6.h5", "old.h5")
    assert load("old.h5").restart_sw_wave_step < 1.2 and glsg_mpi.resume("old.h5").status == "complete"
    options = {"n": 12, "k0": 1, "eps": 1, "model": "sw", "scheme": "exponential", "fields": "u", "averages": "u"}
    glsg_mpi.run("new.h5", t_end=8, outputs=2, **options)
    assert_same_run("old.h5", "new.h5", atol=1e-7)


def test_a_run_of_format_7_resumes_with_its_sponge_and_its_damping():
    """It was stopped before its first output after the start. It must never be made again."""
    shutil.copy(DATA / "format-7.h5", "old.h5")
    assert load("old.h5").restart_sw_time < 8 and glsg_mpi.resume("old.h5").status == "complete"
    box = {"n": "12x60", "k0": 1, "aspect": 5, "eps": 1, "beta": 0.02, "sponge": 0.2}
    flow = {"model": "sw", "froude": 0.1, "viscosity": 1e-3, "fields": "u", "budgets": False}
    glsg_mpi.run("new.h5", t_end=16, outputs=2, **box, **flow)
    assert_same_run("old.h5", "new.h5", atol=1e-7)


def test_a_run_of_format_8_resumes_with_its_harmonics_in_their_places(monkeypatch):
    """It was stopped after its first step. It must never be made again. Its release did not balance the start."""
    monkeypatch.setattr("glsg_mpi.models.stream_starts._has_balance", lambda grid, terrain: False)
    shutil.copy(DATA / "format-8.h5", "old.h5")
    assert load("old.h5").sw_steps == 1 and glsg_mpi.resume("old.h5").status == "complete"
    planet = {"geometry": "sphere", "n": "T10", "k0": 3, "radius": "3000km", "omega": -7e-5, "depth": "1km"}
    physics = {"model": "sw", "topography": "seamount:100m:2000km", "stirring": "1e-4m2/s3", "tracers": "blob"}
    glsg_mpi.run("new.h5", t_end="1d", outputs=2, fields="u", averages="u", budgets=False, **planet, **physics)
    assert_same_run("old.h5", "new.h5", atol=1e-7)


def test_a_run_of_format_9_resumes_under_its_floor():
    """It was stopped after its first step. It must never be made again."""
    shutil.copy(DATA / "format-9.h5", "old.h5")
    assert load("old.h5").sw_steps == 1 and glsg_mpi.resume("old.h5").status == "complete"
    start = {"geometry": "sphere", "n": "T10", "k0": 2, "coriolis": "floor:0.5", "belt": 50, "amplitude": 0.1}
    glsg_mpi.run("new.h5", t_end=1, outputs=2, fields="q", **start)
    assert_same_run("old.h5", "new.h5", atol=1e-7)


def test_a_run_of_format_10_resumes_with_its_vertical_modes_in_their_places():
    """It was stopped after its first step. It must never be made again."""
    shutil.copy(DATA / "format-10.h5", "old.h5")
    assert load("old.h5").sw_steps == 1 and glsg_mpi.resume("old.h5").status == "complete"
    sea = {"layers": "300m:700m:3000m", "gravities": "9.81:0.03:0.01", "f": -1e-4, "length": "200km", "n": 12, "k0": 1}
    physics = {"model": "sw", "amplitude": 0.1, "drag": "0.1/d", "tracers": "blob", "tracer_layers": 2}
    glsg_mpi.run("new.h5", t_end="1d", outputs=2, fields="h", **sea, **physics)
    assert_same_run("old.h5", "new.h5", atol=1e-7)


def test_the_findings_for_one_model_of_format_5_are_reported():
    """The runs of this study are left out, to keep the sample small."""
    shutil.copytree(DATA / "format-5-convergence", "check")
    page = glsg_mpi.report("check", "report").read_text("utf-8")
    assert "with the sampling error it is known to 5.3 %" in page
