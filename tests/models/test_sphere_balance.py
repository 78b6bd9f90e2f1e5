"""The balance models on the sphere, and the balancing of a run there."""

import numpy as np
import on_the_sphere as sphere
import pytest
from helpers import assert_ok, assert_same_run, flags, glsg, load, messages

import glsg_mpi

ON_THE_SPHERE = {"geometry": "sphere", "k0": 2}
SHORT_RUN = {**ON_THE_SPHERE, "n": "T15", "t_end": 1, "outputs": 2, "amplitude": 0.05, "belt": 45}


def floored(lat, floor):
    return np.sqrt((np.sin(lat) ** 2 + floor**2) / (1 + floor**2))


def reference_start(n, names=("h", "u", "v")):
    """In model units."""
    data = sphere.on_our_grid(n, sphere.reference_flow)[list(names)]
    return data.assign({name: data[name].drop_attrs(deep=False) for name in names})


def glsg_model(n=96, **changes):
    options = {"eps": 0.25, "lam": 0.7, "coriolis": "floor:0.5", "hyperviscosity": 0, "tolerance": 1e-12, **changes}
    return glsg_mpi.make_model("glsg", initial=reference_start(n, ["h"]), **ON_THE_SPHERE, **options)


def test_the_floor_is_its_formula_in_any_units(caplog):
    _, lat = sphere.angles(96)
    for units, at_a_pole in (({}, 1), ({"depth": "1km"}, 2 * sphere.OMEGA)):
        flow = glsg_mpi.make_model("sw", n=96, coriolis="floor:0.5", **ON_THE_SPHERE, **units).flow()
        f = flow.to_dataset(physical=bool(units)).coriolis.values
        assert abs(f / at_a_pole - floored(lat, 0.5)).max() < 1e-8
    assert not any("smooths" in message for message in messages(caplog))
    glsg_mpi.make_model("sw", n="T10", coriolis="floor:0.125", amplitude=0.01, **ON_THE_SPHERE)
    assert any("smooths floor:0.125, which needs n >= 60" in message for message in messages(caplog))


def test_glsg_has_the_values_of_an_independent_code():
    model = glsg_model(dt_factor=0.2)
    expected = {
        0.0: ([0.9968005409, -0.03752051631, -0.1108398645, 0.01546306588], 3e-9),
        0.5: ([0.9891888461, -0.04456327897, -0.1057793235, 0.01474447336], 1e-7),
    }
    for t, (values, tolerance) in expected.items():
        model.advance(t)
        found = [model.transformed().array(name)[36, 8] for name in ("h", "u", "v", "delta")]
        assert found == pytest.approx(values, abs=tolerance)


@pytest.mark.parametrize(("lam", "topography"), [(0, None), (0.5, "seamount:0.1:0.7"), (1, None)])
def test_glsg_conserves_its_energy_and_its_mass(lam, topography):
    model = glsg_model(64, lam=lam, topography=topography, dt_factor=0.1)
    first = model.flow()
    energy = model.energy()
    model.advance(1)
    assert model.energy() - 0.5 == pytest.approx(energy - 0.5, rel=1e-7)
    assert sphere.mean(model.flow().array("h")) == pytest.approx(1, abs=1e-9)
    assert first.grid.rms(model.flow().u - first.u) > 0.1 * first.grid.rms(first.u)


@pytest.mark.parametrize("lam", [0, 0.5, 1])
def test_the_errors_of_glsg_fall_as_eps_squared(lam):
    """At a fixed time, once the deformation radius is well under the scale on which f varies."""
    errors = []
    for eps in (2**-9, 2**-10):
        options = {"eps": eps, "lam": lam, "coriolis": "floor:1", "t_end": 0.25, "outputs": 1, "tolerance": 1e-12}
        start = {"initial": reference_start(64, ["h"]), "hyperviscosity": 0, "dt_factor": 0.25}
        glsg_mpi.run("run.h5", overwrite=True, **ON_THE_SPHERE, **start, **options)
        errors.append(load("run.h5").error_q.values[-1])
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


def test_a_low_floor_takes_few_iterations():
    """Since the solves invert the operators of rest, and not those of a constant f."""
    model = glsg_mpi.make_model("glsg", n="T42", amplitude=1e-3, belt=45, coriolis="floor:1/16", **ON_THE_SPHERE)
    model.advance(0.5)
    solves = 2 * (4 * model.steps + 1)
    assert model.iterations() < 6 * solves


def test_glsg_as_a_method_finds_its_own_flow_again():
    flow = glsg_model(48).transformed()
    grid = flow.grid
    disturbed = glsg_mpi.Flow(grid, flow.eps, flow.h, flow.u + 0.1 * grid.grad(flow.h), terrain=flow.terrain)
    balanced = glsg_mpi.balance(disturbed, "glsg", lam=0.7, tolerance=1e-10).flow
    assert grid.rms(balanced.u - flow.u) < 1e-8 * grid.rms(flow.u)


def test_glsg_starts_from_a_given_flow_under_a_low_floor():
    """λ = 0 is the hardest, since its T smooths the most."""
    start = {
        "geometry": "sphere",
        "k0": 3,
        "n": "T42",
        "eps": 1 / 16,
        "belt": 60,
        "coriolis": "floor:1/8",
        "froude": 0.005,
    }
    flow = glsg_mpi.make_model("sw", **start).flow()
    transformed = glsg_mpi.make_model("glsg", lam=0, **start).transformed()
    assert np.ptp(transformed.array("q") - flow.array("q")) < 1e-8


@pytest.mark.parametrize("name", ["delta-gamma", "delta-gamma-2"])
def test_delta_gamma_keeps_a_steady_flow_across_the_equator(name):
    model = glsg_mpi.make_model(name, initial="williamson-2", n="T15", hyperviscosity=0, tolerance=1e-13)
    h, u, _, _ = sphere.tilted_rotation(*sphere.angles(model.grid.nx), tilt=0)
    later = sphere.after(model, 2 * sphere.DAY)
    assert abs(later.h - h).max() < 1e-7 and abs(later.u - u).max() < 1e-9 and abs(later.v).max() < 1e-9


def test_delta_gamma_follows_shallow_water_across_the_equator_and_over_a_ground():
    errors = {}
    for name in ("delta-gamma", "delta-gamma-2"):
        start = {**SHORT_RUN, "n": "T31", "belt": 0, "topography": "seamount:0.05:0.7", "hyperviscosity": 0}
        glsg_mpi.run(f"{name}.h5", balance_model=name, dt_factor=0.5, rebalance="delta-gamma-3", **start)
        data = load(f"{name}.h5")
        assert data.error_q[0] < 1e-8 and data.error_delta[0] == 0
        errors[name] = (data.error_q[-1] / data.sw_q_change[-1]).item()
        assert 0 < data.imbalance[-1] < 0.02
    assert errors["delta-gamma-2"] < errors["delta-gamma"] < 0.01


def test_the_fastest_slow_wave_is_stable_in_a_shallow_layer():
    """That is the mixed wave, which is faster than any Rossby wave of a constant f."""
    model = glsg_mpi.make_model("delta-gamma", geometry="sphere", n="T21", k0=4, eps=2**-6, amplitude=1e-3, belt=0)
    energy = model.energy() - 0.5
    model.advance(10)
    assert model.energy() - 0.5 == pytest.approx(energy, rel=0.02)


@pytest.mark.parametrize(
    ("ranks", "model"),
    [(2, {"coriolis": "floor:0.5"}), (3, {"coriolis": "floor:0.5"}), (3, {"balance_model": "delta-gamma-2"})],
)
def test_any_number_of_ranks_and_a_resume(ranks, model):
    options = {**SHORT_RUN, **model, "rebalance": "nnmd-2", "tolerance": 1e-12}
    glsg_mpi.run("whole.h5", **options)
    glsg_mpi.run("parts.h5", **options | {"t_end": 0.5, "outputs": 1})
    assert_ok(glsg("resume", "parts.h5", *flags(t_end=1), ranks=ranks, shared=True))
    assert_same_run("whole.h5", "parts.h5", atol=1e-9)


def test_initial_balance_is_the_method_and_rebalance_finds_a_known_wave():
    options = {"initial": reference_start(48), "eps": 0.25, **ON_THE_SPHERE}
    given = glsg_mpi.make_model("sw", **options).flow()
    balanced = glsg_mpi.make_model("sw", initial_balance="nnmd-2", **options).flow()
    assert abs(balanced.u - glsg_mpi.balance(given, "nnmd-2").flow.u).max() < 1e-13

    glsg_mpi.run("run.h5", model="sw", rebalance="nnmd-2", t_end=0.1, outputs=1, **options)
    share = given.grid.rms(given.u - balanced.u) / given.grid.rms(given.u)
    assert load("run.h5").imbalance[0] == pytest.approx(share, rel=1e-9)
