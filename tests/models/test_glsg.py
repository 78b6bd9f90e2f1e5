import numpy as np
import pytest
from helpers import distance, make_grid, mesh, smooth_height

import glsg_mpi
from glsg_mpi.equations.glsg import Inversion
from glsg_mpi.models.glsg import Glsg
from glsg_mpi.parameters.config import Config


def start(lam, n=64, eps=0.25, **options):
    grid = make_grid(n, k0=3)
    model = Glsg(grid, Config(eps=eps, lam=lam, hyperviscosity=0, tolerance=1e-14, **options))
    model.set_height(grid.to_spectral(smooth_height(*mesh(n))))
    return model


@pytest.mark.parametrize("lam", [-0.25, 0, 0.5, 1])
def test_the_papers_own_form_of_the_balance_relation(lam):
    model = start(lam, n=96)
    grid, flow = model.grid, model.flow()
    h, slope, curvature = (grid.to_grid(a) for a in (flow.h, grid.grad(flow.h), grid.laplacian(flow.h)))
    B = grid.to_spectral(h - model.eps * lam * (2 * h * curvature + (slope**2).sum(axis=0)))
    for u, right in zip(flow.u, grid.to_grid(grid.perp_grad(B)), strict=True):
        operator = h * grid.to_grid(grid.laplacian(u)) + 2 * (slope * grid.to_grid(grid.grad(u))).sum(axis=0)
        np.testing.assert_allclose(grid.to_grid(u) - model.inversion.alpha * operator, right, atol=1e-8)


@pytest.mark.parametrize("lam", [0, 0.3, 1])
def test_the_rates_of_h_and_v_match_finite_differences(lam):
    model, step = start(lam, n=96), 1e-3
    grid, before = model.grid, model.flow()
    model.advance(step)
    h_t, u_t = model.inversion.rates(model.flow())
    flux = grid.product(model.flow().h, model.flow().u)
    model.advance(2 * step)
    after = model.flow()
    assert grid.rms((after.h - before.h) / (2 * step) + grid.div(flux)) < 1e-6 * grid.rms(h_t)
    difference = (model.inversion.displacement(after.h, after.u) - model.inversion.displacement(before.h, before.u)) / (
        2 * step
    )
    assert grid.rms(difference - model.inversion.displacement(h_t, u_t)) < 1e-6 * grid.rms(difference)


@pytest.mark.parametrize("lam", [0, 0.5, 1])
def test_energy_and_mass_are_conserved(lam):
    model = start(lam, dt_factor=0.25)
    energy, first = model.energy(), model.flow()
    model.advance(3)
    assert distance(model.flow(), first) > 1e-3
    assert abs(model.energy() - energy) < 1e-7 * (energy - 0.5)
    assert abs(model.grid.mean(model.flow().h) - 1) < 1e-9


@pytest.mark.parametrize("lam", [0, 0.5, 1])
@pytest.mark.parametrize("side", ["delta", "gamma"])
def test_the_terms_add_up_to_the_left_hand_side(lam, side):
    model = start(lam, n=128)
    terms = {name: field for name, _, field in model.terms() if name.startswith(side)}
    left = terms.pop(f"{side}_lhs")
    assert model.grid.rms(left - sum(terms.values())) < 1e-10
    if lam != 0.5:  # every term matters, so a wrong sign in any would show
        assert min(map(model.grid.rms, terms.values())) > 100 * 1e-10


def test_the_transformation_is_far_smallest_at_one_half():
    def shifts(seed):
        for lam in (0, 0.5, 1):
            model = glsg_mpi.make_model("glsg", eps="2^-5", lam=lam, n=128, seed=seed)
            shift = model.transformed().q - model.flow().q
            yield model.grid.largest(shift), model.grid.rms(shift)

    largest, rms = np.array([list(shifts(seed)) for seed in range(1, 8)]).T
    for outer in (0, 2):
        assert 4.5e-4 < np.median(largest[outer]) < 8.4e-4
        assert 38 < np.median(rms[outer] / rms[1]) < 45


@pytest.mark.parametrize("lam", [0, 0.5, 1])
def test_predicted_solves_meet_the_tolerance_at_every_stage(lam, monkeypatch):
    model = glsg_mpi.make_model("glsg", n=64, eps=1 / 16, lam=lam, dt_factor=0.25)
    grid, invert, errors = model.grid, model.inversion.invert, []
    exact = Inversion(grid, 1 / 16, lam, 1e-14)

    def watched(q):
        found = invert(q)
        errors.extend(grid.rms(a - b) for a, b in zip(found, exact.invert(q), strict=True))
        return found

    monkeypatch.setattr(model.inversion, "invert", watched)
    model.advance(20)
    assert max(errors) < 1e-9
    monkeypatch.undo()
    steps, transforms = model.steps, grid.costs.transforms
    model.advance(40)
    assert (grid.costs.transforms - transforms) / (model.steps - steps) < 80
