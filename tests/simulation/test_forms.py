"""Which form a run takes, any f, and the starts; in runs, resumes, sweeps and convergence studies."""

import json
import logging
import math
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_ok, assert_refused, assert_same_run, flags, glsg, glsg_here, load, mesh, messages
from known_flows import BETA, DEPTH, F, G, dataset, points
from scipy.special import erf

import glsg_mpi
from glsg_mpi import make_model
from glsg_mpi.models.initial import named_height

SMALL = {"n": 32, "k0": 2, "t_end": 0.5, "outputs": 1}
SW = {**SMALL, "model": "sw"}
WIDE_RIM = {"sponge": 0.4}  # which has 12 cells on so small a grid
IN_SI = {"f": F, "g": G, "depth": DEPTH, "length": "800km"}


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ({}, {"form": "pv", "scheme": "rk4", "hyperviscosity": 10, "format_version": 6}),
        ({"form": "momentum"}, {"scheme": "exponential", "damping_rule": "flow", "format_version": 7}),
        (
            {"form": "momentum", "hyperviscosity": 10, "scheme": "rk4"},
            {"damping_rule": "hyperviscosity", "scheme": "rk4"},
        ),
        ({"damping_time": 3}, {"form": "momentum", "damping_rule": "time", "hyperviscosity": 0}),
        ({"damping_order": 4}, {"form": "momentum", "damping_rule": "flow"}),
        ({"viscosity": 0}, {"form": "momentum"}),
        ({"sponge": 0.2}, {"form": "momentum", "sponge_edges": "xy"}),
        ({"beta": 0.01, **WIDE_RIM}, {"form": "momentum", "sponge_edges": "y"}),
        ({"beta": 0.01, "n": (32, 120), "aspect": 1, "model": "both"}, {"sponge": 0.1, "sponge_edges": "none"}),
        ({"beta": 0.01, "n": (32, 120), "aspect": 1, "sponge": "none"}, {"sponge_edges": "none"}),
        ({"beta": 0.01, "form": "pv", **WIDE_RIM}, {"form": "pv", "sponge_edges": "none", "format_version": 7}),
        ({"f": 0, "stirring": 1e-6}, {"form": "momentum", "stir": "velocity"}),
        ({"coriolis": "sin:1.5"}, {"form": "momentum"}),
        ({"coriolis": 1 + 1.5 * np.sin(mesh(32)[1])}, {"form": "momentum", "scheme": "exponential"}),
    ],
)
def test_the_defaults_that_follow_from_other_settings(given, stored, caplog):
    caplog.set_level(logging.INFO, "glsg_mpi")
    glsg_mpi.run("run.h5", **{**SW, **given})
    attrs = load("run.h5").attrs
    assert {name: attrs[name] for name in stored} == stored
    is_chosen = attrs["form"] == "momentum" and "form" not in given
    assert sum("takes the momentum form" in message for message in messages(caplog)) == is_chosen


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"form": "pv", "viscosity": 1}, "cannot take viscosity"),
        ({"form": "pv", "sponge": 0.2}, "cannot take a sponge"),
        ({"form": "pv", "f": 0}, "cannot take an f that vanishes"),
        ({"hyperviscosity": 1, "damping_time": 1}, "two rules"),
        ({"hyperviscosity": 1, "damping_order": 4}, "whose order is 6"),
        ({"model": "both", "viscosity": 1}, "viscosity is for shallow water alone"),
        ({"model": "both", "sponge": 0.2}, "a sponge is for shallow water alone"),
        ({"beta": 0.01}, "3.2 cells wide in y, and needs 12. Use 120 points in y, or widen it with --sponge 0.375"),
        ({"sponge": 0.05}, "too narrow for a sponge"),
        ({"sponge": 0.6}, "at most 0.5"),
        ({"model": "both", "beta": 1, **WIDE_RIM}, "glsg needs an f of one sign"),
        ({"model": "both", "f": 0}, "the fluid does not rotate"),
        ({"f": 0, "rebalance": "geostrophic"}, "rebalance needs an f of one sign"),
        ({"f": 0, "stirring": 1e-6, "stir": "balanced"}, "--stir velocity"),
        ({"f": 0, "t_end": "none"}, "--t-end"),
        ({"beta": 0.01, "scheme": "slow", **WIDE_RIM}, "needs a constant f"),
        ({"beta": 0.01, "coriolis": "sin"}, "both say how f varies"),
        ({"beta": "2e-11/m/s", **WIDE_RIM}, "no physical scales"),
        ({"froude": 0.1, "amplitude": 0.2}, "Give one of them"),
        ({"f": 1e-4, "g": 10}, "Add --depth, --length"),
        ({**IN_SI, "length": "800kmx400km", "aspect": 2}, "aspect 0.5"),
        ({**IN_SI, "f": 0, "coriolis": "sin"}, "a share of f"),
        ({"viscosity": 1e11}, "It is viscosity that keeps them so short"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(given, cause):
    assert_refused(glsg_here("run", *flags(**{**SW, **given}), "-o", "run.h5"), cause)
    assert not Path("run.h5").exists()


@pytest.mark.parametrize("f", [F, -F, 0])
def test_f_on_the_beta_plane(f):
    options = {**IN_SI, "f": f, "length": "800kmx600km", "beta": BETA, "sponge": "150km", "froude": 0.01}
    glsg_mpi.run("run.h5", **{**SW, "n": (32, 96), "t_end": "1h"}, **options)
    run = glsg_mpi.open_results("run.h5", physical="all")
    d = run.y.values - 300e3
    turned = d - 300e3 * (erf((d - 300e3) * 3.5 / 150e3) + erf((d + 300e3) * 3.5 / 150e3))
    np.testing.assert_allclose(run.coriolis[:, 3], f + BETA * turned, atol=1e-9 * F)
    assert run.time[-1] == pytest.approx(3600) and run.x[1] == pytest.approx(25e3)


@pytest.mark.parametrize("initial", ["random", "jet", "vortex-pair"])
@pytest.mark.parametrize("terrain", [{}, {"topography": "seamount", "coriolis": "sin"}])
def test_froude_scales_a_named_start_and_balances_it_with_its_vorticity_kept(initial, terrain):
    options = {"n": 48, "k0": 2, "eps": 1, "initial": initial, "form": "momentum", **terrain}
    flow = make_model("sw", froude=0.05, **options).flow()
    grid = flow.grid
    assert grid.rms(flow.u) == pytest.approx(0.05, rel=1e-6)
    assert grid.rms(glsg_mpi.balance(flow, "delta-gamma").flow.u - flow.u) < 1e-7
    shape = make_model("sw", **{**options, "f": 0, "coriolis": "none"}).flow().vorticity
    assert grid.rms(flow.vorticity / grid.rms(flow.vorticity) - shape / grid.rms(shape)) < 1e-9


def test_a_froude_number_that_would_dry_the_layer_is_refused_with_one_that_works():
    with pytest.raises(glsg_mpi.InputError, match="would dry the layer") as refusal:
        make_model("sw", n=48, k0=3, froude=0.5, form="momentum")
    largest = float(re.search(r"would do is ([\d.]+\d)", str(refusal.value))[1])
    assert 0 < make_model("sw", n=48, k0=3, froude=largest, form="momentum").flow().array("h").min() < 0.1
    with pytest.raises(glsg_mpi.InputError, match="would dry the layer"):
        make_model("sw", n=48, k0=3, froude=1.02 * largest, form="momentum")


def test_where_f_vanishes_a_named_height_is_a_stream_function_and_a_files_height_is_at_rest(caplog):
    model = make_model("sw", n=32, k0=2, f=0, beta=0.2, **WIDE_RIM)
    flow, grid = model.flow(), model.grid
    height = named_height(grid, model.config)
    assert grid.rms(flow.u - grid.perp_grad(height)) < 1e-9
    assert grid.rms(grid.laplacian(flow.h) - grid.div(grid.product(flow.terrain.f, grid.grad(height)))) < 1e-9

    np.savez("height.npz", h=grid.to_grid(height))
    glsg_mpi.run("run.h5", initial="height.npz", f=0, **SW)
    run = load("run.h5")
    assert not run.sw_u[0].any() and run.sw_u[1].any() and np.isnan(run.sw_rossby_number).all()
    assert any("starts at rest" in message for message in messages(caplog))


def test_a_named_start_in_si_is_the_one_in_model_units_whatever_eps_is(caplog):
    length = 800e3 / (2 * np.pi * 2)
    eps = G * DEPTH / (F * length) ** 2
    glsg_mpi.run("model.h5", **{**SMALL, "t_end": 86400 * eps * F}, eps=eps, drag=0, model="sw")
    glsg_mpi.run("si.h5", **{**SW, "t_end": "1d"}, **IN_SI, eps=0.5)
    np.testing.assert_allclose(load("si.h5").sw_u, load("model.h5").sw_u, atol=1e-9)
    run = glsg_mpi.open_results("si.h5", physical=True)
    np.testing.assert_allclose(run.sw_u, eps * F * length * load("model.h5").sw_u, atol=1e-8)
    assert [message for message in messages(caplog) if message.startswith("eps has no effect")]


def sea(hemisphere=1):
    """Eddies and waves in metres. In the south, their mirror image in y, which has the same β."""
    x, y = points(24, 32, 600e3, 800e3)
    k, ell = 2 * np.pi / 600e3, hemisphere * 2 * np.pi / 800e3
    h = DEPTH + 20 * np.cos(2 * k * x + ell * y) + 15 * np.sin(k * x - 3 * ell * y)
    return dataset(x, y, h, 0.5 * np.sin(2 * ell * y + 1), hemisphere * 0.4 * np.cos(3 * k * x + ell * y))


PHYSICS = {"g": G, "beta": BETA, "sponge": "320km", "viscosity": "200m2/s", "model": "sw", "t_end": "2d", "outputs": 2}


def fields_in_si(path, hemisphere=1):
    last = glsg_mpi.open_results(path, physical=True).isel(time=-1)
    fields = np.stack([last.sw_h / DEPTH, last.sw_u, hemisphere * last.sw_v])
    return fields if hemisphere == 1 else np.roll(fields[:, ::-1], 1, axis=1)


@pytest.mark.parametrize("f", [F, 0])
@pytest.mark.parametrize(("eps", "hemisphere", "ranks"), [(3, 1, 1), (0.01, -1, 2), (1, -1, 3)])
def test_one_physical_problem_with_the_default_damping(eps, hemisphere, ranks, f):
    glsg_mpi.run("usual.h5", initial=sea(), f=f, **PHYSICS)
    sea(hemisphere).to_netcdf("sea.nc")
    options = flags(initial="sea.nc", f=hemisphere * f, eps=eps, **PHYSICS)
    assert_ok(glsg("run", *options, "-o", "other.h5", ranks=ranks, shared=True))
    np.testing.assert_allclose(fields_in_si("other.h5", hemisphere), fields_in_si("usual.h5"), atol=1e-11)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "both", "form": "momentum", "froude": 0.08, "beta": 0.02, **WIDE_RIM, "tolerance": 1e-13},
        {"f": 0, "beta": 0.3, **WIDE_RIM, "relaxation": 0.1, "relax_to": "jet", "stirring": 1e-5, "viscosity": 0.01},
        {"f": 0, "damping_time": 1, "topography": "seamount", "tracers": "blob", "diffusivity": 0.01, "scheme": "rk4"},
        {**IN_SI, "f": 0, "t_end": "20h", "sponge": "100km"},
    ],
)
def test_a_stopped_run_goes_on_to_the_same_values(options):
    options = {**SW, "t_end": 4, "outputs": 2, "dt_factor": 0.5, **options}
    glsg_mpi.run("whole.h5", **options)
    steps = iter(range(10**6))
    assert glsg_mpi.run("parts.h5", stop=lambda: next(steps) >= 2, **options).status == "stopped"
    assert_ok(glsg("resume", "parts.h5", ranks=2, shared=True))
    assert_same_run("whole.h5", "parts.h5", atol=1e-10, apart_from=["sw_rossby_number"])


@pytest.mark.parametrize("f", [F, -F, 0])
def test_a_run_goes_on_from_a_beta_plane_with_its_f_and_its_mean_depth(f):
    glsg_mpi.run("first.h5", initial=sea(), f=f, **PHYSICS)
    glsg_mpi.run("second.h5", initial="first.h5", model="sw", t_end="1h", outputs=1)
    glsg_mpi.open_results("first.h5", physical="all").to_netcdf("first.nc")
    glsg_mpi.run("third.h5", initial="first.nc", model="sw", t_end="1h", outputs=1)
    first = glsg_mpi.open_results("first.h5", physical="all")
    assert abs(first.sw_mass[-1] / DEPTH - 1) > 1e-4
    for name in ("second.h5", "third.h5"):
        later = glsg_mpi.open_results(name, physical="all")
        np.testing.assert_allclose(later.coriolis, first.coriolis, atol=1e-12 * F)
        np.testing.assert_allclose(later.sw_h[0], first.sw_h[-1], atol=1e-9)
        assert later.time[-1] == pytest.approx(3600) and later.sponge_edges == "y"


def test_balance_takes_beta_as_a_varying_f():
    options = {"f": -F, "g": G, "method": "delta-gamma-2"}
    glsg_mpi.run("run.h5", initial=sea(), f=-F, **PHYSICS)
    f = glsg_mpi.open_results("run.h5", physical=True).coriolis
    with_beta = glsg_mpi.balance_dataset(sea(), beta=BETA, sponge="320km", **options)
    with_f = glsg_mpi.balance_dataset(sea().assign(f=(("y", "x"), f.values)), coriolis="input", **options)
    np.testing.assert_allclose(with_beta.balanced_u, with_f.balanced_u, atol=1e-8)
    assert abs(with_beta.balanced_u - glsg_mpi.balance_dataset(sea(), **options).balanced_u).max() > 1e-3
    glsg_mpi.balance_file("run.h5", "split.h5")
    np.testing.assert_allclose(load("split.h5").coriolis, load("run.h5").coriolis, atol=1e-12)
    with pytest.raises(glsg_mpi.InputError, match="f changes sign"):
        glsg_mpi.balance_dataset(sea(), beta=100 * BETA, sponge="320km", **options)


def test_a_sweep_over_the_new_settings_is_stopped_and_goes_on():
    options = {**SW, **IN_SI, **WIDE_RIM, "t_end": "1h", "froude": [0.01, 0.02], "beta": [BETA, 2 * BETA]}
    glsg_mpi.sweep("study", stop=lambda: True, viscosity=[0, "100m2/s"], **options)
    assert glsg_mpi.resume("study").status == "complete"
    study = glsg_mpi.open_results("study", physical="all").squeeze()
    assert list(study.beta) == [BETA, 2 * BETA] and list(study.viscosity) == [0, 100]
    np.testing.assert_allclose(study.sw_froude_number.isel(time=0) / study.froude, 1, rtol=1e-6)


@pytest.mark.parametrize(
    ("rule", "name", "coarser", "stronger"),
    [
        ({"form": "momentum"}, "damping_factor", 0.5**7, 2),
        ({"damping_time": 4, "damping_order": 4}, "damping_time", 64, 2),
    ],
)
def test_a_convergence_study_stays_with_the_rule_of_damping(rule, name, coarser, stronger):
    glsg_mpi.converge("check", **{**SW, "n": [16, 32]}, dt_factor=[1, 0.5], **rule)
    runs = json.loads(Path("check/convergence.json").read_text())["runs"]
    for series, expected in {"grid": coarser, "hyperviscosity": stronger}.items():
        attrs = load(Path("check", runs[series][0]["file"])).attrs
        assert math.isclose(attrs[name], expected) and attrs["hyperviscosity"] == 0
