"""The sphere's transforms and operators, against ducc0 and against formulas."""

import itertools

import numpy as np
import on_the_sphere as sphere
import pytest
from helpers import assert_ok, script
from mpi4py import MPI

from glsg_mpi.spectral.engine import Vector
from glsg_mpi.spectral.factory import make_space
from glsg_mpi.spectral.sphere.globe import Globe
from glsg_mpi.spectral.sphere.harmonics import gaussian_latitudes, legendre_functions
from glsg_mpi.spectral.sphere.triangle import Triangle

K0 = 2.0


def make_grid(nx, comm=MPI.COMM_WORLD):
    return make_space(Globe(nx, K0), comm)


def noise(grid, seed):
    """A field with every mode but the mean."""
    return grid.without_mean(np.exp(1j * grid.random_phases(seed)) * grid.keep)


def noisy_vector(grid, seed):
    return np.stack([noise(grid, seed), noise(grid, seed + 1)])


# An odd and an even T, an odd number of latitudes, and a grid on which the high orders skip the poles.
@pytest.fixture(params=[8, 32, 36, 50, 200])
def grid(request):
    return make_grid(request.param)


def test_scalars_agree_with_ducc0(grid):
    values = np.random.default_rng(0).normal(size=grid.shape_of_rows)
    top = grid.geometry.truncation
    field = grid.to_spectral(values)
    np.testing.assert_allclose(grid.to_grid(field), sphere.filtered(values, top), atol=1e-12)
    np.testing.assert_allclose(grid.shell_sums(abs(field) ** 2), sphere.spectrum(values, top), atol=1e-14)
    assert grid.mean(field) == pytest.approx(sphere.mean(values), abs=1e-15)
    laplacian = sphere.filtered(values, top, lambda degree: -degree * (degree + 1) / K0**2)
    np.testing.assert_allclose(grid.to_grid(grid.laplacian(field)), laplacian, atol=1e-12 * top**2)


def test_vectors_agree_with_ducc0(grid):
    top = grid.geometry.truncation
    u, v = np.random.default_rng(1).normal(size=(2, *grid.shape_of_rows))
    vector = grid.to_spectral(np.stack([u, v]))
    ours = grid.to_grid(np.stack([grid.div(vector), grid.curl(vector)]), vectors=())
    np.testing.assert_allclose(K0 * ours, sphere.divergence_and_vorticity(u, v, top), atol=1e-12 * top)

    kept_u, kept_v = grid.to_grid(vector)
    np.testing.assert_allclose(K0 * ours, sphere.divergence_and_vorticity(kept_u, kept_v, top), atol=1e-12 * top)
    assert grid.inner(vector, vector) == pytest.approx(sphere.mean(kept_u**2 + kept_v**2), rel=1e-12)


def test_any_mix_of_scalars_and_vectors_comes_back_in_both_precisions(grid):
    fields = np.stack([noise(grid, seed) for seed in range(9)])
    for precision, tolerance in {"double": 1e-12, "mixed": 2e-5}.items():
        space = grid.with_precision(precision)
        back = space.to_spectral(space.to_grid(fields, vectors=[1, 4, 7]), vectors=[1, 4, 7])
        np.testing.assert_allclose(back, fields, atol=tolerance)


def test_the_sources_and_the_sinks_are_the_operators(grid):
    a, u = noise(grid, 0), noisy_vector(grid, 1)
    gradient, (curl, of_div, of_curl) = grid.empty(2), grid.empty(3)

    def copy(values, out, _):
        out[:] = values

    grid.pipe([grid.source_of_grad(a), grid.source_of_curl(u)], copy, [Vector(gradient), curl])
    grid.pipe([Vector(u), Vector(u)], copy, [grid.sink_of_div(of_div), grid.sink_of_curl(of_curl)])
    expected = [*grid.grad(a), grid.curl(u), grid.div(u), grid.curl(u)]
    np.testing.assert_allclose([*gradient, curl, of_div, of_curl], expected, atol=1e-10)


def test_products_have_no_aliases(grid):
    fine = make_grid(2 * grid.nx)
    a, u = noise(grid, 0), noisy_vector(grid, 1)
    exact = fine.product(fine.resample(a, grid), fine.resample_each(u, grid))
    np.testing.assert_allclose(grid.product(a, u), grid.resample_each(exact, fine), atol=1e-10)


def test_the_gradients_and_the_bracket_by_formulas():
    grid = make_grid(32)
    lon, lat = sphere.angles(32)
    x, y, z = (grid.to_spectral(a) for a in (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))
    eastward, northward = -np.sin(lon) / K0, -np.sin(lat) * np.cos(lon) / K0
    np.testing.assert_allclose(grid.to_grid(grid.grad(x)), [eastward, northward], atol=1e-14)
    np.testing.assert_allclose(grid.to_grid(grid.perp_grad(x)), [-northward, eastward], atol=1e-14)
    # The bracket of the rotations about two axes is the rotation about the third.
    np.testing.assert_allclose(
        grid.bracket(grid.perp_grad(x), grid.perp_grad(y)), grid.perp_grad(z) / K0**2, atol=1e-14
    )


def test_a_field_is_sampled_anywhere_and_turned_about_the_axis():
    grid = make_grid(32)
    field = grid.to_spectral(sphere.reference_flow(*sphere.angles(32))[0])
    points = np.array([[285.0, 40.0], [-75.0, 40.0], [10.0, 90.0], [123.0, -89.9]])
    np.testing.assert_allclose(grid.sampler(points)(field[None])[0], sphere.reference_flow(*np.radians(points.T))[0])
    np.testing.assert_allclose(grid.to_grid(field * grid.shift(3, 0)), np.roll(grid.to_grid(field), -3, axis=1))


def test_the_legendre_functions_of_the_finest_grid_do_not_underflow():
    """cos^m φ is 1e-436 where those of the order 1,000 reach the degree 2,730."""
    latitudes = gaussian_latitudes(4096)
    last = legendre_functions(1000, 2730, latitudes.sines, latitudes.cosines)[-1]
    assert latitudes.weights @ last**2 == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("top", [2, 5, 10, 21, 42])
def test_the_ranks_share_out_every_mode_once(top):
    triangle = Triangle(top)
    for ranks in range(1, triangle.column_count + 1):
        modes = []
        for first, stop in itertools.pairwise(triangle.column_edges(2 * top, ranks).tolist()):
            degree, order, keep = triangle.modes(slice(first, stop))
            assert first < stop and [each.m for each in triangle.orders(slice(first, stop))] == sorted(set(order[keep]))
            modes += zip(degree[keep], order[keep], strict=True)
        assert sorted(modes) == [(degree, order) for degree in range(top + 1) for order in range(degree + 1)]


def test_the_work_on_the_columns_is_even_on_32_ranks():
    triangle = Triangle(341)
    work = np.add.reduceat(triangle.work_of_columns(512), triangle.column_edges(512, 32)[:-1])
    assert work.max() / work.mean() < 1.1


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.parametrize("shares_memory", [True, False])
def test_several_ranks_give_what_one_does(ranks, shares_memory):
    code = f"""
        from unittest import mock
        import numpy as np
        from mpi4py import MPI
        from glsg_mpi.spectral import node_memory
        from glsg_mpi.spectral.factory import make_space
        from glsg_mpi.spectral.sphere.globe import Globe

        def results(comm):
            grid, other = (make_space(Globe(nx, 2.0), comm) for nx in (70, 36))
            a, *u = (grid.without_mean(np.exp(1j * grid.random_phases(seed)) * grid.keep) for seed in range(3))
            curl = grid.curl(grid.product(a, np.stack(u)))
            coarse = other.resample(curl, grid)
            sampled = grid.sums(grid.sampler(np.array([[10.0, 20.0]]))(curl[None]))
            return grid.gather(curl), other.gather(coarse), grid.gather(grid.resample(coarse, other)), sampled

        comm = MPI.COMM_WORLD.Dup()
        node_of = node_memory._node_of if {shares_memory} else lambda comm: comm.Split(comm.rank)
        with mock.patch.object(node_memory, "_node_of", node_of):
            for shared, alone in zip(results(comm), results(MPI.COMM_SELF)):
                np.testing.assert_allclose(shared, alone, atol=1e-10)
        comm.Free()
    """
    assert_ok(script(code, ranks, shared=True))
