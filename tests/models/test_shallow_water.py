import numpy as np
import pytest
from helpers import distance, mesh, smooth_flow, smooth_height, unbalanced_arrays

from glsg_mpi import ComputationError, Flow, InputError, balance, make_model
from glsg_mpi.spectral.helmholtz import Helmholtz

EXACT = {"hyperviscosity": 0, "tolerance": 1e-14}


def evolved(flow, t, **options):
    model = make_model("sw", flow, **{**EXACT, **options})
    model.advance(t)
    assert model.t == t
    return model


@pytest.mark.parametrize(("scheme", "factor", "accuracy"), [("rk4", 0.025, 1e-5), ("exponential", 0.7, 1e-6)])
@pytest.mark.parametrize(("kx", "ky"), [(1, 0), (0, 3), (3, -2)])
def test_linear_waves(scheme, factor, accuracy, kx, ky):
    eps, k0, size, (x, y) = 0.2, 2, 1e-8, mesh(16)
    K = np.array([kx, ky]) / k0
    omega = np.sqrt(1 + eps * K @ K) / eps

    def wave(t):
        phase = kx * x + ky * y - omega * t
        along, across = omega * np.cos(phase) / (K @ K), np.sin(phase) / (eps * K @ K)
        fields = np.cos(phase), K[0] * along - K[1] * across, K[1] * along + K[0] * across
        return Flow.from_arrays(1 + size * fields[0], size * fields[1], size * fields[2], eps=eps, k0=k0)

    found = evolved(wave(0), 2.0, scheme=scheme, dt_factor=factor).flow()
    assert distance(found, wave(2.0)) < accuracy * found.grid.rms(found.u)


@pytest.mark.parametrize("scheme", ["rk4", "exponential", "slow"])
def test_a_geostrophic_jet_is_steady(scheme):
    _, y = mesh(12, 96, aspect=1)
    jet = Flow.from_arrays(1 + 0.2 * np.sin(y), -0.1 * np.cos(y), 0 * y, eps=0.25, k0=2, aspect=1)
    assert distance(evolved(jet, 3.0, scheme=scheme).flow(), jet) < 1e-12


@pytest.mark.parametrize(("scheme", "factor", "accuracy"), [("rk4", 0.02, 1e-7), ("exponential", 0.5, 1e-14)])
def test_the_mean_flow_turns_clockwise_at_the_inertial_frequency(scheme, factor, accuracy):
    one = np.ones((8, 8))
    flow = evolved(
        Flow.from_arrays(one, 0.1 * one, 0 * one, eps=0.25, k0=1), 1.0, scheme=scheme, dt_factor=factor
    ).flow()
    np.testing.assert_allclose(flow.grid.mean(flow.u), [0.1 * np.cos(4), -0.1 * np.sin(4)], rtol=0, atol=accuracy)


@pytest.mark.parametrize("scheme", ["rk4", "exponential"])
def test_fourth_order_in_time(scheme):
    start = Flow.from_arrays(*unbalanced_arrays(), eps=0.25, k0=3)

    def after(steps):
        model = make_model("sw", start, scheme=scheme, **EXACT)
        for step in range(steps):
            model.advance((step + 1) / steps)
        assert model.steps == steps
        return model.flow()

    best = after(320)
    assert np.log2(distance(after(20), best) / distance(after(40), best)) == pytest.approx(4, abs=0.15)


def test_the_schemes_agree_on_an_unbalanced_flow_with_a_mean_current():
    start = Flow.from_arrays(*unbalanced_arrays(), eps=0.25, k0=3)
    a = evolved(start, 2.0, dt_factor=0.02, hyperviscosity=10).flow()
    b = evolved(start, 2.0, dt_factor=0.05, hyperviscosity=10, scheme="exponential").flow()
    assert distance(a, b) < 1e-6 * distance(a, start)


def test_spectral_convergence_in_space():
    def after(n):
        start = Flow.from_arrays(*unbalanced_arrays(n), eps=0.25, k0=3)
        return evolved(start, 1.0, step_n=128).flow()

    best = after(128)
    errors = [best.grid.rms(best.grid.resample(flow.h, flow.grid) - best.h) for flow in map(after, (16, 32, 64))]
    orders = -np.diff(np.log2(errors))
    assert orders[0] > 4 and orders[1] > 1.5 * orders[0] and errors[-1] < 1e-8


@pytest.mark.parametrize("name", ["sw", "glsg"])
@pytest.mark.parametrize("scheme", ["rk4", "exponential"])
def test_a_mode_decays_at_the_exact_rate(name, scheme):
    x, y = mesh(24, 16)
    np.savez("mode.npz", h=1 + 1e-7 * np.cos(5 * x + 3 * y * 24 / 16))
    model = make_model(name, initial="mode.npz", eps=0.25, k0=2, scheme=scheme)
    before = model.flow().q[5, 3]
    model.advance(2.0)
    rate = 10 * 0.25 * ((5 / 12) ** 2 + (3 / 8) ** 2) ** 3
    assert model.flow().q[5, 3] / before == pytest.approx(np.exp(-2 * rate), rel=1e-9)


def test_energy_is_conserved():
    start = Flow.from_arrays(*unbalanced_arrays(64), eps=0.25, k0=3)
    first = make_model("sw", start).energy()
    assert abs(evolved(start, 1.5, dt_factor=0.05).energy() - first) < 1e-8 * (first - 0.5)


def test_slow_keeps_the_slaved_divergence_and_ageostrophic_vorticity():
    model = evolved(smooth_flow(48, eps=1 / 32, lam=1), 6.0, scheme="slow")
    assert model.dt > 2.5 * model.eps and model.waves.cutoff() == 0
    flow = model.flow()
    slaved = balance(flow, "delta-gamma-2").flow
    assert flow.grid.rms(flow.gamma - slaved.gamma) < 1e-3 * flow.grid.rms(slaved.gamma)
    assert flow.grid.rms(flow.delta - slaved.delta) < 2e-2 * flow.grid.rms(slaved.delta)


@pytest.mark.parametrize("scheme", ["rk4", "exponential", "slow"])
def test_a_part_that_is_not_hermitian_vanishes(scheme):
    model = make_model("sw", smooth_flow(), scheme=scheme)
    seeded = model.state.copy()
    seeded[:, 0, 2] += 1e-3
    seeded[:, 0, -2] -= 1e-3
    model.restore(seeded, 0.0, 0)
    model.step(1.0)
    assert np.array_equal(model.state[:3, 0, 2], model.state[:3, 0, -2].conj())


def test_the_step_rules():
    def rule(**options):
        return make_model(options.pop("name", "sw"), **options).step_rule()

    assert rule(eps="2^-3", n=128) == pytest.approx(2 * np.pi * 6 / 128 * np.sqrt(0.125))
    assert rule(eps="2^-5", n=48, scheme="exponential") == pytest.approx(1.2 / 32)
    coarse = make_model("sw", eps="2^-5", n=48)
    fastest = np.sqrt(1 + coarse.flow().array("h").max() * (16 / 6) ** 2 / 32) * 32
    assert coarse.step_rule() == pytest.approx(2.6 / fastest)
    slow = make_model("sw", n=256, scheme="slow")
    speed = np.hypot(slow.flow().array("u"), slow.flow().array("v")).max()
    assert slow.step_rule() == pytest.approx(0.7 * 2 * np.pi * 6 / 256 / speed)


def test_the_height_solve_needs_about_one_iteration():
    model = make_model("sw", n=96)
    model.advance(8.0)
    assert model.iterations() < 1.3 * 4 * model.steps


@pytest.mark.parametrize(("scheme", "eps"), [("rk4", 1 / 8), ("exponential", 1 / 32)])
def test_heights_that_are_taken_without_a_solve_meet_the_tolerance(scheme, eps):
    model = make_model("sw", smooth_flow(48, eps), scheme=scheme, dt_factor=0.5, tolerance=1e-7)
    grid, solve_height, errors = model.grid, model._solve_height, []
    exact = Helmholtz(grid, eps, 1e-14)

    def checked(state, stage):
        before = model.iterations()
        solve_height(state, stage)
        if model.iterations() == before:
            h = model.surface[None].copy()
            exact.set_coefficient(state[0])
            exact.solve(eps * state[2:3], h, fixed_mean=True)
            errors.append(grid.rms(h[0] - model.surface))

    model._solve_height = checked
    for t in (2, 2.01, 6):
        model.advance(t)
    assert len(errors) > 100 and max(errors) < model.config.tolerance


def test_solves_stay_rare_in_a_long_run():
    model = make_model("sw", n=96, step_n=384)
    model.advance(25.0)
    assert model.iterations() < 2.2 * model.steps


def test_a_layer_that_dries_out_stops():
    x, _ = mesh(48)
    model = make_model("sw", Flow.from_arrays(1 + 0 * x, 6 * np.sin(x), 0 * x, eps=1, k0=1))
    with pytest.raises(ComputationError, match=r"at t = .* Try"):
        model.advance(5.0)


def test_a_callback_can_end_the_stepping():
    model = make_model("sw", smooth_flow())
    model.advance(100, callback=lambda model: model.steps == 3)
    assert model.steps == 3
    with pytest.raises(InputError, match="cannot go back"):
        model.advance(0)


@pytest.mark.parametrize(
    ("h", "cause"),
    [
        (smooth_height(*mesh(8)) + 0.01, "mean of h"),
        (np.full((8, 8), np.nan), "missing"),
        (np.ones(8), "real array"),
        (np.ones((8, 8), complex), "real array"),
    ],
)
def test_bad_arrays_are_refused(h, cause):
    with pytest.raises(InputError, match=cause):
        Flow.from_arrays(h, np.zeros((8, 8)), np.zeros((8, 8)), eps=0.1)
