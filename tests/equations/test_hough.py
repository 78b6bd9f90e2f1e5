"""Hough's modes: their matrix, their frequencies, their kinds, and what the model makes of one."""

import numpy as np
import on_the_sphere as sphere
import pytest

import glsg_mpi
from glsg_mpi.equations.hough import hough_modes
from glsg_mpi.equations.momentum import Momentum
from glsg_mpi.equations.on_sphere import OnSphere
from glsg_mpi.equations.rows import HoughRow
from glsg_mpi.spectral.sphere.by_order import Harmonics

EPS = 0.25
PROFILES = {"sine": np.sin, "westward": lambda lat: -np.sin(lat), "lopsided": lambda lat: 0.3 + np.sin(lat) ** 3}


def operators_of(lamb, n=96, f=np.sin, **terrain):
    _, lat = sphere.angles(n)
    rest = (1 + 0 * lat, 0 * lat, 0 * lat)
    flow = glsg_mpi.Flow.from_arrays(
        *rest, eps=EPS, k0=(lamb * EPS) ** 0.5, geometry="sphere", coriolis=f(lat), **terrain
    )
    return OnSphere(flow.grid, EPS, flow.terrain)


def one_mode(operators, m, row, index, size=1.0):
    """The state that is one mode, and the mode's ω, which is positive if it goes westward."""
    z = operators.grid.zeros(HoughRow.COUNT)
    z.flat[Harmonics(operators.grid, m).places(3)[row, index]] = size
    return z, np.vdot(z, operators.L(z)).imag / size**2


def random_state(operators, seed=1):
    grid = operators.grid
    values = np.random.default_rng(seed).standard_normal((3, *grid.shape_of_rows))
    fields = grid.to_spectral(values, vectors=[1])
    return operators.state(Momentum(grid, EPS, operators.terrain).flow(0.01 * fields))


@pytest.mark.parametrize("m", [0, 1, 7, 31])
def test_the_coriolis_matrices_are_the_known_ones(m):
    harmonics = Harmonics(operators_of(10).grid, m)
    C, R = harmonics.times_vector(np.sin(np.radians(sphere.gaussian(48)[0])))
    degree = np.maximum(harmonics.degrees, 1)
    below = (np.sqrt((degree**2 - 1) * (degree**2 - m**2) / (4 * degree**2 - 1)) / degree)[1:]
    assert abs(C - np.diag(below, 1) - np.diag(below, -1)).max() < 1e-13
    assert abs(R + np.diag(m / (degree * (degree + 1)))).max() < 1e-13


@pytest.mark.parametrize(
    ("lamb", "eastward_speeds"),
    [
        (10, [-0.881876, -0.413987, -0.094951, -0.058026, 0.344568, 0.845904]),
        (1000, [-0.302578, -0.163089, -0.010523, -0.006397, 0.031877, 0.195495]),
    ],
)
def test_frequencies_and_kinds_of_wavenumber_one(lamb, eastward_speeds):
    """In units of 2Ω. On a planet that turns westward they are the mirror image."""
    places = [
        (HoughRow.WESTWARD, -1),
        *((HoughRow.SLOW, i) for i in range(3)),
        *((HoughRow.EASTWARD, i) for i in (0, 1)),
    ]
    for profile, sense in (("sine", 1), ("westward", -1)):
        operators = operators_of(lamb, n=128, f=PROFILES[profile])
        gravity = ["westward_gravity", "eastward_gravity"][::sense]
        kinds = [gravity[0], "mixed", "rossby", "rossby", "kelvin", gravity[1]]
        for place, speed, kind in zip(places, eastward_speeds, kinds, strict=True):
            z, omega = one_mode(operators, 1, *place)
            assert -sense * EPS * omega == pytest.approx(speed, abs=6e-7)
            energies = operators.wave_energies(z)
            assert energies[kind][1] == pytest.approx(1) == sum(each.sum() for each in energies.values())


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("n", [32, 34])
def test_the_operators_are_the_momentum_forms_in_another_basis(profile, n):
    lon, lat = sphere.angles(n)
    operators = operators_of(50, n, PROFILES[profile], topography=0.1 * np.cos(lat) * np.cos(lon))
    plain = Momentum(operators.grid, EPS, operators.terrain)
    z = random_state(operators)
    y = plain.state(operators.flow(z))
    rate = operators.state(plain.flow(plain.L(y) + plain.self_interaction(y)))
    assert abs(operators.L(z) + operators.self_interaction(z) - rate).max() < 1e-11 * abs(rate).max()
    assert operators.grid.rms(z) == pytest.approx(operators.grid.rms(plain.dimensionless(y)), rel=1e-12)
    assert abs(operators.inverse_L(operators.L(z)) - operators.W(z)).max() < 1e-16
    total = sum(each.sum() for each in operators.wave_energies(z).values())
    assert total == pytest.approx(operators.grid.inner(z, z) / 2, rel=1e-13)


@pytest.mark.parametrize("m", [0, 2])
def test_the_stepper_turns_a_wave_exactly(m):
    operators = operators_of(10, n=32)
    z, _ = one_mode(operators, m, HoughRow.EASTWARD, 1)
    omega = operators.grid.rms(operators.L(z)) / operators.grid.rms(z)
    expected = np.cos(1) * z + np.sin(1) * operators.L(z) / omega
    operators.stepper().step(z, 0 * z, 1 / omega, lambda _, out, __: out.fill(0))
    assert abs(z - expected).max() < 1e-12


@pytest.mark.parametrize(
    ("kind", "m", "row", "index"),
    [
        ("kelvin", 1, HoughRow.EASTWARD, 0),
        ("mixed", 3, HoughRow.SLOW, 0),
        ("rossby", 2, HoughRow.SLOW, 2),
        ("westward_gravity", 4, HoughRow.WESTWARD, -2),
        ("eastward_gravity", 2, HoughRow.EASTWARD, 3),
    ],
)
def test_the_model_steps_a_mode_at_its_frequency_and_the_split_finds_it_again(kind, m, row, index):
    operators = operators_of(30, n=64)
    z, omega = one_mode(operators, m, row, index, size=1e-7)
    model = glsg_mpi.make_model("sw", operators.flow(z))
    t = 3 / abs(omega)
    model.advance(t)
    later = operators.state(model.flow())
    assert np.angle(np.vdot(z, later)) / t == pytest.approx(omega, rel=1e-4)
    assert operators.wave_energies(later)[kind][m] == pytest.approx(1e-14, rel=1e-3)

    balanced = glsg_mpi.balance(model.flow(), "delta-gamma", keep="linear-pv").flow
    expected = later if row == HoughRow.SLOW else 0
    assert operators.grid.rms(operators.state(balanced) - expected) < 1e-3 * 1e-7


def test_the_modes_are_found_once_for_each_setting():
    grid = operators_of(10, n=32).grid
    f = np.linspace(-1, 1, 16)
    assert hough_modes(grid, EPS, f) is hough_modes(grid, EPS, f.copy())
    assert hough_modes(grid, EPS, f) is not hough_modes(grid, EPS, 2 * f)
    assert hough_modes(grid, EPS, f) is not hough_modes(grid, 2 * EPS, f)
