"""The momentum form: its schemes, its damping, its sponge, and all that rides along with its steps."""

import numpy as np
import pytest
from helpers import TINY, distance, load, mesh, unbalanced_arrays

import glsg_mpi
from glsg_mpi import Flow, make_model
from glsg_mpi.balancing import apply_method
from glsg_mpi.equations.momentum import Momentum
from glsg_mpi.parameters.balancing import Balancing

N = 32
X, Y = mesh(N)
TERRAINS = {"flat": {}, "hilly": {"topography": 0.1 * np.cos(X + Y), "coriolis": 1 + 0.2 * np.sin(Y)}}
UNDAMPED = {"form": "momentum", "hyperviscosity": 0}


def wavy_flow(**terrain):
    return Flow.from_arrays(*unbalanced_arrays(N), eps=0.25, k0=2, **terrain)


def after(t, flow, **parameters):
    model = make_model("sw", flow, **parameters)
    model.advance(t)
    return model


def at_rest(h, **options):
    return Flow.from_arrays(h, 0 * h, 0 * h, **{"eps": 1, "k0": 1, **options})


class Pulse(glsg_mpi.Forcing):
    def source(self, flow, t):
        return 0.05 * np.cos(t) * flow.grid.to_spectral(np.cos(2 * X - Y))


@pytest.mark.parametrize("terrain", TERRAINS)
@pytest.mark.parametrize("scheme", ["rk4", "exponential"])
def test_both_forms_solve_the_same_forced_equations(scheme, terrain):
    forced = {"drag": 0.2, "relaxation": 0.3, "relax_to": "start", "forcing": Pulse(), "hyperviscosity": 0}
    flow = wavy_flow(**TERRAINS[terrain])
    papers = after(0.5, flow, dt_factor=0.1, tolerance=1e-12, **forced)
    other = after(0.5, flow, dt_factor=0.1, form="momentum", scheme=scheme, **forced)
    assert distance(papers.flow(), other.flow()) < 1e-4 * distance(papers.flow(), flow)


@pytest.mark.parametrize("scheme", ["rk4", "exponential"])
def test_the_schemes_are_of_fourth_order(scheme):
    flow = wavy_flow(coriolis=np.sin(Y))
    options = {"viscosity": 0.01, "sponge": 0.2, "damping_time": 2, "scheme": scheme}

    def with_steps(count):
        model = make_model("sw", flow, dt_factor=100, **options)
        for step in range(1, count + 1):
            model.step(step / count)
        return model.flow()

    best = with_steps(160)
    assert 13 < distance(with_steps(20), best) / distance(with_steps(40), best) < 20


@pytest.mark.parametrize("terrain", TERRAINS)
@pytest.mark.parametrize("keep", ["q", "linear-pv", "h", "vorticity"])
def test_its_operators_have_the_same_balance_as_the_papers(keep, terrain):
    flow = wavy_flow(**TERRAINS[terrain])
    options = Balancing(keep=keep, tolerance=1e-11)
    papers = apply_method(flow, "delta-gamma-3", options).flow
    other = apply_method(flow, "delta-gamma-3", options, operators=Momentum(flow.grid, flow.eps, flow.terrain)).flow
    assert distance(papers, other) < 1e-6 * distance(papers, flow)


def test_slow_removes_the_waves_and_keeps_the_balanced_flow():
    """It keeps the linear PV, and the method keeps q. So the flow is weak, which makes those two the same."""
    h, u, v = unbalanced_arrays(N)
    flow = Flow.from_arrays(1 + (h - 1) / 10, u / 10, v / 10, eps=2**-6, k0=2)
    slow = after(1, flow, form="momentum", scheme="slow").flow()
    balanced = after(1, glsg_mpi.balance(flow, "delta-gamma-2").flow, form="momentum").flow()
    assert distance(slow, balanced) < 0.02 * distance(flow, balanced)


@pytest.mark.parametrize(
    ("rule", "rate"),
    [
        ({"damping_time": 2}, 0.5 * 0.75**8),
        ({"damping_time": 2, "damping_order": 3}, 0.5 * 0.75**3),
        ({"hyperviscosity": 3}, 3 * 4 * 0.5**6),
        ({}, 2 ** (-7 / 4) / (2 * np.pi / N) * 0.75**8),  # the speed 0.28 is 0.56 c, which is rounded up to 2^(−3/4) c
        ({"damping_factor": 2, "damping_order": 4}, 2 * 2 ** (-7 / 4) / (2 * np.pi / N) * 0.75**4),
    ],
)
def test_each_rule_damps_a_shear_and_a_tracer_at_its_rate(rule, rate):
    """A current along x carries no ripple that varies along y alone, and without rotation nothing else changes it."""
    flow = Flow.from_arrays(1 + 0 * X, 0.28 + 1e-6 * np.cos(8 * Y), 0 * X, eps=4, k0=1, coriolis=0 * X)
    glsg_mpi.run("run.h5", initial=flow, model="sw", tracers=np.cos(8 * Y), t_end=1, outputs=1, **rule)
    last = load("run.h5").isel(time=-1)
    np.testing.assert_allclose(1e6 * (last.sw_u - 0.28), np.exp(-rate) * np.cos(8 * Y), atol=1e-8)
    np.testing.assert_allclose(last.sw_tracer_0, np.exp(-rate) * np.cos(8 * Y), atol=1e-12)


def test_both_models_feel_one_damping_which_changes_only_at_the_outputs():
    """Strong damping is most of the change in q, so the error is small only if it is the same in both."""
    glsg_mpi.run("run.h5", n=32, k0=3, damping_factor=30, balance_model="delta-gamma", t_end=2, outputs=2)
    glsg_mpi.run("pv.h5", n=32, k0=3, hyperviscosity=0, balance_model="delta-gamma", t_end=2, outputs=2)
    run = load("run.h5")
    assert run.restart_sw_damping_speed == run.restart_balance_damping_speed
    assert 1 <= run.restart_sw_damping_speed / run.sw_max_speed[-1] < 2**0.25
    damped_away = float((run.sw_q - load("pv.h5").sw_q)[-1].std())
    assert run.error_q[-1] < 0.02 * damped_away


def test_the_viscosity_keeps_the_momentum_and_the_diffusion_keeps_the_tracer():
    h, u, v = unbalanced_arrays(N)
    flow = Flow.from_arrays(1 + 2 * (h - 1), u, v, eps=1, k0=2, coriolis=0 * X)
    options = {"viscosity": 0.1, "diffusivity": 0.1, "tracers": np.cos(X + 2 * Y), "dt_factor": 0.2, **UNDAMPED}
    glsg_mpi.run("run.h5", initial=flow, model="sw", t_end=1, outputs=20, **options)
    run = load("run.h5")
    for momentum in (run.sw_h * run.sw_u, run.sw_h * run.sw_v):
        assert np.ptp(momentum.mean(["x", "y"]).values) < 1e-8
    assert np.ptp(run.sw_tracer_0_mass.values) < 1e-7
    # mean(hc²) falls at the rate 2κ mean(h|∇c|²)
    slopes = [flow.grid.to_grid(flow.grid.grad(flow.grid.to_spectral(c))) for c in run.sw_tracer_0.values]
    rates = 2 * 0.1 * (run.sw_h * np.square(slopes).sum(axis=1)).mean(["x", "y"])
    lost = float(run.sw_tracer_0_square[0] - run.sw_tracer_0_square[-1])
    assert lost == pytest.approx(float(rates.integrate("time")), 1e-3)


def test_the_budgets_close_with_every_term():
    forced = {"drag": 0.1, "relaxation": 0.1, "stirring": 1e-4, "viscosity": 0.02, "sponge": 0.2, "beta": 0.02}
    glsg_mpi.run("run.h5", model="sw", n=64, k0=2, t_end=1, outputs=1, dt_factor=0.1, damping_factor=1e3, **forced)
    last = load("run.h5").isel(time=-1)
    for invariant in ("energy", "enstrophy"):
        terms = ("input", "drag", "relaxation", "viscosity", "sponge", "hyperviscosity")
        gains = [abs(float(last[f"budget_{invariant}_{term}"])) for term in terms]
        assert min(gains) > 0 and abs(last[f"budget_{invariant}_residual"]) < 2e-3 * max(gains)
    assert float(last.budget_energy_input) == pytest.approx(1e-4, rel=0.02)


def test_a_sponge_takes_up_the_waves_that_would_come_round():
    def hump(n):
        x, y = mesh(n)
        h = 1e-4 * np.exp(-((x - np.pi) ** 2 + (y - np.pi) ** 2) * (n / 64 / 0.3) ** 2)
        return at_rest(1 + h - h.mean(), k0=n / 64 * 3)

    inside = np.s_[16:48, 16:48]
    unbounded = after(25, hump(192), form="momentum").flow().array("u")[64:128, 64:128][inside]
    errors = [
        np.std(after(25, hump(64), form="momentum", sponge=width).flow().array("u")[inside] - unbounded)
        for width in ("none", 0.25)
    ]
    assert errors[1] < errors[0] / 5


@pytest.mark.parametrize("scheme", ["rk4", "exponential", "slow"])
def test_a_lake_stays_at_rest(scheme):
    ground = 0.4 * np.cos(X) * np.sin(2 * Y)
    lake = at_rest(1 - ground, topography=ground)
    assert distance(after(5, lake, form="momentum", scheme=scheme, viscosity=0.1).flow(), lake) < 1e-14


@pytest.mark.parametrize("extra", [{"topography": "rough:0.1"}, {"topography": "seamount:0.6"}, {"sponge": 0.25}])
def test_long_steps_let_no_waves_grow(extra):
    """With a weak flow, the damping that follows it cannot help. Without the mild filter, δ would grow many times."""
    model = make_model("sw", n=32, k0=2, eps=16, amplitude=5e-4, form="momentum", **extra)
    sizes = []
    for _ in range(600):
        model.step(1e6)
        sizes.append(model.grid.rms(model.flow().delta))
    assert max(sizes[-100:]) < 1.5 * max(sizes[:300])


@pytest.mark.parametrize("damping", [{}, {"hyperviscosity": 10}])
def test_long_steps_let_no_waves_grow_on_the_flows_own_height(damping):
    """The grid is so fine that waves with ωΔt = π are hardly damped. With no filter, δ would pass 0.1."""
    model = make_model("sw", n=96, k0=1, eps=1 / 16, froude=0.05, form="momentum", **damping)
    first = model.grid.rms(model.flow().delta)
    model.advance(75)
    assert model.grid.rms(model.flow().delta) < 2 * first


def test_strong_waves_shorten_the_step_and_so_stay_right():
    ripple = at_rest(1 + 0.02 * np.cos(3 * X))
    best = after(8, ripple, form="momentum", scheme="rk4", dt_factor=0.2)
    assert distance(after(8, ripple, form="momentum").flow(), best.flow()) < 3e-3 * best.flow_size()


@pytest.mark.parametrize("coriolis", [None, 0 * X])
def test_a_forcing_that_starts_waves_from_rest_gets_short_steps(coriolis):
    rest = at_rest(1 + 0 * X, coriolis=coriolis)
    options = {"form": "momentum", "forcing": Pulse()}
    best = after(3, rest, scheme="rk4", dt_factor=0.2, **options)
    assert distance(after(3, rest, **options).flow(), best.flow()) < 3e-3 * best.flow_size()


def test_turbulence_runs_on_where_q_is_negative():
    strong = {"n": 48, "k0": 3, "eps": 4, "froude": 0.35}
    with pytest.raises(glsg_mpi.InputError, match=r"q must be positive.*--form momentum"):
        make_model("sw", **strong)
    model = make_model("sw", form="momentum", **strong)
    energy = model.energy()
    model.advance(20)
    assert model.flow().array("q").min() < 0 and 0.5 < model.energy() < energy
    assert model.flow().array("h").mean() == pytest.approx(1, abs=1e-14)


def test_the_papers_form_names_this_one_when_q_reaches_zero():
    flow = Flow.from_arrays(1 + 0 * X, 0.5 * np.sin(Y), 0 * X, eps=1, k0=1)

    class Spin(glsg_mpi.Forcing):
        def force(self, flow, t):
            return flow.u

    with pytest.raises(glsg_mpi.ComputationError, match=r"no longer positive.*--form momentum"):
        after(5, flow, forcing=Spin())


def test_a_layer_that_dries_says_where_and_when_and_keeps_its_outputs():
    x, _ = mesh(64, 8)
    parting = Flow.from_arrays(1 + 0 * x, 4 * np.sin(x - np.pi / 2), 0 * x, eps=1, k0=1, coriolis=0 * x)

    class Drain(glsg_mpi.Forcing):
        def source(self, flow, t):
            return flow.grid.to_spectral(-5 * np.sin(x))

    with pytest.raises(glsg_mpi.ComputationError, match=r"at t = 0\.1\d* .*dried out .* at x = 1\.571, y = "):
        glsg_mpi.run("run.h5", initial=parting, model="sw", forcing=Drain(), t_end=1, outputs=20)
    run = load("run.h5")
    assert run.status == "failed" and len(run.time) > 2 and run.sw_h.min() > 0


def test_probes_means_and_diagnostics_agree_with_the_fields():
    extras = {"probes": "0:0", "averages": "h,q", "diagnostics": {"top": lambda flow, t: flow.array("h").max()}}
    glsg_mpi.run("run.h5", **{**TINY, "t_end": 0.02}, model="sw", form="momentum", rebalance="delta-gamma", **extras)
    run = load("run.h5")
    np.testing.assert_allclose(run.probe_sw_h[:, 0], run.sw_h[:, 0, 0], atol=1e-14)
    np.testing.assert_allclose(run.top, run.sw_h.max(["x", "y"]), atol=1e-14)
    for name in ("sw_h", "sw_q"):
        np.testing.assert_allclose(run[f"mean_{name}"][1], run[name][:2].mean("time"), atol=1e-6)
    assert 0 < run.imbalance.max() < 0.01
