import numpy as np
import pytest
from helpers import assert_ok, make_grid, mesh, script
from hypothesis import given, settings
from hypothesis import strategies as st

from glsg_mpi import ComputationError
from glsg_mpi.diagnostics.spectra import spectrum
from glsg_mpi.spectral import helmholtz
from glsg_mpi.spectral.engine import Sink

sizes = st.tuples(st.integers(4, 40), st.integers(4, 40))


def noise(grid, *leading, seed=0):
    return grid.to_spectral(np.random.default_rng(seed).normal(size=(*leading, grid.ny, grid.nx)))


@given(sizes, st.booleans(), st.sampled_from(["fused", "pfft"]))
@settings(max_examples=60)
def test_transforms_match_numpy(n, dealias, transforms):
    grid = make_grid(n, dealias=dealias, transforms=transforms)
    values = np.random.default_rng(1).normal(size=(7, n[1], n[0]))
    kx, ky = np.fft.fftfreq(n[0])[None], np.fft.fftfreq(n[1])[:, None]
    keep = np.hypot(kx, ky) <= 1 / 3 + 1e-12 if dealias else (abs(kx) < 0.5 - 1e-9) & (abs(ky) < 0.5 - 1e-9)
    expected = np.fft.ifft2(np.fft.fft2(values) * keep).real
    np.testing.assert_allclose(grid.to_grid(grid.to_spectral(values)), expected, atol=1e-13)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_transforms_match_plain_pfft(ranks):
    code = """
        from itertools import product

        import numpy as np
        from helpers import make_grid
        from mpi4py_fft import PFFT

        for (nx, ny), transforms in product([(32, 32), (25, 19), (200, 301)], ["fused", "pfft"]):
            grid = make_grid((nx, ny), transforms=transforms)
            values = np.random.default_rng(0).normal(size=(ny, nx))
            plain = PFFT(grid.comm, (ny, nx), dtype=float, grid=(-1,), planner_effort="FFTW_ESTIMATE")
            theirs = np.concatenate(grid.comm.allgather(plain.forward(values[plain.local_slice(False)])), axis=1)
            ours = grid.to_spectral(values[grid.rows])
            assert np.abs(ours - theirs[grid.mode_y, grid.mode_x] * grid.keep).max() < 2e-15
            theirs *= np.hypot(np.fft.rfftfreq(nx), np.fft.fftfreq(ny)[:, None]) <= 1 / 3 + 1e-12
            back = np.concatenate(grid.comm.allgather(plain.backward(theirs[plain.local_slice(True)])))
            assert np.abs(grid.gather(ours) - back).max() < 1e-13
            plain.destroy()

            finer = make_grid((2 * nx, 2 * ny))
            up = finer.resample(ours, grid)
            assert np.abs(finer.gather(up)[::2, ::2] - back).max() < 1e-13
            assert np.array_equal(grid.resample(up, finer), ours)
    """
    assert_ok(script(code, ranks, shared=True))


@given(sizes)
@settings(max_examples=20)
def test_single_precision_rounds_to_1e_7_of_what_it_is_given(n):
    grid = make_grid(n)
    single = grid.with_precision("mixed")
    a, b = noise(grid, 2)
    exact = grid.product(a, b)
    assert single.lift(a).dtype == np.float32 and grid.lift(a).dtype == np.float64
    assert 1e-9 < grid.rms(single.product(a, b) - exact) / grid.rms(exact) < 1e-6

    weak, found = 1e-6 * grid.without_mean(a), grid.zeros()
    single.pipe([single.source_of_deviation(grid.plus(weak, 1), 1)], lambda a, out, _: np.copyto(out, a), [found])
    assert grid.rms(found - weak) < 1e-6 * grid.rms(weak)


def test_sources_and_sinks_stand_for_fields_in_every_block():
    grid = make_grid((600, 250))
    a, b = noise(grid, 2)
    found = grid.zeros(3)
    starts = []

    def keep(lines, first):
        starts.append(first)
        found[:2, first : first + lines.shape[1]] = lines[:, :, grid.mode_y.ravel()]

    grid.pipe([b, grid.source_of_grad(a)], lambda a, out, _: np.copyto(out, a), [Sink(2, keep), found[2]])
    assert len(starts) > 2
    assert grid.rms(found * grid.keep - np.stack([b, *grid.grad(a)])) < 1e-12


def test_derivatives_in_a_rectangle_with_uneven_cells():
    grid = make_grid((15, 20), k0=3, aspect=0.5)
    x, y = mesh(15, 20, aspect=0.5)
    a, wave = grid.to_spectral(np.sin(2 * x + 6 * y)), np.cos(2 * x + 6 * y)
    np.testing.assert_allclose(grid.to_grid(grid.perp_grad(a)), [-2 * wave, 2 / 3 * wave], atol=1e-13)
    assert grid.rms(grid.curl(grid.perp_grad(a)) + 40 / 9 * a) < 1e-13
    assert grid.spacing == pytest.approx(3 * np.pi / 20)
    assert spectrum(grid, a).argmax() == round(np.hypot(2, 6))


@given(sizes, st.sampled_from([None, 0.37, 2.5]))
@settings(max_examples=30)
def test_parseval(n, aspect):
    grid = make_grid(n, k0=2, aspect=aspect)
    u = noise(grid, 2)
    mean_square = (grid.to_grid(u) ** 2).sum(axis=0).mean()
    assert spectrum(grid, u).sum() == pytest.approx(mean_square, rel=1e-12)
    assert grid.inner(u, u) == pytest.approx(mean_square, rel=1e-12)


def test_the_inner_product_takes_a_vector_with_a_field_and_arrays_that_are_read_only():
    grid = make_grid(12)
    u = noise(grid, 2)
    u.flags.writeable = False
    values = grid.to_grid(u)
    expected = (values * values[0]).sum(axis=0).mean()
    assert grid.inner(u, u[0]) == pytest.approx(expected) and grid.inner(u[0], u) == pytest.approx(expected)


def test_products_are_free_of_aliases():
    grid, fine = make_grid(20), make_grid(64)
    a, b = noise(grid, 2)
    exact = fine.product(fine.resample(a, grid), fine.resample(b, grid))
    assert grid.rms(grid.product(a, b) - grid.resample(exact, fine)) < 1e-14


def problem(contrast, a, seed):
    grid = make_grid((24, 21), k0=2)
    wiggle, x = noise(grid, seed=seed), noise(grid, 2, seed=seed + 1)
    q = grid.plus(contrast * wiggle / grid.largest(wiggle), 1)
    return grid, q, x, grid.product(q, x) - a * grid.laplacian(x)


@given(st.floats(0, 0.98), st.floats(1e-4, 10), st.integers(0, 99), st.booleans(), st.sampled_from([1e-5, 1e-11]))
@settings(max_examples=60)
def test_the_solver_meets_its_tolerance(contrast, a, seed, fixed_mean, tolerance):
    grid, q, exact, b = problem(contrast, a, seed)
    solver, x = helmholtz.Helmholtz(grid, a, tolerance, 2), grid.zeros(2)
    if fixed_mean:
        x[:, 0, 0], b[:, 0, 0] = exact[:, 0, 0], 99
    solver.set_coefficient(q)
    solver.solve(b, x, fixed_mean=fixed_mean)
    assert grid.rms(x - exact) <= tolerance


def test_a_solve_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(helmholtz, "MAX_ITERATIONS", 2)
    grid, q, _, b = problem(0.9, 0.01, 0)
    solver = helmholtz.Helmholtz(grid, 0.01, 1e-12, 2)
    solver.set_coefficient(q)
    with pytest.raises(ComputationError, match="did not converge"):
        solver.solve(b, grid.zeros(2))


@given(sizes, st.sampled_from(["fused", "pfft"]), st.sampled_from(["double", "mixed"]))
@settings(max_examples=20)
def test_a_curl_goes_in_and_comes_out_block_by_block(n, transforms, precision):
    grid = make_grid(n, k0=2.0, aspect=0.7, transforms=transforms).with_precision(precision)
    u = noise(grid, 2)
    found = np.full((1, *grid.shape), np.nan, complex)

    def keep(block, first):
        found[:, first : first + block.shape[1]] = block

    grid.pipe([grid.source_of_curl(u)], lambda values, out, _: np.copyto(out, values), [grid.sink_of_blocks(1, keep)])
    np.testing.assert_allclose(found[0], grid.curl(u), atol=1e-13 if precision == "double" else 1e-5)
    np.testing.assert_allclose(-(grid.nabla().conj() * u).sum(axis=0), grid.div(u), atol=1e-13)


@given(sizes, st.sampled_from(["fused", "pfft"]))
@settings(max_examples=20)
def test_values_are_lifted_to_the_points_of_a_pass_and_the_least_is_found(n, transforms):
    grid = make_grid(n, transforms=transforms)
    field = noise(grid)
    values = grid.to_grid(field)
    np.testing.assert_allclose(grid.lift_values(values), grid.lift(field)[0], atol=1e-13)
    x, y = mesh(*n)
    assert grid.place_of_least(field) == pytest.approx((x.flat[values.argmin()], y.flat[values.argmin()]))
