"""Runs in layers: what they store, in SI units and on several ranks, and what they refuse."""

import logging
import re

import numpy as np
import pytest
from helpers import assert_ok, assert_refused, assert_same_run, flags, glsg, glsg_here, load, messages
from in_layers import OCEAN

import glsg_mpi
from glsg_mpi.variables.checkpoint import is_checkpoint
from glsg_mpi.variables.run_file import LAYERS, run_table

F, WIDTH = -1e-4, 6e5
H = np.array([300.0, 700, 3000])
GRAVITIES = np.array([9.81, 0.03, 0.01])
G = np.cumsum(GRAVITIES)[np.minimum.outer(range(3), range(3))]
SEA = {"layers": H, "gravities": GRAVITIES, "f": F, "length": WIDTH, "n": 48, "k0": 2, "amplitude": 0.1}
OUTPUTS = {"t_end": "2d", "outputs": 2, "fields": "all,vorticity", "dt_factor": 0.25}


def my_speed(flow, t):
    return np.hypot(flow.array("u"), flow.array("v"))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("layers") / "run.h5"
    extras = {"budgets": True, "probes": "200km:300km", "tracers": "q,blob", "tracer_layers": "1:3", "averages": "h"}
    own = {"speed": my_speed, "top_speed": lambda flow, t: my_speed(flow, t)[0]}
    glsg_mpi.run(path, rebalance="geostrophic", diagnostics=own, **SEA, **OUTPUTS, **extras)
    return path


@pytest.fixture(scope="module")
def run(path):
    with glsg_mpi.open_results(path, physical="all") as data:
        return data.load()


def close(stored, expected, rel=1e-6):
    assert np.asarray(stored) == pytest.approx(np.asarray(expected), abs=rel * abs(np.asarray(expected)).max())


def mean(values):
    return values.mean(("x", "y"))


def anomaly(run, side="sw"):
    return run[f"{side}_h"].values - H[:, None, None]


def test_the_file_has_all_the_variables_of_layers_with_their_dimensions(path):
    stored = load(path)
    table = run_table(on_sphere=False, in_layers=True)
    names = [name for name in stored.variables if name in table]
    assert {name: stored[name].dims for name in names} == {name: table[name].dims for name in names}
    assert {variable.name for variable in LAYERS.variables} <= set(names)
    assert {name for name in stored.variables if name not in table and not is_checkpoint(name)} == {
        "speed",
        "top_speed",
    }
    assert stored.sw_h.dims == stored.speed.dims == ("time", "layer", "y", "x") and stored.format_version == 10
    assert np.array_equal(stored.top_speed, stored.speed[:, 0]) and list(stored.layer) == [1, 2, 3]


def test_the_vertical_modes(run):
    speeds2 = np.sort(np.linalg.eigvals(H[:, None] * G))[::-1]
    shapes = run.mode_shape.values
    close(run.layer_depth, H)
    close(run.mode_speed**2 / speeds2, np.ones(3))
    close(run.deformation_radius, np.sqrt(speeds2) / abs(F))
    close(G * H @ shapes / speeds2, shapes)
    close(H @ shapes**2 / H.sum(), np.ones(3))


def test_the_fields_obey_their_definitions(run):
    k = 2 * np.pi / WIDTH * np.fft.fftfreq(48, 1 / 48)
    pressure = np.einsum("kj,tjyx->tkyx", G, anomaly(run))
    laplacian = np.fft.ifft2(-(k**2 + k[:, None] ** 2) * np.fft.fft2(pressure)).real
    close(run.sw_q, (F + run.sw_vorticity) / run.sw_h, rel=1e-5)
    close(run.sw_gamma, run.sw_vorticity - laplacian / F)
    close(run.sw_mass, np.tile(H, (3, 1)))
    close(run.balance_mass, np.tile(H, (3, 1)))
    close(run.probe_sw_h[-1, :, 0], run.sw_h[-1].sel(x=2e5, y=3e5, method="nearest"))
    close(run.mean_sw_h[1], (run.sw_h[0] + run.sw_h[1]) / 2, rel=1e-3)


@pytest.mark.parametrize("side", ["sw", "balance"])
def test_the_energies_and_the_range_of_q(run, side):
    h, u, v, q = (run[f"{side}_{name}"] for name in "huvq")
    eta = anomaly(run, side)
    potential = np.einsum("tkyx,kj,tjyx->t", eta, G, eta) / (2 * 48**2)
    close(run[f"{side}_kinetic_energy"], mean(h * (u**2 + v**2)) / 2)
    close(run[f"{side}_potential_energy"], potential)
    close(run[f"{side}_least_q"], (-q).min(("x", "y")))
    close(run[f"{side}_greatest_q"], (-q).max(("x", "y")))

    def squares(a):
        return (np.einsum("km,tkyx->tmyx", run.mode_shape, a) ** 2).mean(axis=(2, 3)) / H.sum()

    in_velocity = squares(H[:, None, None] * u.values) + squares(H[:, None, None] * v.values)
    close(run[f"{side}_mode_energy"], (in_velocity + run.mode_speed.values**2 * squares(eta)) / 2)


def test_the_conversion_is_what_the_potential_energy_loses(run):
    close(run.sw_energy, run.sw_kinetic_energy.sum("layer") + run.sw_potential_energy)
    start = {"initial": "jet", "initial_balance": "delta-gamma-2"}  # or the steps would take the first mode's waves
    undamped = glsg_mpi.run("jet.h5", model="sw", hyperviscosity=0, budgets=True, **start, **SEA, **OUTPUTS)
    with glsg_mpi.open_results(undamped.path, physical="all") as jet:
        close(jet.budget_energy_conversion, jet.sw_potential_energy[0] - jet.sw_potential_energy, rel=0.01)
    assert abs(run.budget_energy_residual).max() < 1e-5 * run.sw_energy[0]


@pytest.mark.parametrize("name", ["q", "delta", "gamma"])
def test_the_errors_weigh_each_layer_by_its_depth(run, name):
    squares = mean((run[f"sw_{name}"] - run[f"transformed_{name}"]) ** 2)
    close(run[f"layer_error_{name}"], np.sqrt(squares))
    close(run[f"error_{name}"], np.sqrt(squares.values @ H / H.sum()))
    close(run[f"spectrum_error_{name}"].sum("k"), run[f"error_{name}"] ** 2)


def test_the_waves_by_vertical_mode(path, run):
    stored = load(path).isel(time=-1)
    in_model_units = GRAVITIES / (run.mode_speed.values[1] ** 2 / H.sum())
    flow = glsg_mpi.Flow.from_arrays(
        stored.sw_h, stored.sw_u, stored.sw_v, eps=stored.eps, k0=2, gravities=in_model_units
    )
    balanced = glsg_mpi.balance(flow, "geostrophic").flow
    weights = H / H.sum()
    waves = np.array([flow.array(name) - balanced.array(name) for name in "uv"])
    in_modes = np.einsum("k,km,ckyx->cmyx", weights, run.mode_shape, waves)
    speed2 = weights @ mean(stored.sw_u**2 + stored.sw_v**2).values
    close(stored.imbalance_by_mode, np.sqrt((in_modes**2).sum(axis=0).mean(axis=(1, 2)) / speed2))
    close(np.linalg.norm(run.imbalance_by_mode, axis=1), run.imbalance)


def test_the_tracers_follow_their_own_layers(path):
    stored = load(path)
    close(stored.sw_tracer_0[-1, [0, 2]], stored.sw_q[-1, [0, 2]], rel=1e-4)
    assert not stored.sw_tracer_1[:, 1].any() and stored.sw_tracer_1[-1, 2].max() > 0.9
    close(stored.sw_tracer_1_mass, mean(stored.sw_h * stored.sw_tracer_1).sum("layer"))


@pytest.mark.parametrize("start", [{}, {"froude": 0.05}])
def test_one_layer_on_an_abyss_is_the_run_with_a_reduced_gravity(start):
    sea = {"f": 1e-4, "length": "600km", "n": 32, "k0": 2, "model": "sw", "t_end": "3d", "outputs": 1, **start}
    glsg_mpi.run("layered.h5", layers="500m", gravities=0.02, abyss=True, **sea)
    glsg_mpi.run("alone.h5", depth=500, g=0.02, form="momentum", **sea)
    with (
        glsg_mpi.open_results("layered.h5", physical="all") as layered,
        glsg_mpi.open_results("alone.h5", physical="all") as alone,
    ):
        for name in ("sw_h", "sw_u", "sw_q"):
            close(layered[name].sel(layer=1), alone[name], rel=1e-12)


@pytest.mark.parametrize(
    "setting",
    [
        {"n": 25, "layers": "0.2:0.3:0.5", "gravities": "20:4:3", "topography": "seamount:0.1", "probes": 2},
        {"n": "T12", "geometry": "sphere", "layers": "0.4:0.6", "gravities": "20:4", "balance_model": "delta-gamma"},
    ],
)
def test_any_number_of_ranks_gives_one_run_and_resumes_it(setting):
    options = {"k0": 2, "amplitude": 0.05, "t_end": 0.5, "outputs": 1, "tracers": "blob", **setting}
    glsg_mpi.run("one.h5", **{**options, "t_end": 1, "outputs": 2})
    assert_ok(glsg("run", *flags(**options), "-o", "several.h5", ranks=2, shared=True))
    assert_ok(glsg("resume", "several.h5", "--t-end", "1", ranks=3, shared=True))
    assert_same_run("one.h5", "several.h5", atol=1e-6, apart_from=["wave_cutoff"])


def test_the_run_tells_of_its_modes_and_warns_of_a_coarse_grid(caplog):
    with caplog.at_level(logging.INFO):
        glsg_mpi.make_model("sw", n=24, k0=2, **OCEAN)
        assert "wave speeds 198.2, 2.956 m/s, and the deformation radii 1982, 29.56 km" in caplog.text
        assert "does not resolve" not in caplog.text
        glsg_mpi.make_model("sw", n=16, k0=2, **OCEAN)
    assert [message for message in messages(caplog) if "not resolve vertical mode 2" in message and "to 21" in message]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"gravities": "9.81:-0.02"}, "gravity of layer 2 must be positive"),
        ({"gravities": "0:0.02"}, "gravity of layer 1 must be positive"),
        ({"layers": "500m:0m"}, "depth of layer 2 must be positive"),
        ({"layers": "500m:deep"}, "layer 2: 'deep'"),
        ({"layers": "500:3500m"}, "unit on only some"),
        ({"layers": "500m,3500m"}, "colons"),
        ({"gravities": "9.81"}, "layer 2 has no entry in gravities"),
        ({"gravities": "9.81:0.02:0.01"}, "layer 3 has no entry in layers"),
        ({"layers": None}, "--layers is missing"),
        ({"layers": ":".join(["10"] * 101)}, "100 layers at most"),
        ({"gravities": "9.81:1e-11"}, "times as fast"),
        ({"g": 9.81}, "Leave out --g"),
        ({"depth": 500}, "Leave out --depth"),
        ({"length": None}, "needs --f and --length"),
        ({"layers": "1:3", "f": None, "length": None}, "add up to 1"),
        ({"amplitude": 1.2}, "layer 1 vanishes"),
        ({"froude": 1}, "would dry layer 1"),
        ({"topography": "seamount:5000m:50km"}, "the top of layer 2"),
        ({"topography": "seamount", "abyss": True}, "feel no topography"),
        ({"form": "pv"}, "cannot take layers"),
        ({"balance_model": "semi-geostrophic"}, "inverts q in one layer"),
        ({"rebalance": "glsg"}, "glsg balance is for one layer"),
        ({"initial": "galewsky", "f": None, "length": None}, "flow of one layer"),
        ({"model": "sw", "stirring": 1e-4, "stirred_layers": 3}, "no layer 3"),
        ({"layers": None, "gravities": None, "f": None, "length": None, "abyss": True}, "abyss is for layers"),
    ],
)
def test_refusals(changes, cause):
    options = {name: value for name, value in {**OCEAN, "n": 24, "k0": 2, **changes}.items() if value is not None}
    assert_refused(glsg_here("run", *flags(**options), "-o", "run.h5"), cause)


def test_a_surface_wave_is_kept_or_its_loss_is_told_of(caplog):
    x = np.arange(16) * np.pi / 8 + np.zeros((2, 16, 1))
    c2 = np.linalg.eigvalsh(np.array([[1e4, 1e4], [1e4, 1e4 + 4]]) / 2).max()
    expected = 1e-4 * (1 + c2 * np.cos(2 * np.sqrt(1 + c2))) / (1 + c2)  # Poincaré's wave, and the rest

    def surface(interface, **options):
        """Its part in cos x at t = 2, over a steady jet that moves the interface by so much."""
        jet = interface * np.array([1, -1])[:, None, None]
        y = x.swapaxes(1, 2)
        u = np.stack([0 * x[0], -4 * interface * np.sin(y[0])])
        h = 0.5 + 5e-5 * np.cos(x) + jet * np.cos(y)
        start = glsg_mpi.Flow.from_arrays(h, u, 0 * x, eps=1, k0=1, gravities=[1e4, 4])
        model = glsg_mpi.make_model("sw", start, **options)
        model.advance(2)
        return 2 * (model.flow().array("h").sum(axis=0) * np.cos(x[0])).mean()

    close(surface(0), expected, rel=0.01)
    close(surface(0.03, scheme="rk4", dt_factor=0.5), expected, rel=0.01)
    assert not messages(caplog)
    assert abs(surface(0.03)) < 0.1 * expected and "--scheme rk4" in caplog.text


def test_unstable_steps_are_not_blamed_on_the_grid_alone(caplog):
    sea = {**OCEAN, "length": "300km", "n": 24, "k0": 2, "amplitude": 0.05}
    glsg_mpi.run("run.h5", model="sw", scheme="rk4", dt_factor=1.5, t_end="1h", outputs=1, **sea)
    assert "piled up" in caplog.text and "first try --dt-factor 1," in caplog.text


def test_the_advised_command_keeps_the_waves_of_a_fast_mode():
    """With λ = 1 the start has strong barotropic waves."""
    sea = {"layers": "0.25:0.75", "gravities": "2500:5.34", "lam": 1, "n": 32, "k0": 2, "t_end": 0.6, "outputs": 2}
    advice = " ".join(glsg_mpi.run(output="lost.h5", **sea).warnings)
    assert "--scheme rk4" in advice and "--dt-factor 0.25" in advice and "--initial-balance" in advice
    assert not glsg_mpi.run(output="kept.h5", scheme="rk4", dt_factor=0.25, **sea).warnings


@pytest.mark.parametrize(
    ("gravities", "abyss", "doubt"),
    [
        ("0.02:9.81", False, "Check their order"),
        ("0.02:0.01", False, "add --abyss"),
        ("9.81:0.02", True, "Check --abyss"),
        ("9.81:0.02", False, ""),
        ("0.02:0.03", True, ""),
    ],
)
def test_unlikely_gravities(gravities, abyss, doubt, caplog):
    glsg_mpi.make_model("sw", **{**OCEAN, "gravities": gravities}, abyss=abyss, n=48, k0=2, amplitude=0.01)
    doubts = [message for message in messages(caplog) if message.startswith("gravities")]
    assert [doubt in message for message in doubts] == ([True] if doubt else [])


def test_the_advised_truncation_resolves_the_second_mode(caplog):
    air = {"layers": "4km:6km", "gravities": "9.81:1", "geometry": "sphere", "k0": 2}
    glsg_mpi.make_model("sw", n="T15", **air)
    finer = re.search(r"Raise --n to (T\d+)", caplog.text)[1]
    caplog.clear()
    glsg_mpi.make_model("sw", n=finer, **air)
    assert not messages(caplog)
