"""Differences, blurs and the geometry of a block of any grid."""

import numpy as np
import pytest
from globe import R, axes_at

from glsg_mpi.intake.grids.lines import GAP, find_lines
from glsg_mpi.intake.grids.sheet import Sheet
from glsg_mpi.intake.grids.stencils import ALONG_X, ALONG_Y, blurred, difference, white_noise
from glsg_mpi.intake.meaning.positions import on_sphere


def test_differences_are_exact_for_polynomials_of_their_order():
    x = np.arange(20.0) / 10
    values = np.tile(x**8, (3, 1))
    np.testing.assert_allclose(difference(values, ALONG_X)[1, 4:-4], 0.8 * x[4:-4] ** 7, rtol=1e-10)
    with_hole = np.tile(x**2, (3, 1)).T
    with_hole[7] = np.nan
    expected = np.where(np.arange(20) == 7, np.nan, 0.2 * x)
    np.testing.assert_allclose(difference(with_hole, ALONG_Y)[:, 0], expected, atol=1e-13)


@pytest.mark.parametrize("sigma", [0.3, 1.0, 2.7, 9.0])
def test_a_blur_has_the_variance_that_was_asked_for(sigma):
    spike = np.zeros((81, 81))
    spike[40, 40] = 1
    spread = blurred(spike, sigma, sigma / 2)
    squares = (np.arange(81) - 40) ** 2
    assert spread.sum() == pytest.approx(1)
    assert spread.sum(axis=1) @ squares == pytest.approx(sigma**2)
    assert spread.sum(axis=0) @ squares == pytest.approx(sigma**2 / 4)


def test_white_noise_is_found_under_a_steep_signal():
    y, x = np.indices((200, 200))
    noise = 0.003 * np.random.default_rng(0).standard_normal(x.shape)
    assert white_noise(np.sin(x / 9) * np.cos(y / 7) + noise) == pytest.approx(0.003, rel=0.03)


@pytest.mark.parametrize("is_transposed", [False, True])
def test_the_gradient_is_right_at_a_pole_too(is_transposed):
    lon, lat = np.meshgrid(np.arange(0, 200, 2.5), np.arange(90, 40, -2.5))
    if is_transposed:
        lon, lat = lon.T, lat.T
    up, east, north = axes_at(lon, lat)
    direction = np.array([0.6, -0.3, 0.7])
    sheet = Sheet(on_sphere(lon, lat))
    found = sheet.components(sheet.gradient(R * up @ direction))
    np.testing.assert_allclose(found, [east @ direction, north @ direction], atol=1e-4)


def test_coordinates_rounded_to_two_decimals_leave_the_gradient_smooth():
    lon, lat = np.meshgrid(np.arange(60) / 12, 40 + np.arange(50) / 12)
    sheet = Sheet(on_sphere(lon.round(2), lat.round(2)))
    _, northward = sheet.components(sheet.gradient(R * np.radians(lat)))
    assert abs(northward - 1)[3:-3].max() < 0.01  # the steps themselves are up to 8 % off


@pytest.mark.parametrize(
    ("lon", "points", "is_cyclic", "cells"),
    [
        (np.arange(0, 360, 30), range(12), True, range(12)),
        (np.arange(-30, 390, 30), range(1, 13), True, [11, *range(12), 0]),
        ([-179, -178, -177, -176, 177, 178, 179, 180], [4, 5, 6, 7, 0, 1, 2, 3], False, [4, 5, 6, 7, 0, 1, 2, 3]),
        ([0, 1, 2, 3, 6, 7, 8, 9], [0, 1, 2, 3, GAP, GAP, 4, 5, 6, 7], False, [0, 1, 2, 3, 6, 7, 8, 9]),
        ([0, 1, 2, 3, 5, 7, 9, 11], range(8), False, range(8)),
    ],
)
def test_lines_come_in_the_order_in_which_they_lie(lon, points, is_cyclic, cells):
    lines = find_lines(on_sphere(*np.meshgrid(lon, [20.0, 50.0])), "x", may_be_cyclic=True)
    assert (list(lines.points), lines.is_cyclic, list(lines.answering_cells)) == (list(points), is_cyclic, list(cells))
