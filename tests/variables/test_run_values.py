"""Every variable of a run file, against a value that is worked out in SI units without glsg_mpi.

A check gets the stored values as the table and the frame convert them: in SI units, and no longer mirrored. So it
fails if the value, the declared dimension or the declared mirror is wrong. It may use other stored variables, since
they have checks of their own, which all lead back to the input. The runs are in tests/si_runs.py.
tests/simulation/test_sphere_runs.py checks those of the sphere.
"""

import itertools

import numpy as np
import pytest
import si_runs
from helpers import TINY
from si_calculus import dot, largest, mean, perp, rms
from si_equations import Flow, balance_terms, geostrophic_part
from si_runs import BOX, DEPTH, EPS, FLAT, INTERVAL, LAM, OUTPUTS, F, G
from value_checks import Checks, assert_close

import glsg_mpi
from glsg_mpi.variables.checkpoint import is_checkpoint
from glsg_mpi.variables.run_file import RUN, run_table

RUN_ON_PLANE = run_table(on_sphere=False, in_layers=False)

CHECKS = Checks("tests/variables/test_run_values.py", usual_cases=("flat", "hilly", "forced"))
check = CHECKS.add

MODELS = ("sw", "balance")
SIDES = ("sw", "balance", "transformed")
COMPARED = ("q", "delta", "gamma")
TRACER_NUMBERS = range(len(si_runs.TRACERS))

# The model filters its products, and these checks do not. Each harmonic of the input is about a tenth of the one
# before, and the filter drops the tenth. Up to four derivatives, each a factor of 10 there, bring that to 1e-6.
FILTER = 1e-6
# The trapezoidal rule over the outputs is off by (ωΔt)²/12. The products of two waves have ω up to 3|f|, so that is
# 3e-4. The rest is room for a sum whose terms partly cancel.
TRAPEZOID = 1e-3


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return si_runs.make_runs(tmp_path_factory.mktemp("runs"))


@pytest.mark.parametrize("name", RUN_ON_PLANE)
def test_the_value_in_si_units(name, runs):
    CHECKS.apply(name, runs)


def integral(rate):
    """The integral from t = 0 to each output, by the trapezoidal rule."""
    gains = INTERVAL * (rate[1:] + rate[:-1]) / 2
    return np.concatenate([np.zeros_like(rate[:1]), np.cumsum(gains, axis=0)])


def change(values):
    return values - values[0]


# Coordinates


@check("time")
def time(stored, run):
    assert_close(stored, INTERVAL * np.arange(OUTPUTS + 1))


@check("tau")
def slow_time(stored, run):
    assert_close(stored, EPS**2 * abs(F) * run.stored("time") / (4 * np.pi))


@check("input_{axis}", axis="xy")
@check("{axis}", axis="xy")
def coordinate(stored, run, axis):
    assert_close(stored, getattr(BOX, axis))


def kept_modes():
    """The ellipse of the filter, which reaches two thirds of the way to the shortest waves of the grid."""
    return np.hypot(BOX.kx * BOX.dx, BOX.ky * BOX.dy) <= 2 * np.pi / 3 + 1e-12


@check("k")
def shells(stored, run):
    assert_close(stored, np.arange(BOX.shell[kept_modes()].max() + 1))


# Fields. Those that a model carries forward are checked at t = 0, and a test further down follows them from there.


@check("sw_h", only=("flat", "forced"))
def first_depth(stored, run):
    assert_close(stored[0], si_runs.SURFACE - run.layer.ground)


@check("sw_{name}", name="uv", only=("flat", "forced"))
def first_velocity(stored, run, name):
    assert_close(stored[0], si_runs.VELOCITY["uv".index(name)])


@check("balance_h", only=("hilly",))  # the run that starts from a height alone
def first_balanced_depth(stored, run):
    assert_close(stored[0], si_runs.SURFACE - run.layer.ground)


@check("balance_{name}", name="uv")
def balanced_velocity(stored, run, name):
    assert_close(stored, run.glsg.velocity()["uv".index(name)], FILTER)


@check("transformed_{name}", name="huv")
def transformed_flow(stored, run, name):
    assert_close(stored, getattr(run.glsg_transformed, name), FILTER)


@check("{side}_q", side=("sw", "transformed"), only=("flat", "hilly"))  # hyperviscosity lets a constant in q drift
def potential_vorticity(stored, run, side):
    assert_close(stored, run.flow(side).q, FILTER)


@check("balance_q")
def balanced_potential_vorticity(stored, run):
    assert_close(stored, run.glsg.q, FILTER)


@check("{side}_{name}", side=SIDES, name=("delta", "gamma"))
def divergence_and_ageostrophic_vorticity(stored, run, side, name):
    assert_close(stored, getattr(run.flow(side), name))


@check("{side}_vorticity", side=SIDES)
def vorticity(stored, run, side):
    assert_close(stored, BOX.curl(run.flow(side).velocity))


@check("mean_{side}_{name}", side=SIDES, name=(*COMPARED, "h", "u", "v", "vorticity"))
def time_mean(stored, run, side, name):
    """tests/diagnostics/test_averages.py has exact solutions."""
    field = run.stored(f"{side}_{name}")
    assert_close(stored[0], field[0])
    assert_close(stored[1:], np.diff(integral(field), axis=0) / INTERVAL, TRAPEZOID)


@check("time_bounds")
def time_bounds(stored, run):
    assert_close(stored, INTERVAL * np.array([[0, 0], *itertools.pairwise(range(OUTPUTS + 1))]))


@check("topography")
def topography(stored, run):
    assert_close(stored, si_runs.GROUND)


@check("coriolis")
def coriolis(stored, run):
    assert_close(stored, si_runs.CORIOLIS)


# Errors, and the transformation


def error(run, name):
    return run.stored(f"sw_{name}") - run.stored(f"transformed_{name}")


def shift(run, name):
    return run.stored(f"transformed_{name}") - run.stored(f"balance_{name}")


@check("error_{name}", name=COMPARED)
def rms_error(stored, run, name):
    assert_close(stored, rms(error(run, name)))


@check("large_scale_error_{name}", name=COMPARED)
def large_scale_error(stored, run, name):
    last_shell = int(2 * run.data.attrs["k0"])
    assert_close(stored, run.spectrum(error(run, name))[:, : last_shell + 1].sum(axis=1) ** 0.5)


@check("max_error_{name}", name=COMPARED)
def largest_error(stored, run, name):
    assert_close(stored, largest(error(run, name)))


@check("shift_{name}", name="qh")
def rms_shift(stored, run, name):
    assert_close(stored, rms(shift(run, name)))


@check("max_shift_{name}", name="qh")
def largest_shift(stored, run, name):
    assert_close(stored, largest(shift(run, name)))


# Invariants and motion


@check("{side}_mass", side=MODELS)
def mass(stored, run, side):
    assert_close(stored, mean(run.flow(side).h))


@check("sw_energy")
def energy(stored, run):
    flow = run.flow("sw")
    assert_close(stored, mean(flow.h * flow.speed**2 + G * flow.surface**2) / 2)


@check("balance_energy")
def balanced_energy(stored, run):
    assert_close(stored, run.glsg.energy)


@check("{side}_enstrophy", side=MODELS)
def enstrophy(stored, run, side):
    assert_close(stored, mean(run.flow(side).h * run.stored(f"{side}_q") ** 2) / 2)


@check("{side}_q_change", side=MODELS)
def change_of_q(stored, run, side):
    assert_close(stored, rms(change(run.stored(f"{side}_q"))))


@check("{side}_max_speed", side=MODELS)
def largest_speed(stored, run, side):
    assert_close(stored, largest(run.flow(side).speed))


@check("{side}_mean_flow", side=MODELS)
def mean_flow(stored, run, side):
    assert_close(stored, np.hypot(*mean(run.flow(side).velocity)))


@check("{side}_rossby_number", side=MODELS, only=("flat", "hilly", "alone"))
def rossby_number(stored, run, side):
    assert_close(stored, rms(run.flow(side).vorticity) / np.sqrt(np.mean(np.square(run.layer.f))))


@check("{side}_froude_number", side=MODELS, only=("flat", "hilly", "alone"))
def froude_number(stored, run, side):
    assert_close(stored, rms(run.flow(side).speed) / np.sqrt(G * DEPTH))


# Signs of numerical trouble


def worst_so_far(values):
    return np.maximum.accumulate(np.maximum(values, 0))


def energy_of_modes(flow):
    return (
        DEPTH * (abs(BOX.modes(flow.velocity)) ** 2).sum(axis=0) + G * abs(BOX.modes(flow.surface - DEPTH)) ** 2
    ) / 2


@check("{side}_pile_up", side=MODELS, only=("ripples",))
def pile_up(stored, run, side):
    gradients = BOX.k2 * energy_of_modes(run.flow(side))
    is_fine = np.hypot(BOX.kx * BOX.dx, BOX.ky * BOX.dy) > 2 / 3 * 2 * np.pi / 3
    assert_close(stored, worst_so_far(change(mean(gradients * is_fine)) / mean(gradients)))


@check("{side}_q_overshoot", side=MODELS, only=("patches",))
def q_overshoot(stored, run, side):
    q = run.stored(f"{side}_q")
    beyond = np.maximum(change(q.max(axis=(1, 2))), -change(q.min(axis=(1, 2))))
    assert_close(stored, worst_so_far(beyond / np.ptp(q[0])))


@check("sw_energy_rise", only=("patches",))
def energy_rise(stored, run):
    excess = run.stored("sw_energy") - G * DEPTH**2 / 2
    assert_close(stored, worst_so_far(change(excess) / excess[0]), FILTER)


@check("{side}_energy_loss", side=MODELS, only=("ripples",))
def energy_loss(stored, run, side):
    """It is an estimate, from the energy of each shell at the outputs."""
    energy = mean(energy_of_modes(run.flow(side)))
    assert_close(stored, -change(energy) / energy[0], 0.02)


@check("wave_error{name}", name=("", "_delta"), only=("wave",))
def wave_error(stored, run, name):
    """The flow is one travelling wave, so all its fields are off by the same share."""
    phase = si_runs.FREQUENCY * run.stored("time")[:, None, None]
    exact = 1e-5 * BOX.wave(3, 0, -phase)
    assert_close(stored, rms(run.stored("sw_h") - DEPTH - exact) / rms(exact), 1e-3)


# Waves lost to the time steps


def share_of_waves_left(run):
    """What RK4 has left of a free wave's amplitude, as [output, shell]."""
    wavenumber = 2 * np.pi * run.stored("k") / BOX.width
    k2 = np.minimum(wavenumber**2, BOX.k2[kept_modes()].max())  # the middle of the last shell may lie past the filter
    z = 1j * np.outer(run.stored("sw_monitor_dt"), np.sqrt(F**2 + G * DEPTH * k2))
    gain_of_each_step = abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24)
    step_ends = run.stored("sw_monitor_time")
    return np.array([gain_of_each_step[step_ends <= t].prod(axis=0) for t in run.stored("time")])


@check("wave_cutoff", only=("long",))
def wave_cutoff(stored, run):
    halved = share_of_waves_left(run) < 0.5
    assert stored[0] == np.inf
    assert_close(stored[1:], halved[1:].argmax(axis=1))


# A free wave has δ_t = fγ and fγ_t = −ω²δ, so the square of its δ peaks at |δ_t/ω|² + |fγ_t/ω²|².
@check("wave_survival", only=("long",))
def wave_survival(stored, run):
    start = Flow(FLAT, run.stored("sw_h")[0], run.flow("sw").velocity[:, 0])
    delta_t = BOX.modes(start.rate_of(lambda flow: flow.delta))
    gamma_t = BOX.modes(start.rate_of(lambda flow: flow.gamma))
    omega = np.sqrt(F**2 + G * DEPTH * BOX.k2)
    power = BOX.shell_sums(abs(delta_t / omega) ** 2 + abs(F * gamma_t / omega**2) ** 2, run.data.sizes["k"])
    survival = np.sqrt(share_of_waves_left(run) ** 2 @ power / power.sum())
    assert_close(1 - stored, 1 - survival, FILTER)  # the loss, since the share that is left is close to 1


def test_a_mean_current_has_no_divergence_and_so_no_part_in_wave_survival(runs):
    run = runs["long_with_current"]
    wave_survival(run.stored("wave_survival"), run)


# Spectra


@check("spectrum_{side}_{name}", side=("sw", "transformed"), name=COMPARED)
@check("spectrum_{side}_{name}", side=("balance",), name="qh")
def spectrum(stored, run, side, name):
    assert_close(stored, run.spectrum(run.stored(f"{side}_{name}")))


@check("spectrum_balance_u")
def spectrum_of_the_velocity(stored, run):
    assert_close(stored, run.spectrum(run.flow("balance").velocity).sum(axis=0))


@check("spectrum_error_{name}", name=COMPARED)
def spectrum_of_the_error(stored, run, name):
    assert_close(stored, run.spectrum(error(run, name)))


@check("spectrum_{name}_lhs", name=("delta", "gamma"))
@check("spectrum_{name}_term_{term}", name=("delta",), term=range(1, 6))
@check("spectrum_{name}_term_{term}", name=("gamma",), term=range(1, 9))
def spectrum_of_a_term(stored, run, name, term=0):
    terms = balance_terms(run.flow("balance"), LAM)[name]
    assert_close(stored, run.spectrum(terms[term]))


# Waves and slow drift. The runs rebalance by geostrophy, which has a closed form.


def imbalanced(run, name):
    flow = run.flow("sw")
    return getattr(flow, name) - getattr(geostrophic_part(flow), name)


@check("imbalance")
def imbalance(stored, run):
    assert_close(stored, rms(np.hypot(*imbalanced(run, "velocity"))) / rms(run.flow("sw").speed))


@check("height_imbalance")
def height_imbalance(stored, run):
    assert_close(stored, rms(imbalanced(run, "h")) / rms(run.flow("sw").surface - DEPTH))


@check("spectrum_imbalance_u")
def spectrum_of_the_imbalanced_velocity(stored, run):
    assert_close(stored, run.spectrum(imbalanced(run, "velocity")).sum(axis=0))


@check("spectrum_imbalance_h")
def spectrum_of_the_imbalanced_height(stored, run):
    assert_close(stored, run.spectrum(imbalanced(run, "h")))


@check("waves_{name}", name=COMPARED)
def waves(stored, run, name):
    assert_close(stored, rms(imbalanced(run, name)), FILTER)


@check("drift_{name}", name=COMPARED)
def drift(stored, run, name):
    balanced = getattr(geostrophic_part(run.flow("sw")), name)
    assert_close(stored, rms(balanced - run.stored(f"transformed_{name}")), FILTER)


# Probes and health records. In the short runs, all the steps of a model are equally long.


def step_count(run, side):
    return run.data.attrs[f"{side}_steps"]


def step_length(run, side):
    return OUTPUTS * INTERVAL / step_count(run, side)


def at_later_outputs(of_each_step):
    """From a record after each step, those of the outputs after t = 0."""
    steps_an_output = len(of_each_step) // OUTPUTS
    return of_each_step[steps_an_output - 1 :: steps_an_output]


@check("probe")
def probe_number(stored, run):
    assert_close(stored, np.arange(len(si_runs.PROBES)))


@check("probe_x")
def probe_x(stored, run):
    # The model's x runs backward from the input's last point, since f < 0.
    assert_close(stored, [BOX.x[-1] - x * BOX.width / (2 * np.pi) for x, _ in si_runs.PROBES])


@check("probe_y")
def probe_y(stored, run):
    assert_close(stored, [BOX.y[0] + y * BOX.width / (2 * np.pi) for _, y in si_runs.PROBES])


@check("probe_{side}_time", side=MODELS)
def probe_time(stored, run, side):
    assert_close(stored, step_length(run, side) * np.arange(step_count(run, side) + 1))


@check("probe_{side}_{name}", side=MODELS, name=("h", "delta"))
def probed_values(stored, run, side, name):
    field = run.stored(f"{side}_{name}")
    places = zip(run.stored("probe_x"), run.stored("probe_y"), strict=True)
    expected = np.stack([BOX.value_at(field, x, y) for x, y in places], axis=1)
    assert_close(stored[:: step_count(run, side) // OUTPUTS], expected)


@check("{side}_monitor_time", side=MODELS)
def monitor_time(stored, run, side):
    assert_close(stored, step_length(run, side) * np.arange(1, step_count(run, side) + 1))


@check("{side}_monitor_dt", side=MODELS, only=("flat", "hilly", "forced", "long"))
def time_step(stored, run, side):
    assert_close(stored, np.diff(run.stored(f"{side}_monitor_time"), prepend=0))


@check("{side}_monitor_cfl", side=MODELS)
def cfl_number(stored, run, side):
    speed = largest(run.flow(side).speed)[1:]
    assert_close(at_later_outputs(stored), speed * step_length(run, side) / min(BOX.dx, BOX.dy))


@check("{side}_monitor_min_h", side=MODELS)
def least_depth(stored, run, side):
    assert_close(at_later_outputs(stored), run.flow(side).h[1:].min(axis=(1, 2)))


@check("{side}_monitor_iterations", side=MODELS)
def solver_iterations(stored, run, side):
    assert (stored >= 1).all()
    assert (stored == stored.round()).all()
    assert stored.sum() == run.data.attrs[f"count_{side}_iterations"]


# Tracers


@check("{side}_tracer_{number}", side=MODELS, number=TRACER_NUMBERS)
def tracer(stored, run, side, number):
    assert_close(stored[0], si_runs.TRACERS[number])
    assert_close(change(stored), integral(-BOX.along(run.flow(side).velocity, stored)), TRAPEZOID)


@check("{side}_tracer_{number}_mass", side=MODELS, number=TRACER_NUMBERS)
def tracer_mass(stored, run, side, number):
    assert_close(stored, mean(run.flow(side).h * run.stored(f"{side}_tracer_{number}")))


@check("{side}_tracer_{number}_square", side=MODELS, number=TRACER_NUMBERS)
def tracer_square(stored, run, side, number):
    assert_close(stored, mean(run.flow(side).h * run.stored(f"{side}_tracer_{number}") ** 2))


# Budgets. The forced run takes one step to an output, so it sums its rates at the same times as `integral` does.

INVARIANTS = ("energy", "enstrophy")
FORCING_TERMS = ("input", "drag", "relaxation")


# With a force F in u_t and a source R in h_t:   E_t = mean(hu·F + (gs + |u|²/2) R)   and   Z_t = mean(q∇^⊥·F − q²R/2)
def gain(run, invariant, force, source):
    flow = run.flow("sw")
    q = run.stored("sw_q")
    rates = {
        "energy": flow.h * dot(flow.velocity, force) + (G * flow.surface + flow.speed**2 / 2) * source,
        "enstrophy": q * BOX.curl(force) - q**2 * source / 2,
    }
    return integral(mean(rates[invariant]))


@check("budget_{invariant}_{term}", invariant=INVARIANTS, term=FORCING_TERMS)
def gain_by_forcing(stored, run, invariant, term):
    flow = run.flow("sw")
    force = {"input": si_runs.GROWTH, "drag": -si_runs.DRAG}.get(term, 0) * flow.velocity
    source = {"relaxation": si_runs.RELAXATION}.get(term, 0) * (DEPTH - flow.surface)
    assert_close(stored, gain(run, invariant, force, source))


# F = (ν/h)(∇(hδ) + ∇^⊥(hζ)), which takes the energy ν mean(h(δ² + ζ²))
@check("budget_{invariant}_viscosity", invariant=INVARIANTS, only=("viscous",))
def gain_by_viscosity(stored, run, invariant):
    flow = run.flow("sw")
    nu, h, delta, zeta = si_runs.VISCOSITY, flow.h, flow.delta, BOX.curl(flow.velocity)
    force = nu / h * (BOX.grad(h * delta) + perp(BOX.grad(h * zeta)))
    assert_close(stored, gain(run, invariant, force, 0), FILTER)
    if invariant == "energy":
        assert_close(stored, -nu * integral(mean(h * (delta**2 + zeta**2))), FILTER)


# r = (3c/w)(1 − cos²(πe_x/2w) cos²(πe_y/2w)), with the distances e into the rim. The model's x begins at the last one.
@check("budget_{invariant}_sponge", invariant=INVARIANTS, only=("sponge",))
def gain_by_sponge(stored, run, invariant):
    def left(distance, side):
        inside = np.maximum(si_runs.RIM - np.minimum(distance, side - distance), 0)
        return np.cos(np.pi * inside / (2 * si_runs.RIM)) ** 2

    across = left(BOX.y - BOX.y[0], BOX.dy * len(BOX.y))[:, None]
    rate = 3 * np.sqrt(G * DEPTH) / si_runs.RIM * (1 - across * left(BOX.x[-1] - BOX.x, BOX.width))
    flow = run.flow("sw")
    force = -rate * (flow.velocity - flow.velocity[:, :1])
    assert_close(stored, gain(run, invariant, force, -rate * change(flow.h)), FILTER)


@check("budget_energy_mean_q")
def energy_gained_by_the_drift_of_q(stored, run):
    assert not stored.any()  # the drift moves no fluid


# Z = ½ mean(h(q − q̄)²) + ½Hq̄², with q̄ = mean(hq)/H
@check("budget_enstrophy_mean_q")
def enstrophy_gained_by_the_drift_of_q(stored, run):
    mean_q = mean(run.stored("sw_h") * run.stored("sw_q")) / DEPTH
    assert_close(stored, change(DEPTH * mean_q**2 / 2), TRAPEZOID)


def unexplained_change(run, invariant, terms):
    """The change of the invariant since t = 0, less what these terms of its budget gave."""
    gains = sum(run.stored(f"budget_{invariant}_{term}") for term in terms)
    return change(run.stored(f"sw_{invariant}")) - gains


@check("budget_{invariant}_hyperviscosity", invariant=INVARIANTS)
def gain_by_hyperviscosity(stored, run, invariant):
    assert_close(stored, unexplained_change(run, invariant, [*FORCING_TERMS, "mean_q"]), TRAPEZOID)


@check("budget_{invariant}_residual", invariant=INVARIANTS)
def residual_of_the_budget(stored, run, invariant):
    expected = unexplained_change(run, invariant, [*FORCING_TERMS, "mean_q", "hyperviscosity"])
    assert_close(stored, expected, 1e-3)  # it is as little as 1e-11 of the invariant, whose round-off is 1e-16


def flux(run, content_of_shells):
    """What the shells up to each k lose in unforced shallow water."""
    return -np.cumsum(run.flow("sw").rate_of(content_of_shells), axis=-1)


@check("flux_energy")
def flux_of_energy(stored, run):
    count = run.data.sizes["k"]

    def energy_of_shells(flow):
        kinetic = BOX.cospectrum(flow.h * flow.velocity, flow.velocity, count).sum(axis=0)
        return (kinetic + G * run.spectrum(flow.surface - DEPTH)) / 2

    assert_close(stored, flux(run, energy_of_shells), FILTER)


@check("flux_enstrophy")
def flux_of_enstrophy(stored, run):
    def enstrophy_of_shells(flow):
        anomaly = flow.q - F / DEPTH
        return BOX.cospectrum(flow.h * anomaly, anomaly, run.data.sizes["k"]) / 2

    # The model's q differs from (f + ζ)/h by the drift of its constant, which is 1e-6 of the anomaly. The flux is
    # a sum of such products that partly cancel.
    assert_close(stored, flux(run, enstrophy_of_shells), 1e-5)


# The runs as a whole


@pytest.mark.parametrize("name", ["flat", "hilly"])
def test_the_stored_flows_move_as_the_equations_say(name, runs):
    sw = runs[name].flow("sw")
    assert_close(change(sw.h), integral(sw.h_t), TRAPEZOID)
    assert_close(change(sw.u), integral(sw.velocity_t[0]), TRAPEZOID)
    assert_close(change(sw.v), integral(sw.velocity_t[1]), TRAPEZOID)

    balance = runs[name].flow("balance")
    assert_close(change(balance.h), integral(balance.h_t), TRAPEZOID)


@pytest.mark.parametrize("name", ["delta", "gamma"])
def test_the_expected_terms_of_the_balance_relation_add_up(name, runs):
    left, *right = balance_terms(runs["flat"].flow("balance"), LAM)[name]
    assert_close(sum(right), left, FILTER)


def test_no_wrong_dimension_could_pass(runs):
    """No product of small powers of the scales is so near 1 that the widest tolerance would let it through."""
    scales = runs["flat"].frame.scales
    logarithms = np.log([scales.length, scales.speed, scales.depth, scales.coriolis, scales.k0])
    wrong_powers = [powers for powers in itertools.product(range(-2, 3), repeat=5) if any(powers)]
    assert abs(np.array(wrong_powers) @ logarithms).min() > 2 * TRAPEZOID


def test_every_check_is_of_a_declared_variable():
    assert set(CHECKS.by_name) <= set(RUN)


def test_the_runs_store_the_table_and_a_checkpoint_and_nothing_else(runs):
    stored = set()
    for run in runs.values():
        names = [name for name in run.data.variables if not is_checkpoint(name)]
        assert len(names) < len(run.data.variables)
        assert {name: run.data[name].dims for name in names} == {name: RUN[name].dims for name in names}
        stored.update(names)
    assert stored == set(RUN_ON_PLANE)


@pytest.mark.parametrize(("model", "own_sides"), [("sw", {"sw"}), ("balance", {"balance", "transformed"})])
def test_a_model_that_runs_alone_stores_its_own_variables_and_none_of_the_other(model, own_sides):
    def names_of(sides, path):
        with glsg_mpi.open_results(path) as data:
            return {name for name in data.variables if RUN[name].side in sides}

    glsg_mpi.run("both.h5", **TINY)
    glsg_mpi.run("alone.h5", **TINY, model=model)
    numbers = {f"{model}_rossby_number", f"{model}_froude_number"}  # which of two models are shallow water's alone
    assert names_of(SIDES, "alone.h5") == names_of(own_sides, "both.h5") | numbers


FIELD_UNITS = {"q": "m-1 s-1", "delta": "s-1", "gamma": "s-1", "h": "m", "u": "m s-1", "v": "m s-1", "vorticity": "s-1"}
PHYSICAL_UNITS = {
    **{f"{side}_{name}": units for side in SIDES for name, units in FIELD_UNITS.items()},
    **{f"mean_{side}_{name}": units for side in SIDES for name, units in FIELD_UNITS.items()},
    **{f"probe_{side}_{name}": FIELD_UNITS[name] for side in MODELS for name in ("h", "delta")},
    **dict.fromkeys(["x", "y", "probe_x", "probe_y", "topography"], "m"),
    **dict.fromkeys(["time", "time_bounds", "probe_sw_time", "probe_balance_time"], "s"),
    "coriolis": "s-1",
}


def test_open_results_gives_fields_terrain_probes_and_axes_in_si_units(runs):
    run = runs["hilly"]
    with glsg_mpi.open_results(run.path, physical=True) as physical:
        assert {name: physical[name].units for name in PHYSICAL_UNITS} == PHYSICAL_UNITS
        for name in PHYSICAL_UNITS:
            assert_close(physical[name].values, run.stored(name))
        assert_close(physical.sw_tracer_0.values[0], si_runs.TRACERS[0])


def test_open_results_leaves_the_rest_in_model_units(runs):
    run = runs["hilly"]
    with glsg_mpi.open_results(run.path, physical=True) as physical:
        for name in set(physical.data_vars) - set(PHYSICAL_UNITS):
            is_tracer = RUN[name].is_field
            assert physical[name].units == ("kg m-3" if is_tracer else "1"), name
            if not is_tracer:  # which is turned back from its mirror image
                np.testing.assert_array_equal(physical[name], run.data[name], err_msg=name)


@pytest.mark.parametrize("case", ["flat", "forced"])
def test_all_gives_every_variable_the_value_that_is_checked_above(runs, case):
    run = runs[case]
    with glsg_mpi.open_results(run.path, physical="all") as physical:
        assert set(physical.variables) == {name for name in run.data.variables if name in RUN} - {"input_x", "input_y"}
        for name, variable in physical.variables.items():
            np.testing.assert_allclose(variable, run.stored(name), rtol=1e-12, err_msg=name)
            assert RUN[name].dimension.tracer or variable.attrs["units"] == RUN[name].dimension.si_units, name
            assert not RUN[name].unit_note or RUN[name].unit_note not in variable.attrs["long_name"]


def test_a_tracer_and_its_totals_have_the_units_of_its_file(runs):
    with glsg_mpi.open_results(runs["flat"].path, physical="all") as physical:
        found = [physical[f"balance_tracer_3{total}"].units for total in ("", "_mass", "_square")]
    assert found == ["kg m-3", "m (kg m-3)", "m (kg m-3)^2"]
