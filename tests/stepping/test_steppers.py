from fractions import Fraction

import numpy as np
import pytest

from glsg_mpi.stepping.exponential import Exponential
from glsg_mpi.stepping.exponential_pair import ExponentialPair
from glsg_mpi.stepping.krogstad import Krogstad
from glsg_mpi.stepping.rk4 import RK4


def integrate(stepper, state, tendency, dt, steps):
    state = np.array(state, complex).reshape(len(state), 1, -1)
    rate = np.empty_like(state)
    for _ in range(steps):
        tendency(state, rate, 0)
        stepper.step(state, rate, dt, tendency)
    return state[:, 0]


def exact_exponential(matrix):
    """By its series in rational numbers, since scipy's loses three digits here."""
    matrix = np.vectorize(Fraction)(matrix)
    total = term = np.eye(len(matrix), dtype=object)
    for k in range(1, 40):
        term = term @ matrix / k
        total = total + term
    return total.astype(float)


def oscillator(upper, lower, forcing=(0, 0, 0)):
    def tendency(y, out, stage):
        out[0], out[1], out[2] = forcing[0], upper * y[2] + forcing[1], -lower * y[1] + forcing[2]

    return tendency


@pytest.mark.parametrize("kind", ["rk4", "exponential"])
def test_fourth_order_on_a_damped_logistic_equation(kind):
    def tendency(y, out, stage):
        out[0], out[1], out[2] = -(y[0] ** 2), y[2], -y[1]

    damping = np.full((1, 1), 3.0)
    exact = 3 / ((3 + 1) * np.exp(3) - 1)
    errors = []
    for steps in (40, 80):
        stepper = RK4(3, damping) if kind == "rk4" else ExponentialPair(3, damping, 1.0, np.ones((1, 1)))
        errors.append(abs(integrate(stepper, [1, 0, 0], tendency, 1 / steps, steps)[0, 0] - exact))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("dt", [1e-9, 1e-4, 0.05, 0.12, 0.2, -0.1])
@pytest.mark.parametrize("decay", [0, 0.7, 30])
def test_exponential_is_exact_for_a_forced_damped_wave(dt, decay):
    upper, lower, forcing, start = 2.0, 8.0, [0.3, -1, 2], [1, 0.5, -0.25]
    system = np.zeros((4, 4))
    system[:3, :3] = np.array([[0, 0, 0], [0, 0, upper], [0, -lower, 0]]) - decay * np.eye(3)
    system[:3, 3] = forcing
    stepper = ExponentialPair(3, np.full((1, 1), float(decay)), upper, np.full((1, 1), lower))
    found = integrate(stepper, start, oscillator(upper, lower, forcing), dt, 1)[:, 0]
    np.testing.assert_allclose(found, (exact_exponential(system * dt) @ [*start, 1])[:3], rtol=1e-13, atol=1e-15)


def test_the_filter_removes_unresolved_waves_and_keeps_their_slaved_part():
    stepper = ExponentialPair(3, np.zeros((1, 1)), 2.0, np.full((1, 1), 8.0))
    found = integrate(stepper, [0, 5, 5], oscillator(2, 8, (0, 3, 4)), np.pi / 4, 1)[:, 0]
    np.testing.assert_allclose(found, [0, 4 / 8, -3 / 2], atol=1e-14)


def test_no_wave_grows_where_the_step_cannot_resolve_it():
    """A wave whose true frequency is 10 % off the block's, as depth and Doppler shifts make it."""
    omega = np.linspace(2.2, 12, 400)[None]
    stepper = ExponentialPair(3, 0 * omega, 1.0, omega**2)
    end = integrate(stepper, np.array([0, 1, 0])[:, None] + 0 * omega, oscillator(1, 1.2 * omega**2), 1.0, 300)
    assert np.abs(end[1][omega[0] > 2.5]).max() < 1


@pytest.mark.parametrize("kind", ["rk4", "exponential"])
def test_log_gain_is_what_a_step_does_to_a_free_wave(kind):
    omega = np.linspace(0.1, 2.7, 14)[None]
    stepper = RK4(3, 0 * omega) if kind == "rk4" else ExponentialPair(3, 0 * omega, 1.0, omega**2)
    end = integrate(stepper, np.array([0, 1, 0])[:, None] + 0 * omega, oscillator(1, omega**2), 1.0, 1)
    wave = end[1].real - 1j * end[2].real / omega[0]  # which would be exp(iω) after an exact step
    np.testing.assert_allclose(wave, np.exp(1j * omega[0] + stepper.log_gain(omega[0])), atol=1e-12)


class ByEigenvectors:
    """The waves of a matrix L with the eigenvalues 0 and ±iω."""

    def __init__(self, L):
        self.values, self.vectors = np.linalg.eig(L)
        self.frequencies = np.full((1, 1), self.values.imag.max())

    def function_of_L(self, f, y, out, plus=None):
        still, wave, _ = f
        of_each = np.select([self.values.imag > 1e-9, self.values.imag < -1e-9], [wave[0], wave[0].conj()], still[0])
        result = np.tensordot(self.vectors * of_each @ np.linalg.inv(self.vectors), y, 1)
        out[:] = result if plus is None else plus + result


@pytest.mark.parametrize("dt", [0.01, 0.3, 0.7, -0.3])
def test_the_fused_pair_takes_the_steps_of_the_general_scheme(dt):
    def nonlinear(y, out, stage):
        out[0], out[1], out[2] = y[1] * y[2] + stage, -y[0] * y[2], y[0] ** 2

    damping, start = np.full((1, 1), 0.4), [0.3, 0.2 + 0.1j, -0.5]
    general = Exponential(ByEigenvectors([[0, 0, 0], [0, 0, 2], [0, -8, 0]]), damping)
    fused = ExponentialPair(3, damping, 2.0, np.full((1, 1), 8.0), whole=False)
    expected = integrate(general, start, nonlinear, dt, 2)
    np.testing.assert_allclose(integrate(fused, start, nonlinear, dt, 2), expected, rtol=1e-13)


def carried_wave(kind, omega, doppler, dt, steps):
    """The error of a wave whose frequency the flow shifts, and what is left of its size."""

    def tendency(y, out, stage):
        out[:] = 1j * doppler * y

    waves = ByEigenvectors([[0, omega], [-omega, 0]])
    stepper = kind(waves, np.zeros((1, 1)), log_filter=lambda phase, dt: 0 * phase)
    end = integrate(stepper, [1, 1j], tendency, dt, steps)[0, 0]
    return abs(end - np.exp(1j * (omega + doppler) * dt * steps)), abs(end)


def test_krogstads_form_is_of_fourth_order():
    errors = [carried_wave(Krogstad, 3, 1, 1 / steps, steps)[0] for steps in (20, 40)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.05)


def test_it_lets_no_wave_grow_that_a_flow_carries_along():
    sizes = {
        kind: [carried_wave(kind, omega, 0.8, 1, 100)[1] for omega in (1, 2, 3, 4)] for kind in (Exponential, Krogstad)
    }
    assert max(sizes[Krogstad]) < 1 and max(sizes[Exponential]) > 2


@pytest.mark.parametrize("kind", [Exponential, Krogstad])
@pytest.mark.parametrize("dt", [0.2, 0.7, 1.5, 4])
def test_a_filter_leaves_a_steady_state_alone(kind, dt):
    def balancing(y, out, stage):
        out[0], out[1] = -2, 1

    stepper = kind(ByEigenvectors([[0, 1], [-1, 0]]), np.zeros((1, 1)), log_filter=lambda phase, dt: -0.01 * phase**4)
    np.testing.assert_allclose(integrate(stepper, [1, 2], balancing, dt, 1)[:, 0], [1, 2], rtol=1e-13)
