"""Shallow water in layers, against independent values and exact properties."""

import itertools

import numpy as np
import pytest
from baroclinic_waves import fastest_wave, phillips_rate
from helpers import mesh, smooth_flow
from in_layers import DEPTHS, OCEAN, UNDAMPED, flow_on_the_sphere, geostrophic_flow, miss

import glsg_mpi


@pytest.mark.parametrize(
    ("case", "start", "scheme"),
    [
        ("t = 1", geostrophic_flow, "exponential"),
        ("abyss", lambda: geostrophic_flow(abyss=True), "rk4"),
        ("sphere", flow_on_the_sphere, "exponential"),
    ],
)
def test_independent_values(case, start, scheme):
    model = glsg_mpi.make_model("sw", start(), scheme=scheme, dt_factor=0.4, **UNDAMPED)
    model.advance(1)
    assert miss(model.flow(), case) < 1e-7


def arrays_of(flow):
    return np.array([flow.array(name) for name in "huv"])


def after(t, flow, **options):
    model = glsg_mpi.make_model("sw", flow, form="momentum", **options)
    model.advance(t)
    return model


@pytest.mark.parametrize("physics", [{}, {"drag": 0.1, "relaxation": 0.2, "stirring": 1e-4, "viscosity": 0.01}])
def test_one_layer_on_an_abyss_is_the_run_of_one_layer(physics):
    alone = smooth_flow()
    layered = glsg_mpi.Flow.from_arrays(*arrays_of(alone)[:, None], eps=alone.eps, k0=3, gravities=[1], abyss=True)
    alone = glsg_mpi.Flow.from_arrays(*arrays_of(alone), eps=alone.eps, k0=3)
    expected = arrays_of(after(2, alone, **physics).flow())
    assert arrays_of(after(2, layered, **physics).flow())[:, 0] == pytest.approx(expected, abs=1e-14)


def test_a_faint_interface_in_a_layer_changes_nothing():
    two = geostrophic_flow(48)
    h, u, v = arrays_of(two)[:, [0, 1, 1]]
    three = glsg_mpi.Flow.from_arrays(h * [[[1]], [[0.4]], [[0.6]]], u, v, eps=two.eps, gravities=[3, 2, 1e-7])
    options = {"scheme": "rk4", "dt_factor": 0.5, **UNDAMPED}
    expected = after(1, two, **options).flow().array("u")[[0, 1, 1]]
    assert after(1, three, **options).flow().array("u") == pytest.approx(expected, abs=1e-7)


def growth_rates(width, points):
    """Ours, the eigenvalue solver's and Phillips', for the jet u = ±U sin(y/width). The deformation radius is 1."""
    k, speed, gravities = 0.64, 0.2 / width, [400, 4]
    G = np.array([[400, 400], [400, 404]])
    x, y = np.arange(8) * np.pi / 4, np.arange(points) * 2 * np.pi / points
    sheared = speed * np.array([[1], [-1]])
    depths = 0.5 + np.linalg.solve(G, sheared * width * np.cos(y))
    rate, shape = fastest_wave(depths, G, 1.0, 2 * np.pi * width, k)

    jet = np.stack([depths, sheared * np.sin(y), 0 * depths])[..., None]
    start = jet + 1e-6 * speed * (shape[..., None] * np.exp(1j * x)).real
    flow = glsg_mpi.Flow.from_arrays(*start, eps=1, k0=1 / k, aspect=width * k, gravities=gravities)
    gain = after(1 / rate, flow, **UNDAMPED).flow().array("v").std() / start[2].std()
    return rate * np.log(gain), rate, phillips_rate(speed, k, deformation_radius=1)


def test_a_jet_grows_at_the_rate_of_its_eigenvalue_which_tends_to_phillips():
    ours, of_solver, phillips = np.transpose([growth_rates(*jet) for jet in [(2, 32), (8, 64), (32, 128)]])
    assert ours == pytest.approx(of_solver, rel=1e-3)
    lacking = 1 - ours / phillips
    assert all(0 < less < more / 2 for more, less in itertools.pairwise(lacking)) and lacking[-1] < 0.06


@pytest.mark.parametrize(
    "start",
    [
        lambda: geostrophic_flow(96, topography=0.1 * np.cos(mesh(96)[0]), coriolis=1 + 0.2 * np.sin(mesh(96)[1])),
        lambda: flow_on_the_sphere(48),
    ],
)
def test_the_energy_and_each_layers_mass_and_range_of_q_are_conserved(start):
    model = glsg_mpi.make_model("sw", start(), dt_factor=0.5, **UNDAMPED)
    energy, first = model.energy(), model.flow()
    model.advance(1)
    last = model.flow()

    assert model.energy() == pytest.approx(energy, rel=1e-6)
    assert last.grid.mean(last.field("h")) == pytest.approx(DEPTHS.ravel(), abs=1e-14)
    assert abs(last.array("q") - first.array("q")).max() > 0.01
    for before, now in zip(*(flow.grid.extremes_by_layer(flow.q) for flow in (first, last)), strict=True):
        assert now == pytest.approx(before, abs=0.005 * (before.greatest - before.least))  # between the points


def test_the_exponential_scheme_steps_over_the_first_mode_of_an_ocean():
    def run(scheme):
        start = {"n": 24, "k0": 2, "initial_balance": "delta-gamma-2", "damping_time": "1d"}
        model = glsg_mpi.make_model("sw", scheme=scheme, **start, **OCEAN)
        model.advance(3)
        return model.steps, model.flow().array("vorticity")

    (short_steps, expected), (long_steps, found) = run("rk4"), run("exponential")
    assert short_steps > 50 * long_steps and (found - expected).std() < 1e-4 * expected.std()


def currents_alone(speeds):
    shape = np.ones((2, 12, 12))
    u = np.array(speeds)[:, None, None] * shape
    return glsg_mpi.Flow.from_arrays(DEPTHS * shape, u, 0 * u, eps=1, k0=1, gravities=[3, 2])


def test_the_drag_acts_on_the_lowest_layer():
    flow = after(2, currents_alone([0.1, 0.2]), drag=0.3, dt_factor=0.1).flow()
    assert np.hypot(flow.array("u"), flow.array("v"))[:, 0, 0] == pytest.approx([0.1, 0.2 * np.exp(-0.6)], rel=1e-6)


def test_the_relaxation_draws_each_interface_to_its_target():
    """For so short a time that the fluid cannot answer."""
    stack = {"layers": [0.2, 0.3, 0.5], "gravities": [3, 2, 1], "n": 24, "k0": 2, "dt_factor": 0.1}
    depths = glsg_mpi.make_model("glsg", initial="jet", **stack).flow().array("h")
    model = glsg_mpi.make_model("sw", initial="vortex-pair", relaxation=1e4, relax_to="jet", **stack)
    model.advance(1.5e-3)
    assert model.flow().array("h") == pytest.approx(depths, abs=1e-5)


@pytest.mark.parametrize(("stir", "chosen", "moving"), [("balanced", None, [1, 0, 0]), ("velocity", "2:3", [0, 1, 1])])
def test_the_stirring_puts_its_power_into_the_chosen_layers(stir, chosen, moving):
    stack = {"layers": [0.2, 0.3, 0.5], "gravities": [30, 2, 1], "n": 24, "k0": 3, "amplitude": 0, **UNDAMPED}
    model = glsg_mpi.make_model("sw", stirring=1e-6, stir=stir, stirred_layers=chosen, dt_factor=1e-3, **stack)
    model.advance(2e-3)
    speeds = model.flow().array("u").std(axis=(1, 2))
    assert model.energy() == pytest.approx(1e-6 * 2e-3, rel=1e-3)
    assert list(speeds > 0.05 * speeds.max()) == moving


@pytest.mark.parametrize("size", [{"amplitude": 0.01}, {"froude": 0.002}])
@pytest.mark.parametrize("initial", ["random", "jet"])
def test_a_named_start_lies_in_the_second_vertical_mode(initial, size):
    depths, gravities = np.array([0.2, 0.3, 0.5]), np.array([30, 2, 1])
    G = np.cumsum(gravities)[np.minimum.outer(range(3), range(3))]
    speeds2, modes = np.linalg.eig(G * depths)
    second = modes[:, np.argsort(speeds2)[-2]]

    model = glsg_mpi.make_model("sw", initial=initial, layers=depths, gravities=gravities, n=48, k0=2, **size)
    u = model.flow().array("u")
    assert u == pytest.approx(second[:, None, None] / second[0] * u[0], abs=0.01 * abs(u).max())
    if "froude" in size:
        mean_square = depths @ (u**2 + model.flow().array("v") ** 2).mean(axis=(1, 2))
        assert np.sqrt(model.eps * mean_square / np.sort(speeds2)[-2]) == pytest.approx(0.002, rel=1e-6)


def test_a_layer_that_dries_is_named():
    x, _ = mesh(32)
    u = np.stack([0 * x, 3 * np.sin(x)])
    flow = glsg_mpi.Flow.from_arrays(DEPTHS[::-1] + 0 * u, u, 0 * u, eps=4, k0=1, gravities=[3, 0.1])
    with pytest.raises(glsg_mpi.ComputationError, match=r"dried out .* in layer \d"):
        after(5, flow)
