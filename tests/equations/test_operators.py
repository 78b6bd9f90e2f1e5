"""Against the primitive equations, with numpy's own transforms."""

import numpy as np
import pytest
from helpers import unbalanced_arrays

from glsg_mpi import Flow
from glsg_mpi.equations.shallow_water import Spectral

EPS, K0, N = 0.25, 3, 32


def derivative(a, axis):
    k = np.fft.fftfreq(N, 1 / N) / K0
    return np.fft.ifft2(1j * (k if axis == "x" else k[:, None]) * np.fft.fft2(a)).real


@pytest.fixture
def operators_and_state():
    flow = Flow.from_arrays(*unbalanced_arrays(N), eps=EPS, k0=K0)
    operators = Spectral(flow.grid, EPS)
    return operators, operators.state(flow)


def test_L_and_B_add_up_to_shallow_water(operators_and_state):
    operators, z = operators_and_state
    lifted = operators.lift(z)
    rate = operators.flow(operators.L(z) + operators.nonlinear(lifted, [(1, lifted, lifted)]))
    h, u, v = unbalanced_arrays(N)
    wanted = {
        "h": 1 - derivative(h * u, "x") - derivative(h * v, "y"),
        "u": -u * derivative(u, "x") - v * derivative(u, "y") + (v - derivative(h, "x")) / EPS,
        "v": -u * derivative(v, "x") - v * derivative(v, "y") - (u + derivative(h, "y")) / EPS,
    }
    for name, values in wanted.items():
        np.testing.assert_allclose(rate.array(name), values, atol=1e-13)


def test_B_is_bilinear(operators_and_state):
    operators, z = operators_and_state
    a, c, both = (operators.lift(part) for part in (z, operators.L(z), z + 3 * operators.L(z)))
    expanded = operators.nonlinear(a, [(1, a, a), (3, a, c), (3, c, a), (9, c, c)])
    np.testing.assert_allclose(operators.nonlinear(both, [(1, both, both)]), expanded, atol=1e-13)


def test_P_is_geostrophic_and_L_is_invertible_on_the_rest(operators_and_state):
    operators, z = operators_and_state
    grid, slow = operators.grid, operators.flow(operators.P(z))
    assert grid.rms(slow.u - grid.perp_grad(slow.h)) < 1e-15 < grid.rms(slow.u)
    assert grid.rms(operators.P(z) + operators.inverse_L(operators.L(z)) - z) < 1e-15
