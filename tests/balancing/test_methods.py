import numpy as np
import pytest
from helpers import distance, mesh, smooth_flow, smooth_height, unbalanced_arrays
from reference import DELTA_GAMMA, agrees, height

import glsg_mpi
from glsg_mpi.equations.flow import Flow
from glsg_mpi.equations.shallow_water import Spectral
from glsg_mpi.equations.waves import to_modes
from glsg_mpi.models.glsg import Glsg
from glsg_mpi.parameters.config import Config
from glsg_mpi.parameters.constants import METHODS


def test_delta_gamma_values_of_an_independent_code():
    flow = glsg_mpi.balance(glsg_mpi.transform(height(*mesh(128)), eps=0.125), "delta-gamma").flow
    assert not [name for name, value in DELTA_GAMMA.items() if not agrees(flow.array(name)[16, 32], value)]


def diagnosed_imbalance(eps, method, **options):
    """Balance, run shallow water, and balance again."""
    start = glsg_mpi.balance(smooth_flow(64, eps), method, **options).flow
    model = glsg_mpi.make_model("sw", start, hyperviscosity=0, dt_factor=0.25, tolerance=1e-12)
    model.advance(3)
    flow = model.flow()
    return flow.grid.rms(flow.u - glsg_mpi.balance(flow, method, **options).flow.u) / flow.grid.rms(flow.u)


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        ("glsg", {"lam": 0}, [1.0e-3, 2.9e-4, 6.9e-5]),
        ("glsg", {"lam": 0.5}, [1.9e-3, 6.0e-4, 1.3e-4]),
        ("glsg", {"lam": 1}, [1.8e-2, 4.7e-3, 1.7e-3]),
        ("delta-gamma", {}, [1.2e-5, 2.0e-6, 3.4e-7]),
        ("optimal", {"ramp_time": 2}, [1.2e-3, 4.3e-4, 1.0e-4]),
        ("optimal", {"ramp_time": 8}, [6.0e-6, 2.6e-6, 1.6e-6]),
    ],
)
def test_diagnosed_imbalance_of_an_independent_code(method, options, expected):
    found = [diagnosed_imbalance(eps, method, **options) for eps in (1 / 4, 1 / 8, 1 / 16)]
    np.testing.assert_allclose(found, expected, rtol=0.05)  # the expected values have two digits


def test_the_second_order_leaves_less_and_falls_faster():
    first, second = (
        np.array([diagnosed_imbalance(eps, method, tolerance=1e-11) for eps in (1 / 4, 1 / 16)])
        for method in ("delta-gamma", "delta-gamma-2")
    )
    assert (second < first / 5).all()
    assert np.log(second[0] / second[1]) / np.log(4) > np.log(first[0] / first[1]) / np.log(4) + 0.5


@pytest.mark.parametrize(("method", "order"), [("delta-gamma", 1), ("delta-gamma-2", 2)])
def test_the_time_derivatives_vanish_in_the_shallow_water_model(method, order):
    def derivatives(flow, step=1e-3):
        model = glsg_mpi.make_model("sw", flow, hyperviscosity=0, tolerance=1e-15)
        rates = [model.rate()[1:3].copy()]
        for t in (step, 2 * step):
            model.advance(t)
            rates.append(model.rate()[1:3].copy())
        second = (-3 * rates[0] + 4 * rates[1] - rates[2]) / (2 * step)
        return flow.grid.rms((rates[0], second)[order - 1] * (flow.grid.K2 > 0))

    given = smooth_flow(64)
    assert derivatives(glsg_mpi.balance(given, method, tolerance=1e-12).flow) < 1e-6 * derivatives(given)


@pytest.mark.parametrize("method", METHODS)
def test_balancing_twice_changes_nothing(method):
    once = glsg_mpi.balance(smooth_flow(48, lam=1), method, ramp_time=2).flow
    assert distance(once, smooth_flow(48, lam=1)) > 1e-5
    assert distance(glsg_mpi.balance(once, method, ramp_time=2).flow, once) < 1e-8
    assert abs(once.grid.mean(once.h) - 1) < 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_a_linear_wave_is_recovered(method):
    balanced = glsg_mpi.balance(smooth_flow(48), method, ramp_time=2).flow
    grid, modes = balanced.grid, balanced.grid.zeros(3)
    modes[1, 4, 1], modes[2, 4, 1] = 1e-3, 1e-3j
    wave = Spectral(grid, balanced.eps).flow(modes)
    mixed = Flow(grid, balanced.eps, grid.plus(balanced.h + wave.h, -1), balanced.u + wave.u)
    found = glsg_mpi.balance(mixed, method, ramp_time=2).flow
    # A linear wave has no linear PV, but it moves q by its product with the flow, of relative size rms(h − 1).
    accuracy = 1e-5 if method in ("geostrophic", "optimal") else 0.08
    assert grid.rms(mixed.u - found.u - wave.u) < accuracy * grid.rms(wave.u)


@pytest.mark.parametrize("lam", [0, 0.5, 1])
def test_glsg_inverts_the_transformation_to_round_off(lam):
    flow = smooth_flow(48, lam=lam)
    assert distance(glsg_mpi.balance(flow, "glsg", lam=lam, tolerance=1e-12).flow, flow) < 1e-10


def test_backward_advection_inverts_it_to_first_order():
    misses = []
    for eps in (1 / 32, 1 / 64):
        flow = smooth_flow(48, eps, lam=1)
        found = glsg_mpi.balance(flow, "glsg-advected", lam=1, tolerance=1e-11).flow
        assert flow.grid.rms((found.q - flow.q) * (flow.grid.K2 > 0)) < 1e-8
        # The ageostrophic velocity is O(ε), and is found from a q that is off by O(ε²).
        misses.append(flow.grid.rms(found.u - flow.u))
    assert np.log2(misses[0] / misses[1]) == pytest.approx(3, abs=0.4)
    assert misses[1] > 1e-10


def test_there_is_no_inverse_for_negative_lambda():
    with pytest.raises(glsg_mpi.InputError, match="no inverse"):
        glsg_mpi.balance(smooth_flow(), "glsg", lam=-0.1)


@pytest.mark.parametrize("method", METHODS[1:])
def test_the_last_iterate_is_never_an_answer(method):
    with pytest.raises(glsg_mpi.ComputationError, match="did not converge"):
        glsg_mpi.balance(smooth_flow(lam=1), method, max_iterations=1, ramp_time=1, tolerance=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_rest_is_balanced(method):
    rest = glsg_mpi.Flow.from_arrays(np.ones((12, 12)), np.zeros((12, 12)), np.zeros((12, 12)), eps=0.1)
    assert distance(glsg_mpi.balance(rest, method, ramp_time=1).flow, rest) < 1e-14


def test_the_glsg_forecast_finds_its_state_from_a_flow():
    flow = smooth_flow(48, lam=1)
    found = glsg_mpi.make_model("glsg", flow, lam=1)
    direct = Glsg(flow.grid, Config(lam=1))
    direct.set_height(flow.grid.to_spectral(smooth_height(*mesh(48))))
    assert distance(found.flow(), direct.flow()) < 1e-8


def test_the_delta_gamma_forecast_follows_shallow_water_closely():
    start = glsg_mpi.balance(smooth_flow(48), "delta-gamma").flow
    models = [glsg_mpi.make_model(name, start, dt_factor=0.5) for name in ("sw", "delta-gamma")]
    for model in models:
        model.advance(5)
    assert distance(models[0].flow(), models[1].transformed()) < 1e-3 * distance(models[0].flow(), start)


@pytest.mark.parametrize("eps", [1 / 4, 1 / 16])
def test_the_short_cuts_of_optimal_balance_keep_its_answer(eps):
    flow = glsg_mpi.Flow.from_arrays(*unbalanced_arrays(), eps=eps, k0=3)
    quick, tight = (glsg_mpi.balance(flow, "optimal", ramp_time=4, tolerance=value) for value in (1e-7, 1e-13))
    assert quick.iterations < tight.iterations
    operators = Spectral(flow.grid, eps)
    difference = operators.dimensionless(to_modes(quick.flow) - to_modes(tight.flow))
    assert flow.grid.rms(difference) < 1e-7 * operators.size_of(flow)
